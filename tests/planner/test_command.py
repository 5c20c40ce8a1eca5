"""firmcap plan, and what it refuses."""

import json

import numpy as np
import pandas as pd
import pytest

from firmcap.cli import main
from firmcap.errors import InputError
from firmcap.inputs.networks import read_network, write_network
from firmcap.network.extract import systems_of
from planner_cases import one_zone, random_network


def simple():
    network = one_zone([100, 50], hours=[100, 8660])
    network.add("Generator", "gas", bus="A", p_nom_extendable=True, capital_cost=50e3, marginal_cost=80)
    network.add("Generator", "old", bus="A", p_nom=20, marginal_cost=10)
    return network


@pytest.fixture
def run(tmp_path, capfd):
    def command(network, *options, name="in.nc"):
        write_network(network, tmp_path / name)
        code = main(["plan", str(tmp_path / name), *map(str, options)])
        return code, *capfd.readouterr()

    return command


def test_the_json_holds_the_hand_solution(run):
    code, out, _ = run(simple(), "--firm-ratio", 1.2, "--strike", 50, "--json", name="folder")
    answer = json.loads(out)
    assert code == 0
    assert answer["capacity"] == pytest.approx({"gas": 100, "old": 20})
    assert answer["capacity_price"] == pytest.approx({"A": 50e3 + 30 * 8760})
    assert answer["objective"] == pytest.approx(100 * 50e3 + 10 * 20 * 8760 + 80 * (80 * 100 + 30 * 8660))
    assert 0 <= answer["gap"] < 1e-9


def test_the_table_is_for_a_reader(run):
    code, out, _ = run(simple())
    assert code == 0
    assert ["gas", "80"] in [line.split() for line in out.splitlines()]


@pytest.mark.parametrize("periods", [[2030], [2020, 2025]])
def test_the_output_is_a_solved_pypsa_network(run, tmp_path, periods):
    network = random_network(5, steps=7, periods=periods, scale=1e3)
    code, out, _ = run(network, "--price-cap", 110, "--json", "--output", tmp_path / "out.nc")
    solved, answer = read_network(tmp_path / "out.nc"), json.loads(out)
    assert code == 0
    assert solved.generators.p_nom_opt.to_dict().items() <= answer["capacity"].items()
    assert (solved.loads_t.p < solved.loads_t.p_set - 1).any(axis=None)
    flows = [(solved.generators_t.p, solved.generators.bus), (solved.storage_units_t.p, solved.storage_units.bus)]
    flows += [(-solved.links_t.p0, solved.links.bus0), (-solved.links_t.p1, solved.links.bus1)]
    supply = pd.concat([power.rename(columns=bus).T for power, bus in flows]).groupby(level=0).sum()
    assert supply.to_numpy() == pytest.approx(solved.loads_t.p.T.to_numpy(), abs=1e-5)
    assert solved.buses_t.marginal_price.max(axis=None) == pytest.approx(110)
    assert solved.meta["firmcap"]["objective"] == answer["objective"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--strike", 100], "--strike: has no effect without --firm-ratio"),
        (["--firm-ratio", -1], "firm_ratio"),
        (["--price-cap", "nan"], "price_cap"),
        (["--threads", 0], "threads"),
        (["--output", __file__], "exists"),
    ],
)
def test_a_bad_option_is_one_line(run, options, message):
    code, out, err = run(simple(), *options)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_a_file_that_is_no_network_is_named(tmp_path, capfd):
    (tmp_path / "notes.nc").write_text("not netCDF")
    assert [main(["plan", str(tmp_path / name)]) for name in ("notes.nc", "absent.nc")] == [2, 2]
    assert "notes.nc: cannot be read" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("kind", "values", "message"),
    [
        ("Generator", {"bus": "A", "committable": True}, "committable"),
        ("Generator", {"bus": "A", "ramp_limit_up": 0.5}, "ramp_limit_up"),
        ("Generator", {"bus": "A", "e_sum_max": 5.0}, "e_sum_max"),
        ("Generator", {"bus": "A", "marginal_cost_quadratic": 1.0}, "marginal_cost_quadratic"),
        ("Generator", {"bus": "A", "p_nom_mod": 10.0}, "p_nom_mod"),
        ("Generator", {"bus": "A", "p_set": [1.0, 2.0]}, "p_set"),
        ("Generator", {"bus": "A", "p_nom": -1.0}, "p_nom"),
        ("Generator", {"bus": "A", "p_max_pu": [1.0, np.nan]}, "p_max_pu"),
        ("Generator", {"bus": "nowhere"}, "no bus 'nowhere'"),
        ("StorageUnit", {"bus": "A", "efficiency_store": 1.2}, "efficiency_store"),
        ("StorageUnit", {"bus": "A", "state_of_charge_initial": 5.0}, "state_of_charge_initial"),
        ("Link", {"bus0": "A", "bus1": "A", "efficiency": 0.9}, "efficiency"),
        ("Link", {"bus0": "A", "bus1": "A", "p_nom_extendable": True}, "p_nom_extendable"),
        ("Line", {"bus0": "A", "bus1": "A", "x": 0.1}, "zonal"),
        ("Store", {"bus": "A"}, "zonal"),
        ("GlobalConstraint", {"constant": 1.0}, "zonal"),
    ],
)
def test_faults_and_what_a_zonal_network_lacks_are_named(kind, values, message):
    network = simple()
    network.add(kind, "odd one", **values)
    with pytest.raises(InputError, match=rf"mine\.nc: .*'odd one'.*{message}"):
        systems_of(network, "mine.nc")
