"""Synthetic weather years keep the reference year's means and calendar, and have the spread of real years."""

import importlib.util
import logging

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmcap.config.base import parse
from firmcap.config.synthetic import DemandSpread, SyntheticWeather
from firmcap.errors import InputError
from firmcap.network.synthetic import synthetic_years

DAY = np.arange(365)
WINTER = (DAY < 59) | (DAY >= 334)
THIRTY = SyntheticWeather(years=30)
seeds = st.integers(0, 2**63 - 1)


@pytest.fixture(scope="module")
def benchmark_script(root):
    spec = importlib.util.spec_from_file_location("weather_benchmark", root / "benchmarks" / "weather.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture(scope="module")
def bundled(benchmark_script):
    return benchmark_script.bundled_year()


@pytest.fixture(scope="module")
def made(bundled):
    return synthetic_years(bundled, THIRTY)


@pytest.fixture(scope="module")
def real(benchmark_script, shared_data):
    return benchmark_script.Observed.read(shared_data / "weather")


def daily(hourly):
    return hourly.reshape(-1, 365, 24).mean(axis=2)


def winter_departure(hourly):
    return (daily(hourly) - daily(hourly).mean(axis=0))[:, WINTER].ravel()


def of_zones(profiles, *zones):
    return {key: series for key, series in profiles.items() if key[0] in zones}


def plain_demand():
    """By day: a winter peak and weekends, but no weather."""
    return 1000 * (1 + 0.2 * np.cos(2 * np.pi * (DAY - 19) / 365)) * np.where(DAY % 7 < 5, 1, 0.85)


def from_days(demand):
    return synthetic_years({("FR", "demand"): np.repeat(demand, 24)[None]}, THIRTY)["FR", "demand"]


@st.composite
def odd_series(draw):
    """Values from 0 to 1, with the shapes that a user's own year may have."""
    noise = np.random.default_rng(draw(seeds)).random(8760)
    one_hour, half_year = np.arange(8760) == draw(st.integers(0, 8759)), np.arange(8760) < 4380
    shapes = [noise, noise**8, noise**0.05, noise.round(), noise * half_year, one_hour, 0 * noise, 0 * noise + 1]
    return shapes[draw(st.integers(0, len(shapes) - 1))].astype(float)[None]


@given(odd_series(), odd_series(), st.integers(1, 12), seeds, st.booleans())
def test_any_year_keeps_its_means_and_its_bounds(power, per_mw, years, seed, widest):
    reference = {("FR", kind): 500 * power for kind in ("demand", "inflow")}
    reference |= {("FR", kind): per_mw for kind in ("wind_onshore", "wind_offshore", "run_of_river")}
    before = {key: series.copy() for key, series in reference.items()}
    limits = {"wind_sd": 0.15, "water_sd": 0.5, "demand": {"FR": {"winter_sd": 0.2, "summer_sd": 0.2, "peak_sd": 0.1}}}
    result = synthetic_years(reference, SyntheticWeather(years=years, seed=seed, **(limits if widest else {})))
    assert result.keys() == reference.keys()
    for key, series in result.items():
        assert series.shape == (years, 8760)
        assert series.mean() == pytest.approx(reference[key].mean(), rel=1e-9)
        assert series.min() >= 0
        assert key[1] in ("demand", "inflow") or series.max() <= 1
        assert np.array_equal(reference[key], before[key])


def test_the_sun_is_left_as_it_is_and_no_years_are_nothing(bundled, made):
    assert made.keys() == {key for key in bundled if key[1] != "solar"}
    assert synthetic_years(bundled, SyntheticWeather(years=0)) == {}


@pytest.mark.parametrize("zones", [("FR",), ("IT", "DE"), ("CH", "PL", "DK")])
def test_a_zone_does_not_depend_on_the_others_or_their_order(bundled, made, zones):
    part = synthetic_years(dict(reversed(of_zones(bundled, *zones).items())), THIRTY)
    assert part.keys() == of_zones(made, *zones).keys()
    assert all(np.array_equal(series, made[key]) for key, series in part.items())


def test_another_seed_gives_other_years(bundled, made):
    other = synthetic_years(of_zones(bundled, "FR"), SyntheticWeather(years=30, seed=1))
    assert not any(np.allclose(series, made[key]) for key, series in other.items())


def test_wind_moves_by_whole_days_in_all_zones_together(bundled):
    settings = SyntheticWeather(years=7, wind_sd=0, wind_shift_days=3)
    found = set()
    for key, years in synthetic_years(bundled, settings).items():
        if key[1].startswith("wind"):
            moved = {days: np.roll(bundled[key][0], 24 * days) for days in range(-3, 4)}
            found.add(tuple(days for year in years for days in moved if np.array_equal(year, moved[days])))
    (shifts,) = found
    assert sorted(shifts) == list(range(-3, 4))


def test_wind_keeps_its_season_and_varies_from_year_to_year(bundled, made):
    key = "DE", "wind_onshore"
    season = [np.fft.rfft(daily(profiles[key]).mean(axis=0))[1] for profiles in (bundled, made)]
    assert abs(season[1] / season[0] - 1) < 0.1
    assert made[key].mean(axis=1).std() / made[key].mean() == pytest.approx(THIRTY.wind_sd)


@given(seeds, st.sampled_from(["DE", "FR", "IT", "PL"]))
def test_the_peaks_have_their_spread_whatever_the_seed(bundled, seed, zone):
    reference = {(zone, kind): bundled[zone, kind] for kind in ("demand", "wind_onshore")}
    peaks = daily(synthetic_years(reference, SyntheticWeather(years=30, seed=seed))[zone, "demand"]).max(axis=1)
    assert peaks.std() / peaks.mean() == pytest.approx(THIRTY.demand[zone].peak_sd, rel=0.2)


def test_cold_is_shared_and_goes_with_calm_and_low_water(made):
    def correlation(one, other):
        return np.corrcoef(winter_departure(made[one]), winter_departure(made[other]))[0, 1]

    assert correlation(("DE", "demand"), ("FR", "demand")) == pytest.approx(THIRTY.zone_correlation, abs=0.12)
    assert correlation(("DE", "demand"), ("DE", "wind_onshore")) == pytest.approx(-0.44, abs=0.12)
    assert correlation(("FR", "demand"), ("FR", "run_of_river")) == pytest.approx(-0.21, abs=0.12)


def test_italy_peaks_in_summer_in_some_years_and_france_never(made):
    def summer_peaks(zone):
        return np.isin(daily(made[zone, "demand"]).argmax(axis=1), range(151, 243)).sum()

    assert summer_peaks("IT") >= 10
    assert summer_peaks("FR") == 0


def test_a_cold_spell_of_the_reference_year_is_not_counted_twice():
    spell = np.where((DAY >= 14) & (DAY < 21), 1.2, 1)
    ordinary, cold = (daily(from_days(plain_demand() * factor)).max(axis=1) for factor in (1, spell))
    assert cold.mean() / ordinary.mean() < 1.04
    assert cold.min() < (plain_demand() * spell).max() < cold.max()


def test_weekends_and_holidays_stay():
    holiday = 100
    demand = plain_demand() * np.where(holiday == DAY, 0.7, 1)
    ratio = daily(from_days(demand)).mean(axis=0) / demand
    assert ratio[holiday] == pytest.approx(1, abs=0.05)
    assert ratio[DAY % 7 >= 5].mean() == pytest.approx(ratio[DAY % 7 < 5].mean(), abs=0.01)


def test_an_unknown_zone_takes_the_assumed_spread_and_is_named_once(bundled, caplog):
    reference = {("Atlantis", "demand"): bundled["DE", "demand"], ("DE", "demand"): bundled["DE", "demand"]}
    with caplog.at_level(logging.WARNING):
        synthetic_years(reference, THIRTY)
        peaks = daily(synthetic_years(reference, THIRTY)["Atlantis", "demand"]).max(axis=1)
    (message,) = caplog.messages
    assert "Atlantis" in message and "DE" not in message
    assert peaks.std() / peaks.mean() == pytest.approx(DemandSpread().peak_sd, rel=0.2)


def test_one_setting_of_a_zone_leaves_the_others():
    settings = parse(SyntheticWeather, {"demand": {"FR": {"peak_sd": 0.07}, "ES": {"summer_sd": 0.04}}}, "study")
    changed = {"FR": THIRTY.demand["FR"].model_copy(update={"peak_sd": 0.07}), "ES": DemandSpread(summer_sd=0.04)}
    assert settings.demand == THIRTY.demand | changed
    assert SyntheticWeather.model_validate(settings.model_dump()) == settings
    with pytest.raises(InputError, match=r"demand\.FR\.peak_sd"):
        parse(SyntheticWeather, {"demand": {"FR": {"peak_sd": 7}}}, "study")


@pytest.mark.parametrize("basis", ["ratio", "ratio, unscaled"])
def test_the_spread_is_within_a_third_of_that_of_26_real_years(benchmark_script, real, bundled, basis):
    ratios = benchmark_script.comparison(real, bundled)[basis]
    assert len(ratios) == 8
    assert ((ratios - 1).abs() <= 1 / 3).all(), ratios


def test_the_settings_are_the_statistics_that_they_cite(benchmark_script, real):
    zones = THIRTY.demand
    table = benchmark_script.statistics(*({z: real.yapos(z, name) for z in zones} for name in ("load", "ren")))
    table.loc["IT", "winter_sd"] = benchmark_script.departure(daily(real.eraa["IT", "demand"]))[:, WINTER].std()
    table.loc["PL", "peak_sd"] *= 0.9
    for zone, spread in (zones | {"median": DemandSpread()}).items():
        assert spread.model_dump() == pytest.approx(
            table.loc[zone, list(DemandSpread.model_fields)].to_dict(), abs=6e-4
        )
    water = benchmark_script.water_statistics(real).loc["median"]
    measured = {
        "cold_persistence": table["persistence"]["median"],
        "zone_correlation": table["with DE"]["FR"],
        "cold_calm_correlation": table["cold_calm"]["median"],
        "water_sd": water["water_sd"],
        "water_persistence": water["water_persistence"],
        "cold_dry_correlation": water["cold_dry"],
    }
    assert THIRTY.model_dump(include=set(measured)) == pytest.approx(measured, abs=0.006)
