"""The planner against weather years and outages."""

import json
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from firmcap.adequacy.states import FleetInStates
from firmcap.cli import main
from firmcap.config.adequacy import AdequacyConfig
from firmcap.config.design import Design
from firmcap.config.planner import PlannerConfig
from firmcap.errors import InputError, SolveError
from firmcap.inputs.networks import read_network, write_network
from firmcap.network.extract import system_of
from firmcap.network.states import States, states_of
from firmcap.planner import plan, plan_network
from firmcap.study.assessment import Assessor
from firmcap.study.efc_plan import plan_to_standard
from planner_cases import one_zone, random_design, random_network, winter

EXACT = PlannerConfig(every_state_up_to=10**8)
WINDOWS = PlannerConfig(every_state_up_to=0, method="structured")
THINNED = WINDOWS.model_copy(update={"stress_steps": 100})
FEWEST = THINNED.model_copy(update={"stress_steps": 10})
"""Thins the windows even of a dozen states, which are allowed several times as many steps."""


def states_for(networks, samples):
    return states_of([system_of(n) for n in networks]).to_invest_in(samples)


def cost_in_every_hour(states, capacity):
    """Of a given fleet, by one programme over every hour of every state."""
    fleet = states.system.with_capacity(capacity)
    operated = plan({0: fleet}, None, EXACT, states={0: States(fleet, states.series, states.draws)})
    return operated.objective + capacity @ fleet.assets["capital_cost"][capacity.index]


@pytest.mark.parametrize("seed", [1])
def test_one_state_without_outages_gives_the_plan_without_states(seed):
    network = random_network(seed, steps=24)
    design = random_design(seed, network, "operator")
    alone, twice = plan_network(network, design), plan_network(network, design, weather=[network])
    assert twice.objective == pytest.approx(alone.objective, rel=1e-6)


def test_weather_years_give_the_optimum_of_stock_pypsa():
    years = [winter(seed, steps=72) for seed in range(3)]
    stock = years[0].copy()
    stock.add("Generator", stock.buses.index, suffix=" shed", bus=stock.buses.index, p_nom=1e4, marginal_cost=3000)
    stock.set_scenarios(dict.fromkeys("abc", 1 / 3))
    for name, year in zip("abc", years, strict=True):
        for zone in "AB":
            stock.loads_t.p_set[name, zone] = year.loads_t.p_set[zone]
            stock.generators_t.p_max_pu[name, f"{zone} wind"] = year.generators_t.p_max_pu[f"{zone} wind"]
    assert stock.optimize(include_objective_constant=False, output_flag=False) == ("ok", "optimal")
    assert plan_network(years[0], weather=years[1:]).objective == pytest.approx(stock.objective, rel=1e-6)


@pytest.mark.parametrize(
    "peaker", [{"forced_outage_rate": 0.05, "block_mw": 20.0}, {"forced_outage_rate": 0.05}], ids=str
)
def test_windows_give_a_fleet_that_costs_as_little_as_one_programme_over_every_hour(peaker):
    states = states_for([winter(seed, **peaker) for seed in range(4)], 3)
    systems = {0: states.system}
    best = plan(systems, None, EXACT, states={0: states})
    assert best.capacity["A battery"] > 10
    assert best.years[0].expected.lole_h[-1] > 1
    for settings in (WINDOWS, FEWEST):
        found = plan(systems, None, settings, states={0: states})
        assert found.hints.samples[0].windows.thinned == (settings is FEWEST)
        cost = cost_in_every_hour(states, found.capacity)
        assert cost == pytest.approx(best.objective, rel=1e-3)
        assert found.objective == pytest.approx(best.objective, rel=1e-2)


