"""What an answer's duals tell an investor: prices, paybacks, and the profit of each candidate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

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
    """What one more MW of each candidate earns in the programme's steps, EUR a year."""
    missed_rent: "tuple[pd.Series[float], pd.Series[float]]"
    """The least and the most that the Monte Carlo finds it to earn beyond that."""


def read_signals(
    period: Period, program: Program, answer: Answer, assumed_option: Array, design: Design, rents: Rents | None = None
) -> Signals:
    """The signals of an answer that was solved with R at `assumed_option`.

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
    missed = (0.0 * margin, 0.0 * margin)
    if stress:
        windows, shedding_cost = period.parts(design.price_cap)[1]
        worth = np.clip(_duals(program, answer, windows) / np.c_[shedding_cost], 0.0, 1.0) * ~stress.pause[:, None]
        rent = margins(_candidates(stress.system), worth * np.c_[shedding_cost]).reindex(margin.index, fill_value=0.0)
        rent += damping_rent(period, program, answer.dual).reindex(margin.index, fill_value=0.0)
        more_option, more_payback = _options_in_scarcity(period, stress, worth, design, rents)
        margin, option, payback = margin + rent, option + more_option, payback + more_payback
        if rents:
            least, most = (side.reindex(margin.index, fill_value=0.0) for side in rents.candidates)
            missed = (np.minimum(least, most) - rent, np.maximum(least, most) - rent)
    capacity_price = np.zeros(len(system.zones))
    terms, duals = read_terms(period, program, answer.dual)
    for k, zone in enumerate(system.zones):
        if zone in duals:
            capacity_price[k] = max(duals[zone] / period.weight + option[k] - assumed_option[k], 0.0)
    return Signals(price, option, payback, capacity_price, terms, margin, missed)


def _options_in_scarcity(
    period: Period, stress: Stress, worth: Array, design: Design, rents: Rents | None
) -> tuple[Array, "pd.Series[float]"]:
    """What prices above `top` add to R and to each payback. `worth` is 1 in a shortage."""
    system, assets = stress.system, period.system.assets
    strikes = strike_prices(period.system, design).to_numpy()

    def above_strike(worth: "Array | float") -> Array:
        return np.fmax(worth * stress.price_cap - strikes, 0.0) - np.fmax(worth * stress.top - strikes, 0.0)

    expected = above_strike(worth) * stress.chance[:, None]
    option = system.weights @ expected
    factors = period.terms.factors.reindex(assets.index).fillna(0.0)
    # What has no place of its own in the windows is firm there, and pays back like a plant.
    payback = paybacks(system, np.nan_to_num(strikes) + expected, factors, design).reindex(assets.index)
    payback = payback.fillna(factors * option[assets["zone"].to_numpy(int)])
    if rents is None:
        return option, payback
    premium = stress.price_cap - stress.top
    firm = premium * (system.weights * stress.chance) @ worth
    missed = (np.clip(firm, *rents.firm) - firm) * above_strike(1.0) / premium
    return option + missed, payback + factors * missed[assets["zone"].to_numpy(int)]


def _duals(program: Program, answer: Answer, period: Period) -> Array:
    """Of the balance, in EUR/MWh by step and zone."""
    name = period.name("balance")
    rows = program.rows(name)
    rows = rows.T if program.model.constraints[name].labels.dims[0] == "zone" else rows
    return answer.dual[rows] / (period.weight * period.system.weights[:, None])


def _candidates(system: System) -> System:
    return system.only(system.assets.query("p_nom_extendable").index)


def candidate_profits(
    periods: Sequence[Period], signals: Mapping[int, Signals], extra: Mapping[int, "pd.Series[float]"]
) -> "pd.Series[float]":
    """For one more MW of each candidate, its profit over all periods as a share of its cost.

    It earns its margin in the energy market and `extra`, and signs a contract in the periods in which that pays.
    """
    tables = []
    for period in periods:
        seen, table = signals[period.year], period.system.assets.query("p_nom_extendable")
        offer = seen.terms.factors.reindex(table.index).fillna(0.0) * seen.capacity_price[table["zone"].to_numpy(int)]
        earned = seen.margin + extra[period.year][table.index] + (offer - seen.payback[table.index]).clip(lower=0.0)
        tables.append(period.weight * pd.DataFrame({"earned": earned, "cost": table["capital_cost"]}, dtype=float))
    total = pd.concat(tables).groupby(level=0, sort=False).sum()
    return (total["earned"] / total["cost"] - 1).where(total["cost"] > 0, 0.0)
