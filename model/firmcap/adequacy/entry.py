"""The maximum entry capacity of a border: the mean import from that neighbour in the zone's short hours.

    entry[z, n] = E[sum_t short[z, t] * kept[z, n, t] * hours[t]] / LOLE[z]
    kept[z, n]  = inflow[z, n] * net_import[z] / sum_m inflow[z, m]

Power that only passes through a zone counts for the zone that keeps it, so no MW counts twice in one hour, and a zone's
entry capacities add up to its mean net import. The dispatch fixes that import, but in a meshed grid not its route: of
all flows that fit the borders, those with the least sum of squares are taken. Parallel links are one border.
"""

from collections.abc import Collection, Iterable, Sequence

import numpy as np
import pandas as pd
from scipy.linalg import null_space
from scipy.optimize import nnls

from firmcap.adequacy.fleet import Fleet
from firmcap.adequacy.kernel.layout import LOSS_MW, Counts
from firmcap.adequacy.sampled import Sampled
from firmcap.adequacy.sampler import Sampler, Trace
from firmcap.config.adequacy import AdequacyConfig
from firmcap.errors import SolveError
from firmcap.network.system import Array

_SLACK = 1e-9
"""Of all that is traded in a step: borders are widened by this, so that rounding cannot leave no flow that fits."""
_OVERSTEP = 1e-5
"""Likewise: a flow that passes its limit by more is an error."""


def entry_capacities(
    fleet: Fleet, settings: AdequacyConfig | None = None, *, zones: Collection[str] | None = None
) -> pd.DataFrame:
    """`mw` and its `se` by (zone, neighbour), in the fleet as it is. They are NaN for a zone that is never short."""
    sampler = Sampler(fleet, settings or AdequacyConfig(), weights=np.zeros(len(fleet.zones)))
    traces = sampler.traces(range(sampler.settings.samples))
    return entry_table(entry_in(fleet, fleet.zones if zones is None else zones, traces))


def entry_table(entry: dict[tuple[str, str], Sampled]) -> pd.DataFrame:
    index = pd.MultiIndex.from_tuples(list(entry), names=["zone", "neighbour"])
    return pd.DataFrame([(mw.value, mw.se) for mw in entry.values()], index, ["mw", "se"], dtype=float)


def entry_in(fleet: Fleet, zones: Collection[str], traces: Iterable[Trace]) -> dict[tuple[str, str], Sampled]:
    """MW by (zone, neighbour), from the `traces` of the same draws in each weather year."""
    grid, entry = _Grid(fleet), {}
    where = [fleet.position(zone) for zone in zones]
    by_state = [grid.short_hours(trace, where) for trace in traces]
    for k, zone in enumerate(zones):
        sums = np.array([state[k] for state in by_state]).T
        lole_h, *kept_mwh = sums.reshape(len(sums), len(fleet.load), -1)
        for neighbour, mwh in zip(grid.neighbours(where[k]), kept_mwh, strict=True):
            entry[zone, fleet.zones[neighbour]] = Sampled.mean(mwh) / Sampled.mean(lole_h)
    return entry


class _Grid:
    """The borders of a fleet, one for each pair of zones, each running from the first of the two to the second."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet
        self._links: dict[tuple[int, int], list[list[Array]]] = {}
        for link in fleet.borders:
            a, b = fleet.position(link.zone0), fleet.position(link.zone1)
            both_ways = [np.broadcast_to(mw, fleet.load.shape[:2]) for mw in (link.forward_mw, link.backward_mw)]
            if a != b:
                self._links.setdefault((min(a, b), max(a, b)), []).append(both_ways if a < b else both_ways[::-1])
        self._ends = np.array(sorted(self._links), int).reshape(-1, 2)
        each = np.eye(len(fleet.zones))
        self._into = each[:, self._ends[:, 1]] - each[:, self._ends[:, 0]]
        self._spread, self._loops = np.linalg.pinv(self._into), null_space(self._into)
        self._reserve_mw = np.array([fleet.reserve_mw.get(zone, 0.0) for zone in fleet.zones])

    def neighbours(self, zone: int) -> list[int]:
        return (self._ends[self._into[zone] != 0].sum(axis=1) - zone).tolist()

    def short_hours(self, trace: Trace, zones: Sequence[int]) -> list[Array]:
        """For each of the `zones`, its hours short in this state, and then the MWh that it keeps of each neighbour."""
        short = (trace.unserved - self._reserve_mw > LOSS_MW)[:, zones]
        rows = short.any(axis=1)
        steps, imports = trace.steps[rows], trace.imports[rows]
        flows, found = self._flows(trace.weather, steps, imports), []
        for zone, hours in zip(zones, short[rows].T * self.fleet.weights_by_year[trace.weather, steps], strict=True):
            inflow = np.maximum(flows * self._into[zone], 0.0)[:, self._into[zone] != 0]
            kept = np.maximum(imports[:, zone], 0.0) / np.maximum(inflow.sum(axis=1), LOSS_MW)
            found.append(np.append(hours.sum(), (hours * kept) @ inflow))
        return found

    def _flows(self, weather: int, steps: Counts, imports: Array) -> Array:
        """By step and border, the flows with the least sum of squares that give each zone its net import."""
        flows = imports @ self._spread.T
        if not (self._loops.size and len(steps)):
            return flows
        limits = np.array(
            [[sum(link[side][weather, steps] for link in self._links[a, b]) for a, b in self._ends] for side in (0, 1)]
        )
        room = np.hstack([limits[0].T - flows, limits[1].T + flows])
        traded = np.abs(imports).sum(axis=1)
        for t in np.flatnonzero(room.min(axis=1) < -LOSS_MW):
            flows[t] += traded[t] * _least_detour(self._loops, np.minimum(room[t] / traded[t], 2.0) + _SLACK)
        return flows


def _least_detour(loops: Array, room: Array) -> Array:
    """The least flow around the orthonormal `loops` within the `room` of each border, forwards and then backwards.

    This is least-distance programming, whose dual is a non-negative least-squares problem (Lawson and Hanson).
    """
    rows = -np.vstack([np.hstack([loops.T, -loops.T]), room])
    last = np.eye(len(rows))[-1]
    residual = rows @ nnls(rows, last, maxiter=30 * len(room))[0] - last
    detour = loops @ (-residual[:-1] / residual[-1])
    if not (np.append(detour, -detour) <= room + _OVERSTEP).all():
        raise SolveError("entry capacity: no flows were found that fit the borders in an hour of shortage")
    return detour
