"""Workbooks, Parquet, HTML and files that are too large."""

import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from firmcap.config.reading import Reading
from firmcap.errors import InputError
from firmcap.inputs.series import read_series
from firmcap.inputs.tables import Column, read_table

FILES = Path(__file__).with_name("files")
TIMES = ["2024-01-13T00:00Z", "2024-01-13T01:00Z"]


def workbook(path, header, cells):
    """A sheet, after one of notes, with a column of values in their number formats."""
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Data")
    sheet.append([None, "time", header])
    for time, (value, shown) in zip(TIMES, cells, strict=True):
        sheet.append([None, time, value])
        sheet.cell(sheet.max_row, 3).number_format = shown
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Efficiency (%)", [(0.58, "0%"), (0.40125, "0.0%")]),
        ("Efficiency (%)", [(58, "General"), (40.125, "0.00")]),
        ("Efficiency (%)", [(0.58, "0.00%"), (40.125, "General")]),
        ("Efficiency (%)", [(58, '0"%"'), (40.125, r"0.0\%")]),
        ("Efficiency", [(0.58, "0%"), (0.40125, "#,##0.0 %;[Red]-0%")]),
        ("Efficiency", [(0.58, "0%"), (0.40125, "General")]),
        ("Efficiency", [(0.58, "General"), (0.40125, "General")]),
    ],
)
def test_a_percentage_in_a_workbook_is_what_it_shows(tmp_path, header, cells):
    path = workbook(tmp_path / "book.xlsx", header, cells)
    assert read_series(path).pick().tolist() == pytest.approx([0.58, 0.40125])
    assert read_table(path, [Column("efficiency")])["efficiency"].tolist() == pytest.approx([0.58, 0.40125])


def test_a_bare_40_beside_a_percentage_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"'58%'.*another unit than the rest"):
        read_series(workbook(tmp_path / "book.xlsx", "Efficiency", [(0.58, "0%"), (40, "General")]))


