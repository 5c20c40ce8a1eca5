"""Investment: one capacity for each candidate, shared by all periods in which it is alive.

    p_nom_min <= capacity <= p_nom_max
    cost = sum over periods of weight * capital_cost * capacity

A vintage pays its annuity only in the periods that it serves, so the end of the horizon needs no salvage value.
"""

from collections.abc import Mapping, Sequence

import linopy
import pandas as pd
import xarray as xr

from firmcap.optimise.period import Period, by_asset, exact_labels, labels


def add_capacity(model: linopy.Model, periods: Sequence[Period]) -> list[linopy.LinearExpression]:
    """Add the capacity variables, and return their cost."""
    alive = pd.concat([period.candidates.assign(weight=period.weight) for period in periods])
    if alive.empty:
        return []
    candidates = alive.assign(cost=alive["weight"] * alive["capital_cost"]).groupby(level=0, sort=False)
    least, most = candidates["p_nom_min"].max(), candidates["p_nom_max"].min()
    # The rent that stress windows miss may be more than a plant costs. Then only the damping holds it back.
    if ceilings := [period.ceiling_mw[period.plants.index] for period in periods if period.stress]:
        most = most.clip(upper=pd.concat(ceilings).groupby(level=0).max().reindex(most.index))
    capacity = model.add_variables(by_asset(least), by_asset(most), name="capacity")
    return [(capacity * by_asset(candidates["cost"].sum())).sum()]


def in_market(model: linopy.Model, period: Period, names: pd.Index) -> linopy.Variable:
    """The MW of these extendable assets that can run in the period: what is built, unless it has its own."""
    own_name = f"in_market_{period.year}"
    by_period = names.isin(model.variables[own_name].indexes["asset"] if own_name in model.variables else [])
    parts = [
        model.variables[family].sel(asset=labels(names[own], "asset"))
        for family, own in (("capacity", ~by_period), (own_name, by_period))
        if own.any()
    ]
    if len(parts) == 1:
        return parts[0]
    joined = xr.concat([part.data for part in parts], "asset").sel(asset=labels(names, "asset"))
    return linopy.Variable(joined, model, "in_market")


@exact_labels()
def extra_income(
    model: linopy.Model, periods: Sequence[Period], income: Mapping[int, "pd.Series[float]"]
) -> list[linopy.LinearExpression]:
    """The terms by which `income`, in EUR per MW and year by period and asset, lowers the objective."""
    terms = []
    for period in periods:
        own = income[period.year][period.system.assets.query("p_nom_extendable").index]
        if own.any():
            terms.append((in_market(model, period, own.index) * by_asset(-period.weight * own)).sum())
    return terms


def add_limited(
    model: linopy.Model,
    period: Period,
    family: str,
    table: pd.DataFrame,
    most: xr.DataArray,
    least: xr.DataArray | None = None,
    ceiling: xr.DataArray | float = float("inf"),
    whole: Sequence[str] | pd.Index = (),
) -> linopy.Variable:
    """Add a variable that lies between `least` and `most` times the capacity of each asset in `table`.

    For a fixed asset these are bounds, and for an extendable one they are constraints, beside the bound `ceiling`.
    For the assets named in `whole` it is at the upper limit.
    """
    name, fixed = period.name(family), by_asset(~table["p_nom_extendable"]) > 0
    size = by_asset(table["p_nom"])
    lower = xr.zeros_like(most) if least is None else (least * size).where(fixed, 0.0)
    if (held := table.index.isin(whole)).any():
        lower = lower.where(~(fixed & held), most * size)
    variable = model.add_variables(lower, (most * size).where(fixed, ceiling), name=name)
    new = labels(table.index[table["p_nom_extendable"]], "asset")
    for prefix, sign, own in (("most", "<=", new[~new.isin(whole)]), ("all", "=", new[new.isin(whole)])):
        if len(own):
            limit = in_market(model, period, own) * most.sel(asset=own)
            model.add_constraints(variable.sel(asset=own) - limit, sign, 0, name=f"{prefix}_{name}")
    if least is not None:
        forced = new[least.sel(asset=new).to_numpy().any(axis=1)]
        if len(forced):
            limit = in_market(model, period, forced) * least.sel(asset=forced)
            model.add_constraints(variable.sel(asset=forced) - limit >= 0, name=f"least_{name}")
    return variable
