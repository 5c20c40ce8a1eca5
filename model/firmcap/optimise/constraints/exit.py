"""Exit, mothballing and life extension: how much of a plant is in the market in each period.

    in_market[y] + mothballed[y] <= in_market[y - 1] + mothballed[y - 1],   and at first <= the plant's size
    closed[y] = size - in_market[y] - mothballed[y]
    cost = weight * (stay * in_market + mothball * mothballed + closure * closed - fixed O&M * size)

Staying costs the fixed O&M, and beyond the lifetime also the annuity of the extension. The last term is there for a
candidate, whose capital cost already holds its fixed O&M. `optimise.standing` says which plant may leave.
"""

from collections.abc import Sequence

import linopy
import pandas as pd
import xarray as xr

from firmcap.optimise.period import Period, by_asset, labels


def add_exit(model: linopy.Model, periods: Sequence[Period]) -> list[linopy.LinearExpression]:
    """Add the plant that is in the market and that is mothballed, and return its cost, but for a constant."""
    costs, last_year = [], pd.Series(dtype=float)
    for period in (period for period in periods if len(period.exits)):
        table, most = period.exits, period.exits["standing_mw"].fillna(period.ceiling_mw)
        for family, upper, cost in (
            ("in_market", most, "stay_cost"),
            ("mothballed", most * table["may_mothball"], "mothball_cost"),
        ):
            mw = model.add_variables(0, by_asset(upper), name=period.name(family))
            costs.append((mw * by_asset(period.weight * (table[cost] - table["closure_cost"]))).sum())
        if len(new := table.drop(period.existing)):
            built = model.variables["capacity"].sel(asset=labels(new.index, "asset"))
            costs.append((built * by_asset(period.weight * (new["closure_cost"] - new["stay_cost"]))).sum())
        _limit_to_what_stands(model, period, last_year.reindex(table.index))
        last_year = pd.Series(float(period.year), table.index).combine_first(last_year)
    return costs


def _limit_to_what_stands(model: linopy.Model, period: Period, last_year: "pd.Series[float]") -> None:
    """`last_year` is the last period before this one in which each plant could leave; NaN if there is none."""

    def add(
        name: str, names: pd.Index, sign: str, limit: "linopy.LinearExpression | linopy.Variable | xr.DataArray"
    ) -> None:
        if len(names):
            model.add_constraints(_standing(model, period.year, names), sign, limit, name=period.name(name))

    for year in last_year.dropna().unique().astype(int):
        names = last_year.index[last_year == year]
        add(f"standing_since_{year}", names, "<=", _standing(model, year, names))
    first = period.exits[last_year.isna()]
    if len(new := first.index[first["standing_mw"].isna()]):
        add("standing_new", new, "<=", model.variables["capacity"].sel(asset=labels(new, "asset")))
    # An interior point method needs room between two limits, or else one equation.
    first = first[first["may_mothball"] & (first["standing_mw"] > 0)]
    most, least = first["standing_mw"], first["least_standing_mw"]
    tight = least >= most * (1 - 1e-9)
    for name, sign, mw in (
        ("kept", "=", most[tight]),
        ("most", "<=", most[~tight]),
        ("least", ">=", least[~tight & (least > 0)]),
    ):
        add(f"standing_{name}", mw.index, sign, by_asset(mw))


def _standing(model: linopy.Model, year: int, names: pd.Index) -> linopy.LinearExpression:
    running, resting = (model.variables[f"{family}_{year}"] for family in ("in_market", "mothballed"))
    return running.sel(asset=labels(names, "asset")) + resting.sel(asset=labels(names, "asset"))
