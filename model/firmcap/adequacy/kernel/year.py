"""One pass over the time steps. Only those under stress are dispatched; in the others stores just fill up."""

import math

import numpy as np

from firmcap.adequacy.kernel.layout import (
    EEU,
    EPS,
    LOLE,
    LOLF,
    LOSS_MW,
    WEIGHTED_EEU,
    Counts,
    Records,
    State,
    Year,
    compiled,
)
from firmcap.adequacy.kernel.routing import route, send
from firmcap.adequacy.kernel.step import dispatch
from firmcap.adequacy.kernel.stores import close_step, open_step
from firmcap.adequacy.kernel.worth import record_step
from firmcap.network.system import Array

_STRIDE = 32


@compiled
def _end_event(zones: Records, z: int, durations: Counts) -> None:
    if zones[z].lost_h > 0:
        durations[z, min(max(math.ceil(zones[z].lost_h - 1e-9), 1), durations.shape[1] - 1)] += 1
    zones[z].lost_h = 0.0


@compiled
def _count_losses(zones: Records, durations: Counts, t: int, h: float, times: float, risk: Array) -> None:
    total = 0.0
    for z in range(len(zones)):
        zone = zones[z]
        unserved = zone.share * zone.deficit - zone.reserve if z < len(zones) - 1 else total
        if unserved > LOSS_MW:
            if zone.last_loss != t - 1:
                _end_event(zones, z, durations)
                risk[z, LOLF] += times
            risk[z, LOLE] += h * times
            risk[z, EEU] += unserved * h * times
            if zone.depth > 0:
                risk[z, WEIGHTED_EEU] += unserved * h * times * (1 + unserved / (2 * zone.depth))
            zone.last_loss, zone.lost_h, total = t, zone.lost_h + h, total + unserved


@compiled
def _first_below(margin: Array, least: float, t: int, steps: int) -> int:
    while t + _STRIDE <= steps:
        below = 0
        for k in range(_STRIDE):  # without a branch, so that it runs on vectors
            below += margin[np.uint64(t + k)] < least
        if below:
            break
        t += _STRIDE
    while t < steps and margin[t] >= least:
        t += 1
    return t


@compiled
def _next_stress(year: Year, state: State, t: int, calm: bool) -> int:
    """The first step from `t` that stores have a part in. While they are `calm`, that is one that generation misses."""
    zones, links, net = state.zones, state.links, state.net
    count, steps, varying = len(zones) - 1, len(year.day), len(year.limits) > 1
    while t < steps:
        if varying:
            for k in range(len(links)):
                link = links[k]
                link.forward, link.backward = year.limits[t, k, 0], year.limits[t, k, 1]
                send(link, min(max(link.flow, -link.backward), link.forward) - link.flow, zones)
        if not calm:
            break
        if not len(links) and count == 1:
            return _first_below(net[0], zones[0].upkeep, t, steps)
        least = 0.0
        for z in range(count):
            zones[z].area, zones[z].excess = 0, net[z, t] + zones[z].imports - zones[z].upkeep
            least = min(least, zones[z].excess)
        if least < -EPS and route(0, year.first_arc, year.arcs, zones, links, state.queue):
            break
        t += 1
    return t


@compiled
def run_year(year: Year, state: State, risk: Array) -> int:
    """Dispatch one history of margins and add its losses to `risk`. Returns the number of steps under stress."""
    zones, stores = state.zones, state.stores
    for z in range(len(zones)):
        zones[z].imports, zones[z].last_loss = 0.0, -2
    for k in range(len(state.links)):
        state.links[k].flow = 0.0
    for s in range(len(stores)):
        stores[s].level, stores[s].carry = stores[s].start, 1.0
    rows, previous = 0, -1
    t = _next_stress(year, state, 0, True)
    while t < len(year.day):
        h = year.start[t + 1] - year.start[t]
        open_step(year, stores, state.bounds, previous, t)
        dispatch(year, state, t)
        _count_losses(zones, state.durations, t, h, year.emphasis[t], risk)
        if len(state.zone_tape):
            record_step(state, rows, t)
        full = close_step(stores, h)
        if len(state.zone_tape):
            state.zone_tape[rows, 0].full = full
        rows, previous = rows + 1, t
        t = _next_stress(year, state, t + 1, full or year.overnight)
    for z in range(len(zones)):
        _end_event(zones, z, state.durations)
    return rows
