"""Find the structure in time of a Program.

A variable or constraint with a dimension whose name begins with `step` is a set of series in time. The rest, such as
capacities and contracts, are linking variables and border rows. A series may appear in rows of its own step and of the
next; a value that reaches further, such as a store's level at the year's end, becomes a linking variable too. A row
that limits one series by one linking variable becomes that series' upper bound. What remains is

    chains:  A x + E y = b,   0 <= x <= y[link] or 1
    border:  G y = g,         0 <= y <= width

where each chain is a run of steps that meets the others only in y, and x is scaled to its upper bound.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from firmcap.network.system import Array
from firmcap.optimise.solve.program import Program

Positions = NDArray[np.int64]

MOST_LINKING = 6000
"""Beyond this the dense part of each iteration costs more than a general solver would."""
_UNLIMITED = 1e4
"""Stands in for an infinite bound, in multiples of the model's size. Answers are proven against the true bounds."""
_SHORTEST_CHAIN = 500


class NoStructureError(Exception):
    """The structured method does not apply; the message says why."""


@dataclass
class Series:
    """A variable over the steps of one clock: its value is lower + width * x."""

    columns: Positions | None
    """In the Program; None for a slack."""
    lower: Array
    width: Array
    link: int = -1
    unlimited: bool = False
    limit_rows: Positions | None = None
    """The rows that became its upper bound."""
    limit_factor: Array | None = None
    """Its coefficient in them."""
    entries: list[tuple[int, int, Array]] = field(default_factory=list)
    """(row series, shift, coefficient by the variable's own step)."""


@dataclass
class Clock:
    """All series of one time dimension."""

    series: list[Series]
    rows: Positions
    """In the Program, by (row series, step); -1 where a row moved to the border."""
    rhs: Array
    linking: sparse.coo_array
    """E, with one row for each (step, row series)."""
    chains: list[slice]


@dataclass
class Structure:
    clocks: list[Clock]
    columns: Positions
    """The linking variables in the Program. The slacks of the border follow them in y."""
    lower: Array
    width: Array
    unlimited: NDArray[np.bool_]
    border_rows: Positions
    border: sparse.csr_array
    border_rhs: Array


def find_structure(program: Program, chains_wanted: int = 1) -> Structure:
    """Split `program`, cutting long clocks until there are `chains_wanted` chains to work on in parallel."""
    if not program.linear:
        raise NoStructureError("the model is not a linear programme")
    if not np.isfinite(program.lower).all():
        raise NoStructureError("a variable has no lower bound")
    return _Splitter(program, chains_wanted).structure()


def _timed(program: Program, constraints: bool) -> Iterator[tuple[str, Positions]]:
    """The time dimension and the positions by (series, step) of each timed variable or constraint."""
    model = program.model
    for name, item in (model.constraints if constraints else model.variables).items():
        dims = item.labels.dims
        clocks = [dim for dim in dims if dim.startswith("step")]
        if len(clocks) == 1:
            positions = np.moveaxis(
                program.rows(name) if constraints else program.columns(name), dims.index(clocks[0]), -1
            )
            if (positions < 0).any():
                raise NoStructureError(f"'{name}' is masked at some time steps")
            yield clocks[0], positions.reshape(-1, positions.shape[-1])


