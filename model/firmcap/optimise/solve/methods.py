"""The choice between the direct and the structured method."""

import logging
from collections.abc import Sequence

import linopy

from firmcap.config.planner import PlannerConfig
from firmcap.errors import InputError, SolveError
from firmcap.network.system import Array
from firmcap.optimise.solve.barrier import Barrier
from firmcap.optimise.solve.direct import solve_directly
from firmcap.optimise.solve.program import FEASIBILITY, Answer, Program
from firmcap.optimise.solve.structure import NoStructureError

logger = logging.getLogger(__name__)


class Solver:
    """Solves one model, as often as its paybacks change. `solve` gives only feasible answers within the gap."""

    small = 20_000
    """Columns below which `auto` solves directly: a general solver takes about a second, and gives a vertex."""

    def __init__(
        self, model: linopy.Model, settings: PlannerConfig, threads: int = 1, size: float | None = None
    ) -> None:
        self.program, self.settings, self.threads = Program(model, size), settings, threads
        self._barrier: Barrier | None = None
        if settings.method == "structured" or (settings.method == "auto" and len(self.program.cost) >= self.small):
            try:
                self._barrier = self._structured()
            except NoStructureError as cause:
                if settings.method == "structured":
                    raise InputError(f"method: the structured method does not apply, since {cause}; use auto") from None
                logger.warning("solving directly, since %s", cause)

    @property
    def method(self) -> str:
        return "direct" if self._barrier is None else "structured"

    def solve(self, terms: Sequence[linopy.LinearExpression] = (), aim: float | None = None) -> Answer:
        """Solve with `terms` added to the objective. The structured method goes on to the gap `aim` if it can."""
        while self._barrier is not None:
            cost = self.program.cost_with(terms)
            answer = self._barrier.solve(cost, min(aim or 1.0, self.settings.gap))
            fault = self.fault(terms, answer)
            if not fault:
                return answer
            if self._barrier.careful and not self._barrier.restarted:
                self.give_up(f"it stalled, and {fault}")
            else:
                logger.info("starting over, since %s", fault)
                self._barrier.start_over()
        answer = self._directly(terms)
        if fault := self.fault(terms, answer):
            raise SolveError(f"{self.settings.solver} reported an optimum, but {fault}")
        return answer

    def estimate(self, terms: Sequence[linopy.LinearExpression], gap: float) -> Answer:
        """An answer that is about this near the optimum, and is not checked. A `solve` goes on from it."""
        if self._barrier is not None:
            answer = self._barrier.solve(self.program.cost_with(terms), gap, proven=False)
            if self._barrier.reached:
                return answer
            self._barrier.start_over()
        return self.solve(terms)

    def _structured(self) -> Barrier:
        return Barrier(self.program, self.threads)

    def _directly(self, terms: Sequence[linopy.LinearExpression]) -> Answer:
        return solve_directly(self.program, terms, self.settings, self.threads)

    def certify(self, terms: Sequence[linopy.LinearExpression], primal: Array, dual: Array) -> Answer:
        """Prove a bound for a mix of answers."""
        return (self._barrier or self.program).certify(self.program.cost_with(terms), primal, dual)

    def give_up(self, cause: str) -> None:
        """Leave the structured method for the direct one, if the settings allow it."""
        if self.settings.method == "structured":
            raise SolveError(
                f"the structured method failed: {cause}. The method auto falls back to a general solver, "
                "which can also tell whether the model is infeasible or unbounded"
            )
        logger.warning("solving directly, since the structured method failed: %s", cause)
        self._barrier = None

    def gap(self, terms: Sequence[linopy.LinearExpression], answer: Answer) -> float:
        return self.program.gap(float(self.program.cost_with(terms) @ answer.primal), answer.bound)

    def fault(self, terms: Sequence[linopy.LinearExpression], answer: Answer) -> str:
        """Why an answer cannot be accepted; empty if it can."""
        violation, gap = self.program.violation(answer.primal), self.gap(terms, answer)
        if not violation <= FEASIBILITY:
            return f"its answer breaks a constraint by {violation * self.program.size:.3g}"
        return "" if gap <= self.settings.gap else f"its proven gap is {gap:.1e}, above {self.settings.gap:.1e}"
