"""Stretches of time whose weather and outages are already drawn, to be dispatched with many fleets."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from firmcap.adequacy.kernel import layout, run_samples
from firmcap.network.states import Positions
from firmcap.network.system import DAY_H, Array

_PAUSE_H = 100 * DAY_H
"""Before each stretch, with power to spare, so that stores begin it full."""
_PLENTY_MW = 1e9


@dataclass(frozen=True)
class Stretches:
    """Series are by step first."""

    hours: Array
    time_h: Array
    """When the step starts, counted from a midnight."""
    begins: NDArray[np.bool_]
    """Whether a stretch begins with this step."""
    weights: Array
    """How often the step is expected in a year. It is the same throughout a stretch."""
    need: Array
    """MW by zone that plants at their mean availability, stores and imports would have to supply."""
    inflow: Array
    """Deliverable MW, for each store that has any."""
    ends: list[tuple[int, int]]
    limits: Array
    """MW by link and direction."""
    keeps_h: float

    def at(self, rows: Positions, begins: NDArray[np.bool_], share: Array) -> Self:
        """These steps alone, as a sample that holds each with the probability `share`."""
        series = {name: getattr(self, name)[rows] for name in ("hours", "time_h", "need", "inflow", "limits")}
        return replace(self, begins=begins, weights=self.weights[rows] / share, **series)

    def paused(self, values: Array, fill: float | Array) -> Array:
        """`values` by step, with `fill` for the pause before each stretch."""
        return np.insert(values, np.flatnonzero(self.begins), fill, axis=0)

    @cached_property
    def paused_hours(self) -> Array:
        """Each pause ends at the time of day at which its stretch begins."""
        skipped = self.time_h - np.append(0.0, (self.time_h + self.hours)[:-1])
        return self.paused(self.hours, _PAUSE_H + skipped[self.begins] % DAY_H)

    @cached_property
    def _year(self) -> tuple[layout.Year, layout.Records, NDArray[np.bool_]]:
        start = np.append(0.0, self.paused_hours.cumsum())
        links, first_arc, arcs = layout.grid_of(self.ends, self.need.shape[1])
        steady = (self.limits == self.limits[:1]).all()
        year = layout.Year(
            start,
            np.floor(start[:-1] / DAY_H + 1e-9).astype(np.int64),
            np.ascontiguousarray(self.paused(-self.need, _PLENTY_MW).T),
            np.ascontiguousarray(self.paused(self.inflow, _PLENTY_MW).T),
            np.zeros(0, layout.UNIT),
            self.limits[:1].copy() if steady else self.paused(self.limits, 0.0),
            first_arc,
            arcs,
            False,
            self.keeps_h,
            np.ones(len(start) - 1),
        )
        links["forward"], links["backward"] = year.limits[0].T
        return year, links, self.paused(np.ones(len(self.hours)), 0.0) > 0

    def worth(self, firm_mw: Array, stores: layout.Records) -> tuple[Array, Array]:
        """By step and zone, the unserved MWh that one more MWh would avoid; and by step, the MW unserved."""
        if not len(self.hours):
            return np.zeros(self.need.shape), np.zeros(0)
        (year, links, real), zones = self._year, len(firm_mw)
        state = layout.state_of(zones, len(real), stores, links, 1, taped=True)
        state.zones["firm"][:zones] = firm_mw
        probes = layout.Probes(np.ones((1, zones)), year.units, stores[:0].copy(), np.zeros((0, 4)))
        risk, worth, unserved = np.zeros((1, zones + 1, 3)), np.zeros((len(real), zones)), np.zeros(len(real))
        tape = state.zone_tape[: run_samples(year, state, probes, 0, 0, 0, risk, np.zeros((1, 1, 0)))]
        if risk.any():
            steps = tape["step"][:, 0]
            worth[steps], unserved[steps] = tape["worth"], (tape["share"] * tape["deficit"]).sum(axis=1)
        return worth[real], unserved[real]
