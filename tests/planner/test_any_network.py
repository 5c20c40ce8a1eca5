"""`plan_network` in PyPSA's own model, against stock PyPSA, the zonal programme and the books of what is built."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import network_cases
from firmcap.config.design import Design
from firmcap.config.planner import PlannerConfig
from firmcap.equilibrium.firms import solve_network
from firmcap.errors import InputError
from firmcap.inputs.networks import read_network
from firmcap.network.reduction import Reduction
from firmcap.optimise.nodal.market import Market
from firmcap.optimise.nodal.planning import solve_in_pypsa
from firmcap.planner import plan_network, read_capacity_market, solved_network
from network_cases import hourly, with_turbine
from nodal_cases import (
    FEATURES,
    add_store,
    featuring,
    firm_and_wanted,
    grid,
    profits,
    stock_with_shedding,
    with_sized_store,
)
from planner_cases import assert_zero_profit, random_design, random_network, winter

BUYER = Design(mechanism="central_buyer", firm_ratio=1.2)
ZONE = pd.Series({"north": "DE", "south": "DE", "town": "DE", "abroad": "FR"})


@pytest.fixture
def run(capfd, tmp_path):
    return partial(network_cases.run, capfd, tmp_path)


def in_pypsa(network, design):
    return solve_in_pypsa(Market(Reduction.of(network, "network"), design), PlannerConfig())


@pytest.mark.parametrize("feature", FEATURES)
def test_without_a_market_the_cost_is_pypsas(feature):
    n = featuring(feature, steps=12)
    plan = plan_network(n)
    assert plan.objective == pytest.approx(stock_with_shedding(n), rel=1e-4 if feature == "commitment" else 1e-6)
    solved = solved_network(n, plan)
    assert solved.is_solved and not n.is_solved
    assert solved.generators.index.equals(n.generators.index)
    balance = solved.statistics.energy_balance(groupby="bus_carrier", round=9, drop_zero=False)
    assert np.abs(balance.groupby("bus_carrier").sum().to_numpy()).max() < 1e-6 * np.abs(balance.to_numpy()).max()


@pytest.mark.parametrize("feature", FEATURES)
def test_targets_are_met_and_what_is_built_breaks_even(feature):
    n = featuring(feature, steps=12)
    solved = solved_network(n, plan_network(n, BUYER))
    awards = read_capacity_market(solved)
    assert (awards.price > 1e3).any()
    for period in n.investment_periods if n.has_investment_periods else [None]:
        zones = awards.zones if period is None else awards.zones.loc[period]
        firm, wanted = firm_and_wanted(solved, ZONE, 1.2, period=period)
        assert zones["target_mw"].to_dict() == pytest.approx(wanted.to_dict())
        assert zones["firm_mw"].to_dict() == pytest.approx(wanted.to_dict())
        assert (firm > wanted - 1e-5).all()
        assert ((firm - wanted) * zones["price"]).abs().max() < 1
    profit = profits(solved, awards)
    if feature == "carrier limit":  # it leaves a rent
        assert profit.filter(regex="south ccgt|south ocgt").max() > 0.01
        profit = profit.drop(["south ccgt", "south ocgt"], errors="ignore")
    assert len(profit) >= 2 and profit.abs().max() < 1e-5
    if feature == "co2 cap":
        assert solved.global_constraints.mu["co2"] < -1
    built = {"store": "cells", "fuel and heat": "engine", "process": "genset", "periods": "late"}
    assert feature not in built or built[feature] in profit.index


@pytest.mark.parametrize(
    "features",
    [("store", "lossy link", "co2 cap", "ramps"), ("fuel and heat", "transformer", "periods"), ("store", "scenarios")],
    ids=str,
)
def test_the_structured_method_solves_pypsas_model(features):
    n = featuring(*features[:-1])
    n.lines.loc["north line", ["s_nom_extendable", "s_nom_min", "capital_cost"]] = [True, 30.0, 2e3]
    n.add("StorageUnit", "lake", bus="abroad", p_nom=9, max_hours=3, p_min_pu=0, inflow=20.0 * (np.arange(24) % 5 == 0))
    n.stores["marginal_cost"] = 1.0
    FEATURES[features[-1]](n)
    direct, structured = (plan_network(n, BUYER, PlannerConfig(method=how)) for how in ("direct", "structured"))
    assert structured.objective == pytest.approx(direct.objective, rel=1e-6)
    solved = solved_network(n, structured)
    awards = read_capacity_market(solved)
    assert awards.price.to_dict() == pytest.approx(
        read_capacity_market(solved_network(n, direct)).price.to_dict(), rel=1e-3, abs=5
    )
    assert profits(solved, awards).drop("north line", errors="ignore").abs().max() < 1e-3
    if "fuel and heat" in features:  # it costs nothing, and is as large as it needs to be
        assert solved.generators.p_nom_opt["gas supply"] == pytest.approx(solved.generators_t.p["gas supply"].max())


@pytest.mark.parametrize(
    ("feature", "risk", "method"),
    [
        ("store", "regulator", "direct"),
        ("store", "operator", "direct"),
        ("scenarios", "regulator", "structured"),
        ("scenarios", "operator", "direct"),
        ("typical days", "regulator", "structured"),
        ("typical days", "operator", "direct"),
    ],
)
def test_what_is_built_breaks_even_under_options(feature, risk, method):
    n = featuring(feature)
    n.generators.loc[n.generators.index.get_level_values(-1).str.contains("ocgt"), "marginal_cost"] = 250.0
    design = Design(mechanism="central_buyer", firm_ratio=0.9, strike_price=80, empty_store_risk=risk)
    solved = solved_network(n, plan_network(n, design, PlannerConfig(method=method)))
    awards = read_capacity_market(solved)
    assert (awards.zones["payback_eur"] > 0).all()
    assert profits(solved, awards).abs().max() < 0.02


def test_an_option_is_written_on_the_mean_price_that_the_zones_load_pays():
    n = grid()
    solved = solved_network(n, plan_network(n, Design(mechanism="central_buyer", firm_ratio=1.1, strike_price=70)))
    prices, load = solved.buses_t.marginal_price[["north", "south"]], solved.loads_t.p_set[["north", "south"]]
    assert (prices["north"] - prices["south"]).abs().max() > 1
    mean = (prices * load).sum(axis=1) / load.sum(axis=1)
    coal = read_capacity_market(solved).contracts.loc["north coal"]
    assert coal["payback_eur"] == pytest.approx(coal["mw"] * 365 * (mean - 70).clip(lower=0).sum(), rel=1e-6)


@settings(max_examples=2)
@given(st.integers(0, 10**6))
def test_the_two_paths_agree_on_zonal_networks(seed):
    n = random_network(seed, steps=7, scale=100)
    design = random_design(seed, n, "operator")
    zonal, nodal = plan_network(n, design), in_pypsa(n, design)
    assert nodal.objective == pytest.approx(zonal.objective, rel=1e-6)
    assert_zero_profit(n, design, nodal)


@pytest.mark.parametrize(
    "rules",
    [
        {"strike_price": 100},
        {"demand_curve_width": 0.1, "strike_technology": None},
        {"foreign": "bids", "entry_share": 0.5, "firm_ratio": 1.3, "zones": {"B": {"mechanism": "energy_only"}}},
        {"derating": "table", "storage_derating": {2: 0.5, 6: 0.9}, "firm_ratio": 1.3},
    ],
    ids=str,
)
def test_the_two_paths_give_the_same_prices_and_contracts(rules):
    n, design = winter(1, steps=48), Design(**{"mechanism": "central_buyer", "firm_ratio": 1.05} | rules)
    zonal, nodal = (read_capacity_market(solved_network(n, solve(n, design))) for solve in (plan_network, in_pypsa))
    assert (zonal.price > 0).all()
    pd.testing.assert_frame_equal(nodal.zones, zonal.zones, rtol=0.01)


def twins():
    """One battery of 20 MW and 3 h: as a storage unit, and as a store with two links, on a bus with any carrier."""
    load = 100 + 45 * np.sin(np.arange(48) * np.pi / 12) ** 5
    networks = [
        with_turbine(hourly(load, p_nom=140, marginal_cost=50, forced_outage_rate=0.1, block_mw=20)) for _ in "abc"
    ]
    losses = {"efficiency_store": 0.9, "efficiency_dispatch": 0.8}
    networks[0].add("StorageUnit", "cells", bus="A", p_nom=20, max_hours=3, cyclic_state_of_charge=True, **losses)
    for n, carrier in zip(networks[1:], ("battery", "AC"), strict=True):
        add_store(
            n, "cells", "A", {"e_nom": 60}, {"p_nom": 20, "efficiency": 0.9}, {"p_nom": 25, "efficiency": 0.8}, carrier
        )
    return networks


def test_a_battery_is_the_same_however_it_is_written(run):
    found = []
    for n in twins():
        plan = run("plan", n, "--firm-ratio", 1.1, "--required-hours", 4, "--strike", 40, "--zones", "all").answer
        sampling = ("--samples", 300, "--zones", "all")
        risk, derated = run("adequacy", n, *sampling).answer, run("derate", n, "--hours", 2, *sampling).answer
        contract = pd.Series(plan["periods"]["0"]["contracts"]["cells"]).drop(["zone", "technology"]).to_dict()
        found.append(contract | derated["factors"] | {key: risk[key] for key in ("lole_h", "eeu_mwh")})
    assert (found[0]["factor"], found[0]["firm_mw"]) == pytest.approx((0.6, 12))
    assert found[0]["lole_h"] > 0.1 and found[0]["payback_eur"] > 0
    assert found[1] == pytest.approx(found[0]) and found[2] == pytest.approx(found[0])


def idle_store(**costs):
    """Flat demand, so that a store is built for its contract alone."""
    return with_sized_store(hourly([100.0] * 4, p_nom=100, marginal_cost=10), "A", **costs)


def test_power_and_energy_are_sized_for_full_credit(caplog):
    year = plan_network(idle_store(), BUYER).years[0]
    assert year.contracts.price["all"] == pytest.approx((12e3 + 8 * 4.5e3) / 0.95)
    assert year.system.stores.loc["cells", ["p_nom", "max_hours"]].tolist() == pytest.approx([20, 8])
    assert "would take over a month to charge" in caplog.text


def test_a_table_of_factors_picks_the_cheapest_duration():
    design = Design(mechanism="central_buyer", firm_ratio=1.2, derating="table", storage_derating={2: 0.6, 8: 0.9})
    year = plan_network(idle_store(), design).years[0]
    assert year.contracts.price["all"] == pytest.approx((12e3 + 2 * 4.5e3) / 0.95 / 0.6)
    assert (year.terms.factors["cells"], year.contracts.by_asset.mw["cells"]) == pytest.approx((0.6, 20 / 0.6))


def test_a_free_discharger_is_firm_only_up_to_its_charger(caplog):
    plan = plan_network(idle_store(discharger_cost=0.0), BUYER)
    assert plan.years[0].contracts.price["all"] == pytest.approx(4e3 + 8 * 4.5e3 / 0.95)
    assert "firm only up to the charger's power" in caplog.text


def test_only_electricity_is_shed_and_the_networks_own_shedding_counts():
    n = hourly([80, 130, 150], p_nom=100, marginal_cost=10)
    n.add("Generator", "A load", bus="A", carrier="load", sign=1e-3, p_nom=25e3, marginal_cost=2)
    n.add("Bus", "heat", carrier="heat")
    n.add("Load", "heating", bus="heat", p_set=30)
    n.add("Link", "heat pump", bus0="A", bus1="heat", efficiency=3, p_nom=10)
    solved = solved_network(n, plan := plan_network(n))
    assert (plan.years[0].expected.eeu_mwh[0], plan.years[0].expected.lole_h[0]) == pytest.approx((40 + 60, 2))
    assert solved.loads_t.p.to_dict("list") == {"demand": pytest.approx([80, 115, 115]), "heating": [30] * 3}
    n.links["p_nom"] = 9.0
    with pytest.raises(InputError, match=r"infeasible.*loads of other carriers"):
        plan_network(n)


def test_quadratic_costs():
    n = hourly([40, 100], p_nom=100, marginal_cost=10, marginal_cost_quadratic=0.5)
    n.add("Generator", "engine", bus="A", p_nom_extendable=True, capital_cost=30, marginal_cost=80)
    plan = plan_network(n, BUYER)
    assert plan.objective == pytest.approx(10 * 120 + 0.5 * (40**2 + 80**2) + 20 * (30 + 80))
    assert plan.years[0].contracts.price["all"] == pytest.approx(30 - (90 - 80), rel=1e-4)


def test_demand_response_keeps_its_hours_a_day():
    n = hourly([110.0] * 48, p_nom=100, marginal_cost=10)
    n.add("Generator", "bands", bus="A", role="demand_response", p_nom=10, marginal_cost=500, hours_per_day=3)
    assert in_pypsa(n, Design()).objective == pytest.approx(48e3 + 60 * 500 + 420 * 3000)


def test_weather_years_are_equally_likely_scenarios():
    years = [winter(seed, steps=24) for seed in (1, 2)]
    zonal = plan_network(years[0], BUYER, weather=years[1:])
    for n in years:
        n.add("Line", "idle", bus0="A", bus1="B", x=1)
    nodal = plan_network(years[0], BUYER, weather=years[1:], zones="bus")
    assert nodal.objective == pytest.approx(zonal.objective, rel=1e-6)
    assert nodal.years[0].contracts.price.to_dict() == pytest.approx(zonal.years[0].contracts.price.to_dict())
    years[1].generators.loc["A old", "p_nom"] = 1.0
    with pytest.raises(InputError, match=r"weather\[0\]: generators: .* differ only in their time series"):
        plan_network(years[0], weather=years[1:])


def test_neutral_firms_share_a_pot_on_any_network():
    year = solve_network(grid(steps=12), Design(mechanism="capacity_pot", pot_eur=5e6)).years[0]
    assert year.contracts.by_asset["payment_eur"].sum() == pytest.approx(2 * 5e6)


def test_the_command_says_which_model_it_solves_and_writes_a_network_that_pypsa_can_use(run, tmp_path):
    done = run("plan", featuring("store", "co2 cap", steps=12), "--firm-ratio", 1.2, "--output", tmp_path / "out.nc")
    assert "PyPSA's own model, since it is not zonal: it has lines; stores; global constraints" in done.said
    assert "zones by country: DE (2), FR (1)" in done.said
    solved = read_network(tmp_path / "out.nc")
    assert solved.objective == pytest.approx(done.answer["objective"])
    assert solved.statistics.capex().sum() + solved.statistics.opex().sum() == pytest.approx(solved.objective)
    assert done.answer["capacity"]["cells"] == pytest.approx(0.95 * solved.links.p_nom_opt["cells discharger"])
    assert read_capacity_market(solved).price.to_dict() == pytest.approx(done.answer["capacity_price"])
    assert len(solved.statistics.energy_balance.plot.area()[1].collections) > 1
    assert "the network is zonal" in run("plan", hourly([1], p_nom=1, marginal_cost=1)).said


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--outages"], "outages: only for a zonal network, and this one has lines"),
        (["--exit", "permanent"], "exit: only for a zonal network"),
        (["--zones", "contry"], "zones: the buses have no column 'contry'; the nearest valid name is 'country'"),
    ],
)
def test_what_needs_a_zonal_network_is_refused(run, options, message):
    done = run("plan", grid(steps=2), *options)
    assert (done.code, message in done.said) == (2, True), done.said
