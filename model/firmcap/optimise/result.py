"""From a converged solve to a fleet, its dispatch and its contracts, checked once more against the model."""

import logging
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from firmcap.errors import InputError, SolveError
from firmcap.market.accounts import Contracts, Dispatch
from firmcap.market.derating import FirmTerms
from firmcap.network.system import Array, System
from firmcap.optimise.contracts import ContractReading
from firmcap.optimise.expectation import Expectation, over_all_steps, with_shortages
from firmcap.optimise.fixed_point import FixedPoint
from firmcap.optimise.period import Period
from firmcap.optimise.postprocess import postprocess, short_below_cap
from firmcap.optimise.price_terms import CONTRACT_PREMIUM, MERCHANT_PREMIUM
from firmcap.optimise.standing import NONE_YET

logger = logging.getLogger(__name__)

_NEGLIGIBLE = 1e-4
"""A loss-making candidate below this share of the largest load is the interior point method's zero."""
_TOO_LARGE = 500_000
"""Columns from which a general solver would take hours to give a dispatch that post-processes better."""


@dataclass(frozen=True)
class PlannedYear:
    """One milestone year of a plan, on the time steps that were optimised."""

    system: System
    """The fixed fleet."""
    dispatch: Dispatch
    contracts: Contracts
    terms: FirmTerms
    gap: float
    residual: float
    spill: Array
    """MW of inflow that is let go, by step and store."""
    expected: Expectation
    standing: pd.DataFrame = field(default_factory=NONE_YET.copy)
    """For each generator that could leave, its MW `in_market` and `mothballed`."""
    premiums: "pd.Series[float]" = field(default_factory=lambda: pd.Series(dtype=float))
    """The risk premium of each asset whose size was decided, EUR per MW and year, under the contracts that it holds."""
    rounds: int = 1
    """The solves that it took."""


def finish(fixed_point: FixedPoint) -> tuple["pd.Series[float]", dict[int, PlannedYear]]:
    """The capacity of each candidate, and each year's result."""
    if fixed_point.samples:
        return finish_as_solved(fixed_point)
    fault = ""
    for rounds_off in (True, False):
        reading = _Reading(fixed_point, rounds_off)
        capacity = reading.capacity()
        years = [reading.year(period, capacity) for period in fixed_point.modelled]
        if (more := _making_good(fixed_point, capacity, years)).any():
            reading, capacity = _Reading(fixed_point, rounds_off), capacity + more
            reading.write("capacity", capacity.index, capacity.to_numpy())
            years = [reading.year(period, capacity) for period in fixed_point.modelled]
        short = any(short_below_cap(year.dispatch, fixed_point.design.price_cap).any() for year in years)
        if not (fault := reading.fault()) and not (rounds_off and short):
            return capacity, reading.with_gap(years)
    _refuse_burning(fixed_point)
    program = fixed_point.solver.program
    if fixed_point.solver.method == "structured" and not len(program.sums) and len(program.cost) < _TOO_LARGE:
        fixed_point.solver.give_up(f"after post-processing, {fault}")
        fixed_point.run()
        return finish(fixed_point)
    # Clearing each step on its own knows nothing of a row that a user added, such as a CO2 cap.
    logger.info("the dispatch is the solver's own, since under the market's tie rules %s", fault)
    reading = _Reading(fixed_point, rounds_off=False, clears_again=False)
    capacity = reading.capacity()
    years = [reading.year(period, capacity) for period in fixed_point.modelled]
    if fault := reading.fault():
        raise SolveError(f"the plan could not be read from the solver's optimum: {fault}")
    return capacity, reading.with_gap(years)


def finish_as_solved(fixed_point: FixedPoint) -> tuple["pd.Series[float]", dict[int, PlannedYear]]:
    """`finish` with the solver's own dispatch, for a caller who reads only its cost and prices."""
    reading = _Reading(fixed_point, rounds_off=True, clears_again=False)
    gap, capacity, years = reading.gap(), reading.capacity(), {}
    for period in fixed_point.modelled:
        sample, year = fixed_point.samples.get(period.year), reading.year(period, capacity)
        if sample and sample.top is not None:
            top = period.stress.top if period.stress else sample.price_cap
            found = sample.shortages(year.standing["in_market"].combine_first(capacity))
            year = replace(year, expected=with_shortages(year.system, year.dispatch, top, sample.price_cap, found))
        years[period.year] = replace(year, gap=gap)
    return capacity, years


