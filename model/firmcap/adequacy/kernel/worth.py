"""The derivatives of unserved energy.

The dispatch is piecewise linear, so a backward pass over its tape gives the exact worth of a MWh in each step and zone,
in unserved energy avoided. Summed over time this is -EEU'(R), Eqs. 9 and 10 of Zachary, Wilson and Dent (2019).
"""

from firmcap.adequacy.kernel.layout import EPS, SHED, SURPLUS, Probes, Records, State, Year, compiled
from firmcap.adequacy.kernel.stores import close_step, gain_of, open_step, output_for
from firmcap.network.system import Array


@compiled
def record_step(state: State, row: int, t: int) -> None:
    """Tape how a MWh more in each store, at the end of the last taped step, acts in this one."""
    zones, stores = state.zones, state.stores
    for z in range(len(zones) - 1):
        zone, tape = zones[z], state.zone_tape[row, z]
        tape.step, tape.area, tape.stage, tape.short = t, zone.area, zone.stage, zone.last_loss == t
        tape.lifetime, tape.share, tape.deficit, tape.imports = zone.lifetime, zone.share, zone.deficit, zone.imports
        zone.excess = 0.0
    for s in range(len(stores)):
        if stores[s].free:
            zone = zones[stores[s].zone]
            zones[zone.area].excess += stores[s].power / gain_of(stores[s], zone.stage)
    for s in range(len(stores)):
        store, tape = stores[s], state.store_tape[row, s]
        tape.share = store.power / zones[zones[store.zone].area].excess if store.free else 0.0
        # A store that runs below its power limit ends at a level set by others, so extra energy goes to the zone.
        total = store.output + store.overflow
        passes_on = store.free or (total != 0 and -store.charge + EPS < total < store.power - EPS)
        tape.on_price = store.carry / (store.efficiency if total < 0 else 1.0) if passes_on else 0.0
        tape.on_worth = 0.0 if passes_on or store.overflow >= store.power else store.carry


@compiled
def _depth_weight(zones: Records, tape: Records, weights: Array) -> float:
    """What a further MWh unserved counts for, at the joint shortfall of the weighted zones."""
    if zones[0].depth == 0:
        return 1.0
    shortfall = 0.0
    for z in range(len(tape)):
        shortfall += tape[z].short * weights[z] * (tape[z].share * tape[z].deficit - zones[z].reserve)
    return 1 + shortfall / zones[0].depth


@compiled
def price_tape(year: Year, state: State, rows: int, weights: Array) -> None:
    """The backward pass: the weighted unserved energy that a MWh more would avoid, in each taped step and zone."""
    stores, areas, count = state.stores, state.zones, len(state.zones) - 1
    for s in range(len(stores)):
        stores[s].worth = 0.0
    for row in range(rows - 1, -1, -1):
        tape = state.zone_tape[row]
        times = _depth_weight(state.zones, tape, weights) * year.emphasis[tape[0].step]
        for z in range(count):
            areas[z].excess = areas[z].deficit = 0.0
        for z in range(count):
            if tape[z].stage == SHED:
                areas[tape[z].area].excess += tape[z].short * weights[z] * times * tape[z].deficit
                areas[tape[z].area].deficit += tape[z].deficit
        for s in range(len(stores)):
            areas[tape[stores[s].zone].area].excess += state.store_tape[row, s].share * stores[s].worth
        for z in range(count):
            area = areas[tape[z].area]
            tape[z].worth = area.excess / area.deficit if area.deficit > 0 else area.excess
            if tape[z].deficit > 0:
                tape[z].worth += tape[z].share * (tape[z].short * weights[z] * times - tape[z].worth)
        for s in range(len(stores)):
            taped = state.store_tape[row, s]
            stores[s].worth = taped.on_price * tape[stores[s].zone].worth + taped.on_worth * stores[s].worth


@compiled
def _is_worthless(tape: Records) -> bool:
    worth = 0.0
    for z in range(len(tape)):
        worth += abs(tape[z].worth)
    return worth == 0


@compiled
def value_probes(year: Year, tape: Records, rows: int, probes: Probes, worth: Array) -> None:
    """Add what each probe earns at the taped worths. A store follows the policy but is too small to move the others."""
    stores, previous, first_store = probes.stores, -1, len(probes.generators)
    for s in range(len(stores)):
        stores[s].level = stores[s].start
    while rows and _is_worthless(tape[rows - 1]):
        rows -= 1
    for row in range(rows):
        t = tape[row, 0].step
        h = year.start[t + 1] - year.start[t]
        for g in range(0 if _is_worthless(tape[row]) else first_store):
            unit = probes.generators[g]
            mw = unit.mw * year.profiles[unit.profile, t] if unit.profile >= 0 else unit.mw
            worth[g] += tape[row, unit.zone].worth * mw * h
        open_step(year, stores, probes.bounds, previous, t)
        for s in range(len(stores)):
            store, zone = stores[s], tape[row, stores[s].zone]
            store.output = probes.bounds[s, max(zone.stage - 1, 0)]
            if SURPLUS < zone.stage < SHED:
                wanted = output_for(store, zone.stage, zone.lifetime, h)
                store.output = min(max(wanted, store.output), probes.bounds[s, zone.stage])
            worth[first_store + s] += zone.worth * (store.output + store.overflow) * h
        close_step(stores, h)
        previous = t
