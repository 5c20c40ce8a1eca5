"""Derived derating factors and firm targets, against the convolution, fresh samples and a plain plan."""

import numpy as np
import pandas as pd
import pypsa
import pytest
import xarray as xr
from scipy.optimize import brentq

from firmcap.adequacy import Store, convolve, fleet_of, marginal_efc, simulate
from firmcap.config.adequacy import AdequacyConfig, RegulatorConfig
from firmcap.config.design import Design
from firmcap.config.planner import PlannerConfig
from firmcap.errors import InputError, SolveError
from firmcap.market.accounts import assets_and_terms
from firmcap.market.derating import firm_terms
from firmcap.network.extract import system_of
from firmcap.optimise.milestones import Milestones
from firmcap.planner import plan
from firmcap.study.assessment import Assessor
from firmcap.study.efc import own_firm_mw, regulator, regulator_of
from firmcap.study.efc_plan import _Zone, plan_to_standard

SETTINGS = AdequacyConfig(samples=1500, regulator=RegulatorConfig(samples=400))
STANDARD_H = 2.0
EFC = {"mechanism": "central_buyer", "derating": "efc", "lole_standard_h": STANDARD_H}


def town(peaks=None, candidates=True, link_mw=0.0, bands=None):
    """Six days with an evening peak. Each zone has 1,600 MW of plant, and may build gas and two cheap stores."""
    rng, hour, network = np.random.default_rng(0), np.arange(144), pypsa.Network()
    network.set_snapshots(pd.date_range("2030-01-01", periods=len(hour), freq="h"))
    for zone, peak in (peaks or {"A": 2000}).items():
        shape = (0.7 + 0.3 * np.exp(-(((hour % 24 - 18) / 3.0) ** 2))) * np.repeat(rng.uniform(0.92, 1, 6), 24)
        plant = {"bus": zone, "forced_outage_rate": 0.08, "mean_time_to_repair": 20.0}
        new = {"bus": zone, "p_nom_extendable": True}
        network.add("Bus", zone)
        network.add(
            "Load", zone, bus=zone, p_set=pd.Series(peak * shape * rng.uniform(0.98, 1, 144), network.snapshots)
        )
        network.add("Generator", [f"{zone} unit {k}" for k in range(20)], p_nom=80.0, marginal_cost=40.0, **plant)
        if candidates:
            network.add("Generator", f"{zone} gas", capital_cost=1000, marginal_cost=45, block_mw=50.0, **plant | new)
            for hours, cost in ((2, 450), (5, 800)):
                store = {"max_hours": hours, "capital_cost": cost, "efficiency_store": 0.85}
                network.add("StorageUnit", f"{zone} {hours} h", cyclic_state_of_charge=True, **store, **new)
    for name, columns in (bands or {}).items():
        network.add("Generator", name, bus="A", role="demand_response", marginal_cost=500.0, **columns)
    if link_mw:
        network.add("Link", "A-B", bus0="A", bus1="B", p_nom=link_mw, p_min_pu=-1)
    return system_of(network)


def settled(system, design, settings=SETTINGS):
    return plan_to_standard({2030: system}, Assessor(design, settings), PlannerConfig())


def fresh_risk(system, planned):
    return simulate(fleet_of(system.built(planned.capacity)), AdequacyConfig(samples=4000, seed=99)).zones


@pytest.fixture(scope="module")
def case():
    system, design = town({"A": 2000, "B": 1000}, link_mw=200.0), Design(**EFC)
    return system, design, settled(system, design)


def test_an_auctions_target_is_what_the_convolution_says_is_lacking():
    system = town()
    terms = regulator(Design(**EFC), AdequacyConfig(regulator=RegulatorConfig(samples=4000)))(2030, system)
    fleet = fleet_of(system)
    lacking = brentq(lambda mw: convolve(fleet.plus_firm(mw))["lole_h"].item() - STANDARD_H, 0, 2000)
    assert terms.factors[["A unit 0", "A gas"]].tolist() == pytest.approx([0.92, 0.92])
    assert terms.target_mw["A"] - 0.92 * 1600 == pytest.approx(lacking, abs=12)
    stores = [Store(f"A {hours} h", 1.0, hours, efficiency=0.85) for hours in (2, 5)]
    efc = marginal_efc(fleet.plus_firm(lacking), stores, AdequacyConfig(samples=4000, seed=99))["value"]
    assert terms.factors[efc.index].tolist() == pytest.approx(efc.tolist(), abs=0.04)


