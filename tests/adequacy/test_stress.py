"""Stress windows and bulk years, against the states that they stand for."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmcap.adequacy.bulk import as_a_year, bulk_steps
from firmcap.adequacy.states import FleetInStates
from firmcap.adequacy.stress import shortages, stress_windows
from firmcap.network.extract import system_of
from firmcap.network.states import States
from planner_cases import one_zone


@pytest.fixture(scope="module")
def town():
    network = one_zone(np.full(1680, 600.0))
    fails = {"forced_outage_rate": 0.1, "mean_time_to_repair": 10.0}
    network.add("Generator", "old", bus="A", p_nom=1000, block_mw=50.0, marginal_cost=30, **fails)
    return system_of(network)


def states_of(town, seed):
    load = np.random.default_rng(seed).uniform(400, 900, (4, 1680)) * np.array([[0.9], [1.0], [1.0], [1.1]])
    return States(town, {("load", "A"): load}, range(8))


def short_mw(fleet, steps):
    system = fleet.system_at(steps, fleet.system)
    return (system.load[:, 0] - 1000 * system.max_pu[:, 0]).clip(min=0)


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(0, 1000))
def test_windows_hold_the_shortages_of_all_states(town, seed):
    fleet = FleetInStates(states_of(town, seed))
    found, whole, thinned = shortages(fleet), stress_windows(fleet, 0.0), stress_windows(fleet, 0.0, 200)
    assert (whole.thinned, thinned.thinned) == (False, True)
    assert whole.chance @ short_mw(fleet, whole.steps) == pytest.approx(found.eeu_mwh[0])
    assert len(thinned.window) == pytest.approx(200, abs=1)
    assert thinned.chance.sum() == pytest.approx(found.lole_h[0], rel=0.01)
    assert thinned.chance @ short_mw(fleet, thinned.steps) == pytest.approx(found.eeu_mwh[0], rel=0.02)


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(0, 1000))
def test_a_bulk_year_has_the_mean_demand_of_all_states_in_calendar_order(town, seed):
    states = states_of(town, seed)
    steps = bulk_steps(states)
    assert (steps.step == np.arange(1680)).all()
    assert states.weather_at(steps, town).load.mean() == pytest.approx(states.series["load", "A"].mean(), rel=0.005)


@pytest.mark.parametrize("weeks", [2, 5])
def test_a_bulk_year_of_fewer_weeks_has_one_from_each_season_and_weighs_as_a_year(town, weeks):
    states = states_of(town, 3)
    steps = bulk_steps(states, weeks=weeks)
    assert (steps.step[::168] // (1680 // weeks) == np.arange(weeks)).all()
    year = as_a_year(states.weather_at(steps, town), town)
    assert year.weights.sum() == pytest.approx(town.weights.sum())
    assert year.load.mean() == pytest.approx(states.series["load", "A"].mean(), rel=0.01)


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(0, 1000))
def test_each_level_of_demand_response_lacks_what_a_whole_year_without_the_dearer_bands_does(seed):
    network = one_zone(np.full(1680, 600.0))
    fails = {"forced_outage_rate": 0.1, "mean_time_to_repair": 10.0}
    network.add("Generator", "old", bus="A", p_nom=1000, block_mw=50.0, marginal_cost=30, **fails)
    network.add("StorageUnit", "store", bus="A", p_nom=40, max_hours=3, efficiency_store=0.8)
    bands = {"role": "demand_response", "marginal_cost": [500.0, 1000.0], "hours_per_day": [4.0, 2.0]}
    network.add("Generator", ["cheap", "dear"], bus="A", p_nom=30, **bands)
    states = states_of(system_of(network), seed)
    lacking = np.array([trace.lacking.sum(axis=(1, 2)) for trace in FleetInStates(states, prices=(100, 3000)).traces()])
    assert (lacking[:, 0] > lacking[:, 2]).any() and lacking[:, 2].any()
    for level, names in enumerate([[], ["cheap"], ["cheap", "dear"]]):
        fewer = replace(states, system=states.system.only(pd.Index(["old", "store", *names])))
        assert lacking[:, level] == pytest.approx([trace.unserved.sum() for trace in FleetInStates(fewer).traces()])