class _Splitter:
    def __init__(self, program: Program, chains_wanted: int) -> None:
        self.program = program
        self.big = _UNLIMITED * program.size
        self.timed_columns: dict[str, list[Positions]] = {}
        self.timed_rows: dict[str, list[Positions]] = {}
        for found, constraints in ((self.timed_columns, False), (self.timed_rows, True)):
            for clock, positions in _timed(program, constraints):
                found.setdefault(clock, []).extend(positions)
        if not self.timed_rows or self.timed_rows.keys() != self.timed_columns.keys():
            raise NoStructureError("its variables and constraints do not share a time dimension named step...")
        self.chains = {}
        for clock, rows in self.timed_rows.items():
            steps = len(rows[0])
            pieces = max(min(chains_wanted // len(self.timed_rows), steps // _SHORTEST_CHAIN), 1)
            self.chains[clock] = [slice(steps * k // pieces, steps * (k + 1) // pieces) for k in range(pieces)]
        self._find_linking()

    def _find_linking(self) -> None:
        """Number the steps so that neighbours in a chain differ by one, and look for entries that reach further."""
        matrix = self.program.matrix
        row_tick, column_tick = (np.full(count, -1, np.int32) for count in matrix.shape)
        self.series_of = np.full(matrix.shape[1], -1, np.int32)
        first = 0
        for clock, chains in self.chains.items():
            ticks = np.concatenate([first + 2 * k + np.arange(c.start, c.stop) for k, c in enumerate(chains)])
            first = ticks[-1] + 3
            for rows in self.timed_rows[clock]:
                row_tick[rows] = ticks
            for number, columns in enumerate(self.timed_columns[clock]):
                column_tick[columns], self.series_of[columns] = ticks, number
        entry_tick = np.repeat(row_tick, np.diff(matrix.indptr))
        lag = entry_tick - column_tick[matrix.indices]
        far = np.zeros(matrix.shape[1], bool)
        far[matrix.indices[(lag < 0) | (lag > 1) | (entry_tick < 0)]] = True
        far &= column_tick >= 0
        self.series_of[far] = -1
        self.column_tick, self.row_tick = column_tick, row_tick
        linking = self.series_of < 0
        if linking.sum() > MOST_LINKING:
            cause = (
                "a constraint spans many time steps" if far.sum() > linking.sum() / 2 else "there are many candidates"
            )
            raise NoStructureError(f"{linking.sum():,} variables link its time steps, as {cause}")
        pattern = sparse.csr_array((np.ones(matrix.nnz, bool), matrix.indices, matrix.indptr), matrix.shape)
        self.in_border = (row_tick < 0) | ((pattern @ far) & ~(pattern @ ~linking) & (self.program.sense != "="))
        self.columns = np.flatnonzero(linking & (self.program.lower < self.program.upper))
        self.link_of = np.full(matrix.shape[1], -1, np.int32)
        self.link_of[self.columns] = np.arange(len(self.columns))

    def structure(self) -> Structure:
        program = self.program
        rhs = program.rhs - program.matrix @ program.lower
        clocks = [self._clock(clock, rhs) for clock in self.chains]
        rows = np.flatnonzero(self.in_border)
        sense = program.sense[rows]
        slacks = sparse.diags_array(np.where(sense == "<", 1.0, -1.0), shape=(len(rows),) * 2).tocsc()[:, sense != "="]
        border = sparse.hstack([program.matrix[rows][:, self.columns], slacks], format="csr")
        lower = np.concatenate([program.lower[self.columns], np.zeros(slacks.shape[1])])
        width = np.concatenate([program.upper[self.columns], np.full(slacks.shape[1], np.inf)]) - lower
        unlimited = ~np.isfinite(width)
        largest = np.ones(len(width))
        if border.nnz:  # a store's level may be many hours of its capacity
            largest[:] = max(abs(border).max(), 1.0)
        width[unlimited] = (self.big * largest)[unlimited]
        return Structure(clocks, self.columns, lower, width, unlimited, rows, border, rhs[rows])

    def _clock(self, clock: str, rhs: Array) -> Clock:
        program = self.program
        series = [Series(c, program.lower[c], program.upper[c] - program.lower[c]) for c in self.timed_columns[clock]]
        steps = len(series[0].lower)
        kept: list[Positions] = []
        linking: list[tuple[Positions, Positions, Positions, Array]] = []
        for rows in self.timed_rows[clock]:
            terms, (at, links, values) = self._terms(rows)
            if not self._as_upper_bound(rows, terms, at, links, values, series, rhs):
                moved = self.in_border[rows]
                for (number, shift), coefficient in terms.items():
                    series[number].entries.append((len(kept), shift, np.roll(coefficient, -shift)))
                if (program.sense[rows] != "=").any():
                    sign = (program.sense[rows] == "<") * 1.0 - (program.sense[rows] == ">")
                    slack = Series(
                        None, np.zeros(steps), np.full(steps, np.inf), entries=[(len(kept), 0, sign * ~moved)]
                    )
                    series.append(slack)
                linking.append((at, np.full(len(at), len(kept)), links, values))
                kept.append(np.where(moved, -1, rows))
        if not kept:
            raise NoStructureError(f"no constraint joins the variables over {clock}")
        for one in series:
            if one.columns is not None:
                one.width[self.series_of[one.columns] < 0] = 0.0
            one.unlimited = bool(np.isinf(one.width).any())
            one.width[np.isinf(one.width)] = self.big
        at, row, links, values = (np.concatenate(part) for part in zip(*linking, strict=True))
        matrix = sparse.coo_array((values, (at * len(kept) + row, links)), (steps * len(kept), len(self.columns)))
        positions = np.array(kept)
        return Clock(series, positions, np.where(positions < 0, 0.0, rhs[positions]), matrix, self.chains[clock])

    def _terms(self, rows: Positions) -> tuple[dict[tuple[int, int], Array], tuple[Positions, Positions, Array]]:
        """One row series: coefficients by (series, shift), and the (step, link, value) of its linking entries."""
        block = self.program.matrix[rows]
        at = np.repeat(np.arange(len(rows)), np.diff(block.indptr))
        number, link = self.series_of[block.indices], self.link_of[block.indices]
        timed, linked = number >= 0, (link >= 0) & ~self.in_border[rows][at]
        key = 2 * number[timed] + self.row_tick[rows][at[timed]] - self.column_tick[block.indices[timed]]
        present = np.bincount(key) > 0
        coefficients = np.zeros((present.sum(), len(rows)))
        coefficients[(present.cumsum() - 1)[key], at[timed]] = block.data[timed]
        terms = {divmod(int(k), 2): c for k, c in zip(np.flatnonzero(present), coefficients, strict=True)}
        return terms, (at[linked], link[linked], block.data[linked])

    def _as_upper_bound(
        self,
        rows: Positions,
        terms: dict[tuple[int, int], Array],
        at: Positions,
        links: Positions,
        values: Array,
        series: list[Series],
        rhs: Array,
    ) -> bool:
        """Turn the rows `factor * x <= width * y` into the upper bound of x, if that is their form."""
        program, stays = self.program, ~self.in_border[rows]
        if len(terms) != 1 or (program.sense[rows] != "<").any() or (links != links[:1]).any() or (values > 0).any():
            return False
        (number, shift), factor = next(iter(terms.items()))
        one = series[number]
        if shift or one.lower.any() or not np.isinf(one.width).all() or (factor[stays] <= 0).any():
            return False
        if (program.rhs[rows] if len(links) else rhs[rows] < 0)[stays].any():
            return False
        if len(links):
            if not np.allclose(rhs[rows][at], -values * program.lower[self.columns[links[0]]], rtol=1e-12, atol=0):
                return False
            if np.delete(rhs[rows] * stays, at).any() or program.lower[self.columns[links[0]]] < 0:
                return False
            one.link, one.width = int(links[0]), np.zeros(len(rows))
            one.width[at] = -values / factor[at]
        else:
            one.width = np.divide(rhs[rows], factor, out=np.zeros(len(rows)), where=stays)
        one.limit_rows, one.limit_factor = np.where(stays, rows, -1), np.where(stays, factor, 1.0)
        return True
