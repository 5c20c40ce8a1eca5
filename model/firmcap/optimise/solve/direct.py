"""The reference method: hand the model to a general solver through linopy."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import highspy
import linopy
import numpy as np

from firmcap.config.base import nearest
from firmcap.config.planner import PlannerConfig
from firmcap.errors import InputError, SolveError
from firmcap.network.system import Array
from firmcap.optimise.period import exact_labels
from firmcap.optimise.solve.program import FEASIBILITY, Answer, Program

_LARGE = 50_000
"""Columns above which HiGHS's interior point method beats its simplex method on these models."""
_LARGEST = 1e15
"""HiGHS refuses a model with a coefficient as large as this."""

_HINTS = {
    "infeasible": "demand can always go unserved, so look for output that must run and has nowhere to go: "
    "p_min_pu of generators, or a negative load",
    "unbounded": "look for an extendable asset with a negative cost and no p_nom_max",
}


def solve_directly(
    program: Program, terms: Sequence[linopy.LinearExpression], settings: PlannerConfig, threads: int = 1
) -> Answer:
    """Solve with `terms` added to the objective, and prove a bound."""
    return program.certify(program.cost_with(terms), *optimum(program, terms, settings, threads))


@exact_labels()
def add_to_objective(model: linopy.Model, terms: Sequence[linopy.LinearExpression]) -> None:
    if terms:
        model.add_objective(model.objective.expression + linopy.merge(list(terms)), overwrite=True)


@exact_labels()
def optimum(
    program: Program,
    terms: Sequence[linopy.LinearExpression],
    settings: PlannerConfig,
    threads: int = 1,
    for_highs: Mapping[str, object] | None = None,
    if_infeasible: str = _HINTS["infeasible"],
) -> tuple[Array, Array]:
    """The values and duals; with integer choices the duals are zero. Any status but a proven optimum is an error."""
    forced = (program.matrix.data, program.rhs[program.sense != "<"], program.lower[np.isfinite(program.lower)])
    if not (largest := max(np.abs(values).max(initial=0.0) for values in forced)) < _LARGEST:
        raise InputError(
            f"the model holds the number {largest:.3g}, too large to solve with: look for a load, a weighting, "
            "a lower limit or a max_hours in the wrong unit, or for an efficiency near 0"
        )
    model, options = program.model, _options(program, settings, threads, for_highs or {})
    objective, hints = model.objective.expression, _HINTS | {"infeasible": if_infeasible}
    add_to_objective(model, terms)
    try:
        with _own_thread_pool():
            status, condition = model.solve(settings.solver, progress=False, **options)
        if (status, condition) != ("ok", "optimal"):
            cause = next((hint for word, hint in hints.items() if word in condition), None)
            if cause:
                raise InputError(f"the model is {condition.replace('_', ' ')}: {cause}")
            raise SolveError(f"{settings.solver} stopped without an optimum: {condition} (status {status})")
        return program.stored(with_duals="I" not in model.type)
    finally:
        model.add_objective(objective, overwrite=True)


@contextmanager
def _own_thread_pool() -> Iterator[None]:
    """HiGHS keeps its pool of threads between solves, and refuses one that asks for another size, ours or a user's."""
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def _options(
    program: Program, settings: PlannerConfig, threads: int, for_highs: Mapping[str, object]
) -> dict[str, object]:
    if settings.solver != "highs":
        if settings.solver not in linopy.available_solvers:
            hint = nearest(settings.solver, linopy.available_solvers)
            raise InputError(f"planner.solver: '{settings.solver}' is not installed; {hint}")
        return dict(settings.solver_options)
    probe = highspy.Highs()
    probe.silent()
    for key, value in settings.solver_options.items():
        if probe.setOptionValue(key, value) != highspy.HighsStatus.kOk:
            raise InputError(f"planner.solver_options.{key}: HiGHS has no such option, or refuses the value {value!r}")
    large = len(program.cost) > _LARGE
    defaults = {"io_api": "direct", "output_flag": large, "solver": "ipm" if large else "simplex", "threads": threads}
    # HiGHS's tolerance is absolute, and too coarse for a network of kilowatts.
    defaults["primal_feasibility_tolerance"] = float(np.clip(0.01 * FEASIBILITY * program.size, 1e-10, 1e-7))
    return defaults | dict(for_highs) | dict(settings.solver_options)
