"""The numbers behind the charts of the auctions, and of where each technology's income comes from."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from firmcap.config.study import StudyConfig
from firmcap.report.charts import fleet_technologies, rounded
from firmcap.report.comparison import at_milestones
from firmcap.report.palette import INCOME_LOOKS, stacked

_CURVES = {"supply": ("auction_supply", "auction_bid"), "demand": ("auction_demand", "auction_demand_price")}
_LEAST_SHARE = 0.005
"""Of a zone's plant, storage and demand response: a technology with less is left out."""


def auctions(outcomes: Mapping[str, xr.Dataset], run: StudyConfig) -> dict[str, list[dict[str, Any]]]:
    """By zone that buys capacity and milestone year: each model's result, and the agents' curves, in GW and EUR/kW."""
    found: dict[str, list[dict[str, Any]]] = {}
    for zone in (zone for zone in run.zones if run.design.rules(zone).pays_for_capacity):
        for year in run.years:
            chart: dict[str, Any] = {"year": year, "results": {}}
            for model, outcome in outcomes.items():
                if "firm_target" not in outcome or zone not in outcome["zone"]:
                    continue
                own = outcome.drop_dims("hour").sel(year=year, zone=zone)
                result = np.array([own.get("auction_volume", own["firm_target"]), own["capacity_price"]]) / 1e3
                chart["results"] |= {model: rounded(result)} if result[0] > 0 else {}
                for name, (mw, price) in _CURVES.items() if own.get("auction_volume", 0.0) > 0 else ():
                    corners = pd.DataFrame({"x": own[mw], "y": own[price]}).drop_duplicates() / 1e3
                    chart[name] = {axis: rounded(corners[axis]) for axis in corners}
            if chart["results"]:
                found.setdefault(zone, []).append(chart)
    return found


def income(summary: pd.DataFrame, study: StudyConfig) -> pd.DataFrame:
    """By scenario, zone, model and technology, the parts of its income in EUR/kW/a, over all milestone years."""
    keys, parts = ["scenario", "zone", "model", "technology"], list(INCOME_LOOKS)
    rows = summary[summary["metric"].isin(["capacity", *parts]) & summary["technology"].isin(fleet_technologies(study))]
    if not (rows["metric"] == "expected_energy_margin").any():
        return pd.DataFrame(columns=[*keys, *parts])
    table = at_milestones(rows, study).pivot_table("value", keys, "metric", "sum", sort=False)
    table = table.reindex(columns=["capacity", *parts]).fillna(0.0)
    mw = table.pop("capacity")
    table = table.div(mw * 1e3, axis=0)[mw > _LEAST_SHARE * mw.groupby(keys[:-1]).transform("sum")]
    order = stacked(table.index.get_level_values("technology"))
    table = table.assign(expected_payback=0.0 - table["expected_payback"]).rename_axis(columns=None).reset_index()
    return table.sort_values("technology", key=lambda names: names.map(order.index), kind="stable")


def income_charts(table: pd.DataFrame) -> dict[str, dict[str, dict[str, Any]]]:
    """The same for the page, by scenario, zone and model."""
    found: dict[str, dict[str, dict[str, Any]]] = {}
    for (scenario, zone, model), own in table.groupby(["scenario", "zone", "model"], sort=False):
        values = {part: rounded(own[part].round(1)) for part in INCOME_LOOKS}
        by_model = found.setdefault(str(scenario), {}).setdefault(str(zone), {})
        by_model[str(model)] = {"technologies": own["technology"].tolist(), **values}
    return found
