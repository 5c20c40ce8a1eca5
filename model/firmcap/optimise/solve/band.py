"""The normal matrix M of one chain of time steps: block tridiagonal, with a few dense columns B beside it.

With D[t] the block of a step's own rows and N[t] its coupling to the next step, elimination in time order gives

    S[t] = D[t] - N[t-1]' S[t-1]^-1 N[t-1] = L L'
    W[t] = L^-1 (B[t] - N[t-1]' L[t-1]^-T W[t-1])
    B' M^-1 B = sum over t of W[t]' W[t]

Only each step's L^-1 is kept, so work and memory grow in proportion to the number of steps. Columns of B with no
entries for a while, such as the stores' levels at the turn of the year, live on in W only through the few stores with a
long memory. They are carried as that many combinations.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from firmcap.kernels import recompile_after_edits
from firmcap.network.system import Array
from firmcap.optimise.solve.lanes import (
    LANES,
    add_rows,
    add_tile,
    dot_rows,
    scale_row,
    set_tile,
    subtract_rows,
    subtract_tile,
)

_SEGMENT = 512  # steps between two looks at what has faded
_FADED = 1e-13  # of a column's norm so far
_SMALLEST_PIVOT = 1e-14  # as a share of the diagonal; anything less is rounding
_FLOOR = 1e-120  # keeps the decaying columns of W away from denormal numbers, which are slow


class Pattern(NamedTuple):
    """Where the series in `values` belong: each row of the first three arrays is (series, row, column)."""

    own: NDArray[np.int64]
    """Entries of D, on or above the diagonal."""
    ahead: NDArray[np.int64]
    """Entries of N: a row of this step and a row of the next."""
    border: NDArray[np.int64]
    """Entries of B."""
    fixed_start: NDArray[np.int64]
    """By step, where its constant entries of B begin in the three arrays below."""
    fixed_row: NDArray[np.int64]
    fixed_column: NDArray[np.int64]
    fixed_value: Array


def aligned(size: int) -> Array:
    """Zeros that start on a cache line."""
    buffer = np.zeros(size + LANES)
    start = -buffer.ctypes.data % 64 // 8
    return buffer[start : start + size]


class Band:
    """Factorises and solves with M. `values` holds the entries by (series, step); the caller fills it."""

    def __init__(self, pattern: Pattern, series: int, rows: int, steps: int, columns: int) -> None:
        self.values = np.zeros((series, steps + 1))
        self._pattern, self._rows, self._steps, self._columns = pattern, rows, steps, columns
        wide = _padded(columns + 1)
        self._packed = sum(_padded(row + 1) for row in range(rows))
        self._inverse = aligned(steps * self._packed)
        side = _padded(rows)
        self._block, self._carried = aligned(side * _stride(side)), aligned(side * _stride(side))
        self._w, self._carried_w, self._gram = aligned(side * wide), aligned(side * wide), aligned(wide * wide)
        self._by_step = aligned(steps * _padded(rows))
        self._scratch = aligned(3 * _padded(rows) + wide)
        edges = np.unique(np.clip([0, _SEGMENT // 4, *range(_SEGMENT, steps, _SEGMENT), steps - 1, steps], 0, steps))
        self._segments = []
        for first, last in pairwise(edges.tolist()):
            entered = np.zeros(columns + 1, bool)
            entered[pattern.border[:, 2]] = entered[-1] = True
            entered[pattern.fixed_column[pattern.fixed_start[first] : pattern.fixed_start[last]]] = True
            self._segments.append((first, last, entered))

    def factorise(self, rhs: Array) -> Array:
        """Factorise M, and return B' M^-1 [B | rhs]."""
        rows, count = self._rows, self._columns + 1
        gram, carried, last_w = np.zeros((count, count)), np.zeros((rows, count)), np.zeros((rows, count))
        buffers = (self._block, self._carried, self._w, self._carried_w, self._gram, self._inverse, self._scratch)
        for first, last, entered in self._segments:
            packing, unpacking = _few_columns(entered, last_w, np.sqrt(gram.diagonal()))
            used, wide = len(unpacking), _padded(len(unpacking))
            w, carried_w = (buffer[: rows * wide].reshape(rows, wide) for buffer in (self._w, self._carried_w))
            carried_w[:], self._gram[: wide * wide] = 0.0, 0.0
            carried_w[:, :used] = carried @ packing
            _factorise(self._pattern, self.values, rhs, entered.cumsum() - 1, wide, self._packed, first, last, *buffers)
            lower = np.tril(self._gram[: wide * wide].reshape(wide, wide)[:used, :used])
            gram += unpacking.T @ (lower + np.tril(lower, -1).T) @ unpacking
            carried, last_w = carried_w[:, :used] @ unpacking, w[:, :used] @ unpacking
        return gram[:-1]

    def solve(self, rhs: Array, out: Array) -> None:
        """out = M^-1 rhs, both by (row, step)."""
        ahead = self._pattern.ahead
        _solve(ahead, self.values, self._inverse, self._packed, self._steps, rhs, out, self._by_step, self._scratch)

    def border_times(self, y: Array, out: Array) -> None:
        """out -= B y."""
        _border_times(self._pattern, self.values, self._steps, y, out)


