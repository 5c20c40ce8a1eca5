"""The planner on a study network: from its milestone years to an outcome."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import pypsa
import xarray as xr

from firmcap.config.adequacy import AdequacyConfig
from firmcap.config.design import DERIVED_KEYS, MECHANISM_KEYS, Design
from firmcap.config.planner import PlannerConfig
from firmcap.config.states import StatesConfig
from firmcap.errors import InputError, SolveError
from firmcap.market.derating import Regulator
from firmcap.market.eligibility import describe_eligibility
from firmcap.market.rule_table import in_words
from firmcap.network.elastic import ElasticDemand
from firmcap.network.study_states import states_in, weather_years
from firmcap.optimise.milestones import Milestones, by_duration
from firmcap.optimise.pathway import Model, Plan, first_shortlist
from firmcap.planner import period_weights, plan
from firmcap.study import efc_plan
from firmcap.study.assessment import Assessor, standards
from firmcap.study.start import Start, hints_from, start_from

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
    start: Start | None = None,
    elastic: ElasticDemand | None = None,
    threads: int = 1,
) -> xr.Dataset:
    """The planner's outcome in the milestone `years`.

    `adequacy` is needed where a regulator derives the terms, and to invest against the `states`. Targets that follow
    peak residual demand take it from the reference year, as the other models do. A `start`, from
    `likely_candidates` or `neighbour`, saves rounds.
    """
    milestones = Milestones.of(network, years, settings, elastic)
    problem = Problem(network, milestones, design, settings, discount_rate, adequacy, states or StatesConfig(), threads)
    planned = problem.solved_by("planner", plan, start)
    parts = {year: milestones.outcome(year, planned, design, settings, threads) for year in years}
    if settings.exit != "none":
        parts = {year: milestones.with_exit(part, year, planned) for year, part in parts.items()}
    return problem.labelled(milestones.assemble(list(parts.values()), "planner", scenario), planned)


def likely_candidates(
    network: pypsa.Network, settings: PlannerConfig, *, years: Sequence[int], discount_rate: float
) -> Start:
    """The candidates that pay, or nearly do, in an energy-only market: a start that all scenarios can share."""
    settings = settings.model_copy(update={"exit": "none"})
    weights = period_weights(years, discount_rate, settings.last_period_years)
    return start_from(first_shortlist(Milestones.of(network, years, settings).merged, settings, weights))


def neighbour(problem: "Problem", candidates: Start) -> Start:
    """A fuller start for like problems in the same states: this one's planned stress windows, and their rents."""
    try:
        hints = problem.solved_by("planner", plan, candidates).hints
    except (InputError, SolveError) as error:  # a scenario with other rules may well be solved
        logger.warning("each scenario finds its own stress, since the study's own design was not planned: %s", error)
        return candidates
    return start_from(replace(hints, candidates=hints.candidates.union(candidates["candidates"])))


@dataclass(frozen=True)
class Problem:
    """A study's milestones under one design, for the planner or the equilibrium to solve."""

    network: pypsa.Network
    milestones: Milestones
    design: Design
    settings: PlannerConfig
    discount_rate: float
    adequacy: AdequacyConfig | None
    states: StatesConfig
    threads: int

    def solved_by(self, name: str, model: Model, start: Start | None, regulator: Regulator | None = None) -> Plan:
        design, settings, adequacy, states, units = (
            self.design,
            self.settings,
            self.adequacy,
            self.states,
            self.milestones.units,
        )
        weights = period_weights(list(units), self.discount_rate, settings.last_period_years)
        weather, worlds, zones = weather_years(self.network, states), None, self.network.buses.index
        if states.invest and (weather or states.samples):
            sampling = adequacy or AdequacyConfig()
            worlds = {y: states_in(one, weather, sampling).to_invest_in(states.samples) for y, one in units.items()}
        model = partial(model, weights=weights, states=worlds, threads=self.threads)
        hints = None if start is None else hints_from(start, worlds)
        describe_eligibility(units[min(units)], design, derives=adequacy is not None)
        if regulator or adequacy is None or standards(zones, design, adequacy).empty:
            design.require(name, zones, MECHANISM_KEYS, () if regulator else DERIVED_KEYS)
            return model(
                self.milestones.merged, design, settings, regulator=regulator or by_duration(design), start=hints
            )
        assessor = Assessor(design, adequacy, weather, self.threads)
        if worlds and states.samples:
            own = adequacy.model_copy(update={"samples": max(states.samples, 2)})
            assessor = replace(assessor, settings=own, first_draw=next(iter(worlds.values())).draws.start)
        return efc_plan.plan_to_standard(units, assessor, settings, model=model, start=hints)

    def labelled(self, outcome: xr.Dataset, solved: Plan) -> xr.Dataset:
        label = f"{self.states.label}, {self.states.samples} draws of outages in each"
        if idle := in_words(solved.rules_without_effect):
            logger.info("%s", "\n".join(idle))
            outcome = outcome.assign_attrs(rules_without_effect="\n".join(idle))
        return outcome.assign_attrs(states=label) if solved.hints.samples else outcome
