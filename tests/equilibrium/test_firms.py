"""Firms on a network: against a case worked by hand, the planner, the paper's model, and their own books."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmcap.cli import main
from firmcap.config.design import Design
from firmcap.config.planner import PlannerConfig
from firmcap.equilibrium import Case, solve_case
from firmcap.equilibrium.firms import find_equilibrium, premium_table, solve_network
from firmcap.inputs.networks import write_network
from firmcap.market.derating import FirmTerms
from firmcap.market.risk import premiums
from firmcap.network.extract import system_of
from firmcap.network.states import states_of
from firmcap.planner import plan_network
from planner_cases import lp_margin, one_zone, random_design, random_network, winter

EXACT = PlannerConfig(every_state_up_to=10**8)


def peaking_year(peak_gw):
    """With K GW, a shortage lasts 2 * (peak - K) hours."""
    hours = np.append(np.full(400, 0.05), 8740)
    network = one_zone(1000 * np.append(peak_gw - (hours.cumsum() - hours / 2)[:-1] / 2, 50), hours)
    finance = {"lifetime": 25, "discount_rate": 0.06}
    network.add("Generator", "peaker", bus="A", p_nom_extendable=True, capital_cost=30e3, marginal_cost=100, **finance)
    return network


@pytest.fixture(scope="module")
def by_hand(tmp_path_factory):
    """The arguments for four normal years and a cold one, in which a shortage pays 10,000 EUR/MWh."""
    normal, cold = (str(tmp_path_factory.mktemp("years") / name) for name in ("normal.nc", "cold.nc"))
    write_network(peaking_year(100), normal)
    write_network(peaking_year(106), cold)
    return ["equilibrium", normal, "--weather", normal, normal, normal, cold, "--price-cap", "10100"]


OPTIONS = ["--firm-ratio", str(99.7 / 105.9875), "--strike", "100"]


@pytest.mark.parametrize(
    ("aversion", "rule", "gw", "lole_h", "premium", "price"),
    [
        (0, [], 99.7, 3.0, 0, 0),
        (0.5, [], 99.1, 4.2, 12e3, 0),
        (0.5, OPTIONS, 99.7, 3.0, 0, 30e3),
        (0.5, OPTIONS[:2], 99.7, 3.0, 12e3, 12e3),
        (1, [], 98.5, 5.4, 24e3, 0),
    ],
)
def test_the_case_worked_by_hand(by_hand, capsys, aversion, rule, gw, lole_h, premium, price):
    assert main([*by_hand, *rule, "--risk-aversion", str(aversion), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["capacity"]["peaker"] / 1000 == pytest.approx(gw, abs=0.025)
    assert found["lole_h"] == pytest.approx(lole_h, abs=0.05)
    assert (found["risk_premium"]["peaker"], found["capacity_price"]["A"]) == pytest.approx((premium, price), abs=400)
    annuity = [rate / (1 - (1 + rate) ** -25) for rate in (0.06, found["hurdle_rate"]["peaker"])]
    assert annuity[1] / annuity[0] == pytest.approx(1 + found["risk_premium"]["peaker"] / 30e3)
    loads = [peaking_year(peak).loads_t.p_set["demand"] for peak in (100, 100, 100, 100, 106)]
    served = np.mean([np.minimum(load, found["capacity"]["peaker"]) for load in loads], axis=0)
    fuel = 100 * served @ peaking_year(100).snapshot_weightings["objective"]
    assert found["objective"] == pytest.approx(30e3 * found["capacity"]["peaker"] + fuel + 10100 * found["eeu_mwh"])


def test_the_table_shows_premiums_apart(by_hand, capsys):
    assert main([*by_hand, "--risk-aversion", "0.5"]) == 0
    assert "no part of the cost" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("more", "named"),
    [
        (["--risk-aversion", "1.5"], "between 0 and 1"),
        (["--risk-aversion", "nan"], "between 0 and 1"),
        (["--mechanism", "capacity_pot"], "is for a case"),
    ],
)
def test_options_that_a_network_cannot_have_are_refused(by_hand, capsys, more, named):
    assert main([*by_hand, *more]) == 2
    assert named in capsys.readouterr().err


def test_a_case_refuses_the_options_of_a_network(root, capsys):
    case = root / "model/firmcap/equilibrium/pot_and_options.yaml"
    assert main(["equilibrium", str(case), "--risk-aversion", "0.5"]) == 2
    assert "--risk-aversion: is for a PyPSA network" in capsys.readouterr().err


def test_aversion_in_a_single_state_is_said_to_have_no_effect(caplog):
    assert solve_network(peaking_year(100), risk_aversion=0.5).years[0].premiums.tolist() == [0]
    assert "no effect in a single state" in caplog.text


@pytest.mark.parametrize("seed", range(4))
def test_neutral_firms_do_what_the_myopic_planner_does(seed):
    network = random_network(seed, steps=24, periods=[2020, 2030])
    network.generators["fixed_om"] = 20e3 * network.snapshot_weightings["objective"].sum() / 2 / 8760
    design, settings = random_design(seed, network, "regulator"), PlannerConfig(exit="mothball")
    planned = plan_network(network, design, settings.model_copy(update={"foresight": "myopic"}))
    found = solve_network(network, design, settings)
    assert found.objective == pytest.approx(planned.objective, rel=1e-9)
    assert found.capacity.to_dict() == pytest.approx(planned.capacity.to_dict())


@given(st.integers(0, 10**6), st.integers(1, 23), st.floats(0, 1))
def test_a_premium_is_the_most_that_any_fifth_of_the_states_could_take_away(seed, count, aversion):
    margins = np.random.default_rng(seed).exponential(size=(count, 2))
    worst = [max(level - np.maximum(level - one, 0).mean() / 0.2 for level in one) for one in margins.T]
    assert premiums(margins, aversion) == pytest.approx(aversion * (margins.mean(axis=0) - worst), abs=1e-12)
    together = premiums(margins, aversion, np.zeros(2), np.array([2.0, 3.0])) @ [2, 3]
    assert together == pytest.approx(premiums(margins @ [[2], [3]], aversion)[0], abs=1e-12)


def in_states(years, design, aversion, settings=EXACT):
    states = states_of([system_of(year) for year in years]).to_invest_in(0)
    return find_equilibrium({0: states.system}, design, settings, states={0: states}, risk_aversion=aversion)


def returns_with_risk(network, design, found, aversion):
    """For each candidate, its MW, and what it is worth to its firm over its cost: from the prices alone."""
    year, rows = found.years[0], {}
    weight, hours = network.snapshot_weightings["objective"].iloc[0], np.ones(len(network.snapshots))
    for name, asset in pd.concat([network.generators, network.storage_units]).query("p_nom_extendable").iterrows():
        prices = year.dispatch.price[:, network.buses.index.get_loc(asset.bus)].reshape(-1, len(hours))
        rules = design.rules(asset.bus)
        spikes = np.maximum(prices - (rules.strike_price or np.inf), 0)
        if name in network.storage_units.index:
            factor, margin = 0.5, np.array([lp_margin(asset, price, hours) for price in prices])
            excused = rules.empty_store_risk == "regulator"
            payback = [lp_margin(asset, one, hours, factor) if excused else factor * one.sum() for one in spikes]
        else:
            factor, margin, payback = 1, np.maximum(prices - asset.marginal_cost, 0).sum(axis=1), spikes.sum(axis=1)
        payment = factor * year.contracts.price.get(asset.bus, 0)
        books = [np.sort(weight * margin), np.sort(weight * (margin - payback) + payment)]
        worth = max((1 - aversion) * book.mean() + aversion * book[: len(book) // 5].mean() for book in books)
        rows[name] = {"mw": found.capacity[name], "ratio": worth / asset.capital_cost}
    return pd.DataFrame(rows).T


BUYER = {"mechanism": "central_buyer", "firm_ratio": 1.0}
DESIGNS = {
    "energy only": Design(),
    "payment": Design(**BUYER),
    "options": Design(**BUYER, strike_price=120),
    "options at the operator's risk, in one zone": Design(
        zones={"A": BUYER | {"strike_price": 300, "empty_store_risk": "operator"}}
    ),
    "pot": Design(mechanism="capacity_pot", pot_eur=3e5),
}


@pytest.fixture(scope="module")
def years():
    return [winter(seed, steps=72) for seed in range(10)]


@pytest.mark.parametrize("aversion", [0, 0.5])
@pytest.mark.parametrize("name", DESIGNS)
def test_what_is_built_breaks_even_on_its_firms_measure(years, name, aversion):
    found = in_states(years, DESIGNS[name], aversion)
    table = returns_with_risk(years[0], DESIGNS[name], found, aversion)
    assert (table["mw"] > 1).sum() >= 2
    assert table["ratio"][table["mw"] > 1].to_numpy() == pytest.approx(1, abs=0.01)
    assert table["ratio"].max() < 1.01


@pytest.fixture(scope="module")
def many_years():
    return [winter(seed, steps=168, zones="A", stores=False) for seed in range(40)]


def test_more_aversion_gives_an_energy_only_market_less_plant_and_more_lost_load(many_years):
    found = [in_states(many_years, Design(), aversion) for aversion in (0, 0.3, 0.6)]
    assert (np.diff([one.capacity.sum() for one in found]) < -1).all()
    for measure in ("eeu_mwh", "lole_h"):
        assert (np.diff([getattr(one.years[0].expected, measure)[0] for one in found]) > 0).all()
    assert (np.diff([one.objective for one in found]) > 0).all()


def test_a_payment_restores_the_plant_and_options_also_remove_the_risk(many_years):
    neutral = in_states(many_years, Design(), 0).capacity.sum()
    peak = max(system_of(year).residual_demand().max() for year in many_years)
    buyer = {"mechanism": "central_buyer", "firm_ratio": (neutral + 420) / peak}
    plain, options = (in_states(many_years, Design(**buyer, strike_price=strike), 0.6) for strike in (None, 120))
    assert [plain.capacity.sum(), options.capacity.sum()] == pytest.approx([neutral, neutral], abs=0.01)
    unhedged, hedged = (premium_table(one.years[0])["risk_premium"] for one in (plain, options))
    assert (hedged < unhedged).all()
    assert unhedged["A peaker"] > 0.3 * many_years[0].generators.at["A peaker", "capital_cost"]
    assert hedged["A peaker"] == pytest.approx(0, abs=1)


def test_stress_windows_give_the_fleet_and_premiums_of_every_hour(many_years):
    exact = in_states(many_years, Design(), 0.5)
    windows = in_states(many_years, Design(), 0.5, PlannerConfig(every_state_up_to=0))
    assert windows.hints.samples[0].is_corrected
    lost = in_states(many_years, Design(), 0).capacity.sum() - exact.capacity.sum()
    assert windows.capacity.sum() == pytest.approx(exact.capacity.sum(), abs=0.1 * lost)
    assert windows.years[0].premiums.to_dict() == pytest.approx(exact.years[0].premiums.to_dict(), rel=0.1)


@pytest.mark.parametrize(
    ("mechanism", "design"),
    [
        ("energy_only", {}),
        ("capacity_pot", {"mechanism": "capacity_pot", "pot_eur": 4e7}),
        ("reliability_options", {"mechanism": "central_buyer", "firm_ratio": 1.25, "strike_price": 60}),
    ],
)
@pytest.mark.parametrize("maintenance", [5e3, 70e3])
def test_equals_the_papers_model_where_they_overlap(mechanism, design, maintenance):
    """A unit that is there in one of two states, and linear demand as bands of 0.1 MW, which hold no contracts."""
    network = one_zone([1000.0], 8760)
    network.add("Generator", "old", bus="A", marginal_cost=48, p_nom=400, fixed_om=maintenance)
    network.add("Generator", "new", bus="A", marginal_cost=50, p_nom_extendable=True, capital_cost=1e5)
    price = 3 * np.arange(0.05, 60, 0.1)
    bands = {"p_nom": 0.1, "marginal_cost": price, "role": "demand_response"}
    network.add("Generator", [f"band {k}" for k in range(len(price))], bus="A", **bands)
    system = system_of(network)
    states = states_of([system, replace(system, max_pu=system.max_pu * (system.generators.index != "old"))])

    def regulator(year, system):
        return FirmTerms(1.0 * ~system.generators["demand_response"], pd.Series({"A": 1250.0}))

    settings = PlannerConfig(exit="permanent", payback_tolerance=1e-3)
    found = find_equilibrium({0: system}, Design(**design), settings, regulator=regulator, states={0: states})
    technologies = {
        "old": {"investment": 1e9, "maintenance": maintenance, "marginal_cost": 48, "reliability": 0.5},
        "new": {"investment": 1e5, "maintenance": 0, "marginal_cost": 50, "reliability": 1},
    }
    demand = {"intercept_mw": [1000], "slope": 1 / 3, "period_hours": 8760}
    rules = {"mechanism": mechanism, "pot": 4e7, "target_mw": 1250, "strike_price": 60}
    (market,) = solve_case(Case(demand=demand, technologies=technologies, firms={"a": {"old": 400}}, **rules))
    year = found.years[0]
    left = 400 - year.standing.at["old", "in_market"]
    assert (found.capacity["new"], left) == pytest.approx((market.investment_mw, market.exit_mw), abs=0.2)
    assert year.dispatch.price.mean() == pytest.approx(market.expected_price[0], rel=2e-3)
    assert year.contracts.price.get("A", 0.0) == pytest.approx(market.capacity_price, rel=2e-3)
