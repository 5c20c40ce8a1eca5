"""Commands that read a table: columns that they do not need, other locales, and too little memory."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from firmcap.adequacy import Fleet, read_bids
from firmcap.cli import main
from firmcap.cli.commands import fee
from firmcap.config.sources import TableFile
from firmcap.errors import InputError
from firmcap.market.fee_clearing import read_fee_plants
from firmcap.network import borders

FILES = Path(__file__).with_name("files")
FLEET = Fleet.of([100.0], [])
ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
FEE = ["--demand", "7", "--reference-price", "10"]


def firmcap(*arguments, env, **options):
    command = [sys.executable, "-m", "firmcap", *map(str, arguments)]
    return subprocess.run(
        command, env=os.environ | env, stderr=subprocess.PIPE, **{"stdout": subprocess.PIPE} | options
    )


def test_remarks_beside_bids_are_ignored(caplog):
    bids = read_bids(FILES / "bids_remarks.csv", FLEET)
    found = [(bid.resource.power_mw, bid.price_eur) for bid in bids]
    assert found == [(250, 12500.5), (100, 3100.25), (150.5, 9000), (300, 14000)]
    assert "not used: 'Remarks'" in caplog.text


@pytest.mark.parametrize(
    ("header", "meant"),
    [
        ("eficiency", "efficiency"),
        ("Eff. (%)", "efficiency"),
        ("Round-trip efficiency", "efficiency"),
        ("forced_outage_rates", "forced_outage_rate"),
        ("Outage rate", "forced_outage_rate"),
        ("FOR", "forced_outage_rate"),
        ("MTTR [h]", "mean_time_to_repair"),
        ("Bidding zone", "zone"),
    ],
)
def test_a_column_that_bids_would_lose_by_its_spelling_is_refused(header, meant, tmp_path):
    (path := tmp_path / "bids.csv").write_text(f"name,power_mw,energy_mwh,price_eur,{header}\na,1,,1,0.5")
    with pytest.raises(InputError, match=f"unknown column; the nearest valid name is '{meant}'"):
        read_bids(path, FLEET)


@pytest.mark.parametrize("header", ["Note", "Comment", "Owner", "Date", "Time", "Technology", "ID", "Rate"])
def test_other_columns_are_ignored_in_every_table(header, tmp_path):
    path = tmp_path / "table.csv"
    path.write_text(f"name,{header},power_mw,energy_mwh,price_eur\na,x,1,,2")
    assert read_bids(path, FLEET)[0].price_eur == 2
    path.write_text(f"name,{header},capacity_mw,marginal_cost,start_up_h\na,x,1,2,3")
    assert read_fee_plants(path).loc["a"].tolist() == [1, 2, 3]
    path.write_text(f"from,to,{header},capacity_mw\nDE,FR,x,5")
    assert borders._read(TableFile(file=str(path)), ["DE", "FR"]) == {("DE", "FR"): (2, 5)}


def test_an_ascii_locale_prints_accents_and_takes_them_in_arguments(tmp_path):
    path = shutil.copy(FILES / "fee_accent.csv", tmp_path / "Blöcke.csv")
    done = firmcap("fee", path, *FEE, env=ASCII)
    assert "price       49.00 EUR/MWh, set by Jänschwalde" in done.stdout.decode()
    done = firmcap("fee", path, *FEE, "--where", "name=Jänschwalde", env=ASCII)
    assert "the shortfall is 2 MW" in done.stdout.decode()


def test_a_code_page_escapes_what_it_lacks(tmp_path):
    (path := tmp_path / "plants.csv").write_bytes("name,power,marginal_cost,start_up_h\nBełchatów,9,40,9".encode())
    done = firmcap("fee", path, *FEE, env={"PYTHONIOENCODING": "cp1252"})
    assert "set by Be\\u0142chatów" in done.stdout.decode("cp1252")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_gives_one_message():
    with Path("/dev/full").open("wb") as full:
        done = firmcap("fee", FILES / "fee_accent.csv", *FEE, env={}, stdout=full)
    assert done.returncode == 2
    assert done.stderr.decode().startswith("firmcap fee: standard output: cannot be written")


def test_running_out_of_memory_gives_one_message(monkeypatch, capsys):
    monkeypatch.setattr(fee, "run", lambda args: bytearray(2**60))
    assert main(["fee", "plants.csv", *FEE]) == 1
    assert capsys.readouterr().err == "firmcap fee: ran out of memory; use a smaller input, or more memory\n"
