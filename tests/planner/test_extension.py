"""`add_capacity_market` in a model that PyPSA builds and solves."""

import pandas as pd
import pytest

from firmcap.config.design import Design
from firmcap.errors import InputError, SolveError
from firmcap.inputs.networks import read_network, write_network
from firmcap.planner import add_capacity_market, plan_network, read_capacity_market, solved_network
from network_cases import hourly, with_turbine
from nodal_cases import add_store, featuring, grid, profits
from planner_cases import winter

BUYER = Design(mechanism="central_buyer", firm_ratio=1.2)


def optimise(n, design=BUYER, zones=None, also=lambda n: None, **options):
    def extra(n, snapshots):
        also(n)
        add_capacity_market(n, design, zones=zones)

    options |= {"multi_investment_periods": n.has_investment_periods, "include_objective_constant": True}
    n.optimize(extra_functionality=extra, output_flag=False, **options)
    return read_capacity_market(n)


@pytest.mark.parametrize("features", [("store", "co2 cap", "fuel and heat"), ("periods",), ("scenarios",)], ids=str)
def test_it_gives_the_planners_answer(tmp_path, features):
    n = featuring(*features, steps=12)
    plan = plan_network(n, Design(mechanism="central_buyer", firm_ratio=1.2, price_cap=1e6))
    planned = read_capacity_market(solved_network(n, plan))
    awards = optimise(n)
    assert n.objective == pytest.approx(plan.objective)
    pd.testing.assert_frame_equal(awards.zones, planned.zones)
    assert profits(n, awards).abs().max() < 1e-6
    write_network(n, tmp_path / "solved.nc")
    saved = read_capacity_market(read_network(tmp_path / "solved.nc"))
    pd.testing.assert_frame_equal(saved.contracts, awards.contracts, check_dtype=False, check_index_type=False)


@pytest.mark.parametrize(
    "rules", [{}, {"demand_curve_width": 0.1, "strike_technology": None}, {"new_cap": 300.0}], ids=str
)
def test_it_agrees_with_the_zonal_programme(rules):
    n, design = winter(2, steps=48), Design(mechanism="central_buyer", firm_ratio=1.2, price_cap=1e6, **rules)
    n.buses["market"] = ["A-1", "B-2"]
    zonal = read_capacity_market(solved_network(n, plan_network(n, design, zones="market")))
    awards = optimise(n, design, "market")
    assert awards.price.to_dict() == pytest.approx(zonal.price.to_dict(), rel=3e-3)
    assert awards.zones.sum().to_dict() == pytest.approx(zonal.zones.sum().to_dict(), rel=3e-3)


def test_a_battery_that_is_built_is_the_same_however_it_is_written():
    unit, parts = grid(), grid()
    parts.remove("StorageUnit", "battery")
    new = {"p_nom_extendable": True}
    add_store(
        parts, "battery", "south", {"e_nom_extendable": True}, new | {"efficiency": 0.9, "capital_cost": 38e3}, new
    )

    def one_size(n):
        power, energy = n.model["Link-p_nom"], n.model["Store-e_nom"].sel(name="battery", drop=True)
        charger, discharger = (power.sel(name=f"battery {end}", drop=True) for end in ("charger", "discharger"))
        n.model.add_constraints(charger == discharger, name="inverter")
        n.model.add_constraints(energy == 4 * charger, name="duration")

    first, second = optimise(unit).contracts.loc["battery"], optimise(parts, also=one_size).contracts.loc["battery"]
    assert first["firm_mw"] > 1
    assert second.to_dict() == pytest.approx(first.to_dict())


def test_the_target_is_that_of_the_snapshots_that_are_solved():
    n = with_turbine(hourly([50, 60, 200]))
    assert optimise(n, snapshots=n.snapshots[:2]).zones.loc["A", "target_mw"] == pytest.approx(72)


@pytest.mark.parametrize(
    ("rules", "key"),
    [
        ({"strike_price": 200}, "strike_price"),
        ({"strike_factor": 1.1}, "strike_factor"),
        ({"penalty_hours": 24}, "penalty_hours"),
        ({"co2_limit_g_per_kwh": 400}, "co2_limit_g_per_kwh"),
        ({"new_cap": 9e4}, "demand_curve"),
    ],
)
def test_a_design_that_needs_iteration_names_plan_network(rules, key):
    n = grid(steps=2)
    n.generators.loc["north wind", ["p_nom_extendable", "capital_cost"]] = [True, 1e5]
    n.optimize.create_model(include_objective_constant=True)
    with pytest.raises(InputError, match=rf"design\.{key}: .* in DE needs iteration.*plan_network"):
        add_capacity_market(n, Design(mechanism="central_buyer", **rules))
    assert not any("firm" in name for name in n.model.constraints)


def test_calls_out_of_order_are_refused():
    n = grid(steps=2)
    with pytest.raises(InputError, match="no model yet"):
        add_capacity_market(n, BUYER)
    with pytest.raises(InputError, match="holds no capacity market"):
        read_capacity_market(n)
    n.optimize.create_model(include_objective_constant=True)
    add_capacity_market(n, BUYER)
    with pytest.raises(InputError, match="has a capacity market already"):
        add_capacity_market(n, BUYER)
    with pytest.raises(SolveError, match="no optimum"):
        read_capacity_market(n)
    with pytest.raises(InputError, match="integer choices has no prices; plan_network"):
        optimise(featuring("commitment", steps=4))
