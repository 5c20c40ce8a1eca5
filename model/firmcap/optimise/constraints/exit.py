"""Exit, mothballing and life extension: how much of a plant is in the market in each period.

    in_market[y] + mothballed[y] <= in_market[y - 1] + mothballed[y - 1],   and at first <= the plant's size
    closed[y] = size - in_market[y] - mothballed[y]
    cost = weight * (stay * in_market + mothball * mothballed + closure * closed - fixed O&M * size)

Staying costs the fixed O&M, and beyond the lifetime also the annuity of the extension. The last term is there for a
candidate, whose capital cost already holds its fixed O&M. `optimise.standing` says which plant may leave.
"""

from collections.abc import Sequence

import linopy
import numpy as np
import pandas as pd

from firmcap.optimise.period import Period, by_asset, labels


def add_exit(model: linopy.Model, periods: Sequence[Period]) -> list[linopy.LinearExpression]:
    """Add the plant that is in the market and that is mothballed, and return its cost, but for a constant."""
    costs, last_in = [], pd.Series(dtype=float)
    for period in (period for period in periods if len(period.exits)):
        table, is_new = period.exits, period.exits["standing_mw"].isna()
        most = table["standing_mw"].fillna(_ceiling(period)).clip(lower=table["least_standing_mw"])
        running = model.add_variables(0, by_asset(most), name=period.name("in_market"))
        resting = model.add_variables(0, by_asset(most * table["may_mothball"]), name=period.name("mothballed"))
        costs.append((running * by_asset(period.weight * (table["stay_cost"] - table["closure_cost"]))).sum())
        costs.append((resting * by_asset(period.weight * (table["mothball_cost"] - table["closure_cost"]))).sum())
        if is_new.any():
            sunk = by_asset(period.weight * (table["closure_cost"] - table["stay_cost"])[is_new])
            costs.append((model.variables["capacity"].sel(asset=sunk.indexes["asset"]) * sunk).sum())
        earlier = last_in.reindex(table.index)
        for year, names in ((int(year), earlier.index[earlier == year]) for year in earlier.dropna().unique()):
            before = _standing(model, year, names)
            model.add_constraints(
                _standing(model, period.year, names) - before <= 0, name=period.name(f"closed_since_{year}")
            )
        if len(names := labels(table.index[earlier.isna() & is_new], "asset")):
            built = model.variables["capacity"].sel(asset=names)
            model.add_constraints(_standing(model, period.year, names) - built <= 0, name=period.name("closed_new"))
        if len(names := table.index[earlier.isna() & ~is_new & table["may_mothball"]]):
            model.add_constraints(
                _standing(model, period.year, names) <= by_asset(most[names]), name=period.name("closed")
            )
        if len(least := table["least_standing_mw"][table["least_standing_mw"] > 0]):
            model.add_constraints(
                _standing(model, period.year, least.index) >= by_asset(least), name=period.name("standing")
            )
        last_in = pd.Series(float(period.year), table.index).combine_first(last_in)
    return costs


def _standing(model: linopy.Model, year: int, names: pd.Index) -> linopy.LinearExpression:
    running, resting = (model.variables[f"{family}_{year}"] for family in ("in_market", "mothballed"))
    return running.sel(asset=labels(names, "asset")) + resting.sel(asset=labels(names, "asset"))


def _ceiling(period: Period) -> "pd.Series[float]":
    """MW of one plant that no optimum needs. A proof of the gap needs finite bounds."""
    system, links = period.system, period.system.links
    table, border_mw = system.generators.loc[period.exits.index], np.maximum(system.flow_max, -system.flow_min)
    exports = sum(system.by_zone(border_mw.max(axis=0, initial=0.0), links[end]) for end in ("zone0", "zone1"))
    peak = np.abs(system.load).max(axis=0)
    useful = (peak + np.minimum(exports, peak.sum())).clip(min=period.largest_target_mw)
    return 2 * useful[table["zone"].to_numpy(int)] / table["p_max_pu"].clip(lower=0.1) + table["p_nom_min"]
