"""Least-cost expansion and dispatch under a market design."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from firmcap.config.design import Design
from firmcap.config.planner import PlannerConfig
from firmcap.errors import InputError, SolveError
from firmcap.market.accounts import Dispatch
from firmcap.market.derating import Regulator, firm_terms
from firmcap.market.mechanisms import mechanism_of
from firmcap.network.coarsen import merge_steps
from firmcap.network.states import States
from firmcap.network.system import System
from firmcap.optimise.constraints.firm_capacity import check_targets
from firmcap.optimise.expectation import Expectation
from firmcap.optimise.period import Period
from firmcap.optimise.result import PlannedYear, finish, finish_untidied
from firmcap.optimise.sample import Sample
from firmcap.optimise.settle import Hints, Settlement
from firmcap.optimise.shortlist import Shortlist

FEWEST_STEPS = 365
"""A long list of candidates is first shortened on this many time steps."""
SCOUTING_STEPS = 1460
"""A model with over three times as many time steps is first settled on these, for its hints."""


@dataclass(frozen=True)
class Plan:
    capacity: "pd.Series[float]"
    """MW of each extendable asset."""
    years: dict[int, PlannedYear]
    objective: float
    """The weighted, expected cost of investment, operation and unserved energy at the cap, without transfers."""
    hints: Hints

    @property
    def gap(self) -> float:
        """The proven relative gap; under myopic foresight, the largest of any year's own problem."""
        return max(year.gap for year in self.years.values())

    @property
    def residual(self) -> float:
        return max(year.residual for year in self.years.values())


def plan(
    systems: Mapping[int, System],
    design: Design | None = None,
    settings: PlannerConfig | None = None,
    *,
    weights: Mapping[int, float] | None = None,
    regulator: Regulator | None = None,
    states: Mapping[int, States] | None = None,
    start: Plan | Hints | None = None,
    threads: int = 1,
) -> Plan:
    """Plan the `systems` of the milestone years. A candidate with one name is one investment in all its years.

    `weights` are what a euro a year counts in each period (see `period_weights`; by default 1). `regulator` replaces
    derating by duration and the firm ratio. `start` is a similar plan, which saves rounds.

    With each year's `states`, the plan is that of least expected cost. The steps of its years are then those that
    stood for the states: see `in_reference_year`.
    """
    design, settings = design or Design(), settings or PlannerConfig()
    weights = weights or dict.fromkeys(systems, 1.0)
    unsupported = ["demand_curve_width", *([] if regulator else ["derating", "lole_standard_h"])]
    zones = next(iter(systems.values())).zones
    design.require("planner", list(zones), ["energy_only", "strategic_reserve", "central_buyer"], unsupported)
    hints = start.hints if isinstance(start, Plan) else start
    years: dict[int, PlannedYear] = {}
    capacity, learnt = pd.Series(dtype=float), []
    for group in _groups(systems, settings.foresight):
        left = {y: replace(states[y], system=states[y].system.with_capacity(capacity)) for y in group if states}
        periods = [
            period_of(y, systems[y].with_capacity(capacity), weights[y], design, regulator, left.get(y)) for y in group
        ]
        # What earlier years chose not to build would still widen every time step.
        periods = [period.without(capacity.index[capacity == 0]) for period in periods]
        settlement = _settle(periods, left, design, settings, hints, threads)
        built, planned = finish(settlement)
        _require_energy(planned)
        decided = built.reindex(settlement.last.profit.index, fill_value=0.0)
        capacity = pd.concat([capacity, decided]) if len(capacity) else decided
        years |= planned
        for y, sample in settlement.samples.items():
            if sample.top is None and len(sample.failing_blocks):
                years[y] = replace(years[y], expected=_run_in(left[y], systems[y], capacity, design, settings))
        learnt.append(settlement.hints())
    objective = sum(weights[y] * (_investment(systems[y], capacity) + years[y].expected.cost) for y in systems)
    candidates = pd.Index([name for one in learnt for name in one.candidates])
    per_mw, steps = pd.concat([one.per_mw for one in learnt]), min(len(one.system.hours) for one in years.values())
    samples = {year: sample for one in learnt for year, sample in one.samples.items()}
    return Plan(capacity, years, float(objective), Hints(candidates, per_mw, steps, capacity, samples))


