"""One chain of time steps in the interior point method: its columns, its rows and its share of each iteration.

The kernels see a sum over time as one more row series, with the same dual at every step. It stays outside the band,
where its products with the chain's own rows are one more dense column.
"""

from collections.abc import Iterator
from itertools import combinations_with_replacement

import numpy as np
from scipy import sparse

from firmcap.network.system import Array
from firmcap.optimise.solve import sweeps
from firmcap.optimise.solve.band import Band, Pattern
from firmcap.optimise.solve.structure import MOST_SUMS, NoStructureError, TimeIndex

_ROUNDING = 1e-14  # of a sum's diagonal; keeps what elimination leaves of it positive


class Chain:
    def __init__(self, time: TimeIndex, steps: slice) -> None:
        self.steps, self.length = steps, steps.stop - steps.start
        self.series = [one for one in time.series if one.width[steps].any()]
        # Rows that reach the next step come last, so that the band carries the smallest triangle forward.
        reaching = np.zeros(len(time.rows), bool)
        for one in self.series:
            if any(shift for _, shift, _ in one.entries):
                reaching[[row for row, shift, _ in one.entries if not shift]] = True
        order = np.argsort(reaching, kind="stable")
        self._place = np.argsort(order)
        self.rows = time.rows[order, steps]
        summed = time.sums[steps.start * len(time.series) : steps.stop * len(time.series)].tocoo()
        self.sums = np.unique(summed.col).astype(np.int64)
        """The rows of the border that add up series of this chain."""
        if len(self.sums) > MOST_SUMS:
            raise NoStructureError(f"{len(self.sums):,} constraints sum over the same run of time steps")
        self._own = len(order)
        self.rhs = np.pad(time.rhs[order, steps], ((0, len(self.sums)), (0, 1)))
        self._duals_and_change = np.zeros((2, *self.rhs.shape))
        self.duals, self._change = self._duals_and_change
        self._sides = np.zeros((3, *self.rhs.shape))
        self.residual = self._sides[0, : self._own]
        self.point = np.ones((4, len(self.series), self.length))
        """x, s, z and w."""

        linking = time.linking[steps.start * len(order) : steps.stop * len(order)].tocoo()
        self._fixed_step, row = np.divmod(linking.row.astype(np.int64), len(order))
        limits = [one.link for one in self.series if one.link >= 0]
        self.links = np.union1d(linking.col, limits).astype(np.int64)
        """The linking variables that this chain touches."""
        self._fixed = (self._place[row], np.searchsorted(self.links, linking.col))
        self._fixed_value = linking.data
        self.columns, pattern, self._corner, count = self._lay_out(self._entries(time, summed))
        self.band = Band(pattern, count, len(order), self.length, len(self.links) + len(self.sums))

    def _entries(self, time: TimeIndex, summed: sparse.coo_array) -> Iterator[list[tuple[int, int, Array]]]:
        """For each series of this chain, the (shift, row, scaled coefficient) of its entries, in order."""
        step, number = np.divmod(summed.row, len(time.series))
        rows = self._own + np.searchsorted(self.sums, summed.col)
        for j, one in enumerate(time.series):
            if (width := one.width[self.steps]).any():
                found = [(shift, int(self._place[row]), values[self.steps]) for row, shift, values in one.entries]
                its = np.flatnonzero(number == j)
                for row in np.unique(rows[its]):
                    chosen, factors = its[rows[its] == row], np.zeros(self.length)
                    factors[step[chosen]] = summed.data[chosen]
                    found.append((0, int(row), factors))
                yield sorted(((shift, row, values * width) for shift, row, values in found), key=lambda e: e[:2])

    def _slot(self, shift: int, row: int, later: int, other: int) -> tuple[tuple[str, int, int], int]:
        """Where the product of two entries of a series belongs, and with what shift."""
        if max(row, other) < self._own:
            return ("own" if shift == later else "ahead", row, other), shift
        (row, shift), (other, _) = sorted([(row, shift), (other, later)])
        return self._dense_slot(row, len(self.links) + other - self._own), shift

    def _dense_slot(self, row: int, column: int) -> tuple[str, int, int]:
        """A dense column meets the chain's own rows in the border, and its sums in the corner."""
        return ("border", row, column) if row < self._own else ("corner", len(self.links) + row - self._own, column)

    def _lay_out(
        self, by_series: Iterator[list[tuple[int, int, Array]]]
    ) -> tuple[sweeps.Columns, Pattern, np.ndarray, int]:
        """Give every entry of the normal matrix that can be nonzero a series in the band."""
        slots: dict[tuple[str, int, int], int] = {}
        shapes: dict[bytes, int] = {}
        entries: list[tuple[int, int, int]] = []
        link, start, pair_start, border, pairs = [], [0], [0], [], []
        for one, own in zip(self.series, by_series, strict=True):
            local = int(np.searchsorted(self.links, one.link)) if one.link >= 0 else len(self.links)
            for (a, left), (b, right) in combinations_with_replacement(enumerate(own), 2):
                if min(left[1], right[1]) < self._own or (left[2] * right[2]).any():
                    key, shift = self._slot(*left[:2], *right[:2])
                    pairs.append((len(entries) + a, len(entries) + b, slots.setdefault(key, len(slots)), shift))
            for shift, row, coefficient in own:
                entries.append((row, shift, shapes.setdefault(coefficient.tobytes(), len(shapes))))
                border.append(slots.setdefault(self._dense_slot(row, local), len(slots)) if one.link >= 0 else -1)
            link.append(local)
            start.append(len(entries))
            pair_start.append(len(pairs))

        def integers(values: list, width: int = 0) -> np.ndarray:
            return np.array(values, np.int64).reshape(-1, width) if width else np.array(values, np.int64)

        def placed(kind: str) -> np.ndarray:
            found = [(slot, row, column) for (its, row, column), slot in slots.items() if its == kind]
            return integers(sorted(found, key=lambda entry: entry[2]), 3)

        columns = sweeps.Columns(
            cost=np.zeros((len(self.series), self.length)),
            damping=np.zeros(len(self.series)),
            link=integers(link),
            start=integers(start),
            row=integers([entry[0] for entry in entries]),
            shift=integers([entry[1] for entry in entries]),
            shape=integers([entry[2] for entry in entries]),
            coefficients=np.array([np.frombuffer(shape) for shape in shapes]).reshape(-1, self.length),
            border=integers(border),
            pair_start=integers(pair_start),
            pairs=integers(pairs, 4),
        )
        starts = np.searchsorted(self._fixed_step, np.arange(self.length + 1))
        pattern = Pattern(placed("own"), placed("ahead"), placed("border"), starts, *self._fixed, self._fixed_value)
        return columns, pattern, placed("corner"), len(slots)

    def set_cost(self, cost: Array, damping: float) -> None:
        for j, one in enumerate(self.series):
            self.columns.damping[j] = damping * one.width[self.steps].max() ** 2
            if one.columns is not None:
                self.columns.cost[j] = cost[one.columns[self.steps]] * one.width[self.steps]

    def centre(self, y: Array, size: float, mu: float) -> None:
        """Start at the centre for `mu` with all duals of rows at zero; a series with no limit, at most at `size`."""
        upper = self._local(y, 1.0)[self.columns.link, None]
        most = np.array([[size / one.width[self.steps].max() if one.unlimited else np.inf] for one in self.series])
        x, s, z, w = self.point
        pressure = np.abs(self.columns.cost) * upper / (2 * mu)
        near = upper / (1 + pressure + np.hypot(1, pressure))
        x[:] = np.minimum(np.where(self.columns.cost >= 0, near, upper - near), most)
        s[:] = upper - x
        z[:], w[:] = mu / x, mu / s
        self.duals[:] = 0.0

    def _local(self, y: Array, constant: float) -> Array:
        """This chain's linking variables, and `constant` after them."""
        return np.append(y[self.links], constant)

    def linearise(self, y: Array) -> tuple[Array, Array, Array]:
        """Set up the Newton system, with `y` measured from its lower bounds.

        Returns four sums: the cost, the products, the dual objective, and the residuals valued at their duals. And by
        link, the rows of `sweeps.linearise` and then E' duals. And C x, by row of `sums`.
        """
        rows, links = (self._fixed[0], self._fixed_step), self._fixed[1]
        self._sides[0], self._sides[1:], self.band.values[:] = self.rhs, 0.0, 0.0
        np.subtract.at(self.residual, rows, self._fixed_value * y[self.links][links])
        by_link = np.zeros((5, len(self.links) + 1))
        sums = sweeps.linearise(self.columns, self.point, self.duals, self._sides, self.band.values, by_link)
        np.add.at(by_link[4], links, self._fixed_value * self.duals[rows])
        bound = np.vdot(self.rhs, self.duals) + by_link[1, -1]
        residuals = np.abs(self.residual * self.duals[: self._own]).sum()
        return np.array([*sums, bound, residuals]), by_link[:, :-1], -self._sides[0, self._own :].sum(axis=1)

    def factorise(self, mu: float) -> Array:
        """Eliminate the chain. Returns its share of the system in `links` and `sums`, and then of the right-hand side.

        With no sums that is B' M^-1 [B | right-hand side].
        """
        self._sides[1] += self._sides[0] + mu * self._sides[2]
        share = self.band.factorise(self._sides[1, : self._own])
        if len(self.sums):
            slot, row, column = self._corner.T
            totals = self.band.values[slot].sum(axis=1)
            share[row, column] -= totals
            share[column, row] -= totals * np.where(row == column, _ROUNDING, 1.0)
            share[len(self.links) :, -1] -= self._sides[1, self._own :].sum(axis=1)
        return share

    def aim(self, dy: Array, dborder: Array) -> None:
        """Work out the change of the duals."""
        side = self._sides[1, : self._own]
        self.band.border_times(np.append(dy[self.links], dborder[self.sums]), side)
        self.band.solve(side, self._change[: self._own])
        self._change[self._own :] = dborder[self.sums, None]

    def falls(self, dy: Array, mu: float) -> Array:
        return sweeps.falls(self.columns, self.point, self._duals_and_change, self._local(dy, 0.0), mu)

    def step(self, dy: Array, mu: float, primal: float, dual: float) -> None:
        sweeps.step(self.columns, self.point, self._duals_and_change, self._local(dy, 0.0), mu, primal, dual)
        self.duals += dual * self._change

    def write(self, x: Array, duals: Array, primal: Array, dual: Array) -> None:
        """Put a point of this chain into the Program's vectors, whose last entries take what has no place."""
        dual[self.rows] = duals[: self._own, :-1]
        for j, one in enumerate(self.series):
            if one.columns is not None:
                primal[one.columns[self.steps]] += one.width[self.steps] * x[j]