def _few_columns(entered: NDArray[np.bool_], w: Array, norm: Array) -> tuple[Array, Array]:
    """Matrices P and U with w = w P U up to rounding. w P is the `entered` columns, then a basis of the others."""
    own, others = np.eye(len(entered))[entered], np.flatnonzero(~entered & (norm > 0))
    if not len(others):
        return own.T, own
    _, sizes, directions = np.linalg.svd(w[:, others] / norm[others], full_matrices=False)
    basis = np.zeros(((sizes > _FADED).sum(), len(entered)))
    basis[:, others] = directions[: len(basis)]
    return np.vstack([own, basis / np.where(norm > 0, norm, 1.0)]).T, np.vstack([own, basis * norm])


@njit(cache=True, inline="always")
def _padded(count: int) -> int:
    return (count + LANES - 1) // LANES * LANES


@njit(cache=True, inline="always")
def _stride(side: int) -> int:
    """Of the rows of [S | I]. An odd number of cache lines keeps a column from evicting itself."""
    return 2 * side + LANES


@njit(cache=True, nogil=True, error_model="numpy")
def _factorise(
    pattern: Pattern,
    values: Array,
    rhs: Array,
    place: NDArray[np.int64],
    wide: int,
    packed: int,
    first: int,
    last: int,
    block: Array,
    carried: Array,
    w: Array,
    carried_w: Array,
    gram: Array,
    inverse: Array,
    scratch: Array,
) -> None:
    """Eliminate steps `first` to `last`. Row operations turn [S | I] into [L' | L^-1], which gives W.

    `place` is where each column stands in W. The next step gets S^-1 in `carried` and L^-T W in `carried_w`, for the
    rows that are coupled to it. The lower half of W' W is added to `gram`.
    """
    own, ahead, border, fixed_start, fixed_row, fixed_column, fixed_value = pattern
    rows = len(rhs)
    side = _padded(rows)
    stride, floor = _stride(side), 3 * side
    coupled = ahead[:, 1].min() if len(ahead) else rows
    left = coupled // LANES * LANES
    diagonal, coupling = np.empty(rows), np.empty(len(ahead))
    own_at = (own[:, 1] * stride + own[:, 2]).astype(np.uint64)
    border_at = (border[:, 1] * wide + place[border[:, 2]]).astype(np.uint64)
    scratch[floor : floor + wide] = _FLOOR
    for t in range(first, last):
        block[:] = 0.0
        for e in range(len(own)):
            block[own_at[e]] = values[own[e, 0], t]
        for i in range(rows):
            diagonal[i] = block[i * stride + i]
            block[i * stride + side + i] = 1.0
            scale_row(w, i * wide, scratch, floor, 1.0, wide)
        for e in range(len(border)):
            w[border_at[e]] += values[border[e, 0], t]
        for e in range(fixed_start[t], fixed_start[t + 1]):
            w[fixed_row[e] * wide + place[fixed_column[e]]] += fixed_value[e]
        for i in range(rows):
            w[i * wide + place[-1]] = rhs[i, t]
        if t > 0:
            for e in range(len(ahead)):
                coupling[e] = values[ahead[e, 0], t - 1]
            _subtract_carried(ahead, coupling, carried, stride, block)
            for e in range(len(ahead)):
                subtract_rows(w, ahead[e, 2] * wide, coupling, e, 0, carried_w, ahead[e, 1] * wide, 0, 1, wide)

        _eliminate(block, diagonal, inverse, t * packed)

        for k in range(0, wide, LANES):
            for i in range(side - LANES, -1, -LANES):  # upwards, since a row of W needs those of B above it
                set_tile(w, i * wide + k, block, i * stride + side, stride, 1, w, k, wide, min(i + LANES, rows))
            for i in range(left, side, LANES):
                corner = i * stride + side + i
                set_tile(carried_w, i * wide + k, block, corner, 1, stride, w, i * wide + k, wide, rows - i)
            for i in range(0, k + 1, LANES):
                add_tile(gram, k * wide + i, w, k, 1, wide, w, i, wide, rows)
        for i in range(left, side, LANES):
            for k in range(left, side, LANES):
                below = max(i, k)
                row = below * stride + side
                set_tile(carried, i * stride + k, block, row + i, 1, stride, block, row + k, stride, rows - below)


