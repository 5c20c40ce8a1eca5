import json
from pathlib import Path

import pandas as pd
import pytest

from firmcap.cli import main
from firmcap.market.arbitrage import arbitrage_margin

ONE_MWH = ["--power", 1, "--energy", 1, "--efficiency", 1]


@pytest.fixture
def prices(tmp_path):
    def write(header, values=(750, 2250), day=1):
        path = tmp_path / f"day{day}.csv"
        rows = [f"2024-01-0{day}T{hour:02}:00Z,{values[hour % 2]}" for hour in range(24)]
        path.write_text("\n".join([f"time,{header}", *rows]), encoding="utf-8")
        return path

    return write


@pytest.fixture
def storage(capsys):
    return lambda *arguments: (main(["storage", *map(str, arguments)]), *capsys.readouterr())


@pytest.mark.parametrize(("header", "currency"), [("price [DKK/MWh]", "DKK"), ("Price (£/MWh)", "GBP")])
def test_another_currency_is_named_and_not_set_against_costs_in_eur(storage, prices, tmp_path, header, currency):
    options = [prices(header), *ONE_MWH, "--investment", 500]
    found = json.loads(storage(*options, "--json", "--output", tmp_path / "out")[1])
    assert (found["currency"], found["spot_profit_eur"]) == (currency, 12 * 1500)
    assert {found[key] for key in ("profit_mean_eur", "profit_p50_eur", "chance_of_loss", "npv_eur", "irr")} == {None}
    text = storage(*options)[1]
    assert f"{currency} in 24 hours" in text and "EUR" not in text and "nan" not in text
    written = pd.read_csv(tmp_path / "out" / "samples.csv").iloc[0]
    assert written["currency"] == currency and written[["fixed_cost", "profit"]].isna().all()


def test_energinets_kroner_are_named_and_convert_to_its_own_euros(storage):
    path = Path(__file__).with_name("energinet_dkk.csv")
    table = pd.read_csv(path, sep=";", decimal=",")
    margin = {code: arbitrage_margin(table[f"SpotPrice{code}"], 1, initial_mwh=0) for code in ("DKK", "EUR")}
    options = [path, *ONE_MWH, "--column", "SpotPriceDKK"]
    found, text = json.loads(storage(*options, "--json")[1]), storage(*options)[1]
    assert (found["currency"], found["npv_eur"]) == ("DKK", None) and "DKK in" in text and "EUR" not in text
    assert found["spot_profit_eur"] == pytest.approx(margin["DKK"])
    converted = json.loads(storage(*options, "--exchange-rate", 7.46, "--json")[1])
    assert converted["spot_profit_eur"] == pytest.approx(margin["EUR"], abs=0.005 * len(table))  # rounded to cents


def test_at_an_exchange_rate_the_result_is_that_of_the_prices_in_eur(storage, prices):
    options = [*ONE_MWH, "--variable-cost", 5, "--capacity-price", 5e4, "--strike", 200, "--json"]
    euros = json.loads(storage(prices("price [EUR/MWh]", (100, 300)), *options)[1])
    kroner = json.loads(storage(prices("price [DKK/MWh]"), *options, "--exchange-rate", 7.5)[1])
    assert (kroner["currency"], kroner["price_currency"], kroner["spot_profit_eur"]) == ("EUR", "DKK", 12 * 195)
    assert (kroner["npv_eur"], kroner["capacity"]) == (euros["npv_eur"], euros["capacity"])
    assert "Prices in DKK are converted at 7.5 per EUR." in kroner["caveats"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--capacity-price 1", "in DKK, and cannot be set against capacity terms in EUR"),
        ("--reserve", "in DKK, and cannot be set against reserve prices in EUR"),
        ("--levies", "in DKK, and cannot be set against levies in EUR"),
        ("--technology gas_turbine", "in DKK, and cannot be set against a variable cost in EUR"),
        ("--exchange-rate 0", "exchange_rate: must be a number of DKK per EUR above 0"),
        ("--exchange-rate nan", "exchange_rate: must be a number of DKK per EUR above 0"),
    ],
)
def test_money_in_eur_needs_a_rate(storage, prices, options, cause):
    status, text, errors = storage(prices("price [DKK/MWh]"), *options.split())
    assert (status, text) == (2, "") and cause in errors


@pytest.mark.parametrize(
    ("second", "options"),
    [("price [EUR/MWh]", []), ("price [EUR/MWh]", ["--column", "price"]), ("price [SEK/MWh]", []), ("price", [])],
)
def test_files_in_different_currencies_are_not_joined(storage, prices, second, options):
    status, text, errors = storage(prices("price [DKK/MWh]"), prices(second, day=2), *options)
    assert (status, text) == (2, "") and "DKK" in errors


def test_a_historys_prices_must_be_in_eur(storage, prices, tmp_path):
    times = pd.date_range("2024-01-01", periods=96, freq="15min", tz="UTC", name="time")
    pd.DataFrame({"net [MW]": range(96), "price [DKK/MWh]": range(96)}, times).to_csv(tmp_path / "history.csv")
    history = {"files": str(tmp_path / "history.csv"), "up": "net", "price_up": "price"}
    (tmp_path / "mine.yaml").write_text(json.dumps({"valuation": {"reserve": {"history": history}}}))
    status, _, errors = storage(prices("price [EUR/MWh]"), "--reserve", "--config", tmp_path / "mine.yaml")
    assert status == 2 and "history.csv: price [DKK/MWh]: is in DKK" in errors
