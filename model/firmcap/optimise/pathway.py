"""Expansion and dispatch over the milestone years under a market design, for the planner and the equilibrium.

Price-taking firms that are neutral to risk build what costs least, so both models solve the same programmes. They
differ in their foresight, and in the risk premiums that firms add to their costs.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd
import pypsa

from firmcap.config.design import Design
from firmcap.config.planner import PlannerConfig
from firmcap.errors import InputError, SolveError
from firmcap.market.accounts import Dispatch
from firmcap.market.derating import Regulator, deducted_mw, firm_terms
from firmcap.market.eligibility import barred, entry_capacities, sellers_abroad
from firmcap.market.mechanism import entrant
from firmcap.market.mechanisms import mechanism_of
from firmcap.market.options import strike_prices
from firmcap.market.rule_table import without_effect_by_zone
from firmcap.network.coarsen import by_unit, members_of, merge_steps
from firmcap.network.states import States
from firmcap.network.system import System
from firmcap.optimise.constraints.firm_capacity import check_targets
from firmcap.optimise.expectation import Expectation
from firmcap.optimise.fixed_point import FixedPoint, Hints
from firmcap.optimise.period import Curve, Period, Pot
from firmcap.optimise.result import PlannedYear, finish, finish_as_solved
from firmcap.optimise.sample import Sample
from firmcap.optimise.shortlist import Shortlist
from firmcap.optimise.standing import NONE_YET, cost_of_leaving, exits_of, open_to_exit

FEWEST_STEPS = 365
"""A long list of candidates is first shortened on this many time steps."""
FIRST_FLEET_STEPS = 1095
"""The fleet for which stress windows are first found comes from this many."""
COARSE_STEPS = 1460
"""A model with over three times as many time steps is first solved on these, for its hints."""


@dataclass(frozen=True)
class Plan:
    capacity: "pd.Series[float]"
    """MW of each extendable asset."""
    years: dict[int, PlannedYear]
    objective: float
    """The weighted, expected cost of investment, operation and unserved energy at the cap, without transfers.

    It is net of what exit saves, and holds no risk premiums.
    """
    hints: Hints
    rules_without_effect: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """By zone, the rules in force that cannot matter to those who foresee prices, each with the reason."""
    network: pypsa.Network | None = None
    """The solved network, if PyPSA's model was used. Of the `dispatch`, the years then have only the zones' part."""

    @property
    def gap(self) -> float:
        """The proven relative gap; under myopic foresight, the largest of any year's own problem."""
        return max(year.gap for year in self.years.values())

    @property
    def residual(self) -> float:
        return max(year.residual for year in self.years.values())

    def fleet(self, year: int, system: System, members: Mapping[str, tuple[str, ...]] | None = None) -> System:
        """That year's `system`, with what is built and without what has left. Empty assets stay.

        If it has single units where the plan had merged ones, `members` are those of each.
        """
        in_market = by_unit(self.years[year].standing["in_market"], members or {}, system)
        return system.with_capacity(self.capacity).resized(in_market)


Model = Callable[..., Plan]
"""The planner or the equilibrium: `solve_pathway` with a model's own checks and its attitude to risk."""


