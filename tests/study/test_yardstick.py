"""The yardstick against a dispatch of every hour of every state, and its estimates against closed forms."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pypsa
import pytest
import xarray as xr

from firmcap.adequacy import simulate
from firmcap.adequacy.states import FleetInStates, fleet_in
from firmcap.config.adequacy import AdequacyConfig
from firmcap.config.design import Design
from firmcap.config.loading import load_study
from firmcap.config.planner import PlannerConfig
from firmcap.equilibrium.firms import find_equilibrium
from firmcap.market.accounts import Contracts, year_outcome
from firmcap.market.derating import firm_terms
from firmcap.market.options import paybacks
from firmcap.network.extract import system_of
from firmcap.network.states import States, Steps
from firmcap.planner import dispatch
from firmcap.study.metrics import COST_PARTS
from firmcap.study.yardstick import Yardstick
from firmcap.study.yardstick_income import energy_margins
from firmcap.study.yardstick_rows import difference, expectation, percentile, write_values, yardstick_rows

SETTINGS = PlannerConfig(gap=1e-6, unit_classes=9)
RULES = {
    "A": {"mechanism": "central_buyer", "strike_price": 100},
    "B": {"mechanism": "strategic_reserve", "reserve_mw": 40},
}
DESIGN = Design(value_of_lost_load=10_000, zones=RULES)
COSTS = [f"cost_{part}" for part in COST_PARTS]


def two_zones(weeks, weather_years, draws, bands=()):
    """Their states and a fleet. Each zone has wind, 18 old units, a store and new turbines, and some days of cold."""
    rng, hours = np.random.default_rng(0), np.arange(168 * weeks)
    n = pypsa.Network()
    n.set_snapshots(hours)
    n.snapshot_weightings["objective"] = 8760 / len(hours)
    n.add("Bus", ["A", "B"])
    n.add("Link", "border", bus0="A", bus1="B", p_nom=150, p_min_pu=-1)

    def spells():
        noise = rng.normal(size=(weather_years, len(hours) + 71))
        return np.array([np.convolve(year, np.full(72, 72**-0.5), "valid") for year in noise])

    series, cold, calm = {}, spells(), spells()
    for zone in "AB":
        series["load", zone] = 800 + 120 * np.sin(2 * np.pi * hours / 24) + 60 * cold + 30 * spells()
        series["max_pu", f"{zone} wind"] = 1 / (1 + np.exp(0.8 + calm + 0.7 * spells()))
        n.add("Load", zone, bus=zone, p_set=series["load", zone][0])
        n.add(
            "Generator",
            f"{zone} wind",
            bus=zone,
            carrier="wind",
            p_nom=500,
            p_max_pu=series["max_pu", f"{zone} wind"][0],
        )
        units = {"p_nom": 45, "forced_outage_rate": 0.07, "marginal_cost": np.repeat([10, 40, 55, 70, 85, 120], 3)}
        n.add("Generator", [f"{zone} unit {k}" for k in range(18)], bus=zone, carrier="old", **units)
        new = {"bus": zone, "p_nom_extendable": True}
        n.add("Generator", f"{zone} ocgt", carrier="ocgt", marginal_cost=110, capital_cost=50e3, **new)
        store = {"max_hours": 4, "efficiency_store": 0.8, "cyclic_state_of_charge": True}
        for price in bands:
            n.add("Generator", f"{zone} {price}", bus=zone, p_nom=25, marginal_cost=price, role="demand_response")
        n.add("StorageUnit", f"{zone} store", carrier="store", capital_cost=60e3, **store, **new)
    offered = States(system_of(n), series, range(draws), AdequacyConfig(samples=draws))
    return offered, offered.system.built(pd.Series({"A ocgt": 180, "B ocgt": 130, "A store": 80, "B store": 40}))


def accounts_of(system, design):
    """A year of the outcome, in which all firm capacity of zone A is contracted at 40 EUR per kW."""
    operated, factors = dispatch(system, design, SETTINGS), firm_terms(system, design).factors
    factors[system.generators.query("not variable").index] = 1.0
    mw = system.assets.query("zone == 0 and technology != 'wind'")["p_nom"]
    firm, back = (mw * factors).dropna(), (mw * paybacks(system, operated.price, factors, design)).dropna()
    signed = pd.DataFrame({"mw": mw, "firm_mw": firm, "payment_eur": 40e3 * firm, "payback_eur": back})
    signed["penalty_eur"] = 0.0
    return year_outcome(0, system, operated, design, Contracts(pd.Series({"A": 40e3}), signed))


def in_every_hour(offered, fleet):
    """By state, from its own dispatch at the price cap and the models' accounts: cost, payment and unserved energy."""
    drawn, year, found = FleetInStates(replace(offered, system=fleet)), np.arange(len(fleet.hours)), []
    for weather in range(offered.weather_count):
        for draw in offered.draws:
            own = accounts_of(drawn.system_at(Steps.joined([(weather, draw, year)]), fleet), DESIGN)
            cost = own[COSTS].to_dataarray().sum() + own["cost_unserved"].sum() * (DESIGN.voll / DESIGN.price_cap - 1)
            energy = (own["price"] * (own["demand"] - own["unserved"])).sum() * fleet.repeats
            levy = (own["cost_reserve"] - DESIGN.price_cap * own["reserve_output"]).sum()
            found.append([cost, energy + (own["capacity_payment"] - own["payback"]).sum() + levy])
            found[-1] += [own["cost_unserved"].sum() / DESIGN.price_cap, own["reserve_output"].sum()]
    return [by_state(column.reshape(offered.weather_count, -1)) for column in np.array(found).T], own


