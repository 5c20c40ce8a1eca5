"""The most that a price-taking store can earn on a price series.

    max  sum_t hours[t] * ((price[t] - marginal_cost) * discharge[t] - price[t] * charge[t])
    level[t] = (1 - standing_loss) ** hours[t] * level[t - 1]
               + hours[t] * (efficiency_store * charge[t] - discharge[t] / efficiency_dispatch + inflow[t] - spill[t])

The best profit up to a step is a concave, piecewise linear function of the level. It is kept as a merit order of lots
of stored energy, each with the profit given up to hold it. A step adds up to three lots (charge, do not discharge, do
not spill). The cheapest lots must then be taken until the level is not negative, and the dearest do not fit.
"""

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from firmcap.errors import InputError, SolveError
from firmcap.network.system import Array

_RELATIVE_GAP = 1e-11
_MAX_PASSES = 200
_ENDS = 100  # steps
_LEAKED = 1e30
"""Standing losses shrink a lot and raise its cost per MWh. Beyond this cost it is sold, before it overflows."""


def arbitrage_margin(
    prices: ArrayLike,
    energy_mwh: float,
    *,
    discharge_mw: float = 1.0,
    charge_mw: float | None = None,
    efficiency_store: float = 1.0,
    efficiency_dispatch: float = 1.0,
    marginal_cost: float = 0.0,
    standing_loss: float = 0.0,
    inflow: ArrayLike | None = None,
    hours: ArrayLike | None = None,
    initial_mwh: float | None = None,
) -> float:
    """The exact optimum in EUR, with perfect foresight and in the conventions of PyPSA's StorageUnit.

    `energy_mwh` is measured before the losses of discharging, `inflow` (MW) may be spilled for free, and `charge_mw`
    defaults to `discharge_mw`. With no `initial_mwh` the store ends at the level at which it starts, whichever is best;
    with one it starts there and may end anywhere. As in PyPSA, a lossy store may charge and discharge within one step,
    which pays only at negative prices.
    """
    price = np.array(prices, dtype=float)
    if price.ndim != 1 or not np.isfinite(price).all():
        raise InputError("arbitrage: prices: must be one series of finite numbers")
    step_h, inflow_mw = _series("hours", hours, 1.0, len(price)), _series("inflow", inflow, 0.0, len(price))
    charge_mw = discharge_mw if charge_mw is None else charge_mw
    _check("at least 0", 0.0, np.inf, energy_mwh=energy_mwh, discharge_mw=discharge_mw, charge_mw=charge_mw)
    _check("between 0 and 1", 0.0, 1.0, efficiency_store=efficiency_store, standing_loss=standing_loss)
    _check("above 0 and at most 1", 1e-12, 1.0, efficiency_dispatch=efficiency_dispatch)
    _check("finite", -np.inf, np.inf, marginal_cost=marginal_cost)
    _check("between 0 and energy_mwh", 0.0, energy_mwh, initial_mwh=initial_mwh or 0.0)
    if not len(price):
        return 0.0

    # A store that keeps nothing of what it draws cannot charge, but still earns from drawing at negative prices.
    wasted = 0.0 if efficiency_store else charge_mw * float(step_h @ np.maximum(-price, 0.0))
    lot_cost, lot_mwh = np.zeros((2, 3, len(price)))
    lot_cost[0], lot_cost[1] = price / (efficiency_store or 1.0), (price - marginal_cost) * efficiency_dispatch
    lot_mwh[0], lot_mwh[1], lot_mwh[2] = charge_mw * efficiency_store, discharge_mw / efficiency_dispatch, inflow_mw
    lot_mwh *= step_h
    kept = np.maximum((1 - standing_loss) ** step_h, 1e-100) if standing_loss else np.ones_like(price)
    if initial_mwh is None:
        return wasted + _cyclic(lot_cost, lot_mwh, kept, float(energy_mwh))[0]
    kept[0] = 1.0  # PyPSA takes no standing loss from the initial level
    return wasted + float(_sweep(lot_cost, lot_mwh, kept, float(energy_mwh), float(initial_mwh), 0.0, 0.0)[0])


def _series(name: str, values: ArrayLike | None, default: float, steps: int) -> Array:
    series = np.asarray(default if values is None else values, dtype=float)
    if series.shape not in ((), (steps,)) or not (np.isfinite(series) & (series >= 0)).all():
        raise InputError(f"arbitrage: {name}: must be a finite number of at least 0 for each of the {steps} prices")
    return series if series.ndim else np.full(steps, series)


def _check(wanted: str, low: float, high: float, **values: float) -> None:
    for name, value in values.items():
        if not (low <= value <= high and np.isfinite(value)):
            raise InputError(f"arbitrage: {name}: must be {wanted}, not {value}")


