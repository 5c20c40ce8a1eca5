"""No file ends in a traceback. FIRMCAP_FUZZ_EXAMPLES sets the number of files for each test, for a longer run."""

import io
import json
import os
import zipfile
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from firmcap import limits
from firmcap.cli import main
from firmcap.config.reading import Reading
from firmcap.errors import InputError
from firmcap.inputs.series import read_series

fuzz = settings(max_examples=int(os.environ.get("FIRMCAP_FUZZ_EXAMPLES", "20")), phases=[Phase.generate])
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

FILES = Path(__file__).with_name("files")
DOWNLOADS = ("aemo", "eco2mix", "energinet", "ninja", "nordpool", "omie", "plain", "opsd")
HOURS = range(1, 26)
TEXTS = [path.read_text("cp1252") for path in sorted(FILES.iterdir()) if path.name.startswith(DOWNLOADS)] + [
    "\n".join(["MARGINALPDBC;", *(f"2024;10;27;{h};{h}.5;7;" for h in HOURS), "*"]),
    "\n".join(["Target Year,2030", "Date,Hour,1982", *(f"0{d}.01.,{h},0.{h}" for d in (1, 2) for h in HOURS[:-1])]),
    "\n".join(["year,doy,hour,minute,x", *(f"2024,301,{h // 2},{h % 2 * 30},{h}" for h in range(12))]),
    "\n".join(["date,hour,quarter,DSTFlag,x", *(f"10/27/2024,{h},{q},N,{q}" for h in (2, 3, 24) for q in range(1, 5))]),
    "\n".join(["day,area" + "".join(f",H{h}" for h in HOURS), *(f"2024-10-27,{a}" + ",1.5" * 25 for a in "AB")]),
    "\n".join(["Hour,26.10.2024,27.10.2024,28.10.2024", *(f"{h},1,2,3" for h in HOURS[:-1])]),
    "\n".join(["Datum;von;bis;Preis", *(f"27.10.2024;{h}:00;{h}:59;4,5 kr" for h in ("01", "2A", "2B", "03"))]),
    "\n".join(["hour,load (GW)", *(f"{h},{h}" for h in HOURS)]),
]
_CELLS = (
    "||-|0|1|2|24|25|26|60|96|2400|-1|1.5|1,5|1.234|1e400|inf|nan|99999999999999999999|²|٣|58%|$4|4 kr|#DIV/0!|2A"
    "|3b|02X|H01|Q4|H3Q2|00 - 01|23-24|0-0|24:00|25:00|00:00|02:00 DST|1900-01-01 00:00:00|2024-10-27"
    "|2024-03-31 02:30|13.01.|2024-02-30|0001-01-01|9999-12-31 23:59|1801-01-01|2249-12-31 24:00|20240113"
    "|2024-01-13T00:00Z|45000.5|1700000000|Jan|Y|CET|EST|Total|date|time|hour|Hour Ending|period|minute|year|month"
    '|day|doy|DSTFlag|tz|unit|currency|id|name|capacity_mw|price ($/kWh)|in GW|"|<td>|</table>|<table>|<![x|=1|\\'
    "|(|\0"
)
CELLS = _CELLS.split("|")
OPTIONS = {
    "timezone": ["UTC", "Europe/Berlin", "America/Chicago", "America/Sao_Paulo", "Australia/Lord_Howe", "+05:45"],
    "stamps": ["start", "end"],
    "start": ["2024-10-27", "2024-01-01T00:00Z", "soon", "01/02/2024", "2024-03-31 02:30", ""],
    "step_minutes": [0.02, 7, 15, 60, 1440, 1e6],
    "date_order": ["day-first", "year-first"],
    "time_column": ["hour", "date", "time", "x", "column 1"],
    "decimal": ["point", "comma"],
    "unit": ["GW", "MWh", "DKK", "$/kWh", "%", "furlong"],
}


@st.composite
def options(draw):
    names = ["timezone"] * draw(st.sampled_from([1, 1, 1, 0])) + draw(
        st.lists(st.sampled_from(list(OPTIONS)), max_size=2)
    )
    return {name: draw(st.sampled_from(OPTIONS[name])) for name in names}


