"""A primal-dual interior point method for a Program with a structure in time.

Each Newton system is reduced, chain by chain, to a small system in the linking variables. A textbook method
shortens the whole step for the one variable in millions that would cross its bound, and so needs hundreds of
iterations. This one takes the full step and stops such variables alone; the next iteration repairs the few rows that
this disturbs. While progress pauses, it goes back by degrees to the textbook's steps.
"""

import logging
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy import linalg
from threadpoolctl import threadpool_limits

from firmcap.network.system import Array
from firmcap.optimise.solve import sweeps
from firmcap.optimise.solve.chain import Chain
from firmcap.optimise.solve.linking import DenseSystem, SparseSystem
from firmcap.optimise.solve.pace import Pace
from firmcap.optimise.solve.program import FEASIBILITY, Answer, Program
from firmcap.optimise.solve.structure import find_structure

logger = logging.getLogger(__name__)
T = TypeVar("T")

MOST_ITERATIONS = 500
_TO_BOUNDARY = 0.85  # the most that a step takes from a linking variable; below 1 - sweeps.KEPT
_BRISK, _CAREFUL = (0.2, 10.0), (0.4, 100.0)
"""Each step aims at this share of the products, but waits for the rows to catch up, whose residuals weigh this much."""
_LINKING_STEPS = 6
_FLOOR = 0.3  # of the gap that is wanted; no step aims the products lower
_DAMPING = 1e-8
_RESTART_GAPS = (1e-3, 1e-2, 1e-1)
"""The iterate at each of these gaps is central enough to restart from, with costs that differ by about as much."""
_NEAR_OPTIMUM = 1e-2
_REPORT_EVERY_S = 10.0


@dataclass(frozen=True)
class _Measures:
    """How good a point is. All but the violation, which is a share of the model's size, are in euros."""

    value: float
    bound: float
    products: float
    residuals: float
    violation: float


