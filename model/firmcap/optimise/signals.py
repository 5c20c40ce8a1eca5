"""What an answer's duals tell an investor: prices, paybacks, and the profit of each candidate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from firmcap.config.design import Design
from firmcap.market.charges import charges, scarcity, undelivered
from firmcap.market.derating import FirmTerms
from firmcap.market.margins import margins
from firmcap.market.mechanisms import mechanism_of
from firmcap.market.options import paybacks, paybacks_by_cycle, strike_prices
from firmcap.market.payback import option_value
from firmcap.network.system import Array, System, numbers_in
from firmcap.optimise.constraints.damping import damping_rent
from firmcap.optimise.constraints.firm_cuts import read_terms
from firmcap.optimise.constraints.foreign import price_abroad
from firmcap.optimise.period import Period, Stress
from firmcap.optimise.sample import Rents
from firmcap.optimise.solve.program import Answer, Program

CLEAR_GAIN = 0.02
"""Of its yearly cost. An asset that gains more from its contract is there for the contract, whatever its rent."""
_SLIGHT_H = 0.1
"""Windows in which a store earns less than this many hours at the cap do not show what share it pays back."""
_NEGLIGIBLE = 1e-4  # of the largest load
_MOST_PAID = 3.0
"""Times the Monte Carlo's rent. A fleet with hardly any scarcity says little about the states in which more falls."""


@dataclass(frozen=True)
class Signals:
    """One period's prices. Sums of money are expectations over its states."""

    price: Array
    """EUR/MWh by step and zone, outside the stress windows."""
    option: Array
    """R, what the option takes from one firm MW of plant, EUR a year by zone."""
    payback: "pd.Series[float]"
    """EUR per contracted MW and year, by asset, with the penalty and what is withheld of the price."""
    capacity_price: Array
    """EUR per firm MW and year, by zone."""
    terms: FirmTerms
    """The factors and targets that this price goes with."""
    margin: "pd.Series[float]"
    """What one more MW of each extendable asset earns in the programme's steps, EUR a year."""
    missed_rent: "tuple[pd.Series[float], pd.Series[float]]"
    """The least and the most that the Monte Carlo finds it to earn beyond that."""
    expected_payback: "pd.Series[float]"
    """At the Monte Carlo's rents. `payback` is at those that the programme paid, and goes with the capacity price."""
    charges_by_cycle: Array
    """By cycle and asset, the payback and the penalty outside the stress windows."""
    paid_price: "pd.Series[float]"
    """By asset, what it gets of the capacity price."""
    penalty: "pd.Series[float]"
    """EUR per contracted MW and year."""
    price_abroad: Array
    """By zone, what a firm MW of its plant keeps of a contract with a neighbour, after the payback."""
    scarcity_by_state: tuple[pd.DataFrame, pd.DataFrame] | None = None
    """By state and asset, the Monte Carlo's rents and what the option takes of them, at the level that was paid."""

    @property
    def taken(self) -> Array:
        """By asset, the share of its scarcity rent that an option would take; 0 if the Monte Carlo gave none."""
        if self.scarcity_by_state is None:
            return np.zeros(len(self.payback))
        rent, payback = (part.to_numpy().sum(axis=0) for part in self.scarcity_by_state)
        return np.divide(payback, rent, out=np.zeros_like(rent), where=rent > 0).clip(max=2.0)

    def contract_gain(self, assets: pd.DataFrame, hedge: "pd.Series[float]") -> "pd.Series[float]":
        """EUR per MW and year from signing a contract, which spares the premium `hedge`."""
        offer = self.terms.factors.reindex(assets.index).fillna(0.0) * self.capacity_price[assets["zone"].to_numpy(int)]
        return offer - self.payback[assets.index] + hedge[assets.index]

    def gain_abroad(self, period: Period) -> "pd.Series[float]":
        """The same from a contract with a neighbour, by asset."""
        assets = period.system.assets
        return period.paid_factors * self.price_abroad[assets["zone"].to_numpy(int)] * assets.index.isin(period.sellers)

    def is_hedged(self, assets: pd.DataFrame, hedge: "pd.Series[float]") -> "pd.Series[bool]":
        """Whether an asset clearly gains from its option, even at the Monte Carlo's rents."""
        growth = (self.expected_payback / self.payback).where(self.payback > 0, 1.0).clip(lower=1.0)
        gain = self.contract_gain(assets, hedge) - (growth - 1) * (self.payback - hedge)
        return (self.payback > 0) & (gain > CLEAR_GAIN * assets["capital_cost"])


