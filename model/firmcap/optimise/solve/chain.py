"""One chain of time steps in the interior point method: its columns, its rows and its share of each iteration."""

from itertools import combinations_with_replacement

import numpy as np

from firmcap.network.system import Array
from firmcap.optimise.solve import sweeps
from firmcap.optimise.solve.band import Band, Pattern
from firmcap.optimise.solve.structure import Clock


class Chain:
    def __init__(self, clock: Clock, steps: slice) -> None:
        self.steps, self.length = steps, steps.stop - steps.start
        self.series = [one for one in clock.series if one.width[steps].any()]
        # Rows that reach the next step come last, so that the band carries the smallest triangle forward.
        reaching = np.zeros(len(clock.rows), bool)
        for one in self.series:
            if any(shift for _, shift, _ in one.entries):
                reaching[[row for row, shift, _ in one.entries if not shift]] = True
        order = np.argsort(reaching, kind="stable")
        self._place = np.argsort(order)
        self.rows = clock.rows[order, steps]
        self.rhs = np.pad(clock.rhs[order, steps], ((0, 0), (0, 1)))
        self._duals_and_change = np.zeros((2, *self.rhs.shape))
        self.duals, self._change = self._duals_and_change
        self._sides = np.zeros((3, *self.rhs.shape))
        self.residual = self._sides[0]
        self.point = np.ones((4, len(self.series), self.length))
        """x, s, z and w."""

        step, row = np.divmod(clock.linking.row, len(order))
        inside = np.flatnonzero((steps.start <= step) & (step < steps.stop))
        inside = inside[np.argsort(step[inside], kind="stable")]
        limits = [one.link for one in self.series if one.link >= 0]
        self.links = np.union1d(clock.linking.col[inside], limits).astype(np.int64)
        """The linking variables that this chain touches."""
        self._fixed_step = (step[inside] - steps.start).astype(np.int64)
        self._fixed = (self._place[row[inside]], np.searchsorted(self.links, clock.linking.col[inside]))
        self._fixed_value = clock.linking.data[inside]
        self.columns, pattern, count = self._lay_out()
        self.band = Band(pattern, count, len(order), self.length, len(self.links))

    def _lay_out(self) -> tuple[sweeps.Columns, Pattern, int]:
        """Give every entry of the normal matrix that can be nonzero a series in the band."""
        slots: dict[tuple[str, int, int], int] = {}
        shapes: dict[bytes, int] = {}
        entries: list[tuple[int, int, int]] = []
        link, start, pair_start, border, pairs = [], [0], [0], [], []
        for one in self.series:
            local = int(np.searchsorted(self.links, one.link)) if one.link >= 0 else len(self.links)
            own = sorted((shift, int(self._place[row]), k) for k, (row, shift, _) in enumerate(one.entries))
            for (a, (shift, row, _)), (b, (later, other, _)) in combinations_with_replacement(enumerate(own), 2):
                slot = slots.setdefault(("own" if shift == later else "ahead", row, other), len(slots))
                pairs.append((len(entries) + a, len(entries) + b, slot, shift))
            for shift, row, k in own:
                coefficient = (one.entries[k][2] * one.width)[self.steps].tobytes()
                entries.append((row, shift, shapes.setdefault(coefficient, len(shapes))))
                border.append(slots.setdefault(("border", row, local), len(slots)) if one.link >= 0 else -1)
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
        return columns, pattern, len(slots)

    def set_cost(self, cost: Array, damping: float) -> None:
        for j, one in enumerate(self.series):
            self.columns.damping[j] = damping * one.width[self.steps].max() ** 2
            if one.columns is not None:
                self.columns.cost[j] = cost[one.columns[self.steps]] * one.width[self.steps]

    def centre(self, y: Array, size: float, mu: float) -> None:
        """Start at the centre for `mu` with all duals of rows at zero; a series with no limit, at most at `size`."""
        upper = self._local(y, 1.0)[self.columns.link, None]
        most = np.array([size / one.width.max() if one.unlimited else np.inf for one in self.series])[:, None]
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

    def linearise(self, y: Array) -> tuple[Array, Array]:
        """Set up the Newton system, with `y` measured from its lower bounds.

        Returns four sums: the cost, the products, the dual objective, and the residuals valued at their duals. And by
        link, the rows of `sweeps.linearise` and then E' duals.
        """
        rows, links = (self._fixed[0], self._fixed_step), self._fixed[1]
        self._sides[0], self._sides[1:], self.band.values[:] = self.rhs, 0.0, 0.0
        np.subtract.at(self.residual, rows, self._fixed_value * y[self.links][links])
        by_link = np.zeros((5, len(self.links) + 1))
        sums = sweeps.linearise(self.columns, self.point, self.duals, self._sides, self.band.values, by_link)
        np.add.at(by_link[4], links, self._fixed_value * self.duals[rows])
        bound = np.vdot(self.rhs, self.duals) + by_link[1, -1]
        return np.array([*sums, bound, np.abs(self.residual * self.duals).sum()]), by_link[:, :-1]

    def factorise(self, mu: float) -> Array:
        """Eliminate the chain. Returns B' M^-1 [B | right-hand side]."""
        self._sides[1] += self.residual + mu * self._sides[2]
        return self.band.factorise(self._sides[1])

    def aim(self, dy: Array) -> None:
        """Work out the change of the duals."""
        self.band.border_times(dy[self.links], self._sides[1])
        self.band.solve(self._sides[1], self._change)

    def falls(self, dy: Array, mu: float) -> Array:
        return sweeps.falls(self.columns, self.point, self._duals_and_change, self._local(dy, 0.0), mu)

    def step(self, dy: Array, mu: float, primal: float, dual: float) -> None:
        sweeps.step(self.columns, self.point, self._duals_and_change, self._local(dy, 0.0), mu, primal, dual)
        self.duals += dual * self._change

    def write(self, x: Array, duals: Array, primal: Array, dual: Array) -> None:
        """Put a point of this chain into the Program's vectors, whose last entries take what has no place."""
        dual[self.rows] = duals[:, :-1]
        for j, one in enumerate(self.series):
            if one.columns is not None:
                primal[one.columns[self.steps]] += one.width[self.steps] * x[j]
