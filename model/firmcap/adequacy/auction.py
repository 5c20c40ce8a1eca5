"""Capacity auctions on equivalent firm capacity (Zachary, Wilson and Dent 2019, sections 4 and 5).

risk(R) <= k                                             Eq. 11, the reliability standard
ask_i <= p * efc_R(i) for i in R, and > for the rest     Eq. 12, the clearing price p
minimise VOLL * EEU(R) + sum of the asks in R            Eq. 13, the economic standard

In a fleet with a `depth_mw`, the weighted EEU takes the place of the EEU in Eq. 13 and in the EFCs (end of section 5),
unless the standard is itself one of plain EEU.
"""

import logging
import math
from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from firmcap.adequacy.fleet import Fleet, Generator, Resource
from firmcap.adequacy.kernel.layout import EEU, LOLE
from firmcap.adequacy.risk import Risk, simulate
from firmcap.adequacy.value import firm_to_meet, firm_until, marginal_efc, require_metric
from firmcap.config.adequacy import AdequacyConfig
from firmcap.errors import InputError, SolveError
from firmcap.network.system import Array

logger = logging.getLogger(__name__)

Choice = NDArray[np.bool_]

_MOST_ROUNDS = 30
_CORE = 12
"""This many bids nearest the margin are tried in every combination."""
_WORTH_SAVING = 0.01
"""The merit order gives way only to a set that is cheaper by this share."""


class Bid(NamedTuple):
    resource: Resource
    price_eur: float
    """The least total payment that the bidder accepts."""


@dataclass(frozen=True)
class Standard:
    """The most EEU, weighted EEU or LOLE allowed, or with `voll` (EUR/MWh) the economic standard of Eq. 13."""

    kind: Literal["eeu_mwh", "weighted_eeu_mwh", "lole_h", "voll"]
    value: float

    def __post_init__(self) -> None:
        if self.kind not in ("eeu_mwh", "weighted_eeu_mwh", "lole_h", "voll"):
            raise InputError(f"standard: must be 'eeu_mwh', 'weighted_eeu_mwh', 'lole_h' or 'voll', not {self.kind!r}")
        if not 0 <= self.value < math.inf:
            raise InputError(f"{self.kind}: must be finite and not negative, not {self.value:g}")


@dataclass(frozen=True)
class Award:
    """The result of an auction."""

    bids: pd.DataFrame
    """In merit order: `price_eur`, `efc_mw`, `unit_price` (EUR per firm MW), `accepted`, `payment_eur`, `lumpy`."""
    clearing_price: float
    """EUR per firm MW."""
    risk: Risk
    """Of the fleet with the accepted bids."""
    rounds: int

    @property
    def accepted(self) -> list[str]:
        return self.bids.index[self.bids["accepted"]].tolist()

    @property
    def lumpy(self) -> list[str]:
        """The bids for which Eq. 12 fails: refused though below the clearing price, or taken with no marginal worth."""
        return self.bids.index[self.bids["lumpy"]].tolist()

    @property
    def cost(self) -> float:
        """c(R): the sum of the accepted asks."""
        return float(self.bids["price_eur"][self.bids["accepted"]].sum())

    @property
    def payment(self) -> float:
        """What the buyer pays, as cleared."""
        return float(self.bids["payment_eur"].sum())