def read_signals(
    period: Period,
    program: Program,
    answer: Answer,
    assumed_option: Array,
    assumed_rent: "pd.Series[float]",
    fleet: "pd.Series[float]",
    design: Design,
    rents: Rents | None,
    price: Array | None = None,
) -> Signals:
    """The signals of an answer that was solved with R at `assumed_option`, and missed rents at `assumed_rent`.

    Raising every payback by f * x raises the capacity price by x and changes nothing else, so the part of the paybacks
    that is in proportion to the derating factors is corrected here, and needs no further solve. That does not hold
    under a demand curve. The zones' `price` is by default the dual of their balance.
    """
    system, stress, factors = period.system, period.stress, period.paid_factors
    strikes = strike_prices(system, design).to_numpy()
    if price is None:
        price = within_bounds(_duals(program, answer, period), system, stress.top if stress else design.price_cap)
    option, by_cycle = option_value(price, strikes, system.weights), paybacks_by_cycle(system, price, factors, design)
    payback, worth = by_cycle.mean(), None
    margin = margins(_candidates(system), price)
    missed, by_state, expected = (0.0 * margin, 0.0 * margin), None, None
    if stress:
        worth = worth_in_windows(program, answer, period.parts(design.price_cap)[1][0], stress)
        rent = rent_in_windows(stress, worth).reindex(margin.index, fill_value=0.0)
        rent += damping_rent(period, program, answer.dual).reindex(margin.index, fill_value=0.0)
        paid = _rents_paid(period, rents, rent + assumed_rent[rent.index], fleet) if rents else None
        more_option, more_payback, own_share = _options_in_scarcity(period, stress, worth, design, paid)
        if rents and paid:
            least, most = (side[margin.index] for side in rents.assets)
            missed = (np.minimum(least, most) - rent, np.maximum(least, most) - rent)
            by_state = _scarcity_by_state(period, rents, paid.firm, own_share)
            nearest = _Paid(paid.firm.clip(*rents.firm), paid.assets.clip(*rents.assets), paid.taken)
            expected = payback + _options_in_scarcity(period, stress, worth, design, nearest)[1]
        margin, option, payback = margin + rent, option + more_option, payback + more_payback
    capacity_price = np.zeros(len(system.zones))
    terms, duals = read_terms(period, program, answer.dual)
    for k, zone in enumerate(system.zones):
        if zone in duals:
            correction = 0.0 if zone in period.curves else option[k] - assumed_option[k]
            cap = period.curves[zone].demand.cap if zone in period.curves else np.inf
            capacity_price[k] = np.clip(duals[zone] / period.weight + correction, 0.0, cap)
    expected = payback if expected is None else expected
    zone_price = pd.Series(capacity_price[system.assets["zone"].to_numpy(int)], payback.index)
    seen = Signals(
        *(price, option, payback, capacity_price, terms, margin, missed, expected, by_cycle.to_numpy()),
        *(zone_price, 0.0 * payback, price_abroad(period, program, answer.dual), by_state),
    )
    if not any(mechanism_of(design, zone).has_limits for zone in duals):
        return seen
    if stress is None or worth is None:
        missed_mwh = undelivered(system, scarcity(system, price, design.price_cap), factors).to_numpy()
        return _within_limits(seen, period, design, missed_mwh)
    hours = _scaled(rents.firm_by_state, paid.firm) / (stress.price_cap - stress.top) if rents and paid else None
    return _within_limits(seen, period, design, _undelivered_in_scarcity(period, stress, worth, hours))


def within_bounds(duals: Array, system: System, highest: float) -> Array:
    """Where a zone has nothing to clear, its dual is arbitrary below the cheapest offer."""
    return np.clip(duals, min(system.marginal_cost.min(initial=0.0), 0.0), highest)


def _scaled(by_state: Array, mean: Array) -> Array:
    """With the same spread over the states, if they have any, and this `mean`."""
    own = by_state.mean(axis=0)
    return mean * np.divide(by_state, own, out=np.ones_like(by_state), where=own > 0)


def _undelivered_in_scarcity(period: Period, stress: Stress, worth: Array, hours: Array | None) -> Array:
    """By state and asset, the firm MWh that a MW misses. The windows give its share of the Monte Carlo's `hours`."""
    system, assets, short = stress.system, period.system.assets, worth * stress.chance[:, None]
    factors, zone, in_windows = period.paid_factors, assets["zone"].to_numpy(int), system.weights @ short
    rates = pd.Series(numbers_in(period.system.generators, "forced_outage_rate"), period.system.generators.index)
    of_stores = undelivered(system.only(system.stores.index), short, factors).mean().reindex(assets.index)
    share = (factors * rates).reindex(assets.index).fillna(of_stores / (in_windows[zone] + 1e-9)).fillna(0.0)
    return share.to_numpy() * (in_windows[None] if hours is None else hours)[:, zone]


