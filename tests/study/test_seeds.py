"""Further seeds of the agents: their jobs, and their rows of seeds.csv."""

import re
import subprocess
import sys
from collections import Counter

import numpy as np
import pandas as pd
import xarray as xr

from firmcap.cli import main
from firmcap.config.loading import load_study
from firmcap.study.metrics import COST_PARTS, write_table
from firmcap.study.seeds import read_seeds, seed_rows, seed_table
from firmcap.study.summary import outcome_rows, summary
from firmcap.study.yardstick_rows import yardstick_rows
from report.fake_study import fake_outcome


def test_only_the_overlay_adds_seeds_and_only_to_the_agents(root):
    config = root / "config"
    assert load_study(config).agents_seeds == []
    assert load_study(config, [config / "seeds.yaml"]).agents_seeds == [0, 1, 2, 3, 4]
    assert load_study(config, [config / "seeds.yaml"], ["models=[planner]"]).agents_seeds == []


def values_of(**costs):
    """The yardstick's values, in which each part of a model's cost is the same in all states."""
    coords = {"model": list(costs), "year": [2020], "zone": ["FR", "all"], "weather": [0, 1], "draw": [0, 1]}
    cost = xr.DataArray(np.multiply.outer(list(costs.values()), np.ones((1, 2, 2, 2))), coords)
    names = [*(f"cost_{part}" for part in COST_PARTS), "consumer_payment", "scarcity_hours", "lole", "eeu"]
    return xr.Dataset(dict.fromkeys(names, cost.assign_attrs(units="")))


def test_a_seed_is_measured_from_its_own_baseline_and_from_the_one_first_best(root, tmp_path):
    settings = ["zones=[FR]", "years=[2020]", "only=[EOM, CRM-08, first-best]", "seeds=[5]"]
    study = load_study(root / "config", settings=settings)

    def outcomes(storage_mw):
        return [fake_outcome("agents", name, ["FR"], [2020], storage_mw) for name in study.agents_runs]

    first = {"EOM": values_of(planner=2, agents=3), "CRM-08": values_of(agents=4), "first-best": values_of(planner=1)}
    tables = [outcome_rows(outcome, study) for outcome in outcomes(100.0)]
    rows = summary(study, [*tables, *yardstick_rows(study, first)])
    further = seed_rows(study, outcomes(200.0), [], {"EOM": values_of(agents=9), "CRM-08": values_of(agents=7)}, first)
    write_table(seed_table(study, rows, {5: further}), tmp_path / "seeds.csv")
    table = read_seeds(tmp_path / "seeds.csv")
    assert set(table["model"]) == {"agents"}
    assert set(table.query("technology != ''")["metric"]) == {"capacity"}
    own = table.query("scenario == 'CRM-08' and zone == 'all' and technology == ''")
    found = pd.pivot(own, index="metric", columns="seed", values="value")
    assert found.loc["expected_cost_change"].to_dict() == {0: 4 * (4 - 3), 5: 4 * (7 - 9)}
    assert found.loc["welfare_loss"].to_dict() == {0: 4 * (4 - 1), 5: 4 * (7 - 1)}
    assert found.loc["storage_capacity"].to_dict() == {0: 100, 5: 200}


def test_each_seed_has_its_own_jobs_in_each_scenario_of_the_agents(tmp_path):
    main(["init", str(tmp_path)])
    settings = ["zones=[BE]", "only=[EOM, CRM-08, first-best]", "seeds=[3, 8]", "adequacy={weather_years_per_job: 15}"]
    command = [sys.executable, "-m", "firmcap", "run", "--dry-run", "--config", *settings]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    text = done.stdout + done.stderr
    jobs = Counter(re.findall(r"^(?:local)?rule (\w+)_seed:", text, re.MULTILINE))
    assert jobs == {"agents": 4, "adequacy_batch": 8, "scores": 4}
    inputs = re.findall(r"rule (?:adequacy_batch|scores)_seed:\s+input: (.*)\s+output: (\S+)", text)
    assert len(inputs) == 12
    for files, output in inputs:
        own = "/".join(output.split("/")[:4])
        assert all(file.startswith(own) for file in files.split(", ") if not file.endswith("coupled.nc"))
