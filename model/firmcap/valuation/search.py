"""The choice of reserves block by block: dynamic programming on the level of a store.

A mode is a regulating range and the directions in which reserve is offered. Once each block's mode is fixed, the
problem is convex but for negative prices, and the profit still to come is concave in the level. So it is held as the
highest of a few concave pieces. Going back, each mode meets each piece with a coarse menu of reserves, whose hull
stands for all reserves in between. Going forward, the reserves are tuned at the level that was in fact reached.
The search is then repeated in the chosen modes, with ever finer menus around the chosen reserves.

A row of `modes` is (lowest output, highest output, least and most upward reserve, least and most downward reserve).
The first is that of no reserve. A menu has rows of (mode, upward reserve, downward reserve), ordered by mode.
`menus` holds one for each block, or one for all.
"""

import numpy as np
from numpy.typing import NDArray

from firmcap.kernels import recompile_after_edits
from firmcap.network.system import Array
from firmcap.valuation.block import (
    BUY,
    DOWN,
    GAIN_DOWN,
    GAIN_UP,
    PROFIT,
    SELL,
    UP,
    Four,
    carry_back,
    hull,
    operate,
    read,
    thin,
)
from firmcap.valuation.compiled import ZERO, inner, kernel

Whole = NDArray[np.int64]

_PIECES = 8
_PROBES = 48
"""Pieces are compared at about this many levels."""
_NARROW = 0.1
"""Of the store: a piece that spans less is also compared at levels of its own."""
_CORNERS = 96
_TOLERANCE = 1e-3
"""What thinning a piece, or dropping one, may lose at any level, as a share of the mean profit of a block."""
_REFINEMENTS = (0.15, 0.05, 0.015)
"""The step of the menu in each repetition. Like those of the tuning, it is a share of the largest reserve."""
_MOVES = ((1, 0), (0, 1), (1, 1), (1, -1), (-1, 0), (0, -1), (-1, -1), (-1, 1))

_FIRST, _END, _MODE, _NEXT = range(4)
"""A piece: its rows in the table of corners, its mode, and the piece of the next block that it leads to."""


def search(steps: Array, edges: Whole, store: Four, modes: Array, menu: Array, refine: bool) -> tuple[Array, Array]:
    """The output by step, and by block the offer: its regulating range and reserves. The store starts empty."""

    def profit(found: tuple[Array, Array]) -> float:
        output, reserves = found[0], np.repeat(found[1][:, 2:4], np.diff(edges), axis=0)
        prices = np.where(output > 0, steps[:, SELL], steps[:, BUY] * store[1])
        return float(prices @ output + np.vdot(steps[:, [GAIN_UP, GAIN_DOWN]], reserves))

    best = _pass(steps, edges, store, modes, menu[None], (0.1, 0.1 if refine else 0.002))
    for step in _REFINEMENTS if refine and len(modes) > 1 else ():
        finer = _pass(steps, edges, store, modes, _around(best[1], modes, step), (step / 4, step / 4))
        best = max(best, finer, key=profit)
    return best[0], best[1][:, :4]


def _around(offers: Array, modes: Array, step: float) -> Array:
    """For each block, a menu of its offer and the eight next to it."""
    own = modes[offers[:, 4].astype(int), None]
    moved = offers[:, None, 2:4] + step * own[..., 3::2].max(axis=2, keepdims=True) * np.array([(0, 0), *_MOVES])
    reserves = moved.clip(own[..., 2::2], own[..., 3::2])
    return np.dstack([np.broadcast_to(offers[:, 4:], reserves.shape[:2]), reserves])


def _pass(
    steps: Array, edges: Whole, store: Four, modes: Array, menus: Array, tuning: tuple[float, float]
) -> tuple[Array, Array]:
    """Back and forward once. `tuning` is its first and least step. The offers have their mode as a fifth column."""
    levels = _probes(store[0])
    blocks, rows = len(edges) - 1, _CORNERS + 2 * int(np.diff(edges).max()) + 2
    menus, widest = np.ascontiguousarray(menus), rows * menus.shape[1]
    lots, work, hulls = np.empty((rows, 2)), np.empty((rows, 4)), np.empty((2, widest, 4))
    found = np.empty((len(modes) * _PIECES, _CORNERS, 4))
    pieces = np.zeros((blocks + 1, _PIECES, 4), np.int64)
    corners = np.zeros((32 * blocks + 2 * _PIECES * _CORNERS, 4))
    corners[1, 0], pieces[blocks, 0, _END] = store[0], 2
    block = blocks
    while block := _go_back(
        steps, edges, store, modes, menus, levels, corners, pieces, block, lots, work, hulls, found
    ):
        corners = np.concatenate([corners, np.empty_like(corners)])
    output, offers = np.zeros(len(steps)), np.zeros((blocks, 5))
    _go_forward(steps, edges, store, modes, corners, pieces, tuning, lots, work, output, offers)
    return output, offers


