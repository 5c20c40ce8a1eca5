"""Find the structure in time of a Program.

A variable or constraint with a dimension whose name begins with `step` is a set of series in time. The rest, such as
capacities and contracts, are linking variables and border rows. A series may appear in rows of its own step and of the
next; a value that reaches further, such as a store's level at the year's end, becomes a linking variable too. A row
that limits one series by one linking variable becomes that series' upper bound. What remains is

    chains:  A x + E y = b,   0 <= x <= y[link] or 1
    border:  C x + G y = g,   0 <= y <= width

where each chain is a run of steps that meets the others only in y and the border, and x is scaled to its upper bound. C
has entries only in the sums over time, such as a CO2 cap. A time index that holds many independent years is cut between
them, so that each chain touches the levels of a few years only.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from firmcap.network.system import Array
from firmcap.optimise.solve.program import Program

Positions = NDArray[np.int64]

MOST_LINKING = 6000
"""Beyond this the dense part of each iteration costs more than a general solver would."""
MOST_SUMS = 64
"""In one chain, whose work and memory grow with their square."""
_UNLIMITED = 1e4
"""Stands in for an infinite bound, in multiples of the model's size. Answers are proven against the true bounds."""
_SHORTEST_CHAIN = 500
_FULL_CHAIN = 2000, 32
"""A chain of independent years is full at this many steps, or this many linking variables and sums of its own."""


class NoStructureError(Exception):
    """The structured method does not apply; the message says why."""


@dataclass
class Series:
    """A variable over the steps of one time index: its value is lower + width * x."""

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
class TimeIndex:
    """All series of one time dimension."""

    series: list[Series]
    rows: Positions
    """In the Program, by (row series, step); -1 where a row moved to the border."""
    rhs: Array
    linking: sparse.csr_array
    """E, with one row for each (step, row series)."""
    sums: sparse.csr_array
    """C', with one row for each (step, series), before the series are scaled."""
    chains: list[slice]


@dataclass
class Structure:
    time_indexes: list[TimeIndex]
    columns: Positions
    """The linking variables in the Program. The slacks of the border follow them in y."""
    lower: Array
    width: Array
    unlimited: NDArray[np.bool_]
    border_rows: Positions
    border: sparse.csr_array
    border_rhs: Array
    border_norms: Array
    """What each row of the Program was divided by."""
    many_years: bool
    """Whether a time index holds independent years, whose own linking variables never meet."""
    numerous: NDArray[np.bool_]
    """The linking variables that come in hundreds: those of each of many years, and those over a dimension `piece`."""


def find_structure(program: Program, chains_wanted: int = 1) -> Structure:
    """Split `program`, cutting long time indexes until there are `chains_wanted` chains to work on in parallel."""
    if not program.linear:
        raise NoStructureError("the model is not a linear programme")
    if not np.isfinite(program.lower).all():
        raise NoStructureError("a variable has no lower bound")
    return _Splitter(program, chains_wanted).structure()


def _independent_runs(joined: Positions, own: Positions) -> list[slice]:
    """Cut a time index after steps that are not `joined` to the next, so that each run has few `own` dense columns."""
    most_steps, most_own = _FULL_CHAIN
    before, edges = np.concatenate([[0], own.cumsum()]), [0]
    gaps = np.flatnonzero(joined[:-1] == 0) + 1
    for gap, count in zip(gaps.tolist(), before[gaps].tolist(), strict=True):
        held = count - before[edges[-1]]
        if held >= most_own or (held and gap - edges[-1] >= most_steps):
            edges.append(gap)
    return [slice(*ends) for ends in pairwise([*edges, len(joined)])]


