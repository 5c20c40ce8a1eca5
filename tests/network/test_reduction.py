"""Networks reduced to zones, against zonal twins that are written by hand."""

from functools import partial

import numpy as np
import pytest
from scipy.stats import binom

import network_cases
from firmcap.network.reduction import Reduction
from network_cases import hourly
from nodal_cases import FEATURES, add_store, featuring, grid

FAILS = {"forced_outage_rate": 0.1, "mean_time_to_repair": 5.0}


@pytest.fixture
def run(capfd, tmp_path):
    return partial(network_cases.run, capfd, tmp_path)


def reduced(n, zones=None):
    return Reduction.of(n, "n", zones).first.system(None)


def test_the_default_zones():
    zonal = hourly([1], p_nom=1)
    zonal.add("Bus", "B")
    zonal.buses["country"] = "DE"
    assert Reduction.of(zonal, "n").first.zone.to_dict() == {"A": "A", "B": "B"}
    n = featuring("store")
    assert Reduction.of(n, "n").first.zone.to_dict() == {"north": "DE", "south": "DE", "abroad": "FR"}
    n.add("Bus", "low voltage", carrier="low voltage")
    n.add("Link", "distribution", bus0="abroad", bus1="low voltage", p_nom=10)
    assert Reduction.of(n, "n").first.zone["low voltage"] == "FR"
    del n.buses["country"]
    assert set(Reduction.of(n, "n").first.zone) == {"all"}


def test_a_blank_zone_is_refused(run):
    n = grid(steps=2)
    n.buses["region"] = ["x", "y", ""]
    done = run("adequacy", n, "--zones", "region")
    assert (done.code, "buses 'abroad': region: blank" in done.said) == (2, True)


def test_borders_add_up_and_are_printed(run):
    n = featuring("co2 cap", "ramps", steps=4)
    n.lines["s_max_pu"] = 0.7
    n.add("Link", "cable", bus0="abroad", bus1="north", p_nom=100, efficiency=0.9, p_max_pu=[1, 1, 0.5, 1])
    said = run("adequacy", n, "--samples", 2).said
    assert "3 electricity buses are merged into zones by country: DE (2), FR (1)" in said
    assert "border DE to FR: 38.5 MW, and back 83.5 to 128.5 MW" in said
    left_out = next(line for line in said.splitlines() if "left out" in line)
    for text in ("congestion within zones", "loop flows", "global constraints", "ramp_limit_up"):
        assert text in left_out


@pytest.mark.parametrize("carrier", ["gas", "AC"])
def test_a_link_from_a_fuel_bus_is_a_plant(run, carrier):
    twin, n = hourly([90, 70, 30], name="turbine", p_nom=100, block_mw=25, **FAILS), hourly([90, 70, 30])
    n.add("Carrier", "gas", co2_emissions=0.2)
    n.add("Bus", "B", carrier=carrier)
    n.add("Generator", "well", bus="B", carrier="gas", p_nom_extendable=True, marginal_cost=20)
    n.add("Link", "turbine", bus0="B", bus1="A", p_nom=250, efficiency=0.4, marginal_cost=2, block_mw=25, **FAILS)
    done = run("adequacy", n, "--exact")
    assert done.answer["eeu_mwh"] == pytest.approx(run("adequacy", twin, "--exact").answer["eeu_mwh"])
    assert ("default carrier" in done.said) == (carrier == "AC")
    plant = reduced(n).generators.loc["turbine", ["p_nom", "marginal_cost", "co2_t_per_mwh"]]
    assert plant.tolist() == pytest.approx([100, 55, 0.5])


