"""Solves PyPSA's model, as often as its paybacks change. With integer choices, prices come from the fixed solution."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import linopy
import numpy as np

from firmcap.config.planner import PlannerConfig
from firmcap.network.system import Array
from firmcap.optimise.nodal.condensed import Condensed, CondensedBarrier
from firmcap.optimise.nodal.market import Market
from firmcap.optimise.solve.barrier import Barrier
from firmcap.optimise.solve.direct import optimum
from firmcap.optimise.solve.methods import Solver
from firmcap.optimise.solve.program import Answer

_INFEASIBLE = (
    "electricity demand can always go unserved, so look at the loads of other carriers, global constraints, "
    "set points, and output that must run and has nowhere to go"
)
_QP_STEPS = 200
"""For each column. HiGHS's method for quadratic costs can cycle for ever."""
_FEW_STEPS, _SMALL_WITH_FEW_STEPS = 1000, 100_000
"""The structured method gains by a model's length in time, so a general solver stays ahead for longer on a wide one."""
_PRIMAL_SIMPLEX = {"solver": "simplex", "simplex_strategy": 4}


class NodalSolver(Solver):
    """`transfers` are the terms of the model's objective that are no cost."""

    def __init__(
        self,
        model: linopy.Model,
        transfers: Sequence[linopy.LinearExpression],
        market: Market,
        settings: PlannerConfig,
        threads: int = 1,
    ) -> None:
        model.constraints.sanitize_zeros()
        model.constraints.sanitize_infinities()
        self._periods = [market.reduction.steps(year) for year in market.systems]
        if len(market.reduction.network.snapshots) < _FEW_STEPS:
            self.small = _SMALL_WITH_FEW_STEPS
        super().__init__(model, settings, threads, market.size_mw)
        self._cost = 2 * self.program.cost - self.program.cost_with(transfers)
        self._scratch = tempfile.TemporaryDirectory(prefix="firmcap-")

    def cost(self, primal: Array) -> float:
        """PyPSA's objective."""
        model = self.program.model
        squares = primal @ (model.matrices.Q @ primal) / 2 if model.is_quadratic else 0.0
        return float(self._cost @ primal + squares)

    def _structured(self) -> Barrier:
        return CondensedBarrier(Condensed(self.program, self._periods), self.threads)

    def _directly(self, terms: Sequence[linopy.LinearExpression]) -> Answer:
        cost = self.program.cost_with(terms)
        if self.program.linear:
            return self.program.certify(cost, *self._optimum(terms, self._restart()))
        primal, dual, slack = self._with_choices_fixed(terms)
        return Answer(primal, dual, float(cost @ primal) - slack)

    def _optimum(self, terms: Sequence[linopy.LinearExpression], options: dict[str, object]) -> tuple[Array, Array]:
        return optimum(self.program, terms, self.settings, self.threads, options, _INFEASIBLE)

    def _restart(self) -> dict[str, object]:
        """Only costs change between solves, so the last basis is still feasible."""
        basis = Path(self._scratch.name, "basis")
        return {"basis_fn": basis} | ({"warmstart_fn": basis, **_PRIMAL_SIMPLEX} if basis.exists() else {})

    def _with_choices_fixed(self, terms: Sequence[linopy.LinearExpression]) -> tuple[Array, Array, float]:
        """The values, their duals, and by how much a better choice could be cheaper."""
        model, slack = self.program.model, 0.0
        choices = [model.variables[name] for name in (*model.binaries, *model.integers)]
        if choices:
            self._optimum(terms, {"solver": "choose", "mip_rel_gap": self.settings.gap / 2})
            bound = getattr(model.solver.report, "dual_bound", None)
            value = model.solver.solution.objective
            slack = abs(value) * self.settings.gap if bound is None else max(value - bound, 0.0)
        for variable in choices:
            variable.fix(np.round(variable.solution.fillna(0.0)))
            variable.relax()
        try:
            steps = _QP_STEPS * len(self.program.cost)
            return (*self._optimum(terms, {"solver": "choose", "qp_iteration_limit": steps}), slack)
        finally:
            for variable in choices:
                variable.unrelax()
                variable.unfix()
