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
from firmcap.optimise.period import Period, labels
from firmcap.optimise.solve.program import Program

_PIECES = 20
"""On each side."""
_SLOPE = 0.02
"""Each piece is steeper than the last by this share of the cheapest plant's yearly cost."""
_OWN_WIDTH, _SYSTEM_WIDTH = 0.004, 0.0004
"""A piece spans this share of the zone's peak load, and this share of the system's."""


def _plants(period: Period) -> pd.DataFrame:
    return period.system.generators.query("p_nom_extendable and not variable and not shedding and capital_cost > 0")


def add_damping(model: linopy.Model, period: Period) -> list[linopy.LinearExpression]:
    """Add the pieces, and return their cost."""
    plants, system = _plants(period), period.system
    if period.stress is None or period.stress.anchor is None or plants.empty:
        return []
    anchor, peaks, costs = period.stress.anchor, np.abs(system.load).max(axis=0), []
    side = np.arange(-_PIECES, _PIECES + 1)
    pieces = pd.RangeIndex(len(side) + 1, name="piece")
    slope = period.weight * plants["capital_cost"].min() * _SLOPE * (np.append(side, _PIECES + 1) - 0.5)
    for z, own in plants.groupby("zone"):
        edges = anchor[z] + side * (_OWN_WIDTH * peaks[z] + _SYSTEM_WIDTH * peaks.sum())
        width = np.diff(np.concatenate([[0.0], edges.clip(min=0.0), [np.inf]]))
        name = period.name(f"damping_{system.zones[z]}")
        piece = model.add_variables(0, xr.DataArray(width, [pieces]), name=name)
        built = model.variables["capacity"].sel(asset=labels(own.index, "asset")).sum()
        model.add_constraints(built - piece.sum() == 0, name=name)
        costs.append((piece * xr.DataArray(slope, [pieces])).sum())
    return costs


def plant_mw(period: Period, capacity: "pd.Series[float]") -> Array:
    """By zone, the sum that is damped."""
    plants = _plants(period)
    return period.system.by_zone(capacity.reindex(plants.index, fill_value=0.0).to_numpy(float), plants["zone"])


def damping_rent(period: Period, program: Program, dual: Array) -> "pd.Series[float]":
    """What the damping pays one more MW of each plant, EUR a year."""
    names = [period.name(f"damping_{zone}") for zone in period.system.zones]
    by_zone = [float(dual[program.rows(name)]) if name in program.model.constraints else 0.0 for name in names]
    plants = _plants(period)
    return pd.Series(np.array(by_zone)[plants["zone"].to_numpy(int)] / period.weight, plants.index)