def scout(systems: Mapping[int, System], settings: PlannerConfig, weights: Mapping[int, float]) -> Hints:
    """Hints for any design, from an energy-only market with perfect foresight on few time steps."""
    periods = [period_of(year, system, weights[year], Design()) for year, system in systems.items()]
    periods = [period for period in periods if period.system.assets["p_nom_extendable"].any()]
    if not periods or not Shortlist(periods, settings.method != "direct").screens:
        return Hints(pd.Index([]))
    hints = None
    for steps in sorted({min(settings.time_steps or count, count) for count in (FEWEST_STEPS, SCOUTING_STEPS)}):
        hints = _roughly(periods, steps, Design(), settings, hints, 1)
    return Hints(hints.candidates if hints else pd.Index([]))


def dispatch(
    system: System, design: Design | None = None, settings: PlannerConfig | None = None, threads: int = 1
) -> Dispatch:
    """The least-cost operation of a fixed fleet (see `System.built`) on all of its time steps."""
    return operate(system, design or Design(), settings or PlannerConfig(), threads).dispatch


def operate(system: System, design: Design, settings: PlannerConfig, threads: int = 1) -> PlannedYear:
    """`dispatch`, with its gap. Capacity mechanisms do not bear on operation, so they are left out."""
    assets = system.assets
    if assets["p_nom_extendable"].any() or (assets["p_nom"] <= 0).any():
        raise InputError("dispatch needs a fixed fleet with no empty assets: call System.built first")
    every_step = settings.model_copy(update={"time_steps": None})
    return plan({0: system}, Design(price_cap=design.price_cap), every_step, threads=threads).years[0]


def cost_and_prices(system: System, price_cap: float, settings: PlannerConfig) -> Dispatch:
    """A dispatch that costs as much as `dispatch` and has its prices, but follows no market's rules in a tie."""
    design = Design(price_cap=price_cap)
    settlement = Settlement([period_of(0, system, 1.0, design)], design, settings, None, 1)
    settlement.run()
    return finish_untidied(settlement)[1][0].dispatch


def in_reference_year(
    planned: PlannedYear, fleet: System, design: Design, settings: PlannerConfig, threads: int = 1
) -> PlannedYear:
    """A year that was planned on other steps, with its `fleet` dispatched on its own, without outages.

    Contracts, paybacks and expectations stay the plan's. The prices of a fleet that was fitted to other steps are no
    equilibrium prices, so paybacks at them would not agree with the capacity price.
    """
    run = operate(fleet, design, settings, threads)
    return replace(planned, system=fleet, dispatch=run.dispatch, spill=run.spill, gap=max(planned.gap, run.gap))


def _groups(systems: Mapping[int, System], foresight: str) -> list[list[int]]:
    """The years that are solved together: under perfect foresight, those joined by a candidate."""
    years = sorted(systems)
    candidates = [set(systems[year].assets.query("p_nom_extendable").index) for year in years]
    groups: list[list[int]] = []
    for k, year in enumerate(years):
        if foresight == "perfect" and set().union(*candidates[:k]) & set().union(*candidates[k:]):
            groups[-1].append(year)
        else:
            groups.append([year])
    return groups


def period_of(
    year: int,
    system: System,
    weight: float,
    design: Design,
    regulator: Regulator | None = None,
    states: States | None = None,
) -> Period:
    """Without a `regulator`, peak residual demand is the highest in any weather year of the `states`."""
    buys = any(mechanism_of(design, zone).holds_auction for zone in system.zones)
    weather = states.all_weather(system) if states and buys and not regulator else None
    terms = regulator(year, system) if regulator else firm_terms(weather or system, design)
    buyers = [zone for zone in terms.target_mw.index if mechanism_of(design, zone).holds_auction]
    growing = system.zones[system.generators.query("variable and p_nom_extendable")["zone"].to_numpy(int)]
    ratios = {zone: design.rules(zone).firm_ratio for zone in buyers if zone in growing and not regulator}
    terms = replace(terms, target_mw=terms.target_mw[buyers])
    period = Period(year, system, weight, terms, pd.Series(ratios, dtype=float), weather if ratios else None)
    check_targets(period)
    return period


