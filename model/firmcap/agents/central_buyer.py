"""The central buyers' auctions for one year of delivery."""

from dataclasses import replace
from itertools import dropwhile
from typing import NamedTuple

import numpy as np

from firmcap.agents.buyer import Buyer
from firmcap.agents.contracts import Result
from firmcap.agents.curves import Curves
from firmcap.agents.game import find_equilibrium
from firmcap.agents.investment import Investors, Position
from firmcap.agents.strategies import Candidate
from firmcap.market.auction import Offer, hold_auction
from firmcap.market.clock import Award
from firmcap.market.coupling import Indices
from firmcap.market.demand_curve import DemandCurve

_BISECTIONS = 9
_FOREIGN_BLOCKS = 20
"""Plant abroad bids for a border's entry capacity in this many parts."""


class Auctions(NamedTuple):
    position: Position
    """The winners, and what the other zones were expected to do."""
    winners: Indices
    results: dict[int, Result]
    """By zone."""

    @property
    def awards(self) -> dict[int, Award]:
        return {zone: result.award for zone, result in self.results.items()}

    @property
    def lifetime_price(self) -> dict[int, float]:
        return {zone: result.lifetime_price for zone, result in self.results.items()}


def expectation(buyers: list[Buyer], investors: Investors, start: Position, target_met: bool) -> Position:
    """The market that bidders expect, from a first guess at it.

    They expect that the other zones invest. They expect of their own zones either that the `target_met`, or that only
    what pays in the energy market is added to the plant that is there.
    """
    buying, none = np.isin(investors.zone, [buyer.zone for buyer in buyers]), np.zeros_like(start.blocks)
    if not target_met:
        return find_equilibrium(investors, start, none, ~buying | investors.new).position
    blocks = np.where(buying & investors.new, 0, start.blocks)
    short = [buyer for buyer in buyers if buyer.derating and buyer.missing_mw(0.0) > 0]
    for buyer in short:
        for index, block_mw in buyer.may_leave_mw.items():
            blocks[index] = max(blocks[index], len(block_mw))
    short = _at_expected_volumes(short, investors, blocks, start)
    for buyer in short:
        _fill(blocks, buyer, _bids(buyer, investors, None), investors)
    position = start if (blocks == start.blocks).all() else investors.at(blocks, start, rounds=2)
    if short or investors.incumbents:
        position = _choose_projects(find_equilibrium(investors, position, none, ~buying).position, short, investors)
    return position


def _at_expected_volumes(buyers: list[Buyer], investors: Investors, blocks: Indices, near: Position) -> list[Buyer]:
    """Each buyer with a fixed demand: the volume at which the cheapest bid meets its curve, found by bisection."""
    ends = {b.zone: [b.demand.quantity(0.0) - b.missing_mw(0.0), b.demand.quantity(0.0)] for b in buyers}

    def at(buyer: Buyer, mw: float) -> Buyer:
        return buyer if buyer.demand.is_fixed else replace(buyer, demand=DemandCurve((mw,)))

    def cheapest(buyer: Buyer, position: Position) -> float:
        bids = _bids(buyer, investors, position)
        return min((bid for index, bid in bids.items() if position.blocks[index] < investors.most[index]), default=0.0)

    for _ in range(0 if all(buyer.demand.is_fixed for buyer in buyers) else _BISECTIONS):
        tried, middle = blocks.copy(), {zone: sum(both) / 2 for zone, both in ends.items()}
        for buyer in buyers:
            _fill(tried, at(buyer, middle[buyer.zone]), _bids(buyer, investors, None), investors)
        near = near if (tried == near.blocks).all() else investors.at(tried, near)
        for buyer in buyers:
            wanted = buyer.demand.quantity(max(cheapest(buyer, near), 0.0))
            ends[buyer.zone][int(wanted < middle[buyer.zone])] = middle[buyer.zone]
    return [at(buyer, ends[buyer.zone][0]) for buyer in buyers]