def solve_pathway(
    systems: Mapping[int, System],
    design: Design,
    settings: PlannerConfig,
    *,
    weights: Mapping[int, float] | None = None,
    regulator: Regulator | None = None,
    states: Mapping[int, States] | None = None,
    start: Plan | Hints | None = None,
    threads: int = 1,
    risk_aversion: float = 0.0,
) -> Plan:
    """Solve the `systems` of the milestone years. A candidate with one name is one investment in all its years.

    `weights` are what a euro a year counts in each period (see `period_weights`; by default 1). `regulator` replaces
    derating by duration and the firm ratio. `start` is a similar plan, which saves rounds.

    With each year's `states`, the plan is that of least expected cost, with the premiums of firms that have this
    `risk_aversion`. The steps of its years are then those that stood for the states: see `in_reference_year`.
    """
    weights, hints = weights or dict.fromkeys(systems, 1.0), start.hints if isinstance(start, Plan) else start
    years: dict[int, PlannedYear] = {}
    capacity, standing, learnt = pd.Series(dtype=float), NONE_YET, []
    for group in _groups(systems, settings):
        periods, left = [], {}
        later = next((systems[year] for year in sorted(systems) if year > group[-1]), None)
        for y in group:
            system, new = systems[y].with_capacity(capacity), _new_in(y, systems).difference(capacity.index)
            exits = exits_of(system, settings.exit, new, standing, later)
            if states:
                classes = {name: units for name, units in members_of(system).items() if name in exits.index}
                units = open_to_exit(states[y].system.with_capacity(capacity), exits)
                left[y] = replace(states[y], system=units, classes=classes)
            period = period_of(y, open_to_exit(system, exits), weights[y], design, regulator, left.get(y), exits)
            # What earlier years chose not to build would still widen every time step.
            periods.append(replace(period, exits=exits).without(capacity.index[capacity == 0]))
        fixed_point = _converge(periods, left, design, settings, hints, threads, risk_aversion)
        built, planned = finish(fixed_point)
        _require_energy(planned)
        decided = built.reindex(fixed_point.last.profit.index, fill_value=0.0)
        capacity = pd.concat([capacity, decided]) if len(capacity) else decided
        for period, one in zip(periods, planned.values(), strict=True):
            y, in_market, sample = period.year, one.standing["in_market"], fixed_point.samples.get(period.year)
            if sample and sample.top is None and len(sample.failing_blocks):
                expected = _run_in(left[y], period.system, in_market.combine_first(capacity), design, settings)
                one = replace(one, expected=expected)
            table = systems[y].with_capacity(capacity).resized(in_market).generators.loc[one.system.generators.index]
            years[y] = replace(one, system=replace(one.system, generators=table)) if len(in_market) else one
            standing = one.standing.combine_first(standing)
        learnt.append(fixed_point.hints())
        fixed_point.release()
    objective = sum(weights[y] * _yearly_cost(systems[y], capacity, years[y]) for y in systems)
    hints = _joined(learnt, min(len(y.system.hours) for y in years.values()))
    idle = without_effect_by_zone("planner", design, systems[min(systems)].zones)
    return Plan(capacity, years, float(objective), hints, idle)


def _new_in(year: int, systems: Mapping[int, System]) -> pd.Index:
    """The candidates that no earlier milestone has."""
    earlier = {name for other in systems if other < year for name in systems[other].generators.index}
    return systems[year].generators.query("p_nom_extendable").index.difference(list(earlier))


def _joined(learnt: list[Hints], steps: int) -> Hints:
    candidates = pd.Index([name for one in learnt for name in one.candidates])
    fleets = {year: fleet for one in learnt for year, fleet in one.fleets.items()}
    samples = {year: sample for one in learnt for year, sample in one.samples.items()}
    staying = learnt[0].staying if len(learnt) == 1 else None
    prices = {year: both for one in learnt for year, both in one.prices.items()}
    return Hints(candidates, pd.concat([one.per_mw for one in learnt]), steps, fleets, samples, staying, prices)


def first_shortlist(systems: Mapping[int, System], settings: PlannerConfig, weights: Mapping[int, float]) -> Hints:
    """Hints for any design, from an energy-only market with perfect foresight on few time steps."""
    periods = [period_of(year, system, weights[year], Design()) for year, system in systems.items()]
    periods = [period for period in periods if period.candidates["lifetime"].gt(1).any()]
    if not periods or not Shortlist(periods, settings.method != "direct").screens:
        return Hints(pd.Index([]))
    hints = None
    for steps in sorted({min(settings.time_steps or count, count) for count in (FEWEST_STEPS, COARSE_STEPS)}):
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
    every_step = settings.model_copy(update={"time_steps": None, "exit": "none"})
    return solve_pathway({0: system}, Design(price_cap=design.price_cap), every_step, threads=threads).years[0]


