"""A start from a neighbour's answer saves work, and leaves the answer what it is."""

import json
from functools import partial

import numpy as np
import pytest

from firmcap.config.design import Design
from firmcap.config.loading import load_study
from firmcap.config.planner import PlannerConfig
from firmcap.network.extract import system_of
from firmcap.network.states import states_of
from firmcap.planner import plan
from firmcap.study.start import hints_from, start_from
from planner_cases import winter


@pytest.mark.parametrize(
    ("change", "planner", "equilibrium"),
    [
        ("design: {strike_price: 200, required_hours: 2}", True, True),
        ("equilibrium: {risk_aversion: 0}", True, True),
        ("design: {price_cap: 4000}", False, False),
        ("states: {samples: 3}", False, False),
        ("states: {synthetic: {years: 5}}", False, False),
        ("adequacy: {seed: 5}", False, False),
        ("planner: {bulk_weeks: 12}", False, False),
        ("planner: {exit: none}", False, True),
        ("equilibrium: {unit_classes: 4}", True, False),
        ("equilibrium: {outage_states: 0}", True, False),
        ("equilibrium: {elastic_share: 0.02}", True, False),
    ],
)
def test_only_a_solve_in_the_same_states_takes_the_neighbours_windows(root, change, planner, equilibrium):
    study = load_study(root / "config", [], [f"scenarios={{mine: {{{change}}}}}"])
    assert [study.has_neighbour("mine", model) for model in ("planner", "equilibrium")] == [planner, equilibrium]
    assert not study.has_neighbour("first-best", "planner")


@pytest.mark.parametrize("setting", ["states={invest: false}", "design={derating: efc}"])
def test_a_study_without_states_or_with_derived_terms_has_no_neighbour(root, setting):
    assert not load_study(root / "config", [], [setting]).has_neighbour("EOM", "planner")


def test_a_plan_from_a_neighbours_windows_costs_what_a_fresh_one_does():
    states = states_of([system_of(winter(seed)) for seed in range(4)]).to_invest_in(3)
    settings = PlannerConfig(every_state_up_to=0, method="structured", stress_steps=100)
    solve = partial(plan, {0: states.system}, settings=settings, states={0: states})
    neighbour = solve(Design(mechanism="central_buyer", firm_ratio=0.85)).hints
    hints = hints_from(json.loads(json.dumps(start_from(neighbour))), {0: states})
    sent, received = neighbour.samples[0].windows, hints.samples[0].windows
    np.testing.assert_array_equal(sent.steps, received.steps)
    np.testing.assert_array_equal(sent.chance, received.chance)

    for design in (Design(), Design(mechanism="central_buyer", firm_ratio=0.85, strike_price=120)):
        assert solve(design, start=hints).objective == pytest.approx(solve(design).objective, rel=1e-2)
