"""The structured method against the direct one, its proof, and what happens when a solve fails."""

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from firmcap.config.design import Design
from firmcap.config.planner import PlannerConfig
from firmcap.errors import InputError, SolveError
from firmcap.network.extract import system_of, systems_of
from firmcap.optimise.model import build_model
from firmcap.optimise.pathway import period_of
from firmcap.optimise.period import exact_labels
from firmcap.optimise.solve import barrier, methods, structure
from firmcap.optimise.solve.direct import solve_directly
from firmcap.optimise.solve.program import Program
from firmcap.planner import plan
from planner_cases import (
    assert_physical,
    compare_methods,
    excusing_case,
    one_zone,
    random_network,
    solve,
    solve_both_ways,
)


@pytest.fixture(scope="module")
def small():
    return random_network(5, steps=12, periods=[2030], scale=1e3)


@pytest.fixture(scope="module")
def program(small):
    """With stores of fixed size, for which any duals give a finite bound."""
    system = system_of(small)
    system = system.with_capacity(pd.Series(50.0, system.stores.index))
    return Program(build_model([period_of(0, system, 1.0, Design(mechanism="central_buyer"))], 3000.0))


@pytest.fixture(scope="module")
def optimum(program):
    return solve_directly(program, [], PlannerConfig())


@pytest.mark.parametrize("seed", [*range(5), 44, 80])
def test_both_methods_agree_on_random_networks(seed):
    assert compare_methods(seed) <= 1e-4


@pytest.mark.parametrize("seed", [0, 2, 3, 44])
def test_both_methods_reach_zero_profit_when_empty_stores_are_excused(seed):
    solve_both_ways(*excusing_case(seed))


def test_a_seasonal_reservoir_over_many_steps_on_one_thread_and_two():
    """Long enough for the band's columns to fade, and for two threads to cut the year in two."""
    rng, t = np.random.default_rng(0), np.arange(1400)
    network = one_zone(
        100 + 30 * np.cos(t * 2 * np.pi / 1400) + 20 * np.sin(t * 2 * np.pi / 4) + rng.normal(0, 5, 1400), 6
    )
    network.add("Generator", "gas", bus="A", p_nom_extendable=True, capital_cost=50e3, marginal_cost=90)
    network.add("Generator", "coal", bus="A", p_nom=70, marginal_cost=30)
    cyclic = {"bus": "A", "cyclic_state_of_charge": True}
    melt = 20 * np.exp(-(((t - 600) / 150) ** 2))
    network.add("StorageUnit", "lake", p_nom=30, max_hours=700, p_min_pu=0, inflow=melt, **cyclic)
    network.add(
        "StorageUnit", "store", p_nom_extendable=True, capital_cost=40e3, max_hours=8, efficiency_store=0.8, **cyclic
    )
    expected = solve(network, method="direct")
    for threads in (1, 2):
        result = plan(systems_of(network), settings=PlannerConfig(method="structured"), threads=threads)
        assert result.objective == pytest.approx(expected.objective, rel=1e-6)
        assert result.capacity.to_dict() == pytest.approx(expected.capacity.to_dict(), abs=0.05)
        assert (result.years[0].dispatch.unserved > 0).sum() == (expected.years[0].dispatch.unserved > 0).sum()
        assert_physical(result)


