"""A buyer whose demand slopes, or has a cap: the curve as a staircase.

    target + beyond = least + sum_j bought[j],   0 <= bought[j] <= width[j]
    cost = -weight * sum_j price[j] * bought[j]

The steps are finest about one price, which `optimise.settle` moves until the result lies on the curve.
"""

import linopy
import pandas as pd
import xarray as xr

from firmcap.optimise.period import Period


def add_demand_curve(
    model: linopy.Model, period: Period, zone: str
) -> tuple[linopy.LinearExpression, linopy.LinearExpression]:
    """Add the steps, and return the MW that are bought on them and their worth to the buyer."""
    curve = period.curves[zone]
    staircase = curve.demand.steps(curve.cuts)
    steps = pd.RangeIndex(max(len(staircase[0]), 1), name="piece")
    width, price = (xr.DataArray(values if len(values) else [0.0], [steps]) for values in staircase)
    bought = model.add_variables(0, width, name=period.name(f"bought_{zone}"))
    return bought.sum(), (bought * (period.weight * price)).sum()
