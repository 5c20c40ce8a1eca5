"""Firm capacity that is not linear in what is built: each further MW of storage is worth less than the last.

    sum_k f[j, k] * contracted[k] >= target[j]     for each cut j

The capacity price is the sum of the duals of the target and its cuts. Weighted by those duals they add up to one set of
factors and one target, under which the same fleet is optimal at the same price. Those are the terms of the result.
"""

from dataclasses import replace
from functools import reduce
from operator import add

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from firmcap.market.derating import FirmTerms
from firmcap.network.system import Array
from firmcap.optimise.constraints.derating import eligible
from firmcap.optimise.period import Period, labels
from firmcap.optimise.solve.program import Program


def add_firm_cuts(
    model: linopy.Model, period: Period, zone: str, others: list[linopy.LinearExpression], more_mw: float
) -> None:
    """The `others` count in each cut as in the zone's own row, which asks for `more_mw` than the target."""
    if cuts := period.terms.cuts.get(zone):
        names = eligible(period).query(f"zone == {period.system.zones.get_loc(zone)}").index
        rows = pd.RangeIndex(len(cuts.target_mw), name="cut")
        factors = xr.DataArray(cuts.factors[names].to_numpy(), coords=[rows, labels(names, "asset")])
        firm = (model.variables[period.name("contracted")].sel(asset=labels(names, "asset")) * factors).sum("asset")
        wanted = xr.DataArray(cuts.target_mw + more_mw, [rows])
        model.add_constraints(reduce(add, others, firm) >= wanted, name=period.name(f"firm_cuts_{zone}"))


def read_terms(period: Period, program: Program, dual: Array) -> tuple[FirmTerms, dict[str, float]]:
    """The terms that the duals support, with no cuts, and the sum of those duals in each zone that has a target."""
    factors, target, total = period.terms.factors.copy(), period.terms.target_mw.copy(), {}
    # A price below this is the solver's zero, and its split between the cuts means nothing.
    least = 1e-6 * period.weight * period.system.assets["capital_cost"].max()
    for zone in target.index:
        name = period.name(f"firm_capacity_{zone}")
        if name in program.model.constraints:
            total[zone] = float(dual[program.rows(name)])
        if cuts := period.terms.cuts.get(zone):
            shares = np.maximum(dual[program.rows(period.name(f"firm_cuts_{zone}"))], 0.0)
            total[zone] = max(total.get(zone, 0.0), 0.0) + shares.sum()
            if total[zone] > least:
                names = cuts.factors.columns
                factors[names] += shares / total[zone] @ (cuts.factors - factors[names]).to_numpy()
                target[zone] += shares / total[zone] @ (cuts.target_mw - target[zone])
    return replace(period.terms, factors=factors, target_mw=target, cuts={}), total
