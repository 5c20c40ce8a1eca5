"""What stores can do in a time step, and how they share a task by residual lifetime."""

import math
from typing import Any

from firmcap.adequacy.kernel.layout import (
    CHARGING,
    DISCHARGE,
    EPS,
    SURPLUS,
    WATER,
    Counts,
    Records,
    Year,
    compiled,
)
from firmcap.network.system import Array


@compiled
def _take_inflow(store: Any, profiles: Array, t: int, h: float) -> None:
    if store.loss > 0:
        kept = 1 - store.loss if h == 1 else (1 - store.loss) ** h
        store.level *= kept
        store.carry *= kept
    if store.profile >= 0:
        store.level += profiles[store.profile, t] * h


@compiled
def open_step(year: Year, stores: Records, bounds: Array, previous: int, t: int) -> None:
    """Bring stores through the steps of surplus since `previous`, and find what each can do in step `t`."""
    h = year.start[t + 1] - year.start[t]
    for s in range(len(stores)):
        store = stores[s]
        charge = 0.0 if year.overnight else store.charge
        holds = store.loss == 0 or charge * store.efficiency >= -math.log(1 - store.loss) * store.energy
        for idle in range(previous + 1, previous + 1 if store.daily else t):
            if store.level >= store.energy and holds:
                break
            idle_h = year.start[idle + 1] - year.start[idle]
            _take_inflow(store, year.profiles, idle, idle_h)
            store.level += charge * store.efficiency * idle_h
            if store.level >= store.energy:
                store.level, store.carry = store.energy, 0.0
        if (store.daily or (year.overnight and store.charge > 0)) and year.day[t] != year.day[max(previous, 0)]:
            store.level, store.carry = store.energy, 0.0
        _take_inflow(store, year.profiles, t, h)
        store.overflow = min(max(store.level - store.energy, 0.0) / h, store.power)
        store.level = min(store.level, store.energy)
        most = min(store.power - store.overflow, store.level / h)
        if store.charge > 0:
            least = -min(charge, (store.energy - store.level) / (store.efficiency * h))
            bounds[s, SURPLUS], bounds[s, WATER], bounds[s, CHARGING] = least, least, 0.0
        else:
            # Load does not withdraw so that stores can charge.
            spare = 0.0 if store.daily else min(max(store.level - year.keeps_h * store.power, 0.0) / h, most)
            bounds[s, SURPLUS], bounds[s, WATER], bounds[s, CHARGING] = 0.0, spare, spare
        bounds[s, DISCHARGE] = most


@compiled
def gain_of(store: Any, stage: int) -> float:
    return store.efficiency if stage == CHARGING else 1.0


@compiled
def output_for(store: Any, stage: int, lifetime: float, h: float) -> float:
    """The output that would leave a store with this residual lifetime."""
    return (store.level - lifetime * store.power) / (gain_of(store, stage) * h)


@compiled
def equalise(stores: Records, bounds: Array, queue: Counts, count: int, stage: int, mw: float, h: float) -> float:
    """Share `mw` among the queued stores so that their residual lifetimes end as equal as their bounds allow.

    Each pass fixes the stores on the side that oversteps its bounds more. Returns the common lifetime of the rest.
    """
    lifetime, by_h = 0.0, 1 / h
    while count:
        energy = power = overstep = 0.0
        for i in range(count):
            store = stores[queue[i]]
            drawn = store.drawn if stage == CHARGING else 1.0
            energy, power = energy + store.level * drawn, power + store.power * drawn
        lifetime = (energy - mw * h) / power
        for i in range(count):
            store, least, most = stores[queue[i]], bounds[queue[i], stage - 1], bounds[queue[i], stage]
            store.wanted = (store.level - lifetime * store.power) * (store.drawn if stage == CHARGING else 1.0) * by_h
            store.output = min(max(store.wanted, least), most)
            store.free = (least + EPS < store.wanted) & (store.wanted <= most + EPS)
            overstep += store.wanted - store.output
        if abs(overstep) <= EPS:
            break
        left = 0
        for i in range(count):
            s = queue[i]
            fixed = (stores[s].wanted - stores[s].output) * overstep > 0
            mw -= stores[s].output if fixed else 0.0
            stores[s].free = 0 if fixed else stores[s].free
            queue[i], queue[left] = queue[left], s  # the fixed ones gather behind the others
            left += not fixed
        count = left
    return lifetime


@compiled
def close_step(stores: Records, h: float) -> bool:
    """Move the energy. Returns whether every store that can charge is full."""
    full = True
    for s in range(len(stores)):
        store = stores[s]
        store.level = max(store.level - store.output * h * (store.efficiency if store.output < 0 else 1.0), 0.0)
        store.carry = 1.0
        if store.level >= store.energy * (1 - 1e-14):
            store.level = store.energy
        elif store.charge > 0:
            full = False
    return full
