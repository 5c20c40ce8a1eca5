"""What is left of a Newton system once the chains are eliminated: the linking variables and the border rows.

    [curvature  -G'] [dy     ]   [pull     ]
    [-G           0] [dborder] = [-residual]

Each chain adds its share to both sides, at its `places`: its linking variables, and its sums, which are numbered on
from them. The matrix is positive definite in the variables and negative definite in the rows, so elimination needs no
search for pivots.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from firmcap.network.system import Array
from firmcap.optimise.solve.structure import Positions

_SHIFTS = 1e-15, 1e-12, 1e-9
"""Shares of the diagonal to add in turn, since rounding may leave a matrix just short of definite."""

Solve = Callable[[Array, Array, Array], tuple[Array, Array]]
"""From the curvature, the pull and the residual to the changes of the linking variables and of the border's duals."""


class DenseSystem:
    """For a few chains. Variables that none of them touches, such as contracts, have only their own curvature."""

    def __init__(self, border: sparse.csr_array, places: Sequence[Positions]) -> None:
        self._border, self._places = border, places
        self._met = np.unique(np.concatenate(places))
        self._touched = self._met[self._met < border.shape[1]]
        self._sums = self._met[len(self._touched) :] - border.shape[1]

    def with_shares(self, shares: Sequence[Array]) -> Solve:
        border, touched, sums, count = self._border, self._touched, self._sums, len(self._touched)
        joint = np.zeros((len(self._met),) * 2)
        for places, share in zip(self._places, shares, strict=True):
            at = np.searchsorted(self._met, places)
            joint[np.ix_(at, at)] += share[:, :-1]
        if len(sums):
            row, column = np.meshgrid(sums, touched, indexing="ij")
            border = border - sparse.csr_array(
                (joint[count:, :count].ravel(), (row.ravel(), column.ravel())), border.shape
            )
        transposed, meeting = border.T.tocsr(), border[:, touched].toarray().T

        def solve(curvature: Array, pull: Array, residual: Array) -> tuple[Array, Array]:
            pull, negated = np.split(_right_side(self._places, shares, pull, residual), [len(pull)])
            factor, alone = _cholesky(joint[:count, :count], curvature[touched]), 1 / curvature
            alone[touched] = 0.0

            def by_variables(side: Array) -> Array:
                result = alone * side
                result[touched] = linalg.cho_solve((factor, True), side[touched], check_finite=False)
                return result

            coupled = linalg.solve_triangular(factor, meeting, lower=True, check_finite=False)
            by_rows = coupled.T @ coupled + ((border * alone) @ transposed).toarray()
            by_rows[np.ix_(sums, sums)] -= joint[count:, count:]
            missing = -negated - border @ by_variables(pull)
            dborder = linalg.cho_solve((_cholesky(by_rows), True), missing, check_finite=False)
            return by_variables(pull + transposed @ dborder), dborder

        return solve


class SparseSystem:
    """For many years, each with variables and rows of its own. These go first, and what the years share goes last."""

    def __init__(self, border: sparse.csr_array, places: Sequence[Positions]) -> None:
        self._places, size = places, sum(border.shape)
        self._is_row = np.arange(size) >= border.shape[1]
        edges = border.tocoo()
        variables, rows, every = edges.col, border.shape[1] + edges.row, np.arange(size)
        self._constant = -np.tile(edges.data, 2)
        row = np.concatenate([every, rows, variables, *(np.repeat(at, len(at)) for at in places)])
        column = np.concatenate([every, variables, rows, *(np.tile(at, len(at)) for at in places)])
        shared = np.bincount(np.concatenate(places), minlength=size) > 1
        shared |= np.bincount(np.append(rows, variables), minlength=size) > max(map(len, places))
        # A row needs a variable before it, or its pivot is zero.
        shared |= self._is_row & (np.bincount(rows, ~shared[variables], size) == 0)
        self._order = np.lexsort((self._is_row, shared))
        rank = np.argsort(self._order)
        keys, self._slot = np.unique(rank[column] * size + rank[row], return_inverse=True)
        self._pattern = keys % size, np.searchsorted(keys, np.arange(size + 1) * size)

    def with_shares(self, shares: Sequence[Array]) -> Solve:
        return partial(self._solve, shares)

    def _solve(self, shares: Sequence[Array], curvature: Array, pull: Array, residual: Array) -> tuple[Array, Array]:
        order, is_row = self._order, self._is_row[self._order]
        values = [curvature, np.zeros(len(residual)), self._constant, *(share[:, :-1].ravel() for share in shares)]
        matrix = sparse.csc_array((np.bincount(self._slot, np.concatenate(values)), *self._pattern), (len(order),) * 2)
        scale = np.abs(matrix.diagonal())
        scale[is_row] += (matrix.power(2) @ np.where(is_row, 0.0, 1 / scale))[is_row]
        sign = np.where(is_row, -1.0, 1.0)
        for shift in _SHIFTS:
            shifted = matrix + sparse.diags_array(sign * shift * np.where(scale > 0, scale, 1.0))
            try:
                factors = splu(shifted, "NATURAL", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
            except RuntimeError:  # a pivot of exactly zero
                continue
            if (sign * factors.U.diagonal()[factors.perm_c] > 0).all():
                change = np.empty(len(order))
                change[order] = factors.solve(_right_side(self._places, shares, pull, residual)[order])
                return change[: len(pull)], change[len(pull) :]
        raise linalg.LinAlgError("the system in the linking variables is not definite")


def _right_side(places: Sequence[Positions], shares: Sequence[Array], pull: Array, residual: Array) -> Array:
    side = np.append(pull, -residual)
    for at, share in zip(places, shares, strict=True):
        side[at] += share[:, -1]
    return side


def _cholesky(matrix: Array, more: Array | float = 0.0) -> Array:
    """The lower factor of a symmetric matrix with `more` on its diagonal."""
    diagonal = matrix.diagonal() + more
    for shift in _SHIFTS:
        shifted = matrix.copy().T  # in LAPACK's order
        np.fill_diagonal(shifted, diagonal + shift * np.where(diagonal > 0, diagonal, 1.0))
        try:
            return linalg.cho_factor(shifted, lower=True, overwrite_a=True, check_finite=False)[0]
        except linalg.LinAlgError:
            continue
    raise linalg.LinAlgError("the system in the linking variables is not positive definite")