def _probes(energy: float) -> Array:
    """Levels from empty to full. They lie closer at both ends, where the sustain time sets the modes apart."""
    lower = np.expm1(np.linspace(0.0, np.log1p(energy / 2), _PROBES // 2 + 1))
    return np.concatenate([lower, energy - lower[-2::-1]])


@kernel
def _go_back(
    steps: Array,
    edges: Whole,
    store: Four,
    modes: Array,
    menus: Array,
    levels: Array,
    corners: Array,
    pieces: Whole,
    done: int,
    lots: Array,
    work: Array,
    hulls: Array,
    found: Array,
) -> int:
    """Find the pieces of the blocks before `done`. Returns 0, or the block at which `corners` ran out of room."""
    sizes, table = np.empty(len(found), np.int64), np.empty((len(found) + 3, len(levels) + 2 * len(found)))
    for block in range(done - 1, -1, -1):
        used, mean_profit = ZERO, 0.0
        for piece in pieces[block + 1]:
            if piece[_END]:
                used = piece[_END]
                mean_profit = max(mean_profit, corners[piece[_FIRST], 1] / (len(edges) - 1 - block))
        if used + _PIECES * _CORNERS > len(corners):
            return block + 1
        tolerance, part = _TOLERANCE * mean_profit + 1e-9, steps[edges[block] : edges[block + 1]]
        menu = menus[block % len(menus)]
        for k in range(len(sizes)):
            sizes[k] = 0
        for following in range(_PIECES):
            after = corners[pieces[block + 1, following, _FIRST] : pieces[block + 1, following, _END]]
            count = 0
            for row in range(len(menu) if len(after) else 0):
                mode = int(menu[row, 0])
                offer = (modes[mode, 0], modes[mode, 1], menu[row, 1], menu[row, 2])
                size = carry_back(after, part, store, offer, lots, work)
                count = hull(hulls[row % 2, :count], work[:size], hulls[1 - row % 2])
                if row + 1 == len(menu) or menu[row + 1, 0] != mode:
                    k = mode * _PIECES + following
                    sizes[k], count = thin(hulls[1 - row % 2, :count], tolerance, found[k]), 0
        _keep_best(found, sizes, levels, tolerance, table, corners, used, pieces[block])
    return 0


@inner
def _keep_best(
    found: Array, sizes: Whole, levels: Array, tolerance: float, table: Array, corners: Array, used: int, kept: Whole
) -> None:
    """Keep the pieces that come closest to the highest of all `found`, each where those before it fall short.

    They are compared at `levels`, and inside each narrow piece, which may lie between two of those. `table` is room
    for their profits there, and for three rows more.
    """
    probes = len(levels)
    at, highest, short, profits = table[-1], table[-2], table[-3], table
    for probe in range(probes):
        at[probe] = levels[probe]
    for k in range(len(found)):
        if sizes[k]:
            first, last = found[k, 0, 0], found[k, sizes[k] - 1, 0]
            if last - first < _NARROW * levels[-1]:
                at[probes], at[probes + 1], probes = 0.9 * first + 0.1 * last, 0.1 * first + 0.9 * last, probes + 2
    for probe in range(probes):
        highest[probe] = -np.inf
    for k in range(len(found)):
        for probe in range(probes if sizes[k] else 0):
            profits[k, probe] = read(found[k, : sizes[k]], at[probe], PROFIT)
            highest[probe] = max(highest[probe], profits[k, probe])
    for probe in range(probes):
        short[probe] = 1e6 * tolerance + 1e6 if highest[probe] > -np.inf else 0.0
    for place in range(_PIECES):
        chosen, most = -1, 0.0
        for k in range(len(found)):
            relief = 0.0
            for probe in range(probes if sizes[k] else 0):
                if short[probe] > tolerance:
                    relief += max(short[probe] - (highest[probe] - profits[k, probe]), 0.0)
            if relief > most:
                chosen, most = k, relief
        if chosen < 0:
            return
        for probe in range(probes):
            if short[probe] > 0.0:
                short[probe] = min(short[probe], highest[probe] - profits[chosen, probe])
        for i in range(sizes[chosen]):
            for column in range(4):
                corners[used + i, column] = found[chosen, i, column]
        kept[place, _FIRST], kept[place, _END] = used, used + sizes[chosen]
        kept[place, _MODE], kept[place, _NEXT] = chosen // _PIECES, chosen % _PIECES
        used += sizes[chosen]


@kernel
def _go_forward(
    steps: Array,
    edges: Whole,
    store: Four,
    modes: Array,
    corners: Array,
    pieces: Whole,
    tuning: tuple[float, float],
    lots: Array,
    work: Array,
    output: Array,
    offers: Array,
) -> None:
    """In each block, tune the most promising pieces and follow the best. With none in reach the store rests."""
    level, promise = 0.0, np.empty(_PIECES)
    for block in range(len(edges) - 1):
        part, following = steps[edges[block] : edges[block + 1]], pieces[block + 1]
        best, best_after, best_offer = -np.inf, corners[:0], (modes[0, 0], modes[0, 1], 0.0, 0.0)
        for k in range(_PIECES):
            promise[k] = read(corners[pieces[block, k, _FIRST] : pieces[block, k, _END]], level, PROFIT)
            after = corners[following[k, _FIRST] : following[k, _END]]
            if len(after):
                profit = read(work[: carry_back(after, part, store, best_offer, lots, work)], level, PROFIT)
                if profit > best:
                    best, best_after = profit, after
        for attempt in range(_PIECES):
            k = 0
            for other in range(_PIECES):
                k = other if promise[other] > promise[k] else k
            if promise[k] == -np.inf or (attempt > 1 and promise[k] <= best):
                break
            piece, promise[k] = pieces[block, k], -np.inf
            own = corners[piece[_FIRST] : piece[_END]]
            after = corners[following[piece[_NEXT], _FIRST] : following[piece[_NEXT], _END]]
            start = (read(own, level, UP), read(own, level, DOWN))
            profit, offer = _tune(after, part, store, modes[piece[_MODE]], level, start, tuning, lots, work)
            if profit > best + 1e-9:
                best, best_after, best_offer, offers[block, 4] = profit, after, offer, piece[_MODE]
        for column in range(4):
            offers[block, column] = best_offer[column]
        if len(best_after):
            level = operate(best_after, part, store, best_offer, level, lots, work, output[edges[block] :])


@inner
def _tune(
    after: Array,
    steps: Array,
    store: Four,
    mode: Array,
    level: float,
    start: tuple[float, float],
    tuning: tuple[float, float],
    lots: Array,
    work: Array,
) -> tuple[float, Four]:
    """The best profit and offer at a level that a compass search finds from the reserves `start`."""
    most_up, most_down = mode[3], mode[5]
    if store[2] > 0.0:
        most_up, most_down = min(most_up, level / store[2]), min(most_down, (store[0] - level) / store[2] / store[1])
    best, chosen = -np.inf, (mode[0], mode[1], start[0], start[1])
    scale = max(mode[3], mode[5])
    step, move, failures = 0.0, 0, len(_MOVES) - 1
    while True:
        up = max(min(chosen[2] + step * scale * _MOVES[move][0], most_up), mode[2])
        down = max(min(chosen[3] + step * scale * _MOVES[move][1], most_down), mode[4])
        offer, profit = (mode[0], mode[1], up, down), -np.inf
        if step == 0.0 or offer != chosen:
            profit = read(work[: carry_back(after, steps, store, offer, lots, work)], level, PROFIT)
        improved = profit > best + 1e-9
        if improved:
            best, chosen = profit, offer
        if improved and step > 0.0:
            failures = 0
            continue
        move, failures = (move + 1) % len(_MOVES), failures + 1
        if failures == len(_MOVES):
            step, failures = step / 3 if step else tuning[0], 0
            if step < tuning[1]:
                return best, chosen


recompile_after_edits(_go_back, _go_forward)
