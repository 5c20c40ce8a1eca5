"""Units and currencies, wherever a file states or implies them."""

import pytest

from firmcap.config.reading import Reading
from firmcap.errors import InputError
from firmcap.inputs.series import read_series


@pytest.fixture
def read(tmp_path):
    def read(header, row="4", title="", footer="", **options):
        """Two half hours under this header, after a column of times unless the row has its own `{}`."""
        header, row = (header, row) if "{" in row else (f"time;{header}", f"2024-01-13T00:{{}}Z;{row}")
        lines = [title, header, row.format("00"), row.format("30"), "", footer]
        (tmp_path / "file.csv").write_text("\n".join(lines), encoding="utf-8")
        return read_series(tmp_path / "file.csv", Reading(**options))

    return read


def last(series):
    name = series.values.columns[-1]
    return series.units[name], pytest.approx(series.values[name].iloc[0])


@pytest.mark.parametrize(
    ("header", "unit", "value"),
    [
        ("SpotPriceDKK", "DKK", 4),
        ("priceSekPerKwh", "SEK/MWh", 4000),
        ("NOK_per_kWh", "NOK/MWh", 4000),
        ("PriceEURMWh", "EUR/MWh", 4),
        ("GrossConsumptionMWh", "MW", 8),
        ("OffshoreWindGW", "MW", 4000),
        ("ConsumptionkWh", "MW", 0.008),
        ("DKK price", "DKK", 4),
        ("SPOTPRICENOK", "NOK", 4),
        ("spot_sek_se3", "SEK", 4),
        ("Cena [zł/MWh]", "PLN/MWh", 4),
        ("Cena (Kč/MWh)", "CZK/MWh", 4),
        ("Price (A$/MWh)", "AUD/MWh", 4),
        ("Price (CAD $/MWh)", "CAD/MWh", 4),
        ("Price (£/MWh)", "GBP/MWh", 4),
        ("PTF (TL/MWh)", "TRY/MWh", 4),
        ("Price (VND/kWh)", "VND/MWh", 4000),
        ("Price (SEK) per kWh", "SEK/MWh", 4000),
        ("price per MWh", "EUR/MWh", 4),
        ("Pris (öre/kWh)", "KRONER/MWh", 40),
        ("LBMP ($/MWHr)", "USD/MWh", 4),
        ("zone_c_mw", "MW", 4),
        ("load_rs_mw", "MW", 4),
        ("second try", "", 4),
        ("Windpark Europa", "", 4),
        ("decade", "", 4),
        ("RunHours", "", 4),
    ],
)
def test_a_header_gives_the_unit(read, header, unit, value):
    assert last(read(header)) == (unit, value)


@pytest.mark.parametrize(
    ("title", "header", "unit", "value"),
    [
        ("Elspot Prices in SEK/MWh", "SE3", "SEK/MWh", 4),
        ("All values in GW", "north", "MW", 4000),
        ("Unit:;kWh", "meter", "MW", 0.008),
        ("Consumption (MWh)", "NO1", "MW", 8),
        ("Availability in %", "coal", "share", 0.04),
        ("Currency: NOK", "price", "NOK", 4),
        ("Currency: NOK", "Oslo (øre/kWh)", "NOK/MWh", 40),
        ("All prices in AUD", "price ($/MWh)", "AUD/MWh", 4),
        ("Prices in DKK/kWh", "price (DKK)", "DKK/MWh", 4000),
        ("Prices in PLN/MWh, volumes in MWh", "price", "PLN/MWh", 4),
        ("Prices in PLN/MWh, volumes in MWh", "volume", "MW", 8),
        ("# Units: speed in m/s, output in kW", "output", "MW", 0.004),
        ("# Units: speed in m/s, output in kW", "output;speed", "", 4),
        ("Prices in SEK/MWh", "price (EUR/MWh)", "EUR/MWh", 4),
        ("Prices in SEK/MWh", "load", "", 4),
        ("All values in GW", "temperature", "", 4),
        ("Wind farm of 50 kW", "output", "", 4),
        ("Nominal power (kW):;3.0", "output", "", 4),
        ("System losses (%): 14", "output", "", 4),
    ],
)
def test_a_title_gives_the_unit(read, title, header, unit, value):
    assert last(read(header, ";".join("4" * len(header.split(";"))), title)) == (unit, value)


