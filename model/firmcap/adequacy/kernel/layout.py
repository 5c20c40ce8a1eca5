"""The plain arrays that the kernel works on."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from firmcap.network.system import Array

Records = NDArray[Any]
Counts = NDArray[np.int64]

SURPLUS, WATER, CHARGING, DISCHARGE, SHED = range(5)
LOLE, EEU, LOLF, WEIGHTED_EEU = range(4)
"""The last has a column only where the zones have a `depth`."""
LOSS_MW = 1e-6
"""A smaller shortfall is rounding, not loss of load."""
EPS = 1e-8

# Nothing here allocates. Without reference counts, threads do not contend for the arrays that they share.
# Inlining spares each call a copy of every array's description.
compiled = njit(nogil=True, error_model="numpy", _nrt=False, forceinline=True)


def _record(integers: str, floats: str) -> np.dtype[Any]:
    return np.dtype([(name, "i8") for name in integers.split()] + [(name, "f8") for name in floats.split()], align=True)


UNIT = _record("zone profile key", "mw up_h down_h")
STORE = _record(
    "zone profile free daily",
    "power charge energy efficiency drawn loss start level overflow wanted output carry worth",
)
"""Energy is counted as deliverable; all losses fall on charging, which takes `drawn` MWh for each.

`profile` is the row of its inflow, or -1.
"""
ZONE = _record(
    "area stage tight seen via last_loss", "firm reserve depth upkeep imports excess deficit lifetime share lost_h"
)
"""`depth` is the shortfall in MW at which a further MWh unserved counts double, or 0 if all count alike."""
LINK = _record("zone0 zone1", "flow forward backward")
ZONE_TAPE = _record("step area stage short full", "lifetime share deficit imports worth")
STORE_TAPE = _record("", "share on_price on_worth")


class Year(NamedTuple):
    """One weather year. Threads share it and only read it."""

    start: Array
    """Hours at the start of each step, and at the end of the last."""
    day: Counts
    margin: Array
    """Generation with no outage less load, MW by zone and step."""
    profiles: Array
    units: Records
    limits: Array
    """MW by step (or one row for all), link and direction."""
    first_arc: Counts
    arcs: Counts
    """Rows first_arc[z] to first_arc[z + 1] hold (link, neighbour, +1 if z is the link's zone1 else -1)."""
    overnight: bool
    keeps_h: float
    emphasis: Array
    """By step, how many times its losses count."""


class State(NamedTuple):
    """What one thread writes to."""

    net: Array
    zones: Records
    """One more than there are zones: the last counts the events of the whole system."""
    stores: Records
    bounds: Array
    """Each store's output at the end of the first four stages."""
    reach: Array
    """Their sums by zone, with what overflows."""
    first_store: Counts
    by_zone: Counts
    """Entries first_store[z] to first_store[z + 1] are the stores of zone z."""
    links: Records
    queue: Counts
    durations: Counts
    zone_tape: Records
    store_tape: Records
    """Tapes have no rows unless derivatives are wanted."""


class Probes(NamedTuple):
    """Vanishingly small resources whose worth is wanted."""

    weights: Array
    """By metric and zone: each metric is a weighted sum of the zones' unserved energy."""
    generators: Records
    stores: Records
    bounds: Array


def grid_of(ends: Sequence[tuple[int, int]], zones: int) -> tuple[Records, Counts, Counts]:
    """The links between these pairs of zones, and their `Year.first_arc` and `Year.arcs`."""
    links = np.array([(zone0, zone1, 0.0, 0.0, 0.0) for zone0, zone1 in ends], LINK)
    arcs = [arc for k, (zone0, zone1) in enumerate(ends) for arc in ((zone1, k, zone0, 1), (zone0, k, zone1, -1))]
    table = np.array(sorted(arcs), np.int64).reshape(-1, 4)
    return links, np.searchsorted(table[:, 0], np.arange(zones + 1)).astype(np.int64), table[:, 1:].copy()


def state_of(count: int, steps: int, stores: Records, links: Records, longest_h: int, taped: bool) -> State:
    """For `count` zones, with no firm capacity added and no reserve."""
    zones, stores, by_zone = np.zeros(count + 1, ZONE), stores.copy(), np.argsort(stores["zone"], kind="stable")
    stores["drawn"] = 1 / stores["efficiency"]
    # The power that keeps full stores full. One that cannot be kept full is dispatched in every step.
    upkeep = -np.log1p(-stores["loss"]) * stores["energy"] / stores["efficiency"] * (stores["charge"] > 0)
    np.add.at(zones["upkeep"], stores["zone"], np.where(upkeep <= stores["charge"], upkeep, 1e15))
    return State(
        net=np.zeros((count, steps + 1)),
        zones=zones,
        stores=stores,
        bounds=np.zeros((len(stores), 4)),
        reach=np.zeros((count, 4)),
        first_store=np.searchsorted(stores["zone"][by_zone], np.arange(count + 1)),
        by_zone=by_zone,
        links=links.copy(),
        queue=np.zeros(max(count, len(stores)), np.int64),
        durations=np.zeros((count + 1, longest_h + 1), np.int64),
        zone_tape=np.zeros((steps * taped, count), ZONE_TAPE),
        store_tape=np.zeros((steps * taped, len(stores)), STORE_TAPE),
    )
