import linopy
import numpy as np
import pandas as pd
import pypsa
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from firmcap.errors import InputError
from firmcap.market.arbitrage import arbitrage_margin

STEPS = 40


def random_store(rng, cyclic):
    energy = rng.choice([0.0, 0.3, 2.0, 9.0, 300.0])
    return {
        "prices": np.round(rng.normal(30, 40, STEPS), rng.choice([-1, 3])) + 3000 * (rng.random(STEPS) < 0.03),
        "energy_mwh": energy,
        "discharge_mw": rng.uniform(0.5, 2),
        "charge_mw": rng.choice([0.0, 0.4, 1.0, 3.0]),
        "efficiency_store": rng.choice([1.0, 0.9, 0.5, 0.0]),
        "efficiency_dispatch": rng.choice([1.0, 0.8]),
        "marginal_cost": rng.choice([0.0, 7.0]),
        "standing_loss": rng.choice([0.0, 0.0, 0.02, 0.6, 1.0]),
        "inflow": rng.exponential(0.6, STEPS) * rng.integers(2),
        "hours": rng.choice([0.25, 1.0, 3.0], STEPS),
        "initial_mwh": None if cyclic else rng.random() * energy,
    }


@pytest.mark.parametrize("cyclic", [True, False])
def test_the_margin_equals_its_linear_programme(cyclic):
    rng = np.random.default_rng(cyclic)
    stores = [random_store(rng, cyclic) for _ in range(200)]
    coords = {"store": pd.RangeIndex(len(stores)), "step": pd.RangeIndex(STEPS)}
    p = {
        key: xr.DataArray([np.broadcast_to(store[key], STEPS).astype(float) for store in stores], coords)
        for key in stores[0]
    }
    model = linopy.Model()
    limits = ("discharge_mw", "charge_mw", "inflow", "energy_mwh")
    out, into, spill, level = (model.add_variables(0, p[key], name=key) for key in limits)
    first = p["hours"].step == 0
    kept = (1 - p["standing_loss"]) ** p["hours"] * (cyclic | ~first)
    gain = p["hours"] * (p["efficiency_store"] * into - out / p["efficiency_dispatch"] - spill)
    given_mwh = p["hours"] * p["inflow"] + p["initial_mwh"].fillna(0) * first
    model.add_constraints(level - kept * level.roll(step=1) - gain == given_mwh)
    profit = (p["hours"] * ((p["prices"] - p["marginal_cost"]) * out - p["prices"] * into)).sum("step")
    model.add_objective(profit.sum(), sense="max")
    assert model.solve("highs", io_api="direct", output_flag=False, presolve="off") == ("ok", "optimal")
    assert [arbitrage_margin(**store) for store in stores] == pytest.approx(profit.solution.values, rel=1e-7, abs=1e-4)


@pytest.mark.parametrize("initial", [None, 3.0])
def test_the_conventions_are_those_of_pypsa(initial):
    store = random_store(np.random.default_rng(5), True)
    store |= {"energy_mwh": 4.0, "discharge_mw": 1.0, "charge_mw": 0.5, "standing_loss": 0.05, "initial_mwh": initial}
    network = pypsa.Network(snapshots=range(STEPS))
    network.snapshot_weightings = pd.Series(store["hours"])
    network.add("Bus", "zone")
    network.add("Generator", "market", bus="zone", p_nom=9, p_min_pu=-1, marginal_cost=pd.Series(store["prices"]))
    same = {key: store[key] for key in ("efficiency_store", "efficiency_dispatch", "marginal_cost", "standing_loss")}
    start = {"cyclic_state_of_charge": initial is None, "state_of_charge_initial": initial or 0.0}
    inflow = pd.Series(store["inflow"])
    network.add("StorageUnit", "s", bus="zone", p_nom=1, p_min_pu=-0.5, max_hours=4, inflow=inflow, **same, **start)
    network.optimize(log_to_console=False, include_objective_constant=False)
    assert arbitrage_margin(**store) == pytest.approx(-network.objective)


def test_a_seasonal_reservoir_sells_its_inflow_in_the_dearest_hours():
    prices = np.random.default_rng(0).gamma(3, 20, 8760) + 30 * np.cos(np.arange(8760) / 8760 * 2 * np.pi) + 30
    margin = arbitrage_margin(prices, 3000.0, charge_mw=0.0, inflow=0.25)
    assert margin == pytest.approx(np.sort(prices)[-2190:].sum(), rel=1e-9)


@given(st.lists(st.floats(-500, 3000), min_size=1, max_size=30), st.integers(0, 30), st.floats(0.1, 12))
def test_a_cyclic_margin_does_not_depend_on_where_the_year_starts(prices, shift, energy):
    margins = [arbitrage_margin(np.roll(prices, by), energy, efficiency_store=0.8) for by in (0, shift)]
    assert margins[0] == pytest.approx(margins[1], abs=1e-5)


@pytest.mark.parametrize(
    "fault",
    [{"prices": [1, np.nan]}, {"energy_mwh": -1}, {"efficiency_dispatch": 0}, {"hours": [1]}, {"initial_mwh": 5}],
)
def test_bad_input_is_named(fault):
    with pytest.raises(InputError, match=next(iter(fault))):
        arbitrage_margin(**{"prices": [1, 2], "energy_mwh": 1} | fault)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("energy_mwh", [2.0, 20.0, 400.0])
def test_a_cyclic_year_is_worth_the_same_wherever_it_is_cut(seed, energy_mwh):
    """Long series start from a guess at the turn of the year, which a trend over weeks makes a poor one."""
    rng = np.random.default_rng(seed)
    prices = 50 + rng.normal(0, 1, 2000).cumsum() + rng.normal(0, 5 * seed, 2000)
    margins = [arbitrage_margin(np.roll(prices, k), energy_mwh, efficiency_store=0.8) for k in (0, 1, 777)]
    assert margins == pytest.approx([margins[0]] * 3, rel=1e-8)