@njit(cache=True, inline="always")
def _eliminate(block: Array, diagonal: Array, inverse: Array, stored: int) -> None:
    """Turn [S | I] into [L' | L^-1], `LANES` rows at a time, and pack the rows of L^-1 into `inverse` at `stored`."""
    rows = len(diagonal)
    side = _padded(rows)
    stride = _stride(side)
    for start in range(0, rows, LANES):
        top = start * stride
        for k in range(start, side + start if start else 0, LANES):
            first = max(k - side, 0)  # L^-1 is zero above its diagonal
            above = first * stride
            subtract_tile(block, top + k, block, above + start, 1, stride, block, above + k, stride, start - first)
        for i in range(start, min(start + LANES, rows)):
            row, width = i * stride + start, side + LANES
            subtract_rows(block, row, block, top + i, stride, block, top + start, stride, i - start, width)
            pivot = max(block[i * stride + i], 0.0) + _SMALLEST_PIVOT * diagonal[i]
            scale_row(block, row, block, row, 1.0 / np.sqrt(pivot) if diagonal[i] > 0 else 0.0, width)
            scale_row(inverse, stored, block, i * stride + side, 1.0, start + LANES)
            stored += start + LANES


@njit(cache=True, inline="always")
def _subtract_carried(ahead: NDArray[np.int64], coupling: Array, carried: Array, stride: int, block: Array) -> None:
    """S -= N' S^-1 N of the step before, on and above the diagonal."""
    for e in range(len(ahead)):
        source, target = ahead[e, 1] * stride, ahead[e, 2]
        for f in range(len(ahead) - 1, -1, -1):  # sorted by target, so this ends at the diagonal
            if ahead[f, 2] < target:
                break
            update = coupling[e] * coupling[f] * carried[np.uint64(source + ahead[f, 1])]
            block[np.uint64(target * stride + ahead[f, 2])] -= update


@njit(cache=True, inline="always")
def _add_inverse(inverse: Array, at: int, rows: int, scratch: Array, out: Array, out_at: int) -> None:
    """out += S^-1 g, with g at the start of `scratch` and the packed rows of L^-1 at `at`."""
    middle = _padded(rows)
    for start in range(0, rows, LANES):
        width, count = start + LANES, min(LANES, rows - start)
        for i in range(count):
            scratch[middle + start + i] = dot_rows(inverse, at + i * width, scratch, 0, width)
        add_rows(out, out_at, scratch, middle + start, 1, inverse, at, width, count, width)
        at += count * width


@njit(cache=True, nogil=True, error_model="numpy")
def _solve(
    ahead: NDArray[np.int64],
    values: Array,
    inverse: Array,
    packed: int,
    steps: int,
    rhs: Array,
    out: Array,
    by_step: Array,
    scratch: Array,
) -> None:
    rows = len(rhs)
    side = _padded(rows)
    scratch[:side] = 0.0
    by_step[:] = 0.0
    for t in range(steps):
        for i in range(rows):
            scratch[i] = rhs[i, t]
        if t > 0:
            for e in range(len(ahead)):
                scratch[ahead[e, 2]] -= values[ahead[e, 0], t - 1] * by_step[(t - 1) * side + ahead[e, 1]]
        _add_inverse(inverse, t * packed, rows, scratch, by_step, t * side)
    for t in range(steps - 1, -1, -1):
        if t < steps - 1 and len(ahead):
            scratch[:side] = 0.0
            for e in range(len(ahead)):
                scratch[ahead[e, 1]] -= values[ahead[e, 0], t] * by_step[(t + 1) * side + ahead[e, 2]]
            _add_inverse(inverse, t * packed, rows, scratch, by_step, t * side)
        for i in range(rows):
            out[i, t] = by_step[t * side + i]


@njit(cache=True, nogil=True, fastmath=True)
def _border_times(pattern: Pattern, values: Array, steps: int, y: Array, out: Array) -> None:
    for series, row, column in pattern.border:
        target, source, factor = out[row], values[series], y[column]
        for t in range(steps):
            target[t] -= factor * source[t]
    for t in range(steps):
        for e in range(pattern.fixed_start[t], pattern.fixed_start[t + 1]):
            out[pattern.fixed_row[e], t] -= pattern.fixed_value[e] * y[pattern.fixed_column[e]]


recompile_after_edits(_factorise, _solve)