def _parts(run: slice, wanted: int) -> list[slice]:
    steps = run.stop - run.start
    count = max(min(wanted, steps // _SHORTEST_CHAIN), 1)
    return [slice(run.start + steps * k // count, run.start + steps * (k + 1) // count) for k in range(count)]


class _Splitter:
    def __init__(self, program: Program, chains_wanted: int) -> None:
        self.program = program
        self.big = _UNLIMITED * program.size
        self.timed_columns: dict[str, list[Positions]] = {}
        self.timed_rows: dict[str, list[Positions]] = {}
        for found, constraints in ((self.timed_columns, False), (self.timed_rows, True)):
            for time, positions in program.timed(constraints):
                if (positions < 0).any():
                    raise NoStructureError("a variable or constraint is masked at some time steps")
                found.setdefault(time, []).extend(positions)
        if not self.timed_rows or self.timed_rows.keys() != self.timed_columns.keys():
            raise NoStructureError("its variables and constraints do not share a time dimension named step...")
        self._number_steps()
        self._find_linking(self._cut(max(chains_wanted // len(self.timed_rows), 1)))

    def _number_steps(self) -> None:
        """Give each step a tick, so that only neighbours on one time index differ by one."""
        self.row_tick, self.column_tick = (np.full(count, -1, np.int32) for count in self.program.matrix.shape)
        self.series_of = np.full(len(self.column_tick), -1, np.int32)
        self.ticks: dict[str, Positions] = {}
        first = 0
        for time, all_rows in self.timed_rows.items():
            ticks = self.ticks[time] = first + np.arange(len(all_rows[0]))
            first = ticks[-1] + 2
            for rows in all_rows:
                self.row_tick[rows] = ticks
            for number, columns in enumerate(self.timed_columns[time]):
                self.column_tick[columns], self.series_of[columns] = ticks, number

    def _cut(self, pieces: int) -> NDArray[np.bool_]:
        """Cut each time index into chains, at least `pieces` if it is long. Returns the columns that reach too far."""
        program, matrix, tick = self.program, self.program.matrix, self.column_tick
        entry_tick = np.repeat(self.row_tick, np.diff(matrix.indptr))
        lag = entry_tick - tick[matrix.indices]
        reaches = (lag < 0) | (lag > 1) | (entry_tick < 0)
        sum_ends = []
        for row in program.sums:
            entries = slice(*matrix.indptr[row : row + 2])
            reaches[entries] = False
            sum_ends.append(tick[matrix.indices[entries]].max())
        far, crossing = np.zeros((2, len(tick)), bool)
        far[matrix.indices[reaches]] = True
        far &= tick >= 0
        crossing[matrix.indices[(lag == 1) & (entry_tick >= 0)]] = True
        crossing &= (tick >= 0) & ~far
        joined, own = (np.bincount(tick[chosen], minlength=tick.max() + 1) for chosen in (crossing, far))
        summed = np.bincount(np.array(sum_ends, int), minlength=len(own))

        self.chains: dict[str, list[slice]] = {}
        self.many_years, self.most_far, ends = False, 0, []
        for time, ticks in self.ticks.items():
            runs = _independent_runs(joined[ticks], (own + summed)[ticks])
            self.many_years |= len(runs) > 1 or 0 < int(np.count_nonzero(joined[ticks])) < len(ticks) - 1
            self.most_far += max(own[ticks[run]].sum() for run in runs)
            self.chains[time] = [part for run in runs for part in _parts(run, pieces // len(runs))]
            ends += [ticks[chain.stop - 1] for chain in self.chains[time]]
        return far | (crossing & np.isin(tick, ends))

    def _find_linking(self, far: NDArray[np.bool_]) -> None:
        matrix, row_tick = self.program.matrix, self.row_tick
        self.series_of[far] = -1
        linking = self.series_of < 0
        if (together := (self.column_tick < 0).sum() + self.most_far) > MOST_LINKING:
            cause = (
                "a constraint spans many time steps" if 2 * self.most_far > together else "there are many candidates"
            )
            raise NoStructureError(f"{together:,} variables link its time steps, as {cause}")
        pattern = sparse.csr_array((np.ones(matrix.nnz, bool), matrix.indices, matrix.indptr), matrix.shape)
        self.in_border = (row_tick < 0) | ((pattern @ far) & ~(pattern @ ~linking) & (self.program.sense != "="))
        self.columns = np.flatnonzero(linking & (self.program.lower < self.program.upper))
        self.link_of = np.full(matrix.shape[1], -1, np.int32)
        self.link_of[self.columns] = np.arange(len(self.columns))

    def structure(self) -> Structure:
        program = self.program
        rhs = program.rhs - program.matrix @ program.lower
        rows, norms = np.flatnonzero(self.in_border), np.ones(self.in_border.sum())
        sums = np.searchsorted(rows, program.sums)
        norms[sums] = program.sum_norms
        scaled = sparse.diags_array(1 / norms, shape=(len(rows),) * 2).tocsr() @ program.matrix[rows]
        times = [self._time_index(time, rhs, scaled.tocoo()) for time in self.chains]
        sense = program.sense[rows]
        slacks = sparse.diags_array(np.where(sense == "<", 1.0, -1.0), shape=(len(rows),) * 2).tocsc()[:, sense != "="]
        border = sparse.hstack([scaled.sorted_indices()[:, self.columns], slacks], format="csr")
        lower = np.concatenate([program.lower[self.columns], np.zeros(slacks.shape[1])])
        width = np.concatenate([program.upper[self.columns], np.full(slacks.shape[1], np.inf)]) - lower
        unlimited = ~np.isfinite(width)
        largest = np.ones(len(width))
        if border.nnz:  # a store's level may be many hours of its capacity
            largest[:] = max(abs(border).max(), 1.0)
        width[unlimited] = (self.big * largest)[unlimited]
        border_rhs = rhs[rows] / norms
        width[len(self.columns) :] += abs(slacks[sums]).T @ np.abs(border_rhs[sums])  # a cap may be far from binding
        of_series = (scaled != 0) @ (self.column_tick >= 0)
        numerous = np.append(self.column_tick[self.columns] >= 0, of_series[sense != "="]) & self.many_years
        numerous[: len(self.columns)] |= np.isin(self.columns, program.pieces())
        return Structure(
            times, self.columns, lower, width, unlimited, rows, border, border_rhs, norms, self.many_years, numerous
        )

    def _time_index(self, time: str, rhs: Array, border: sparse.coo_array) -> TimeIndex:
        program = self.program
        series = [Series(c, program.lower[c], program.upper[c] - program.lower[c]) for c in self.timed_columns[time]]
        steps = len(series[0].lower)
        kept: list[Positions] = []
        linking: list[tuple[Positions, Positions, Positions, Array]] = []
        for rows in self.timed_rows[time]:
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
            raise NoStructureError(f"no constraint joins the variables over {time}")
        for one in series:
            if one.columns is not None:
                one.width[self.series_of[one.columns] < 0] = 0.0
            one.unlimited = bool(np.isinf(one.width).any())
            one.width[np.isinf(one.width)] = self.big
        at, row, links, values = (np.concatenate(part) for part in zip(*linking, strict=True))
        matrix = sparse.csr_array((values, (at * len(kept) + row, links)), (steps * len(kept), len(self.columns)))
        step, number = self.column_tick[border.col] - self.ticks[time][0], self.series_of[border.col]
        here = (number >= 0) & (step >= 0) & (step < steps)
        places = (step * len(series) + number)[here], border.row[here]
        sums = sparse.csr_array((border.data[here], places), (steps * len(series), border.shape[0]))
        positions = np.array(kept)
        return TimeIndex(
            series, positions, np.where(positions < 0, 0.0, rhs[positions]), matrix, sums, self.chains[time]
        )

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
