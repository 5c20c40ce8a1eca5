"""No table or YAML file may end in anything but a result or an InputError.

FIRMCAP_FUZZ_EXAMPLES sets the number of files that each test tries.
"""

import copy
import csv
import io
import os
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from firmcap.adequacy import Fleet, read_bids
from firmcap.config.base import read_yaml
from firmcap.config.loading import load_study, study_of
from firmcap.config.reading import Reading
from firmcap.equilibrium import read_case
from firmcap.errors import InputError
from firmcap.inputs.plants import is_plant_list, plant_grid, read_plants
from firmcap.inputs.tables import Column, read_table
from firmcap.market.fee_clearing import read_fee_plants

fuzz = settings(max_examples=int(os.environ.get("FIRMCAP_FUZZ_EXAMPLES", 40)))
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

# fmt: off
ODD_CELLS = [
    "", "-", "n/a", "0", "-1", "1e308", "-1e999", "inf", "nan", "1e-320", "1,234", "1.234", "1.234,5", "5 kW", "2 GW",
    "40%", "€5", "#DIV/0!", "٣", "²", "\uff11", "10000", "2.5", "9" * 20, "31.12.9999", "1985/86", "Jul-85", "43831",
    "Total", "# note", '"', "a\nb", "\0", "\ufeff", "retired", "planned", "yes", "no", "not found", "kW", "[MW]", "Gas",
    "Pumpspeicher", "Northern Ireland", "DE",
]
ODD_HEADERS = [
    "", "name", "unit", "Plant", "MW", "Capacity (MWh)", "Net capacity [kW]", "Bruttoleistung", "capacity [%]",
    "power (EUR)", "status", "Retired year", "Planned retire", "year", "count", "zone", "region", "fuel", "Type",
    "Prime Mover", "Coal type", "eic_g", "active", "date", "efficiency (%)", "price [USD]", "%", "()", "1",
]
# fmt: on

cells = st.sampled_from(ODD_CELLS) | st.text(max_size=5) | st.floats().map(str)
headers = st.sampled_from(ODD_HEADERS) | st.text(max_size=5)
readings = st.just(Reading()) | st.builds(
    Reading,
    decimal=st.sampled_from([None, "point", "comma"]),
    separator=st.sampled_from([None, None, "comma", "space"]),
    encoding=st.sampled_from([None, None, "cp1250", "utf-16"]),
    unit=st.sampled_from([None, "kW", "%", "x"]),
    where=st.sampled_from([{}, {}, {"name": "a"}]),
)


@st.composite
def edited_rows(draw, sample):
    """A good table, with a few cells, headers, rows or columns changed."""
    rows = [line.split(",") for line in sample.splitlines()]
    for edit in draw(st.lists(st.sampled_from("ccccchhafdrtsk"), max_size=4)):
        line = draw(st.integers(0, len(rows) - 1))
        k = draw(st.integers(0, len(rows[line]) - 1))
        if edit == "c":
            rows[line][k] = draw(cells)
        elif edit == "h":
            rows[0][k % len(rows[0])] = draw(headers)
        elif edit == "a":
            rows = [[*rows[0], draw(headers)]] + [[*row, draw(cells)] for row in rows[1:]]
        elif edit == "f":
            filling = draw(cells)
            rows = rows[:1] + [[*row[:k], filling, *row[k + 1 :]] for row in rows[1:]]
        elif edit == "d":
            rows = [row[:k] + row[k + 1 :] or [""] for row in rows]
        elif edit == "r":
            rows = rows[:line] + rows[line + 1 :] or [[""]]
        elif edit == "t":
            rows.insert(line, [draw(cells)])
        elif edit == "s":
            rows = rows[: line + 1]
        else:
            rows.insert(line, list(rows[line]))
    return rows


@st.composite
def damaged(draw, content):
    start = draw(st.integers(0, len(content)))
    return content[:start] + draw(st.binary(max_size=4)) + content[start + draw(st.sampled_from([0, 1, 9, 10**6])) :]


