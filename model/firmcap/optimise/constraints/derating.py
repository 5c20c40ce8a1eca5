"""Capacity contracts, and how much of them counts as firm.

    0 <= contracted[k] <= capacity[k]
    firm[k] = f[k] * contracted[k]

The factors f come from `market.derating`: Eq. 10 of Fraunholz, Keles and Fichtner for a store. Any asset, new or old,
may stay out of the mechanism. The dual of the upper limit is what one more MW of the asset would gain from a contract.

A buyer counts on all that is in the market of the plant that it bars, or whose pay it caps. What it withholds of the
price is a cost of `constraints.strike_price`.
"""

import linopy
import pandas as pd
import xarray as xr

from firmcap.optimise.constraints.capacity import add_limited
from firmcap.optimise.period import Period, by_asset


def eligible(period: Period) -> pd.DataFrame:
    """The assets that can sell firm capacity, with their `factor`."""
    assets = period.system.assets
    assets["factor"] = period.terms.factors.reindex(assets.index).fillna(0.0)
    bought = period.system.zones[assets["zone"].to_numpy(int)].isin(period.terms.target_mw.index)
    return assets[bought & (assets["factor"] > 0) & (assets["p_nom_max"] > 0)]


def add_contracts(model: linopy.Model, period: Period) -> dict[str, linopy.LinearExpression]:
    """Add the contracts, and return the firm capacity under contract in each zone that has an eligible asset."""
    table = eligible(period)
    if table.empty:
        return {}
    factor = by_asset(table["factor"])
    # No optimum needs to reach this ceiling. It is there because a proof of the gap needs finite bounds.
    ceiling = by_asset(period.largest_target_mw * 2 / table["factor"])
    whole = table.index.intersection(period.counted).difference(period.sellers)
    firm = add_limited(model, period, "contracted", table, xr.ones_like(factor), ceiling=ceiling, whole=whole) * factor
    return {period.system.zones[zone]: firm.isel(asset=at).sum() for zone, at in table.groupby("zone").indices.items()}