@pytest.mark.parametrize(
    ("header", "row", "unit", "value"),
    [
        ("price", "4,5 kr", "KRONER", 4.5),
        ("price", "-£4.50", "GBP", -4.5),
        ("price", "CHF 4.50", "CHF", 4.5),
        ("price", "4,5 zł", "PLN", 4.5),
        ("price (AUD/MWh)", "$4", "AUD/MWh", 4),
        ("Currency;price", "HUF;4", "HUF", 4),
        ("Valuta;pris (kr/MWh)", "DKK;4", "DKK/MWh", 4),
        ("Currency;Price [Currency/MWh]", "BGN;4", "BGN/MWh", 4),
        ("Currency;volume", "HUF;4", "", 4),
        ("unit;x", "CZK/MWh;4", "CZK/MWh", 4),
        ("SETTLEMENTDATE;REGIONID;RRP", "2024/01/13 01:{}:00;SA1;$4", "AUD/MWh", 4),
        ("datetime_beginning_utc;total_lmp_da", "1/13/2024 5:{}:00 AM;4", "USD/MWh", 4),
        ("Time Stamp;Name;PTID;LBMP ($/MWHr)", "01/02/2024 05:{};WEST;61752;4", "USD/MWh", 4),
        ("INTERVALSTARTTIME_GMT;LMP_TYPE;MW", "2024-01-13T05:{}:00-00:00;LMP;4", "USD/MWh", 4),
        ("Date;Time;HOEP", "2024-01-13;05:{};4", "CAD/MWh", 4),
        ("settlementDate;settlementPeriod;startTime;systemBuyPrice", "2024-01-13;1;2024-01-13T00:{}Z;4", "GBP/MWh", 4),
        ("Hour Ending;Settlement Point Price", "01/02/2024 05:{};4", "USD/MWh", 4),
    ],
)
def test_cells_columns_and_publishers_give_the_currency(read, header, row, unit, value):
    assert last(read(header, row)) == (unit, value)


def test_a_footnote_gives_the_unit(read):
    series = read("time;P;G(i)", "20200113:00{};500;7", "", "P: PV power (W)\nG(i): irradiance (W/m2)", timezone="UTC")
    assert (series.units, series.values.iloc[0].tolist()) == ({"P": "MW", "G(i)": ""}, [0.0005, 7])


def test_a_guess_is_printed_and_can_be_overruled(read):
    assert "'$' is taken as USD" in read("price ($/MWh)").notes[0]
    assert last(read("price ($/MWh)", unit="NZD/MWh")) == ("NZD/MWh", 4)
    assert "whose crowns" in read("pris (kr/kWh)").notes[0]
    with pytest.raises(InputError, match="does not say whose; give --unit DKK or NOK or SEK"):
        read("pris (kr/kWh)").pick(kind="price")
    assert last(read("pris (kr/kWh)", unit="NOK")) == ("NOK/MWh", 4000)
    assert "taken from the title" in read("x", title="Output in kW").notes[0]
    assert last(read("x", title="Output in kW", unit="share")) == ("share", 4)
    assert "several units" in read("x", title="Rows in kW\nSums in GW").notes[0]


def test_the_users_unit_cannot_turn_crowns_into_euros(read):
    series = read("SpotPriceDKK", unit="EUR/MWh")
    assert last(series) == ("DKK/MWh", 4)
    assert "does not convert to EUR" in series.notes[0]


def test_the_labels_of_a_long_layout_give_their_units(read):
    rows = [f"2024-01-13T00:{{0}}Z;{label};4" for label in ("load (GW)", "price (NOK/MWh)", "store 50 kW")]
    series = read("time;series;value", "\n".join(rows))
    assert (list(series.units.values()), series.values.iloc[0].tolist()) == (["MW", "NOK/MWh", ""], [4000, 4, 4])
