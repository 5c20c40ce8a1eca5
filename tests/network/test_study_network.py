"""The study network: its fleet, its paths, and its views of one year."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from snakemake.utils import update_config

from firmcap.config.base import parse, read_yaml
from firmcap.config.system import ZONES, SystemConfig
from firmcap.errors import InputError
from firmcap.inputs.networks import read_network, write_network
from firmcap.network.bundle import read_capacities
from firmcap.network.coupling import couple
from firmcap.network.extract import system_of
from firmcap.network.years import capacity_by_name, in_year, system_in_year, with_additions
from firmcap.network.zone_data import read_zones
from firmcap.network.zones import build_zone


def installed(network, year):
    return system_in_year(network, year, []).assets.groupby(["bus", "technology"])["p_nom"].sum()


def renewable_share(network, year):
    system = system_in_year(network, year, [])
    green = system.generators["variable"] | system.generators["technology"].isin(["biomass", "geothermal"])
    energy = system.max_pu.sum(axis=0) * system.generators["p_nom"]
    return (energy[green].sum() + system.inflow.sum()) / system.load.sum()


def assert_same_system(ours, theirs):
    assert list(ours.zones) == list(theirs.zones)
    for name in ("hours", "load", "max_pu", "min_pu", "marginal_cost", "inflow", "flow_max", "flow_min"):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-12, err_msg=name)
    for name in ("generators", "stores", "links"):
        if len(getattr(ours, name)) or len(getattr(theirs, name)):
            options = {"check_like": True, "check_dtype": False, "check_index_type": False, "check_column_type": False}
            pd.testing.assert_frame_equal(getattr(ours, name), getattr(theirs, name), **options)


def test_the_fleet_of_2020_is_the_reported_one(root, ten_zones):
    fleet = installed(ten_zones, 2020).rename({"ccgt": "gas", "ocgt": "gas"}).groupby(level=[0, 1]).sum()
    reported = pd.Series(read_capacities(root / "resources"))
    gap = fleet.reindex(reported.index, fill_value=0) - reported
    # Fessenheim, Belgian coal that had closed, and the understated solar totals.
    expected = {("FR", "nuclear"): -1767, ("BE", "coal"): -470, ("IT", "solar"): 16026, ("NL", "solar"): 1490}
    assert gap[gap.abs() > 2].to_dict() == pytest.approx(expected, abs=2)
    assert fleet["CH", "nuclear"] == 2960


def test_french_nuclear_retires_about_47_gw_from_2028_to_2038(build):
    by_age = build(["FR"], system={"fleet": {"last_year": {"FR nuclear 1978-1": None, "FR nuclear 1978-2": None}}})
    closed = installed(by_age, 2027)["FR", "nuclear"] - installed(by_age, 2038)["FR", "nuclear"]
    assert closed == pytest.approx(47_000, abs=500)


def test_a_phase_out_year_is_the_last_of_operation_and_bans_new_plant(ten_zones):
    assert installed(ten_zones, 2022)["DE", "nuclear"] == 1410 + 1336 + 1310
    assert ("DE", "nuclear") not in installed(ten_zones, 2023)
    candidates = ten_zones.generators.query("p_nom_extendable").groupby("carrier")["bus"].agg(set)
    assert candidates["coal"] == candidates["lignite"] == {"PL", "CZ"}
    assert candidates["ccgt"] == set(ZONES)


def test_overdue_units_close_evenly_and_oldest_first(root, configure):
    units = read_zones(["PL"], *configure(), 2020, 2020, root / "resources").units
    overdue = units.query("zone == 'PL' and technology == 'coal' and build_year + 40 <= 2020")
    closing = overdue.groupby("last_year")["capacity_mw"].sum()
    assert list(closing.index) == list(range(2020, 2035))
    assert (closing - closing.mean()).abs().max() <= overdue["capacity_mw"].max()
    assert overdue.sort_values(["build_year", "last_year"])["last_year"].is_monotonic_increasing


def test_every_zone_covers_its_peak_in_2020(ten_zones):
    system = system_in_year(ten_zones, 2020)
    plants = system.generators[~system.generators["variable"]]
    firm = system.by_zone((plants["p_nom"] * plants["p_max_pu"]).to_numpy(), plants["zone"])
    firm += system.by_zone(system.stores["p_nom"].to_numpy(), system.stores["zone"])
    ratio = firm / system.residual_demand().max(axis=0)
    assert ((ratio > 1) & (ratio < 2.5)).all()


def test_renewables_rise_on_a_line_to_80_percent(ten_zones):
    start, middle, end = (renewable_share(ten_zones, year) for year in (2020, 2035, 2050))
    assert 0.3 < start < 0.4
    assert (middle, end) == pytest.approx(((start + 0.8) / 2, 0.8))


def test_the_share_is_met_around_a_decline(build):
    renewables = {"share": {2050: 0.95}, "capacity_mw": {"DE": {"wind_onshore": {2050: 1000}}}}
    network = build(ZONES, last_year=2020, system={"renewables": renewables})
    assert renewable_share(network, 2050) == pytest.approx(0.95)
    assert installed(network, 2050)["DE", "wind_onshore"] == 1000


def test_without_a_share_capacities_hold_as_given(build):
    network = build(["FR"], system={"renewables": {"share": None}})
    assert installed(network, 2035)["FR", "solar"] == pytest.approx((9438 + 95_000) / 2)


def test_demand_inflow_and_borders_follow_the_config(ten_zones):
    network = in_year(ten_zones, 2025, [])
    assert network.loads_t.p_set["IT"].sum() == pytest.approx(340e6)
    assert network.storage_units_t.inflow["CH reservoir"].sum() == pytest.approx(19e6)
    assert network.links.loc[["DE-FR", "NL-DK"], "p_nom"].tolist() == pytest.approx([4500 * 0.85, 700])
    assert len(network.links) == 18


def test_a_zone_is_the_same_in_any_study(build, ten_zones):
    part = build(["IT", "FR"], first_year=2030, last_year=2040)
    pd.testing.assert_series_equal(installed(part, 2040), installed(ten_zones, 2040).loc[["FR", "IT"]])
    np.testing.assert_allclose(system_in_year(part, 2040, []).load, system_in_year(ten_zones, 2040, []).load[:, [2, 1]])
    assert list(part.links.index) == ["FR-IT"]
    years = part.generators.query("p_nom_extendable").groupby("carrier")["build_year"]
    assert (years.min()["ocgt"], years.min()["ccgt"], years.max()["ccgt"]) == (2032, 2034, 2040)


@pytest.mark.parametrize(("zones", "last_year"), [(["CH", "IT"], 2030), (["NL"], 2020), (["DK", "NL", "BE"], 2023)])
def test_files_and_both_views_of_a_year_agree(root, configure, build, tmp_path, zones, last_year):
    system, technologies = configure()
    options = {"first_year": 2020, "last_year": last_year, "discount_rate": 0.07, "resources": root / "resources"}
    for zone in zones:
        write_network(build_zone(zone, system, technologies, **options), tmp_path / f"{zone}.nc")
    parts = [read_network(tmp_path / f"{zone}.nc") for zone in zones]
    write_network(couple(parts, system, root / "resources"), tmp_path / "coupled.nc")
    read, fresh = read_network(tmp_path / "coupled.nc"), build(zones, last_year=last_year)
    assert read.meta == json.loads(json.dumps(fresh.meta))
    assert_same_system(system_in_year(read, last_year), system_in_year(fresh, last_year))
    assert_same_system(system_in_year(read, last_year), system_of(in_year(read, last_year)))


@pytest.mark.parametrize("stated", [True, False], ids=["with roles", "from before roles were stated"])
def test_a_plant_with_a_maintenance_schedule_is_no_renewable(ten_zones, stated):
    network = ten_zones.copy()
    if not stated:
        del network.generators["role"]
    plant = network.generators.query("carrier == 'nuclear' and build_year + lifetime > 2020").index[0]
    renewables = set(network.generators_t.p_max_pu)
    network.generators_t.p_max_pu[plant] = (np.arange(8760) > 1000) * 0.9
    system = system_in_year(network, 2020, [])
    assert set(system.generators.query("variable").index) == renewables
    assert not system.generators["shedding"].any()
    for name in ("min_pu", "marginal_cost", "flow_max", "flow_min"):
        assert getattr(system, name).strides[0] == 0, f"{name} is constant, so it should take no memory"


def test_a_year_is_a_copy_and_cannot_be_scaled_twice(ten_zones):
    before = ten_zones.generators_t.p_max_pu["FR solar"].sum()
    network = in_year(ten_zones, 2040, [2030])
    network.generators_t.p_max_pu["FR solar"] *= 0
    assert ten_zones.generators_t.p_max_pu["FR solar"].sum() == before
    assert set(network.generators.query("p_nom_extendable")["build_year"]) == {2030}
    with pytest.raises(InputError, match="not a study network"):
        in_year(network, 2040)
    with pytest.raises(InputError, match="before its first year"):
        system_in_year(ten_zones, 2019)


def test_additions_live_for_their_lifetime(build):
    network = build(["FR"], last_year=2025)
    coords = {"year": [2020, 2022], "zone": ["FR"], "technology": ["li_ion_4h", "ocgt", "nuclear"]}
    additions = xr.DataArray([[[0.0, 0, 0]], [[300, 400, 0]]], coords)
    capacity = capacity_by_name(network, additions)

    def new_mw(year):
        return system_in_year(network, year).built(capacity).assets["new_mw"].sum()

    # A battery of 2022 lasts 22 years, a gas turbine 30.
    assert [new_mw(year) for year in (2021, 2022, 2043, 2044, 2051, 2052)] == [0, 700, 700, 400, 400, 0]
    solved = with_additions(network, additions)
    assert solved.generators.loc[["FR ocgt new 2022", "FR solar"], "p_nom_opt"].tolist() == [400, 9438]
    assert network.generators["p_nom_opt"].sum() == 0
    with pytest.raises(InputError, match="FR cannot commission li_ion_4h in 2020"):
        capacity_by_name(network, additions + 1)


@pytest.mark.parametrize(
    ("override", "expected"),
    [({2040: 60}, {2020: 24.8, 2040: 60, 2050: 150}), ([[2040, 60]], {2040: 60}), (60, {0: 60})],
)
def test_a_mapping_merges_into_a_path_and_a_list_or_number_replaces_it(root, override, expected):
    config = read_yaml(root / "config/system.yaml")
    update_config(config, {"system": {"co2_price": override}})
    assert parse(SystemConfig, config["system"], "system").co2_price == expected


def test_a_user_adds_a_unit_and_bans_an_option(build):
    unit = {"zone": "FR", "technology": "nuclear", "capacity_mw": 1600, "build_year": 2025}
    network = build(["FR"], system={"fleet": {"extra_units": {"Flamanville 3": unit}, "bans": {"ccgt_ccs": "all"}}})
    assert installed(network, 2025)["FR", "nuclear"] - installed(network, 2024)["FR", "nuclear"] == pytest.approx(1600)
    assert "ccgt_ccs" not in set(network.generators["carrier"])


UNIT = {"zone": "FR", "technology": "ocgt", "capacity_mw": 1, "build_year": 2000}


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"zones": ["FRA"]}, "zones: unknown zone 'FRA'.*'FR'"),
        ({"zones": ["CH", "CH"]}, "each only once"),
        ({"first_year": 2015}, "cannot start in 2015"),
        ({"system": {"demand_twh": {"DEU": 500}}}, "demand_twh: unknown zone 'DEU'.*'DE'"),
        ({"system": {"fuel_prices": {"gass": 30}}}, "unknown fuel 'gass'.*'gas'"),
        ({"system": {"co2_price": [2020, 30]}}, r"co2_price: give a number"),
        ({"system": {"co2_price": {2050: -1}}}, "co2_price.2050"),
        ({"system": {"fleet": {"phase_out": {"DE": {"nuclaer": 2030}}}}}, "'nuclaer'.*'nuclear'"),
        ({"system": {"fleet": {"bans": {"cole": ["DE"]}}}}, "'cole'.*'coal'"),
        ({"system": {"fleet": {"last_year": {"NL nuclear 1973": 2040}}}}, "'NL nuclear 1973-1'"),
        ({"system": {"fleet": {"extra_units": {"FR solar": UNIT}}}}, "names of this form are taken"),
        ({"system": {"fleet": {"capacity_mw": {"NL": {"reservoir": 10}}}}, "zones": ["NL"]}, "NL: is required"),
        ({"system": {"renewables": {"capacity_mw": {"DE": {"solr": 1}}}}}, "'solr'.*'solar'"),
        ({"system": {"renewables": {"capacity_mw": {"CH": {"wind_offshore": 1}}}}}, "no column 'CH wind_offshore'"),
        ({"system": {"renewables": {"share": 0.1}}}, "already gives more"),
        ({"system": {"borders": {"capacity_mw": {"DE-FRA": 1}}}}, "unknown zone 'FRA'"),
        ({"technologies": {"thermal": {"ccgt": {"fuel": "gaz"}}}}, "'gaz'.*'gas'"),
        ({"technologies": {"thermal": {"ccgt": {"efficiency": 60}}}}, "efficiency"),
    ],
)
def test_bad_input_is_refused_by_name(build, overrides, message):
    with pytest.raises(InputError, match=message):
        build(**{"zones": ["CH"], "last_year": 2020, **overrides})


def test_zones_of_different_studies_cannot_be_coupled(configure, build):
    parts = [build(["CH"], last_year=2020), build(["AT"], last_year=2020, system={"co2_price": 0})]
    with pytest.raises(InputError, match="prices or costs are not those of"):
        couple(parts, configure()[0])
