"""What an answer's duals tell an investor: prices, paybacks, and the profit of each candidate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from firmcap.config.design import Design
from firmcap.market.derating import FirmTerms
from firmcap.market.margins import plant_margins, store_margin
from firmcap.market.options import option_value, paybacks, strike_prices
from firmcap.network.system import Array
from firmcap.optimise.constraints.firm_cuts import read_terms
from firmcap.optimise.period import Period
from firmcap.optimise.solve.program import Answer, Program


@dataclass(frozen=True)
class Signals:
    """One period's prices."""

    price: Array
    """EUR/MWh by step and zone."""
    option: Array
    """R, what the option takes from one firm MW of plant, EUR a year by zone."""
    payback: "pd.Series[float]"
    """EUR per contracted MW and year, by asset."""
    capacity_price: Array
    """EUR per firm MW and year, by zone."""
    terms: FirmTerms
    """The factors and targets that this price goes with."""


def read_signals(period: Period, program: Program, answer: Answer, assumed_option: Array, design: Design) -> Signals:
    """The signals of an answer that was solved with R at `assumed_option`.

    Raising every payback by f * x raises the capacity price by x and changes nothing else, so the part of the paybacks
    that is in proportion to the derating factors is corrected here, and needs no further solve.
    """
    system = period.system
    dual = answer.dual[_by_zone_and_step(program, period)].T / (period.weight * system.weights[:, None])
    # Where a zone has nothing to clear, its dual is arbitrary below the cheapest offer.
    price = np.clip(dual, min(system.marginal_cost.min(initial=0.0), 0.0), design.price_cap)
    option = option_value(price, strike_prices(system, design).to_numpy(), system.weights)
    capacity_price = np.zeros(len(system.zones))
    terms, duals = read_terms(period, program, answer.dual)
    for k, zone in enumerate(system.zones):
        if zone in duals:
            capacity_price[k] = max(duals[zone] / period.weight + option[k] - assumed_option[k], 0.0)
    return Signals(price, option, paybacks(system, price, period.terms.factors, design), capacity_price, terms)


def _by_zone_and_step(program: Program, period: Period) -> np.ndarray:
    name = period.name("balance")
    rows = program.rows(name)
    return rows if program.model.constraints[name].labels.dims[0] == "zone" else rows.T


def candidate_profits(periods: Sequence[Period], signals: Mapping[int, Signals]) -> "pd.Series[float]":
    """For one more MW of each candidate, its profit over all periods as a share of its cost.

    It earns its margin in the energy market, and signs a contract in the periods in which that pays.
    """
    tables = []
    for period in periods:
        seen = signals[period.year]
        system = period.system.only(period.system.assets.query("p_nom_extendable").index)
        table, stores = system.assets, system.stores
        zone = table["zone"].to_numpy(int)
        arbitrage = [store_margin(system, name, seen.price[:, z], 0.0) for name, z in stores["zone"].items()]
        margin = np.concatenate([plant_margins(system, seen.price), arbitrage])
        offer = seen.terms.factors.reindex(table.index).fillna(0.0) * seen.capacity_price[zone]
        earned = margin + (offer - seen.payback[table.index]).clip(lower=0.0)
        tables.append(period.weight * pd.DataFrame({"earned": earned, "cost": table["capital_cost"]}, dtype=float))
    total = pd.concat(tables).groupby(level=0, sort=False).sum()
    return (total["earned"] / total["cost"] - 1).where(total["cost"] > 0, 0.0)
