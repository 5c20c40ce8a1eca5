"""The capacities at which no firm wants to invest or exit.

Price-taking firms act as if they maximised expected welfare, plus a term for the mechanism:

    capacity pot           + pot * log(total capacity)      its slope is the capacity price, pot / total
    reliability options    total capacity >= target         its dual is the capacity price less the expected rebate

Every MW under an option pays the same rebate, so rebates move the capacity price and nothing else. The problem is
concave, and its gradient is each plant's profit per MW, which `SpotMarket` gives exactly. Newton's method on the few
capacities then needs no variable for any state, and treats one of probability 1e-10 as exactly as any other.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from firmcap.equilibrium.case import Case, Plants
from firmcap.equilibrium.spot import SpotMarket
from firmcap.market.pot import pot_price
from firmcap.network.system import Array

Payment = Callable[[float], tuple[float, float]]
"""From total capacity to what each MW is paid a year, and how fast that falls with capacity."""

_TOLERANCE = 1e-10
_MAX_STEPS = 500
_MAX_ROUNDS = 60


def equilibrium_capacity(
    case: Case, plants: Plants, spot: SpotMarket, start: Array | None = None
) -> tuple[Array, float]:
    """MW by plant, and the payment per MW and year after rebates. The caller checks the answer."""
    capacity = np.where(plants.existing, plants.limit_mw, 0.0) if start is None else start
    if case.mechanism == "reliability_options":
        return _meet_target(plants, spot, capacity, case.target_mw or 0.0)
    pot = (case.pot or 0.0) * case.annuity_factor if case.mechanism == "capacity_pot" else 0.0

    def payment(total: float) -> tuple[float, float]:
        total = max(total, 1e-100)
        return pot_price(pot, total), pot / total**2

    if pot and not capacity.any():
        capacity = np.where(plants.existing, 0.0, pot / plants.fixed_cost.sum())
    capacity = _climb(plants, spot, capacity, payment)
    return capacity, payment(capacity.sum())[0]


def _meet_target(plants: Plants, spot: SpotMarket, capacity: Array, target_mw: float) -> tuple[Array, float]:
    """The method of multipliers. It comes from below, so it finds the lowest price that meets the target."""
    size = max(target_mw, spot.intercept.max())
    premium, steepness, shortfall = 0.0, 100 * plants.fixed_cost[~plants.existing].min() / size, np.inf

    def payment(total: float) -> tuple[float, float]:
        price = premium + steepness * (target_mw - total)
        return (price, steepness) if price > 0 else (0.0, 0.0)

    for _ in range(_MAX_ROUNDS):
        capacity = _climb(plants, spot, capacity, payment)
        premium, before, shortfall = payment(capacity.sum())[0], shortfall, abs(target_mw - capacity.sum())
        if premium == 0 or shortfall <= 0.01 * _TOLERANCE * size:
            break
        if shortfall > 0.1 * before:
            steepness *= 10
    return capacity, premium


def _climb(plants: Plants, spot: SpotMarket, capacity: Array, payment: Payment) -> Array:
    """Damped Newton steps within the bounds, each with an exact line search."""
    size = max(spot.intercept.max(), plants.limit_mw[plants.existing].max(initial=0.0))

    def profit(mw: Array) -> Array:
        return spot.margins(spot.prices(mw)) + payment(mw.sum())[0] - plants.fixed_cost

    gain = profit(capacity)
    for _ in range(_MAX_STEPS):
        pressure = np.where(gain > 0, gain * (capacity < plants.limit_mw), -gain * (capacity > 0))
        if (pressure <= _TOLERANCE * np.maximum(plants.fixed_cost, 1.0)).all():
            break
        curvature = spot.curvature(capacity) + payment(capacity.sum())[1]
        # Welfare is flat in some directions; the damping bounds a step there, and vanishes at the solution.
        damping = max(0.01 * pressure.max() / max(size, capacity.sum()), 1e-14 * curvature.max())
        goal = _box_newton(curvature + damping * np.eye(len(gain)), gain, capacity, plants.limit_mw)
        moved, gain = _line_search(profit, capacity, goal, gain)
        if np.abs(moved - capacity).max() <= 1e-15 * size:
            return moved
        capacity = moved
    return capacity


def _box_newton(curvature: Array, gain: Array, start: Array, limit: Array) -> Array:
    """Maximise the quadratic model over 0 <= x <= limit, by an active set."""
    x = start.copy()
    held = ((x <= 0) & (gain <= 0)) | ((x >= limit) & (gain >= 0))
    for _ in range(4 * len(x) + 10):
        free = np.flatnonzero(~held)
        step = np.linalg.solve(curvature[np.ix_(free, free)], (gain - curvature @ (x - start))[free])
        bound = np.where(step > 0, limit[free], 0.0)
        room = np.divide(bound - x[free], step, out=np.full(len(free), np.inf), where=step != 0)
        if len(free) and room.min() < 1:
            first = room.argmin()
            x[free] += room[first] * step
            x[free[first]], held[free[first]] = bound[first], True
            continue
        x[free] += step
        pull = (gain - curvature @ (x - start)) * np.where(x <= 0, 1.0, -1.0) * held
        if pull.max() <= 0:
            break
        held[pull.argmax()] = False
    return np.clip(x, 0.0, limit)


def _line_search(profit: Callable[[Array], Array], start: Array, goal: Array, gain: Array) -> tuple[Array, Array]:
    """The best point between `start` and `goal`, and the profits there."""
    step, at_goal = goal - start, profit(goal)
    if gain @ step <= 0:
        return start, gain
    if at_goal @ step >= -1e-9 * (gain @ step):
        return goal, at_goal
    share = brentq(lambda a: profit(start + a * step) @ step, 0.0, 1.0, xtol=1e-18, rtol=1e-12, disp=False)
    best = start + share * step
    return best, profit(best)
