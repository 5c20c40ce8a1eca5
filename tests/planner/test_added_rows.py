"""A constraint that is added as docs/planner.md describes, against the same one in stock PyPSA."""

import numpy as np
import pytest

from firmcap.config.design import Design
from firmcap.config.planner import PlannerConfig
from firmcap.errors import InputError
from firmcap.network.extract import systems_of
from firmcap.optimise import model as planner_model
from firmcap.optimise.pathway import period_of
from firmcap.optimise.period import exact_labels
from firmcap.optimise.solve import chain, methods
from planner_cases import one_zone, random_network, solve, stock_objective


def coal_and_gas(load):
    n = one_zone(load)
    n.add("Carrier", ["coal", "gas"], co2_emissions=[1.0, 0.4])
    n.add("Generator", "coal", bus="A", carrier="coal", p_nom=100, marginal_cost=20)
    n.add("Generator", "gas", bus="A", carrier="gas", p_nom=100, marginal_cost=50)
    return n


def add_row(monkeypatch, per_mwh, sense, limit):
    """A limit on the year's sum of generation, each generator's counted `per_mwh`."""
    last_family = planner_model.add_firm_capacity

    def with_row(model, period):
        table = period.system.generators
        factors = period.series(np.outer(period.system.weights, per_mwh(table)), table.index, "asset")
        total = (model.variables[period.name("generation")] * factors).sum()
        model.add_constraints(total, sense, limit, name=period.name("added"))
        return last_family(model, period)

    monkeypatch.setattr(planner_model, "add_firm_capacity", with_row)


def test_a_binding_co2_cap_gives_the_optimum(monkeypatch):
    add_row(monkeypatch, lambda table: table["co2_t_per_mwh"], "<=", 140)
    result = solve(coal_and_gas([100, 100]))
    dispatch = result.years[0].dispatch
    assert result.objective == pytest.approx(100 * 20 + 100 * 50)
    assert dispatch.generation.sum(axis=0) == pytest.approx([100, 100])
    assert dispatch.price.ravel() == pytest.approx([70, 70])  # CO2 is worth 30 / 0.6 EUR a tonne


def test_a_floor_on_a_dear_plant_holds_too(monkeypatch):
    add_row(monkeypatch, lambda table: table.index == "gas", ">=", 30)
    assert solve(coal_and_gas([60, 80])).objective == pytest.approx(110 * 20 + 30 * 50)


def with_wind_and_a_store():
    rng = np.random.default_rng(0)
    n = coal_and_gas(rng.uniform(60, 190, 48))
    new = {"bus": "A", "p_nom_extendable": True}
    n.add("Generator", "wind", p_max_pu=rng.uniform(0, 1, 48) ** 2, capital_cost=900, **new)
    for k in range(6):
        n.add("Generator", f"nuclear {k}", capital_cost=3200 + 150 * k, marginal_cost=12 - 2 * k, p_nom_max=10, **new)
    n.add(
        "StorageUnit", "store", capital_cost=60, max_hours=4, efficiency_store=0.8, cyclic_state_of_charge=True, **new
    )
    return n


@pytest.mark.parametrize("design", [Design(), Design(mechanism="central_buyer", firm_ratio=0.5)])
def test_a_cap_with_stores_and_a_shortlist_of_candidates(monkeypatch, design):
    n = with_wind_and_a_store()
    add_row(monkeypatch, lambda table: table["co2_t_per_mwh"], "<=", 500)
    monkeypatch.setattr(methods.Solver, "small", 0)
    result = solve(n, design)
    uncapped = stock_objective(n)
    n.add("GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=", constant=500)
    assert result.objective == pytest.approx(stock_objective(n), rel=1e-6)
    assert result.objective > 1.05 * uncapped


def model_of(network):
    periods = [period_of(year, system, 1.0, Design()) for year, system in systems_of(network).items()]
    return planner_model.build_model(periods, 3000.0), periods


def solved(model, method):
    """The least cost, the duals of the sums over time, and the Program."""
    solver = methods.Solver(model, PlannerConfig(method=method, gap=1e-7))
    answer, program = solver.solve(), solver.program
    return program.cost @ answer.primal, answer.dual[program.sums], program


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_structured_method_finds_the_co2_price_of_pypsa_in_any_unit(monkeypatch, unit):
    n = with_wind_and_a_store()
    add_row(monkeypatch, lambda table: unit * table["co2_t_per_mwh"], "<=", unit * 500)
    cost, duals, program = solved(model_of(n)[0], "structured")
    assert program.size == n.loads_t.p_set.max(axis=None)
    n.add("GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=", constant=500)
    n.add("Generator", "unserved", bus="A", p_nom=1e3, marginal_cost=3000)
    n.optimize(include_objective_constant=False, output_flag=False)
    assert cost == pytest.approx(n.objective, rel=1e-6)
    assert unit * duals == pytest.approx([n.global_constraints.mu["co2"]], rel=1e-4)


@exact_labels()
def with_a_budget_and_quotas():
    """One limit on the old plants over both periods; in each a least share of new ones, and a loose cap on levels."""
    model, periods = model_of(random_network(5, steps=24, periods=[2020, 2030], scale=1e3))

    def output(period, word):
        names = period.system.generators.index
        return model.variables[period.name("generation")].sel(asset=names[names.str.contains(word)]).sum()

    model.add_constraints(sum(output(period, "old") for period in periods) == 2000)
    for period in periods:
        model.add_constraints(output(period, "peaker") - 0.2 * output(period, "") >= 0)
        model.add_constraints(model.variables[period.name("level")].sum() <= 1e12)
    return model


def test_several_sums_over_one_period_and_two_have_the_duals_of_highs():
    model = with_a_budget_and_quotas()
    cost, duals, _ = solved(model, "structured")
    expected_cost, expected_duals, _ = solved(model, "direct")
    assert np.count_nonzero(expected_duals) == 2
    assert cost == pytest.approx(expected_cost, rel=1e-6)
    assert duals == pytest.approx(expected_duals, rel=1e-4, abs=1e-6)


def test_too_many_sums_are_refused(monkeypatch):
    monkeypatch.setattr(chain, "MOST_SUMS", 0)
    add_row(monkeypatch, lambda table: table["co2_t_per_mwh"], "<=", 500)
    with pytest.raises(InputError, match="sum over the same run of time steps"):
        solved(model_of(coal_and_gas([100] * 24))[0], "structured")
