"""The auctions against their defining equations and brute force."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from firmcap.adequacy import (
    Bid,
    Fleet,
    Generator,
    Standard,
    Store,
    descending_clock,
    iterated_auction,
    marginal_efc,
    simulate,
)
from firmcap.config.adequacy import AdequacyConfig as Settings
from firmcap.errors import InputError

SETTINGS = Settings(samples=150, recharge="overnight")
FLAT = Fleet.of([100.0] * 4)


def firm(*offers):
    return [Bid(Generator(f"b{k}", mw), price) for k, (mw, price) in enumerate(offers)]


def random_bids(seed, count, largest):
    rng, bids = np.random.default_rng(seed), []
    for k in range(count):
        mw, hours = rng.uniform(0.2, 1) * largest, rng.choice([0, 1, 2, 4])
        resource = Store(f"b{k}", mw, mw * hours) if hours else Generator(f"b{k}", mw)
        bids.append(Bid(resource, 1000 * mw * (hours / 5 if hours else 1) * rng.uniform(0.6, 1.4)))
    return bids


def risk_with(fleet, bids):
    return simulate(fleet.plus(bid.resource for bid in bids), SETTINGS).system


@settings(max_examples=8, phases=[Phase.generate])
@given(st.integers(0, 10_000), st.sampled_from(["eeu_mwh", "lole_h", "voll"]))
def test_small_auctions_are_within_one_per_cent_of_brute_force(town, seed, kind):
    bids = random_bids(seed, 6, 100)
    limit = 100.0 if kind == "voll" else risk_with(town, bids[:4])[kind]

    def total(chosen):
        asked, risk = sum(bid.price_eur for bid in chosen), risk_with(town, chosen)
        return asked + limit * risk["eeu_mwh"] if kind == "voll" else asked if risk[kind] <= limit else np.inf

    award = iterated_auction(town, bids, Standard(kind, limit), SETTINGS)
    least = min(total(chosen) for count in range(7) for chosen in itertools.combinations(bids, count))
    assert least <= total([bid for bid in bids if bid.resource.name in award.accepted]) <= least / 0.99


@settings(max_examples=3, phases=[Phase.generate])
@given(st.integers(0, 10_000))
def test_wind_and_sun_under_a_weighted_standard_are_within_one_per_cent_of_brute_force(town, seed):
    rng, steps, fleet = np.random.default_rng(seed), len(town.hours), replace(town, depth_mw=60.0)
    sun = np.maximum(np.sin((np.arange(steps) - 7) * np.pi / 12), 0)
    shapes = {"sun": sun, "wind": np.repeat(rng.uniform(0, 1, steps // 12), 12)}
    bids = [Bid(Generator(name, 150, None, shape), rng.uniform(2e4, 6e4)) for name, shape in shapes.items()]
    bids += random_bids(seed, 3, 100)
    sets = [chosen for count in range(6) for chosen in itertools.combinations(bids, count)]
    limit = risk_with(fleet, bids[:3])["weighted_eeu_mwh"]
    least = min(sum(b.price_eur for b in s) for s in sets if risk_with(fleet, s)["weighted_eeu_mwh"] <= limit)
    award = iterated_auction(fleet, bids, Standard("weighted_eeu_mwh", limit), SETTINGS)
    assert least * (1 - 1e-12) <= award.cost <= least / 0.99


@pytest.mark.parametrize("seed", range(3))
def test_eqs_11_and_12_hold_for_all_but_the_bids_named_lumpy(town, seed):
    bids = random_bids(seed, 60, 15)
    limit = risk_with(town, [])["eeu_mwh"] / 3
    award = iterated_auction(town, bids, Standard("eeu_mwh", limit), SETTINGS)
    accepted = [bid for bid in bids if bid.resource.name in award.accepted]
    assert risk_with(town, accepted)["eeu_mwh"] <= limit
    efc = marginal_efc(town.plus(bid.resource for bid in accepted), [bid.resource for bid in bids], SETTINGS)["value"]
    in_the_money = {
        b.resource.name for b in bids if b.price_eur <= award.clearing_price * efc[b.resource.name] * (1 + 1e-12)
    }
    assert in_the_money ^ set(award.accepted) == set(award.lumpy)
    assert len(award.lumpy) < len(award.accepted) / 2
    assert award.payment == pytest.approx(award.clearing_price * efc[award.accepted].sum())


def test_a_large_marginal_bid_gives_way_and_is_named():
    award = iterated_auction(FLAT, firm((90, 900), (500, 6000), (10, 150)), Standard("eeu_mwh", 0))
    assert (award.accepted, award.lumpy) == (["b0", "b2"], ["b1"])
    assert (award.clearing_price, award.cost, award.payment) == (15, 1050, 1500)


def test_nothing_is_bought_for_a_standard_that_is_met_and_too_little_is_refused():
    for auction in (iterated_auction, descending_clock):
        award = auction(FLAT, firm((10, 5)), Standard("eeu_mwh", 400))
        assert (award.accepted, award.clearing_price, award.cost, award.lumpy) == ([], 0, 0, [])
        with pytest.raises(InputError, match="leave eeu_mwh at 360"):
            auction(FLAT, firm((10, 5)), Standard("eeu_mwh", 300))


def test_eq_15_firm_capacity_is_bought_until_lole_is_cone_over_voll(town):
    cone, voll = 6000.0, 2000.0
    award = iterated_auction(
        town, firm(*[(2, 2 * cone + k * 1e-3) for k in range(200)]), Standard("voll", voll), SETTINGS
    )
    assert award.risk.system["lole_h"] == pytest.approx(cone / voll, rel=0.04)


@pytest.mark.parametrize(
    ("curve", "accepted", "price"),
    [
        ([(40, 0), (0, 100)], 2, 20),  # the curve crosses the second bid
        ([(50, 0), (0, 120)], 2, 25),  # it passes between the second and the third
        ([(25, 200), (0, 300)], 2, 25),  # supply is short, so the price is the cap
        ([(5, 10), (0, 20)], 0, 5),
    ],
)
def test_a_demand_curve_clears_where_it_meets_the_bids(curve, accepted, price):
    award = descending_clock(FLAT, firm((30, 300), (30, 600), (30, 900)), Standard("lole_h", 3), demand_curve=curve)
    assert (len(award.accepted), award.clearing_price) == (accepted, pytest.approx(price))


def test_the_clock_keeps_the_factors_that_it_is_given():
    bids = [Bid(Store("store", 100, 200), 1000), Bid(Generator("plant", 50), 900)]
    award = descending_clock(FLAT, bids, Standard("eeu_mwh", 200), efc_mw=[100, 50])
    assert (award.accepted, award.clearing_price) == (["store"], 10)
    assert iterated_auction(FLAT, bids, Standard("eeu_mwh", 200)).accepted == ["plant"]
