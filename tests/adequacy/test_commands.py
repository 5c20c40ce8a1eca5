"""The three commands, on networks as users write them."""

import json

import numpy as np
import pandas as pd
import pypsa
import pytest

from firmcap.adequacy import Fleet, Generator, fleet_of, read_bids, read_fleet
from firmcap.cli import main
from firmcap.errors import InputError
from firmcap.network.extract import system_of


def network(load, **generator):
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2030-01-01", periods=len(load), freq="h"))
    n.add("Bus", "A")
    n.add("Load", "demand", bus="A", p_set=pd.Series(load, n.snapshots, dtype=float))
    n.add("Generator", "plant", bus="A", **({"p_nom": 100.0} | generator))
    return n


def saved(n, path):
    n.export_to_netcdf(path)
    return str(path)


@pytest.fixture(scope="module")
def peak(tmp_path_factory):
    """Short by 50 MW for four hours."""
    return saved(network([50] * 10 + [150] * 4 + [50] * 10), tmp_path_factory.mktemp("adequacy") / "peak.nc")


def run(capsys, *arguments):
    assert main([*arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_adequacy_sampled_and_exact(tmp_path, capsys):
    path = saved(network([80] * 50, forced_outage_rate=0.1, mean_time_to_repair=5.0), tmp_path / "n.nc")
    sampled, exact = (
        run(capsys, "adequacy", path, "--samples", "3000", "--seed", "4"),
        run(capsys, "adequacy", path, "--exact"),
    )
    assert (exact["lole_h"], exact["eeu_mwh"]) == pytest.approx((5, 400))
    assert abs(sampled["lole_h"] - 5) < 3 * sampled["lole_h_se"]
    assert sampled["zones"]["A"]["lolf"] == sampled["lolf"] == pytest.approx(sum(sampled["durations_h"].values()))


def test_adequacy_prints_a_table_over_weather_years(peak, tmp_path, capsys):
    assert main(["adequacy", peak, "--weather", saved(network([50] * 24), tmp_path / "mild.nc")]) == 0
    assert capsys.readouterr().out.splitlines()[1].split() == [
        "all",
        "zones",
        "2",
        "+-",
        "0",
        "100",
        "+-",
        "0",
        "0.5",
        "+-",
        "0",
    ]


def test_a_stores_energy_counts_after_its_losses(tmp_path, capsys):
    n = network([150] * 4)
    n.add("StorageUnit", "battery", bus="A", p_nom=50, max_hours=4, efficiency_dispatch=0.8)
    assert run(capsys, "adequacy", saved(n, tmp_path / "n.nc"))["eeu_mwh"] == pytest.approx(200 - 0.8 * 200)


def test_a_solved_network_counts_what_was_built_in_blocks(tmp_path):
    n = network([1], p_nom=0.0, p_nom_extendable=True, forced_outage_rate=0.1, block_mw=100.0, p_nom_opt=250.0)
    assert [unit.power_mw for unit in read_fleet([saved(n, tmp_path / "n.nc")]).resources] == [100, 100, 50]
    assert not fleet_of(system_of(n)).resources


def test_derate_gives_the_share_of_the_shortage_that_a_store_lasts(peak, capsys):
    factors = run(capsys, "derate", peak, "--hours", "0.5,1,2,8", "--samples", "20")["factors"]
    assert factors == pytest.approx({"0.5": 0.125, "1": 0.25, "2": 0.5, "8": 1})


def test_auction(peak, tmp_path, capsys):
    bids = tmp_path / "bids.csv"
    bids.write_text("name,power_mw,energy_mwh,price_eur\nshort,40,40,900\nlong,20,80,400\ngas,20,,600\ndear,20,,2000\n")
    answer = run(capsys, "auction", peak, str(bids), "--eeu", "50", "--samples", "20")
    assert (answer["accepted"], answer["lumpy"]) == (["long", "gas"], [])
    assert [answer[key] for key in ("clearing_price", "cost", "payment", "eeu_mwh")] == pytest.approx(
        [30, 1000, 1200, 40]
    )
    assert main(["auction", peak, str(bids), "--lole", "3", "--demand-curve", "50:0,0:30", "--samples", "20"]) == 0
    assert "by 1 accepted" in capsys.readouterr().out


def test_depth_weights_each_command(tmp_path, capsys):
    """Short by 20 and then 40 MW, where a further MWh counts 3 and 5 times."""
    path, bids = saved(network([120, 140]), tmp_path / "n.nc"), tmp_path / "bids.csv"
    options = "--depth", "10", "--samples", "20"
    for method in ([], ["--exact"]):
        answer = run(capsys, "adequacy", path, *options, *method)
        assert (answer["eeu_mwh"], answer["weighted_eeu_mwh"]) == pytest.approx((60, 40 + 120))
    assert run(capsys, "derate", path, "--hours", "1", *options)["factors"] == pytest.approx({"1": 3 / 8})
    bids.write_text("name,power_mw,energy_mwh,price_eur\na,10,,1\nb,10,,2\n")
    assert main(["auction", path, str(bids), "--eeu", "50", *options]) == 0
    assert "weighted EEU    40 +- 0 MWh" in capsys.readouterr().out


def weather(wind):
    """Short by 40 MW for four hours, with two wind farms, and two sites for sun that are not built."""
    n = network(140 + np.array(wind) * 30 + 5)
    n.add("Generator", "hill", bus="A", carrier="wind", p_nom=30, p_max_pu=pd.Series(wind, n.snapshots))
    n.add("Generator", "sea", bus="A", carrier="wind", p_nom=10, p_max_pu=pd.Series([0.5, 0.5, 0.4, 0.6], n.snapshots))
    for name, values in (("east", [0.8, 0, 0, 0]), ("west", [0, 0, 0, 0.4])):
        n.add("Generator", name, bus="A", carrier="solar", p_nom=0, p_max_pu=pd.Series(values, n.snapshots))
    return n


@pytest.fixture(scope="module")
def two_years(tmp_path_factory):
    folder = tmp_path_factory.mktemp("weather")
    return [saved(weather(wind), folder / f"{k}.nc") for k, wind in enumerate(([0, 0.2, 0.2, 0], [0.4, 0.6, 0.6, 0.4]))]


def test_wind_and_sun_bid_with_the_networks_weather(two_years, tmp_path, capsys):
    bids = tmp_path / "bids.csv"
    bids.write_text(
        "name,power_mw,energy_mwh,price_eur,profile,technology,status,co2_g_per_kwh\n"
        "a,10,,30,hill,wind,new,0\nb,10,,70,wind,wind,new,0\nc,10,,60,east,solar,new,\nd,10,,900,,Wind,existing,0\n"
    )
    assert main(["auction", two_years[0], str(bids), "--weather", two_years[1], "--eeu", "135", "--json"]) == 0
    printed = capsys.readouterr()
    answer = json.loads(printed.out)
    # Every hour is short, so an EFC is the mean output.
    efc_mw = {name: row["efc_mw"] for name, row in answer["bids"].items()}
    assert efc_mw == pytest.approx({"a": 3, "b": 0.75 * 3 + 0.25 * 5, "c": 2, "d": 10})
    assert (answer["accepted"], answer["eeu_mwh"]) == (["a", "b"], pytest.approx(160 - 4 * 6.5))
    assert "profile: is blank for 'd'," in printed.err
    assert "not used" not in printed.err


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (",hil", "line 2: profile: 'hil' is no generator.*nearest valid name is 'hill'"),
        (",plant", "line 2: profile: 'plant' is no generator.*varying p_max_pu"),
        (",solar", "line 2: profile: the generators of 'solar' in A differ.*'east', 'west'"),
        ("5,hill", "line 2: energy_mwh: must be blank for wind or sun"),
    ],
)
def test_bad_profiles_are_named(two_years, tmp_path, row, message):
    (tmp_path / "bids.csv").write_text(f"name,power_mw,price_eur,energy_mwh,profile\na,1,1,{row}\n")
    with pytest.raises(InputError, match=f"bids.csv: {message}"):
        read_bids(tmp_path / "bids.csv", read_fleet(two_years[:1]))


