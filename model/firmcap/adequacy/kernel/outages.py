"""Each unit's forced outages, from a random stream that only the seed, the sample and the unit's name decide."""

import math
from typing import Any

import numpy as np

from firmcap.adequacy.kernel.layout import (
    Records,
    Year,
    compiled,
)
from firmcap.network.system import Array


@compiled
def mix(x: np.uint64) -> np.uint64:
    """The output function of SplitMix64."""
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@compiled
def _uniform(stream: np.uint64, draw: int) -> float:
    bits = mix(stream + np.uint64(draw) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(11)
    return (np.int64(bits) + 0.5) * 2.0**-53


@compiled
def _first_step_from(start: Array, time: float) -> int:
    steps = len(start) - 1
    if time >= start[steps]:
        return steps
    t = min(int(time * (steps / start[steps])) + 1, steps)
    while start[t] < time:
        t += 1
    while t > 0 and start[t - 1] >= time:
        t -= 1
    return t


@compiled
def fail(unit: Any, sample: np.uint64, start: Array, profiles: Array, change: Array) -> None:
    """Add one unit's outages to the step-to-step changes of its zone's supply.

    The unit is a stationary two-state Markov process, read at the start of each step, with a random stream of its own.
    """
    steps = len(start) - 1
    stream = mix(sample ^ np.uint64(unit.key))
    down = _uniform(stream, 1) * (unit.up_h + unit.down_h) < unit.down_h
    time, draw, first = 0.0, 1, 0
    while first < steps:
        draw += 1
        time -= (unit.down_h if down else unit.up_h) * math.log(_uniform(stream, draw))
        after = _first_step_from(start, time)
        if down and unit.profile < 0:
            change[unit.zone, first] -= unit.mw
            change[unit.zone, after] += unit.mw
        elif down:
            for t in range(first, after):
                change[unit.zone, t] -= unit.mw * profiles[unit.profile, t]
                change[unit.zone, t + 1] += unit.mw * profiles[unit.profile, t]
        down, first = not down, after


@compiled
def _accumulate(change: float, margin: Array, net: Array) -> None:
    """Turn the step-to-step changes in `net` into margins. Four steps at a time, so that few sums wait for another."""
    steps = len(margin)
    for block in range(steps // 4):
        t = np.uint64(4 * block)  # an unsigned index is not checked for being negative
        t1, t2, t3 = t + np.uint64(1), t + np.uint64(2), t + np.uint64(3)
        one = net[t]
        two = one + net[t1]
        three = two + net[t2]
        four = three + net[t3]
        net[t], net[t1] = margin[t] + (change + one), margin[t1] + (change + two)
        net[t2] = margin[t2] + (change + three)
        change += four
        net[t3] = margin[t3] + change
    for last in range(steps - steps % 4, steps):
        change += net[last]
        net[last] = margin[last] + change


@compiled
def stream_of(seed: int, weather: int, draw: int) -> np.uint64:
    return mix(mix(mix(np.uint64(seed) + np.uint64(1)) + np.uint64(weather)) + np.uint64(draw))


@compiled
def draw_margins(year: Year, sample: np.uint64, zones: Records, net: Array) -> None:
    for z in range(net.shape[0]):
        for t in range(net.shape[1]):
            net[z, t] = 0.0
    for u in range(len(year.units)):
        fail(year.units[u], sample, year.start, year.profiles, net)
    for z in range(net.shape[0]):
        _accumulate(zones[z].firm, year.margin[z], net[z])
