"""The planner on a study network: from its milestone years to an outcome."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from firmcap.config.adequacy import AdequacyConfig
from firmcap.config.design import MECHANISM_KEYS, Design
from firmcap.config.planner import PlannerConfig
from firmcap.market.accounts import year_outcome
from firmcap.market.derating import FirmTerms, firm_terms, within_reach
from firmcap.network.coarsen import merge_units
from firmcap.network.system import System
from firmcap.network.weather import Profiles
from firmcap.network.years import system_in_year
from firmcap.optimise.result import PlannedYear
from firmcap.optimise.settle import Hints
from firmcap.outcome import assemble
from firmcap.planner import period_weights, plan
from firmcap.planner.planning import operate, scout
from firmcap.study import efc_plan
from firmcap.study.assessment import Assessor

logger = logging.getLogger(__name__)


def plan_study(
    network: pypsa.Network,
    design: Design,
    settings: PlannerConfig,
    *,
    years: Sequence[int],
    discount_rate: float,
    scenario: str = "",
    adequacy: AdequacyConfig | None = None,
    weather: Profiles | None = None,
    candidates: Sequence[str] | None = None,
    threads: int = 1,
) -> xr.Dataset:
    """The planner's outcome in the milestone `years`.

    `adequacy` is needed where a regulator derives the terms. `candidates`, from `likely_candidates`, save rounds.
    """
    systems = {year: system_in_year(network, year, years) for year in years}
    weights = period_weights(years, discount_rate, settings.last_period_years)
    start = None if candidates is None else Hints(pd.Index(candidates))
    merged = _merged(systems, settings)
    if adequacy is None:
        design.require("planner", network.buses.index, MECHANISM_KEYS, without=["derating", "lole_standard_h"])

        def regulator(year: int, system: System) -> FirmTerms:
            return within_reach(firm_terms(system, design), system, design, year)

        planned = plan(merged, design, settings, weights=weights, regulator=regulator, start=start, threads=threads)
    else:
        assessor = Assessor(design, adequacy, weather, threads)
        planned = efc_plan.plan_to_standard(systems, assessor, settings, weights=weights, start=start)
    parts = []
    for year, one in planned.years.items():
        hourly = _hourly(year, one, merged[year].built(planned.capacity), design, settings, threads)
        accuracy = {"gap": hourly.gap, "residual": hourly.residual}
        part = year_outcome(year, hourly.system, hourly.dispatch, design, hourly.contracts, **accuracy)
        parts.append(part.assign(_of_the_plan(one, hourly.system)))
    outcome = assemble(parts, "planner", scenario)
    return outcome if adequacy is None else efc_plan.with_terms(outcome, planned, systems)


def likely_candidates(
    network: pypsa.Network, settings: PlannerConfig, *, years: Sequence[int], discount_rate: float
) -> list[str]:
    """The candidates that pay, or nearly do, in an energy-only market: a start that all scenarios can share."""
    systems = _merged({year: system_in_year(network, year, years) for year in years}, settings)
    weights = period_weights(years, discount_rate, settings.last_period_years)
    return list(scout(systems, settings, weights).candidates)


def _merged(systems: dict[int, System], settings: PlannerConfig) -> dict[int, System]:
    return {year: merge_units(system, settings.unit_classes) for year, system in systems.items()}


def _of_the_plan(planned: PlannedYear, fleet: System) -> dict[str, tuple]:
    """The steps that were optimised and, if they are merged, their prices laid out over the hours."""
    steps = planned.system.hours
    variables: dict[str, tuple] = {"time_steps": ((), len(steps), {"units": "1", "long_name": "steps optimised"})}
    if len(steps) < len(fleet.hours):
        step = np.searchsorted(steps.cumsum(), fleet.hours.cumsum() - fleet.hours / 2)
        described = {"units": "EUR/MWh", "long_name": "energy price in the plan, at which new capacity breaks even"}
        variables["planned_price"] = (("zone", "hour"), planned.dispatch.price[step].T, described)
    return variables


def _hourly(
    year: int, planned: PlannedYear, fleet: System, design: Design, settings: PlannerConfig, threads: int
) -> PlannedYear:
    """A year that was planned on merged steps, with its fleet dispatched on all of them.

    Contracts and paybacks stay the plan's. The hourly prices of a fleet that was fitted to other steps are no
    equilibrium prices, so paybacks at them would not agree with the capacity price.
    """
    if len(planned.system.hours) == len(fleet.hours):
        return planned
    logger.info("%d: dispatching the fleet on all %d steps", year, len(fleet.hours))
    operated = operate(fleet, design, settings, threads)
    return replace(planned, system=fleet, dispatch=operated.dispatch, gap=max(planned.gap, operated.gap))
