"""The central buyers' contracts, and their settlement."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from firmcap.agents.curves import Curves
from firmcap.config.design import Design
from firmcap.market.accounts import Contracts, Dispatch, foreign_contracts
from firmcap.market.charges import charges, scarcity, undelivered
from firmcap.market.clock import Award
from firmcap.market.derating import FirmTerms
from firmcap.market.eligibility import BORDER, barred, sellers_abroad
from firmcap.market.mechanisms import mechanism_of
from firmcap.market.options import paybacks, strike_prices
from firmcap.market.payback import option_value
from firmcap.network.system import System


class Contract(NamedTuple):
    """What a new unit won in its auction."""

    mw: float
    payment_eur: float
    """A year."""
    last_year: int
    short_contract_eur: float = 0.0
    """The part of the payment that contracts for a unit's whole life would have saved."""


class Result(NamedTuple):
    """Of one zone's auction. Prices are per firm MW and year."""

    award: Award
    lifetime_price: float
    """What the same winners would have asked with contracts for their whole lives."""
    existing_paid: float
    paid: dict[str, float]
    """By asset that made a bid of its own."""
    years: dict[str, int]
    """The length of the contract, by candidate."""
    foreign: dict[str, tuple[float, float]]
    """By neighbour, the firm MW bought and their price."""
    curves: Curves | None = None


def settle(
    fleet: System,
    dispatch: Dispatch,
    design: Design,
    terms: FirmTerms,
    results: dict[int, Result],
    running: dict[str, Contract],
    merchant_mw: "pd.Series[float]",
) -> Contracts:
    """One year's payments and paybacks. `merchant_mw` is in the market without having won in the auction."""
    assets, zone = fleet.assets, fleet.assets["zone"]
    factors = terms.factors.reindex(assets.index).fillna(0.0)
    long = pd.DataFrame(list(running.values()), list(running), list(Contract._fields), dtype=float)
    long = long.reindex(assets.index, fill_value=0.0)
    free = (assets["p_nom"] - long["mw"]).clip(lower=0.0) * (factors > 0) * ~assets.index.isin(barred(fleet, design))
    foreign, abroad = _across_borders(fleet, dispatch, design, terms, results, free)
    free = (free - abroad.reindex(assets.index, fill_value=0.0)).sub(merchant_mw.reindex(assets.index, fill_value=0.0))
    share = zone.map({z: result.award.existing_share for z, result in results.items()}).fillna(0.0)
    prices = pd.Series({name: eur for result in results.values() for name, eur in result.paid.items()}, dtype=float)
    usual = zone.map({z: result.existing_paid for z, result in results.items()}).fillna(0.0)
    mw, prices = share * free.clip(lower=0.0), prices.reindex(assets.index).fillna(usual)
    pay = ((mw * factors * prices + long["payment_eur"]) / (mw + long["mw"])).fillna(0.0)
    limited = [mechanism_of(design, name).has_limits for name in fleet.zones]
    missed = undelivered(fleet, scarcity(fleet, dispatch.price, design.price_cap) * limited, factors).mean()
    unlimited = (pay, factors, paybacks(fleet, dispatch.price, factors, design), missed)
    payback, penalty = (pd.Series(eur, assets.index) for eur in charges(fleet, design, *map(np.asarray, unlimited)))
    by_zone = []
    for position, name in enumerate(fleet.zones):
        parts = (mw, factors, prices, payback, long["mw"], long["payment_eur"], penalty)
        by_zone.append(mechanism_of(design, name).settle(*(part[zone == position] for part in parts)))
    cleared = pd.Series({fleet.zones[z]: results[z].award.price for z in sorted(results)}, dtype=float)
    contracts = Contracts(cleared, pd.concat(by_zone))
    return (
        contracts.with_foreign(foreign, fleet, abroad, factors[abroad.index].to_numpy()) if len(foreign) else contracts
    )


def _across_borders(
    fleet: System,
    dispatch: Dispatch,
    design: Design,
    terms: FirmTerms,
    results: dict[int, Result],
    free_mw: "pd.Series[float]",
) -> tuple[pd.DataFrame, "pd.Series[float]"]:
    """The contracts with plant abroad, and each plant's MW that hold them. Those with no plant left lapse."""
    borders = terms.borders(fleet, design)
    sellers, (buyer, source) = sellers_abroad(fleet, design, borders), map(borders.index.get_level_values, BORDER)
    mw = free_mw[sellers[free_mw[sellers] > 0]]
    home = fleet.zones[fleet.assets["zone"][mw.index].to_numpy(int)]
    won = {(fleet.zones[z], name): deal for z, result in results.items() for name, deal in result.foreign.items()}
    firm, price = np.reshape([won.get(border, (0.0, 0.0)) for border in borders.index], (-1, 2)).T
    there = (mw * terms.factors[mw.index]).groupby(home).sum()
    used = (pd.Series(firm).groupby(source).sum().reindex(fleet.zones) / there.reindex(fleet.zones)).fillna(np.inf)
    option = option_value(dispatch.price, strike_prices(fleet, design).to_numpy(), fleet.weights)
    firm = firm / used[source].clip(lower=1.0).to_numpy()
    foreign = foreign_contracts(borders, firm, price, option[fleet.zones.get_indexer(buyer)])
    return foreign, mw * used[home].clip(upper=1.0).to_numpy()
