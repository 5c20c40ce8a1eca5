"""Write summary.csv, and the config that it comes from."""

from typing import Any

import xarray as xr
import yaml

import firmcap.study.startup  # noqa: F401
from firmcap.config.study import StudyConfig
from firmcap.files import write_text
from firmcap.outcome import read_outcome
from firmcap.study.job import job
from firmcap.study.metrics import read_rows, write_table
from firmcap.study.summary import outcome_rows, summary
from firmcap.study.yardstick_rows import yardstick_rows

snakemake: Any

with job(snakemake):
    study = StudyConfig.model_validate(yaml.safe_load(snakemake.params.record))
    outcomes = (read_outcome(path) for path in snakemake.input.outcomes)
    tables = [outcome_rows(outcome, study.runs[outcome.attrs["scenario"]]) for outcome in outcomes]
    tables += [read_rows(path) for path in (*snakemake.input.costs, *snakemake.input.adequacy)]
    values = (xr.load_dataset(path, engine="netcdf4") for path in snakemake.input.yardstick)
    tables += yardstick_rows(study, {own.attrs["scenario"]: own for own in values})
    write_table(summary(study, tables), snakemake.output.summary)
    write_text(snakemake.output.config, snakemake.params.record)