def test_a_band_gets_its_marginal_efc_unless_it_can_run_all_day():
    bands = {
        "there": {"p_nom": 60.0, "hours_per_day": 3.0, "p_max_pu": 0.8},
        "new": {"p_nom_extendable": True, "p_nom_max": 100.0, "capital_cost": 100.0, "hours_per_day": 1.0},
        "all day": {"p_nom": 10.0, "p_max_pu": 0.9},
    }
    system, design = town(bands=bands), Design(**EFC)
    terms = regulator(design, AdequacyConfig(regulator=RegulatorConfig(samples=4000)))(2030, system)
    fleet = fleet_of(system).plus_firm(terms.target_mw["A"] - own_firm_mw(system, terms.factors)["A"])
    probes = [Store(name, *size, charge_mw=0, daily=True) for name, size in (("there", (0.8, 3)), ("new", (1, 1)))]
    efc = marginal_efc(fleet, probes, AdequacyConfig(samples=4000, seed=99))["value"]
    assert terms.factors[efc.index].tolist() == pytest.approx(efc.tolist(), abs=0.04)
    assert (efc > firm_terms(system, design).factors[efc.index] + 0.1).all()
    assert terms.factors["all day"] == pytest.approx(0.9)


def test_a_zone_with_a_surplus_gets_a_target_below_its_fleet():
    system = town({"A": 2000, "B": 1000}, link_mw=200.0)
    terms = regulator(Design(**EFC), SETTINGS)(2030, system)
    lacking = terms.target_mw - own_firm_mw(system, terms.factors)
    alone = regulator(Design(**EFC), SETTINGS)(2030, town()).target_mw["A"]
    assert lacking["B"] < -100
    assert terms.target_mw["A"] == pytest.approx(alone - 200, abs=25), "it counts on the whole border"


def test_the_plan_meets_the_standard_with_its_own_marginal_efcs(case):
    system, _, planned = case
    risk = fresh_risk(system, planned).loc["A"]
    assert abs(risk["lole_h"] - STANDARD_H) < 0.1 * STANDARD_H + 3 * risk["lole_h_se"]
    assert planned.capacity[["A 2 h", "A 5 h"]].sum() > 50
    assert planned.capacity["A gas"] > 50, "the last store is worth too little"
    stores = [Store(f"A {hours} h", 1.0, hours, "A", 0.85) for hours in (2, 5)]
    fleet = fleet_of(system.built(planned.capacity))
    efc = marginal_efc(fleet, stores, AdequacyConfig(samples=4000, seed=99), zone="A")
    assert planned.years[2030].terms.factors[efc.index].tolist() == pytest.approx(efc["value"].tolist(), abs=0.08)
    first = regulator(Design(**EFC), SETTINGS)(2030, system).factors
    assert planned.years[2030].terms.factors["A 2 h"] < first["A 2 h"] - 0.1


def test_the_announced_terms_alone_give_the_same_cost_and_price(case):
    system, design, planned = case
    year = planned.years[2030]
    terms = Milestones.merging({2030: system}, PlannerConfig()).for_units(2030, year.terms)
    outcome = assets_and_terms(system, system.built(planned.capacity), terms, design).expand_dims(year=[2030])
    plain = plan({2030: system}, design, regulator=regulator_of(outcome, design))
    assert not year.terms.cuts
    assert plain.objective == pytest.approx(planned.objective, rel=1e-6)
    assert plain.years[2030].contracts.price["A"] == pytest.approx(year.contracts.price["A"], rel=1e-3)
    assert year.contracts.by_asset["firm_mw"].sum() == pytest.approx(year.terms.target_mw.sum())