def by_state(values):
    return xr.DataArray(np.asarray(values, float), dims=["weather", "draw"])


@pytest.fixture(scope="module")
def case():
    offered, fleet = two_zones(weeks=12, weather_years=4, draws=2)
    exact, contracts = in_every_hour(offered, fleet)
    unsigned = contracts.assign(contracted=0 * contracts["contracted"])
    models = {"all": contracts, "no options": unsigned, "only A": contracts.sel(zone=["A"])}
    return offered, fleet, exact, Yardstick.of(offered, DESIGN, SETTINGS).value(fleet, models)


def test_it_agrees_with_a_dispatch_of_every_hour_of_every_state(case):
    *_, (cost, payment, unserved, reserve), values = case
    system = values["all"].sel(zone="all")
    output = (system["cost_reserve"] - 40 * 50e3) / 110
    assert min(system["eeu"].mean(), output.mean()) > 0
    assert (system["eeu"] + output).to_numpy() == pytest.approx((unserved + reserve).to_numpy(), rel=1e-3, abs=1)
    # Which zone goes short is a tie that the two break differently, and only B has a reserve.
    cost = cost + (10_000 - 110) * (reserve - output)
    for name, ours, exact, tolerance in (
        ("cost", expectation(system[COSTS].to_dataarray().sum("variable")), expectation(cost), 0.01),
        ("payment", expectation(system["consumer_payment"]), expectation(payment), 0.02),
        ("p95", percentile(system["consumer_payment"], 0.95), percentile(payment, 0.95), 0.03),
    ):
        print(f"{name}: {float(ours[0] / exact[0] - 1):+.2%}, its error {float(ours[1] / exact[1] - 1):+.1%}")
        assert float(ours[0]) == pytest.approx(float(exact[0]), rel=tolerance)
        assert float(ours[1]) == pytest.approx(float(exact[1]), rel=0.15)


def test_incomes_agree_with_a_dispatch_of_every_hour_of_every_state(case):
    offered, fleet, _, values = case
    drawn, year, margins = FleetInStates(replace(offered, system=fleet)), np.arange(len(fleet.hours)), []
    for weather, draw in product(range(offered.weather_count), offered.draws):
        system = drawn.system_at(Steps.joined([(weather, draw, year)]), fleet)
        margins.append(energy_margins(system, dispatch(system, DESIGN, SETTINGS)).sum("zone"))
    own, technologies = values["all"].sel(zone="all"), ["old", "ocgt", "store"]
    found = (own["energy_margin"] + own["scarcity_rent"]).sel(technology=technologies)
    assert found.to_numpy() == pytest.approx(
        xr.concat(margins, "state").mean("state").sel(technology=technologies), 0.1
    )
    assert own["scarcity_rent"].sel(technology="ocgt") > 0.5 * found.sel(technology="ocgt")
    relief = (values["no options"] - values["all"])["consumer_payment"].sel(zone="all").mean()
    assert float(own["payback"].sum()) == pytest.approx(float(relief)) and relief > 0


def test_options_hedge_the_bad_states_of_their_zone(case):
    hedged, unhedged = (case[-1][model]["consumer_payment"] for model in ("all", "no options"))
    assert hedged.sel(zone="A").std() < 0.3 * unhedged.sel(zone="A").std()
    xr.testing.assert_equal(hedged.sel(zone="B"), unhedged.sel(zone="B"))


