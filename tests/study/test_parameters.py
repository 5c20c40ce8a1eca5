"""Auction parameters, against published standards, the convolution and cases worked by hand."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pypsa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom

from firmcap.adequacy import Store, firm_to_meet, fleet_of, marginal_efc
from firmcap.cli import main
from firmcap.config.adequacy import AdequacyConfig
from firmcap.errors import SolveError
from firmcap.network.extract import system_of
from firmcap.study.parameters import Costs, parameters
from study.test_efc import town

TWO_HOURS = Costs(voll=10_100, cone=20_000, variable_cone=100)
MONEY = ["--voll", "10000", "--cone", "75000"]


def derive(system, costs=TWO_HOURS, samples=600, seed=0, precision=None, **options):
    sampling = AdequacyConfig(samples=samples, seed=seed, precision=precision)
    return parameters(system, fleet_of(system), "A", costs, sampling, threads=1, **options)


def blocks(store_mw=0.0, neighbour_load=None):
    """Peaks of 1, 2, 4 and 8 hours on four days, at 400, 300, 200 and 150 MW. A has 100 MW that never fail."""
    load = np.zeros((4, 24))
    for day, (hours, mw) in enumerate([(1, 400), (2, 300), (4, 200), (8, 150)]):
        load[day, 12 : 12 + hours] = mw
    n = pypsa.Network(snapshots=pd.date_range("2030-01-01", periods=96, freq="h"))
    n.add("Bus", "A")
    n.add("Load", "A", bus="A", p_set=load.ravel())
    n.add("Generator", "plant", bus="A", p_nom=100.0)
    if store_mw:
        n.add("StorageUnit", "store", bus="A", p_nom=store_mw, max_hours=8, cyclic_state_of_charge=True)
    if neighbour_load is not None:
        n.add("Bus", "B")
        n.add("Load", "B", bus="B", p_set=neighbour_load)
        n.add("Generator", "abroad", bus="B", p_nom=500.0)
        n.add("Link", "A-B", bus0="A", bus1="B", p_nom=30.0, p_min_pu=-1)
    return n


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("parameters")
    for name, load in {"exporter": 0.0, "two": 10.0}.items():
        blocks(neighbour_load=load).export_to_netcdf(folder / f"{name}.nc")
    return folder


@pytest.fixture(scope="module")
def island():
    return town(candidates=False)


def run(capsys, *arguments):
    assert main(["parameters", *map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("costs", "hours"), [(Costs(17_340, 45_000, 736.73), 2.71), (Costs(16_950, 47_180), 2.78)], ids=["BE", "GB"]
)
def test_the_published_standards(costs, hours):
    assert costs.standard_h == pytest.approx(hours, abs=0.005)


def binomial_lole(system, target_mw):
    """Twenty units of 80 MW that count with 92%, and firm capacity for the rest of the target."""
    units_needed = np.ceil((system.load[:, 0] - (target_mw - 0.92 * 1600) - 1e-6) / 80)
    return binom.cdf(units_needed - 1, 20, 0.92).sum()


def test_target_and_curve_agree_with_the_binomial_distribution(island):
    exact, sampled = derive(island, samples=50, exact=True), derive(island)
    assert binomial_lole(island, exact.target_mw) <= 2 < binomial_lole(island, exact.target_mw - 0.05)
    assert exact.target_mw_se == 0 < sampled.target_mw_se < 10
    assert sampled.target_mw == pytest.approx(exact.target_mw, abs=3 * sampled.target_mw_se)
    for (mw, price), se in zip(sampled.demand_curve, sampled.demand_curve_se, strict=True):
        assert price == pytest.approx(10_000 * binomial_lole(island, mw), abs=3 * se)


def test_over_weather_years_the_figures_are_those_of_derate(region):
    years = [replace(region, load=region.load * share) for share in (1.0, 0.8, 1.02)]
    fleet, sampling = fleet_of(years), AdequacyConfig(samples=60)
    found = parameters(region, fleet, "A", TWO_HOURS, sampling, hours=[2], efficiency=0.8, threads=1)
    assert found.firm_mw == pytest.approx(firm_to_meet(fleet, 2, sampling, zone="A", threads=1)[0], abs=0.02)
    store = marginal_efc(fleet.plus_firm([found.firm_mw, 0]), [Store("2", 1, 2, "A", 0.8)], sampling, zone="A")
    assert found.factors == pytest.approx(store["value"].to_dict())


def test_factors_are_the_share_of_short_hours_that_a_store_lasts():
    found = derive(system_of(blocks()), Costs(10_000, 75_000), 2, hours=[0.5, 1, 3, 4])
    assert (found.target_mw, found.firm_mw, found.lole_h) == pytest.approx((150, 50, 7), abs=0.01)
    assert found.factors == pytest.approx({"0.5": 1.5 / 7, "1": 3 / 7, "3": 6 / 7, "4": 1})
    assert any("No unit can fail" in note for note in found.notes)


def test_a_store_that_outlasts_every_peak_counts_in_full_and_leaves_the_target_alone():
    found = derive(system_of(blocks(store_mw=20)), Costs(10_000, 75_000), 2)
    assert (found.plants_mw, found.stores_mw, found.firm_mw, found.target_mw) == pytest.approx((100, 20, 30, 150), 1e-3)


def test_it_is_said_when_a_firm_mw_saves_more_than_the_lole():
    """The store lasts for 3 of the 4 hours at 200 MW, so a firm MW also helps in those that are not short."""
    n = blocks()
    n.loads_t.p_set["A"] = n.loads_t.p_set["A"].replace({400: 0, 300: 0, 150: 0})
    n.add("StorageUnit", "store", bus="A", p_nom=100, max_hours=1, cyclic_state_of_charge=True)
    found = derive(system_of(n), Costs(10_000, 15_000), 2)
    assert found.firm_mw == pytest.approx(100 - 100 / 3, abs=0.01)
    assert any("worth 4 times as much" in note for note in found.notes)


def test_a_jump_across_the_standard_is_said_and_the_target_meets_it():
    found = derive(system_of(blocks()), Costs(10_000, 5_000), 2, hours=[0.5])
    assert (found.target_mw, found.lole_h, found.factors["0.5"]) == pytest.approx((400, 0, 0.5), abs=0.01)
    assert any("jumps" in note for note in found.notes)


def test_steps_that_are_only_weights_give_a_target_but_no_factors():
    found = derive(replace(system_of(blocks()), chronological=False), Costs(10_000, 75_000), 2)
    assert (found.target_mw, found.factors) == (pytest.approx(150, abs=0.01), {})


@pytest.fixture(scope="module")
def region():
    system = town({"A": 1900, "B": 1500}, link_mw=300.0)
    return system.built(pd.Series({"A 2 h": 150.0}))


@settings(max_examples=6)
@given(st.floats(1, 6), st.floats(100, 9000), st.integers(0, 99))
def test_the_curve_falls_through_the_target_at_net_cone(region, standard_h, cap, seed):
    found = derive(region, Costs(10_100, 10_000 * standard_h, 100, cap), 60, seed)
    mw, price = np.array(found.demand_curve).T
    assert (np.diff(mw) > 0).all() and (np.diff(price) <= 0).all() and price[0] > 1.5 * price[-1]
    net_cone = found.cone - (cap - 100) * standard_h
    assert np.interp(found.target_mw, mw, price) == pytest.approx(net_cone) == found.net_cone
    assert 0.9 * standard_h < found.lole_h <= standard_h * (1 + 1e-9)


def test_errors_are_the_spread_over_seeds(region):
    runs = [derive(region, samples=80, seed=seed, hours=[2]) for seed in range(30)]
    values = [(r.target_mw, r.target_with_imports_mw, r.factors["2"], r.entry_capacity_mw["B"]) for r in runs]
    errors = [
        (r.target_mw_se, r.target_with_imports_mw_se, r.factors_se["2"], r.entry_capacity_mw_se["B"]) for r in runs
    ]
    assert np.std(values, axis=0, ddof=1) == pytest.approx(np.mean(errors, axis=0), rel=0.35)


def test_precision_draws_more_samples_and_too_few_are_refused(island):
    found = derive(island, samples=50, precision=0.08)
    assert found.samples > 50 and found.lole_h_se <= 0.081 * 2
    with pytest.raises(SolveError, match="draw more samples"):
        derive(island, Costs(10_000, 1_000), samples=12)


def test_the_command_takes_sure_imports_off_the_target(files, capsys):
    found = run(
        capsys,
        files / "two.nc",
        "--voll",
        10_100,
        "--cone",
        75_000,
        "--variable-cone",
        100,
        "--zone",
        "A",
        "--samples",
        2,
    )
    assert (found["lole_standard_h"], found["entry_capacity_mw"]) == (7.5, {"B": pytest.approx(30)})
    assert (found["target_mw"], found["target_with_imports_mw"]) == pytest.approx((120, 150), abs=0.01)
    assert [found["target_mw"], 75_000] in found["demand_curve"]


def test_a_rule_books_curve_stands_about_the_target_with_imports(files, capsys):
    options = ["--voll", 10_000, "--cone", 75_000, "--zone", "A", "--samples", 2, "--preset", "great_britain"]
    found = run(capsys, files / "two.nc", *options)
    target = found["target_with_imports_mw"]
    expected = [[target - 1500, 75e3 / 0.857], [target, 49e3 / 0.857], [target + 1500, 0]]
    assert np.array(found["demand_curve"]) == pytest.approx(np.array(expected)) and target > found["target_mw"]


def test_the_table_and_a_guess_of_the_zone(files, capsys):
    assert main(["parameters", str(files / "exporter.nc"), *MONEY, "--samples", "2"]) == 0
    out, err = capsys.readouterr()
    assert "Target within the zone 120 +- 0 MW" in " ".join(out.split())
    assert "taken to be A, the only one with load" in err
    assert main(["parameters", str(files / "exporter.nc"), *MONEY, "--zone", "B"]) == 2
    assert "exporter.nc: zone: B has no load" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([*MONEY, "--variable-cone", "10000"], "command line: voll: must be above the variable CONE of 10000"),
        ([*MONEY, "--price-cap", "10000"], "command line: price_cap: must be"),
        (["--voll", "1", "--cone", "nan"], "command line: cone: must be above 0"),
        (["--voll", "1"], "command line: cone: must be given"),
        ([*MONEY, "--year", "2030"], "year: applies only to a finished study"),
        (MONEY, "two.nc: zone: give --zone, since there are several (A, B)"),
        ([*MONEY, "--zone", "C"], "two.nc: zone: there is no zone 'C'"),
        (["--voll", "10", "--cone", "75000", "--zone", "A"], "two.nc: cone, voll: they give a standard of 7500 h"),
    ],
)
def test_bad_input(files, capsys, options, message):
    assert main(["parameters", str(files / "two.nc"), *options]) == 2
    assert message in capsys.readouterr().err


def test_a_finished_study_gives_its_own_costs(root, capsys):
    stored = root / "tests/released/0.1.0/stored"
    found = run(capsys, stored / "planner/CRM-08-limit_low/outcome.nc", "--samples", 40)
    assert (found["zone"], found["year"], found["voll"], found["samples"]) == ("BE", 2024, 3000, 40)
    turbine = 400e3 * 1.035 * 0.07 / (1 - 1.07**-30) + 15e3  # half is spent a year early
    assert found["cone"] == pytest.approx(turbine / 0.95)
    assert found["lole_h"] == pytest.approx(found["cone"] / (3000 - found["variable_cone"]), rel=0.02)
    assert main(["parameters", str(stored), "--year", "2021"]) == 2
    assert "year: the planner has no fleet for 2021, only for 2020, 2024" in capsys.readouterr().err
