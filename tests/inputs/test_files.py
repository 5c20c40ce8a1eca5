"""Small files in the layout of real downloads, against their known first hour, length and sum."""

import csv
import io
import json
from pathlib import Path

import pandas as pd
import pytest

from firmcap.cli import main
from firmcap.config.reading import Reading
from firmcap.errors import InputError
from firmcap.inputs.series import read_series

FILES = Path(__file__).with_name("files")
KNOWN = {
    "plain_date_hour.csv": ("UTC", "price", 48, "2024-01-13 00:00", 2430.77, ""),
    "nordpool_hour_ranges.csv": ("Europe/Oslo", "SE3", 72, "2018-01-12 23:00", 3874.71, "EUR/MWh"),
    "nordpool_html.xls": ("Europe/Oslo", "SYS", 30, "2018-01-12 23:00", 1543.64, "EUR/MWh"),
    "omie_hours_across.txt": ("Europe/Madrid", "español", 24, "2020-10-21 22:00", 1235.9, "EUR/MWh"),
    "ercot_hour_ending_autumn.xlsx": ("America/Chicago", "ERCOT", 49, "2016-11-05 05:00", 1719705.32, "MW"),
    "aemo_interval_end.csv": ("+10:00", "RRP", 48, "2024-03-31 14:00", 2445.5, "AUD/MWh"),
    "ninja_kw.csv": ("UTC", "electricity", 36, "2019-01-13 00:00", 0.163535, "MW"),
}


@pytest.mark.parametrize("name", KNOWN)
def test_a_download_gives_its_known_values(name):
    zone, column, rows, first, total, unit = KNOWN[name]
    for timezone in {zone, zone if name.startswith("plain") else None}:
        series = read_series(FILES / name, Reading(timezone=timezone))
        values = series.values[series.find(column)]
        assert (len(values), values.count(), values.index[0]) == (rows, rows, pd.Timestamp(first, tz="UTC"))
        assert values.sum() == pytest.approx(total, rel=1e-12)
        assert series.units[values.name] == unit


@pytest.mark.parametrize("skipped", [2, 3])
def test_hours_that_end_in_spring(tmp_path, skipped):
    """ERCOT has left out either hour."""
    ends = [
        end for end in pd.date_range("2016-03-12 01:00", "2016-03-14", freq="h") if (end.day, end.hour) != (13, skipped)
    ]
    pd.DataFrame({"Hour Ending": ends, "ERCOT": range(47)}).to_excel(tmp_path / "load.xlsx", index=False)
    series = read_series(tmp_path / "load.xlsx", Reading(timezone="America/Chicago")).values["ERCOT"]
    assert (series.index[0], series.tolist()) == (pd.Timestamp("2016-03-12 06:00", tz="UTC"), list(range(47)))


def test_half_hourly_values_on_quarter_hourly_rows_have_no_gaps(capfd):
    path = FILES / "eco2mix_half_hourly.xls"
    load = read_series(path).hourly().pick("Consommation")
    assert (len(load), load.sum()) == (12, 41716.5)
    assert main(["read", str(path), "--hourly", "--json"]) == 0
    out, err = capfd.readouterr()
    assert json.loads(out)["values"]["Consommation"] == load.tolist()
    assert "no values" not in err


@pytest.mark.parametrize("name", ["time", "interval end"])
def test_a_coarser_column_keeps_its_energy_and_its_true_gaps(tmp_path, name):
    times = pd.date_range("2024-01-13", periods=64, freq="15min", tz="UTC") + pd.Timedelta(
        minutes=15 * (name != "time")
    )
    coarse = [100 + k // 4 if time.minute == 0 and k // 4 != 8 else None for k, time in enumerate(times)]
    pd.DataFrame({name: times, "fine": 1.5, "load [MWh]": coarse}).to_csv(tmp_path / "a.csv", index=False)
    found = read_series(tmp_path / "a.csv").hourly().values["load [MWh]"]
    assert found.fillna(0).tolist() == [0 if hour == 8 else 100 + hour for hour in range(16)]


def test_a_currency_in_camel_case_is_named(caplog):
    series = read_series(FILES / "energinet_dkk.csv")
    assert series.units == {"SpotPriceDKK": "DKK/MWh", "SpotPriceEUR": "EUR/MWh"}
    assert series.pick("SpotPriceDKK", "price").iloc[0] == 845.93
    assert "is in DKK/MWh, and is not converted to EUR" in caplog.text


def test_a_zone_is_found_in_any_letter_case_and_under_a_spreadsheets_day_numbers(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "HOURDK;HOURUTC;x\n45352.0416666667;45352;1\n45352.0833333333;45352.0416666667;2"
    )
    series = read_series(path, Reading(timezone="Europe/Berlin")).pick()
    assert (series.index[0], series.tolist()) == (pd.Timestamp("2024-03-01", tz="UTC"), [1, 2])


def printed(capfd, *arguments):
    assert main(["read", *map(str, arguments)]) == 0
    return list(csv.reader(io.StringIO(capfd.readouterr().out)))


@pytest.mark.parametrize("name", ["opsd_plants_de.csv", "kraftwerksliste.csv"])
def test_a_register_with_dates_is_no_time_series(capfd, name):
    header, *rows = printed(capfd, FILES / name)
    assert len(rows) == 24
    assert sum(float(row[header.index("capacity_mw")]) for row in rows) == pytest.approx(11045.9)
    with pytest.raises(InputError, match=name):
        read_series(FILES / name, Reading(timezone="UTC"))


def test_a_series_of_plants_is_no_register(tmp_path, capfd):
    path = tmp_path / "output.csv"
    rows = [f"2024-01-1{day},{name},{day}" for day in range(4) for name in "AB"]
    path.write_text("\n".join(["date,name,capacity_mw", *rows]))
    assert printed(capfd, path, "--timezone", "UTC")[0] == ["time", "capacity_mw | A", "capacity_mw | B"]
    assert main(["read", str(path)]) == 2
    assert "--timezone" in capfd.readouterr().err


def test_formulas_are_printed_as_text_and_negative_numbers_as_numbers(tmp_path, capfd):
    path = tmp_path / "file.csv"
    path.write_text("time,=1+1,@x,-y,z\n2024-01-13T00:00Z,-1,-2e-7,3,4\n2024-01-13T01:00Z,1,2,3,4")
    assert printed(capfd, path)[:2] == [
        ["time", "'=1+1", "'@x", "'-y", "z"],
        ["2024-01-13T00:00:00Z", "-1", "-2e-07", "3", "4"],
    ]
    path.write_text("name,zone,technology,capacity_mw\n=SUM(A1),+cmd,coal,5\nOak,DE,coal,6")
    assert [row[:2] for row in printed(capfd, path)[1:]] == [["'=SUM(A1)", "'+cmd"], ["Oak", "DE"]]
    assert main(["read", str(path), "--json"]) == 0
    assert json.loads(capfd.readouterr().out)["plants"][0]["name"] == "=SUM(A1)"
