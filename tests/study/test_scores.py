"""Scores in one job and in batches."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmcap.adequacy import Border, Fleet, Generator, Store, convolve
from firmcap.config.adequacy import AdequacyConfig
from firmcap.config.states import StatesConfig
from firmcap.errors import InputError
from firmcap.study.metrics import csv_text
from firmcap.study.scores import read_batches, score, score_rows, weather_rows, write_batch


def fleet(peak_mw, linked=True):
    rng = np.random.default_rng(peak_mw)
    load = {zone: rng.uniform(0.5, 1, (3, 48)) * peak_mw * np.array([[1.0], [1.2], [0.9]]) for zone in "AB"}
    units = [Generator(f"{zone} {k}", 100.0, zone, 1.0, 0.1, 10.0) for zone in "AB" for k in range(6)]
    if not linked:
        return Fleet.of(load, units)
    return Fleet.of(load, [*units, Store("store", 50, 120, "A", 0.8)], borders=(Border("A", "B", 40, 60),))


def batch_files(folder, config):
    paths = [folder / f"{batch}.json" for batch in range(len(config.batches(3)))]
    for batch, path in enumerate(paths):
        write_batch(score([(2030, fleet(500)), (2040, fleet(550))], config, batch), path)
    return paths


@settings(max_examples=10)
@given(st.integers(7, 45), st.integers(1, 4), st.randoms(use_true_random=False))
def test_batches_merge_to_exactly_the_answer_of_one_job(tmp_path_factory, samples, years, random):
    config = AdequacyConfig(samples=40, samples_per_job=samples, weather_years_per_job=years)
    whole = score([(2030, fleet(500)), (2040, fleet(550))], AdequacyConfig(samples=40))
    paths = batch_files(tmp_path_factory.mktemp("batches"), config)
    random.shuffle(paths)
    assert whole[2030].system["eeu_mwh"] > 0
    assert read_batches(paths) == whole
    assert csv_text(score_rows(read_batches(paths), "m", "s")) == csv_text(score_rows(whole, "m", "s"))


def test_a_missing_or_repeated_batch_is_refused(tmp_path):
    paths = batch_files(tmp_path, AdequacyConfig(samples=4, samples_per_job=2))
    assert len(paths) == 6
    for wrong in (paths[1:], [*paths, paths[0]], paths[:2] + paths[4:]):
        with pytest.raises(InputError, match="overlap or leave a gap"):
            read_batches(wrong)


def test_a_run_to_a_precision_is_one_job():
    assert AdequacyConfig(samples=9000, precision=0.1).batches(3) == [(range(9000), range(3))]


def test_rows_give_the_mean_and_the_worst_weather_year():
    separate = fleet(500, linked=False)
    rows = score_rows(score([(2030, separate)], AdequacyConfig(samples=3000)), "m", "s")
    found = rows.set_index(["metric", "zone"])["value"]
    cold = Fleet.of({zone: separate.load[1, :, z] for z, zone in enumerate("AB")}, separate.resources)
    for zone in "AB":
        assert abs(found["lole", zone] - convolve(separate).loc[zone, "lole_h"]) < 3 * found["lole_se", zone]
        assert found["lole_worst_weather", zone] == pytest.approx(convolve(cold).loc[zone, "lole_h"], rel=0.06)


def test_the_standard_error_counts_the_choice_of_weather_years():
    def rows(*hours_short):
        load = {"A": np.array([[150.0] * hours + [0.0] * (48 - hours) for hours in hours_short])}
        risks = score([(2030, Fleet.of(load, [Generator("plant", 100.0, "A")]))], AdequacyConfig(samples=4))
        return score_rows(risks, "m", "s").query("zone == 'A'").set_index("metric")["value"]

    found = rows(0, 3, 12)
    assert found[["lole", "lole_se", "eeu_se"]].tolist() == pytest.approx([5, 13**0.5, 50 * 13**0.5])
    assert found["lolf_se"] == pytest.approx(1 / 3)
    assert found.filter(like="_se_outages").tolist() == [0, 0, 0]


def test_with_one_weather_year_the_standard_error_is_that_of_the_outages():
    one = Fleet.of({"A": np.full(48, 50.0)}, [Generator("plant", 100.0, "A", 1.0, 0.1, 10.0)])
    found = score_rows(score([(2030, one)], AdequacyConfig(samples=50)), "m", "s").set_index(["zone", "metric"])[
        "value"
    ]
    assert found["A", "lole_se"] == found["A", "lole_se_outages"] > 0


@pytest.mark.parametrize(
    ("world", "expected"),
    [({}, [1, 0]), ({"synthetic": {"years": 30}}, [30, 1]), ({"weather": {"years": [2015, 2016]}}, [2, 0])],
)
def test_rows_say_what_the_weather_is(world, expected):
    rows = weather_rows(StatesConfig(**world), [2030], "m", "s").set_index(["zone", "year", "metric"])["value"]
    assert [rows["all", 2030, name] for name in ("weather_years", "weather_synthetic")] == expected
