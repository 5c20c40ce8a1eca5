"""Demand response in the Monte Carlo and its commands, against hand cases and the closed form of a lone band."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pypsa
import pytest

from firmcap.adequacy import Fleet, Generator, Store, fleet_of, marginal_efc, simulate
from firmcap.cli import main
from firmcap.config.adequacy import AdequacyConfig
from firmcap.errors import InputError
from firmcap.network.extract import system_of

TWO = AdequacyConfig(samples=2)
PLANT = Generator("plant", 100.0)


def band(mw, hours, name="band"):
    return Store(name, mw, mw * hours, charge_mw=0.0, daily=True)


def eeu(fleet, settings=TWO):
    return simulate(fleet, settings).system["eeu_mwh"]


@pytest.mark.parametrize("recharge", ["surplus", "overnight"])
@pytest.mark.parametrize("seed", range(6))
def test_a_lone_band_serves_each_day_what_its_power_and_energy_allow(seed, recharge):
    rng = np.random.default_rng(seed)
    step_h, first_hour, mw, hours = rng.choice([0.5, 1, 3]), 3 * rng.integers(8), rng.uniform(5, 40), rng.uniform(1, 6)
    load = rng.uniform(60, 140, 200) * np.repeat(rng.choice([0.5, 0.85, 1.0], 10), 20)
    fleet = Fleet.of(load, [PLANT, band(mw, hours)], hours=np.full(200, step_h), first_hour=first_hour)
    short, day = np.maximum(load - 100, 0) * step_h, (first_hour + step_h * np.arange(200)) // 24
    served = np.minimum(np.bincount(day.astype(int), np.minimum(short, mw * step_h)), mw * hours)
    settings = AdequacyConfig(samples=2, recharge=recharge, reservoir_start=0.0)
    assert eeu(fleet, settings) == pytest.approx(short.sum() - served.sum(), abs=1e-4)


def test_a_band_is_not_spent_on_charging_a_lossy_store():
    resources = [PLANT, band(10, 2), Store("store", 10, 10, efficiency=0.5)]
    fleet = Fleet.of([120, 100, 100, 110], resources)
    assert eeu(fleet, AdequacyConfig(samples=2, reservoir_keeps_h=0)) == pytest.approx(0, abs=1e-6)


def test_bands_and_stores_of_one_shape_are_not_merged():
    lake = Store("lake", 10, 20, charge_mw=0.0)
    assert eeu(Fleet.of([120] * 48, [PLANT, band(10, 2), lake])) == pytest.approx(48 * 20 - 2 * 20 - 20)


def test_the_marginal_efc_of_a_band_is_the_slope_of_the_eeu(town):
    fleet = town.plus([band(40, 3, "there"), Store("store", 30, 60, efficiency=0.8)])
    settings, mw = AdequacyConfig(samples=200), 0.1
    without = eeu(fleet, settings)
    slopes = [without - eeu(more, settings) for more in (fleet.plus([band(mw, 2)]), fleet.plus_firm(mw))]
    value = marginal_efc(fleet, [band(1, 2)], settings)["value"].item()
    assert value == pytest.approx(slopes[0] / slopes[1], abs=0.01) and 0.1 < value < 0.9


def test_a_daily_store_that_charges_is_refused():
    with pytest.raises(InputError, match="'band': daily: needs charge_mw 0"):
        Store("band", 1, 2, daily=True)


def network(**columns):
    """Two days, each short by 50 MW for four hours, and a band of 30 MW."""
    n = pypsa.Network(snapshots=pd.date_range("2030-01-01", periods=48, freq="h"))
    n.add("Bus", "A")
    n.add("Load", "demand", bus="A", p_set=pd.Series(([50.0] * 10 + [150.0] * 4 + [50.0] * 10) * 2, n.snapshots))
    n.add("Generator", "plant", bus="A", p_nom=100.0)
    n.add("Generator", "band", bus="A", role="demand_response", marginal_cost=2000.0, **{"p_nom": 30.0} | columns)
    return n


@pytest.fixture
def command(tmp_path, capsys):
    def run(name, n, *arguments):
        n.export_to_netcdf(tmp_path / "n.nc")
        code, printed = main([name, str(tmp_path / "n.nc"), *map(str, arguments), "--json"]), capsys.readouterr()
        return json.loads(printed.out) if code == 0 else (code, printed.err)

    return run


def test_adequacy_counts_a_band_within_its_hours_and_convolves_only_one_without_a_limit(command):
    assert command("adequacy", network(hours_per_day=2.0))["eeu_mwh"] == pytest.approx(2 * (200 - 60))
    built = network(hours_per_day=2.0, p_nom=0.0, p_nom_extendable=True, p_nom_opt=20.0, p_max_pu=0.25)
    assert command("adequacy", built)["eeu_mwh"] == pytest.approx(2 * (200 - 20))
    assert command("adequacy", network(), "--exact")["eeu_mwh"] == pytest.approx(2 * (200 - 120))
    code, message = command("adequacy", network(hours_per_day=2.0), "--exact")
    assert code == 2 and "'band': a convolution cannot hold demand response" in message


def test_derate_values_stores_beside_a_band(command):
    # The band runs out within the four hours, so each MWh of a store counts, against 4 MWh of a firm MW.
    factors = command("derate", network(p_nom=60.0, hours_per_day=1.0), "--hours", "0.5,8")["factors"]
    assert factors == pytest.approx({"0.5": 0.5 / 4, "8": 1.0})


def test_an_auction_counts_the_networks_band_and_takes_one_as_a_bid(command, tmp_path):
    bids, header = tmp_path / "bids.csv", "name,power_mw,energy_mwh,hours_per_day,price_eur\n"
    bids.write_text(header + "brief,20,,1,1\nlasting,20,,4,10\nturbine,20,,,100\n")
    award = command("auction", network(hours_per_day=4.0), bids, "--eeu", 130, "--samples", 2)
    assert (award["accepted"], award["eeu_mwh"]) == (["brief"], pytest.approx(2 * (200 - 120 - 20)))
    bids.write_text(header + "both,20,40,1,1\n")
    code, message = command("auction", network(), bids, "--eeu", 130)
    assert code == 2 and "line 2: energy_mwh: must be blank for demand response" in message


def test_steps_and_weather_years_in_which_a_limit_cannot_hold_are_refused():
    system = system_of(network(hours_per_day=2.0))
    for faulty in (replace(system, hours=system.hours * 48), replace(system, chronological=False)):
        with pytest.raises(InputError, match="'band': hours_per_day: needs snapshots that follow one another"):
            fleet_of(faulty)
    with pytest.raises(InputError, match="'band': p_max_pu: may not differ between weather years"):
        fleet_of([system, system_of(network(hours_per_day=2.0, p_max_pu=0.5))])