def test_demand_response_costs_what_it_does_in_every_hour():
    """One band runs in the bulk year, and two are dearer than its price of shedding."""
    offered, fleet = two_zones(weeks=12, weather_years=4, draws=2, bands=(125, 600, 1500))
    fleet, design = fleet.only(fleet.generators.index), Design(value_of_lost_load=10_000)
    drawn, exact = FleetInStates(replace(offered, system=fleet)), []
    for weather, draw in np.ndindex(4, 2):
        state = drawn.system_at(Steps.joined([(weather, draw, np.arange(len(fleet.hours)))]), fleet)
        own = year_outcome(0, state, dispatch(state, design, SETTINGS), design)
        payment = (own["price"] * (own["demand"] - own["unserved"])).sum() * fleet.repeats
        response = own["cost_demand_response"].sum()
        exact.append([response, own["cost_operation"].sum() + response, own["cost_unserved"].sum() / 0.3, payment])
    values = Yardstick.of(offered, design, SETTINGS).value(fleet, {"m": own})["m"].sel(zone="all").mean()
    found = [
        values[name].item() for name in ("cost_demand_response", "cost_operation", "cost_unserved", "consumer_payment")
    ]
    response, operation, unserved, payment = np.mean(exact, axis=0)
    assert min(response, unserved) > 0.005 * operation
    assert found[0] == pytest.approx(response, rel=0.05)
    assert found[1:] == pytest.approx([operation, unserved, payment], rel=0.01)


def test_what_exit_saves_and_life_extension_costs_are_fixed_costs(case):
    offered, fleet, _, values = case
    year = accounts_of(fleet, DESIGN).assign(
        cost_saved_by_exit=("zone", [7e6, 0]), cost_life_extension=("zone", [1e6, 2e6])
    )
    year["risk_premium_total"] = ("zone", [5e6, 5e6])
    change = (Yardstick.of(offered, DESIGN, SETTINGS).value(fleet, {"m": year})["m"] - values["all"])[COSTS]
    assert change.to_dataarray().sum("variable").mean(["weather", "draw"]).to_numpy() == pytest.approx(
        [-6e6, 2e6, -4e6]
    )


def test_consumers_bad_years_are_cheaper_under_options_once_firms_have_priced_them():
    """Averse firms build under each rule, and the yardstick values their fleets on other draws."""
    offered, _ = two_zones(weeks=4, weather_years=20, draws=2)
    worst, states = {}, {0: offered.to_invest_in(2)}
    for strike in (None, 110):
        design = Design(mechanism="central_buyer", firm_ratio=0.9, strike_price=strike)
        settings = PlannerConfig(every_state_up_to=0, rent_tolerance=0.05)
        found = find_equilibrium({0: offered.system}, design, settings, states=states, risk_aversion=0.5)
        year, fleet = found.years[0], offered.system.built(found.capacity)
        signed = year_outcome(0, year.system, year.dispatch, design, year.contracts)
        paid = Yardstick.of(offered, design, SETTINGS).value(fleet, {"m": signed})["m"]["consumer_payment"]
        worst[strike] = percentile(paid.sel(zone="all"), 0.95)[0]
    assert worst[110] < 0.9 * worst[None]


def test_an_outcome_of_some_zones_has_payments_only_there_and_costs_everywhere(case):
    whole, part = case[-1]["all"], case[-1]["only A"]
    xr.testing.assert_equal(part.sel(zone="A"), whole.sel(zone="A"))
    xr.testing.assert_equal(part[COSTS], whole[COSTS])
    assert part["consumer_payment"].sel(zone=["B", "all"]).isnull().all()


def test_its_shortages_are_those_of_the_scores(case):
    offered, fleet, _, values = case
    risk = simulate(replace(fleet_in(replace(offered, system=fleet)), reserve_mw={"B": 40.0}), offered.settings)
    scored, ours = pd.concat([risk.zones, pd.DataFrame(risk.system, ["all"])]), values["all"].mean(["weather", "draw"])
    assert (scored["eeu_mwh"] > 0).all()
    assert ours["lole"].to_numpy() == pytest.approx(scored["lole_h"].to_numpy())
    assert ours["cost_unserved"].to_numpy() == pytest.approx(10_000 * scored["eeu_mwh"].to_numpy())


