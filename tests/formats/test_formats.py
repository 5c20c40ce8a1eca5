"""The files in v1/ and v2/ stay as they are: every release must open them."""

from pathlib import Path

import pytest
import xarray as xr

from firmcap.config.base import value_in
from firmcap.config.loading import load_study
from firmcap.errors import InputError
from firmcap.inputs.networks import read_network
from firmcap.network.built import fleet_in_year
from firmcap.outcome import read_outcome
from firmcap.study.summary import outcome_rows

V1 = Path(__file__).parent / "v1"
V2 = Path(__file__).parent / "v2"
RELEASED = Path(__file__).parents[1] / "released/0.1.0/stored"


@pytest.fixture(scope="module")
def network():
    """Belgium from 2020 to 2024, on which the release's outcomes and that of version 2 were solved."""
    return read_network(RELEASED / "planner/CRM-08-limit_low/network.nc")


def test_a_config_of_version_1_keeps_its_meaning():
    study = load_study(V1)
    assert list(study.runs) == ["EOM", "CRM-08-limit_low", "hours_2", "hours_6"]
    rules = study.runs["hours_6"].design.rules("FR")
    assert (rules.mechanism, rules.required_hours) == ("central_buyer", 6)
    assert study.runs["EOM"].design.rules("FR").mechanism == "energy_only"
    assert value_in(study.system.co2_price, 2035) == pytest.approx((24.8 + 150) / 2)


def test_an_outcome_of_version_1_can_be_summarised():
    outcome = read_outcome(V1 / "outcome.nc")
    rows = outcome_rows(outcome, load_study(V1).runs[outcome.attrs["scenario"]])
    last = rows[rows["year"] == 2035].set_index(["metric", "technology"])[["value", "unit"]]
    assert last.loc["capacity", "nuclear"].tolist() == [pytest.approx(31452.4), "MW"]
    assert last.loc["capacity_price", ""].tolist() == [pytest.approx(48362.77), "EUR/MW/a"]


@pytest.mark.parametrize(
    ("folder", "version"),
    [*((RELEASED / model / "CRM-08-limit_low", 1) for model in ("planner", "agents", "equilibrium")), (V2, 2)],
    ids=["planner", "agents", "equilibrium", "version 2"],
)
def test_a_stored_outcome_gives_its_fleet(network, folder, version):
    outcome = read_outcome(folder / "outcome.nc")
    assets, stored = fleet_in_year(network, outcome, 2024).assets, outcome.sel(year=2024, zone="BE")
    assert outcome.attrs["format_version"] == version
    capacity = stored["capacity"].to_series()
    assert assets.groupby("technology")["p_nom"].sum().to_dict() == pytest.approx(capacity[capacity > 0].to_dict())
    assert assets["new_mw"] @ assets["capital_cost"] == pytest.approx(stored["cost_investment"].item())
    assert assets["new_mw"].any() and not assets["p_nom_extendable"].any()


def test_an_outcome_of_version_2_holds_its_terms():
    stored = read_outcome(V2 / "outcome.nc").sel(year=2024, zone="BE")
    assert stored["strike_price"] == 150
    assert stored["firm_target"].item() == pytest.approx(stored["contracted_firm"].sum().item())
    assert stored["derating_factor"].sel(store="BE li_ion_4h new 2024") == 4 / 8
    assert stored["generator_derating_factor"].sel(generator="BE solar") == 0


def test_the_fleet_of_another_year_or_network_is_refused(network):
    outcome = read_outcome(V2 / "outcome.nc")
    with pytest.raises(InputError, match="no fleet for 2022"):
        fleet_in_year(network, outcome, 2022)
    with pytest.raises(InputError, match="the network has no 'xBE "):
        fleet_in_year(network, outcome.assign_coords(asset="x" + outcome.indexes["asset"]), 2024)


def test_a_newer_config_is_refused_before_its_new_keys_are(tmp_path):
    (tmp_path / "config.yaml").write_text("format_version: 99\nnew_key: 1\n")
    with pytest.raises(InputError, match=r"config\.yaml: format_version: 99 is newer .*; upgrade firmcap$"):
        load_study(tmp_path)


def test_a_newer_outcome_is_refused(tmp_path):
    xr.Dataset(attrs={"format_version": 99}).to_netcdf(tmp_path / "outcome.nc")
    with pytest.raises(InputError, match=r"outcome\.nc: format_version: 99 is newer .*; upgrade firmcap$"):
        read_outcome(tmp_path / "outcome.nc")
