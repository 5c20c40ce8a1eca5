"""No network ends a command in a traceback. FIRMCAP_FUZZ_EXAMPLES sets how many are tried."""

import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmcap.cli import main
from firmcap.inputs.networks import write_network
from network_cases import hourly, with_turbine
from nodal_cases import with_sized_store

EXAMPLES = int(os.environ.get("FIRMCAP_FUZZ_EXAMPLES", 12))
COMMANDS = st.sampled_from(
    [
        "plan {} --output {}.out.nc",
        "plan {} --firm-ratio 1.1 --strike 90",
        "adequacy {} --samples 20",
        "adequacy {} --exact",
        "derate {} --hours 1 --lole 1 --samples 20",
    ]
)
NUMBERS = st.sampled_from([0.0, -1.0, 0.5, 2.0, 1e-12, 1e12, 1e300, np.inf, -np.inf, np.nan])
SIZING = ["p_nom", "p_nom_min", "p_nom_max", "p_nom_opt", "p_min_pu", "p_max_pu", "marginal_cost", "capital_cost"]
COSTS = ["overnight_cost", "discount_rate", "fom_cost", "lifetime", "sign"]
OUTAGES = ["forced_outage_rate", "mean_time_to_repair", "block_mw", "role", "co2_t_per_mwh"]
STORING = ["max_hours", "efficiency_store", "efficiency_dispatch", "standing_loss", "state_of_charge_initial", "inflow"]
COLUMNS = {
    "generators": [*SIZING, *COSTS, *OUTAGES, "efficiency"],
    "storage_units": [*SIZING, *COSTS, *STORING, "forced_outage_rate"],
    "links": ["p_nom", "p_min_pu", "p_max_pu", "forced_outage_rate", "efficiency", "capital_cost", "marginal_cost"],
    "stores": ["e_nom", "e_nom_max", "e_min_pu", "e_max_pu", "e_initial", "standing_loss", "capital_cost"],
    "lines": ["s_nom", "s_max_pu", "x"],
    "loads": ["p_set"],
}
CELLS = st.sampled_from([(kind, column) for kind, columns in COLUMNS.items() for column in columns])


def network():
    n = with_turbine(hourly([80, 130, 110], p_nom=100, marginal_cost=30, forced_outage_rate=0.1))
    n.add("Bus", "B")
    n.add("Generator", "engine", bus="B", p_nom=15, marginal_cost=150)
    n.add("Load", "town", bus="B", p_set=10)
    n.add("Generator", "wind", bus="B", p_nom=40, p_max_pu=[0.9, 0.1, 0.4])
    n.add("Generator", "VOLL", bus="B", p_nom=1e6, marginal_cost=2000)
    n.add("StorageUnit", "battery", bus="A", p_nom=10, max_hours=2)
    n.add("Link", "A-B", bus0="A", bus1="B", p_nom=20, p_min_pu=-1)
    return n


def ends_with_an_answer_or_a_message(command, path):
    assert main([word.replace("{}", str(path)) for word in command.split()]) in (0, 1, 2)


@settings(max_examples=EXAMPLES)
@given(COMMANDS, st.data())
def test_odd_values(command, data):
    n, cells = network(), data.draw(st.lists(CELLS, max_size=3))
    if {"stores", "lines"} & {kind for kind, _ in cells} or data.draw(st.booleans()):
        with_sized_store(n, "A").add("Line", "line", bus0="A", bus1="B", x=0.1, s_nom=5)
    for kind, column in cells:
        component, value = n.components[kind], data.draw(NUMBERS)
        name = data.draw(st.sampled_from(list(component.static.index)))
        if column in component.dynamic and data.draw(st.booleans()):
            component.dynamic[column][name] = [value, 0.0, 1.0]
        elif column in OUTAGES and data.draw(st.booleans()):
            component.static[column] = data.draw(st.sampled_from(["", "high", "5%", "plant"]))
        else:
            values = component.static.get(column, pd.Series(np.nan, component.static.index))
            component.static[column] = (
                pd.to_numeric(values, errors="coerce").astype(float).mask(values.index == name, value)
            )
    if column := data.draw(st.sampled_from([*[""] * 6, "objective", "stores"])):
        n.snapshot_weightings.loc[n.snapshots[data.draw(st.integers(0, 2)) :], column] = data.draw(NUMBERS)
    for kind in data.draw(st.sets(st.sampled_from(["Generator", "StorageUnit", "Link", "Load"]), max_size=2)):
        n.remove(kind, n.components[kind].static.index)
    if data.draw(st.integers(0, 3)) == 3:
        n.set_investment_periods(data.draw(st.sampled_from([[2030], [2030, 2040]])))
    with tempfile.TemporaryDirectory() as folder:
        write_network(n, Path(folder, "n.nc"))
        ends_with_an_answer_or_a_message(command, Path(folder, "n.nc"))


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz") / "n"
    write_network(network(), folder)
    return {file.name: file.read_bytes() for file in sorted(folder.iterdir())}


@settings(max_examples=EXAMPLES)
@given(COMMANDS, st.data())
def test_damaged_folders(files, command, data):
    files = dict(files)
    scraps = [b"", b",", b";", b"\n", b'"', b"-", b"x", b"1e999", b"nan", b"\xff", b"\x00", b"0", b"A", b"name", b"[]"]
    for name in data.draw(st.lists(st.sampled_from(list(files)), min_size=1, max_size=3)):
        text = files[name]
        start = data.draw(st.integers(0, len(text)))
        end = start + data.draw(st.sampled_from([0, 1, 4, 12, 10_000]))
        lines = text.splitlines(keepends=True)
        spliced = text[:start] + data.draw(st.sampled_from(scraps)) + text[end:]
        files[name] = data.draw(st.sampled_from([spliced, spliced, b"".join(lines + lines[-1:]), b"".join(lines[:1])]))
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(scratch, "n")).mkdir()
        for name, content in files.items():
            (folder / name).write_bytes(content)
        ends_with_an_answer_or_a_message(command, folder)
