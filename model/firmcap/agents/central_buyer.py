"""The central buyers' auctions for one year of delivery, and the settlement of their contracts."""

from dataclasses import dataclass
from itertools import dropwhile
from typing import NamedTuple

import numpy as np
import pandas as pd

from firmcap.agents.investment import Investors, Position, find_equilibrium
from firmcap.config.design import Design
from firmcap.errors import InputError
from firmcap.market.accounts import Contracts, Dispatch
from firmcap.market.clock import Award, CapacityDemand, descending_clock
from firmcap.market.coupling import Indices
from firmcap.market.derating import FirmTerms
from firmcap.market.margins import StoreLimits, store_limits
from firmcap.market.mechanisms import Mechanism, mechanism_of
from firmcap.market.options import paybacks, strike_prices
from firmcap.network.system import Array, System


class Contract(NamedTuple):
    """What a new unit won in its auction."""

    mw: float
    payment_eur: float
    """A year."""
    last_year: int


class Auctions(NamedTuple):
    position: Position
    """The winners, and what the other zones were expected to build."""
    winners: Indices
    awards: dict[int, Award]
    """By zone."""


@dataclass(frozen=True)
class _Buyer:
    zone: int
    mechanism: Mechanism
    demand: CapacityDemand
    strike: float
    contracted_mw: float
    existing_mw: float
    derating: dict[int, float]
    """By candidate that may bid."""
    stores: dict[int, StoreLimits]
    """Of those candidates that are stores."""

    def missing_mw(self, price: float) -> float:
        return self.demand.quantity(max(price, 0.0)) - self.contracted_mw - self.existing_mw


def hold_auctions(
    system: System, design: Design, terms: FirmTerms, running: dict[str, Contract], investors: Investors
) -> Auctions:
    """Clear each central buyer's auction. `system` has the year's candidates, `running` the contracts in force.

    Bidders expect the prices of a market in which the targets are met and the other zones have invested.
    """
    buyers = _buyers(system, design, terms, running, investors)
    short = [buyer for buyer in buyers if buyer.derating and buyer.missing_mw(0.0) > 0]
    blocks = np.zeros(len(investors.candidates), dtype=np.int64)
    for buyer in short:
        _fill(blocks, buyer, _bids(buyer, investors, None), investors)
    position = investors.at(blocks)
    if short:
        others = ~np.isin(investors.zone, [buyer.zone for buyer in short])
        position = find_equilibrium(investors, position, blocks, others).position
        position = _choose_projects(position, short, investors)

    winners, awards = np.zeros_like(blocks), {}
    for buyer in buyers:
        offered, bids = _offers(buyer, position, investors) if buyer in short else (blocks[:0], np.zeros(0))
        firm = np.array([buyer.derating[i] for i in offered]) * investors.block_mw[offered]
        awards[buyer.zone] = descending_clock(buyer.demand, buyer.contracted_mw, buyer.existing_mw, firm, bids)
        np.add.at(winners, offered[awards[buyer.zone].accepted], 1)
    blocks = np.where(np.isin(investors.zone, [buyer.zone for buyer in short]), winners, position.blocks)
    if (blocks != position.blocks).any():
        position = investors.at(blocks, position)
    return Auctions(position, winners, awards)


def _buyers(
    system: System, design: Design, terms: FirmTerms, running: dict[str, Contract], investors: Investors
) -> list[_Buyer]:
    assets, strikes = system.assets, strike_prices(system, design)
    factors = terms.factors.reindex(assets.index)
    bound = pd.Series({name: c.mw for name, c in running.items()}, dtype=float).reindex(assets.index, fill_value=0.0)
    buyers = []
    for zone, name in enumerate(system.zones):
        mechanism, own = mechanism_of(design, name), assets["zone"] == zone
        if not mechanism.holds_auction:
            continue
        if not terms.target_mw.get(name, np.nan) >= 0 or not (factors[own] >= 0).all():
            raise InputError(f"regulator: {name} needs a target, and a factor for each asset, all of at least 0")
        demand = mechanism.demand(system, terms.target_mw[name])
        firm = {i: factors[c.name] for i, c in enumerate(investors.candidates) if c.zone == zone and c.most_blocks > 0}
        contracted, existing = factors[own] @ bound[own], factors[own] @ (assets["p_nom_min"] - bound)[own]
        firm = {i: factor for i, factor in firm.items() if factor > 1e-6}
        bidders = {i: investors.candidates[i].name for i in firm}
        stores = {i: store_limits(system, bidder) for i, bidder in bidders.items() if bidder in system.stores.index}
        buyers.append(_Buyer(zone, mechanism, demand, strikes[name], contracted, existing, firm, stores))
    return buyers


def _bids(buyer: _Buyer, investors: Investors, position: Position | None) -> dict[int, float]:
    """Each candidate's break-even capacity price, cheapest first. With no `position`, it expects no margin."""
    bids, years = {}, buyer.mechanism.contract_years
    for index, derating in buyer.derating.items():
        margin = investors.margin(position, index) - _payback(buyer, investors, position, index) if position else 0.0
        bids[index] = investors.candidates[index].project.break_even_price(margin, derating, years)
    return dict(sorted(bids.items(), key=lambda item: item[1]))