def hold_auctions(buyers: list[Buyer], investors: Investors, position: Position, target_met: bool) -> Auctions:
    """Clear each buyer's auction, with bids from the `position` of their `expectation`.

    Plant abroad asks what it would keep of a contract at home, which a trial without foreign bids shows. The dearest
    zone then buys first, and what it buys is gone from the later auctions.
    """
    buying, winners = np.isin(investors.zone, [buyer.zone for buyer in buyers]), np.zeros_like(position.blocks)
    names, results, at_home = investors.system.zones, {}, dict[str, float]()
    buyers = [_with_foreseen_volume(buyer, position, investors) if target_met else buyer for buyer in buyers]
    if any(buyer.entry_mw for buyer in buyers):
        trials = {b.zone: _clear(b, position, investors, target_met, winners.copy(), {}) for b in buyers}
        for buyer in buyers:
            price = float(buyer.mechanism.price_for(trials[buyer.zone].award.price, True))
            at_home[names[buyer.zone]] = max(price - buyer.mark_up_rent - buyer.payback(investors, position), 0.0)
        buyers = sorted(buyers, key=lambda buyer: -trials[buyer.zone].award.price)
    spare, sold = dict(buyers[0].spare_mw) if buyers else {}, dict.fromkeys(names, 0.0)
    for buyer in buyers:
        name = names[buyer.zone]
        supply = {n: (spare.get(n, 0.0) - sold[n], at_home.get(n, 0.0)) for n in buyer.entry_mw}
        rest = replace(buyer, existing_mw=buyer.existing_mw - sold[name])
        results[buyer.zone] = result = _clear(rest, position, investors, target_met, winners, supply)
        for neighbour, (mw, _) in result.foreign.items():
            sold[neighbour] += mw
        spare[name] = sold[name] + (spare.get(name, 0.0) - sold[name]) * (1 - result.award.existing_share)
    blocks = np.where(buying, winners, position.blocks)
    if (blocks != position.blocks).any():
        position = investors.at(blocks, position, rounds=2)
    return Auctions(position, winners, results)


def _with_foreseen_volume(buyer: Buyer, position: Position, investors: Investors) -> Buyer:
    """Bids hold for the volume that was expected. At a derating of a tenth, each firm MW more is ten in the market."""
    if buyer.demand.is_fixed:
        return buyer
    missing, new = buyer.missing_mw(0.0), _firm_mw(position.blocks, buyer, investors)
    return replace(buyer, foreseen_mw=buyer.demand.quantity(0.0) - missing + new + abs(missing) / 2**_BISECTIONS)


def _firm_mw(blocks: Indices, buyer: Buyer, investors: Investors) -> float:
    return sum(blocks[i] * investors.block_mw[i] * factor for i, factor in buyer.derating.items())


def _clear(
    buyer: Buyer,
    position: Position,
    investors: Investors,
    target_met: bool,
    winners: Indices,
    abroad: dict[str, tuple[float, float]],
) -> Result:
    """The blocks that stay in the auction are added to the `winners`. `abroad` are firm MW, and what they must keep."""
    # Plant that is free to leave is also free to stay without a contract, so nobody sells the option below its worth.
    option = buyer.mark_up_rent + (buyer.payback(investors, position) if investors.incumbents or abroad else 0.0)

    def with_charges(missing: float) -> float:
        return buyer.lowest_price(investors, position, None, lambda share, penalty: share * option + penalty + missing)

    floor = with_charges(0.0) if investors.incumbents else buyer.mark_up_rent
    players, offers = [], []
    for index, block_mw in buyer.may_leave_mw.items():
        one, blocks = investors.incumbents[index - len(investors.candidates)], slice(len(block_mw))
        bulk, scarce = investors.existing_margins(position, index)
        missing = (np.maximum(one.saving - bulk - scarce, 0.0) * one.unit_mw.sum(axis=1))[blocks] / block_mw
        missing = np.maximum.accumulate(missing)
        winners[index] = (missing == 0).sum()
        players += [index] * int((missing > 0).sum())
        offers += [Offer(mw, with_charges(eur), True) for mw, eur in zip(block_mw, missing, strict=True) if eur > 0]
    existing_mw, old = buyer.existing_mw - sum(offer.firm_mw for offer in offers), len(players)
    # Further blocks must be there in case the neighbours sell nothing.
    alone = replace(buyer, existing_mw=existing_mw, expected_abroad_mw=0.0)
    offered, asked = _offers(alone, position, investors, target_met)
    offers += [Offer(buyer.derating[i] * investors.block_mw[i], bid) for i, bid in zip(offered, asked, strict=True)]
    for name, (spare_mw, kept) in abroad.items():
        part = buyer.entry_mw[name] / _FOREIGN_BLOCKS
        offers += [Offer(part, option + kept, True, name)] * int(min(spare_mw / part + 1e-9, _FOREIGN_BLOCKS + 1))
    mechanism = buyer.mechanism
    cleared = hold_auction(
        *(mechanism, buyer.demand, offers, buyer.entry_mw, buyer.contracted_mw, existing_mw, floor),
        mechanism.rules.bid_mark_up,
    )
    award, bidding = cleared.award, np.array(players + offered, dtype=np.int64)
    won, paid = award.accepted[: len(bidding)], cleared.paid[: len(bidding)]
    sure = winners.copy()
    np.add.at(winners, bidding[won], 1)

    prices = {}
    for index in np.unique(bidding[won]):
        own = paid[won & (bidding == index)]
        if investors.new[index]:
            prices[investors.names[index]] = own[0] + (own - own[0]).mean()
            continue
        one = investors.incumbents[index - len(investors.candidates)]
        mw = one.unit_mw[: winners[index]]
        more = (np.append(np.zeros(sure[index]), own - cleared.existing_paid) @ mw) / mw.sum(axis=0).clip(min=1e-9)
        prices |= dict(zip(investors.system.generators.index[one.rows], cleared.existing_paid + more, strict=True))
    foreign = {}
    for name in cleared.foreign_price:
        own = award.accepted & [offer.neighbour == name for offer in offers]
        foreign[name] = (own.sum() * buyer.entry_mw[name] / _FOREIGN_BLOCKS, float(cleared.paid[own].mean()))

    new = [investors.candidates[index] for index in offered]
    shares = np.ones(len(offers))
    shares[old : len(bidding)] = [
        one.project.contract_value(contract_years(buyer, one)) / one.project.contract_value(np.inf) for one in new
    ]
    bids = np.where(award.accepted, cleared.bids, 0.0)
    highest, for_life = bids.max(initial=floor), (bids * shares).max(initial=floor)
    # A price that the demand curve sets, above all bids, does not depend on the contracts.
    lifetime_price = float(min(for_life, award.price) if award.price <= highest else award.price)
    years = {one.name: contract_years(buyer, one) for one in new}
    curves = Curves(cleared.supply, buyer.demand, cleared.bought_mw)
    return Result(award, lifetime_price, cleared.existing_paid, prices, years, foreign, curves)


