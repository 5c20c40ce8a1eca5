"""seeds.csv: the agents' results under each of their seeds, in the columns of summary.csv."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd
import xarray as xr

from firmcap.config.study import StudyConfig
from firmcap.study.metrics import COLUMNS, read_rows
from firmcap.study.summary import outcome_rows, summary
from firmcap.study.yardstick_rows import yardstick_rows


def seed_rows(
    study: StudyConfig,
    outcomes: Iterable[xr.Dataset],
    scores: Iterable[pd.DataFrame],
    values: Mapping[str, xr.Dataset],
    main_values: Mapping[str, xr.Dataset],
) -> pd.DataFrame:
    """The summary of one further seed, from its outcomes, adequacy scores and yardstick `values` by scenario.

    Changes are from the baseline with the same seed. Welfare loss is from the first-best planner in `main_values`.
    """
    together = dict(main_values)
    for scenario, own in values.items():
        together[scenario] = xr.concat([main_values[scenario].drop_sel(model="agents"), own], "model", join="outer")
    tables = [outcome_rows(outcome, study.runs[outcome.attrs["scenario"]]) for outcome in outcomes]
    return summary(study, [*tables, *scores, *yardstick_rows(study, together, ["agents"])])


def seed_table(study: StudyConfig, main: pd.DataFrame, further: Mapping[int, pd.DataFrame]) -> pd.DataFrame:
    """The agents' rows of the `main` summary, then those of each `further` seed. Only `capacity` is by technology."""
    metrics = {metric for rows in further.values() for metric in rows["metric"].unique()}
    first = main[(main["model"] == "agents") & main["metric"].isin(metrics)]
    tables = {study.agents_seeds[0]: first, **further}
    rows = pd.concat([table.assign(seed=seed) for seed, table in tables.items()], ignore_index=True)
    return rows.loc[(rows["technology"] == "") | (rows["metric"] == "capacity"), ["seed", *COLUMNS]]


def read_seeds(path: str | Path) -> pd.DataFrame:
    return read_rows(path, ["seed", *COLUMNS])