def test_a_plant_emits_what_its_link_passes_to_the_atmosphere():
    n = hourly([90, 70])
    n.add("Bus", ["well", "gas", "air"], carrier=["gas", "gas", "co2"])
    n.add("Store", "field", bus="well", e_nom=1e9, e_initial=1e9, marginal_cost=18)
    n.add("Link", "pipeline", bus0="well", bus1="gas", p_nom=1e4, efficiency=0.9)
    n.add("Link", "OCGT", bus0="gas", bus1="air", bus2="A", efficiency=0.2, efficiency2=0.4, p_nom=100)
    plant = reduced(n).generators.loc["OCGT", ["p_nom", "marginal_cost", "co2_t_per_mwh"]]
    assert plant.tolist() == pytest.approx([40, 50, 0.5])


def test_plants_share_a_limited_supply_of_fuel(run):
    n = hourly([90, 70, 30])
    n.add("Bus", "gas", carrier="gas")
    n.add("Generator", "well", bus="gas", p_nom=100)
    n.add("Link", ["one", "two"], bus0="gas", bus1="A", p_nom=100, efficiency=0.5)
    done = run("adequacy", n, "--exact")
    assert done.answer["eeu_mwh"] == pytest.approx(40 + 20) and "fuel is limited" not in done.said
    n.links.loc["two", "p_nom_extendable"] = True
    assert "links 'two': a capacity market counts all" in run("plan", n).said


def test_a_store_with_inflow_is_a_reservoir(run):
    twin, n = (hourly([50, 120, 150, 60], p_nom=100) for _ in "ab")
    inflow = np.array([20.0, 10, 0, 20])
    twin.add("StorageUnit", "lake", bus="A", p_nom=40, max_hours=1, p_min_pu=0, efficiency_dispatch=0.9, inflow=inflow)
    n.add("Bus", "lake", carrier="reservoir")
    n.add("Store", "lake", bus="lake", e_nom=40, e_cyclic=True)
    n.add("Generator", "rain", bus="lake", p_nom=20, p_max_pu=inflow / 20)
    n.add("Link", "turbine", bus0="lake", bus1="A", p_nom=40 / 0.9, efficiency=0.9)
    assert [run("adequacy", one, "--samples", 2).answer["eeu_mwh"] for one in (twin, n)] == pytest.approx([25, 25])


def test_other_ways_to_write_a_store():
    n = hourly([1, 1], name="cells", p_nom=1)
    n.add("Store", "bare", bus="A", e_nom=50, e_min_pu=0.2)
    n.add("Bus", "inside", carrier="battery")
    n.add("Store", "cells", bus="inside", e_nom=40)
    n.add("Link", "inverter", bus0="A", bus1="inside", p_nom=10, p_min_pu=-1)
    add_store(n, "tank", "A", {"e_nom": 30, "e_cyclic": False, "e_initial": 10}, {"active": False}, {"p_nom": 5}, "oil")
    stores = reduced(n).stores[["p_nom", "max_hours", "p_min_pu"]].T.to_dict("list")
    assert stores == {"bare": [40, 1, -1], "cells (stores)": [10, 4, -1], "tank": [5, 2, 0]}


def test_a_link_that_nothing_feeds_is_no_plant(run):
    n = hourly([50], p_nom=40)
    n.add("Bus", "H2", carrier="H2")
    n.add("Generator", "H2 load", bus="H2", carrier="load", p_nom=1e9, marginal_cost=1e5)
    n.add("Link", "fuel cell", bus0="H2", bus1="A", p_nom=100, efficiency=0.5)
    done = run("adequacy", n, "--exact")
    assert (done.answer["eeu_mwh"], "'fuel cell': left out of the fleet" in done.said) == (10, True)