@st.composite
def tables(draw, *samples):
    """The bytes of an edited table, as text or Parquet, now and then damaged."""
    rows = draw(edited_rows(draw(st.sampled_from(samples))))
    if draw(st.integers(0, 5)) == 5 and len(set(rows[0])) == len(rows[0]) == max(map(len, rows)):
        table = pd.DataFrame([row + [None] * (len(rows[0]) - len(row)) for row in rows[1:]], columns=rows[0])
        for name in table:
            with suppress(ValueError):
                table[name] = table[name].replace("", None).astype(float)
        content = table.to_parquet()
    else:
        csv.writer(text := io.StringIO(), delimiter=draw(st.sampled_from(",;\t|"))).writerows(rows)
        content = text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])), "replace")
    return draw(damaged(content)) if draw(st.integers(0, 4)) == 4 else content


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("fuzz") / "file"

    def saved(content):
        path.write_bytes(content)
        return path

    return saved


@fuzz
@given(
    tables("name,power_mw,count,share\na,1.5,2,0.5\nb,300,1,\nc,2,3,1"), readings, st.sampled_from(["ignore", "check"])
)
def test_any_table(saved, content, reading, others):
    columns = [Column("name", str, unique=True), Column("power_mw", minimum=0), Column("count", int, default=1)]
    with suppress(InputError):
        table = read_table(saved(content), [*columns, Column("share", required=False)], reading, others)
        assert table["name"].is_unique
        assert table["power_mw"].between(0, np.inf, "left").all()


PLAIN = (
    "name,zone,technology,capacity_mw,count,build_year,last_year,efficiency\na,DE,ccgt,400,2,2000,,0.5\nb,FR,wind,9,,,,"
)
REGISTER = """Plant name,Unit name,Region,Fuel,Type,Net capacity (MW),Gross capacity,Status,Start year,Retired year
a,1,Corse,gas,combined cycle,400,410,operating,01.02.2000,
a,2,Paris,coal,,,300,retired,1970,2010
b,,Paris,Hydro,Lac,20,,construction,2030,"""


@fuzz
@given(tables(PLAIN, REGISTER), readings)
def test_any_plant_list(saved, content, reading):
    with suppress(InputError):
        is_plant_list(plant_grid(saved(content), reading))
        plants = read_plants(saved(content), reading)
        assert plants["capacity_mw"].between(0, np.inf, "left").all()
        assert plants["build_year"].dropna().between(1800, 2200).all()
        if "status" in plants:
            assert (plants["status"].eq("operating") | plants[["build_year", "last_year"]].notna().any(axis=1)).all()


BIDS = """name,power_mw,energy_mwh,price_eur,zone,efficiency,forced_outage_rate,mean_time_to_repair
a,250,,12500.5,DE,,0.1,50
b,100,200,3100,FR,0.9,,"""


@fuzz
@given(tables(BIDS), readings)
def test_any_bids(saved, content, reading):
    with suppress(InputError):
        for bid in read_bids(saved(content), Fleet.of({"DE": [100.0], "FR": [50.0]}, []), reading):
            assert 0 < bid.resource.power_mw < np.inf
            assert 0 <= bid.price_eur < np.inf


@fuzz
@given(tables("name,capacity_mw,marginal_cost,start_up_h\na,5,40,9\nb,5,-1,0.02\nc,2,0,inf"), readings)
def test_any_plants_for_the_fee(saved, content, reading):
    with suppress(InputError):
        plants = read_fee_plants(saved(content), reading)
        assert plants.notna().all(axis=None)
        assert plants["capacity_mw"].sum() > 0


