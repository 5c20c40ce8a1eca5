"""One auction under a rule book: who may bid how much, who wins the clock, and what each winner is paid."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmcap.market.clock import Award, descending_clock
from firmcap.market.demand_curve import DUST_MW, DemandCurve
from firmcap.market.mechanism import Mechanism
from firmcap.network.system import Array


class Offer(NamedTuple):
    firm_mw: float
    bid: float
    """Per firm MW and year."""
    existing: bool = False
    neighbour: str = ""
    """Where it is, if abroad."""


@dataclass(frozen=True)
class Cleared:
    award: Award
    bids: Array
    """By offer, as it entered the clock; infinite if it was kept out."""
    paid: Array
    """By offer, per firm MW and year; 0 unless it is accepted."""
    existing_paid: float
    """The same for the existing capacity that bids the floor."""
    supply: Array
    """The corners of the supply curve: a row of firm MW so far, and a row of the bids up to there."""
    bought_mw: float
    """With what counts without bidding."""
    foreign_price: dict[str, float] = field(default_factory=dict)
    """By neighbour from which anything is bought."""


def hold_auction(
    mechanism: Mechanism,
    demand: DemandCurve,
    offers: list[Offer],
    entry_mw: Mapping[str, float],
    contracted_mw: float = 0.0,
    existing_mw: float = 0.0,
    floor: float = 0.0,
    mark_up: float = 0.0,
) -> Cleared:
    """`contracted_mw` counts without bidding. `existing_mw` bids the `floor`, and can be bought in any part.
    If a cap is below the floor, it turns the contract down, and counts all the same.

    Under pay-as-bid, each winner adds the share `mark_up` of what it would gain under one price.
    """
    firm = np.array([offer.firm_mw for offer in offers], dtype=float)
    asked = np.array([max(offer.bid, floor) for offer in offers], dtype=float)
    existing = np.array([offer.existing and not offer.neighbour for offer in offers], dtype=bool)
    origin = np.array([offer.neighbour for offer in offers], dtype=object)
    bids = np.where(existing, mechanism.existing_bid(asked), asked)
    floor = float(mechanism.existing_bid(floor))
    if stays_out := floor > demand.cap or np.isinf(floor):
        floor, contracted_mw, existing_mw = 0.0, contracted_mw + existing_mw, 0.0
    for neighbour in set(origin) - {""}:
        own = np.flatnonzero(origin == neighbour)
        own = own[np.argsort(bids[own], kind="stable")]
        bids[own[firm[own].cumsum() > entry_mw.get(neighbour, 0.0) + DUST_MW]] = np.inf
    bids[bids > demand.cap] = np.inf
    bidding, accepted = np.isfinite(bids), np.zeros(len(offers), dtype=bool)
    award = descending_clock(demand, contracted_mw, existing_mw, firm[bidding], bids[bidding], floor)
    accepted[bidding] = award.accepted
    award = award._replace(accepted=accepted, existing_share=award.existing_share * (not stays_out))

    price = mechanism.price_for(award.price, existing)
    foreign = {}
    for neighbour in sorted(set(origin[accepted]) - {""}):
        own = origin == neighbour
        foreign[neighbour] = price[own] = _border_price(award.price, asked[own], accepted[own], bidding[own])
    paid = np.where(accepted, mechanism.paid(price, np.where(accepted, bids, 0.0), mark_up), 0.0)
    existing_paid = mechanism.paid(mechanism.price_for(award.price, True), floor, mark_up)
    levels, level = np.unique(np.append([0.0, floor], bids[bidding]), return_inverse=True)
    supply = np.array([np.bincount(level, np.append([contracted_mw, existing_mw], firm[bidding])).cumsum(), levels])
    bought_mw = contracted_mw + existing_mw * award.existing_share + float(firm[accepted].sum())
    return Cleared(award, bids, paid, float(existing_paid), supply, bought_mw, foreign)


def _border_price(price: float, asked: Array, accepted: NDArray[np.bool_], bidding: NDArray[np.bool_]) -> float:
    """Where the entry capacity keeps out a bid that the zone's price would pay, the dearest winner sets the price."""
    return float(asked[accepted].max()) if (asked[~bidding] <= price).any() else price