def test_typical_outages_are_used_only_when_asked_for_and_named(run):
    n = hourly([3000], name="big", carrier="Hard Coal", p_nom=4000)
    n.add("Generator", ["own", "odd"], bus="A", carrier=["gas", "fusion"], p_nom=1e-3, forced_outage_rate=[0, np.nan])
    plain, typical = run("adequacy", n, "--exact"), run("adequacy", n, "--exact", "--typical-outages")
    assert (plain.answer["lole_h"], "--typical-outages" in plain.said) == (0, True)
    assert typical.answer["lole_h"] == pytest.approx(binom.sf(2, 10, 0.1))
    assert "ERAA 2023" in typical.answer["typical_outages"]
    assert "Hard Coal: out 10% of the time, for 24 h on average, in units of up to 400 MW" in typical.said
    assert "fusion: no typical rate" in typical.said and "gas:" not in typical.said
    planned = run("plan", n, "--typical-outages", "--outages", "--samples", 400).answer
    assert planned["lole_h"] == pytest.approx(typical.answer["lole_h"], abs=0.04)


def day(peak):
    return 60 + peak * np.sin(np.arange(24) * np.pi / 24) ** 8


def with_battery(load):
    n = hourly(load, p_nom=100)
    n.add("StorageUnit", "battery", bus="A", p_nom=10, max_hours=2)
    return n


def test_typical_days_count_as_often_as_they_recur(run):
    weighted, repeated = with_battery([*day(55), *day(70)]), with_battery([*day(55), *day(55), *day(55), *day(70)])
    weighted.snapshot_weightings["objective"] = np.repeat([3.0, 1.0], 24)
    for command, keys in ((["adequacy"], ["lole_h", "eeu_mwh", "lolf"]), (["derate", "--hours", "1,3"], ["factors"])):
        ours, theirs = (run(command[0], n, *command[1:], "--samples", 2).answer for n in (weighted, repeated))
        for key in keys:
            assert ours[key] == pytest.approx(theirs[key]) and ours[key]
    assert 0 < ours["factors"]["1"] < ours["factors"]["3"]


def test_scenarios_count_by_their_chance(run):
    mild, cold, both = (with_battery(day(peak)) for peak in (55, 70, 55))
    both.set_scenarios({"mild": 0.8, "cold": 0.2})
    both.loads_t.p_set["cold", "demand"] = day(70)
    both.generators.loc[("cold", "plant"), "p_nom"] = cold.generators.loc["plant", "p_nom"] = 95.0
    eeu = [run("adequacy", n, "--samples", 2).answer["eeu_mwh"] for n in (mild, cold, both)]
    assert eeu[2] == pytest.approx(0.8 * eeu[0] + 0.2 * eeu[1]) and 0 < eeu[0] < eeu[1]


def test_one_investment_period_is_scored(run):
    n = hourly([80], p_nom=50)
    n.set_investment_periods([2030, 2040])
    n.add("Generator", "old", bus="A", p_nom=20, build_year=2000, lifetime=35)
    first, second = run("adequacy", n, "--exact"), run("adequacy", n, "--exact", "--period", 2040)
    assert (first.answer["eeu_mwh"], second.answer["eeu_mwh"]) == (10, 30)
    assert "taken to be the first of 2030, 2040" in first.said
    assert "period: there is no 2035" in run("adequacy", n, "--period", 2035).said


def test_every_command_takes_a_network_with_everything(run, tmp_path):
    n = featuring(*(name for name in FEATURES if name not in ("periods", "scenarios")))
    n.generators.loc[n.generators.p_nom_extendable, "p_nom"] = 45.0
    (tmp_path / "bids.csv").write_text("name,zone,power_mw,energy_mwh,price_eur\na,FR,200,,1\n")
    options = ("--typical-outages", "--samples", 200)
    risk = run("adequacy", n, *options).answer
    assert 0 < run("derate", n, "--hours", 1, *options).answer["factors"]["1"] <= 1
    assert run("auction", n, tmp_path / "bids.csv", "--eeu", risk["eeu_mwh"] * 0.9, *options).answer["accepted"] == [
        "a"
    ]
    found = run("parameters", n, "--voll", 1e3, "--cone", 5e4, "--zone", "DE", *options).answer
    assert found["target_mw"] > 100 and list(found["entry_capacity_mw"]) == ["FR"]
