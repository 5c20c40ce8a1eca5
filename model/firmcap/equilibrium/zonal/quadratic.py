"""A sparse convex quadratic programme, built from arrays of column numbers and solved by PIQP."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import piqp
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from firmcap.errors import SolveError
from firmcap.network.system import Array

Index = NDArray[np.int64]
Term = tuple[ArrayLike, Index]
"""Coefficients and columns. Axes beyond those of the rows are summed."""

_ACCURACY = (1e-9, 1e-8, 1e-7)
_MAX_GAP = 1e-6
_CERTIFICATE = 1e-10
"""How exact a proof of infeasibility must be. At PIQP's own 1e-4, it finds such proofs for feasible programmes."""


@dataclass(frozen=True)
class Answer:
    primal: Array
    dual: Array
    """What one more unit on the right-hand side of each equation would cost."""
    gap: float


class Programme:
    """Minimise cost @ x + curvature @ x**2 / 2. The solver sees x over `size`, and the objective over `money`."""

    def __init__(self, size: float, money: float) -> None:
        self._size, self._money = size, money
        self.lower, self.upper, self.cost, self.curvature = np.zeros((4, 0))
        self._entries: dict[bool, list[Array]] = {True: [], False: []}
        self._rhs = {True: np.zeros(0), False: np.zeros(0)}

    def variables(
        self,
        shape: tuple[int, ...],
        upper: ArrayLike = np.inf,
        cost: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        curvature: ArrayLike = 0.0,
    ) -> Index:
        first = len(self.cost)
        for name, values in (("lower", lower), ("upper", upper), ("cost", cost), ("curvature", curvature)):
            setattr(self, name, np.append(getattr(self, name), np.broadcast_to(values, shape)))
        return np.arange(first, len(self.cost)).reshape(shape)

    def limit(self, columns: Index, per_mw: ArrayLike, capacity: Index) -> None:
        """columns <= per_mw * capacity, with `capacity` along the last axis. A fixed capacity makes it a bound."""
        per_mw = np.broadcast_to(np.asarray(per_mw, dtype=float), columns.shape)
        capacity = np.broadcast_to(capacity, columns.shape)
        fixed = (self.lower[capacity] == self.upper[capacity]) | (per_mw == 0)
        self.upper[columns[fixed]] = per_mw[fixed] * self.lower[capacity[fixed]]
        self.at_most([(1.0, columns[~fixed]), (-per_mw[~fixed], capacity[~fixed])], np.zeros((~fixed).sum()))

    def equal(self, terms: Sequence[Term], rhs: Array) -> Index:
        return self._rows(True, terms, rhs)

    def at_most(self, terms: Sequence[Term], rhs: Array) -> None:
        self._rows(False, terms, rhs)

    def _rows(self, equation: bool, terms: Sequence[Term], rhs: Array) -> Index:
        rows = len(self._rhs[equation]) + np.arange(rhs.size).reshape(rhs.shape)
        self._rhs[equation] = np.append(self._rhs[equation], rhs)
        for coefficient, columns in terms:
            spread = rows.reshape(rows.shape + (1,) * (columns.ndim - rows.ndim))
            self._entries[equation].append(np.reshape(np.broadcast_arrays(coefficient, spread, columns), (3, -1)))
        return rows

    def _matrix(self, equation: bool) -> sparse.csc_matrix:
        values, rows, columns = np.hstack(self._entries[equation] or [np.zeros((3, 0))])
        shape = (len(self._rhs[equation]), len(self.cost))
        matrix = sparse.csc_matrix((values, (rows.astype(int), columns.astype(int))), shape=shape)
        matrix.eliminate_zeros()
        return matrix

    def solve(self) -> Answer:
        free = self.lower < self.upper
        primal, scale = np.where(free, 0.0, self.lower), self._size / self._money
        equations, limits = self._matrix(True), self._matrix(False)
        for accuracy in _ACCURACY:
            solver = piqp.SparseSolver()
            for name in ("eps_abs", "eps_rel", "eps_duality_gap_abs", "eps_duality_gap_rel"):
                setattr(solver.settings, name, accuracy)
            solver.settings.eps_primal_inf = solver.settings.eps_dual_inf = _CERTIFICATE
            solver.setup(
                sparse.diags(self.curvature[free] * self._size * scale, format="csc"),
                self.cost[free] * scale,
                equations[:, free],
                (self._rhs[True] - equations @ primal) / self._size,
                limits[:, free],
                np.full(limits.shape[0], -np.inf),
                (self._rhs[False] - limits @ primal) / self._size,
                self.lower[free] / self._size,
                self.upper[free] / self._size,
            )
            status, info = solver.solve(), solver.result.info
            gap = abs(info.primal_obj - info.dual_obj) / max(abs(info.primal_obj), 1.0)
            if status == piqp.PIQP_SOLVED and gap <= _MAX_GAP:
                primal[free] = solver.result.x * self._size
                return Answer(np.clip(primal, self.lower, self.upper), -solver.result.y / scale, gap)
        raise SolveError(f"the solver ended with {status.name} and a gap of {gap:.1e}")