def test_the_standard_is_met_with_derating_by_duration_and_a_strike_price():
    system, rules = town(), {"derating": "duration", "strike_price": 45, "empty_store_risk": "operator"}
    risk = fresh_risk(system, settled(system, Design(**EFC | rules))).loc["A"]
    assert abs(risk["lole_h"] - STANDARD_H) < 0.1 * STANDARD_H + 3 * risk["lole_h_se"]


def test_efc_without_a_standard_keeps_the_firm_ratio():
    system = town()
    year = settled(system, Design(**EFC | {"lole_standard_h": None, "firm_ratio": 1.05})).years[2030]
    assert year.terms.target_mw["A"] == pytest.approx(1.05 * system.load.max(), rel=0.005)
    assert year.terms.factors["A 2 h"] < year.terms.factors["A 5 h"]


def test_a_zone_with_a_surplus_pays_nothing(case):
    system, _, planned = case
    price = planned.years[2030].contracts.price
    assert price["B"] == pytest.approx(0, abs=1e-3)
    assert price["A"] > 100
    assert fresh_risk(system, planned).loc["B", "lole_h"] < 0.1


def test_a_zone_that_cannot_build_is_named(caplog):
    settled(town({"A": 1500}, candidates=False), Design(**EFC))
    assert "A misses its reliability standard in 2030" in caplog.text


def test_terms_that_do_not_converge_are_no_result():
    with pytest.raises(SolveError, match=r"did not converge in 1 rounds \(2030 A"):
        settled(town(), Design(**EFC), AdequacyConfig(regulator=RegulatorConfig(max_rounds=1)))


def test_a_standard_longer_than_the_year_and_a_plan_without_terms_are_refused():
    with pytest.raises(InputError, match="lole_standard_h: must be less than the 144 h"):
        regulator(Design(**EFC | {"lole_standard_h": 200}))(2030, town())
    with pytest.raises(InputError, match="no regulator's factors"):
        regulator_of(xr.Dataset(), Design(**EFC))


def test_an_lole_that_jumps_across_the_standard_settles_only_just_beyond_the_jump():
    zone = _Zone(pd.Index([]), 10_000, [])
    errors = [zone.lole_error(ratio, mw, 0.1) for ratio, mw in ((0.5, 9010), (1.5, 9000), (0.5, 9500), (0.5, 9010))]
    assert errors == pytest.approx([5, 5, 5, 0])


def test_imports_count_once_whether_they_are_left_to_the_standard_or_bid():
    system = town({"A": 2000, "B": 1000}, link_mw=200.0)
    rules = {"mechanism": "central_buyer", "lole_standard_h": STANDARD_H}
    implicit, bidding = (
        regulator(Design(zones={"A": rules | {"foreign": how}}), SETTINGS)(2030, system) for how in ("deducted", "bids")
    )
    assert bidding.entry_mw["A", "B"] == pytest.approx(200, rel=0.02)  # B is seldom short
    assert bidding.target_mw["A"] - implicit.target_mw["A"] == pytest.approx(bidding.entry_mw["A", "B"])


def test_a_curve_buys_about_the_target_that_would_meet_the_standard():
    system = town({"A": 2000, "B": 1000}, link_mw=200.0)
    curve = [{"share": 0.9, "price": 3000}, {"price": 2500}, {"share": 1.1, "price": 0}]
    rules = {"mechanism": "central_buyer", "lole_standard_h": STANDARD_H}
    fixed = settled(system, Design(zones={"A": rules})).years[2030]
    sloped = settled(system, Design(zones={"A": rules | {"demand_curve": curve, "foreign": "bids"}})).years[2030]
    border, target = sloped.contracts.foreign.loc["A", "B"], sloped.terms.target_mw["A"]
    assert target - border["entry_mw"] == pytest.approx(fixed.terms.target_mw["A"], rel=0.01)
    wanted = target * (1.1 - 0.1 * sloped.contracts.price["A"] / 2500)
    assert sloped.contracts.by_asset["firm_mw"].sum() == pytest.approx(wanted, abs=1) and border["firm_mw"] > 190