def test_the_price_cap_moves_payments_by_the_scarcity_rent_and_leaves_the_cost(case):
    offered, fleet, _, values = case
    labels = {"zone": ["A", "B"], "technology": ["old"]}
    none = xr.Dataset({"capacity_payment": (("zone", "technology"), [[0.0], [0.0]])}, labels)
    design = Design(price_cap=10_000, zones={"B": RULES["B"]})
    dearer = Yardstick.of(offered, design, SETTINGS).value(fleet, {"m": none})["m"]
    xr.testing.assert_allclose(dearer[COSTS], values["all"][COSTS], rtol=1e-12)
    rise = (dearer - values["all"])["consumer_payment"].sel(zone="B")
    rent_per_mw = 7000 * dearer["scarcity_hours"].sel(zone="B")
    assert 650 < rise.mean() / rent_per_mw.mean() < offered.series["load", "B"].max(), "the MW served in scarcity"


def test_standard_errors_match_their_closed_forms():
    rng = np.random.default_rng(0)
    weather, outages = 3 * rng.normal(size=(4000, 1)), 4 * rng.normal(size=(4000, 4))
    states = by_state(weather + outages)
    assert float(expectation(states)[1]) == pytest.approx(((9 + 16 / 4) / 4000) ** 0.5, rel=0.03)
    assert float(expectation(by_state(outages.reshape(1, -1)))[1]) == pytest.approx(4 / 16000**0.5, rel=0.03)
    assert float(difference(states, by_state(weather + 0 * outages))[1]) == pytest.approx(2 / 4000**0.5, rel=0.03)
    assert float(difference(states, by_state(weather))[1]) == pytest.approx(2 / 4000**0.5, rel=0.03)
    apart = difference(by_state(outages[:, :1].T), by_state(outages[:1000, 1:2].T))
    assert float(apart[1]) == pytest.approx((16 / 4000 + 16 / 1000) ** 0.5, rel=0.05)
    # A quantile's error is sqrt(p (1 - p) / n) over the density there. Draws that repeat their year add nothing to n.
    value, error = percentile(by_state(weather + 0 * outages), 0.95)
    assert float(error) == pytest.approx(3 * (0.95 * 0.05 / 4000) ** 0.5 / 0.1031, rel=0.25)
    assert abs(value - 3 * 1.645) < 3 * error


def test_differences_are_given_only_between_scenarios_that_are_valued_alike(root, tmp_path):
    others = {
        "rule": {"design": {"required_hours": 4}},
        "voll": {"design": {"value_of_lost_load": 5000}},
        "weather": {"states": {"synthetic": {"years": 3}}},
        "network": {"discount_rate": 0.03},
        "overnight": {"adequacy": {"recharge": "overnight"}},
    }
    study = load_study(root / "config", settings=["zones=[FR]", "adequacy={samples: 2}"])
    study = study.overridden({"scenarios": others, "only": ["EOM", "first-best", *others]})

    def stored(name, level):
        coords = {"model": study.runs[name].models, "year": [2030], "zone": ["FR", "all"]}
        one = (xr.DataArray(level, coords, list(coords)) + by_state([[0, 2], [10, 12]])).assign_attrs(units="1")
        names = [*COSTS, "consumer_payment", "scarcity_hours", "lole", "eeu"]
        write_values(xr.Dataset(dict.fromkeys(names, one)), tmp_path / f"{name}.nc")
        return xr.load_dataset(tmp_path / f"{name}.nc")

    levels = {"EOM": 3.0, "first-best": 1.0}
    values = {name: stored(name, levels.get(name, 7.0)).isel(model=[-1]) for name in study.runs}
    rows = (
        pd.concat(yardstick_rows(study, values))
        .query("zone == 'all'")
        .pivot(index="scenario", columns="metric", values="value")
    )
    assert rows.loc["rule", ["expected_cost", "expected_cost_se"]].tolist() == pytest.approx([4 * 13, 4 * 5])
    assert rows.loc["rule", ["expected_cost_change", "expected_cost_change_se", "eeu_change"]].tolist() == [16, 0, 4]
    assert rows["welfare_loss"].dropna().to_dict() == {"EOM": 8, "first-best": 0, "rule": 24, "overnight": 24}
    assert set(rows["expected_cost_change"].dropna().index) == {"EOM", "rule", "overnight"}
    assert set(rows["lole_change"].dropna().index) == {"EOM", "rule", "voll"}
    assert not any(table["metric"].eq("welfare_loss").any() for table in yardstick_rows(study, {"EOM": values["EOM"]}))
