"""The zonal equilibrium over the years of a study network."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from firmcap.config.design import Design
from firmcap.config.equilibrium import EquilibriumConfig
from firmcap.config.loading import load_study
from firmcap.equilibrium.zonal import fleet, solve_study
from firmcap.equilibrium.zonal.study import solved_network
from firmcap.errors import InputError
from firmcap.market.derating import FirmTerms, firm_terms
from firmcap.network.coupling import couple
from firmcap.network.zones import build_zone
from firmcap.outcome import read_outcome, write_outcome
from firmcap.study.fleets import fleet_in_year

YEARS, ZONES = [2020, 2024, 2045], ["FR", "IT", "CH"]
COARSE = {"zones": ["IT"], "days": 4, "tight_days": 1, "outage_states": 2}


@pytest.fixture(scope="module")
def network(root):
    study, resources = load_study(root / "config"), root / "resources"
    span = {"first_year": 2020, "last_year": 2045, "discount_rate": 0.07, "resources": resources}
    return couple([build_zone(z, study.system, study.technologies, **span) for z in ZONES], study.system, resources)


@pytest.fixture(scope="module")
def planner():
    """Italy imports 3 GW from France in every hour, and each zone builds 1 GW in 2024."""
    hourly = xr.DataArray(np.ones((3, 3, 8760)), {"year": YEARS, "zone": ZONES, "hour": np.arange(8760)})
    additions = hourly.isel(hour=0, drop=True).expand_dims(technology=["ocgt"]) * (hourly["year"] == 2024) * 1000
    net_import = hourly * xr.DataArray([-3000, 3000, 0], {"zone": ZONES})
    return xr.Dataset({"additions": additions, "price": 70 * hourly, "net_import": net_import})


@pytest.fixture(scope="module")
def outcome(network, planner, tmp_path_factory):
    path = tmp_path_factory.mktemp("equilibrium") / "outcome.nc"
    write_outcome(solve_study(network, YEARS, planner, Design(), EquilibriumConfig(**COARSE)), path)
    return read_outcome(path)


def test_a_target_above_the_first_years_fleet_is_cut_to_it(network, planner, caplog):
    design = Design(mechanism="central_buyer", firm_ratio=3)
    outcome = solve_study(network, [2020], planner, design, EquilibriumConfig(**COARSE))
    assert "IT misses its target" in caplog.text
    assert outcome["firm_target"].item() == pytest.approx(outcome["contracted_firm"].sum().item())
    assert outcome["exit"].sum() < 1e-3 * outcome["capacity"].sum()


def test_the_outcome_covers_the_focus_zones(outcome):
    assert outcome["zone"].to_numpy().tolist() == ["IT"]
    assert outcome.sizes["hour"] == 8760
    assert all("units" in variable.attrs for variable in outcome.data_vars.values())
    assert outcome["net_import"].to_numpy() == pytest.approx(3000)
    assert outcome["additions"].sum(("zone", "technology")).to_numpy()[[0, 2]].astype(bool).tolist() == [False, True]
    assert outcome["exit"].sum(("zone", "technology")).to_numpy() == pytest.approx(outcome["unit_exit"].sum("unit"))


@pytest.mark.parametrize("year", YEARS)
def test_the_rebuilt_fleet_is_the_outcomes(network, outcome, year):
    assets = fleet(network, year, outcome).assets
    assert not assets["p_nom_extendable"].any()
    assert outcome.attrs["format_version"] == 2
    pd.testing.assert_frame_equal(fleet_in_year(network, outcome, year).assets, assets)
    italy, solved = assets[assets["bus"] == "IT"], outcome.sel(year=year, zone="IT")
    capacity = solved["capacity"].to_series()
    rebuilt = italy.groupby("technology")["p_nom"].sum().reindex(capacity.index, fill_value=0.0)
    assert rebuilt.to_numpy() == pytest.approx(capacity.to_numpy())
    assert italy["new_mw"] @ italy["capital_cost"] == pytest.approx(solved["cost_investment"].item())
    assert assets.loc[assets["bus"] == "FR", "new_mw"].sum() == (1000 if year > 2020 else 0)


def test_the_solved_network_holds_what_was_built(network, outcome):
    solved = solved_network(network, outcome)
    built = sum(t.query("p_nom_extendable")["p_nom_opt"].sum() for t in (solved.generators, solved.storage_units))
    assert built == pytest.approx(outcome["additions"].sum().item() + 2000)


def test_mothballed_plant_returns_and_closed_plant_does_not(network, planner, outcome):
    def regulator(year, system):
        terms = firm_terms(system, design)
        return FirmTerms(terms.factors, terms.target_mw * (1.2 if year == 2024 else 0.0))

    design, found = Design(mechanism="central_buyer", derating="efc"), {}
    for how in ("mothball", "permanent"):
        config = EquilibriumConfig(exit=how, **COARSE)
        found[how] = solve_study(network, YEARS[:2], planner, design, config, regulator=regulator)
    left = found["permanent"]["unit_exit"].to_pandas()
    alive = (network.generators["build_year"] + network.generators["lifetime"])[left.columns] > 2024
    assert left.loc[2020, alive].sum() > 1000
    assert (left.loc[2024] >= left.loc[2020])[alive].all()
    assert found["mothball"]["exit"].sel(year=2024).sum() < left.loc[2020, alive].sum()
    assert found["mothball"]["additions"].sum() < found["permanent"]["additions"].sum()


def test_an_outcome_with_no_exit_and_no_additions_can_be_stored(network, planner, tmp_path):
    config = EquilibriumConfig(exit="none", **COARSE | {"zones": ["CH", "FR"]})
    found = solve_study(network, [2020], planner.sel(year=[2020]), Design(mechanism="capacity_pot"), config)
    write_outcome(found, tmp_path / "outcome.nc")
    assert fleet(network, 2020, read_outcome(tmp_path / "outcome.nc")).assets["new_mw"].sum() == 0
    assert (found["capacity_price"] > 0).all()


def test_zones_and_years_that_are_not_there_are_refused(network, planner):
    with pytest.raises(InputError, match=r"equilibrium\.zones: none of DE"):
        solve_study(network, YEARS, planner, Design(), EquilibriumConfig(zones=["DE"]))
    with pytest.raises(InputError, match="has no year 2030"):
        solve_study(network, [2030], planner, Design())
    assert EquilibriumConfig().focus(["NL", "BE"]) == ["NL"]
