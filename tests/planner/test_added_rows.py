"""A constraint that is added as docs/planner.md describes, against the same one in stock PyPSA."""

import numpy as np
import pytest

from firmcap.config.design import Design
from firmcap.optimise import model as planner_model
from firmcap.optimise.solve import methods
from planner_cases import one_zone, solve, stock_objective


def coal_and_gas(load):
    n = one_zone(load)
    n.add("Carrier", ["coal", "gas"], co2_emissions=[1.0, 0.4])
    n.add("Generator", "coal", bus="A", carrier="coal", p_nom=100, marginal_cost=20)
    n.add("Generator", "gas", bus="A", carrier="gas", p_nom=100, marginal_cost=50)
    return n


def add_row(monkeypatch, per_mwh, sense, limit):
    """A limit on the year's sum of generation, each generator's counted `per_mwh`."""
    last_family = planner_model.add_firm_cuts

    def with_row(model, period):
        last_family(model, period)
        table = period.system.generators
        factors = period.series(np.outer(period.system.weights, per_mwh(table)), table.index, "asset")
        total = (model.variables[period.name("generation")] * factors).sum()
        model.add_constraints(total, sense, limit, name=period.name("added"))

    monkeypatch.setattr(planner_model, "add_firm_cuts", with_row)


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


@pytest.mark.parametrize("design", [Design(), Design(mechanism="central_buyer", firm_ratio=0.5)])
def test_a_cap_with_stores_and_a_shortlist_of_candidates(monkeypatch, design):
    rng = np.random.default_rng(0)
    n = coal_and_gas(rng.uniform(60, 190, 48))
    new = {"bus": "A", "p_nom_extendable": True}
    n.add("Generator", "wind", p_max_pu=rng.uniform(0, 1, 48) ** 2, capital_cost=900, **new)
    for k in range(6):
        n.add("Generator", f"nuclear {k}", capital_cost=3200 + 150 * k, marginal_cost=12 - 2 * k, p_nom_max=10, **new)
    n.add(
        "StorageUnit", "store", capital_cost=60, max_hours=4, efficiency_store=0.8, cyclic_state_of_charge=True, **new
    )
    add_row(monkeypatch, lambda table: table["co2_t_per_mwh"], "<=", 500)
    monkeypatch.setattr(methods, "SMALL", 0)
    result = solve(n, design)
    uncapped = stock_objective(n)
    n.add("GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=", constant=500)
    assert result.objective == pytest.approx(stock_objective(n), rel=1e-6)
    assert result.objective > 1.05 * uncapped
