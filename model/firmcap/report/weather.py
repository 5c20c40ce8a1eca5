"""How the results spread over the weather years."""

from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from firmcap.config.study import StudyConfig
from firmcap.report.charts import rounded
from firmcap.report.comparison import year_weights
from firmcap.study.metrics import COST_PARTS

_KEYS = ["scenario", "model", "zone", "weather_year"]
_VALUES = ["lole", "payment", "cost"]


def by_weather(folder: Path, study: StudyConfig) -> pd.DataFrame:
    """By scenario, model, zone and weather year: `lole` in h/a, and consumers' `payment` and the `cost` in bn EUR/a.

    Each is the mean of the draws, and over the milestone years as its indicator is. Weather years count from 1.
    """
    tables = [pd.DataFrame(columns=[*_KEYS, *_VALUES])]
    for scenario, run in study.runs.items():
        if not (path := folder / "yardstick" / f"{scenario}.nc").is_file():
            continue
        values = xr.load_dataset(path, engine="netcdf4").drop_dims("technology", errors="ignore")
        values = (
            values.mean("draw", skipna=False)
            .assign_coords(weather=values["weather"] + 1)
            .rename(weather="weather_year")
        )
        years = values["year"].to_numpy()
        mean, discounted = (
            xr.DataArray(year_weights(years, over, run), dims="year") for over in ("mean", "discounted")
        )
        cost = values[[f"cost_{part}" for part in COST_PARTS]].to_dataarray().sum("variable")
        columns = values["lole"] @ mean, values["consumer_payment"] @ mean / 1e9, cost @ discounted / 1e9
        table = xr.Dataset(dict(zip(_VALUES, columns, strict=True))).to_dataframe().reset_index()
        tables.append(table.assign(scenario=scenario)[[*_KEYS, *_VALUES]])
    return pd.concat(tables[1:] or tables, ignore_index=True)


def spread(table: pd.DataFrame) -> dict[str, list[dict[str, Any]]]:
    """For the page: by zone, each fleet's values in each weather year, if there are several."""
    found: dict[str, list[dict[str, Any]]] = {}
    for (zone, scenario, model), own in table.dropna().groupby(["zone", "scenario", "model"], sort=False):
        if len(own) > 1:
            values = {name: rounded(own[name].round(2)) for name in ("lole", "payment")}
            found.setdefault(str(zone), []).append({"scenario": scenario, "model": model, **values})
    return found
