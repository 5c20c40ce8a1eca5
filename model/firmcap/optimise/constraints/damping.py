"""Damping: a convex cost of moving each zone's new plant away from the fleet for which the windows were found.

    sum_k capacity[k] = sum_j piece[j],   0 <= piece[j] <= width[j]
    cost = weight * sum_j slope[j] * piece[j],   with slopes that rise through zero at that fleet

A few stress windows seldom show the congestion that tells one zone's plant from its neighbour's, so without this the
plant would jump between them from round to round. It decides nothing: its dual counts as part of the rent that the
programme pays, which is corrected to the Monte Carlo's.
"""

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from firmcap.network.system import Array
from firmcap.optimise.constraints.capacity import in_market
from firmcap.optimise.period import Period
from firmcap.optimise.solve.program import Program

_STEPS = np.arange(-20, 21) * (1 + np.abs(np.arange(-20, 21)) / 5)
"""The ends of the pieces, in steps from that fleet. They are finest near it."""
_SLOPE = 0.02
"""With each step the slope rises by this share of the cheapest plant's yearly cost."""
_OWN_STEP, _SYSTEM_STEP = 0.004, 0.0004
"""A step is at most this share of the zone's peak load and this share of the system's: less if its rent is steep."""


def add_damping(model: linopy.Model, period: Period) -> list[linopy.LinearExpression]:
    """Add the pieces, and return their cost."""
    if period.stress is None or period.stress.damping is None or (plants := period.plants).empty:
        return []
    system, (anchor, stiffness), costs = period.system, period.stress.damping, []
    peaks, rise = np.abs(system.load).max(axis=0), _SLOPE * max(plants["capital_cost"].min(), period.typical_cost)
    step_mw = 1 / (1 / (_OWN_STEP * peaks + _SYSTEM_STEP * peaks.sum()) + stiffness / rise)
    slope = period.weight * rise * np.concatenate([_STEPS[:1], (_STEPS[:-1] + _STEPS[1:]) / 2, _STEPS[-1:]])
    pieces = pd.RangeIndex(len(slope), name="piece")
    for z, own in plants.groupby("zone"):
        edges = anchor[z] + _STEPS * step_mw[z]
        width = np.diff(np.concatenate([[0.0], edges.clip(min=0.0), [np.inf]]))
        name = period.name(f"damping_{system.zones[z]}")
        piece = model.add_variables(0, xr.DataArray(width, [pieces]), name=name)
        built = in_market(model, period, own.index).sum()
        model.add_constraints(built - piece.sum() == 0, name=name)
        costs.append((piece * xr.DataArray(slope, [pieces])).sum())
    return costs


def plant_mw(period: Period, capacity: "pd.Series[float]") -> Array:
    """By zone, the sum that is damped."""
    plants = period.plants
    return period.system.by_zone(capacity.reindex(plants.index, fill_value=0.0).to_numpy(float), plants["zone"])


def damping_rent(period: Period, program: Program, dual: Array) -> "pd.Series[float]":
    """What the damping pays one more MW of each plant, EUR a year."""
    names = [period.name(f"damping_{zone}") for zone in period.system.zones]
    by_zone = [float(dual[program.rows(name)]) if name in program.model.constraints else 0.0 for name in names]
    plants = period.plants
    return pd.Series(np.array(by_zone)[plants["zone"].to_numpy(int)] / period.weight, plants.index)
