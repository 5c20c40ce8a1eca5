import logging

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from firmcap.agents import Strategies, simulate
from firmcap.agents.strategies import follow_schedule
from firmcap.config.agents import AgentsConfig
from firmcap.config.design import Design
from firmcap.config.loading import load_study
from firmcap.errors import InputError
from firmcap.network.built import fleet_in_year
from firmcap.network.coupling import couple
from firmcap.network.years import capacity_by_name, system_in_year
from firmcap.network.zones import build_zone

YEARS = [2020, 2024]
DESIGN = Design(zones={"BE": {"mechanism": "central_buyer", "firm_ratio": 1.1, "strike_factor": 1.0}})
CONFIG = AgentsConfig(forecast_steps=400)


@pytest.fixture(scope="module")
def network(root):
    study, resources = load_study(root / "config", [], []), root / "resources"
    span = {"first_year": YEARS[0], "last_year": YEARS[1], "discount_rate": 0.07, "resources": resources}
    zones = [build_zone(zone, study.system, study.technologies, **span) for zone in ("BE", "NL")]
    return couple(zones, study.system, resources=resources)


def run(network, design=DESIGN, config=CONFIG, years=YEARS, **options):
    return simulate(network, design, config, years=years, discount_rate=0.07, **options)


@pytest.fixture(scope="module")
def outcome(network):
    return run(network)


def test_the_fleet_is_whole_blocks_after_their_building_time_and_retires_by_age(network, outcome):
    built = capacity_by_name(network, outcome["additions"])
    assert built.sum() > 0 and not outcome["additions"].sel(year=[2020, 2021]).any()
    for year in outcome["year"].values:
        assets = system_in_year(network, year).built(built).assets
        assert np.allclose(outcome["capacity"].sel(year=year).sum("technology"), assets.groupby("zone")["p_nom"].sum())
        assert not (assets["new_mw"] % assets["block_mw"]).any()
        pd.testing.assert_frame_equal(fleet_in_year(network, outcome, year).assets, assets)


def test_the_outcome_holds_the_terms_of_the_zone_that_buys(network, outcome):
    system, stored = system_in_year(network, 2024), outcome.sel(year=2024)
    target, strike = (stored[name].to_series().dropna().to_dict() for name in ("firm_target", "strike_price"))
    assert target == pytest.approx({"BE": 1.1 * system.residual_demand()[:, 0].max()})
    assert strike == pytest.approx({"BE": system.entrants.loc["ocgt", "marginal_cost"]})
    assert stored["derating_factor"].sel(store="BE li_ion_4h new 2024") == 4 / 8
    assert outcome.indexes["generator"].str.startswith("BE").all()


def test_each_years_energy_balances_and_projects_are_shared_evenly(outcome):
    supplied = (outcome["generation"] - outcome["charging"]).sum("technology") + outcome["reserve_output"]
    assert np.allclose(supplied, (outcome["demand"] - outcome["unserved"] - outcome["net_import"]).sum("hour"))
    assert np.allclose(outcome["utility_additions"].sum("utility"), outcome["additions"].sum("technology"))
    assert np.ptp(outcome["utility_additions"].sum("year").values, axis=1).max() <= 800
    assert all("units" in values.attrs for values in outcome.data_vars.values())


def test_a_killed_run_resumes_and_equals_an_uninterrupted_one(network, outcome, tmp_path):
    calls = []

    def mortal(market, outlook):
        calls.append(None)
        if len(calls) == 5:
            raise KeyboardInterrupt
        return follow_schedule(market, outlook)

    options = {"strategies": Strategies(store_volumes=mortal), "checkpoint": tmp_path, "checkpoint_key": "mortal"}
    with pytest.raises(KeyboardInterrupt):
        run(network, **options)
    assert outcome["capacity_payment"].sel(year=2023).any()
    xr.testing.assert_identical(run(network, **options), outcome)
    assert len(calls) == 1 + 5 + 1, "a trial year, the five years, and the one that was lost"


def test_a_checkpoint_of_other_inputs_or_a_damaged_one_is_not_used(network, tmp_path, caplog):
    def resumed(network, **options):
        caplog.clear()
        with caplog.at_level(logging.INFO, "firmcap"):
            prices = run(network, years=[2020], checkpoint=tmp_path, **options)["price"]
        return "resuming" in caplog.text, prices

    first = resumed(network)[1]
    assert resumed(network)[0]
    (tmp_path / "year-2020.nc").write_bytes(b"half a file")
    assert not resumed(network)[0]
    changed = network.copy()
    changed.loads_t.p_set.iloc[100, 0] += 1
    assert not resumed(changed)[0]
    assert not resumed(changed, design=Design())[0]
    used, prices = resumed(changed, design=Design(), config=AgentsConfig(forecast_steps=400, seed=1))
    assert not used and (prices != first).mean() > 0.1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"design": Design(mechanism="capacity_pot")}, "capacity_pot"),
        ({"design": Design(mechanism="central_buyer", derating="efc")}, "design.derating"),
        ({"strategies": Strategies(margin=print), "checkpoint": "unused"}, "checkpoint_key"),
    ],
)
def test_what_cannot_be_honoured_is_refused(network, options, message):
    with pytest.raises(InputError, match=message):
        run(network, **options)


def test_each_auction_clears_where_its_stored_curves_cross(outcome):
    assert not outcome["auction_supply"].sel(zone="NL").any()
    for year in outcome["year"]:
        own = outcome.sel(year=year, zone="BE")
        mw, bid, price = (own[name].to_numpy() for name in ("auction_supply", "auction_bid", "capacity_price"))
        assert (np.diff(mw) >= 0).all() and (np.diff(bid) >= 0).all()
        assert mw[bid < price].max(initial=0) - 1e-6 <= own["auction_volume"] <= mw[bid <= price].max() + 1e-6
        assert own["auction_demand"].to_numpy() == pytest.approx(float(own["firm_target"]))
        assert float(own["auction_volume"]) == pytest.approx(float(own["contracted_firm"].sum()))
