"""The central buyer contracts enough firm capacity in its zone, without counting imports.

    sum_k f[k] * contracted[k] >= firm_ratio * peak residual demand

The dual is the capacity price, in EUR per firm MW and year once divided by the period's weight. Where variable
renewables can be built, the peak is a variable:

    peak >= load[t] - sum_k p_max_pu[k, t] * capacity[k]     for every step t of every weather year
"""

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from firmcap.errors import InputError
from firmcap.network.system import Array
from firmcap.optimise.constraints.derating import add_contracts, eligible
from firmcap.optimise.constraints.pot import add_pot
from firmcap.optimise.period import Period, labels


def add_firm_capacity(model: linopy.Model, period: Period) -> list[linopy.LinearExpression]:
    """Add the contracts and each zone's demand for them, and return the terms of the pots."""
    firm, costs = add_contracts(model, period), []
    for zone, target_mw in period.terms.target_mw.items():
        name = period.name(f"firm_capacity_{zone}")
        if zone in period.pots:
            costs += add_pot(model, period, str(zone), firm[zone])
        elif zone in period.moving_targets:
            target = period.moving_targets[zone] * _add_peak(model, period, str(zone))
            model.add_constraints((firm[zone] - target if zone in firm else -target) >= 0, name=name)
        elif target_mw > 0:
            model.add_constraints(firm[zone] >= target_mw, name=name)
    return costs


def _add_peak(model: linopy.Model, period: Period, zone: str) -> linopy.Variable:
    system = period.all_weather or period.system
    table, position = system.generators, system.zones.get_loc(zone)
    new = (table["variable"] & table["p_nom_extendable"] & (table["zone"] == position)).to_numpy()
    residual, output = system.only(table.index[~new]).residual_demand()[:, position], system.max_pu[:, new]
    steps = pd.Index(_possible_peaks(residual, output), name=period.name(f"peak_step_{zone}"))
    names = labels(table.index[new], "asset")
    built = model.variables["capacity"].sel(asset=names) * xr.DataArray(output[steps].T, [names, steps])
    peak = model.add_variables(0, 2 * np.abs(system.load).max(), name=period.name(f"peak_{zone}"))
    wanted = xr.DataArray(residual[steps], [steps])
    model.add_constraints(built.sum("asset") + peak >= wanted, name=period.name(f"peak_demand_{zone}"))
    return peak


def _possible_peaks(residual: Array, output: Array) -> list[int]:
    """The steps for which no other has more demand and less `output` of every candidate."""
    steps, left = [], np.argsort(-residual, kind="stable")
    while len(left):
        steps.append(int(left[0]))
        left = left[(output[left] < output[left[0]]).any(axis=1)]
    return steps


def check_targets(period: Period) -> None:
    """Refuse a target that the zone cannot meet whatever it builds."""
    system, table = period.all_weather or period.system, eligible(period)
    most = (table["factor"] * table["p_nom_max"]).groupby(table["zone"]).sum()
    for zone, target_mw in period.terms.target_mw.items():
        position = system.zones.get_loc(zone)
        if zone in period.moving_targets:
            renewables = system.generators[system.generators["variable"]]
            largest = system.with_capacity(np.minimum(renewables["p_nom_max"], 1e30))
            target_mw = period.moving_targets[zone] * largest.residual_demand()[:, position].max()
        available = most.get(position, 0.0)
        if zone in period.pots and not available:
            raise InputError(f"design.mechanism: {zone} has no firm capacity to share the pot")
        if zone not in period.pots and target_mw > available * (1 + 1e-12):
            when = f" in {period.year}" if period.year else ""
            raise InputError(
                f"firm_ratio: infeasible: {zone} must contract {target_mw:,.6g} MW of firm capacity{when}, but can "
                f"have at most {available:,.6g} MW; lower the ratio, or let it build more (p_nom_extendable, p_nom_max)"
            )
