"""The equilibrium over the years of a study network."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from firmcap.config.adequacy import AdequacyConfig
from firmcap.config.design import Design
from firmcap.config.equilibrium import EquilibriumConfig
from firmcap.config.loading import load_study
from firmcap.config.planner import PlannerConfig
from firmcap.config.states import StatesConfig
from firmcap.equilibrium.zonal import fleet, solve_study
from firmcap.errors import InputError
from firmcap.network.built import fleet_in_year
from firmcap.network.costs import annuity_factor
from firmcap.network.coupling import couple
from firmcap.network.years import system_in_year
from firmcap.network.zones import build_zone
from firmcap.outcome import read_outcome, write_outcome
from firmcap.study.equilibrium import equilibrium_of_study
from firmcap.study.planning import plan_study

YEARS, ZONES = [2020, 2035], ["BE", "NL"]
SOLVER = PlannerConfig(time_steps=60, stress_steps=200, rent_tolerance=0.1)
WORLD = {
    "years": YEARS,
    "discount_rate": 0.07,
    "adequacy": AdequacyConfig(),
    "states": StatesConfig(invest=True, samples=8, synthetic={"years": 8}),
}


@pytest.fixture(scope="module")
def network(root):
    study, resources = load_study(root / "config"), root / "resources"
    span = {"first_year": 2020, "last_year": 2035, "discount_rate": 0.07, "resources": resources}
    return couple([build_zone(z, study.system, study.technologies, **span) for z in ZONES], study.system, resources)


@pytest.fixture(scope="module")
def outcome(network, tmp_path_factory):
    path, settings = tmp_path_factory.mktemp("equilibrium") / "outcome.nc", EquilibriumConfig(risk_aversion=0.5)
    write_outcome(equilibrium_of_study(network, Design(), settings, SOLVER, **WORLD), path)
    return read_outcome(path)


def test_neutral_firms_do_what_the_myopic_planner_does(network):
    design = Design(zones={"BE": {"mechanism": "central_buyer", "strike_factor": 1}})
    found = equilibrium_of_study(network, design, EquilibriumConfig(elastic_share=0), SOLVER, **WORLD)
    planned = plan_study(
        network, design, SOLVER.model_copy(update={"foresight": "myopic", "exit": "mothball"}), **WORLD
    )
    for name in planned.data_vars:
        xr.testing.assert_allclose(found[name], planned[name])
    assert found["additions"].sum() > 1000
    assert found["risk_premium_total"].sum() == 0


def test_the_outcome_covers_all_zones(outcome):
    assert outcome["zone"].to_numpy().tolist() == ZONES
    assert all("units" in variable.attrs for variable in outcome.data_vars.values())
    assert outcome["net_import"].sum("zone").to_numpy() == pytest.approx(0, abs=0.01)
    assert outcome["exit"].sum(("zone", "technology")).to_numpy() == pytest.approx(outcome["unit_exit"].sum("unit"))
    assert outcome["exit"].sum() > 1000
    assert outcome["life_extension"].sel(year=2035).sum() > 1000


@pytest.mark.parametrize("year", YEARS)
def test_the_rebuilt_fleet_is_the_outcomes(network, outcome, year):
    system, solved = fleet_in_year(network, outcome, year), outcome.sel(year=year)
    assets, capacity = system.assets, solved["capacity"].to_series()
    assert not assets["p_nom_extendable"].any()
    pd.testing.assert_frame_equal(fleet(network, year, outcome).assets, assets)
    rebuilt = assets.groupby(["bus", "technology"])["p_nom"].sum().reindex(capacity.index, fill_value=0.0)
    assert rebuilt.to_numpy() == pytest.approx(capacity.to_numpy())
    assert rebuilt["BE", "elastic_demand"] == pytest.approx(0.05 * system.load[:, 0].max())
    assert assets["new_mw"] @ assets["capital_cost"] == pytest.approx(solved["cost_investment"].sum().item())
    longer = system.generators.query("extended")
    assert longer.eval("p_nom * (fixed_om + extension_cost)").sum() == pytest.approx(
        solved["cost_life_extension"].sum()
    )


def test_exit_saves_the_fixed_costs_less_its_own(network, outcome):
    """In the first year, no plant has a life extension, and all that is not mothballed is closed."""
    solved, units = outcome.sel(year=2020).sum("zone"), system_in_year(network, 2020).generators.groupby("technology")
    left, resting = (solved[name].to_series() for name in ("exit", "mothballed"))
    saved = left * units["fixed_om"].max() - resting * 0.3 * units["fixed_om"].max() - (left - resting) * 0.07 * 30e3
    assert solved["cost_saved_by_exit"].item() == pytest.approx(saved.sum())


def test_the_hurdle_rate_is_the_premium_as_a_discount_rate(network, outcome):
    built = outcome.sel(year=2035)[["additions", "risk_premium", "hurdle_rate"]].to_dataframe()
    built = built.query("additions > 0 and technology != 'flexible_load'")
    assert len(built)
    for (zone, technology), found in built.iterrows():
        new = pd.concat([network.generators, network.storage_units]).loc[f"{zone} {technology} new 2035"]
        annuity = new["investment"] * annuity_factor(
            found["hurdle_rate"], int(new["lifetime"]), int(new["building_time"])
        )
        assert annuity + new["fixed_om"] == pytest.approx(new["capital_cost"] + found["risk_premium"])
        assert found["hurdle_rate"] > 0.07


def test_chosen_zones_come_from_the_equilibrium_of_all(network, caplog, tmp_path):
    settings = EquilibriumConfig(zones=["NL"], days=4, outage_states=0, exit="none", elastic_share=0)
    design = Design(zones={"NL": {"mechanism": "central_buyer", "firm_ratio": 3}, "BE": {"mechanism": "capacity_pot"}})
    write_outcome(solve_study(network, [2020], xr.Dataset(), design, settings), tmp_path / "outcome.nc")
    found = read_outcome(tmp_path / "outcome.nc")
    assert "takes no flows" in caplog.text
    assert "NL misses its target" in caplog.text
    assert found["firm_target"].item() == pytest.approx(found["contracted_firm"].sum().item())
    assert np.abs(found["net_import"]).max() > 100
    assert set(fleet(network, 2020, found).assets["bus"]) == set(ZONES)
    with pytest.raises(InputError, match=r"equilibrium\.zones: none of DE"):
        solve_study(network, YEARS, xr.Dataset(), Design(), EquilibriumConfig(zones=["DE"]))
