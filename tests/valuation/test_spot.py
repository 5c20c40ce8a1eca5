import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmcap.market.arbitrage import arbitrage_margin
from firmcap.valuation import Project, spot, value_project
from firmcap.valuation.plant import Plant
from firmcap.valuation.spot import spot_schedule
from valuation_twin import random_prices, spot_twin


def spot_profit(plant, prices, step_h):
    output = spot_schedule(plant, prices, step_h)
    return step_h * (prices @ output - plant.running_cost(output).sum())


def on_a_grid(prices, levels, fall, rise, efficiency):
    """The optimum by brute force, for a store whose limits are whole MWh."""
    gain = np.subtract.outer(np.arange(levels + 1), np.arange(levels + 1))
    best = np.where(np.arange(levels + 1) == 0, 0.0, -np.inf)
    for price in prices:
        profit = np.where((-fall <= gain) & (gain <= rise), -price * gain / np.where(gain > 0, efficiency, 1), -np.inf)
        best = (best + profit).max(axis=1)
    return best[0]


@given(st.lists(st.integers(-60, 60), min_size=1, max_size=60), st.integers(1, 40), st.integers(1, 5))
def test_it_equals_brute_force_even_at_negative_prices(prices, energy, rise):
    plant, prices = Plant(5.0, float(energy), rise / 5), np.array(prices, float)
    assert spot_profit(plant, prices, 1.0) == pytest.approx(on_a_grid(prices, energy, 5, rise, rise / 5), abs=1e-7)


@pytest.mark.parametrize(("seed", "step_h"), [(0, 1.0), (1, 0.25)])
def test_it_equals_the_mixed_integer_model(seed, step_h):
    plant, prices = Plant(3.0, 7.3, 0.83, variable_cost=2.0, levy=1.0), random_prices(seed, 3).to_numpy()[::4] - 45
    assert spot_profit(plant, prices, step_h) == pytest.approx(spot_twin(plant, prices, step_h), rel=1e-9)


def test_without_negative_prices_a_year_equals_the_markets_arbitrage():
    plant, prices = Plant(2.0, 9.0, 0.8), random_prices(2, 365).to_numpy()[::4].clip(min=0)
    linear = arbitrage_margin(prices, 9.0, discharge_mw=2.0, efficiency_store=0.8, initial_mwh=0.0)
    assert spot_profit(plant, prices, 1.0) == pytest.approx(linear, rel=1e-9)


def test_it_does_not_burn_energy_by_charging_and_discharging_at_once():
    # Two rounds of buying 1 MWh and selling half of it; doing both in every hour would earn 20.
    assert spot_profit(Plant(1.0, 0.5, 0.5), np.full(4, -10.0), 1.0) == pytest.approx(10.0)


def test_a_schedule_keeps_its_limits_however_little_is_held_in_memory(monkeypatch):
    plant, prices = Plant(1.0, 30.0, 0.7), random_prices(3, 20).to_numpy()[::4] - 30
    whole = spot_profit(plant, prices, 1.0)
    monkeypatch.setattr(spot, "_KEPT_CORNERS", 10)
    output = spot_schedule(plant, prices, 1.0)
    levels = plant.levels(output, 1.0)
    assert prices @ output == pytest.approx(whole, rel=1e-10)
    assert np.abs(output).max() <= 1 + 1e-9 and levels.min() > -1e-9 and levels.max() < 30 + 1e-9
    assert levels[-1] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("step", ["15min", "h"])
def test_profit_does_not_depend_on_the_step_of_the_same_prices(step):
    hourly = pd.Series([10.0, 50.0, 20.0, 80.0], pd.date_range("2024-01-01", periods=4, freq="h"))
    prices = hourly.reindex(pd.date_range("2024-01-01", "2024-01-01 03:45", freq=step), method="ffill")
    store = value_project(prices, Project(power_mw=2, energy_mwh=2, efficiency=1))
    turbine = value_project(prices, Project(technology="gas_turbine", power_mw=2, variable_cost=30))
    assert (store.spot_profit_eur, turbine.spot_profit_eur) == pytest.approx((2 * (40 + 60), 2 * (20 + 50)))
