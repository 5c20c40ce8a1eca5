"""Write summary.csv, seeds.csv if the agents have further seeds, and the config that they come from."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import xarray as xr
import yaml

from firmcap.config.study import StudyConfig
from firmcap.files import write_text
from firmcap.outcome import read_outcome
from firmcap.study.job import job
from firmcap.study.metrics import read_rows, write_table
from firmcap.study.seeds import seed_rows, seed_table
from firmcap.study.summary import outcome_rows, summary
from firmcap.study.yardstick_rows import yardstick_rows

snakemake: Any


def by_scenario(paths: Iterable[str]) -> dict[str, xr.Dataset]:
    values = (xr.load_dataset(path, engine="netcdf4") for path in paths)
    return {own.attrs["scenario"]: own for own in values}


with job(snakemake):
    study = StudyConfig.model_validate(yaml.safe_load(snakemake.params.record))
    outcomes = (read_outcome(path) for path in snakemake.input.outcomes)
    tables = [outcome_rows(outcome, study.runs[outcome.attrs["scenario"]]) for outcome in outcomes]
    tables += [read_rows(path) for path in (*snakemake.input.costs, *snakemake.input.adequacy)]
    values = by_scenario(snakemake.input.yardstick)
    rows = summary(study, [*tables, *yardstick_rows(study, values)])
    write_table(rows, snakemake.output.summary)
    further = {
        seed: seed_rows(
            study,
            map(read_outcome, snakemake.input[f"outcomes_{seed}"]),
            map(read_rows, snakemake.input[f"adequacy_{seed}"]),
            by_scenario(snakemake.input[f"yardstick_{seed}"]),
            values,
        )
        for seed in study.agents_seeds[1:]
    }
    if further:
        write_table(seed_table(study, rows, further), snakemake.output.seeds[0])
    else:  # an earlier run's would contradict this config
        Path(snakemake.output.summary).with_name("seeds.csv").unlink(missing_ok=True)
    write_text(snakemake.output.config, snakemake.params.record)
