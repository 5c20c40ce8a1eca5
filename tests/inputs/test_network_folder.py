"""PyPSA CSV folders as people write them and spreadsheets save them."""

import re

import pandas as pd
import pypsa
import pytest

from firmcap.errors import InputError
from firmcap.inputs.networks import read_network, write_network
from planner_cases import random_network

FILES = {
    "buses.csv": "name\nKöln\n",
    "snapshots.csv": "snapshot,objective\n2030-01-02 00:00,1.5\n2030-01-02 01:00,1.5\n2030-01-02 02:00,1.5\n",
    "loads.csv": "name,bus\ndemand,Köln\n",
    "generators.csv": "name,bus,p_nom,p_nom_extendable,active,forced_outage_rate\n"
    "coal,Köln,100.5,False,,0.05\ngas,Köln,0,True,True,\n",
    "loads-p_set.csv": "snapshot,demand\n2030-01-02 00:00,80.5\n2030-01-02 01:00,100\n2030-01-02 02:00,120\n",
}


def folder(tmp_path, save=str.encode, **changed):
    for name, text in (FILES | {f"{name}.csv": text for name, text in changed.items()}).items():
        if text is not None:
            (tmp_path / name).write_bytes(save(text))
    return tmp_path


def series(*rows):
    return {"loads-p_set": "\n".join(["time,demand", *rows])}


def german(text):
    text = re.sub(r"(\d)\.(\d)", r"\1,\2", text.replace(",", ";")).replace("True", "WAHR").replace("False", "FALSCH")
    return re.sub(r"(\d{4})-(\d\d)-(\d\d)", r"\3.\2.\1", text).replace("\n", "\r\n").encode("cp1252")


@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        german,
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: text.replace("True", "yes").replace("False", "no").encode("utf-8-sig"),
        lambda text: text.replace(",", " , ").replace("p_nom ", "P Nom ").replace("objective", "OBJECTIVE").encode(),
        lambda text: re.sub(r"(?m)^(.*),(objective|1\.5)$", r"\2,\1", text).encode(),
        lambda text: (text.replace("\n", ",,\n") + ",,\n,,\n").replace("0.05", "5%").encode(),
        lambda text: (f"My system\n\n{text}" if "," in text else text).encode(),
    ],
)
def test_a_folder_reads_the_same_however_it_was_saved(tmp_path, save):
    n = read_network(folder(tmp_path, save))
    assert n.loads_t.p_set["demand"].tolist() == [80.5, 100, 120]
    assert n.snapshot_weightings[["objective", "stores"]].to_numpy().tolist() == [[1.5, 1]] * 3
    columns = ["bus", "p_nom", "p_nom_extendable", "active"]
    assert n.generators[columns].to_numpy().tolist() == [["Köln", 100.5, False, True], ["Köln", 0, True, True]]
    assert n.generators["forced_outage_rate"].fillna(0).tolist() == [0.05, 0]


@pytest.mark.parametrize(
    "rows",
    [
        ["2030-01-01 23:00,9", "2030-01-02 00:00,1", "2030-01-02 01:00,2", "2030-01-02 02:00,3"],
        ["2030-01-02 02:00,3", "2030-01-02 00:00,1", "2030-01-02 01:00,2"],
        ["2030-01-02T01:00:00+01:00,1", "2030-01-02T02:00:00+01:00,2", "2030-01-02T03:00:00+01:00,3"],
        ["02.01.2030 00:00,1", "02.01.2030 01:00,2", "02.01.2030 02:00,3"],
        ["1/2/2030 0:00,1", "1/2/2030 1:00,2", "1/2/2030 2:00,3"],
        ["0,1", "1,2", "2,3"],
        ["1,1", "2,2", "3,3"],
    ],
)
def test_a_series_is_matched_to_the_snapshots_by_time(tmp_path, rows):
    assert read_network(folder(tmp_path, **series(*rows))).loads_t.p_set["demand"].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        (
            series("2030-01-01 23:00,1", "2030-01-02 00:00,2", "2030-01-02 01:00,3"),
            r"loads-p_set\.csv: time: has no row for the snapshots '2030-01-02 02:00'",
        ),
        (series("2030-01-02 00:00,1", "2030-01-02 00:00,2", "2030-01-02 02:00,3"), "line 3: time: .* given twice"),
        (series("0,1", "1,2"), r"loads-p_set\.csv: has 2 rows for 3 snapshots"),
        (series("0,1", "1,two", "2,3"), r"loads-p_set\.csv: line 3: demand: 'two' is not a number"),
        ({"snapshots": None}, r"needs a snapshots\.csv"),
        ({"generators": "name,bus,active\ncoal,Köln,maybe"}, "line 2: active: 'maybe' is not true or false"),
        ({"generators": "name;bus;p_nom\ncoal;Köln;1.200"}, "line 2: p_nom: '1.200' is ambiguous"),
        ({"generators": "name,bus,p_nom\n,Köln,1"}, "line 2: name: is blank"),
    ],
)
def test_what_cannot_be_matched_or_read_is_refused_by_file_and_field(tmp_path, changed, message):
    with pytest.raises(InputError, match=message):
        read_network(folder(tmp_path, **changed))


def test_a_default_for_a_missing_value_is_warned_of(tmp_path, caplog):
    read_network(
        folder(
            tmp_path,
            generators="name,bus,p_nom\ncoal,Köln,N/A",
            snapshots=FILES["snapshots.csv"].replace("objective", "weight"),
        )
    )
    assert "generators.csv: line 2: p_nom: has no value, so it is 0" in caplog.text
    assert "snapshots.csv: weight: the column is not used" in caplog.text


def test_a_misnamed_file_is_warned_of(tmp_path, caplog):
    read_network(folder(tmp_path, generators_p_max_pu="time,coal\n0,1\n1,1\n2,0"))
    assert "the file is not read; the nearest valid name is 'generators-p_max_pu.csv'" in caplog.text


@pytest.mark.parametrize("periods", [[2030], [2020, 2025]])
def test_pypsas_own_folder_reads_as_pypsa_reads_it(tmp_path, periods):
    network = random_network(5, steps=7, periods=periods)
    network.add("Carrier", ["", "gas"], color=["#000", "#f00"])
    write_network(network, tmp_path / "n")
    ours, theirs = read_network(tmp_path / "n"), pypsa.Network()
    with pypsa.option_context("general.allow_network_requests", False):
        theirs.import_from_csv_folder(tmp_path / "n")
    assert ours.equals(theirs, log_mode="strict")
    pd.testing.assert_frame_equal(ours.snapshot_weightings, theirs.snapshot_weightings.astype(float))


def test_semicolons_within_values_do_not_separate(tmp_path):
    n = read_network(folder(tmp_path, buses="name,v_nom,operator\nKöln,380,TenneT;Amprion\nBonn,220,Amprion;E.ON\n"))
    assert n.buses["v_nom"].tolist() == [380, 220]
