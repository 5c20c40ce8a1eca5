"""Solve a group of periods again and again, until the shortlist is complete and the paybacks have settled."""

import gc
import logging
from collections.abc import Sequence
from dataclasses import dataclass

import linopy
import numpy as np
import pandas as pd

from firmcap.config.design import Design
from firmcap.config.planner import PlannerConfig
from firmcap.errors import SolveError
from firmcap.optimise.constraints.strike_price import payback_cost
from firmcap.optimise.model import build_model
from firmcap.optimise.paybacks import Assumed, PaybackSearch, mixture
from firmcap.optimise.period import Period
from firmcap.optimise.shortlist import Shortlist
from firmcap.optimise.signals import Signals, candidate_profits, read_signals
from firmcap.optimise.solve.methods import Solver
from firmcap.optimise.solve.program import Answer

logger = logging.getLogger(__name__)

POLISH = 1e-3
"""The last solve aims this far below the configured gap, so that what is not built comes out at nearly zero."""
_MIXED_ROUNDS = 5
_LARGE = 500_000  # columns


@dataclass(frozen=True)
class Hints:
    """What one solve can pass on to a similar one. Hints save rounds, and never change what is accepted."""

    candidates: pd.Index
    excess: "pd.Series[float] | None" = None
    """The part of each payback, by (year, asset), that differs from a plant's."""
    steps: int = 0
    """The time steps of the plan that they come from."""


@dataclass(frozen=True)
class Round:
    assumed: Assumed
    terms: list[linopy.LinearExpression]
    answer: Answer
    signals: dict[int, Signals]
    error: np.ndarray

    @property
    def residual(self) -> float:
        return float(np.abs(self.error).max(initial=0.0))


class Settlement:
    """After `run`, `last` is the settled round of `solver`'s model over `modelled`, and `profit` is at its prices."""

    def __init__(
        self, periods: Sequence[Period], design: Design, settings: PlannerConfig, hints: Hints | None, threads: int
    ) -> None:
        self.periods, self.design, self.settings, self.threads = periods, design, settings, threads
        self.shortlist = Shortlist(periods, settings.method != "direct", hints.candidates if hints else None)
        self.search = PaybackSearch(periods, design.price_cap, hints.excess if hints else None)
        self.rounds = 0
        self._history: list[Round] = []

    def run(self, rough: bool = False) -> None:
        """Settle. A `rough` run is only for its hints, so it stops early and cannot fail to settle."""
        settings = self.settings
        tolerance = 4 * settings.payback_tolerance if rough else settings.payback_tolerance
        aim = settings.gap
        for _ in range(settings.max_rounds):
            self._solve(aim, tolerance)
            if self.shortlist.revise(self.profit, 0.01 if rough else settings.gap / 4):
                self.search.update(self.last.signals, self._in_model)
                self._history = []
            elif self.last.residual > tolerance:
                self.search.update(self.last.signals, self._in_model)
            elif rough or self.solver.method == "direct" or aim < settings.gap:
                return
            else:
                aim = POLISH * settings.gap
        if not rough:
            raise SolveError(
                f"paybacks and candidates did not settle in {settings.max_rounds} rounds: the residual is "
                f"{self.last.residual:.2g}, and planner.payback_tolerance is {tolerance:g}; raise planner.max_rounds"
            )

    def hints(self) -> Hints:
        excess = pd.Series(self.search.found(self.last.signals).excess, self.search.index)
        return Hints(self.shortlist.promising(self.profit), excess)

    def _solve(self, aim: float, tolerance: float) -> None:
        if not self._history:
            self._release()
            self.modelled = self.shortlist.restricted()
            self.solver = Solver(build_model(self.modelled, self.design.price_cap), self.settings, self.threads)
            self._in_model = ~self.search.index.get_level_values(1).isin(self.shortlist.left_out)
        terms = self._terms(self.search.assumed)
        self.last = self._round(self.search.assumed, terms, self.solver.solve(terms, aim))
        self._history = [*self._history[1 - _MIXED_ROUNDS :], self.last]
        if self.last.residual > tolerance and len(self._history) > 2:
            self.last = self._mixed(aim, tolerance) or self.last
        self.profit = candidate_profits(self.periods, self.last.signals)
        self.rounds += 1
        logger.info(
            "%s on %d steps, round %d (%s): %d of %d candidates, gap %.0e, payback residual %.1e",
            ", ".join(str(period.year or "solving") for period in self.periods),
            len(self.periods[0].system.hours),
            self.rounds,
            self.solver.method,
            len(self.profit) - len(self.shortlist.left_out),
            len(self.profit),
            self.solver.gap(self.last.terms, self.last.answer),
            self.last.residual,
        )

    def _release(self) -> None:
        """Two hourly models need not be in memory at once. A linopy model is full of cycles, so must be collected."""
        solver = self.__dict__.pop("solver", None)
        self.__dict__.pop("last", None)
        if solver is not None and len(solver.program.cost) > _LARGE:
            del solver
            gc.collect()

    def _terms(self, assumed: Assumed) -> list[linopy.LinearExpression]:
        return payback_cost(self.solver.program.model, self.modelled, self.search.by_year(assumed))

    def _round(self, assumed: Assumed, terms: list[linopy.LinearExpression], answer: Answer) -> Round:
        signals = {
            period.year: read_signals(period, self.solver.program, answer, option, self.design)
            for period, option in zip(self.periods, assumed.option, strict=True)
        }
        return Round(
            assumed, terms, answer, signals, self.search.error(assumed, self.search.found(signals), self._in_model)
        )

    def _mixed(self, aim: float, tolerance: float) -> Round | None:
        """A mix of the last rounds, if it is a fixed point and nearly as optimal as a round is asked to be."""
        weights = mixture([one.error for one in self._history])

        def mix(values: Sequence[np.ndarray]) -> np.ndarray:
            return np.asarray(sum(weight * value for weight, value in zip(weights, values, strict=True)))

        rounds, program = self._history, self.solver.program
        if np.abs(mix([one.error for one in rounds])).max() > tolerance:
            return None
        assumed = Assumed(mix([one.assumed.option for one in rounds]), mix([one.assumed.excess for one in rounds]))
        # The answers on both sides of a jump are equally good only very near it.
        distance = weights @ [np.abs(self.search.error(assumed, one.assumed, self._in_model)).max() for one in rounds]
        if distance > tolerance:
            return None
        terms = self._terms(assumed)
        primal, dual = mix([one.answer.primal for one in rounds]), mix([one.answer.dual for one in rounds])
        mixed = self._round(assumed, terms, program.certify(program.cost_with(terms), primal, dual))
        close = self.solver.gap(terms, mixed.answer) <= min(30 * aim, self.settings.gap / 2)
        return mixed if close and mixed.residual <= tolerance else None
