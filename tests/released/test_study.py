"""What users keep from a release. Its folder has that release's `config/`, and in `stored/` what it made of it with

    firmcap run --configfile small.yaml

These files are never edited.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

from firmcap.config.base import read_yaml
from firmcap.config.loading import load_study
from firmcap.inputs.networks import read_network
from firmcap.network.years import capacity_by_name, in_year
from firmcap.report.results import Results

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/stored"))
MODELS = ("planner", "agents", "equilibrium")
SCENARIO = "CRM-08-limit_low"
KEY = ["model", "scenario", "zone", "year", "technology", "metric"]


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


def assert_holds(now, then, where=""):
    """Every value of `then` is in `now`, which may have more keys."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_holds(now[key], value, f"{where}.{key}")
    else:
        assert json.loads(json.dumps(now)) == json.loads(json.dumps(then)), where


def test_every_config_of_the_release_loads(release):
    assert len(load_study(release / "config").runs) == 7
    for name in ("quick", "paper", "sweep", "fee", "europe-2016"):
        study = load_study(release / "config", [release / "config" / f"{name}.yaml"])
        assert study.name == read_yaml(release / "config" / f"{name}.yaml")["name"]


def test_stored_results_open_whole(release):
    results = Results(release / "stored")
    assert_holds(results.config.as_written(), read_yaml(release / "stored/config.yaml"))
    table = pd.read_csv(release / "stored/summary.csv")
    assert results.summary["value"].tolist() == pytest.approx(table["value"].tolist(), nan_ok=True)
    for model in MODELS:
        assert results.outcomes(model).indexes["scenario"].tolist() == ["EOM", SCENARIO]
        raw, outcome = (
            xr.load_dataset(release / "stored" / model / SCENARIO / "outcome.nc"),
            results.outcome(model, SCENARIO),
        )
        for name in raw.data_vars:
            xr.testing.assert_equal(outcome[name], raw[name])
    for frame in (results.levels, results.effects):
        assert set(frame["model"]) == set(MODELS)
    assert set(results.excess_costs["model"]) == set(MODELS)
    assert any(SCENARIO in sentence for sentence in results.findings())
    assert results.figure() is not None


def test_a_stored_network_gives_the_fleet_of_its_outcome(release):
    network = read_network(release / "stored/planner" / SCENARIO / "network.nc")
    outcome = Results(release / "stored").outcome("planner", SCENARIO)
    built = capacity_by_name(network, outcome["additions"])
    assert built.sum() > 1000
    year = in_year(network, 2024)
    assets = pd.concat([year.generators, year.storage_units])
    stored = outcome["capacity"].sel(year=2024, zone="BE").to_series()
    found = assets.groupby("carrier")["p_nom_opt"].sum()
    assert found[found > 0].to_dict() == pytest.approx(stored[stored > 0].to_dict())


def test_the_study_runs_again_from_its_config(release, tmp_path):
    shutil.copytree(release / "config", tmp_path / "config")
    (tmp_path / "one.yaml").write_text(f"only: [{SCENARIO}]\n")
    files = ["--configfile", release / "small.yaml", "one.yaml"]
    done = subprocess.run(
        [sys.executable, "-m", "firmcap", "run", *files, "--cores", "2"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    again, stored = Results(tmp_path / "results/small"), Results(release / "stored")
    now, then = (r.summary.query(f"scenario == {SCENARIO!r}").set_index(KEY) for r in (again, stored))
    for model in MODELS:
        assert set(again.outcome(model, SCENARIO)) >= set(stored.outcome(model, SCENARIO))
    units = [set(rows.reset_index()[["model", "metric", "unit"]].itertuples(index=False)) for rows in (now, then)]
    assert units[1] - units[0] == set()
    # The planner's answer is an optimum, so it cannot change with the method. The other models' may be corrected.
    costs = then.query("model == 'planner' and metric in ['system_cost', 'capacity_price', 'thermal_capacity']")
    assert len(costs) >= 6
    assert now.loc[costs.index, "value"].tolist() == pytest.approx(costs["value"].tolist(), rel=0.01)