def test_a_fleet_made_in_python_lends_its_generators_profiles(tmp_path):
    (tmp_path / "bids.csv").write_text("name,power_mw,price_eur,energy_mwh,profile,tech\na,1,1,,sun,x\n")
    fleet = Fleet.of([1.0, 1.0], [Generator("sun", 5, None, np.array([0.1, 0.7]))])
    assert read_bids(tmp_path / "bids.csv", fleet)[0].resource.availability.tolist() == [[0.1, 0.7]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,power_mw,energy_mwh,prize\na,1,,1", "prize: unknown column; the nearest valid name is 'price_eur'"),
        ("name,power_mw,price_eur\na,1,1", "energy_mwh: the column is missing"),
        ("name,power_mw,energy_mwh,price_eur\na,-1,,1", "line 2: power_mw"),
        ("name,power_mw,energy_mwh,price_eur\na,1,,", "line 2: price_eur"),
        ("name,power_mw,energy_mwh,price_eur\na,1,,1\na,1,,1", "line 3: name"),
        ("name,power_mw,energy_mwh,price_eur\na,1,,1", "cannot be met"),
        ("", "empty"),
    ],
)
def test_bad_bids_are_named(peak, tmp_path, capsys, text, message):
    (tmp_path / "bids.csv").write_text(text)
    assert main(["auction", peak, str(tmp_path / "bids.csv"), "--eeu", "1", "--samples", "20"]) == 2
    error = capsys.readouterr().err
    assert "bids.csv" in error
    assert message in error


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["adequacy", "--samples", "0"], "samples"),
        (["adequacy", "--seed", "-1"], "seed"),
        (["adequacy", "--depth", "0"], "command line: depth"),
        (["derate", "--hours", "1", "--depth", "nan"], "command line: depth"),
        (["derate", "--hours", "1,x"], "hours"),
        (["derate", "--hours", "1", "--efficiency", "90"], "efficiency"),
        (["derate", "--hours", "1", "--zone", "B"], "no zone 'B'"),
    ],
)
def test_bad_options_are_named(peak, capsys, arguments, message):
    assert main([arguments[0], peak, *arguments[1:]]) == 2
    assert message in capsys.readouterr().err


def test_an_outage_rate_in_per_cent_is_refused(tmp_path, capsys):
    assert main(["adequacy", saved(network([1], forced_outage_rate=8.0), tmp_path / "n.nc")]) == 2
    assert "n.nc: 'plant': forced_outage_rate" in capsys.readouterr().err