class _Market:
    """The bids and their background, with every set of bids judged on the same random numbers."""

    def __init__(
        self,
        fleet: Fleet,
        bids: Sequence[Bid],
        standard: Standard,
        settings: AdequacyConfig | None,
        threads: int | None,
    ) -> None:
        if not bids:
            raise InputError("bids: there are none")
        for bid in bids:
            if not 0 <= bid.price_eur < math.inf:
                raise InputError(f"'{bid.resource.name}': price_eur: must be finite and not negative")
        if standard.kind != "voll":
            require_metric(fleet, standard.kind)
        self.fleet, self.threads = fleet, threads
        self.unserved = "eeu_mwh" if standard.kind == "eeu_mwh" else fleet.unserved
        self.settings = (settings or AdequacyConfig()).model_copy(update={"precision": None})
        self.resources = [bid.resource for bid in bids]
        self.asks = np.array([bid.price_eur for bid in bids], float)
        self._risks: dict[bytes, Risk] = {}
        self.with_bids(np.ones(len(bids), bool))

    def with_bids(self, chosen: Choice) -> Fleet:
        return self.fleet.plus(self.resources[i] for i in np.flatnonzero(chosen))

    def risk(self, chosen: Choice) -> Risk:
        if chosen.tobytes() not in self._risks:
            self._risks[chosen.tobytes()] = simulate(self.with_bids(chosen), self.settings, threads=self.threads)
        return self._risks[chosen.tobytes()]

    def cost(self, chosen: Choice, standard: Standard) -> float:
        """What the auction minimises; infinite for a set that misses the standard."""
        risk, asked = self.risk(chosen).system, float(self.asks[chosen].sum())
        if standard.kind == "voll":
            return asked + standard.value * risk[self.unserved]
        return asked if risk[standard.kind] <= standard.value else math.inf

    def efc_in(self, *fleets: Fleet) -> Array:
        """Marginal EFCs in the first of the fleets that loses load often enough to tell."""
        if len(self.fleet.zones) == 1 and all(_is_firm(r) for r in self.resources):
            return np.array([r.power_mw for r in self.resources], float)
        for fleet in fleets[:-1]:
            with suppress(SolveError):
                return self.efc_in(fleet)
        values = marginal_efc(fleets[-1], self.resources, self.settings, metric=self.unserved, threads=self.threads)
        return np.maximum(values["value"].to_numpy(), 0.0)

    def at_standard(self, fleet: Fleet, standard: Standard) -> Fleet:
        """The fleet with just the firm capacity, more or less, that the standard asks for."""
        if standard.kind == "voll":
            return self._at_cone(fleet, standard.value)
        if standard.value == 0:
            return fleet
        return fleet.plus_firm(
            firm_to_meet(fleet, standard.value, self.settings, metric=standard.kind, threads=self.threads)
        )

    def _at_cone(self, fleet: Fleet, voll: float) -> Fleet:
        """Eq. 15, LOLE + EEU / depth_mw = CONE / VOLL, with the median ask per MW of mean output as CONE."""
        mw = [r.power_mw * (np.mean(r.availability) if isinstance(r, Generator) else 1.0) for r in self.resources]
        hours = min(np.median(self.asks / np.maximum(mw, 1e-9)) / max(voll, 1e-9), fleet.weights.sum() / 2)
        if hours == 0:
            return fleet
        depth_mw = fleet.depth_mw or math.inf
        return fleet.plus_firm(
            firm_until(fleet, lambda r: r[-1, LOLE] + r[-1, EEU] / depth_mw, hours, self.settings, None, self.threads)
        )

    def efc_in_advance(self, standard: Standard) -> Array:
        """Britain's practice: EFCs in the background with just enough firm capacity to meet the standard."""
        return self.efc_in(self.at_standard(self.fleet, standard), self.fleet)

    def unit_prices(self, efc_mw: Array) -> Array:
        return np.divide(self.asks, efc_mw, out=np.where(self.asks > 0, np.inf, 0.0), where=efc_mw > 0)

    def merit_order(self, efc_mw: Array, standard: Standard) -> Choice:
        """The shortest run of the cheapest bids that meets the standard, by a full calculation of its risk."""
        rank = np.argsort(np.argsort(self.unit_prices(efc_mw), kind="stable"))

        def enough(count: int) -> bool:
            cost = self.cost(rank < count, standard)
            if standard.kind == "voll":
                return count == len(rank) or self.cost(rank <= count, standard) >= cost
            return cost < math.inf

        if not enough(len(rank)):
            left = self.risk(rank >= 0).system[standard.kind]
            raise InputError(
                f"bids: all of them together leave {standard.kind} at {left:.6g}, so the standard of "
                f"{standard.value:g} cannot be met"
            )
        return rank < bisect_left(range(len(rank)), True, key=enough)

    def award(self, chosen: Choice, efc_mw: Array, rounds: int, least_price: float = 0.0) -> Award:
        unit = self.unit_prices(efc_mw)
        price = float(unit[chosen & np.isfinite(unit)].max(initial=least_price))
        table = pd.DataFrame(
            {
                "price_eur": self.asks,
                "efc_mw": efc_mw,
                "unit_price": unit,
                "accepted": chosen,
                "payment_eur": np.where(chosen, np.maximum(price * efc_mw, self.asks), 0.0),
                "lumpy": np.where(chosen, unit > price, (unit <= price) & chosen.any()),
            },
            pd.Index([r.name for r in self.resources], name="name"),
        )
        return Award(table.sort_values("unit_price", kind="stable"), price, self.risk(chosen), rounds)