def _settle(
    periods: list[Period],
    states: Mapping[int, States],
    design: Design,
    settings: PlannerConfig,
    hints: Hints | None,
    threads: int,
) -> Settlement:
    final = periods if states else _on_steps(periods, settings.time_steps)
    steps = min(len(final[0].system.hours), settings.time_steps or np.inf) if states else len(final[0].system.hours)
    screens = Shortlist(periods, settings.method != "direct").screens
    rules = [design.rules(zone) for zone in periods[0].terms.target_mw.index]
    options = [r for r in rules if (r.strike_price, r.strike_factor) != (None, None)]
    iterates = any(r.empty_store_risk == "regulator" for r in options)
    invests = any(period.system.assets["p_nom_extendable"].any() for period in periods)
    if screens and hints is None and steps > 3 * FEWEST_STEPS:
        hints = Hints(_roughly(periods, FEWEST_STEPS, design, settings, None, threads).candidates)
    if states:
        return _settle_in_states(periods, states, design, settings, hints, threads)
    if (screens or (iterates and invests)) and steps > 3 * SCOUTING_STEPS >= (hints.steps if hints else 0):
        hints = _roughly(periods, SCOUTING_STEPS, design, settings, hints, threads)
    settlement = Settlement(final, design, settings, hints, threads)
    settlement.run()
    return settlement


def _settle_in_states(
    periods: list[Period],
    states: Mapping[int, States],
    design: Design,
    settings: PlannerConfig,
    hints: Hints | None,
    threads: int,
) -> Settlement:
    known = hints.samples if hints else {}
    samples = {
        p.year: Sample.of(states[p.year], p.system, design.price_cap, settings, known.get(p.year)) for p in periods
    }
    if any(sample.capacity is None for sample in samples.values()):
        # The bulk years alone, shedding at the cap, give a first fleet whose stress windows can be found.
        few = settings.model_copy(update={"time_steps": min(settings.time_steps or SCOUTING_STEPS, SCOUTING_STEPS)})
        first = Settlement(periods, design, few, hints and replace(hints, capacity=None), threads, samples)
        first.run(rough=True)
        hints = first.hints()
    settlement = Settlement(periods, design, settings, hints, threads, samples)
    settlement.run()
    return settlement


def _run_in(
    states: States, system: System, capacity: "pd.Series[float]", design: Design, settings: PlannerConfig
) -> Expectation:
    """A fleet's exact operation. While candidates were chosen their outages were load, which costs even when idle."""
    fixed = {0: replace(states, system=states.system.with_capacity(capacity))}
    run = plan({0: system.with_capacity(capacity)}, Design(price_cap=design.price_cap), settings, states=fixed)
    return run.years[0].expected


def _require_energy(years: Mapping[int, PlannedYear]) -> None:
    for year, planned in years.items():
        if planned.expected.lacks_energy:
            raise SolveError(
                f"{f'{year}: ' if year else ''}the fleet lacks energy over the year, which the stress windows cannot "
                "show, since reservoirs and stores start them full; solve every state at once: raise "
                "planner.every_state_up_to, leave planner.time_steps null, and use fewer samples"
            )


def _roughly(
    periods: list[Period], steps: int, design: Design, settings: PlannerConfig, hints: Hints | None, threads: int
) -> Hints:
    settlement = Settlement(_on_steps(periods, steps), design, settings, hints, threads)
    settlement.run(rough=True)
    return settlement.hints()


def _on_steps(periods: list[Period], count: int | None) -> list[Period]:
    return [replace(period, system=merge_steps(period.system, count)) for period in periods] if count else periods


def _investment(offered: System, capacity: "pd.Series[float]") -> float:
    """As in PyPSA, the `p_nom` that an extendable asset already has is paid for."""
    candidates = offered.assets.query("p_nom_extendable")
    return float(candidates["capital_cost"] @ (capacity[candidates.index] - candidates["p_nom"]))