def _payback(buyer: _Buyer, investors: Investors, position: Position, index: int) -> float:
    """What a candidate expects to pay back, in EUR per MW and year."""
    prices, store, firm_mw = position.outlook.price[:, buyer.zone], buyer.stores.get(index), buyer.derating[index]
    return investors.repeats * buyer.mechanism.payback(prices, buyer.strike, firm_mw, investors.hours, store)


def _fill(blocks: Indices, buyer: _Buyer, bids: dict[int, float], investors: Investors) -> None:
    """Add the cheapest blocks until the buyer wants no more at their price."""
    for index, bid in bids.items():
        firm = sum(blocks[i] * investors.block_mw[i] * factor for i, factor in buyer.derating.items())
        wanted = np.ceil((buyer.missing_mw(bid) - firm) / (investors.block_mw[index] * buyer.derating[index]) - 1e-9)
        blocks[index] += int(np.clip(wanted, 0, investors.candidates[index].most_blocks - blocks[index]))


def _choose_projects(position: Position, buyers: list[_Buyer], investors: Investors) -> Position:
    """Find the mix of projects whose bids no other project undercuts, at the prices that this mix brings about."""
    searches = [_Search(buyer, investors, int(position.blocks[list(buyer.derating)].sum())) for buyer in buyers]
    while True:
        blocks = position.blocks.copy()
        for search in searches:
            search.improve(blocks, position)
        if (blocks == position.blocks).all():
            return position
        position = investors.at(blocks, position, rounds=2)


class _Search:
    """A bisection for one zone. The dearest blocks give way to the cheapest project, `step` of them at a time, and
    the step halves whenever a project that gave way has become the cheapest."""

    def __init__(self, buyer: _Buyer, investors: Investors, step: int) -> None:
        self.buyer, self.investors, self.step = buyer, investors, max(step, 1)
        self.gave_way: set[int] = set()
        self.before: tuple[float, Indices] = (np.inf, np.zeros(0, dtype=np.int64))
        """The highest bid and the blocks before the last move."""

    def improve(self, blocks: Indices, position: Position) -> None:
        if self.step == 0:
            return
        bids, own = _bids(self.buyer, self.investors, position), list(self.buyer.derating)
        # A band at its potential can take no one's place, and the step would never halve while it is the cheapest.
        if not (ranked := list(dropwhile(lambda index: self._exhausted(index, blocks), bids))):
            return
        cheapest, *dearer = ranked
        highest = max((bids[index] for index in own if blocks[index]), default=np.inf)
        if cheapest in self.gave_way:
            self.step, self.gave_way = self.step // 2, set()
        if self.step == 0:  # the mix lies between the last two: keep the one that can stay in the auction longer
            if self.before[0] < highest:
                blocks[own] = self.before[1]
            return
        self.before, leaving = (highest, blocks[own]), self.step
        for index in reversed(dearer):
            if gone := min(leaving, blocks[index]):
                blocks[index], leaving = blocks[index] - gone, leaving - gone
                self.gave_way.add(index)
        _fill(blocks, self.buyer, bids, self.investors)

    def _exhausted(self, index: int, blocks: Indices) -> bool:
        candidate = self.investors.candidates[index]
        return candidate.demand_response and blocks[index] >= candidate.most_blocks


def _offers(buyer: _Buyer, position: Position, investors: Investors) -> tuple[Indices, Array]:
    """The candidate and the bid (Eq. 4) of each block in the auction.

    Further blocks stand behind the chosen ones, up to all that the buyer could want. Since they would come on top,
    they ask no less than the dearest chosen block.
    """
    bids = _bids(buyer, investors, position)
    chosen = np.repeat(list(bids), position.blocks[list(bids)])
    most = position.blocks.copy()
    _fill(most, buyer, dict.fromkeys(bids, 0.0), investors)
    further = np.repeat(list(bids), (most - position.blocks)[list(bids)])
    asked = [max(bids[i], 0.0) for i in chosen]
    return np.concatenate([chosen, further]), np.array(asked + [max(bids[i], 0.0, *asked) for i in further])


def settle(
    fleet: System,
    dispatch: Dispatch,
    design: Design,
    factors: "pd.Series[float]",
    awards: dict[int, Award],
    running: dict[str, Contract],
    merchant_mw: "pd.Series[float]",
) -> Contracts:
    """One year's payments and paybacks. `merchant_mw` was decided after the auction, and so has no contract."""
    assets = fleet.assets
    factors = factors.reindex(assets.index).fillna(0.0)
    long = pd.DataFrame(list(running.values()), list(running), list(Contract._fields), dtype=float)
    long = long.reindex(assets.index, fill_value=0.0)
    free = assets["p_nom"] - long["mw"] - merchant_mw.reindex(assets.index, fill_value=0.0)
    offered, payback = free.clip(lower=0.0) * (factors > 0), paybacks(fleet, dispatch.price, factors, design)
    by_zone = []
    for zone, name in enumerate(fleet.zones):
        price, share = (awards[zone].price, awards[zone].existing_share) if zone in awards else (0.0, 0.0)
        mechanism, own = mechanism_of(design, name), assets["zone"] == zone
        signed = long["mw"][own], long["payment_eur"][own]
        by_zone.append(mechanism.settle(share * offered[own], factors[own], price, payback[own], *signed))
    prices = pd.Series({fleet.zones[zone]: award.price for zone, award in awards.items()}, dtype=float)
    return Contracts(prices, pd.concat(by_zone))
