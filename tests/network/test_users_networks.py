"""What the commands make of other people's networks, against values that can be worked out by hand."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import network_cases
from firmcap.inputs.networks import read_network
from firmcap.network.years import in_year
from firmcap.planner import plan_network
from network_cases import hourly, with_turbine
from planner_cases import stock_objective

BIDS = "name,zone,power_mw,energy_mwh,price_eur\nbattery,A,30,30,100\nengine,A,60,,9000\n"


@pytest.fixture
def run(capfd, tmp_path):
    (tmp_path / "bids.csv").write_text(BIDS)
    return partial(network_cases.run, capfd, tmp_path)


SHEDDING = {
    "A load": {"carrier": "load", "p_nom": 1e9, "sign": 1e-3, "marginal_cost": 100},  # PyPSA-Eur, in kW
    "A load shedding": {"p_nom": np.inf, "marginal_cost": 1e5},
    "LoadShedding": {"p_nom": 1e9},
    "VoLL": {"p_nom": 120, "marginal_cost": 500},
    "g6": {"carrier": "load", "p_nom": 1e9, "marginal_cost": 300},
    "g7": {"p_nom": 1e9, "marginal_cost": 10_000},
    "unserved_energy": {"p_nom": 120, "marginal_cost": 2000},
    "slack": {"p_nom": 120, "marginal_cost": 3000},
    "free": {"p_nom_extendable": True, "marginal_cost": 2500},
    "g8": {"p_nom": 50, "marginal_cost": 400, "role": "shedding"},
}


@pytest.mark.parametrize("name", SHEDDING)
def test_shedding_is_not_firm(run, name):
    n = hourly([80, 100, 120], p_nom=100, marginal_cost=-1 if name == "LoadShedding" else 30)
    n.add("Generator", name, bus="A", **SHEDDING[name])
    scored = run("adequacy", n, "--samples", 2)
    assert (scored.answer["lole_h"], scored.answer["eeu_mwh"]) == (1, 20)
    assert f"load shedding: '{name}'" in scored.said
    bought = run("plan", with_turbine(n), "--firm-ratio", 1.05)
    assert bought.answer["capacity"]["turbine"] == pytest.approx(26)
    assert f"load shedding: '{name}'" in bought.said
    assert run("plan", n).answer["periods"]["0"]["unserved_mwh"]["A"] == pytest.approx(20)


@pytest.mark.parametrize("method", ["direct", "structured"])
@pytest.mark.parametrize("name", ["A load", "unserved_energy", "free"])
def test_shedding_costs_what_it_does_in_pypsa(run, tmp_path, name, method):
    n = with_turbine(hourly([80, 100, 120], p_nom=100, marginal_cost=30))
    n.add("Generator", name, bus="A", **SHEDDING[name] | ({"marginal_cost": 2} if name == "A load" else {}))
    done = run("plan", n, "--method", method, "--output", tmp_path / "solved.nc")
    assert done.answer["objective"] == pytest.approx(stock_objective(n), rel=1e-4)
    shed = read_network(tmp_path / "solved.nc").generators_t.p[name] * n.generators.sign[name]
    assert shed.tolist() == pytest.approx([0, 0, 20], abs=1e-3)


def test_shedding_above_the_price_cap_is_pointed_out(run):
    n = hourly([80, 120], p_nom=100)
    n.add("Generator", "VOLL", bus="A", p_nom=1e9, marginal_cost=10_000)
    assert "--price-cap 10000" in run("plan", n).said


@pytest.mark.parametrize(
    ("name", "values", "is_doubted"),
    [
        ("peak load", {"p_nom": 50, "marginal_cost": 200}, False),
        ("slack", {"p_nom": 500, "marginal_cost": 50}, False),
        ("Watershed", {"p_nom": 50}, False),
        ("diesel", {"p_nom": 1000, "marginal_cost": 18_000}, True),  # in rupees
        ("g2", {"p_nom": 50, "marginal_cost": 2000}, True),
        ("load shedding", {"p_nom": 1e9, "marginal_cost": 9000, "role": "plant"}, False),
    ],
)
def test_a_plant_is_not_taken_for_shedding(run, name, values, is_doubted):
    n = hourly([80, 100, 120], p_nom=100)
    n.add("Generator", name, bus="A", **values)
    done = run("adequacy", n, "--samples", 2)
    assert (done.answer["lole_h"], "may stand for load shedding" in done.said) == (0, is_doubted)


@pytest.mark.parametrize(
    ("labels", "availability", "new_mw"),
    [
        ({"carrier": "coal"}, [0.99, 1, 1, 1], 100),
        ({"name": "Coal1"}, [0.99, 1, 1, 1], 100),
        ({"name": "g1"}, [0.99, 1, 1, 1], 100),
        ({"carrier": "nuclear"}, [0, 1, 0, 0], 100),
        ({"carrier": "CCGT"}, [1, 0.5, 1, 1], 600),
        ({"carrier": "onwind", "role": "plant"}, [1, 0.5, 1, 1], 600),
        # A renewable lowers the residual demand to 500 at its peak.
        ({"carrier": "offwind-ac"}, [1, 0.5, 1, 1], 550),
        ({"name": "DE0 0 solar-hsat"}, [0.5] * 4, 550),
        ({"name": "g1"}, [0.2, 0.5, 1, 0.3], 550),
        ({"carrier": "coal", "role": "Renewable"}, [1, 0.5, 1, 1], 550),
    ],
)
def test_what_is_renewable_comes_from_a_column_the_carrier_or_the_name(run, labels, availability, new_mw):
    n = with_turbine(hourly([600, 1000, 800, 700], p_nom=1000, p_max_pu=availability, **labels))
    done = run("plan", n, "--firm-ratio", 1.1)
    assert done.answer["capacity"]["turbine"] == pytest.approx(new_mw)
    assert ("renewables: none" in done.said) == (new_mw != 550)
    assert ("neither carrier nor name tells" in done.said) == (labels == {"name": "g1"})


def typical_day(store):
    n = hourly([50] * 18 + [150] * 2 + [50] * 4, p_nom=100)
    n.snapshot_weightings["objective"] = 365.0
    if store:
        n.add("StorageUnit", "tiny", bus="A", p_nom=1e-3, max_hours=1)
    return n


@pytest.mark.parametrize("store", [False, True])
def test_a_typical_day_stands_for_a_year_in_every_command(run, tmp_path, store):
    n = typical_day(store)
    scored = run("adequacy", n, "--samples", 2)
    assert (scored.answer["lole_h"], scored.answer["lolf"], scored.answer["durations_h"]) == (730, 365, {"2": 365})
    assert scored.answer["eeu_mwh"] == pytest.approx(36_500, rel=1e-4)
    assert "24 steps of 1 h, counted 365 times: 8,760 h in all" in scored.said
    assert run("plan", n).answer["periods"]["0"]["unserved_mwh"]["A"] == pytest.approx(36_500, rel=1e-4)
    assert run("derate", n, "--hours", "1,2", "--samples", 2).answer["factors"] == pytest.approx({"1": 0.5, "2": 1})
    award = run("auction", n, tmp_path / "bids.csv", "--eeu", 30_000, "--samples", 2).answer
    assert (award["accepted"], award["eeu_mwh"]) == (["battery"], pytest.approx(70 * 365, rel=1e-4))


def test_a_typical_day_with_outages_matches_its_convolution(run):
    n = typical_day(store=False)
    n.generators["forced_outage_rate"], n.generators["mean_time_to_repair"] = 0.1, 3.0
    exact, sampled = (run("adequacy", n, *options).answer for options in (["--exact"], ["--samples", 4000]))
    assert exact["lole_h"] == pytest.approx(365 * (2 + 22 * 0.1))
    assert abs(sampled["lole_h"] - exact["lole_h"]) < 3 * sampled["lole_h_se"] < 0.05 * exact["lole_h"]


def test_steps_take_their_length_from_their_times_if_only_the_objective_is_weighted(run):
    n = hourly([50, 150, 50, 50], p_nom=100)
    n.set_snapshots(pd.date_range("2030-01-01", periods=4, freq="3h"))
    n.loads_t.p_set["demand"] = [50.0, 150, 50, 50]
    assert "3 h apart, but each lasts 1 h" in run("adequacy", n, "--samples", 2).said
    n.snapshot_weightings["objective"] = 3.0
    assert run("derate", n, "--hours", 1.5, "--samples", 2).answer["factors"] == pytest.approx({"1.5": 0.5})


def test_weights_that_say_nothing_of_time_are_scored_but_run_no_store(run, tmp_path):
    n = hourly([50, 150, 150, 50], p_nom=100)
    n.set_snapshots(range(4))
    n.loads_t.p_set["demand"] = [50.0, 150, 150, 50]
    n.snapshot_weightings["objective"] = [300.0, 300, 65, 65]
    assert run("adequacy", n, "--samples", 2).answer["lole_h"] == 365
    for done in [run("derate", n, "--hours", 1), run("auction", n, tmp_path / "bids.csv", "--eeu", 1, "--samples", 2)]:
        assert (done.code, "typical days of unequal weight" in done.said) == (2, True)


@pytest.mark.parametrize("column", [None, "forced_outage_rates", "Forced Outage Rate", "FOR", "outage_rate"])
def test_a_fleet_that_cannot_fail_is_warned_of(run, column):
    said = run("adequacy", hourly([80], p_nom=100, **({column: 0.1} if column else {})), "--samples", 2).said
    assert "no unit can fail" in said
    assert ("the nearest valid name is 'forced_outage_rate'" in said) == bool(column)


def test_any_misspelt_column_is_warned_of(run):
    said = run("plan", hourly([80], p_nom=100, marginal_costs=5, mttr=5, owner="city")).said
    assert [line.split(": ")[2] for line in said.splitlines() if "not used" in line] == ["marginal_costs", "mttr"]


@pytest.mark.parametrize("command", [["plan"], ["adequacy"], ["derate", "--hours", 1], ["auction", "BIDS", "--eeu", 9]])
def test_every_command_says_what_it_understood(run, tmp_path, command):
    n = hourly([80, 140, 90], p_nom=100, forced_outage_rate=0.1, mean_time_to_repair=5, block_mw=25)
    n.add("Bus", "B")
    n.add("Generator", "park", bus="B", carrier="solar", p_nom=10, p_max_pu=[0, 1, 0.5])
    n.add("Generator", "VOLL", bus="A", p_nom=1e6, marginal_cost=3000)
    done = run(command[0], n, *(tmp_path / "bids.csv" if word == "BIDS" else word for word in command[1:]))
    assert done.code == 0
    for text in ("2 zones: A, B", "3 h in all", "renewables: 'park'", "load shedding: 'VOLL'", "units can fail"):
        assert text in done.said
    assert " 4 " in next(line for line in done.said.splitlines() if "can fail" in line)


def test_existing_capacity_fails_in_its_blocks(run):
    n = hourly([15_000] * 24, p_nom=20_000, forced_outage_rate=0.05, block_mw=500)
    lole_h = run("adequacy", n, "--exact").answer["lole_h"]
    assert lole_h == pytest.approx(24 * binom.sf(10, 40, 0.05)) == pytest.approx(7.0e-5, rel=0.01)
    n.generators["block_mw"] = np.nan
    assert "each fails as one" in run("adequacy", n, "--exact").said


@pytest.mark.parametrize("command", ["plan", "adequacy"])
def test_a_studys_network_is_taken_one_year_at_a_time(run, root, command):
    path = root / "tests/released/0.1.0/stored/planner/CRM-08-limit_low/network.nc"
    done = run(command, path)
    assert (done.code, "in_year(network, YEAR)" in done.said) == (2, True)


def test_a_year_of_a_study_has_that_years_borders_and_renewables(run, root):
    study = read_network(root / "tests/released/0.1.0/stored/planner/CRM-08-limit_low/network.nc")
    study.add("Bus", "NL")
    study.add("Link", "BE-NL", bus0="BE", bus1="NL", p_nom=100, p_nom_opt=100)
    study.meta["paths"]["borders_mw"] = {"BE-NL": [100, 200, 300]}
    year = in_year(study, 2024)
    assert year.links.p_nom_opt.tolist() == [300]
    assert year.generators.p_nom_opt["BE solar"] == study.meta["paths"]["renewables_mw"]["BE solar"][4]
    assert year.generators.p_nom_opt["BE solar"] > study.generators.p_nom_opt["BE solar"]
    assert run("adequacy", year, "--samples", 2).code == 0


@pytest.mark.parametrize(("column", "limit", "built"), [("nom_max_gas", 10.0, 10), ("nom_min_gas", 150.0, 150)])
def test_a_limit_on_a_carrier_holds(run, column, limit, built):
    n = hourly([100], carrier="gas", p_nom_extendable=True, capital_cost=1)
    n.add("Carrier", "gas")
    n.buses[column] = limit
    done = run("plan", n)
    assert (done.answer["capacity"]["plant"], f"buses with {column}" in done.said) == (built, True)
    assert run("adequacy", n, "--samples", 2).code == 0


@pytest.mark.parametrize("p_min_pu", [0, -1])
def test_a_reservoir_as_pypsa_eur_writes_it(run, p_min_pu):
    n = hourly([50, 120, 150, 60], p_nom=100, marginal_cost=30)
    water = {"inflow": [20.0, 10, 0, 20], "efficiency_dispatch": 0.9, "cyclic_state_of_charge": True}
    n.add("StorageUnit", "hydro", bus="A", p_nom=40, max_hours=1, efficiency_store=0, p_min_pu=p_min_pu, **water)
    assert run("plan", n).answer["objective"] == pytest.approx(stock_objective(n))
    # It starts full with 36 MWh to deliver, and gains 9 in the second hour.
    assert run("adequacy", n, "--samples", 2).answer["eeu_mwh"] == pytest.approx(20 + 50 - 36 - 9)


def two_periods():
    n = with_turbine(hourly([50, 60], p_nom=100, marginal_cost=30))
    n.set_investment_periods([2030, 2040])
    return n


def test_a_candidate_that_is_alive_in_no_period_is_not_built(run, tmp_path):
    n = two_periods()
    n.add("Generator", "late", bus="A", p_nom=70, p_nom_extendable=True, capital_cost=1, build_year=2050)
    assert run("plan", n, "--output", tmp_path / "solved.nc").answer["capacity"]["late"] == 0
    assert read_network(tmp_path / "solved.nc").generators.p_nom_opt["late"] == plan_network(n).capacity["late"] == 0


def test_an_overnight_cost_over_unequal_periods_is_one_message(run):
    n = two_periods()
    n.snapshot_weightings.loc[:, :] = np.array([4380.0, 4380, 4392, 4392])[:, None]
    n.generators.loc["turbine", ["overnight_cost", "discount_rate", "lifetime", "build_year"]] = [5e5, 0.07, 30, 2030]
    done = run("plan", n)
    assert (done.code, done.said.count("\n")) == (2, 1)
    assert "n.nc: generators 'turbine': overnight_cost: " in done.said
    assert "8,760 to 8,784 h" in done.said


def test_a_standard_that_daily_steps_cannot_show_names_the_steps(run):
    n = hourly([80, 120, 130, 90], p_nom=100)
    n.snapshot_weightings.loc[:, :] = 24.0
    done = run("derate", n, "--hours", 2, "--lole", 3)
    assert done.code == 2
    assert "one time step stands for 24 h, more than the standard and no unit can fail" in done.said
    assert "samples" not in done.said.splitlines()[-1]
    assert "no shortage is shorter than a step of 24 h" in run("adequacy", n, "--samples", 2).said


def test_a_fleet_that_never_falls_short_is_not_told_to_draw_more_samples(run):
    last = run("derate", hourly([80], p_nom=100), "--hours", 2).said.splitlines()[-1]
    assert "no unit can fail and no load is lost" in last


def test_too_many_samples_are_refused_at_once(run):
    done = run("adequacy", hourly([80], p_nom=100), "--samples", 10**12)
    assert (done.code, done.said.count("\n"), "samples" in done.said) == (2, 1, True)


@pytest.mark.parametrize("command", ["plan", "adequacy"])
def test_a_number_too_large_to_compute_with_is_one_message(run, command):
    done = run(command, hourly([80, 1e300], p_nom=100))
    assert (done.code, "load" in done.said.splitlines()[-1]) == (2, True)
