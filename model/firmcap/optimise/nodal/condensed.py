"""PyPSA's linear programme in the form that the structured method takes.

PyPSA leaves its variables free and writes their limits as rows. Three exact changes undo that:

1. A row with one variable becomes its bound.
2. Under a lower limit x >= a * capacity, as of a line that is extended, x is counted from that limit.
3. A series that is still free, such as a store's power, is put into the other rows from one equation.

Each scenario and investment period is then a time index of `solve.structure`.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from firmcap.network.system import Array
from firmcap.optimise.solve.barrier import Barrier
from firmcap.optimise.solve.program import Answer, Program
from firmcap.optimise.solve.structure import NoStructureError, Positions

_ROOM = 100.0
"""Times the model's size: the ceiling of a capacity that costs nothing, since a proof of the gap needs one."""
_MOST_ENTRIES = 3e8
"""Of the dense blocks that the structured method keeps, one for each step. They grow with the square of the buses."""
Series = dict[str, Positions]
"""By time, the positions by (series, step); -1 where one is masked."""


def _series(full: Program, constraints: bool, periods: Sequence["np.ndarray | slice"]) -> Series:
    found: dict[str, list[Positions]] = {}
    for name, item in (full.model.constraints if constraints else full.model.variables).items():
        if "snapshot" not in item.labels.dims:
            continue
        labels = item.labels if "scenario" in item.labels.dims else item.labels.expand_dims("scenario")
        labels = labels.transpose("scenario", ..., "snapshot").to_numpy()
        if labels.shape[-1] != len(full.model.parameters["snapshots"]):
            raise NoStructureError(f"'{name}' is not there in every snapshot")
        for k, positions in enumerate((full.row_of if constraints else full.column_of)(labels)):
            for j, steps in enumerate(periods):
                own = positions.reshape(-1, labels.shape[-1])[:, steps]
                found.setdefault(f"{k} {j}", []).append(own[(own >= 0).any(axis=1)])
    return {time: np.concatenate(parts) for time, parts in found.items()}


def _throughout(series: Series, holds: np.ndarray) -> np.ndarray:
    """Where something `holds` that also does in all the other steps of its series."""
    result = holds.copy()
    for positions in series.values():
        mixed = positions[~np.append(holds, True)[positions].all(axis=1)]
        result[mixed[mixed >= 0]] = False
    return result