def test_capacity_prices_and_paybacks_are_those_of_every_hour():
    states = states_for([winter(seed) for seed in range(4)], 2)
    rules = {"mechanism": "central_buyer", "firm_ratio": 0.85, "strike_price": 120}
    design = Design(**rules, required_hours=6)
    best, found = (plan({0: states.system}, design, s, states={0: states}) for s in (EXACT, FEWEST))
    exact, contracts = best.years[0].contracts, found.years[0].contracts
    assert exact.by_asset["payback_eur"].sum() > 0.05 * exact.by_asset["payment_eur"].sum()
    pd.testing.assert_series_equal(contracts.price, exact.price, rtol=0.03)
    assert contracts.by_asset["payback_eur"].sum() == pytest.approx(exact.by_asset["payback_eur"].sum(), rel=0.15)
    peak = np.max([system_of(winter(seed)).residual_demand().max(axis=0) for seed in range(4)], axis=0)
    np.testing.assert_allclose(found.years[0].terms.target_mw, 0.85 * peak)


class Convolved:
    """One zone with ten units that fail and a peaker that does not, in closed form."""

    def __init__(self):
        self.load = 700 + 250 * np.sin(np.arange(1000) / 3.7) * np.random.default_rng(0).uniform(0.3, 1, 1000)
        self.running = np.arange(11)
        self.chance = stats.binom.pmf(self.running, 10, 0.9)
        self.network = n = one_zone(self.load)
        n.snapshot_weightings["objective"] = 8.76
        fails = {"forced_outage_rate": 0.1, "mean_time_to_repair": 10.0}
        n.add("Generator", "old", bus="A", p_nom=800, block_mw=80.0, marginal_cost=30, **fails)
        n.add("Generator", "peaker", bus="A", p_nom_extendable=True, capital_cost=45e3, marginal_cost=100)

    def figures(self, mw, cap=3000):
        left = np.maximum(self.load[:, None] - 80 * self.running, 0)
        short = np.maximum(left - mw, 0)

        def yearly(values):
            return 8.76 * (values @ self.chance).sum()

        cost = 45e3 * mw + yearly(30 * (self.load[:, None] - left) + 100 * (left - short) + cap * short)
        return cost, yearly(short > 0), yearly(short)

    def best_mw(self, cap=3000):
        return optimize.minimize_scalar(lambda mw: self.figures(mw, cap)[0], bounds=(0, 900)).x


def test_one_zone_matches_the_convolution(tmp_path, capfd):
    case = Convolved()
    write_network(case.network, tmp_path / "n.nc")
    arguments = ["plan", str(tmp_path / "n.nc"), "--outages", "--samples", "1000", "--seed", "3", "--json"]
    assert main([*arguments, "--output", str(tmp_path / "solved.nc")]) == 0
    answer, best = json.loads(capfd.readouterr().out), case.best_mw()
    cost, lole, eeu = case.figures(answer["capacity"]["peaker"])
    assert answer["capacity"]["peaker"] == pytest.approx(best, rel=0.02)
    assert cost == pytest.approx(case.figures(best)[0], rel=1e-4)
    assert answer["objective"] == pytest.approx(cost, rel=3e-3)
    assert answer["lole_h"] == pytest.approx(45e3 / 2900, rel=0.04)
    assert (answer["lole_h"], answer["eeu_mwh"]) == pytest.approx((lole, eeu), rel=0.12)
    assert read_network(tmp_path / "solved.nc").generators.at["peaker", "p_nom_opt"] == answer["capacity"]["peaker"]


def test_a_standard_of_cone_over_voll_gives_the_first_best_fleet():
    case, voll, draws = Convolved(), 17340, AdequacyConfig(samples=600)
    system = system_of(case.network)
    states = {0: States(system).to_invest_in(draws.samples)}
    first_best = plan({0: system}, Design(price_cap=voll), THINNED, states=states)
    design = Design(mechanism="central_buyer", lole_standard_h=45e3 / (voll - 100))
    assessor = Assessor(design, draws, first_draw=states[0].draws.start)
    closely = THINNED.model_copy(update={"rent_tolerance": 0.005})  # the price is off by what the rent is
    bought = plan_to_standard({0: system}, assessor, closely, model=partial(plan, states=states))
    for found in (first_best, bought):
        assert found.capacity["peaker"] == pytest.approx(case.best_mw(voll), rel=0.03)
    assert case.best_mw(voll) > 1.15 * case.best_mw()
    # The capacity price is the money that the cap takes away.
    assert bought.years[0].contracts.price["A"] == pytest.approx(45e3 * (1 - 2900 / (voll - 100)), rel=0.04)