def contract_years(buyer: Buyer, candidate: Candidate) -> int:
    kind = "demand_response" if candidate.demand_response else "storage" if candidate.discharge_h else "plant"
    return buyer.mechanism.contract_years(candidate.technology, kind)


def _bids(buyer: Buyer, investors: Investors, position: Position | None) -> dict[int, float]:
    """Each candidate's break-even capacity price (Eqs. 2 to 4), cheapest first. With no `position` it earns 0."""
    bids = {index: _bid(buyer, investors, position, index) for index in buyer.derating}
    return dict(sorted(bids.items(), key=lambda item: item[1]))


def _bid(buyer: Buyer, investors: Investors, position: Position | None, index: int) -> float:
    candidate, life, derating = investors.candidates[index], investors.lives[index], buyer.derating[index]
    years = contract_years(buyer, candidate)
    if not position:
        return candidate.project.break_even_price(0.0, derating, years)
    payback = life.payback(buyer.payback(investors, position, index)) + buyer.mark_up_rent
    margin = life.margin(sum(investors.margins(position, index)))

    def price_with(share: float, penalty: float) -> float:
        return candidate.project.break_even_price(margin - derating * (share * payback + penalty), derating, years)

    return buyer.lowest_price(investors, position, index, price_with)


def _fill(blocks: Indices, buyer: Buyer, bids: dict[int, float], investors: Investors) -> None:
    """Add the cheapest blocks until the buyer wants no more at their price."""
    for index, bid in bids.items():
        firm = _firm_mw(blocks, buyer, investors)
        wanted = np.ceil((buyer.missing_mw(bid) - firm) / (investors.block_mw[index] * buyer.derating[index]) - 1e-9)
        blocks[index] += int(np.clip(wanted, 0, investors.candidates[index].most_blocks - blocks[index]))


def _choose_projects(position: Position, buyers: list[Buyer], investors: Investors) -> Position:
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

    def __init__(self, buyer: Buyer, investors: Investors, step: int) -> None:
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


def _offers(buyer: Buyer, position: Position, investors: Investors, target_met: bool) -> tuple[list[int], list[float]]:
    """The candidate and the bid of each new block in the auction.

    Further blocks stand behind those that the forecast has, up to all that the buyer could want. If that forecast has
    the `target_met`, they would come on top, ask no less than the dearest block in it, and end at the volume foreseen.
    """
    if buyer.missing_mw(0.0) <= 0:
        return [], []
    bids, most = _bids(buyer, investors, position), np.zeros_like(position.blocks)
    chosen = [index for index in bids for _ in range(position.blocks[index])]
    asked, further = [max(bids[index], 0.0) for index in chosen], []
    wanting = replace(buyer, demand=DemandCurve((min(buyer.demand.quantity(0.0), buyer.foreseen_mw),)))
    for index in bids:
        most[:] = position.blocks * target_met
        _fill(most, wanting, {index: 0.0}, investors)
        further += [index] * max(int(most[index] - position.blocks[index]), 0)
    least = max(asked, default=0.0) * target_met
    return chosen + further, asked + [max(bids[index], least) for index in further]