def _within_limits(seen: Signals, period: Period, design: Design, missed_mwh: Array) -> Signals:
    """With the stop-loss, penalties and caps on pay. `missed_mwh` is by state, or by cycle if there are no windows."""
    system, assets, factors = period.system, period.system.assets, period.paid_factors.to_numpy()
    existing = assets.index.isin(period.capped)
    paid = seen.paid_price.copy()
    for position, zone in enumerate(system.zones):
        own = (assets["zone"] == position).to_numpy()
        paid[own] = mechanism_of(design, zone).price_for(seen.capacity_price[position], existing[own])
    paid[assets.index.isin(period.barred)] = 0.0
    limited = partial(charges, system, design, factors * paid.to_numpy(), factors, missed_mwh=missed_mwh)
    bulk = seen.charges_by_cycle.mean(axis=0)

    def by_state(mean: "pd.Series[float]") -> Array:
        if period.stress is None:
            return seen.charges_by_cycle
        spread = seen.scarcity_by_state[1].to_numpy() if seen.scarcity_by_state else np.zeros((1, len(bulk)))
        return bulk + _scaled(spread, mean.to_numpy() - bulk)

    (payback, penalty), expected = limited(by_state(seen.payback)), limited(by_state(seen.expected_payback))[0]
    withheld = period.terms.factors.reindex(assets.index).fillna(0.0) * (seen.paid_price - paid)
    if period.stress is None:
        seen = replace(seen, charges_by_cycle=payback + penalty)
    elif seen.scarcity_by_state:
        rent, taken = seen.scarcity_by_state
        seen = replace(seen, scarcity_by_state=(rent, 0 * taken + (payback - bulk).clip(min=0.0) + penalty))
    return replace(
        seen,
        payback=withheld + payback.mean(axis=0) + penalty.mean(axis=0),
        expected_payback=pd.Series(expected.mean(axis=0), assets.index),
        paid_price=paid,
        penalty=pd.Series(penalty.mean(axis=0), assets.index),
    )


def worth_in_windows(program: Program, answer: Answer, windows: Period, stress: Stress) -> Array:
    """By step and zone, the unserved energy that one more MWh avoids."""
    return np.clip(_duals(program, answer, windows) / stress.shedding_cost[:, None], 0, 1) * ~stress.pause[:, None]


def rent_in_windows(stress: Stress, worth: Array) -> "pd.Series[float]":
    """What one more MW of each asset in the windows expects to earn from prices above `top`, EUR a year."""
    return margins(stress.system, worth * stress.shedding_cost[:, None])


class _Paid(NamedTuple):
    firm: Array
    assets: "pd.Series[float]"
    taken: Array


def _rents_paid(period: Period, rents: Rents, paid: "pd.Series[float]", fleet: "pd.Series[float]") -> _Paid:
    """The scarcity rent of a firm MW in each zone and of each asset, as the programme `paid` it to candidates.

    Once converged this is the Monte Carlo's. Until then it is far steadier, and so is what the options take back.
    """
    found, plants = (rents.assets[0] + rents.assets[1]) / 2, period.plants
    # The programme's rent of a plant at its bound may be anything that keeps it there.
    mw, negligible = fleet.reindex(plants.index), _NEGLIGIBLE * np.abs(period.system.load).max()
    plants = plants[(mw > plants["p_nom_min"] + negligible) & (mw < plants["p_nom_max"] - negligible)]
    beyond = (paid[plants.index] - found[plants.index]).groupby(plants["zone"]).mean()
    firm = np.mean(rents.firm, axis=0) + beyond.reindex(range(len(period.system.zones)), fill_value=0.0).to_numpy()
    return _Paid(firm.clip(min=0.0), paid.combine_first(found).clip(lower=0.0), rents.taken)


