"""The best spot schedule of a store that never charges and discharges in the same step.

At a negative price a lossy store would gain from doing both, so forbidding it makes the problem a mixed-integer one,
which `market.arbitrage` does not solve. The profit still to come is then a continuous, piecewise linear function of the
level that need not be concave. It is carried back through time exactly, as its corners.
"""

import numpy as np

from firmcap.network.system import Array
from firmcap.valuation.compiled import ZERO, inner, kernel
from firmcap.valuation.plant import Plant

_KEPT_CORNERS = 4_000_000
"""Beyond this many corners in memory, the earlier functions are dropped and worked out again when they are needed."""


def spot_schedule(plant: Plant, prices: Array, step_h: float) -> Array:
    """Net output in MW by step, with perfect foresight. A store is empty at the start and at the end."""
    if plant.energy_mwh is None:
        return np.where(prices > plant.variable_cost, plant.power_mw, 0.0)
    # In shares of the store, and so that each step's profit is -buy * gain or -sell * gain in level.
    energy = min(plant.energy_mwh, plant.power_mw * step_h * len(prices))
    fall = plant.power_mw * step_h / energy
    limits = (min(fall, 1.0), min(fall * plant.efficiency, 1.0))
    buy, sell = (prices + plant.levy) / plant.efficiency, prices - plant.variable_cost
    span = max(int(_KEPT_CORNERS * min(limits[1], 0.25) / 4), 64)
    starts = range(0, len(prices), span)
    ends = [np.zeros((1, 2))]
    for start in reversed(starts[1:]):
        corners, first = _carry_back(ends[-1], buy[start : start + span], sell[start : start + span], *limits)
        ends.append(corners[first[0] : first[0] + first[-1]].copy())
    gains, level = np.empty(len(prices)), 0.0
    for start, end in zip(starts, reversed(ends), strict=True):
        part = slice(start, start + span)
        corners, first = _carry_back(end, buy[part], sell[part], *limits)
        level = _follow(corners, first, buy[part], sell[part], *limits, level, gains[part])
    return -gains * energy / step_h / np.where(gains > 0, plant.efficiency, 1.0)


@kernel
def _carry_back(end: Array, buy: Array, sell: Array, fall: float, rise: float) -> tuple[Array, np.ndarray]:
    """The corners (level, profit) before each step t, from row first[t] to first[t - 1]; first[-1] counts step 0's."""
    steps, used = len(buy), len(end)
    corners, first = np.empty((16 * steps + 32 * used, 2)), np.zeros(steps + 2, np.int64)
    for i in range(used):
        corners[i, 0], corners[i, 1] = end[i, 0], end[i, 1]
    for t in range(steps - 1, -1, -1):
        if used + 16 * (used - first[t + 1]) + 16 > len(corners):
            larger = np.empty((2 * len(corners) + 16 * (used - first[t + 1]), 2))
            for i in range(used):
                larger[i, 0], larger[i, 1] = corners[i, 0], corners[i, 1]
            corners = larger
        first[t] = used
        used += _step_back(corners[first[t + 1] : used], buy[t], sell[t], fall, rise, corners[used:])
    first[steps + 1] = used - first[0]
    return corners, first


