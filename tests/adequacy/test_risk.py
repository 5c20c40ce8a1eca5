"""The Monte Carlo and the convolution against published values, closed forms and each other."""

import itertools
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmcap.adequacy import Border, Fleet, Generator, Store, convolve, simulate
from firmcap.config.adequacy import AdequacyConfig as Settings
from firmcap.errors import InputError


def assert_within_three_errors(estimate, exact):
    for measure, value in exact.items():
        assert 0 < estimate[f"{measure}_se"] < 0.1 * value
        assert abs(estimate[measure] - value) < 3 * estimate[f"{measure}_se"]


def test_rts_gmlc_runs_as_three_areas(shared_data):
    folder = shared_data / "rts/gmlc"
    load = pd.read_csv(folder / "DAY_AHEAD_regional_Load.csv")
    series = pd.concat(
        [pd.read_csv(folder / f"DAY_AHEAD_{kind}.csv").iloc[:, 4:] for kind in ("hydro", "pv", "rtpv", "wind")], axis=1
    )
    resources = []
    for row in pd.read_csv(folder / "gen.csv").to_dict("records"):
        name, zone, mw = row["GEN UID"], str(row["Bus ID"] // 100), row["PMax MW"]
        if row["Unit Type"] == "STORAGE":
            resources.append(Store(name, mw, 150.0, zone, 0.85))
        elif row["Unit Type"] == "CSP":
            inflow = pd.read_csv(folder / "DAY_AHEAD_Natural_Inflow.csv")[name].to_numpy()
            resources.append(Store(name, mw, 1200.0, zone, charge_mw=0, inflow_mw=inflow))
        elif mw > 0:
            available = series[name].to_numpy() / mw if name in series else 1.0
            resources.append(Generator(name, mw, zone, available, row["FOR"], row["MTTR Hr"] or None))
    # The test data has no branch table, so these limits are assumed.
    borders = (Border("1", "2", 1175, 1175), Border("1", "3", 600, 600), Border("2", "3", 500, 500))
    fleet = Fleet.of({zone: load[zone] for zone in "123"}, resources, borders=borders)
    alone = replace(fleet.without(r for r in resources if isinstance(r, Store)), borders=())
    thermal = alone.without(r for r in alone.resources if np.ndim(r.availability))
    steady = thermal.plus(replace(r, forced_outage_rate=0) for r in alone.resources if np.ndim(r.availability))
    settings = Settings(samples=1500)
    separate, exact = simulate(steady, settings).zones, convolve(steady)
    assert (abs(separate["eeu_mwh"] - exact["eeu_mwh"]) < 3 * separate["eeu_mwh_se"] + 0.01).all()
    joined = simulate(fleet, settings)
    assert list(joined.zones.index) == ["1", "2", "3"]
    assert joined.system["eeu_mwh"] < 0.05 * exact["eeu_mwh"].sum()
    assert joined.system["lole_h"] < 0.02


@given(st.lists(st.tuples(st.floats(1, 100), st.floats(0, 1)), min_size=1, max_size=6), st.integers(0, 99))
def test_convolution_equals_listing_every_state(units, seed):
    rng = np.random.default_rng(seed)
    load, profile = rng.uniform(0, 300, 5), rng.uniform(0, 1, 5)
    shares = [profile] + [1.0] * (len(units) - 1)
    generators = [Generator(str(k), mw, None, shares[k], rate) for k, (mw, rate) in enumerate(units)]
    lole = eeu = 0.0
    for up in itertools.product((0, 1), repeat=len(units)):
        chance = np.prod([1 - rate if on else rate for on, (_, rate) in zip(up, units, strict=True)])
        short = load - sum(on * g.power_mw * g.availability for on, g in zip(up, generators, strict=True))
        lole, eeu = lole + chance * (short > 0).sum(), eeu + chance * short.clip(min=0).sum()
    assert convolve(Fleet.of(load, generators)).iloc[0].tolist() == pytest.approx([lole, eeu], abs=1e-7)


def test_convolution_on_a_grid_is_close(town):
    assert convolve(town, step_mw=7.0).to_numpy() == pytest.approx(convolve(town).to_numpy(), rel=0.02)


def test_convolution_refuses_what_it_cannot_hold(town, random_region):
    with pytest.raises(InputError, match=r"battery.*storage"):
        convolve(town.plus([Store("battery", 1, 1)]))
    region = random_region(0)
    with pytest.raises(InputError, match="links"):
        convolve(region.without(r for r in region.resources if isinstance(r, Store)))


@pytest.mark.parametrize("hours", [1.0, 0.25, 3.0, np.resize([0.5, 1.0, 4.0], 480)])
def test_monte_carlo_agrees_with_convolution_on_any_steps(town, hours):
    sun = Generator("sun", 200.0, None, np.resize([0.0, 0.5, 1.0], 480), 0.3, 30.0)
    fleet = replace(town.plus([sun]), hours=np.broadcast_to(hours, 480))
    assert_within_three_errors(simulate(fleet, Settings(samples=6000)).system, convolve(fleet).iloc[0])


def test_one_unit_has_the_frequency_and_durations_of_its_markov_chain():
    rate, repair_h, steps = 0.2, 5.0, 2000
    risk = simulate(
        Fleet.of(np.ones(steps), [Generator("unit", 1.0, None, 1.0, rate, repair_h)]), Settings(samples=500)
    )
    moved = 1 - np.exp(-1 / (repair_h * (1 - rate)))
    assert_within_three_errors(
        risk.system, {"lole_h": rate * steps, "lolf": rate + (steps - 1) * (1 - rate) * rate * moved}
    )
    events = risk.durations()
    assert events.sum() == pytest.approx(risk.system["lolf"])
    assert events @ events.index == pytest.approx(risk.system["lole_h"])
    assert events[1] / events.sum() == pytest.approx((1 - rate) * moved, rel=0.02)


def test_standard_errors_are_the_spread_between_seeds(town):
    runs = pd.DataFrame([simulate(town, Settings(samples=200, seed=seed)).system for seed in range(60)])
    for measure in ("lole_h", "eeu_mwh", "lolf"):
        assert runs[f"{measure}_se"].mean() == pytest.approx(runs[measure].std(), rel=0.3)


def test_weather_years_are_averaged(town):
    load = town.load[0, :, 0]
    wind = Generator("wind", 300.0, None, np.random.default_rng(0).uniform(0, 1, (3, 480)))
    fleet = Fleet.of([load, 1.1 * load, 0.9 * load], [*town.resources, wind])
    each = [
        Fleet.of(fleet.load[w, :, 0], [*town.resources, replace(wind, availability=wind.availability[w])])
        for w in range(3)
    ]
    exact = pd.concat(map(convolve, each)).mean()
    assert convolve(fleet).iloc[0].tolist() == pytest.approx(exact.tolist())
    assert_within_three_errors(simulate(fleet, Settings(samples=2000)).system, exact)


@given(st.integers(1, 89), st.integers(2, 5))
def test_threads_and_batches_change_nothing(random_region, cut, threads):
    fleet, settings = random_region(3, days=2), Settings(samples=90, seed=7)
    whole = simulate(fleet, settings, threads=1)
    assert whole.system["eeu_mwh"] > 0
    assert simulate(fleet, settings, threads=threads) == whole
    assert simulate(fleet, settings, samples=range(cut, 90)) + simulate(fleet, settings, samples=range(cut)) == whole


def test_only_adjacent_batches_of_one_problem_join(town):
    first = simulate(town, samples=range(10))
    with pytest.raises(InputError, match="overlap"):
        first + simulate(town, samples=range(5, 15))
    for other in (
        simulate(town, Settings(seed=1), samples=range(10, 20)),
        simulate(town.plus_firm(1), samples=range(10, 20)),
    ):
        with pytest.raises(InputError, match="different"):
            first + other


def test_sampling_runs_to_a_precision(town, caplog):
    risk = simulate(town, Settings(samples=50, precision=0.03))
    assert 0.02 < risk.system["eeu_mwh_se"] / risk.system["eeu_mwh"] <= 0.03
    assert risk == simulate(town, Settings(samples=risk.samples))
    assert simulate(town.plus_firm(1e4), Settings(precision=0.03, max_samples=1000)).samples == 1000
    assert "not reached" in caplog.text


def test_memory_does_not_grow_with_samples(town):
    def peak(samples):
        tracemalloc.start()
        simulate(town, Settings(samples=samples), threads=1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(10)
    assert peak(80_000) < 1.2 * peak(13_000)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Generator("g", 1.0, forced_outage_rate=5.0), "'g': forced_outage_rate"),
        (lambda: Generator("g", 1.0, mean_time_to_repair=-1.0), "mean_time_to_repair"),
        (lambda: Generator("g", float("nan")), "power_mw"),
        (lambda: Store("s", 1.0, 1.0, efficiency=1.2), "efficiency"),
        (lambda: Fleet.of([1.0, float("nan")]), "load"),
        (lambda: Fleet.of([1.0], [Generator("g", 1.0)] * 2), "two resources"),
        (lambda: simulate(Fleet.of({"FR": [1.0]}, [Generator("g", 1.0, "FRA")])), "nearest valid name is 'FR'"),
        (lambda: simulate(Fleet.of([1.0, 2.0], [Generator("g", 1.0, None, np.ones(3))])), "expected 2 steps"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
