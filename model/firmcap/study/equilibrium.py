"""The equilibrium on a study network: from its milestone years to an outcome."""

import logging
from collections.abc import Sequence
from functools import partial

import pypsa
import xarray as xr

from firmcap.config.adequacy import AdequacyConfig
from firmcap.config.design import Design
from firmcap.config.equilibrium import EquilibriumConfig
from firmcap.config.planner import PlannerConfig
from firmcap.config.states import StatesConfig
from firmcap.equilibrium.firms import find_equilibrium, outcome_of
from firmcap.network.elastic import ElasticDemand
from firmcap.optimise.milestones import Milestones
from firmcap.study import efc
from firmcap.study.planning import Problem
from firmcap.study.start import Start

logger = logging.getLogger(__name__)


def equilibrium_of_study(
    network: pypsa.Network,
    design: Design,
    settings: EquilibriumConfig,
    solver: PlannerConfig,
    *,
    years: Sequence[int],
    discount_rate: float,
    scenario: str = "",
    adequacy: AdequacyConfig | None = None,
    states: StatesConfig | None = None,
    start: Start | None = None,
    planner: xr.Dataset | None = None,
    threads: int = 1,
) -> xr.Dataset:
    """The equilibrium's outcome, with the arguments of `plan_study`.

    Where a regulator derives the terms, it announces those of the `planner`'s outcome, if there is one.
    """
    for warning in settings.changed_meanings():
        logger.warning("%s", warning)
    solver, states = settings.solver_settings(solver), _states_of_firms(states or StatesConfig(), settings)
    milestones = Milestones.of(network, years, solver, ElasticDemand(settings.elastic_share, design.price_cap))
    problem = Problem(network, milestones, design, solver, discount_rate, adequacy, states, threads)
    regulator = None if planner is None else efc.regulator_of(planner, design)
    if regulator:
        logger.warning("the factors and targets are those derived for the planner's fleet, so a standard may be missed")
    model = partial(find_equilibrium, risk_aversion=settings.risk_aversion)
    found = problem.solved_by("equilibrium", model, start, regulator)
    return problem.labelled(outcome_of(milestones, found, design, solver, scenario, threads), found)


def _states_of_firms(states: StatesConfig, settings: EquilibriumConfig) -> StatesConfig:
    """The planner's. Where it sees only the reference year, firms still see outages, unless `outage_states` is 0."""
    if not settings.outage_states:
        return states.model_copy(update={"samples": 0})
    if states.invest or not states.samples:
        return states
    logger.warning("the equilibrium invests against outages and the planner does not; see equilibrium.outage_states")
    return StatesConfig(invest=True, samples=states.samples)