class Condensed(Program):
    """The programme `full` with these changes. Its `periods` select the snapshots of each."""

    def __init__(self, full: Program, periods: Sequence["np.ndarray | slice"]) -> None:
        if not full.linear:
            raise NoStructureError("the model is not a linear programme")
        self.full, self.model, self.linear, self.size = full, full.model, True, full.size
        self._least_cost = full.scale(0.0)
        rows, columns = (_series(full, constraints, periods) for constraints in (True, False))
        self._timed = np.zeros(len(full.cost) + 1, bool)
        self._timed[np.concatenate([positions.ravel() for positions in columns.values()])] = True
        self._timed = self._timed[:-1]
        lower, upper, dropped = self._take_bounds(rows)
        dropped |= self._shift(rows, lower, upper)
        matrix = (full.matrix @ self._shifts).tocsr()
        self._eliminate(matrix, rows, ~np.isfinite(lower), upper)
        dropped[self._pivots] = True
        self._rows, self._columns = np.flatnonzero(~dropped), np.flatnonzero(np.isfinite(lower))
        self._costless = ~self._timed & (full.cost == 0) & np.isinf(upper)
        self._ceiling = lower + _ROOM * self.size
        upper = np.where(self._costless, self._ceiling, upper)
        self._series = {True: _renumbered(rows, self._rows), False: _renumbered(columns, self._columns)}
        self._fill((self._mixing @ matrix)[self._rows][:, self._columns], lower[self._columns], upper[self._columns])

    def _take_bounds(self, rows: Series) -> tuple[Array, Array, np.ndarray]:
        full, matrix = self.full, self.full.matrix
        single = _throughout(rows, np.diff(matrix.indptr) == 1)
        at = np.flatnonzero(single)
        column, factor, sense = matrix.indices[matrix.indptr[at]], matrix.data[matrix.indptr[at]], full.sense[at]
        limit, lower, upper = full.rhs[at] / factor, full.lower.copy(), full.upper.copy()
        self._limits = np.full((2, len(lower)), -1)
        """By column, the row behind its lower and its upper bound."""
        for side, (bound, tighter, sign) in enumerate(((lower, np.maximum, ">"), (upper, np.minimum, "<"))):
            own = (sense == "=") | ((sense == sign) == (factor > 0))
            tighter.at(bound, column[own], limit[own])
            own &= limit == bound[column]
            self._limits[side, column[own]] = at[own]
        if (lower > upper).any():
            raise NoStructureError("some of its limits contradict each other")
        return lower, upper, single

    def _shift(self, rows: Series, lower: Array, upper: Array) -> np.ndarray:
        """Returns the rows that have become a lower bound of zero."""
        full, free = self.full, np.isinf(lower) & np.isinf(upper) & self._timed
        on_free, timed = (full.matrix > 0) @ (1.0 * free), (full.matrix != 0) @ (1.0 * self._timed)
        floors = _throughout(rows, (on_free == 1) & (timed == 1) & (full.sense == ">") & (full.rhs == 0))
        block, at = full.matrix[floors].tocoo(), np.flatnonzero(floors)
        own = self._timed[block.col]
        column, factor = block.col[own], block.data[own]
        if len(np.unique(column)) < len(column):
            raise NoStructureError("a series has several lower limits")
        places = column[block.row[~own]], block.col[~own]
        moved = sparse.csr_array((-block.data[~own] / factor[block.row[~own]], places), (len(lower),) * 2)
        self._shifts = sparse.eye_array(len(lower), format="csr") + moved
        lower[column], self._limits[0, column] = 0.0, at
        return floors

    def _eliminate(self, matrix: sparse.csr_array, rows: Series, free: np.ndarray, upper: Array) -> None:
        """Each free column's pivot is the last equation in which it is the only one."""
        self._free, count = np.flatnonzero(free), matrix.shape[0]
        block = matrix[:, self._free]
        alone = np.flatnonzero(_throughout(rows, (np.diff(block.indptr) == 1) & (self.full.sense == "=")))
        self._pivots = np.full(len(self._free), -1)
        np.maximum.at(self._pivots, block.indices[block.indptr[alone]], alone)
        if (self._pivots < 0).any() or np.isfinite(upper[free]).any():
            raise NoStructureError("a variable has no lower bound")
        places = np.arange(len(self._free)), self._pivots
        self._solving = sparse.csr_array((1 / block.data[block.indptr[self._pivots]], places), (len(self._free), count))
        self._mixing = sparse.eye_array(count, format="csr") - block @ self._solving

    def _fill(self, matrix: sparse.csr_array, lower: Array, upper: Array) -> None:
        """Give each masked step of a series a column fixed at zero, or a row that cannot bind."""
        sense, rhs = self.full.sense[self._rows], (self._mixing @ self.full.rhs)[self._rows]
        counts = list(matrix.shape)
        for side, series in enumerate(self._series.values()):
            for positions in series.values():
                masked = positions < 0
                if side == 0 and (sense[positions.max(axis=1)][masked.any(axis=1)] == "=").any():
                    raise NoStructureError("an equation is masked at some time steps")
                positions[masked] = counts[side] + np.arange(masked.sum())
                counts[side] += int(masked.sum())
        rows, columns = (count - before for count, before in zip(counts, matrix.shape, strict=True))
        matrix.eliminate_zeros()
        matrix.resize(*counts)
        self.matrix, self.lower, self.upper = (
            matrix.sorted_indices(),
            np.pad(lower, (0, columns)),
            np.pad(upper, (0, columns)),
        )
        self.sense, self.rhs = np.append(sense, ["<"] * rows), np.append(rhs, [self.size] * rows)
        self.cost = self.cost_of(self.full.cost)
        self.find_sums()
        blocks = [(self.sense[rows[:, 0]] == "=").sum() ** 2 * rows.shape[1] for rows in self._series[True].values()]
        if sum(blocks) > _MOST_ENTRIES:
            raise NoStructureError("it has too many buses, lines and stores for so many steps")

    def timed(self, constraints: bool) -> Iterator[tuple[str, Positions]]:
        return iter(self._series[constraints].items())

    def pieces(self) -> Positions:
        return np.flatnonzero(np.isin(self._columns, self.full.pieces()))

    def cost_of(self, cost: Array) -> Array:
        """From the costs of the full programme's columns."""
        net = self._shifts.T @ (cost - self.full.matrix.T @ (self._solving.T @ cost[self._free]))
        return np.pad(net[self._columns], (0, len(self.lower) - len(self._columns)))

    def expanded(self, answer: Answer, cost: Array) -> Answer:
        """In the full programme with this `cost`. A capacity that costs nothing is no larger than it needs to be."""
        full = self.full
        primal, dual = np.zeros(len(full.cost)), np.zeros(len(full.rhs))
        primal[self._columns], dual[self._rows] = answer.primal[: len(self._columns)], answer.dual[: len(self._rows)]
        primal = self._shifts @ primal
        primal[self._free] = self._solving @ (full.rhs - full.matrix @ primal)
        offset = cost @ primal - self.cost_of(cost) @ answer.primal
        dual = self._mixing.T @ dual + self._solving.T @ cost[self._free]
        for own in (self._timed, ~self._timed):
            reduced = cost - full.matrix.T @ dual
            row = np.where(reduced > 0, *self._limits)
            if len(at := np.flatnonzero(own & (row >= 0))):
                dual[row[at]] += reduced[at] / full.matrix[row[at], at]
        primal[self._costless] = full.least_needed(primal, np.flatnonzero(self._costless))
        cramped = (primal > 0.9 * self._ceiling)[self._costless].any()
        return Answer(primal, dual, -np.inf if cramped else answer.bound + offset)

    def certified(self, cost: Array, primal: Array, dual: Array) -> Answer:
        """`certify` for values and duals of the full programme."""
        shifted = (2 * primal - self._shifts @ primal)[self._columns]
        own = (
            np.pad(shifted, (0, len(self.cost) - len(shifted))),
            np.pad(dual[self._rows], (0, len(self.rhs) - len(self._rows))),
        )
        return self.expanded(self.certify(self.cost_of(cost), *own), cost)


class CondensedBarrier(Barrier):
    """Takes the costs and gives the answers of the full programme."""

    program: Condensed

    def solve(self, cost: Array, gap: float, proven: bool = True) -> Answer:
        return self.program.expanded(super().solve(self.program.cost_of(cost), gap, proven), cost)

    def certify(self, cost: Array, primal: Array, dual: Array) -> Answer:
        return self.program.certified(cost, primal, dual)


def _renumbered(series: Series, kept: Positions) -> Series:
    """The series that are `kept`, by their places among those."""
    place = np.full(max(kept.max(), *(positions.max(initial=0) for positions in series.values())) + 2, -1)
    place[kept] = np.arange(len(kept))
    found = {time: place[positions] for time, positions in series.items()}
    return {time: positions[(positions >= 0).any(axis=1)] for time, positions in found.items()}