@st.composite
def tables(draw):
    """The rows of a good file after a few edits, and its separator."""
    text = draw(st.sampled_from(TEXTS))
    mark = max("\t;,", key=text.count) if ";" not in text else ";"
    rows = [line.split(mark) for line in text.splitlines()]
    for _ in range(draw(st.integers(0, 3))):
        r = draw(st.integers(0, min(3, len(rows) - 1)) | st.integers(0, len(rows) - 1))
        c, cell = draw(st.integers(0, 5)), draw(st.sampled_from(CELLS) | st.text(max_size=6))
        edits = {
            "cell": [[*row[:c], cell, *row[c + 1 :]] if k == r else row for k, row in enumerate(rows)],
            "column": [[*row[:c], cell, *row[c + 1 :]] if k >= r else row for k, row in enumerate(rows)],
            "no column": [row[:c] + row[c + 1 :] for row in rows],
            "column twice": [row[: c + 1] + row[c:] for row in rows],
            "row twice": rows[: r + 1] + rows[r:],
            "no row": rows[:r] + rows[r + 1 :],
            "head": rows[: r + 1],
            "tail": rows[r:],
            "backwards": rows[:r] + rows[r:][::-1],
            "turned": [[row[k] if k < len(row) else "" for row in rows] for k in range(max(map(len, rows)))],
        }
        rows = edits[draw(st.sampled_from(["cell", *edits]))] or rows
    return rows, mark


def number_or_text(cell):
    return float(cell) if cell.isascii() and cell.replace(".", "", 1).isdigit() else cell


def as_workbook(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append([number_or_text("".join(filter(str.isprintable, cell))) for cell in row])
    book.active["C3"].number_format = "0%"
    book.save(file)
    return file.getvalue()


def as_parquet(rows):
    columns, file = [], io.BytesIO()
    for k in range(len(rows[0])):
        cells = [row[k] or None if k < len(row) else None for row in rows[1:]]
        numbers = [cell and number_or_text(cell) for cell in cells]
        columns.append(pa.array(cells if any(isinstance(number, str) for number in numbers) else numbers))
    pq.write_table(pa.table(columns, names=rows[0]), file)
    return file.getvalue()


@st.composite
def files(draw):
    rows, mark = draw(tables())
    kind = draw(st.sampled_from(["text", "text", "text", "workbook", "Parquet"]))
    if kind == "text":
        return "\n".join(map(mark.join, rows)).encode(draw(st.sampled_from(["utf-8", "utf-16", "cp1252"])), "replace")
    return as_workbook(rows) if kind == "workbook" else as_parquet(rows)


def spoiled(draw, content):
    at = draw(st.integers(0, len(content)))
    return content[:at] + draw(st.binary(max_size=4)) + content[at + draw(st.sampled_from([0, 1, 2, 4, 10**6])) :]


@st.composite
def damaged_files(draw):
    """A file with a few bytes changed, or a workbook with such a part."""
    content = draw(files() | st.just((FILES / "percent.xls").read_bytes()))
    if not content.startswith(b"PK\x03\x04") or draw(st.booleans()):
        return spoiled(draw, content)
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(file := io.BytesIO(), "w") as target:
        chosen = draw(st.sampled_from(source.namelist()))
        for name in source.namelist():
            target.writestr(name, spoiled(draw, source.read(name)) if name == chosen else source.read(name))
    return file.getvalue()


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(limits, "CELLS", 200_000)  # a mistyped year spreads a few rows over millions of steps
        yield tmp_path_factory.mktemp("fuzz") / "file.csv"


@pytest.mark.parametrize("contents", [files(), damaged_files()], ids=["edited", "damaged"])
@fuzz
@given(data=st.data(), chosen=options(), calendar=st.booleans())
def test_a_file_is_read_or_refused_by_name(path, contents, data, chosen, calendar):
    path.write_bytes(data.draw(contents))
    try:
        series = read_series(path, Reading(**chosen), calendar=calendar)
    except InputError as error:
        assert path.name in str(error)
    else:
        assert list(series.units) == list(series.values)
        assert series.values.notna().any(axis=None)
        assert not np.isinf(series.values).any(axis=None)


@fuzz
@given(content=files(), chosen=options(), flags=st.sets(st.sampled_from(["--hourly", "--json"])))
def test_the_command_answers_or_exits_2(path, content, chosen, flags):
    path.write_bytes(content)
    arguments = [f"--{name.replace('_', '-')}={value}" for name, value in chosen.items()]
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = main(["read", str(path), *arguments, *sorted(flags)])
    if status:
        assert (status, out.getvalue()) == (2, "")
        assert path.name in err.getvalue()
    else:
        assert json.loads(out.getvalue()) if "--json" in flags else out.getvalue().startswith(("time,", "name,"))
