"""The network that the planner writes, against the one that stock PyPSA leaves."""

import highspy
import pandas as pd
import pytest

from firmcap.config.design import Design
from firmcap.inputs.networks import read_network
from firmcap.planner import plan_network, solved_network
from network_cases import hourly, run

SERIES = {
    "buses": ["p", "marginal_price"],
    "generators": ["p"],
    "loads": ["p"],
    "links": ["p", "p0", "p1"],
    "storage_units": ["p", "spill"],
}


def network(peak=90):
    """Its optimum is unique: the lake overflows in the first hour, and the border is full."""
    n = hourly([60, peak, 70], p_nom=20, p_nom_extendable=True, capital_cost=100, marginal_cost=80)
    n.add("Bus", "B")
    n.add("Generator", "coal", bus="B", p_nom=100, marginal_cost=30)
    n.add("Link", "B-A", bus0="B", bus1="A", p_nom=25)
    lake = {"p_nom": 10, "max_hours": 1.5, "p_min_pu": 0, "inflow": [40.0, 0, 0]}
    n.add("StorageUnit", "lake", bus="A", **lake)
    return n


def stock(n):
    assert n.optimize(include_objective_constant=True, output_flag=False) == ("ok", "optimal")
    return n


@pytest.fixture(scope="module")
def expected():
    return stock(network())


def assert_same_solution(found, expected):
    assert found.is_solved
    assert (found.objective, found.objective_constant) == pytest.approx((expected.objective, 2000))
    for kind, names in SERIES.items():
        ours, theirs = found.components[kind], expected.components[kind]
        for name in names:
            frames = (c.dynamic[name].reindex(columns=theirs.static.index, fill_value=0.0) for c in (ours, theirs))
            pd.testing.assert_frame_equal(*frames, check_like=True, atol=1e-6, obj=f"{kind} {name}", **LOOSE)
    assert found.storage_units_t.spill["lake"].tolist() == pytest.approx([15, 0, 0])
    assert found.statistics.opex().sum() == pytest.approx(expected.statistics.opex().sum())


LOOSE = dict.fromkeys(("check_names", "check_freq", "check_index_type", "check_column_type", "check_dtype"), False)


def solved_before():
    n = network(peak=200)
    n.optimize(assign_all_duals=True, include_objective_constant=True, output_flag=False)
    assert n.links_t.mu_upper.to_numpy().any()
    n.loads_t.p_set["demand"] = [60.0, 90, 70]
    return n


@pytest.mark.parametrize("before", [network, solved_before])
def test_the_output_is_solved_as_pypsa_solves_it(capfd, tmp_path, expected, before):
    assert run(capfd, tmp_path, "plan", before(), "--output", tmp_path / "out.nc").code == 0
    found = read_network(tmp_path / "out.nc")
    assert_same_solution(found, expected)
    assert found.links_t.mu_upper.empty


def test_a_network_with_a_model_attached_is_copied_and_keeps_it(expected):
    n = solved_before()
    objective, model = n.objective, n.model
    assert_same_solution(solved_network(n, plan_network(n)), expected)
    assert (n.objective, n.model) == (objective, model)


def test_highs_gets_the_threads_whatever_ran_before(monkeypatch, expected):
    seen, solve = [], highspy.Highs.run
    monkeypatch.setattr(
        highspy.Highs, "run", lambda self: seen.append(self.getOptionValue("threads")[1]) or solve(self)
    )
    for threads in (2, 1):
        assert plan_network(network(), Design(), threads=threads).objective == pytest.approx(expected.objective)
    assert network().optimize(include_objective_constant=True, output_flag=False, threads=3) == ("ok", "optimal")
    assert seen == [2, 1, 3]