def test_the_draws_of_a_programme_are_those_of_the_monte_carlo():
    states = states_for(
        [winter(seed, zones="A", stores=False, forced_outage_rate=0.1, block_mw=30.0) for seed in (0, 1)], 3
    )
    capacity = pd.Series({"A base": 50.0, "A peaker": 200.0})
    fleet = FleetInStates(states, capacity)
    system = fleet.system_at(states.every_step(), states.system).with_capacity(capacity)
    short = (system.load[:, 0] - system.max_pu @ system.generators["p_nom"]).clip(min=0).reshape(states.count, -1)
    for row, trace in zip(short, fleet.traces(), strict=True):
        assert row.sum() > 0
        np.testing.assert_allclose(np.bincount(trace.steps, trace.unserved[:, 0], len(row)), row, atol=1e-5)


def test_a_plan_and_its_score_have_different_draws():
    states = States(system_of(winter(0)), draws=range(AdequacyConfig().samples))
    assert not set(states.to_invest_in(200).draws) & set(states.draws)


def test_a_typical_day_gives_its_store_no_free_charge():
    network = one_zone([100.0] * 24)
    network.snapshot_weightings["objective"] = 365.0
    network.add("Generator", "gas", bus="A", p_nom_extendable=True, capital_cost=50e3, marginal_cost=80)
    network.add(
        "Generator", "old", bus="A", p_nom=50, marginal_cost=10, forced_outage_rate=0.1, mean_time_to_repair=1e4
    )
    network.add("StorageUnit", "store", bus="A", p_nom_extendable=True, capital_cost=10e3, max_hours=24)
    network.storage_units["cyclic_state_of_charge"] = True
    result = plan_network(network, None, PlannerConfig(every_state_up_to=1), outages=AdequacyConfig(samples=40))
    assert result.capacity.to_dict() == pytest.approx({"gas": 100, "store": 0}, abs=1e-3)


def test_a_lack_of_water_is_not_taken_for_a_cheap_plan():
    network = one_zone([100.0] * 839 + [300.0])
    network.snapshot_weightings["objective"] = 10.0
    network.add("Generator", "gas", bus="A", p_nom_extendable=True, capital_cost=50e3, marginal_cost=80)
    lake = {"p_nom": 120, "max_hours": 600, "p_min_pu": 0, "cyclic_state_of_charge": True}
    network.add("StorageUnit", "lake", bus="A", inflow=np.full(840, 40.0), **lake)
    with pytest.raises(SolveError, match="lacks energy"):
        plan_network(network, None, WINDOWS, weather=[network])
    assert plan_network(network, weather=[network]).capacity["gas"] == pytest.approx(60, rel=0.01)


def test_shedding_generators_set_the_price_of_lost_load():
    plain, shedding = winter(0, zones="A", stores=False), winter(0, zones="A", stores=False)
    shedding.add("Generator", "load shedding", bus="A", p_nom=1e5, marginal_cost=2000)
    draws = AdequacyConfig(samples=20)
    own = plan_network(shedding, None, THINNED, outages=draws)
    capped = plan_network(plain, Design(price_cap=2000), THINNED, outages=draws)
    assert own.objective == pytest.approx(capped.objective, rel=1e-4)
    assert own.years[0].expected.lole_h == pytest.approx(capped.years[0].expected.lole_h, rel=0.05)


def test_a_weather_year_with_other_assets_is_refused():
    other = winter(1, steps=24)
    other.generators.loc["A peaker", "capital_cost"] *= 2
    with pytest.raises(InputError, match=r"cold\.nc: generators: weather years may differ only in their time series"):
        plan_network(winter(0, steps=24), weather={"cold.nc": other})
