"""A linopy model's matrices, and the check that every answer must pass whichever method found it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import linopy
import numpy as np
from linopy.constants import Result, Solution, Status
from numpy.typing import NDArray

from firmcap.network.system import Array

FEASIBILITY = 1e-6
"""The largest violation of a constraint or bound, as a share of the model's typical size."""
_FEW_TERMS = 12  # a row with no more values of series than this is not treated as a sum over time


@dataclass(frozen=True)
class Answer:
    """Values by column and by row of a Program, and a proven lower bound on its optimum."""

    primal: Array
    dual: Array
    bound: float


class Program:
    """Minimise cost @ x subject to (matrix @ x) `sense` rhs and lower <= x <= upper."""

    def __init__(self, model: linopy.Model, size: float | None = None) -> None:
        matrices = model.matrices
        self.model = model
        self.matrix, self.rhs, self.sense = matrices.A, matrices.b, matrices.sense
        self.matrix.sum_duplicates()
        self.matrix.eliminate_zeros()
        self.lower, self.upper, self.cost = matrices.lb, matrices.ub, matrices.c
        self.linear = model.type == "LP"
        self._column, self._row = _positions(matrices.vlabels), _positions(matrices.clabels)
        self.find_sums()
        width = (self.upper - self.lower)[self.cost != 0]
        largest = np.abs(np.delete(self.rhs, self.sums)).max(initial=0.0)
        self.size = float(size or largest or np.max(width, where=np.isfinite(width), initial=0) or 1.0)
        """A typical large quantity: the peak load of the largest zone."""
        # A relative gap means nothing at a cost of zero, so it is measured against at least this.
        self._least_cost = 1e-6 * self.size * float(np.abs(self.cost).max() or 1.0)

    def find_sums(self) -> None:
        timed, untimed = np.zeros(len(self.cost) + 1), np.ones(len(self.rhs) + 1, bool)
        for marks, constraints in ((timed, False), (untimed, True)):
            for _, positions in self.timed(constraints):
                marks[positions] = not constraints
        rows = np.flatnonzero(untimed[:-1])
        self.sums = rows[(self.matrix[rows] != 0) @ timed[:-1] > _FEW_TERMS]
        """The rows that add up series over time, such as a CO2 cap."""
        self.sum_norms = np.sqrt(self.matrix[self.sums].power(2).sum(axis=1))
        """Divided by these, such rows are measured like the others, whatever their unit and their length."""

    def timed(self, constraints: bool) -> Iterator[tuple[str, NDArray[np.int64]]]:
        """The time dimension and the positions by (series, step) of each timed variable or constraint."""
        for name, item in (self.model.constraints if constraints else self.model.variables).items():
            if len(times := time_dims_of(item)) == 1:
                positions = self.rows(name) if constraints else self.columns(name)
                positions = np.moveaxis(positions, item.labels.dims.index(times[0]), -1)
                yield times[0], positions.reshape(-1, positions.shape[-1])

    def pieces(self) -> NDArray[np.int64]:
        """The columns over a dimension `piece`."""
        found = [self.columns(name).ravel() for name, one in self.model.variables.items() if "piece" in one.dims]
        return np.concatenate([np.zeros(0, np.int64), *found])

    def least_needed(self, primal: Array, columns: NDArray[np.int64]) -> Array:
        """To what each of these columns could fall, in turn. One that costs nothing is otherwise of any size."""
        least, slack, block = primal[columns], self.rhs - self.matrix @ primal, self.matrix[:, columns].tocsc()
        for k, column in enumerate(columns):
            row, value = (values[block.indptr[k] : block.indptr[k + 1]] for values in (block.indices, block.data))
            limits = (self.sense[row] == "=") | ((self.sense[row] == "<") == (value < 0))
            fall = max(
                np.min(-slack[row][limits] / value[limits], initial=primal[column] - max(self.lower[column], 0)), 0
            )
            least[k], slack[row] = least[k] - fall, slack[row] + value * fall
        return least

    def columns(self, name: str) -> NDArray[np.int64]:
        """The positions of a variable, in its own shape; -1 where it is masked."""
        return self._column[self.model.variables[name].labels.to_numpy()]

    def rows(self, name: str) -> NDArray[np.int64]:
        return self._row[self.model.constraints[name].labels.to_numpy()]

    def column_of(self, labels: NDArray[np.int64]) -> NDArray[np.int64]:
        return self._column[labels]

    def row_of(self, labels: NDArray[np.int64]) -> NDArray[np.int64]:
        return self._row[labels]

    def stored(self, with_duals: bool = True) -> tuple[Array, Array]:
        """The values and duals that the model's last solve left in it."""
        primal, dual = np.zeros(len(self.cost) + 1), np.zeros(len(self.rhs) + 1)
        for name, variable in self.model.variables.items():
            primal[self.columns(name)] = variable.solution.to_numpy()
        for name, constraint in self.model.constraints.items() if with_duals else ():
            dual[self.rows(name)] = constraint.dual.to_numpy()
        return primal[:-1], dual[:-1]

    def store(self, answer: Answer, objective: float) -> None:
        """Leave this answer in the model, as if a solver had."""
        primal, dual = np.append(answer.primal, np.nan)[self._column], np.append(answer.dual, np.nan)[self._row]
        values = (
            np.pad(v, (0, count), constant_values=np.nan)
            for v, count in zip((primal, dual), self.model.shape[::-1], strict=True)
        )
        self.model.assign_result(Result(Status.process("ok", "optimal"), Solution(*values, objective)))

    def cost_with(self, terms: Sequence[linopy.LinearExpression]) -> Array:
        """The cost of each column once `terms` are added to the objective."""
        cost = self.cost.copy()
        for term in terms:
            np.add.at(cost, self._column[term.vars.to_numpy().ravel()], term.coeffs.to_numpy().ravel())
        return cost

    def scale(self, value: float) -> float:
        """What a gap at this cost is a share of."""
        return max(abs(value), self._least_cost)

    def gap(self, value: float, bound: float) -> float:
        return max(value - bound, 0.0) / self.scale(value)

    def violation(self, primal: Array) -> float:
        """The largest violation of a constraint or bound, over `size`."""
        excess = self.matrix @ primal - self.rhs
        excess[self.sums] /= self.sum_norms
        worst = [
            np.max(excess, where=self.sense != ">", initial=0),
            np.max(-excess, where=self.sense != "<", initial=0),
            np.max(self.lower - primal),
            np.max(primal - self.upper),
        ]
        return float(np.max(worst)) / self.size

    def certify(self, cost: Array, primal: Array, dual: Array) -> Answer:
        """Prove a lower bound from any duals, by minimising the Lagrangian within the bounds of the variables.

        A column with no upper bound and a negative reduced cost would make that bound infinite. But no optimum spends
        more on costly columns than `primal` does in all, which limits what they can take away. For a free column,
        only rounding is forgiven.
        """
        dual = np.where(((self.sense == "<") & (dual > 0)) | ((self.sense == ">") & (dual < 0)), 0.0, dual)
        reduced = cost - self.matrix.T @ dual
        limit = np.where(reduced > 0, self.lower, self.upper)
        unlimited = ~np.isfinite(limit)
        limit[unlimited] = np.where(np.isfinite(self.lower), self.lower, 0.0)[unlimited]
        bound = float(self.rhs @ dual + reduced @ limit)

        loose = np.flatnonzero(unlimited & (reduced != 0))
        paying = cost != 0
        least = cost[paying] @ np.where(cost > 0, self.lower, self.upper)[paying]
        costly = loose[(cost[loose] > 0) & (reduced[loose] < 0) & np.isfinite(least)]
        if len(costly):
            bound += float(np.min(reduced[costly] / cost[costly]) * max(cost @ primal - least, 0.0))
        free = np.setdiff1d(loose, costly, assume_unique=True)
        if len(free):
            rounding = 1e-7 + 1e-9 * (abs(self.matrix).T @ np.abs(dual))[free]
            bound = bound if (np.abs(reduced[free]) <= rounding).all() else -np.inf
        return Answer(primal, dual, bound if np.isfinite(bound) else -np.inf)


def time_dims_of(item: linopy.Variable | linopy.Constraint) -> list[str]:
    """The time dimensions of a variable or constraint."""
    return [str(dim) for dim in item.labels.dims if str(dim).startswith("step")]


def _positions(labels: NDArray[np.int64]) -> NDArray[np.int64]:
    """From linopy's labels to positions. The last entry serves the label -1 of a masked item."""
    positions = np.full(labels.max() + 2, -1, dtype=labels.dtype)
    positions[labels] = np.arange(len(labels))
    return positions
