"""From a plan to an outcome: accounts, the strategic reserve, merged units and steps, and the stored file."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from firmcap.config.design import Design
from firmcap.config.loading import load_study
from firmcap.config.planner import PlannerConfig
from firmcap.errors import InputError
from firmcap.market.accounts import year_outcome
from firmcap.market.derating import REACH
from firmcap.network.coarsen import merge_steps, merge_units
from firmcap.network.coupling import couple
from firmcap.network.extract import system_of
from firmcap.network.years import system_in_year
from firmcap.network.zones import build_zone
from firmcap.outcome import assemble, read_outcome, write_outcome
from firmcap.study.planning import plan_study
from firmcap.study.summary import outcome_rows
from planner_cases import one_zone, random_network, solve


def outcome_of(network, design):
    planned = solve(network, design).years[0]
    return assemble([year_outcome(0, planned.system, planned.dispatch, design, planned.contracts)], "planner", "test")


@pytest.fixture(scope="module")
def network():
    """The market builds 90 MW and leaves 10 MW unserved for 10 hours."""
    network = one_zone([100, 90, 50], hours=[10, 100, 8650])
    costs = {"capital_cost": 50e3, "marginal_cost": 80, "co2_t_per_mwh": 0.5}
    network.add("Generator", "new", bus="A", carrier="ocgt", p_nom_extendable=True, **costs)
    return network


@pytest.fixture(scope="module")
def long_system():
    return system_of(random_network(3, steps=200, periods=[2030], scale=1e3, hours=1.0))


def test_a_strategic_reserve_runs_only_in_scarcity_and_leaves_the_market_alone(network):
    free = outcome_of(network, Design())
    held = outcome_of(network, Design(mechanism="strategic_reserve", reserve_mw=4))
    xr.testing.assert_equal(
        held[["capacity", "price", "cost_operation"]], free[["capacity", "price", "cost_operation"]]
    )
    assert held["unserved"].to_numpy().ravel() == pytest.approx([6, 0, 0])
    assert held["cost_reserve"].item() == pytest.approx(4 * 50e3 + 40 * 80)
    assert held["co2"].item() - free["co2"].item() == pytest.approx(20)


def test_the_accounts_add_up_to_the_objective_without_transfers(network):
    design = Design(mechanism="central_buyer", firm_ratio=0.95, strike_factor=1.5)
    outcome = outcome_of(network, design).sum()
    costs = outcome["cost_investment"] + outcome["cost_operation"] + outcome["cost_unserved"]
    assert costs.item() == pytest.approx(solve(network, design).objective)
    assert outcome["payback"].item() == pytest.approx(95 * 10 * (3000 - 120))
    assert outcome["capacity_payment"].item() == pytest.approx(95 * (50e3 - 10 * (120 - 80)))


def test_an_outcome_is_stored_whole_and_other_files_are_refused(network, tmp_path):
    outcome = outcome_of(network, Design())
    write_outcome(outcome, tmp_path / "outcome.nc")
    xr.testing.assert_allclose(read_outcome(tmp_path / "outcome.nc"), outcome, rtol=1e-6)
    outcome.drop_attrs().to_netcdf(tmp_path / "other.nc")
    with pytest.raises(InputError, match="not a firmcap outcome"):
        read_outcome(tmp_path / "other.nc")


@settings(max_examples=10)
@given(st.integers(1, 250))
def test_merged_steps_keep_energy_and_every_zones_peak(long_system, count):
    merged = merge_steps(long_system, count)
    assert len(merged.hours) <= max(count, 2 * len(merged.zones) + 3)
    for name in ("load", "max_pu", "inflow"):
        assert merged.hours @ getattr(merged, name) == pytest.approx(long_system.hours @ getattr(long_system, name))
    assert merged.residual_demand().max(axis=0) == pytest.approx(long_system.residual_demand().max(axis=0))


@settings(max_examples=8)
@given(st.lists(st.tuples(st.integers(1, 900), st.integers(0, 9)), min_size=1, max_size=9), st.integers(1, 4))
def test_merged_units_keep_capacity_and_cost(units, classes):
    table, network = pd.DataFrame(units, columns=["p_nom", "marginal_cost"], dtype=float).rename(str), one_zone([1, 2])
    network.add("Generator", table.index, bus="A", carrier="gas", **table)
    merged = merge_units(system_of(network), classes)
    assert len(merged.generators) <= classes
    assert merged.generators["p_nom"].sum() == table["p_nom"].sum()
    assert merged.marginal_cost @ merged.generators["p_nom"] == pytest.approx(np.full(2, table.prod(axis=1).sum()))


def test_a_study_meets_its_target_as_soon_as_it_can_build(root, caplog):
    study, resources = load_study(root / "config"), root / "resources"
    span = {"first_year": 2020, "last_year": 2030, "discount_rate": 0.07, "resources": resources}
    network = couple([build_zone("FR", study.system, study.technologies, **span)], study.system, resources)
    design = Design(mechanism="central_buyer", firm_ratio=1.3)
    outcome = plan_study(network, design, PlannerConfig(time_steps=24), years=[2020, 2030], discount_rate=0.07)
    firm = outcome["contracted_firm"].sum(("zone", "technology")).to_numpy()
    wanted = [1.3 * system_in_year(network, year, [2020, 2030]).residual_demand().max() for year in (2020, 2030)]
    assert f"FR misses its target by {wanted[0] - firm[0] / REACH:.0f} MW in 2020" in caplog.text
    assert firm[1] == pytest.approx(wanted[1], rel=1e-6)

    # The plan ran on merged units, but the outcome holds each one.
    assert outcome["firm_target"].to_numpy().ravel() == pytest.approx(firm, rel=1e-6)
    first = outcome.sel(year=2020)
    factors = pd.concat([first[name].to_series() for name in ("generator_derating_factor", "derating_factor")])
    mw = first["asset_capacity"].to_series()
    assert set(mw.index) <= {*network.generators.index, *network.storage_units.index}
    assert (mw * factors).sum() == pytest.approx(firm[0], rel=1e-6)

    # The summary pays the fleet the plan's prices, at which a turbine breaks even; hourly ones need not do that.
    final, turbine = outcome.sel(year=2030, zone="FR"), system_in_year(network, 2030, [2020, 2030]).entrants.loc["ocgt"]
    margin = (final["planned_price"] - turbine["marginal_cost"]).clip(min=0).sum().item()
    available = final["contracted_firm"].sel(technology="ocgt") / final["contracted"].sel(technology="ocgt")
    assert available.item() * (margin + final["capacity_price"].item()) == pytest.approx(
        turbine["capital_cost"], rel=0.01
    )
    rows = outcome_rows(outcome, study).query("metric == 'price_mean' and year == 2030")
    assert rows["value"].item() == pytest.approx(final["planned_price"].mean().item())
    assert final["planned_price"].mean() != pytest.approx(final["price"].mean().item())
