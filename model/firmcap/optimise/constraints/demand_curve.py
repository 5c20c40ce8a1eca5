"""A buyer whose demand slopes, or has a cap: the curve as a staircase.

    target + beyond = least + sum_j bought[j],   0 <= bought[j] <= width[j]
    cost = -weight * sum_j price[j] * bought[j]

The steps are finest about one price, which `optimise.fixed_point` moves until the result lies on the curve.
"""

from dataclasses import replace
from functools import partial

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from firmcap.config.design import Design
from firmcap.market.derating import FirmTerms
from firmcap.market.mechanism import entrant
from firmcap.market.mechanisms import mechanism_of
from firmcap.network.system import Array
from firmcap.optimise.period import Curve, Period
from firmcap.optimise.solve.program import Program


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


def curves_at(
    period: Period, program: Program, primal: Array, prices: Array, design: Design, tolerance: float
) -> tuple[FirmTerms, dict[str, Curve], bool]:
    """The targets of an answer, the curves centred on its capacity `prices`, and whether it is off any of them."""
    targets, curves, off = period.terms.target_mw.copy(), {}, False
    for zone, curve in period.curves.items():
        before, demand, price = targets[zone], curve.demand, prices[period.system.zones.get_loc(zone)]
        bought = demand.least_mw + primal[program.columns(period.name(f"bought_{zone}"))].sum()
        off |= curve.is_off(bought, price, tolerance)
        if zone in period.moving_targets:
            peak = float(primal[program.columns(period.name(f"peak_{zone}"))])
            targets[zone] = now = max(period.moving_targets[zone] * peak - period.deducted_mw[zone], 0.0)
            demand = mechanism_of(design, zone).demand(now, partial(entrant, period.system))
            # The programme shifts a curve with its target. It does not stretch it, and the shift must not reach zero.
            stretch = np.abs(np.subtract(demand.mw, curve.demand.mw) - (now - before)).max()
            off |= stretch > tolerance * np.ptp(demand.mw) + 1e-9 * before
            off |= bought + min(now - before, 0) < tolerance * before < abs(now - before)
        curves[zone] = Curve(demand, price)
    return replace(period.terms, target_mw=targets), curves, bool(off)
