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
from firmcap.config.states import StatesConfig
from firmcap.market.accounts import assets_and_terms, year_outcome
from firmcap.market.derating import FirmTerms, firm_terms, within_reach
from firmcap.network.coarsen import merge_units
from firmcap.network.system import Array, System
from firmcap.network.years import system_in_year
from firmcap.optimise.result import PlannedYear
from firmcap.optimise.settle import Hints
from firmcap.outcome import assemble
from firmcap.planner import period_weights, plan
from firmcap.planner.planning import in_reference_year, scout
from firmcap.study import efc, efc_plan
from firmcap.study.assessment import Assessor, standards
from firmcap.study.states import states_in, weather_years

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
    states: StatesConfig | None = None,
    candidates: Sequence[str] | None = None,
    threads: int = 1,
) -> xr.Dataset:
    """The planner's outcome in the milestone `years`.

    `adequacy` is needed where a regulator derives the terms, and to invest against the `states`. Targets that follow
    peak residual demand take it from the reference year, as the other models do. `candidates`, from
    `likely_candidates`, save rounds.
    """
    systems = {year: system_in_year(network, year, years) for year in years}
    weights = period_weights(years, discount_rate, settings.last_period_years)
    start = None if candidates is None else Hints(pd.Index(candidates))
    merged = _merged(systems, settings)
    states = states or StatesConfig()
    weather, worlds = weather_years(network, states), None
    if states.invest and (weather or states.samples):
        sampling = adequacy or AdequacyConfig()
        worlds = {y: states_in(one, weather, sampling).to_invest_in(states.samples) for y, one in systems.items()}
    derived = adequacy is not None and not standards(network.buses.index, design, adequacy).empty
    if adequacy is None or not derived:
        design.require("planner", network.buses.index, MECHANISM_KEYS, without=["derating", "lole_standard_h"])

        def regulator(year: int, system: System) -> FirmTerms:
            return within_reach(firm_terms(system, design), system, design, year)

        planned = plan(
            merged, design, settings, weights=weights, regulator=regulator, states=worlds, start=start, threads=threads
        )
    else:
        assessor = Assessor(design, adequacy, weather, threads)
        if worlds and states.samples:
            own = adequacy.model_copy(update={"samples": max(states.samples, 2)})
            assessor = replace(assessor, settings=own, first_draw=worlds[years[0]].draws.start)
        planned = efc_plan.plan_to_standard(systems, assessor, settings, weights=weights, states=worlds, start=start)
    parts = []
    for year, one in planned.years.items():
        hourly, fleet = one, merged[year].built(planned.capacity)
        if worlds or len(one.system.hours) < len(fleet.hours):
            logger.info("%d: dispatching the fleet on all %d steps of the reference year", year, len(fleet.hours))
            hourly = in_reference_year(one, fleet, design, settings, threads)
        accuracy = {"gap": hourly.gap, "residual": hourly.residual}
        part = year_outcome(year, hourly.system, hourly.dispatch, design, hourly.contracts, **accuracy)
        terms = efc.for_single_units(one.terms, systems[year], design)
        part.update(assets_and_terms(systems[year], systems[year].built(planned.capacity), terms, design))
        parts.append(part.assign(_of_the_plan(one, hourly, bool(worlds))))
    outcome = assemble(parts, "planner", scenario)
    if worlds:
        outcome.attrs["states"] = f"{states.label}, {states.samples} draws of outages in each"
    return outcome


def likely_candidates(
    network: pypsa.Network, settings: PlannerConfig, *, years: Sequence[int], discount_rate: float
) -> list[str]:
    """The candidates that pay, or nearly do, in an energy-only market: a start that all scenarios can share."""
    systems = _merged({year: system_in_year(network, year, years) for year in years}, settings)
    weights = period_weights(years, discount_rate, settings.last_period_years)
    return list(scout(systems, settings, weights).candidates)


def _merged(systems: dict[int, System], settings: PlannerConfig) -> dict[int, System]:
    return {year: merge_units(system, settings.unit_classes) for year, system in systems.items()}


def _of_the_plan(planned: PlannedYear, hourly: PlannedYear, in_states: bool) -> dict[str, tuple]:
    """The steps that were optimised and, if they are not the reference year's hours, their prices laid over those."""
    steps, hours = planned.system.hours, hourly.system.hours
    variables: dict[str, tuple] = {"time_steps": ((), len(steps), {"units": "1", "long_name": "steps optimised"})}
    if in_states:
        price = _expected_prices(planned, hourly)
    elif len(steps) < len(hours):
        price = planned.dispatch.price[np.searchsorted(steps.cumsum(), hours.cumsum() - hours / 2)].T
    else:
        return variables
    described = {"units": "EUR/MWh", "long_name": "energy price in the plan, at which new capacity breaks even"}
    return variables | {"planned_price": (("zone", "hour"), price, described)}


def _expected_prices(planned: PlannedYear, hourly: PlannedYear) -> Array:
    """By zone, the price duration curve of all states, with its highest prices in the reference year's tightest hours.

    Every plant earns at these prices what it expects to.
    """
    expected, residual = planned.expected, hourly.system.residual_demand()
    prices = np.zeros(residual.shape[::-1])
    for z, price in enumerate(planned.dispatch.price.T):
        falling, tightest = np.argsort(-price), np.lexsort((-residual[:, z], -hourly.dispatch.price[:, z].round(1)))
        weights, hours = planned.system.weights[falling], hourly.system.weights[tightest]
        ends = np.append(0.0, hours.cumsum())
        income = np.interp(ends, np.append(0.0, weights.cumsum()), np.append(0.0, (weights * price[falling]).cumsum()))
        income += expected.premium * np.minimum(ends, expected.scarcity_h[z])
        prices[z, tightest] = np.diff(income) / hours
    return prices
