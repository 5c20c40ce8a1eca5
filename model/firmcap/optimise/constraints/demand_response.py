"""Demand response: a band is a generator at its activation price, with a limit on its energy in each day.

    used[t] = (used[t - 1] if both steps start on the same day) + hours * generation[t]
    0 <= used <= hours_per_day * capacity

A running sum ties each step only to its neighbour, as the structured method needs.
"""

import linopy
import numpy as np
from numpy.typing import NDArray

from firmcap.network.system import Array, System
from firmcap.optimise.constraints.capacity import add_limited
from firmcap.optimise.period import Period, labels


def idle_bands(system: System, shedding_cost: "float | Array") -> NDArray[np.bool_]:
    """Which generators are bands that cost more than shedding in every step."""
    bands = system.generators["demand_response"].to_numpy(bool).copy()
    bands[bands] = (system.marginal_cost[:, bands] > np.reshape(shedding_cost, (-1, 1))).all(axis=0)
    return bands


def add_daily_limits(model: linopy.Model, period: Period, shedding_cost: "float | Array") -> None:
    system = period.system
    table = system.generators[system.daily_limited & ~idle_bands(system, shedding_cost)]
    if table.empty:
        return
    names, steps = labels(table.index, "asset"), np.arange(len(system.hours))
    allowed = period.series(table["hours_per_day"].to_numpy(float), names, "asset")
    used = add_limited(model, period, "responded", table, allowed)
    before = used.isel({period.step: np.roll(steps, 1)}).assign_coords({period.step: steps})
    same_day = period.by_step(1.0 * (np.diff(system.days, prepend=-1) == 0))
    energy = model.variables[period.name("generation")].sel(asset=names) * period.by_step(system.hours)
    model.add_constraints(used - before * same_day - energy == 0, name=period.name("daily_limit"))
