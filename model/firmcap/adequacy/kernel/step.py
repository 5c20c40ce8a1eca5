"""The dispatch of one time step. It is met from five stages, each used up before the next, as far as borders allow:

    SURPLUS    generation alone, with every store charging as fast as it can
    WATER      reservoir water beyond `keeps_h`, longest residual lifetime first
    CHARGING   stores charge less, so that those with the shortest residual lifetime charge first
    DISCHARGE  stores discharge, longest residual lifetime first
    SHED       zones shed load, in proportion to what they lack on their own

Zones start as one area. Where its flows do not fit, it splits along the congested borders and each part is met again.
"""

from firmcap.adequacy.kernel.layout import CHARGING, DISCHARGE, EPS, SHED, SURPLUS, WATER, State, Year, compiled
from firmcap.adequacy.kernel.routing import route
from firmcap.adequacy.kernel.stores import equalise


@compiled
def _meet(area: int, state: State, t: int, h: float) -> None:
    """Meet an area's load as if it had no borders inside, and leave each zone's excess for `route`."""
    zones, stores, bounds, reach = state.zones, state.stores, state.bounds, state.reach
    balance = deficit = surplus = water = charging = discharge = 0.0
    for z in range(len(zones) - 1):
        if zones[z].area == area:
            zones[z].excess = state.net[z, t] + zones[z].imports
            balance, deficit = balance + zones[z].excess, deficit + zones[z].deficit
            surplus, water = surplus + reach[z, SURPLUS], water + reach[z, WATER]
            charging, discharge = charging + reach[z, CHARGING], discharge + reach[z, DISCHARGE]
    stage, below = SURPLUS, 0.0
    for mw in (surplus, water, charging, discharge):
        if balance + mw >= -EPS:
            break
        stage, below = stage + 1, balance + mw
    count, mw, spent = 0, -below, max(stage - 1, 0)
    for z in range(len(zones) - 1):
        if zones[z].area == area:
            zones[z].excess += reach[z, spent]
            for i in range(state.first_store[z], state.first_store[z + 1]):
                s = state.by_zone[i]
                stores[s].output, stores[s].free = bounds[s, spent], 0
                if SURPLUS < stage < SHED and bounds[s, stage] > bounds[s, spent]:
                    state.queue[count] = s
                    count, mw = count + 1, mw + bounds[s, spent]
    lifetime = equalise(stores, bounds, state.queue, count, stage, mw, h)
    for i in range(count):
        s = state.queue[i]
        zones[stores[s].zone].excess += stores[s].output - bounds[s, spent]
    share = min(-below / deficit, 1.0) if stage == SHED and deficit > 0 else 0.0
    for z in range(len(zones) - 1):
        if zones[z].area == area:
            zones[z].stage, zones[z].lifetime, zones[z].share = stage, lifetime, share
            zones[z].excess += share * zones[z].deficit


@compiled
def dispatch(year: Year, state: State, t: int) -> None:
    zones, bounds, reach, count = state.zones, state.bounds, state.reach, len(state.zones) - 1
    for z in range(count):
        surplus = water = charging = discharge = 0.0
        for i in range(state.first_store[z], state.first_store[z + 1]):
            s = state.by_zone[i]
            more = state.stores[s].overflow
            surplus, water = surplus + (more + bounds[s, SURPLUS]), water + (more + bounds[s, WATER])
            charging, discharge = charging + (more + bounds[s, CHARGING]), discharge + (more + bounds[s, DISCHARGE])
        reach[z, SURPLUS], reach[z, WATER], reach[z, CHARGING], reach[z, DISCHARGE] = (
            surplus,
            water,
            charging,
            discharge,
        )
        zones[z].area, zones[z].deficit = 0, max(-state.net[z, t] - discharge, 0.0)
    area, areas = 0, 1
    while area < areas:
        _meet(area, state, t, year.start[t + 1] - year.start[t])
        tight = route(area, year.first_arc, year.arcs, zones, state.links, state.queue)
        members, stage = 0, SURPLUS
        for z in range(count):
            if zones[z].area == area:
                members, stage = members + 1, zones[z].stage
        split = 0 < tight < members
        if split:
            for z in range(count):
                if zones[z].tight:
                    zones[z].area = areas
            areas += 1
        if not split or stage == SURPLUS:
            area += 1