def _making_good(fixed_point: FixedPoint, capacity: "pd.Series[float]", years: list[PlannedYear]) -> "pd.Series[float]":
    """Capacity that was rounded off must not leave traces of unserved demand, which would count as scarcity.

    Returns MW to add to each such zone's largest new plant. The gap that is proven afterwards includes their cost.
    """
    more = 0.0 * capacity
    for period, year in zip(fixed_point.modelled, years, strict=True):
        system = period.system
        short = short_below_cap(year.dispatch, fixed_point.design.price_cap)
        plants = system.generators.query("p_nom_extendable and not variable and not shedding and p_max_pu > 0")
        plants = plants[~plants["demand_response"] & ~plants.index.isin(period.exits.index)]
        needed = short.sum(axis=1).max() / plants["p_max_pu"]
        room = capacity[plants.index] + needed <= plants["p_nom_max"]
        usable = room & plants["zone"].isin(np.flatnonzero(short.max(axis=0)))
        for name in capacity[plants.index[usable]].groupby(plants["zone"]).idxmax():
            more[name] = max(more[name], needed[name])
    return more


def _refuse_burning(fixed_point: FixedPoint) -> None:
    """Name the cause if the optimum needs stores to waste energy, which no real store does."""
    reading = _Reading(fixed_point, rounds_off=False)
    for period in fixed_point.modelled:
        system = period.system
        surplus = system.min_pu.any() or (system.marginal_cost < 0).any() or (system.load < 0).any()
        both = np.minimum(*(reading.series(period, family, system.stores.index) for family in ("charge", "discharge")))
        if surplus and both.any():
            step, store = np.unravel_index(both.argmax(), both.shape)
            raise InputError(
                f"storage_units '{system.stores.index[store]}': the least-cost dispatch charges and discharges it "
                f"at once to waste energy (as in snapshot {step + 1}); let the surplus be curtailed: look at p_min_pu "
                "and negative marginal_cost of generators, and at negative loads"
            )


