"""What an answer's duals tell an investor: prices, paybacks, and the profit of each candidate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from firmcap.config.design import Design
from firmcap.market.derating import FirmTerms
from firmcap.market.margins import margins
from firmcap.market.options import paybacks, strike_prices
from firmcap.market.payback import option_value
from firmcap.network.system import Array, System
from firmcap.optimise.constraints.damping import damping_rent
from firmcap.optimise.constraints.firm_cuts import read_terms
from firmcap.optimise.period import Period, Stress
from firmcap.optimise.sample import Rents
from firmcap.optimise.solve.program import Answer, Program

CLEAR_GAIN = 0.02
"""Of its yearly cost. An asset that gains more from its contract is there for the contract, whatever its rent."""
_SLIGHT_H = 0.1
"""Windows in which a store earns less than this many hours at the cap do not show what share it pays back."""
_SPECK = 1e-4  # of the largest load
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
    """EUR per contracted MW and year, by asset."""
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
) -> Signals:
    """The signals of an answer that was solved with R at `assumed_option`, and missed rents at `assumed_rent`.

    Raising every payback by f * x raises the capacity price by x and changes nothing else, so the part of the paybacks
    that is in proportion to the derating factors is corrected here, and needs no further solve.
    """
    system, stress, factors = period.system, period.stress, period.terms.factors
    strikes = strike_prices(system, design).to_numpy()
    # Where a zone has nothing to clear, its dual is arbitrary below the cheapest offer.
    lowest, highest = min(system.marginal_cost.min(initial=0.0), 0.0), stress.top if stress else design.price_cap
    price = np.clip(_duals(program, answer, period), lowest, highest)
    option, payback = option_value(price, strikes, system.weights), paybacks(system, price, factors, design)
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
            capacity_price[k] = max(duals[zone] / period.weight + option[k] - assumed_option[k], 0.0)
    return Signals(
        price,
        option,
        payback,
        capacity_price,
        terms,
        margin,
        missed,
        payback if expected is None else expected,
        by_state,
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

    Once settled this is the Monte Carlo's. Until then it is far steadier, and so is what the options take back.
    """
    found, plants = (rents.assets[0] + rents.assets[1]) / 2, period.plants
    # The programme's rent of a plant at its bound may be anything that keeps it there.
    mw, speck = fleet.reindex(plants.index), _SPECK * np.abs(period.system.load).max()
    plants = plants[(mw > plants["p_nom_min"] + speck) & (mw < plants["p_nom_max"] - speck)]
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
    factors = period.terms.factors.reindex(assets.index).fillna(0.0).to_numpy(float)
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
    factors = period.terms.factors.reindex(assets.index).fillna(0.0)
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
        contract = seen.contract_gain(table, hedge[period.year]).clip(lower=0.0)
        earned, existing = seen.margin + income[period.year][table.index] + contract, table.index.isin(period.existing)
        saved = (exits["stay_cost"] - exits["closure_cost"] if len(exits) else earned[:0]).reindex(table.index)
        money = {"earned": earned.clip(lower=saved.mask(existing)), "cost": table["capital_cost"]}
        keys = {"asset": table.index, "decided": np.where(existing, period.year, -1)}
        tables.append((period.weight * pd.DataFrame(money, dtype=float)).assign(**keys, of_staying=earned / saved - 1))
    table = pd.concat(tables, keys=[period.year for period in periods])
    total = table.groupby(["asset", "decided"])[["earned", "cost"]].transform("sum")
    return table[["of_staying"]].assign(in_all=(total["earned"] / total["cost"] - 1).where(total["cost"] > 0, 0.0))
