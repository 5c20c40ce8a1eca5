"""Plant that sells its firm capacity to a neighbour's buyer. Each MW holds one contract at most.

    0 <= foreign[z, n] <= entry capacity[z, n]
    sum_z foreign[z, n] <= sum over the plant k of n of f[k] * abroad[k]
    contracted[k] + abroad[k] <= capacity[k]

The dual of the second row is what a firm MW in n gets for a contract abroad, after the payback. It is below the buyer's
own price where the entry capacity binds.
"""

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from firmcap.network.system import Array
from firmcap.optimise.constraints.capacity import add_limited, in_market
from firmcap.optimise.constraints.derating import eligible
from firmcap.optimise.period import Period, by_asset, labels
from firmcap.optimise.solve.program import Program


def add_foreign(model: linopy.Model, period: Period) -> dict[str, linopy.LinearExpression]:
    """Add the contracts across borders, and return the firm capacity that they bring to each buyer."""
    assets, zones, source = period.system.assets, period.system.zones, period.ends("neighbour")
    table = assets[assets.index.isin(period.sellers) & (assets["p_nom_max"] > 0)]
    if table.empty:
        return {}
    factor = by_asset(period.terms.factors[table.index])
    abroad = add_limited(
        model, period, "abroad", table, xr.ones_like(factor), ceiling=2 * period.borders.sum() / factor
    )
    entry_mw = period.borders.to_numpy() * np.isin(source, table["zone"])
    foreign = model.add_variables(
        0, xr.DataArray(entry_mw, [pd.RangeIndex(len(source), name="border")]), name=period.name("foreign")
    )
    for zone, at in table.groupby("zone").indices.items():
        sold = foreign.isel(border=np.flatnonzero(source == zone)).sum()
        model.add_constraints(
            (abroad * factor).isel(asset=at).sum() - sold >= 0, name=period.name(f"sold_{zones[zone]}")
        )
    both = table[table.index.isin(eligible(period).index)]
    for (extendable, whole), own in both.groupby([both["p_nom_extendable"], both.index.isin(period.counted)]):
        names = labels(own.index, "asset")
        signed = abroad.sel(asset=names) + model.variables[period.name("contracted")].sel(asset=names)
        size = in_market(model, period, names) if extendable else by_asset(own["p_nom"])
        name = f"{'exactly' if whole else 'at_most'}_one_contract_{'extendable' if extendable else 'fixed'}"
        model.add_constraints(signed, "=" if whole else "<=", size, name=period.name(name))
    buyer = period.ends("zone")
    return {zones[zone]: foreign.isel(border=np.flatnonzero(buyer == zone)).sum() for zone in np.unique(buyer)}


def price_abroad(period: Period, program: Program, dual: Array) -> Array:
    """By zone, in EUR per firm MW and year."""
    names = [period.name(f"sold_{zone}") for zone in period.system.zones]
    duals = [float(dual[program.rows(name)]) if name in program.model.constraints else 0.0 for name in names]
    return np.maximum(duals, 0.0) / period.weight
