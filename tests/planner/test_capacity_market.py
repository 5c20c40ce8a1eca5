"""The central buyer in the planner, against the closed forms of Fraunholz, Keles and Fichtner."""

import numpy as np
import pytest

from firmcap.config.design import Design
from firmcap.errors import InputError, SolveError
from planner_cases import assert_zero_profit, one_zone, random_network, solve

both_methods = pytest.mark.parametrize("method", ["direct", "structured"])
NEW = {"bus": "A", "p_nom_extendable": True}


def buyer(**rules):
    return Design(mechanism="central_buyer", **rules)


def winner(result):
    assert np.sort(result.capacity)[-2] < 1e-3 * result.capacity.max()
    return result.capacity.idxmax()


@both_methods
def test_case_2a_leaves_investment_as_without_a_strike_price(method):
    network = random_network(11, steps=24, periods=[2030], scale=1e4)
    plain = solve(network, buyer(firm_ratio=0.9), method=method)
    design = buyer(firm_ratio=0.9, strike_price=70.0, empty_store_risk="operator")
    option = solve(network, design, method=method)
    assert option.years[0].contracts.by_asset["payback_eur"].sum() > 0
    assert option.capacity.to_dict() == pytest.approx(plain.capacity.to_dict(), abs=1.0)
    assert option.objective == pytest.approx(plain.objective, rel=1e-6)
    assert_zero_profit(network, design, option)


@pytest.mark.parametrize(
    ("rules", "break_even", "method"),
    [
        ({}, 3000 * 0.1, "direct"),
        ({"strike_price": 500.0, "empty_store_risk": "operator"}, 3000 * 0.1, "direct"),
        ({"strike_price": 500.0, "empty_store_risk": "regulator"}, 500 * 0.1, "direct"),
        ({"strike_price": 500.0, "empty_store_risk": "regulator"}, 500 * 0.1, "structured"),
    ],
)
def test_the_winner_of_two_periods_changes_where_eq_9_says(rules, break_even, method):
    """A free hour, then a scarce one. A store of 90% and a plant cost the same, and the buyer wants 10 MW."""
    for variable_cost, expected in ((0.96 * break_even, "plant"), (1.04 * break_even, "store")):
        network = one_zone([0, 100])
        network.add("Generator", "wind", bus="A", p_nom=1000, p_max_pu=[1, 0])
        network.add("Generator", "plant", capital_cost=4000, marginal_cost=variable_cost, **NEW)
        network.add("StorageUnit", "store", capital_cost=4000, max_hours=1, efficiency_store=0.9, **NEW)
        result = solve(network, buyer(firm_ratio=0.1, required_hours=1, **rules), method=method)
        assert winner(result) == expected
        top = rules.get("strike_price", 3000)
        store = 0.9 * top if rules.get("empty_store_risk") == "regulator" else top - 3000 * 0.1
        assert result.years[0].contracts.price["A"] == pytest.approx(4000 - max(top - variable_cost, store), rel=1e-3)


@pytest.mark.parametrize(
    ("hours", "expected", "price"),
    [(4, "short", 20e3), (7.9, "short", 39.5e3), (8.1, "long", 40e3), (14.9, "long", 59.6e3), (15.1, "plant", 60e3)],
)
def test_the_required_hours_pass_both_tipping_points(hours, expected, price):
    """Prices are flat, so a bid is cost over derating factor, and the stores stand idle with their full credit."""
    network = one_zone([100, 100], hours=4380)
    network.add("Generator", "old", bus="A", p_nom=110, marginal_cost=50)
    network.add("Generator", "plant", capital_cost=60e3, marginal_cost=90, **NEW)
    network.add("StorageUnit", "short", capital_cost=20e3, max_hours=4, **NEW)
    network.add("StorageUnit", "long", capital_cost=40e3, max_hours=12.5, efficiency_dispatch=0.8, **NEW)
    result = solve(network, buyer(firm_ratio=1.5, required_hours=hours))
    assert winner(result) == expected
    assert result.years[0].contracts.price["A"] == pytest.approx(price)
    assert result.years[0].contracts.by_asset["firm_mw"].sum() == pytest.approx(150)


@both_methods
def test_renewables_lower_the_target_and_earn_no_credit(method):
    network = one_zone([100, 80], hours=4380)
    network.add("Generator", "wind", bus="A", p_nom=100, p_max_pu=[0.5, 0.1])
    network.add("Generator", "plant", capital_cost=60e3, marginal_cost=90, **NEW)
    planned = solve(network, buyer(firm_ratio=1.1), method=method).years[0]
    assert planned.contracts.by_asset["mw"].to_dict() == pytest.approx({"plant": 77}, rel=1e-5)


@both_methods
def test_a_slack_target_has_no_price_and_zones_keep_their_own_design(method):
    network = one_zone([100, 80], hours=4380)
    network.add("Bus", ["B", "C"])
    network.add("Load", ["B", "C"], bus=["B", "C"], p_set=50)
    network.add("Generator", "old", bus="A", p_nom=200, marginal_cost=10)
    for zone in "BC":
        network.add("Generator", zone, bus=zone, p_nom_extendable=True, capital_cost=60e3, marginal_cost=90)
        network.add("Link", zone, bus0="A", bus1=zone, p_nom=45)
    result = solve(network, buyer(zones={"C": {"mechanism": "energy_only"}}), method=method)
    assert result.capacity.to_dict() == pytest.approx({"B": 50, "C": 5}, abs=1e-3)
    assert result.years[0].contracts.price.to_dict() == pytest.approx({"A": 0, "B": 60e3}, rel=1e-5, abs=0.1)


def test_a_target_out_of_reach_names_its_zone_and_the_way_out():
    network = one_zone([100, 80])
    network.add("Generator", "plant", capital_cost=1, p_nom_max=90, **NEW)
    with pytest.raises(InputError, match=r"firm_ratio: infeasible: A must contract 100 MW.*at most 90 MW"):
        solve(network, buyer())


def test_paybacks_that_have_not_converged_are_no_result():
    network = random_network(11, steps=24, periods=[2030], scale=1e4)
    with pytest.raises(SolveError, match="did not converge in 1 round"):
        solve(network, buyer(strike_price=70.0), max_rounds=1)


@pytest.mark.parametrize(
    ("design", "message"),
    [
        (Design(mechanism="capacity_pot"), "has no capacity_pot"),
        (buyer(derating="efc"), "derating"),
        (Design(zones={"a": {"mechanism": "central_buyer"}}), "no such bus"),
    ],
)
def test_a_design_that_cannot_be_honoured_is_refused(design, message):
    with pytest.raises(InputError, match=message):
        solve(one_zone([1]), design)
