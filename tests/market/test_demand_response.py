"""A band's margin against a linear programme, its derating, and its place in the inflexibility fee."""

import numpy as np
import pypsa
import pytest
from scipy.optimize import linprog

from firmcap.config.design import Design
from firmcap.market.accounts import Dispatch
from firmcap.market.derating import firm_terms
from firmcap.market.fee_accounts import fee_outcome, generator_fees
from firmcap.market.margins import in_best_hours, plant_margins
from firmcap.network.extract import system_of


def system_with(step_h=1.0, **band):
    network = pypsa.Network(snapshots=range(60))
    network.snapshot_weightings = network.snapshot_weightings * float(step_h)
    network.snapshot_weightings["objective"] *= 5
    network.add("Bus", "A")
    network.add("Load", "demand", bus="A", p_set=100)
    network.add("Generator", "coal", bus="A", p_nom=100, marginal_cost=30, start_up_h=3.0)
    network.add("Generator", "band", bus="A", p_nom=50, marginal_cost=500, role="demand_response", **band)
    return system_of(network)


def best(worth, offered, hours, days, allowed):
    by_day = (days == np.unique(days)[:, None]) * hours
    bounds = np.column_stack([0 * offered, offered])
    return -linprog(-worth * hours, by_day, np.full(len(by_day), allowed), bounds=bounds).fun


@pytest.mark.parametrize("seed", range(8))
def test_the_best_hours_are_those_of_a_linear_programme(seed):
    rng = np.random.default_rng(seed)
    worth, offered = rng.integers(1, 9, 50).astype(float), rng.uniform(0, 2, 50) * (rng.random(50) < 0.8)
    hours, days, allowed = rng.uniform(0.5, 4, 50), np.sort(rng.integers(0, 9, 50)), rng.uniform(1, 12)
    output = in_best_hours(worth, offered, hours, days, allowed)
    assert (output >= 0).all() and (output <= offered).all()
    assert np.bincount(days, output * hours).max() <= allowed + 1e-9
    assert hours @ (worth * output) == pytest.approx(best(worth, offered, hours, days, allowed))


@pytest.mark.parametrize(("step_h", "hours_per_day", "share"), [(1, 4, 1), (3, 4, 0.7), (0.5, 2.3, 0.9), (1, 24, 1)])
def test_a_bands_margin_is_that_of_a_linear_programme(step_h, hours_per_day, share):
    system = system_with(step_h, hours_per_day=hours_per_day, p_max_pu=share)
    prices, days = np.random.default_rng(0).uniform(0, 900, (60, 1)), np.arange(60) * step_h // 24
    margin = 5 * best(prices[:, 0] - 500, np.full(60, share), system.hours, days, hours_per_day)
    assert plant_margins(system, prices)["band"] == pytest.approx(margin)


@pytest.mark.parametrize(
    ("hours_per_day", "share", "factor"), [(4, 1, 0.5), (12, 1, 1), (2, 0.5, 0.25), (6, 0.5, 0.5), (24, 0.9, 0.9)]
)
def test_a_band_is_derated_as_a_store_of_its_daily_energy(hours_per_day, share, factor):
    system = system_with(hours_per_day=hours_per_day, p_max_pu=share)
    factors = firm_terms(system, Design(mechanism="central_buyer")).factors
    assert factors.to_dict() == pytest.approx({"coal": 1, "band": factor})


@pytest.mark.parametrize("start_up_h", [0.0, 5.0])
def test_a_band_neither_pays_the_inflexibility_fee_nor_counts_as_reserve(start_up_h):
    system, design = system_with(hours_per_day=4, start_up_h=start_up_h), Design(fee_reference_price=20)
    nothing, zonal = np.zeros((60, 0)), np.zeros((60, 1))
    outcome = fee_outcome(system, Dispatch(np.tile([98.0, 2.0], (60, 1)), *[nothing] * 4, zonal, zonal), design)
    assert generator_fees(system, design).tolist() == [15, 0]
    assert not outcome["fee_reserve"].any() and not outcome["fee_reserve_payment"].any()
    assert outcome["fee_unallocated"].item() == outcome["fee_paid"].sum() == 15 * 98 * 60 * 5