def cost_and_prices(system: System, price_cap: float, settings: PlannerConfig) -> Dispatch:
    """A dispatch that costs as much as `dispatch` and has its prices, but follows no market's rules in a tie."""
    design = Design(price_cap=price_cap)
    fixed_point = FixedPoint([period_of(0, system, 1.0, design)], design, settings, None, 1)
    fixed_point.run(polish=False)
    return finish_as_solved(fixed_point)[1][0].dispatch


def in_reference_year(
    planned: PlannedYear, fleet: System, design: Design, settings: PlannerConfig, threads: int = 1
) -> PlannedYear:
    """A year that was planned on other steps, with its `fleet` dispatched on its own, without outages.

    Contracts, paybacks and expectations stay the plan's. The prices of a fleet that was fitted to other steps are no
    equilibrium prices, so paybacks at them would not agree with the capacity price.
    """
    run = operate(fleet, design, settings, threads)
    return replace(planned, system=fleet, dispatch=run.dispatch, spill=run.spill, gap=max(planned.gap, run.gap))


def _groups(systems: Mapping[int, System], settings: PlannerConfig) -> list[list[int]]:
    """The years that are solved together: under perfect foresight, those joined by a candidate or by exit."""
    years = sorted(systems)
    candidates = [set(systems[year].assets.query("p_nom_extendable").index) for year in years]
    groups: list[list[int]] = []
    for k, year in enumerate(years):
        joined = set().union(*candidates[:k]) & set().union(*candidates[k:]) or (k and settings.exit != "none")
        if settings.foresight == "perfect" and joined:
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
    exits: pd.DataFrame | None = None,
) -> Period:
    """Without a `regulator`, peak residual demand is the highest in any weather year of the `states`."""
    buys = any(design.rules(zone).pays_for_capacity for zone in system.zones)
    weather = states.all_weather(system) if states and buys and not regulator else None
    terms = regulator(year, system) if regulator else firm_terms(weather or system, design)
    buyers = [zone for zone in terms.target_mw.index if mechanism_of(design, zone).holds_auction]
    growing = system.zones[system.generators.query("variable and p_nom_extendable")["zone"].to_numpy(int)]
    ratios = {zone: design.rules(zone).firm_ratio for zone in buyers if zone in growing and not regulator}
    pots = {
        str(zone): Pot(eur, max(mw, np.abs(system.load).max() / 100))
        for zone, mw in terms.target_mw.items()
        if (eur := mechanism_of(design, str(zone)).pot_eur(system, mw)) > 0
    }
    terms, borders = replace(terms, target_mw=terms.target_mw[[*buyers, *pots]]), terms.borders(system, design)
    demands = {
        zone: mechanism_of(design, zone).demand(terms.target_mw[zone], partial(entrant, system)) for zone in buyers
    }
    sellers = sellers_abroad(system, design, borders)
    period = Period(
        *(year, system, weight, terms, pd.Series(ratios, dtype=float), weather if ratios else None),
        pots=pots,
        curves={zone: Curve(one, one.prices[0] / 2) for zone, one in demands.items() if not one.is_fixed},
        deducted_mw={zone: deducted_mw(entry_capacities(system, design), design, zone) for zone in ratios},
        barred=barred(system, design),
        capped=_capped(system, design, exits),
        borders=borders,
        sellers=sellers[terms.factors.reindex(sellers) > 0],
    )
    check_targets(period, design)
    return period


def _capped(system: System, design: Design, exits: pd.DataFrame | None) -> pd.Index:
    """What a model builds counts as new throughout."""
    assets, caps = system.assets, [mechanism_of(design, zone).caps_existing_pay for zone in system.zones]
    may_leave = exits.index[exits["standing_mw"].notna()] if exits is not None and len(exits) else []
    existing = (~assets["p_nom_extendable"] | assets.index.isin(may_leave)) & (assets["new_mw"] == 0)
    return assets.index[existing & np.array(caps)[assets["zone"].to_numpy(int)]]