YAML_PARTS = [
    *"-:?,[]{}#&*!|>'\"%@`\t\n\\ ",
    ": ",
    "\n  ",
    "- ",
    "a",
    "1",
    "1_",
    "._",
    "1e999",
    ".nan",
    "~",
    "<<",
    "---",
]
YAML_PARTS += ["&x ", "*x", "a: ", '"\\U', "FFFFFFFF", "\\ud800", "%YAML 1.", "\x85", "9" * 5000]
TAGS = [f"!!{tag} " for tag in ("int", "float", "bool", "set", "omap", "binary", "timestamp", "map", "str")]
SCALARS = ['""', "_", "-", "x", "1:" * 400 + "1", "0x" + "f" * 5000, '"\\UFFFFFFFF"', "[a]", "{a: 1}", "2024-13-01"]
yaml_texts = st.lists(st.sampled_from(YAML_PARTS + TAGS), max_size=8).map("".join)
yaml_texts |= st.tuples(st.sampled_from(["", *TAGS]), st.sampled_from(SCALARS)).map("".join)
leaves = (
    st.sampled_from(
        [None, True, 0, -1, 1, 0.5, 2020, 10**30, 1e308, "", "all", "DE", "ccgt", "design.price_cap", "a.b"]
    )
    | st.floats()
    | st.text(max_size=4)
)
keys = st.sampled_from(["DE", "all", "file", "ccgt", "key", "values", "zones", 2020, 0.5, None, True, ""])
values = st.recursive(
    leaves, lambda inner: st.lists(inner, max_size=2) | st.dictionaries(keys, inner, max_size=2), max_leaves=4
)


@st.composite
def edited_values(draw, good):
    """A good mapping, with a value replaced, removed or added at any depth."""
    top = copy.deepcopy(good)
    for _ in range(draw(st.integers(1, 2))):
        holder, key = None, None
        inner = top
        while isinstance(inner, dict | list) and inner and (holder is None or draw(st.integers(0, 5)) < 5):
            holder, key = inner, draw(st.sampled_from(list(inner) if isinstance(inner, dict) else range(len(inner))))
            inner = holder[key]
        edit = draw(st.sampled_from(["replace", "replace", "replace", "remove", "add"]))
        if edit == "remove":
            del holder[key]
        else:
            holder[draw(keys) if edit == "add" and isinstance(holder, dict) else key] = draw(values)
    return top


@fuzz
@given(st.tuples(st.sampled_from(["", "a: ", "a: {b: ", "<<: "]), yaml_texts).map("".join), st.data())
def test_any_yaml(saved, text, data):
    content = text.encode(data.draw(st.sampled_from(["utf-8", "utf-16"])))
    with suppress(InputError):
        assert isinstance(read_yaml(saved(data.draw(st.just(content) | damaged(content)))), dict)


@pytest.fixture(scope="module")
def study(root):
    own = {
        "scenarios": {"mine": {"design": {"price_cap": 500}}},
        "sweeps": {"cap": {"key": "design.price_cap", "values": [1000, 2000]}},
    }
    written = load_study(root / "config").as_written() | own
    written["system"]["fleet"]["lists"] = {"mine": {"file": "plants.csv", "status": {"reserve": "operating"}}}
    written["system"]["weather"] = {"year": 2019, "series": {"all": {"demand": {"file": "{zone}.csv"}}}}
    study_of([("config.yaml", written)])
    return written


@fuzz
@given(st.data())
def test_any_config(study, data):
    with suppress(InputError):
        assert study_of([("config.yaml", data.draw(edited_values(study)))]).runs


CASE = {
    "mechanism": "reliability_options",
    "demand": {"intercept_mw": [100, 200], "slope": 1, "period_hours": [8000, 760]},
    "technologies": {"gas": {"investment": 5e4, "maintenance": 1e4, "marginal_cost": 50, "reliability": 0.9}},
    "firms": {1: {"gas": 100}, "b": None},
    "target_mw": 200,
    "strike_price": 100,
    "samples": 2000,
}


@fuzz
@given(edited_values(CASE), st.sampled_from([None, "capacity_pot"]), st.data())
def test_any_case(saved, case, mechanism, data):
    content = yaml.safe_dump(case, sort_keys=False).encode()
    with suppress(InputError):
        assert read_case(saved(data.draw(st.just(content) | damaged(content))), mechanism).demand.slope > 0