@kernel
def _step_back(after: Array, buy: float, sell: float, fall: float, rise: float, before: Array) -> int:
    """Write the corners of max over gain in [-fall, rise] of profit(gain) + after(level + gain), and count them.

    Between two levels from which a corner is just in reach, it is the highest of five lines: charge fully, rest,
    discharge fully, charge up to the best corner in reach, or discharge down to one.
    """
    n, last = len(after), min(after[-1, 0] + fall, 1.0)
    shifts, profits = (rise, 0.0, -fall), (-buy * rise, 0.0, sell * fall)
    passed, value, slope = np.zeros(3, np.int64), np.empty(5), np.empty(5)
    tolerance = 1e-13 * (abs(buy) + abs(sell) + abs(after[-1, 1]) + 1.0)
    left, count = 0.0, ZERO
    while left < last:
        right = last
        for k in range(3):
            while passed[k] < n and after[passed[k], 0] - shifts[k] <= left + 1e-13:
                passed[k] += 1
            i = passed[k]
            value[k], slope[k] = -np.inf, 0.0
            if i < n:
                right = min(right, after[i, 0] - shifts[k])
                if i > 0:
                    slope[k] = (after[i, 1] - after[i - 1, 1]) / (after[i, 0] - after[i - 1, 0])
                    value[k] = profits[k] + after[i - 1, 1] + slope[k] * (left + shifts[k] - after[i - 1, 0])
        for k in range(2):
            value[3 + k], slope[3 + k] = -np.inf, sell if k else buy
            for i in range(passed[k + 1], passed[k]):
                value[3 + k] = max(value[3 + k], after[i, 1] - slope[3 + k] * (after[i, 0] - left))
        right = last if right > last - 1e-12 else right
        count = _envelope(value, slope, left, right, right == last, before, count, tolerance)
        left = right
    for i in range(count - 1, -1, -1):
        before[i, 1] -= before[0, 1]
    return int(count)


@inner
def _envelope(
    value: Array, slope: Array, left: float, right: float, close: bool, corners: Array, count: int, tolerance: float
) -> int:
    """Append the corners of the highest of the lines from `left` up to `right`, and that end too if `close`."""
    top, at = 0, 0.0
    for k in range(1, 5):
        if value[k] > value[top]:
            top = k
    while True:
        count = _append(corners, count, left + at, value[top] + slope[top] * at, tolerance)
        successor, crossing = -1, right - left
        for k in range(5):
            if slope[k] > slope[top] and value[top] - value[k] < crossing * (slope[k] - slope[top]):
                successor, crossing = k, (value[top] - value[k]) / (slope[k] - slope[top])
        if successor < 0:
            break
        top, at = successor, max(crossing, at)
    if close:
        count = _append(corners, count, right, value[top] + slope[top] * (right - left), tolerance)
    return count


@inner
def _append(corners: Array, count: int, level: float, profit: float, tolerance: float) -> int:
    """Add a corner, in place of the last one if that lies on the way to it."""
    if count and level - corners[count - 1, 0] < 1e-13:
        return count
    if count > 1:
        share = (corners[count - 1, 0] - corners[count - 2, 0]) / (level - corners[count - 2, 0])
        if abs(corners[count - 2, 1] + share * (profit - corners[count - 2, 1]) - corners[count - 1, 1]) <= tolerance:
            count -= 1
    corners[count, 0], corners[count, 1] = level, profit
    return count + 1


@kernel
def _follow(
    corners: Array, first: np.ndarray, buy: Array, sell: Array, fall: float, rise: float, level: float, gains: Array
) -> float:
    """Write each step's best gain in level, and return the last level."""
    for t in range(len(buy)):
        target = best_target(corners[first[t + 1] : first[t]], level, level - fall, level + rise, buy[t], sell[t])
        gains[t], level = target - level, target
    return level


@inner
def best_target(after: Array, level: float, lowest: float, highest: float, buy: float, sell: float) -> float:
    """The level in [lowest, highest] to move to, given the corners (level, profit) of what follows.

    Of equally good levels it is the nearest, so a store does not cycle for nothing.
    """
    lowest, highest = max(lowest, after[0, 0]), min(highest, after[-1, 0])
    chosen, best = highest, -np.inf
    tie = 1e-13 * (abs(buy) + abs(sell) + abs(after[-1, 1] - after[0, 1]) + 1.0)
    for i in range(1, len(after)):
        start, stop = max(after[i - 1, 0], lowest), min(after[i, 0], highest)
        if start <= stop and after[i, 0] > after[i - 1, 0]:
            slope = (after[i, 1] - after[i - 1, 1]) / (after[i, 0] - after[i - 1, 0])
            for target in (start, stop, min(max(level, start), stop)):
                profit = after[i - 1, 1] - after[0, 1] + slope * (target - after[i - 1, 0])
                profit -= (buy if target > level else sell) * (target - level)
                if profit > best + tie or (profit > best - tie and abs(target - level) < abs(chosen - level)):
                    chosen, best = target, profit
    return chosen