def test_percentages_in_older_and_open_workbooks(tmp_path):
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    cells = [
        '"string"><text:p>Efficiency (%)</text:p>',
        '"percentage" office:value="0.58">',
        '"float" office:value="40">',
    ]
    rows = "".join(
        f"<table:table-row><table:table-cell office:value-type={c}</table:table-cell></table:table-row>" for c in cells
    )
    with zipfile.ZipFile(tmp_path / "book.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="A">{rows}'
            "</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    for path in (tmp_path / "book.ods", FILES / "percent.xls"):
        assert read_table(path, [Column("efficiency")])["efficiency"].tolist() == pytest.approx([0.58, 0.4])


@pytest.mark.parametrize(("shown", "unit"), [("[$£-809]#,##0.00", "GBP"), ('0.00\\ "zł"', "PLN"), ("[$DKK] 0", "DKK")])
def test_a_workbooks_format_gives_the_currency(tmp_path, shown, unit):
    series = read_series(workbook(tmp_path / "book.xlsx", "price", [(-1.234, shown), (5, shown)]))
    assert (series.units["price"], series.pick().tolist()) == (unit, [-1.234, 5])


@pytest.mark.parametrize("kind", [pa.string(), pa.large_string(), pa.dictionary(pa.int32(), pa.string()), pa.binary()])
def test_a_null_among_parquets_texts_is_a_blank(tmp_path, kind):
    columns = {"time": TIMES, "remark": ["x", None], "price": ["1.5", None]}
    table = pa.table({name: pa.array(cells).cast(kind) for name, cells in columns.items()})
    pq.write_table(table.append_column("load", [[1, 2]]).append_column("none", pa.nulls(2)), tmp_path / "a.parquet")
    assert read_series(tmp_path / "a.parquet").values.fillna(0).to_numpy().tolist() == [[1.5, 1], [0, 2]]
    assert read_table(tmp_path / "a.parquet", [Column("remark", str, blank=True)])["remark"].tolist() == ["x", ""]


@pytest.mark.parametrize("hours", [[0, 23], pd.to_timedelta([0, 23], "h"), pd.to_datetime([0, 23], unit="h").time])
def test_parquets_dates_with_their_hours_in_a_second_column(tmp_path, hours):
    days = pd.to_datetime(["2024-01-14", "2024-01-13"]).date
    pd.DataFrame({"date": days, "hour": hours, "x": [2.5, 1.5]}).to_parquet(tmp_path / "a.parquet")
    series = read_series(tmp_path / "a.parquet", Reading(timezone="UTC")).pick()
    assert (series.index[0], series.tolist()) == (pd.Timestamp("2024-01-13 23:00", tz="UTC"), [1.5, 2.5])


HTML = """<!DOCTYPE html><html><head><style>td {color: red}</style></head><body><table><tr><td>Home</table>
<h2>Prices in NOK/MWh</h2><table><tr><th>Date<th>Hours<th>Oslo<br>price
<tr><td rowspan=2>13.01.2024<td>00&ndash;01<td><b>1&nbsp;001,5</b><tr><td>01&ndash;02<td>2,5</table></body></html>"""
EXCEL_2003 = """<?xml version="1.0"?><Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet">
<Worksheet ss:Name="A"><Table><Row><Cell><Data>time</Data></Cell><Cell ss:Index="3"><Data>NOK/MWh</Data></Cell></Row>
<Row><Cell><Data>2024-01-13T00:00:00.000</Data></Cell><Cell/><Cell><Data>1001.5</Data></Cell></Row>
<Row><Cell><Data>2024-01-13T01:00:00.000</Data></Cell><Cell ss:Index="3"><Data>2.5</Data></Cell></Row>
</Table></Worksheet></Workbook>"""


@pytest.mark.parametrize("text", [HTML, EXCEL_2003], ids=["HTML", "Excel 2003"])
def test_a_table_in_markup(tmp_path, text):
    (path := tmp_path / "prices.xls").write_text(text)
    series = read_series(path, Reading(timezone="UTC"))
    assert (series.pick().tolist(), list(series.units.values())) == ([1001.5, 2.5], ["NOK/MWh"])
    path.write_text(text[: text.index("2.5" if "2.5" in text else "2,5") + 1])
    with pytest.raises(InputError, match="is incomplete"):
        read_series(path)


def test_one_part_of_an_aemo_report(tmp_path):
    lines = [
        "C,NEMP.WORLD,DISPATCHIS,AEMO,PUBLIC,2024/07/21,15:20:11",
        "I,DISPATCH,CASE,2,SETTLEMENTDATE,RUNNO",
        "I,DISPATCH,PRICE,5,SETTLEMENTDATE,REGIONID,RRP,LASTCHANGED",
        *(f'D,DISPATCH,PRICE,5,"2024/07/21 15:{m}:00",SA1,{m}.5,"2024/07/21 15:{m - 5}:06"' for m in (25, 30)),
        'C,"END OF REPORT",6',
    ]
    (path := tmp_path / "report.csv").write_text("\n".join(lines))
    with pytest.raises(InputError, match="'DISPATCH_PRICE' with --sheet"):
        read_series(path)
    prices = read_series(path, Reading(sheet="DISPATCH_PRICE")).pick(kind="price")
    assert (prices.index[0], prices.tolist()) == (pd.Timestamp("2024-07-21 05:20", tz="UTC"), [25.5, 30.5])


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on the address space")
@pytest.mark.parametrize(
    ("rows", "message"), [(105_000, "more than the limit of 100,000,000 cells"), (99_000, "GB of memory")]
)
def test_a_table_too_large_is_refused_before_it_is_parsed(tmp_path, rows, message):
    path = tmp_path / "large.csv.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("large.csv", b"x" + b",x" * 999 + (b"\n1" + b",1" * 999) * rows)
    command = ["sh", "-c", 'ulimit -v 4000000; ulimit -t 20; exec "$0" -m firmcap read "$1"', sys.executable, str(path)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert message in done.stderr