def _is_firm(resource: Resource) -> bool:
    return (
        isinstance(resource, Generator) and not resource.forced_outage_rate and bool(np.all(resource.availability == 1))
    )


def iterated_auction(
    fleet: Fleet,
    bids: Sequence[Bid],
    standard: Standard,
    settings: AdequacyConfig | None = None,
    *,
    threads: int | None = None,
) -> Award:
    """Meet the standard at least cost, with each bid valued by its marginal EFC in the accepted set.

    The merit order and the EFCs are found in turn. When a set comes round again, the EFCs move by half as much. If no
    set reproduces itself, the one nearest to Eq. 12 is taken. Last, the bids at the margin are recombined to cut
    overshoot: always among a dozen bids or fewer, and among more only if the buyer does not then pay more.
    """
    market = _Market(fleet, bids, standard, settings, threads)
    nothing = np.zeros(len(bids), bool)
    if market.cost(nothing, standard) == 0:
        return market.award(nothing, np.full(len(bids), np.nan), 0)
    own_efc: dict[bytes, Array] = {}

    def efc_with(chosen: Choice) -> Array:
        if chosen.tobytes() not in own_efc:
            joined = market.with_bids(chosen)
            try:
                own_efc[chosen.tobytes()] = market.efc_in(joined)
            except SolveError:
                own_efc[chosen.tobytes()] = market.efc_in(market.at_standard(joined, standard), fleet)
        return own_efc[chosen.tobytes()]

    efc_mw, step, seen = market.efc_in_advance(standard), 1.0, []
    for rounds in range(1, _MOST_ROUNDS + 1):
        chosen = market.merit_order(efc_mw, standard)
        step /= 2 if chosen.tobytes() in own_efc else 1
        seen.append(chosen)
        logger.info("auction: round %d accepts %d bids for %.6g EUR", rounds, chosen.sum(), market.asks[chosen].sum())
        if np.array_equal(market.merit_order(efc_with(chosen), standard), chosen):
            break
        efc_mw = efc_mw + step * (efc_with(chosen) - efc_mw)
        if step < 1 / 128:
            break
    chosen = min(seen, key=lambda choice: _forgone_profit(market.award(choice, efc_with(choice), rounds)))
    award = market.award(chosen, efc_with(chosen), rounds)
    budget = market.cost(chosen, standard) * (1 - _WORTH_SAVING)
    rivals = seen + _recombined(market, chosen, efc_with(chosen), standard, budget)
    for cheaper in sorted(rivals, key=lambda choice: market.cost(choice, standard)):
        if market.cost(cheaper, standard) >= budget:
            break
        recombined = market.award(cheaper, efc_with(cheaper), rounds)
        if len(bids) <= _CORE or recombined.payment <= award.payment:
            return recombined
    return award


def _forgone_profit(award: Award) -> float:
    """How far Eq. 12 is from holding, in EUR."""
    lumpy = award.bids[award.bids["lumpy"]]
    return float((award.clearing_price * lumpy["efc_mw"] - lumpy["price_eur"]).abs().sum())


