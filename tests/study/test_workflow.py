"""One small study, run as a user would: `firmcap init`, then `firmcap run`."""

import os
import re
import shutil
import subprocess
import sys
from collections import Counter

import pytest

from firmcap.cli import main
from firmcap.report.results import Results

SMALL = """
name: small
zones: [BE]
years: [2020, 2024]
only: [EOM]
figures: []
design: {value_of_lost_load: null, zones: {BE: {mechanism: central_buyer}}}
agents: {forecast_steps: 100}
equilibrium: {time_steps: 120, stress_steps: 200}
states: {samples: 2, synthetic: {years: 2}}
adequacy: {samples: 4}
planner: {bulk_weeks: null, time_steps: 365, stress_steps: 200}
valuation: {enabled: false}
"""


def run(folder, *options, config=SMALL, env=None):
    (folder / "small.yaml").write_text(config)
    command = [sys.executable, "-m", "firmcap", "run", "--configfile", "small.yaml", "--cores", "2", *options]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, env=os.environ | (env or {}))


def pending(folder, **changes):
    """How many jobs of each rule a run would start."""
    done = run(folder, "--dry-run", **changes)
    assert done.returncode == 0, done.stderr
    return Counter(re.findall(r"^(?:local)?rule (?!all:)(\w+):", done.stdout + done.stderr, re.MULTILINE))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a study")
    assert main(["init", str(folder)]) == 0
    done = run(folder)
    assert done.returncode == 0, done.stderr
    assert re.search(r"firmcap: 3 of 9 jobs, .* Left: ", done.stderr)
    return folder


def test_init_overwrites_nothing(tmp_path, capsys):
    (tmp_path / "config").mkdir()
    assert main(["init", str(tmp_path)]) == 2
    assert "exists already" in capsys.readouterr().err
    assert [path.name for path in tmp_path.rglob("*")] == ["config"]


def test_a_misspelt_option_stops_the_run_without_a_traceback(tmp_path):
    main(["init", str(tmp_path)])
    done = run(tmp_path, config=SMALL.replace("samples", "sample"))
    assert done.returncode == 2
    assert "small.yaml: adequacy.sample: unknown key; the nearest valid name is 'samples'" in done.stderr
    assert "Traceback" not in done.stderr
    assert not (tmp_path / "results").exists()


# These share one finished study, and take as one test so that it is run once however the tests are spread.
def test_a_small_study_from_start_to_rerun(folder, root, tmp_path):
    results = Results(folder / "results" / "small")
    check_outputs(results)
    check_that_no_fleet_beats_the_planner(results)
    check_what_edits_rerun(folder, root, tmp_path)
    check_that_a_second_run_gives_the_same_summary(folder, results)


def check_outputs(results):
    for name in ("report.html", "figures/tradeoff.pdf", "planner/EOM/network.nc", "logs/planner/EOM.log"):
        assert (results.folder / name).stat().st_size > 0
    assert results.config.adequacy.samples == 4
    summary = results.summary
    assert not summary.duplicated(["model", "scenario", "zone", "year", "technology", "metric"]).any()
    for metric in ("capacity", "lole", "common_cost", "consumer_payment", "expected_cost", "weather_synthetic"):
        assert set(summary.loc[summary["metric"] == metric, "model"]) == {"planner", "agents", "equilibrium"}


def check_that_no_fleet_beats_the_planner(results):
    rows = results.summary.query("metric == 'expected_cost' and zone == 'all'")
    cost = rows[rows["year"] == rows["year"].max()].set_index("model")["value"]
    assert (cost[["agents", "equilibrium"]] > cost["planner"]).all()


def check_what_edits_rerun(folder, root, tmp_path):
    last = {"scores": 1, "summary": 1, "report": 1}
    assert pending(folder) == {}
    added = SMALL.replace("only: [EOM]", "only: [EOM, mine]\nscenarios: {mine: {design: {firm_ratio: 1.1}}}")
    every_model = {"planner": 1, "agents": 1, "equilibrium": 1, **last}
    assert pending(folder, config=added) == every_model
    assert pending(folder, config=SMALL.replace("100", "101")) == {"agents": 1, **last}
    library = shutil.copytree(root / "model" / "firmcap", tmp_path / "firmcap")
    for name in ("Snakefile", "rules", "scripts", "profiles", "envs"):
        (library / "workflow").mkdir(exist_ok=True)
        (library / "workflow" / name).symlink_to(root / name)
    edits = {
        "agents/investment.py": {"agents": 1, **last},
        "equilibrium/firms.py": {"equilibrium": 1, **last},
        "adequacy/risk.py": {"neighbour": 1, **every_model},
    }
    for name, jobs in edits.items():
        text = (library / name).read_text()
        (library / name).write_text(f"{text}EDITED = True\n")
        assert pending(folder, env={"PYTHONPATH": str(tmp_path)}) == jobs
        (library / name).write_text(text)
    borders = folder / "resources" / "borders.csv"
    text, before = borders.read_text(), borders.stat()
    borders.write_text(text + "\n")
    assert pending(folder).keys() >= {"network", "planner", "agents", "report"}
    borders.write_text(text)
    os.utime(borders, ns=(before.st_atime_ns, before.st_mtime_ns))


def check_that_a_second_run_gives_the_same_summary(folder, results):
    """Also that the saved config follows an edit, and is not left standing by a run that stops short of it."""
    summary, saved = results.folder / "summary.csv", results.folder / "config.yaml"
    first, edited = summary.read_bytes(), SMALL + "baseline: EOM\n"
    done = run(folder, "--forcerun", "planner", "agents", "--until", "planner", "agents", config=edited)
    assert done.returncode == 0, done.stderr
    assert not saved.exists()
    # Snakemake reruns nothing for a small file that came out the same, so the later rules are forced too.
    later = ("equilibrium", "scores")
    done = run(folder, "--forcerun", *later, "--until", "summary", config=edited)
    assert done.returncode == 0, done.stderr
    assert all(f"rule {name}:" in done.stderr for name in later)
    assert "baseline: EOM" in saved.read_text()
    assert summary.read_bytes() == first