class Barrier:
    """Solves one Program, again and again if its costs change."""

    def __init__(self, program: Program, threads: int = 1) -> None:
        self.program, self.threads = program, threads
        self.structure = structure = find_structure(program, threads)
        self.chains = [Chain(index, steps) for index in structure.time_indexes for steps in index.chains]
        self.chains.sort(key=lambda chain: -chain.rhs.size)
        self.linking = np.ones((4, 1, len(structure.width)))
        """x, s, z and w of the linking variables, as one series, so that the same kernels serve."""
        self.border_duals = np.zeros(len(structure.border_rhs))
        self.iterations, self.restarted, self.reached = 0, False, False
        self.careful = structure.many_years
        """Whether to stay nearer the centre. Rare shortages among many years otherwise make capacities swing."""
        places = [np.append(chain.links, len(structure.width) + chain.sums) for chain in self.chains]
        self._system = (SparseSystem if structure.many_years and len(structure.width) else DenseSystem)(
            structure.border, places
        )
        self._free = np.ones(len(structure.width))
        """The share of its value that a step may take from each linking variable. Its series keep some of theirs."""
        self._free[[one.link for index in structure.time_indexes for one in index.series if one.link >= 0]] -= (
            sweeps.KEPT
        )
        self._pairs = (sum(chain.point.size for chain in self.chains) + self.linking.size) / 2
        self._cost: Array | None = None
        self._restarts: dict[float, tuple[list[Array], Array, float]] = {}
        """By gap: an iterate, the linking costs that it was for, and the scale of its objective."""

    def solve(self, cost: Array, gap: float, proven: bool = True) -> Answer:
        """Iterate until the gap is met or progress ends, and return the best point. The caller judges it.

        Unless it is to be `proven`, the point need only be that near the optimum, and may break a few rows.
        """
        if self._cost is None or not np.array_equal(cost, self._cost):
            self._set_cost(cost)
        with ThreadPoolExecutor(self.threads) as self._pool, threadpool_limits(1), np.errstate(all="ignore"):
            best = self._iterate(gap, proven)
        return self._answer(cost, best)

    def certify(self, cost: Array, primal: Array, dual: Array) -> Answer:
        """For a mix of its answers."""
        return self.program.certify(cost, primal, dual)

    def start_over(self) -> None:
        """Forget all iterates. If the last solve had none to start from either, be careful from now on."""
        self.careful, self._cost, self._restarts = self.careful or not self.restarted, None, {}

    def _each(self, task: Callable[[Chain], T]) -> list[T]:
        return list((self._pool.map if self.threads > 1 else map)(task, self.chains))

    def _state(self) -> list[Array]:
        chains = [array for chain in self.chains for array in (chain.point, chain.duals)]
        return [*chains, self.linking, self.border_duals]

    def _set_cost(self, cost: Array) -> None:
        structure, size = self.structure, self.program.size
        price = float(np.abs(np.delete(cost, structure.columns)).mean() or cost.max() or 1.0)
        self._cost, self._constant, self._damping = cost, float(cost @ self.program.lower), _DAMPING * price / size
        self._linking_cost = np.pad(cost[structure.columns], (0, len(structure.width) - len(structure.columns)))
        self.restarted = bool(self._restarts)
        for chain in self.chains:
            chain.set_cost(cost, self._damping)
        if self.restarted:
            for array, saved in zip(self._state(), self._nearest_restart(), strict=True):
                array[:] = saved
            return
        mu = size * price
        x, s, z, w = self.linking[:, 0]
        x[:] = np.minimum(structure.width / 2, np.where(structure.width > size, size / 10, np.inf))
        s[:] = structure.width - x
        z[:], w[:] = mu / x, mu / s
        self.border_duals[:] = 0.0
        for chain in self.chains:
            chain.centre(structure.lower + x, size, mu)

    def _nearest_restart(self) -> list[Array]:
        """The latest iterate whose gap is more than the change of costs since then, or else the earliest."""
        for gap, (state, cost, scale) in sorted(self._restarts.items()):
            if np.abs(self._linking_cost - cost) @ state[-2][0, 0] <= gap * scale:
                break
        return state

    def _iterate(self, wanted: float, proven: bool) -> list[Array]:
        best, best_error = self._snapshot(), np.inf
        pace, reported, least = Pace(), time.monotonic(), 0.0
        for iteration in range(MOST_ITERATIONS):
            now = self._linearise()
            if not np.isfinite(now.value + now.products + now.residuals):
                break
            scale = self.program.scale(now.value)
            distance = (now.products + now.residuals) / scale
            error = max((now.value - now.bound) / scale, distance, now.violation * wanted / (0.01 * FEASIBILITY))
            error = error if proven else distance
            logger.debug("iteration %d: %s, step length %g", iteration, now, pace.length)
            for gap in (gap for gap in _RESTART_GAPS if distance < gap <= least and self._linking_cost.any()):
                self._restarts[gap] = [array.copy() for array in self._state()], self._linking_cost, scale
            least = min(least, distance) if iteration else distance
            floor = _FLOOR * wanted * scale
            pace.record(error, now.products, now.residuals, floor)
            if error < best_error:
                best, best_error = self._snapshot() if distance < _NEAR_OPTIMUM else best, error
            if error <= wanted or pace.stalled:
                break
            if time.monotonic() - reported > _REPORT_EVERY_S:
                logger.info("iteration %d: cost %.6g, gap %.1e", iteration, now.value, distance)
                reported = time.monotonic()
            centring, weight = _CAREFUL if self.careful else _BRISK
            aim = min(centring * (now.products + weight * now.residuals), now.products)
            try:
                self._step(max(aim, floor) / self._pairs, pace.length)
            except linalg.LinAlgError:
                break
            self.iterations += 1
        self.reached = best_error <= wanted
        return best

    def _snapshot(self) -> list[Array]:
        chains = [array.copy() for chain in self.chains for array in (chain.point[0], chain.duals)]
        return [*chains, self.linking[0, 0].copy(), self.border_duals.copy()]

    def _linearise(self) -> _Measures:
        structure, (y, s, z, w) = self.structure, self.linking[:, 0]
        self._border_residual = structure.border_rhs - structure.border @ y
        sums, by_link = np.zeros(4), np.zeros((5, len(y)))
        missing, violation = self._border_residual.copy(), 0.0
        for chain, (own, own_by_link, summed) in zip(self.chains, self._each(lambda c: c.linearise(y)), strict=True):
            sums += own
            by_link[:, chain.links] += own_by_link
            missing[chain.sums] -= summed
            violation = max(violation, chain.residual.max(), -chain.residual.min())
        violation = np.abs(missing).max(initial=violation)
        curvature, rent, pull, pull_by_mu, valued = by_link
        reduced = self._linking_cost - valued - structure.border.T @ self.border_duals
        self._curvature, self._pull, self._pull_by_mu = curvature + self._damping, pull - reduced, pull_by_mu
        reach = np.where(structure.unlimited, 10 * np.maximum(y, self.program.size), structure.width)
        bound = (
            structure.border_rhs @ self.border_duals + rent @ structure.lower + np.minimum(reduced + rent, 0) @ reach
        )
        residuals = np.abs(missing * self.border_duals).sum()
        sums += (self._constant + self._linking_cost @ y, y @ z + s @ w, self._constant + bound, residuals)
        return _Measures(sums[0], sums[2], sums[1], sums[3], violation / self.program.size)

    def _step(self, mu: float, length: float) -> None:
        """Take a Newton step towards products of `mu`: the textbook's at a `length` of 0, and the full one at 1."""
        shares = self._each(lambda chain: chain.factorise(mu))
        dy, dborder, share, moved = self._linking_step(shares, mu)
        self._each(lambda chain: chain.aim(dy, dborder))
        steps = np.array([share, 1.0])
        if length < 1:
            worst = np.max(self._each(lambda chain: chain.falls(dy, mu)), axis=0)
            textbook = np.minimum(_TO_BOUNDARY / np.maximum(worst, _TO_BOUNDARY), steps)
            steps = textbook + length * (steps - textbook)
        primal, dual = steps
        self._each(lambda chain: chain.step(dy, mu, primal, dual))
        self.linking[:, 0] += moved * np.repeat([primal / share, dual], 2)[:, None]
        self.border_duals += dual * dborder

    def _linking_step(self, shares: list[Array], mu: float) -> tuple[Array, Array, float, Array]:
        """The direction of the linking variables and of the border's duals, the share of it that can be taken, and the
        change of `linking` at that share.

        Among hundreds of linking variables one would always cross its bound, and shorten the step of all. Their system
        is small, so Newton's method goes on in it alone, with the same `shares` of the chains, until none does.
        """
        start = self.linking[:, 0].copy()
        start[0] *= self._free
        point, aim, solve = start.copy(), mu * self._free, self._system.with_shares(shares)
        y, s, z, w = point
        for _ in range(_LINKING_STEPS):
            stiffness, taken, room = z / y + w / s, y - start[0], np.minimum(point[:2], start[:2])
            pull = self._pull + mu * self._pull_by_mu + aim / y - mu / s + stiffness * taken
            dy, dborder = solve(self._curvature + stiffness, pull, self._border_residual)
            change = dy - taken
            z[:] = np.maximum((aim - z * change) / y, sweeps.KEPT * z)
            w[:] = np.maximum((mu + w * change) / s, sweeps.KEPT * w)
            share, change = self._within(change, _TO_BOUNDARY * y, _TO_BOUNDARY * s)
            y += change
            s -= change
            if share == 1:
                break
        share, change = self._within(dy, *(start[:2] - (1 - _TO_BOUNDARY) * room))
        return dy, dborder, share, np.array([change, -change, z - start[2], w - start[3]])

    def _within(self, change: Array, fall: Array, rise: Array) -> tuple[float, Array]:
        """The share of `change` that keeps to these limits, and that much of it. The `numerous` are stopped alone."""
        share = 1 / np.max(np.maximum(-change / fall, change / rise), where=~self.structure.numerous, initial=1.0)
        return float(share), np.clip(share * change, -fall, rise)

    def _answer(self, cost: Array, point: list[Array]) -> Answer:
        """Translate a point to the Program's variables, give the rows that became bounds their duals, and certify."""
        program, structure = self.program, self.structure
        primal, dual = program.lower.copy(), np.zeros(len(program.rhs) + 1)
        for chain, x, duals in zip(self.chains, point[:-2:2], point[1:-2:2], strict=True):
            chain.write(x, duals, primal, dual)
        primal[structure.columns] += point[-2][: len(structure.columns)]
        dual[structure.border_rows] = point[-1] / structure.border_norms
        reduced = cost - program.matrix.T @ dual[:-1]
        for index in structure.time_indexes:
            for one in index.series:
                if one.limit_rows is not None:
                    dual[one.limit_rows] = np.minimum(reduced[one.columns], 0.0) / one.limit_factor
        return program.certify(cost, primal, dual[:-1])