def _recombined(market: _Market, chosen: Choice, efc_mw: Array, standard: Standard, budget: float) -> list[Choice]:
    """Sets that cost less than `budget` and differ from `chosen` only in the bids nearest the margin."""
    price = market.award(chosen, efc_mw, 0).clearing_price
    core = np.argsort(np.abs(market.asks - price * efc_mw), kind="stable")[:_CORE]
    sets = np.tile(chosen, (2 ** len(core), 1))
    sets[:, core] = np.arange(len(sets))[:, None] >> np.arange(len(core)) & 1
    asked, found = sets @ market.asks, []
    # The least that each set can cost, from what is known: a subset of a set has at least its risk.
    bound = asked.copy()
    if len(chosen) > _CORE and standard.kind == "voll":
        bound[(sets != chosen).sum(axis=1) > 1] = math.inf
    elif len(chosen) > _CORE:
        joined = market.with_bids(chosen)
        spare_mw = (market.at_standard(joined, standard).load - joined.load)[0, 0].sum()
        # In a large auction EFCs nearly add up, so try only the sets that buy more of it than any cheaper set does.
        firm_mw, order = sets @ efc_mw, np.argsort(asked, kind="stable")
        bound[order[firm_mw[order] < np.maximum.accumulate(firm_mw[order])]] = math.inf
        bound[firm_mw < chosen @ efc_mw - 1.25 * spare_mw] = math.inf
    for k in np.argsort(-asked, kind="stable"):
        if bound[k] < budget:
            cost = market.cost(sets[k], standard)
            subsets = ~(sets[:, core] & ~sets[k, core]).any(axis=1)
            bound[subsets] = np.maximum(bound[subsets], asked[subsets] + cost - asked[k])
            if cost < budget:
                found.append(sets[k])
                budget = cost
    return found


def descending_clock(
    fleet: Fleet,
    bids: Sequence[Bid],
    standard: Standard,
    settings: AdequacyConfig | None = None,
    *,
    efc_mw: Sequence[float] | None = None,
    demand_curve: Sequence[tuple[float, float]] | None = None,
    threads: int | None = None,
) -> Award:
    """One pass with EFCs fixed in advance: `efc_mw`, or by default those in a firm system that meets the standard.

    The clock stops when one more exit would break the standard. With a `demand_curve` of (EUR per firm MW, firm MW)
    points it stops where the curve is met, whatever the risk; the curve's highest price is the cap.
    """
    market, nothing = _Market(fleet, bids, standard, settings, threads), np.zeros(len(bids), bool)
    if demand_curve is None and market.cost(nothing, standard) == 0:
        return market.award(nothing, np.full(len(bids), np.nan), 0)
    fixed = market.efc_in_advance(standard) if efc_mw is None else np.asarray(efc_mw, float)
    if fixed.shape != (len(bids),) or not (np.isfinite(fixed) & (fixed >= 0)).all():
        raise InputError("efc_mw: needs one finite value for each bid, and none negative")
    if demand_curve is None:
        return market.award(market.merit_order(fixed, standard), fixed, 1)
    prices, demand = np.array(sorted(demand_curve), float).reshape(-1, 2).T
    values = np.concatenate([prices, demand])
    if len(prices) < 2 or not (np.isfinite(values) & (values >= 0)).all() or (np.diff(demand) >= 0).any():
        raise InputError("demand_curve: needs two or more points, none negative, with fewer MW at each higher price")
    unit = market.unit_prices(fixed)
    order, chosen = np.argsort(unit, kind="stable"), nothing
    chosen[order] = np.cumsum(fixed[order]) - fixed[order] < np.interp(unit[order], prices, demand, right=0)
    return market.award(chosen, fixed, 1, np.interp(fixed[chosen].sum(), demand[::-1], prices[::-1], right=0))
