"""Reliability options: a contract costs its holder the margin that the option takes back.

    objective += weight * sum_k payback[k] * contracted[k]

Paybacks (see `market.payback`) depend on prices, so `optimise.fixed_point` iterates them. They
are transfers, and are kept out of the system's cost. For a firm that is averse to risk they count less the premium that
the option spares it. A penalty, and the part of the price that a cap withholds, are such costs too.
"""

from collections.abc import Mapping, Sequence

import linopy
import pandas as pd
import xarray as xr

from firmcap.network.system import Array
from firmcap.optimise.period import Period, by_asset, exact_labels


@exact_labels()
def payback_cost(
    model: linopy.Model, periods: Sequence[Period], paybacks: Mapping[int, "pd.Series[float]"], option: Array
) -> list[linopy.LinearExpression]:
    """The terms that `paybacks`, in EUR per contracted MW and year, add to the objective.

    A firm MW from abroad pays back the `option` of its buyer, which is by period and zone.
    """
    terms = []
    for period, own in zip(periods, option, strict=True):
        if period.name("foreign") in model.variables:
            foreign = model.variables[period.name("foreign")]
            terms.append((foreign * xr.DataArray(period.weight * own[period.ends("zone")], foreign.coords)).sum())
        if period.name("contracted") in model.variables:
            contracted = model.variables[period.name("contracted")]
            payback = by_asset(paybacks[period.year].loc[contracted.indexes["asset"]])
            terms.append((contracted * (period.weight * payback)).sum())
    return terms