def _cyclic(lot_cost: Array, lot_mwh: Array, kept: Array, energy_mwh: float) -> tuple[float, float]:
    """Let the store buy its first level and sell its last at one price. Gives the profit and the price at which they
    are equal.

    Profit is convex and piecewise linear in that price, with the gain in level as its slope, and its minimum is the
    cyclic optimum. Two tangents of opposite slope cross at the profit of a cyclic schedule, which bounds it from below.
    """
    span = float(np.max(np.abs(lot_cost), where=lot_mwh > 0, initial=0.0)) + 1.0
    tangents: dict[bool, tuple[float, float]] = {}
    value, least, step = float(lot_cost[1, 0]), np.inf, 2 * span
    if len(kept) > 8 * _ENDS and 4 * energy_mwh < lot_mwh[1, :_ENDS].sum():
        # A short store forgets the rest of the year, so the steps around its turn mostly give that price.
        ends = np.r_[:_ENDS, -_ENDS:0]
        value = _cyclic(lot_cost[:, ends].copy(), lot_mwh[:, ends].copy(), kept[ends], energy_mwh)[1]
        step = _RELATIVE_GAP * span / 2
    for _ in range(_MAX_PASSES):
        profit, gain = _sweep(lot_cost, lot_mwh, kept, energy_mwh, 0.0, energy_mwh, value)
        least, tangents[gain > 0] = min(least, profit), (profit - gain * value, gain)
        if abs(gain) <= 1e-13 * energy_mwh:
            return max(float(profit), 0.0), value
        if len(tangents) == 1:
            value, step = float(np.clip(value - np.sign(gain) * step, -span, span)), 2 * span
            continue
        (falling, down), (rising, up) = tangents[False], tangents[True]
        value = (falling - rising) / (up - down)
        if least - (rising + up * value) <= _RELATIVE_GAP * (abs(least) + span * energy_mwh):
            return max(float(least), 0.0), value
    raise SolveError(f"arbitrage: the cyclic level did not converge in {_MAX_PASSES} passes")


@njit(cache=True)
def _sweep(
    lot_cost: Array, lot_mwh: Array, kept: Array, energy_mwh: float, level: float, for_sale_mwh: float, value: float
) -> tuple[float, float]:
    """The best profit, and the last level less the energy bought, of a store that starts at `level`.

    It may buy up to `for_sale_mwh` before the first step, and sells what is left after the last, both at `value`.
    """
    steps = len(kept)
    cost, mwh = np.empty(6 * steps + 3), np.empty(6 * steps + 3)
    low, high = 3 * steps + 1, 3 * steps + 2
    cost[low], mwh[low] = value, for_sale_mwh
    opening_cost, opening_mwh, opening_kept = value, for_sale_mwh, 1.0  # that first lot, in MWh as bought
    held, profit, bought = for_sale_mwh, 0.0, 0.0
    for t in range(steps):
        if kept[t] < 1.0:
            for i in range(low, high):
                cost[i] /= kept[t]
                mwh[i] *= kept[t]
            level, held = level * kept[t], held * kept[t]
            opening_cost, opening_kept = opening_cost / kept[t], max(opening_kept * kept[t], 1e-250)
        for lot in range(3):
            if lot_mwh[lot, t] > 0.0:
                low, high = _insert(cost, mwh, low, high, lot_cost[lot, t], lot_mwh[lot, t])
                held += lot_mwh[lot, t]
        profit += lot_cost[1, t] * lot_mwh[1, t]
        level -= lot_mwh[1, t]
        while low < high and (level < 0.0 or cost[low] < -_LEAKED):
            taken = mwh[low] if cost[low] < -_LEAKED else min(mwh[low], -level)
            if cost[low] == opening_cost:
                part = min(taken / opening_kept, opening_mwh)
                bought, opening_mwh = bought + part, opening_mwh - part
            profit, level, held, mwh[low] = profit - taken * cost[low], level + taken, held - taken, mwh[low] - taken
            low += mwh[low] <= 0.0
        excess = level + held - energy_mwh
        while low < high and (excess > 0.0 or cost[high - 1] > _LEAKED):
            dropped = mwh[high - 1] if cost[high - 1] > _LEAKED else min(mwh[high - 1], excess)
            if cost[high - 1] == opening_cost:
                opening_mwh -= min(dropped / opening_kept, opening_mwh)
            excess, held, mwh[high - 1] = excess - dropped, held - dropped, mwh[high - 1] - dropped
            high -= mwh[high - 1] <= 0.0
    for i in range(low, high):
        if cost[i] < value:
            profit, level = profit - cost[i] * mwh[i], level + mwh[i]
    if opening_cost < value:
        bought += opening_mwh
    return profit + value * level, level - bought


@njit(cache=True, inline="always")
def _insert(cost: Array, mwh: Array, low: int, high: int, new_cost: float, new_mwh: float) -> tuple[int, int]:
    """Put a lot into the sorted range [low, high), moving the shorter side, and return the new range."""
    at, end = low, high
    while at < end:
        middle = (at + end) >> 1
        if cost[middle] < new_cost:
            at = middle + 1
        else:
            end = middle
    if at < high and cost[at] == new_cost:
        mwh[at] += new_mwh
        return low, high
    if at - low < high - at:
        low, at = low - 1, at - 1
        for i in range(low, at):
            cost[i], mwh[i] = cost[i + 1], mwh[i + 1]
    else:
        for i in range(high, at, -1):
            cost[i], mwh[i] = cost[i - 1], mwh[i - 1]
        high += 1
    cost[at], mwh[at] = new_cost, new_mwh
    return low, high
