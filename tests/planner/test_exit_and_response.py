"""Exit, mothballing, life extension and demand response in the programme."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from firmcap.config.design import Design
from firmcap.config.planner import PlannerConfig
from firmcap.errors import InputError
from firmcap.network.extract import system_of
from firmcap.network.states import states_of
from firmcap.optimise.fixed_point import Hints
from firmcap.planner import plan, plan_network, solved_network
from planner_cases import one_zone, random_design, random_network, winter

OLD = {"p_nom": 100, "marginal_cost": 50, "fixed_om": 20e3, "mothball_cost": 5e3, "closure_cost": 1e3}


def pathway(loads, last_regular=None, extension_cost=0.0):
    """An old unit, and new plant for one period at a time. Each load must be met, since it lasts all year."""
    systems = {}
    for year, load in enumerate(loads, 1):
        network = one_zone([load], 8760)
        extended = last_regular is not None and year > last_regular
        network.add("Generator", "old", bus="A", extended=extended, extension_cost=extension_cost, **OLD)
        network.add("Generator", f"new {year}", bus="A", p_nom_extendable=True, capital_cost=45e3, marginal_cost=50)
        systems[year] = system_of(network)
    return systems


def standing(result):
    return np.array([year.standing.loc["old"] for year in result.years.values()])


@pytest.mark.parametrize(
    ("how", "foresight", "expected"),
    [
        ("mothball", "perfect", [[40, 30], [70, 0], [20, 0], [20, 0]]),
        ("permanent", "perfect", [[70, 0], [70, 0], [20, 0], [20, 0]]),
        ("mothball", "myopic", [[40, 60], [70, 0], [20, 50], [20, 0]]),
        ("permanent", "myopic", [[40, 0], [40, 0], [20, 0], [20, 0]]),
    ],
)
def test_plant_that_is_needed_later_is_kept_as_cheaply_as_foresight_allows(how, foresight, expected):
    result = plan(pathway([40, 70, 20, 20]), None, PlannerConfig(exit=how, foresight=foresight))
    assert standing(result) == pytest.approx(np.array(expected))


@pytest.mark.parametrize("seed", range(6))
def test_no_other_schedule_is_cheaper(seed):
    rng = np.random.default_rng(seed)
    loads, extension_cost, weights = 50 * rng.integers(1, 4, 3), rng.choice([10e3, 30e3]), rng.uniform(1, 9, 3)
    loads[rng.integers(2)] = 50
    settings = PlannerConfig(exit="mothball")
    result = plan(pathway(loads, 2, extension_cost), None, settings, weights=dict(enumerate(weights, 1)))
    costs = []
    for running, resting in itertools.product(itertools.product([0, 50, 100], repeat=3), repeat=2):
        running, resting = np.array(running), np.array(resting)
        if (np.diff([100, *(running + resting)]) <= 0).all():
            yearly = running * [20e3, 20e3, 20e3 + extension_cost] + 5e3 * resting - [2e6, 2e6, 0]
            yearly += (100 - running - resting) * [1e3, 1e3, 0] + 45e3 * np.maximum(loads - running, 0)
            costs.append(weights @ (yearly + 8760 * 50 * loads))
    assert result.objective == pytest.approx(min(costs), rel=1e-9)


def test_plant_that_needs_a_payment_to_stay_sets_the_capacity_price():
    systems, design = pathway([50]), Design(mechanism="central_buyer", firm_ratio=1.5)
    stays, leaves = (plan(systems, design, PlannerConfig(exit=how)).years[1] for how in ("none", "permanent"))
    assert (stays.contracts.price["A"], leaves.contracts.price["A"]) == pytest.approx((0, 20e3 - 1e3))
    assert leaves.system.generators["p_nom"].to_dict() == pytest.approx({"old": 75})


def test_plant_that_was_built_may_leave_and_is_still_paid_for():
    network = one_zone([0.0], 8760)
    network.set_investment_periods([2030, 2040])
    network.loads_t.p_set["demand"] = [100.0, 30.0]
    network.add("Generator", "gas", bus="A", p_nom_extendable=True, capital_cost=45e3, fixed_om=15e3, marginal_cost=1)
    for foresight in ("perfect", "myopic"):
        result = plan_network(network, None, PlannerConfig(exit="permanent", foresight=foresight))
        assert result.objective == pytest.approx(2 * 100 * 45e3 - 70 * 15e3 + 130 * 8760)
        assert solved_network(network, result).meta["firmcap"]["standing_mw"]["2040"]["in_market"] == {"gas": 30}


def test_a_negative_cost_of_leaving_is_refused():
    network = one_zone([50.0], 8760)
    network.add("Generator", "old", bus="A", **OLD | {"mothball_cost": -1})
    with pytest.raises(InputError, match="'old': mothball_cost: must be"):
        plan_network(network, None, PlannerConfig(exit="mothball"))


def with_bands(network, scale, year_share):
    for zone in network.buses.index:
        band = {"bus": zone, "role": "demand_response"}
        network.add("Generator", f"{zone} band", p_nom=0.03 * scale, marginal_cost=90, hours_per_day=3, **band)
        new = {"p_nom_extendable": True, "p_nom_max": 0.1 * scale, "capital_cost": 8e3 * year_share}
        network.add("Generator", f"{zone} new band", marginal_cost=900, hours_per_day=2, **new, **band)
    return network


def test_both_methods_agree():
    seed = 2
    network = random_network(seed, steps=60, periods=[2020, 2025, 2030], scale=1000, hours=1)
    share = network.snapshot_weightings["objective"].sum() / 3 / 8760
    network.generators[["fixed_om", "mothball_cost", "closure_cost"]] = share * np.array([30e3, 8e3, 2e3])
    design, network = random_design(seed, network, "operator"), with_bands(network, 1000, share)
    direct, fast = (
        plan_network(network, design, PlannerConfig(exit="mothball", method=m)) for m in ("direct", "structured")
    )
    staying = plan_network(network, design)
    assert fast.objective == pytest.approx(direct.objective, abs=2e-4 * abs(staying.objective))
    assert direct.objective <= staying.objective * (1 + 1e-9)
    for year in fast.years.values():
        bands = year.system.generators[year.system.daily_limited]
        used = pd.DataFrame(year.dispatch.generation[:, year.system.daily_limited]).groupby(np.arange(60) // 24).sum()
        assert (used.to_numpy() <= (bands["p_nom"] * bands["hours_per_day"]).to_numpy() + 1e-2).all()


def test_demand_response_gives_the_optimum_of_stock_pypsa():
    network = with_bands(winter(0, steps=96, stores=False), 1000, 48 / 8760)
    stock, bands = network.copy(), network.generators.query("role == 'demand_response'")
    stock.add("Generator", stock.buses.index, suffix=" shed", bus=stock.buses.index, p_nom=1e4, marginal_cost=3000)

    def daily_limits(n, snapshots):
        for (name, band), day in itertools.product(bands.iterrows(), range(4)):
            used = n.model["Generator-p"].sel(name=name).isel(snapshot=slice(24 * day, 24 * day + 24)).sum()
            if band["p_nom_extendable"]:
                n.model.add_constraints(used - band["hours_per_day"] * n.model["Generator-p_nom"].sel(name=name) <= 0)
            else:
                n.model.add_constraints(used <= band["hours_per_day"] * band["p_nom"])

    stock.optimize(extra_functionality=daily_limits, include_objective_constant=False, output_flag=False)
    result = plan_network(network)
    assert result.objective == pytest.approx(stock.objective, rel=1e-7)
    assert result.capacity["A new band"] > 0.1
    network.generators["hours_per_day"] = 24
    assert plan_network(network).objective < 0.999 * result.objective


def test_a_band_holds_a_derated_contract():
    network = one_zone(np.full(24, 100.0))
    network.add("Generator", "old", bus="A", p_nom=100)
    band = {"role": "demand_response", "hours_per_day": 2, "marginal_cost": 500}
    network.add("Generator", "band", bus="A", p_nom_extendable=True, capital_cost=5e3, **band)
    result = plan_network(network, Design(mechanism="central_buyer", firm_ratio=1.1, required_hours=8))
    assert (result.capacity["band"], result.years[0].contracts.price["A"]) == pytest.approx((40, 20e3))


def test_windows_with_exit_and_bands_give_a_fleet_that_costs_as_little_as_every_hour():
    years = [with_bands(winter(seed, stores=False), 1000, 2 * 840 / 8760) for seed in range(4)]
    for year in years:
        year.add("Generator", "A dear", bus="A", p_nom=400, marginal_cost=120, fixed_om=80e3 * 2 * 840 / 8760)
    states = states_of([system_of(year) for year in years]).to_invest_in(3)
    exact, windows = (PlannerConfig(exit="permanent", every_state_up_to=most) for most in (10**8, 0))
    best, found = (plan({0: states.system}, None, settings, states={0: states}) for settings in (exact, windows))
    assert 10 < best.years[0].standing.at["A dear", "in_market"] < 390
    assert best.capacity["A new band"] > 10
    fleet = found.fleet(0, states.system)
    run = plan({0: fleet}, None, PlannerConfig(every_state_up_to=10**8), states={0: replace(states, system=fleet)})
    fixed_costs = found.objective - found.years[0].expected.cost
    assert run.objective + fixed_costs == pytest.approx(best.objective, rel=1e-3)
    assert found.objective == pytest.approx(best.objective, rel=1e-2)


def test_plant_that_is_wrongly_held_in_the_market_is_let_go():
    systems, settings = pathway([40]), PlannerConfig(exit="permanent")
    result = plan(systems, None, settings, start=Hints(pd.Index([]), staying=pd.Index(["old"])))
    assert result.years[1].rounds == plan(systems, None, settings).years[1].rounds + 1
    assert standing(result) == pytest.approx(np.array([[40, 0]]))