def _scarcity_by_state(
    period: Period, rents: Rents, firm_paid: Array, own_share: "pd.Series[float]"
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`own_share` is for the stores that pay back out of their own rent."""
    assets, found = period.system.assets, rents.firm[1]
    zone = assets["zone"].to_numpy(int)
    level = np.divide(firm_paid, found, out=np.ones_like(found), where=found > 0).clip(max=_MOST_PAID)[zone]
    factors = period.paid_factors.to_numpy(float)
    rent = rents.by_state * level
    payback = pd.DataFrame(rents.option_by_state[:, zone] * factors * level, columns=assets.index)
    payback[own_share.index] = np.minimum(rent[own_share.index] * own_share, payback[own_share.index])
    return rent, payback


def _options_in_scarcity(
    period: Period, stress: Stress, worth: Array, design: Design, rents: _Paid | None
) -> tuple[Array, "pd.Series[float]", "pd.Series[float]"]:
    """What prices above `top` add to R and to each payback. `rents` replace those that the windows show.

    With them, it also returns the share of its own rent that each store pays back, where the regulator bears its risk.
    """
    system, assets = stress.system, period.system.assets
    strikes, zone = strike_prices(period.system, design).to_numpy(), assets["zone"].to_numpy(int)

    def above_strike(worth: "Array | float") -> Array:
        return np.fmax(worth * stress.price_cap - strikes, 0.0) - np.fmax(worth * stress.top - strikes, 0.0)

    expected, spike = above_strike(worth) * stress.chance[:, None], stress.price_cap - stress.top
    taken = above_strike(1.0) / spike
    taken = taken if rents is None else np.fmin(rents.taken, taken)
    option = system.weights @ expected if rents is None else rents.firm * taken
    factors = period.paid_factors
    # A reservoir that has no place of its own in the windows is firm there, and pays back like a plant.
    payback = factors * option[zone]
    stores = _excused(system, design)
    own = paybacks(system.only(stores), np.nan_to_num(strikes) + expected, factors, design)
    share = pd.Series(dtype=float)
    if rents is not None:
        # Such a store pays back out of its own rent: the share that the windows show.
        slight, most = _SLIGHT_H * spike, taken[assets["zone"][stores].to_numpy(int)]
        share = ((own + slight * most) / (rent_in_windows(stress, worth)[stores] + slight)).clip(upper=most)
        own = share * rents.assets[stores]
    payback[stores] = np.minimum(own, payback[stores])
    return option, payback, share


def _excused(system: System, design: Design) -> pd.Index:
    """The stores that pay back nothing while they are empty."""
    excused = np.array([design.rules(name).empty_store_risk == "regulator" for name in system.zones])
    return system.stores.index[excused[system.stores["zone"].to_numpy(int)]]


def scarcity_at_first(period: Period, rents: Rents, design: Design) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`Signals.scarcity_by_state` before any solve. An excused store pays back the same share of its rent as plant."""
    stores = period.system.stores.loc[_excused(period.system, design)]
    share = pd.Series(np.nan_to_num(rents.taken)[stores["zone"].to_numpy(int)], stores.index)
    return _scarcity_by_state(period, rents, rents.firm[1], share)


def _duals(program: Program, answer: Answer, period: Period) -> Array:
    """Of the balance, in EUR/MWh by step and zone."""
    name = period.name("balance")
    rows = program.rows(name)
    rows = rows.T if program.model.constraints[name].labels.dims[0] == "zone" else rows
    return answer.dual[rows] / (period.weight * period.system.weights[:, None])


def _candidates(system: System) -> System:
    return system.only(system.assets.query("p_nom_extendable").index)


def profits(
    periods: Sequence[Period],
    signals: Mapping[int, Signals],
    income: Mapping[int, "pd.Series[float]"],
    hedge: Mapping[int, "pd.Series[float]"],
) -> pd.DataFrame:
    """By year and extendable asset, the profit of one more MW as a share of its cost.

    `of_staying` is that of the year, for plant that may leave. `in_all` is the same for existing plant, and for a
    candidate that of building it, over all years.

    A MW earns its margin in the energy market and `income`. It signs a contract, which spares it the premium `hedge`,
    in the periods in which that pays, and a candidate leaves the market in those in which it would lose by staying.
    """
    tables = []
    for period in periods:
        seen, table, exits = signals[period.year], period.system.assets.query("p_nom_extendable"), period.exits
        contract = seen.contract_gain(table, hedge[period.year]).clip(lower=seen.gain_abroad(period)[table.index])
        earned, existing = seen.margin + income[period.year][table.index] + contract, table.index.isin(period.existing)
        saved = (exits["stay_cost"] - exits["closure_cost"] if len(exits) else earned[:0]).reindex(table.index)
        money = {"earned": earned.clip(lower=saved.mask(existing)), "cost": table["capital_cost"]}
        keys = {"asset": table.index, "decided": np.where(existing, period.year, -1)}
        tables.append((period.weight * pd.DataFrame(money, dtype=float)).assign(**keys, of_staying=earned / saved - 1))
    table = pd.concat(tables, keys=[period.year for period in periods])
    total = table.groupby(["asset", "decided"])[["earned", "cost"]].transform("sum")
    return table[["of_staying"]].assign(in_all=(total["earned"] / total["cost"] - 1).where(total["cost"] > 0, 0.0))