def _converge(
    periods: list[Period],
    states: Mapping[int, States],
    design: Design,
    settings: PlannerConfig,
    hints: Hints | None,
    threads: int,
    risk_aversion: float,
) -> FixedPoint:
    final = periods if states else _on_steps(periods, settings.time_steps)
    steps = min(len(final[0].system.hours), settings.time_steps or np.inf) if states else len(final[0].system.hours)
    screens = Shortlist(periods, settings.method != "direct").screens
    rules = [design.rules(zone) for zone in periods[0].terms.target_mw.index]
    options = [r for r in rules if (r.strike_price, r.strike_factor) != (None, None)]
    iterates = any(r.empty_store_risk == "regulator" for r in options) or any(period.curves for period in periods)
    invests = any(len(period.candidates) for period in periods)
    if screens and hints is None and steps > 3 * FEWEST_STEPS:
        hints = Hints(_roughly(periods, FEWEST_STEPS, design, settings, None, threads).candidates)
    samples = {}
    if states:
        samples = {p.year: _sample(p, states[p.year], design, settings, hints, risk_aversion) for p in periods}
        if any(sample.capacity is None for sample in samples.values()):
            # The bulk years alone, shedding at the cap, give a first fleet whose stress windows can be found.
            steps = min(settings.time_steps or FIRST_FLEET_STEPS, FIRST_FLEET_STEPS)
            hints = _roughly(periods, steps, design, settings, hints and replace(hints, fleets={}), threads, samples)
    elif (screens or (iterates and invests)) and steps > 3 * COARSE_STEPS >= (hints.steps if hints else 0):
        hints = _roughly(periods, COARSE_STEPS, design, settings, hints, threads)
    fixed_point = FixedPoint(final, design, settings, hints, threads, samples)
    fixed_point.run()
    return fixed_point


def _sample(
    period: Period, states: States, design: Design, settings: PlannerConfig, hints: Hints | None, risk_aversion: float
) -> Sample:
    sample = Sample.of(
        states, period.system, design.price_cap, settings, hints.samples.get(period.year) if hints else None
    )
    strikes = strike_prices(period.system, design).to_numpy()
    limited = any(rules.stop_loss or rules.penalty_limit for rules in map(design.rules, period.terms.target_mw.index))
    return replace(sample, risk_aversion=risk_aversion, strikes=strikes, limits_years=limited)


def _run_in(
    states: States, system: System, capacity: "pd.Series[float]", design: Design, settings: PlannerConfig
) -> Expectation:
    """A fleet's exact operation. While candidates were chosen their outages were load, which costs even when idle."""
    units = states.system.resized(by_unit(capacity, states.classes, states.system)).with_capacity(capacity)
    fixed, staying = {0: replace(states, system=units, classes={})}, settings.model_copy(update={"exit": "none"})
    run = solve_pathway({0: system.with_capacity(capacity)}, Design(price_cap=design.price_cap), staying, states=fixed)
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
    periods: list[Period],
    steps: int,
    design: Design,
    settings: PlannerConfig,
    hints: Hints | None,
    threads: int,
    samples: Mapping[int, Sample] | None = None,
) -> Hints:
    few = settings.model_copy(update={"time_steps": steps})
    fixed_point = FixedPoint(periods if samples else _on_steps(periods, steps), design, few, hints, threads, samples)
    fixed_point.run(rough=True)
    found = fixed_point.hints()
    fixed_point.release()
    return found


def _on_steps(periods: list[Period], count: int | None) -> list[Period]:
    return [replace(period, system=merge_steps(period.system, count)) for period in periods] if count else periods


def _yearly_cost(offered: System, capacity: "pd.Series[float]", planned: PlannedYear) -> float:
    """As in PyPSA, the `p_nom` that an extendable asset already has is paid for."""
    candidates = offered.assets.query("p_nom_extendable")
    investment = candidates["capital_cost"] @ (capacity[candidates.index] - candidates["p_nom"])
    leaving = cost_of_leaving(offered.with_capacity(capacity), planned.standing).sum()
    return float(investment + leaving + planned.expected.cost)