class _Reading(ContractReading):
    """Reads the fleet and its dispatch too."""

    def __init__(self, fixed_point: FixedPoint, rounds_off: bool, clears_again: bool = True) -> None:
        self.rounds_off = rounds_off and fixed_point.solver.method == "structured"
        super().__init__(fixed_point)
        self.clears_again = clears_again
        self._standing_mw = pd.Series(dtype=float)

    def fault(self) -> str:
        """Why the model does not accept what has been read and changed; empty if it does."""
        last = self.fixed_point.last
        return self.fixed_point.solver.fault(last.terms, replace(last.answer, primal=self.primal))

    def gap(self) -> float:
        fixed_point, last = self.fixed_point, self.fixed_point.last
        gap = fixed_point.solver.gap(last.terms, replace(last.answer, primal=self.primal))
        if fixed_point.is_corrected:  # the profits of candidates are then known only within `rent_tolerance`
            return gap
        # A candidate that is left out, or plant that is held, could save at most its rate of profit on all costs.
        held = last.profit_of_staying[last.profit_of_staying.index.isin(fixed_point.shortlist.staying)]
        return gap + float(np.append(last.profit[fixed_point.shortlist.left_out], -held).max(initial=0.0))

    def with_gap(self, years: list[PlannedYear]) -> dict[int, PlannedYear]:
        gap, periods = self.gap(), self.fixed_point.modelled
        return {period.year: replace(year, gap=gap) for period, year in zip(periods, years, strict=True)}

    def capacity(self) -> "pd.Series[float]":
        capacity = self.values("capacity")
        positions = self._positions("capacity")[0].to_numpy()
        least, most = self.program.lower[positions], self.program.upper[positions]
        if self.fixed_point.solver.method == "structured":
            free = self.program.cost[positions] == 0
            capacity[free] = self.program.least_needed(self.primal, positions[free])
            if self.rounds_off:
                loss = -self.fixed_point.last.profit[capacity.index]
                capacity = capacity.mask((capacity - least) / self.program.size < loss.clip(upper=_NEGLIGIBLE), 0.0)
        capacity = capacity.clip(least, most) + 0.0
        self.write("capacity", capacity.index, capacity.to_numpy())
        return capacity

    def year(self, period: Period, capacity: "pd.Series[float]") -> PlannedYear:
        """The periods must be read in order."""
        offered = next(one for one in self.fixed_point.periods if one.year == period.year)
        standing, signals = self._standing(offered, capacity), self.fixed_point.last.signals[period.year]
        system = period.system.built(standing["in_market"].combine_first(capacity))
        items = {
            "generation": system.generators.index,
            "discharge": system.stores.index,
            "charge": system.stores.index,
            "level": system.stores.index,
            "flow": system.links.index,
            "unserved": system.zones,
        }
        dispatch = Dispatch(*[*(self.series(period, family, index) for family, index in items.items()), signals.price])
        spill = self.series(period, "spill", system.stores.index)
        if self.clears_again:
            dispatch, spill = postprocess(system, dispatch, self.fixed_point.design.price_cap)
        for (family, index), values in zip(items.items(), vars(dispatch).values(), strict=False):
            self.write(period.name(family), index, values)
        self.write(period.name("spill"), system.stores.index, spill)
        terms = self.final_terms(period, system)
        contracts = self.contracts(period, system, terms)
        expected = over_all_steps(system, dispatch, self.fixed_point.design.price_cap)
        residual, premiums = self.fixed_point.last.residual, self._premiums(offered, system, contracts)
        planned = PlannedYear(system, dispatch, contracts, terms, np.nan, residual, spill, expected, standing, premiums)
        return replace(planned, rounds=self.fixed_point.rounds)

    def _standing(self, period: Period, capacity: "pd.Series[float]") -> pd.DataFrame:
        """Without the tolerance by which an interior point stays off its bounds. A tie goes to mothballing."""
        if (exits := period.exits.drop(self.fixed_point.shortlist.left_out, errors="ignore")).empty:
            return NONE_YET
        negligible = (_NEGLIGIBLE if self.rounds_off else 0.0) * self.program.size

        def snapped(mw: "pd.Series[float]", most: "pd.Series[float]") -> "pd.Series[float]":
            return (
                mw.mask(most - mw < np.minimum(negligible, mw), most)
                .mask(mw < np.minimum(negligible, most - mw), 0.0)
                .clip(0, most)
            )

        before = self._standing_mw.reindex(exits.index).fillna(exits["standing_mw"]).fillna(capacity)
        decided, resting = (self.values(period.name(family)) for family in ("in_market", "mothballed"))
        running, resting = decided.reindex(exits.index).fillna(before), resting.reindex(exits.index, fill_value=0.0)
        kept = snapped(running + resting, before).clip(lower=exits["least_standing_mw"])
        kept = kept.mask(exits["may_mothball"] & (exits["mothball_cost"] <= exits["closure_cost"]), before)
        running = snapped(running, kept).where(exits["may_mothball"], kept)
        standing = pd.DataFrame({"in_market": running, "mothballed": kept - running})
        for family, mw in standing.items():
            self.write(period.name(str(family)), decided.index, mw[decided.index].to_numpy())
        self._standing_mw = kept.combine_first(self._standing_mw)
        return standing

    def _premiums(self, period: Period, fleet: System, contracts: Contracts) -> "pd.Series[float]":
        search, found = self.fixed_point.search, self.fixed_point.last.found.per_mw
        names = fleet.assets.index.intersection(period.system.assets.query("p_nom_extendable").index)
        merchant, contracted = (search.by_year(found[row])[period.year] for row in (MERCHANT_PREMIUM, CONTRACT_PREMIUM))
        share = contracts.by_asset["mw"].reindex(names, fill_value=0.0) / fleet.assets["p_nom"][names]
        return (1 - share) * merchant[names] + share * contracted[names]