@exact_labels()
def many_years(years, steps, cyclic=True, yearly_coal=None):
    """Two zones that build plant and a store for all of these independent years, which share one time index."""
    rng, t = np.random.default_rng(0), np.arange(years * steps)
    coords = zone, step = pd.RangeIndex(2, name="zone"), pd.RangeIndex(len(t), name="step")
    model = linopy.Model(sparse=True)
    plant, store = (model.add_variables(0, coords=[zone], name=name) for name in ("plant", "store"))
    gas, short, charge, discharge, level = (model.add_variables(0, coords=coords) for _ in range(5))
    coal, flow = model.add_variables(0, 80, coords), model.add_variables(-10, 10, coords)
    for series, most in ((gas, plant), (charge, store), (discharge, store), (level, 4 * store)):
        model.add_constraints(series - most <= 0)
    before = level.isel(step=np.roll(t.reshape(years, steps), 1, axis=1).ravel()).assign_coords(step=step)
    kept = xr.DataArray(1.0 * (cyclic | (t % steps > 0)), [step])
    model.add_constraints(level - before * kept - 0.9 * charge + discharge == 5 * (1 - kept))
    load = xr.DataArray(rng.uniform(30, 150, (2, len(t))), coords)
    model.add_constraints(gas + coal + short + discharge - charge + flow - flow.roll(zone=1) == load)
    if yearly_coal:
        year = xr.DataArray(t // steps, [step], name="year")
        model.add_constraints(coal.sum("zone").groupby(year).sum() <= yearly_coal)
    running = (80 * gas + 30 * coal + 3000 * short).sum() * (8760 / len(t))
    model.add_objective(running + (50e3 * plant + 40e3 * store).sum())
    return model


@pytest.mark.parametrize(("options", "threads"), [({}, 2), ({"cyclic": False}, 1), ({"yearly_coal": 1200}, 1)])
def test_many_years_on_one_time_index_with_more_levels_than_may_link_one_chain(monkeypatch, options, threads):
    monkeypatch.setattr(structure, "MOST_LINKING", 40)
    solver = methods.Solver(many_years(40, 8, **options), PlannerConfig(method="structured", gap=1e-7), threads)
    program, answer = solver.program, solver.solve()
    expected = solve_directly(program, [], PlannerConfig())
    assert program.cost @ answer.primal == pytest.approx(program.cost @ expected.primal, rel=1e-6)
    assert answer.dual[program.sums].sum() == pytest.approx(expected.dual[program.sums].sum(), rel=1e-3)


def test_chains_end_with_a_year_and_touch_few_linking_variables():
    chains = barrier.Barrier(Program(many_years(160, 8))).chains
    assert len(chains) == 10
    assert {(chain.steps.stop % 8, len(chain.links)) for chain in chains} == {(0, 2 * 16 + 4)}


def test_a_stalled_solve_starts_over_with_more_careful_steps(program, optimum, monkeypatch):
    monkeypatch.setattr(barrier, "_BRISK", (1.0, 0.0))  # aims at where it is
    answer = methods.Solver(program.model, PlannerConfig(method="structured")).solve()
    assert answer.bound == pytest.approx(optimum.bound, rel=1e-4)


def test_a_start_from_another_scenario_changes_nothing():
    systems = systems_of(random_network(11, steps=12, periods=[2020, 2025, 2030], scale=1e4))
    settings, design = PlannerConfig(method="structured"), Design(mechanism="central_buyer", firm_ratio=1.2)
    warm = plan(systems, design, settings, start=plan(systems, None, settings))
    assert warm.objective == pytest.approx(plan(systems, design, PlannerConfig(method="direct")).objective, rel=1e-6)


@given(st.integers(0, 2**32), st.sampled_from([1e-9, 1e-4, 1e-2, 1.0]))
def test_no_duals_prove_more_than_the_optimum(program, optimum, seed, noise):
    dual = optimum.dual * (1 + noise * np.random.default_rng(seed).normal(size=len(optimum.dual)))
    value = program.cost @ optimum.primal
    bound = program.certify(program.cost, optimum.primal, dual).bound
    assert -np.inf < bound <= value * (1 + 1e-12)
    assert noise > 1e-9 or bound > value * (1 - 1e-6)


def test_a_broken_constraint_and_a_wide_gap_are_noticed(program, optimum):
    solver = methods.Solver(program.model, PlannerConfig())
    assert solver.fault([], optimum) == ""
    assert "breaks a constraint" in solver.fault(
        [], program.certify(program.cost, 0.999 * optimum.primal, optimum.dual)
    )
    assert "proven gap" in solver.fault([], program.certify(program.cost, optimum.primal, 0.99 * optimum.dual))


def test_a_stalled_solve_falls_back_with_its_reason_or_fails(small, monkeypatch, caplog):
    expected = solve(small, method="direct").objective
    monkeypatch.setattr(methods.Solver, "small", 0)
    monkeypatch.setattr(barrier, "MOST_ITERATIONS", 3)
    assert solve(small).objective == pytest.approx(expected)
    assert "solving directly, since the structured method failed: it stalled" in caplog.text
    with pytest.raises(SolveError, match="stalled"):
        solve(small, method="structured")


def test_a_model_without_the_structure_falls_back_with_its_reason_or_is_refused(monkeypatch, caplog):
    model = linopy.Model()
    x = model.add_variables(0, 5, coords=[pd.RangeIndex(3, name="item")], name="x")
    model.add_constraints(x.sum() >= 7, name="enough")
    model.add_objective(2 * x.sum())
    monkeypatch.setattr(methods.Solver, "small", 0)
    assert methods.Solver(model, PlannerConfig()).solve().bound == pytest.approx(14)
    assert "do not share a time dimension" in caplog.text
    with pytest.raises(InputError, match="does not apply"):
        methods.Solver(model, PlannerConfig(method="structured"))


@pytest.mark.parametrize("limit", [{"time_limit": 0.0}, {"simplex_iteration_limit": 1}])
def test_a_solver_that_stops_early_gives_no_result(small, limit):
    with pytest.raises(SolveError, match="stopped without an optimum"):
        solve(small, method="direct", solver_options=limit)


def test_an_infeasible_model_comes_with_a_hint():
    network = one_zone([10, 10])
    network.add("Generator", "must run", bus="A", p_nom=100, p_min_pu=0.5)
    with pytest.raises(InputError, match=r"infeasible.*p_min_pu"):
        solve(network)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"solver": "hihgs"}, "nearest valid name is 'highs'"), ({"solver_options": {"time_limt": 5}}, "time_limt")],
)
def test_a_misspelt_solver_setting_is_refused(small, settings, message):
    with pytest.raises(InputError, match=message):
        solve(small, **settings)
