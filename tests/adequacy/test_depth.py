"""Unserved energy weighted by depth, against closed forms, enumeration and finite differences."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from firmcap.adequacy import (
    Bid,
    Border,
    Fleet,
    Generator,
    Risk,
    Standard,
    Store,
    convolve,
    descending_clock,
    eeu_derivative,
    efc,
    iterated_auction,
    marginal_efc,
    merge,
    simulate,
)
from firmcap.config.adequacy import AdequacyConfig as Settings
from firmcap.errors import InputError

WEIGHTED = "weighted_eeu_mwh"
FEW = Settings(samples=20)


@settings(max_examples=10, phases=[Phase.generate])
@given(st.integers(0, 10_000), st.floats(5, 500))
def test_sampling_and_convolution_match_the_sum_over_all_outages(seed, depth_mw):
    rng = np.random.default_rng(seed)
    sizes, rates, load = rng.uniform(20, 80, 4), rng.uniform(0.05, 0.3, 4), rng.uniform(50, 200, 12)
    expected = 0.0
    for up in map(np.array, itertools.product((0, 1), repeat=4)):
        short = np.maximum(load - up @ sizes, 0)
        expected += np.where(up, 1 - rates, rates).prod() * 0.5 * 3 * (short + short**2 / (2 * depth_mw)).sum()
    units = [Generator(f"u{k}", sizes[k], None, 1.0, rates[k], 2.0) for k in range(4)]
    fleet = Fleet.of(load, units, hours=np.full(12, 0.5), repeats=3.0, depth_mw=depth_mw)
    assert convolve(fleet)[WEIGHTED].item() == pytest.approx(expected)
    sampled = simulate(fleet, Settings(samples=8000, seed=seed)).system
    assert abs(sampled[WEIGHTED] - expected) < 4 * sampled[f"{WEIGHTED}_se"] < 0.2 * expected


def test_the_systems_depth_is_that_of_its_joint_shortfall():
    fleet = Fleet.of({"A": [35.0], "B": [10.0]}, borders=(Border("A", "B", 0, 0),), reserve_mw={"A": 5}, depth_mw=10)
    risk = simulate(fleet, FEW)
    assert risk.zones[WEIGHTED].tolist() == pytest.approx([30 + 45, 10 + 5])
    assert risk.system[WEIGHTED] == pytest.approx(40 + 80)


def test_other_measures_stay_and_batches_join(town):
    deep = replace(town, depth_mw=100.0)
    whole = simulate(deep, FEW)
    assert simulate(town, FEW).system.items() < whole.system.items()
    first, second = (simulate(deep, FEW, samples=span) for span in (range(7), range(7, 20)))
    assert merge([Risk.from_json(first.to_json()), second]) == whole
    with pytest.raises(InputError, match="different fleets"):
        first + simulate(replace(deep, depth_mw=50.0), FEW, samples=range(7, 20))
    store = [Store("store", 1, 2)]
    assert marginal_efc(deep, store, FEW).equals(marginal_efc(town, store, FEW))


def test_the_derivative_without_storage_is_lole_plus_eeu_over_depth(town):
    risk = simulate(town, FEW).system
    slope = eeu_derivative(replace(town, depth_mw=80.0), FEW, metric=WEIGHTED)["value"].item()
    assert -slope == pytest.approx(risk["lole_h"] + risk["eeu_mwh"] / 80)


@pytest.mark.parametrize(("seed", "zone"), [(0, None), (1, "B"), (2, None), (3, "B")])
def test_marginal_efcs_on_a_congested_grid_match_finite_differences(random_region, seed, zone):
    fleet, mw = replace(random_region(seed), depth_mw=30.0, reserve_mw={"B": 10.0}), 1e-3
    sun = np.maximum(np.sin(np.arange(len(fleet.hours)) * np.pi / 12 - 2), 0)
    added = [Generator("firm", mw, "B"), Generator("sun", mw, "B", sun), Store("new", mw, 2 * mw, "B", 0.8)]

    def risk(*more):
        found = simulate(fleet.plus(more), FEW)
        return found.zones.at[zone, WEIGHTED] if zone else found.system[WEIGHTED]

    saved = risk() - np.array([risk(resource) for resource in added])
    found = marginal_efc(fleet, added, FEW, metric=WEIGHTED, zone=zone)["value"].to_numpy()
    assert found / mw == pytest.approx(saved / saved[0], rel=2e-3)


def test_the_efc_of_a_cut_in_the_peak_solves_a_quadratic():
    # Shortfalls of 10 and 10 MW weigh 30 MWh, and so do 40 - y and 0 where (40 - y) + (40 - y)^2 / 20 = 30.
    fleet, peak = Fleet.of([10.0, 40.0], depth_mw=10.0), Generator("peak", 30, None, np.array([0.0, 1.0]))
    assert efc(fleet, peak, FEW, metric=WEIGHTED).value == pytest.approx(50 - 700**0.5, rel=1e-3)


@pytest.mark.parametrize("auction", [iterated_auction, descending_clock])
def test_weighting_buys_the_bid_that_cuts_the_deeper_shortfall(auction):
    # Each saves 10 MWh. Of the weighted 40 + 120 MWh, the one saves 25 and the other 45.
    plain = Fleet.of([20.0, 40.0])
    fleet = replace(plain, depth_mw=10.0)
    bids = [Bid(Generator(name, 10, None, np.eye(2)[k]), 100 + 10 * k) for k, name in enumerate(["shallow", "deep"])]
    assert auction(fleet, bids, Standard("eeu_mwh", 50), FEW).accepted == ["shallow"]
    award = auction(fleet, bids, Standard(WEIGHTED, 130), FEW)
    assert (award.accepted, award.risk.system[WEIGHTED]) == (["deep"], pytest.approx(115))
    assert auction(fleet, bids, Standard("voll", 3), FEW).accepted == ["deep"]
    assert auction(plain, bids, Standard("voll", 3), FEW).accepted == []


def test_eq_15_with_weights(town):
    cone, voll = 6000.0, 1000.0
    offers = [Bid(Generator(f"b{k}", 2), 2 * cone + k * 1e-3) for k in range(150)]
    award = iterated_auction(replace(town, depth_mw=50.0), offers, Standard("voll", voll), Settings(samples=150))
    risk = award.risk.system
    assert risk["lole_h"] + risk["eeu_mwh"] / 50 == pytest.approx(cone / voll, rel=0.04)


def test_the_weighted_measure_needs_a_depth(town):
    with pytest.raises(InputError, match="needs a fleet with a depth_mw"):
        marginal_efc(town, [Store("store", 1, 1)], metric=WEIGHTED)
    with pytest.raises(InputError, match="needs a fleet with a depth_mw"):
        iterated_auction(town, [Bid(Generator("b", 1), 1)], Standard(WEIGHTED, 1))
    with pytest.raises(InputError, match="depth_mw: must be at least"):
        replace(town, depth_mw=0.0)
