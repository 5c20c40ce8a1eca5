"""The central buyer contracts enough firm capacity in its zone, and abroad where it may.

    sum_k f[k] * contracted[k] + sum_n foreign[n] >= firm_ratio * peak residual demand + beyond

`beyond` is what a buyer with a demand curve takes more than its target, or less: see `constraints.demand_curve`.

The dual is the capacity price, in EUR per firm MW and year once divided by the period's weight. Where variable
renewables can be built, the peak is a variable:

    peak >= load[t] - sum_k p_max_pu[k, t] * capacity[k]     for every step t of every weather year
"""

from functools import reduce
from operator import add

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from firmcap.config.design import Design
from firmcap.errors import InputError
from firmcap.market.derating import most_firm_mw
from firmcap.network.system import Array
from firmcap.optimise.constraints.capacity import in_market
from firmcap.optimise.constraints.demand_curve import add_demand_curve
from firmcap.optimise.constraints.derating import add_contracts
from firmcap.optimise.constraints.firm_cuts import add_firm_cuts
from firmcap.optimise.constraints.foreign import add_foreign
from firmcap.optimise.constraints.pot import add_pot
from firmcap.optimise.period import Period, labels


def add_firm_capacity(model: linopy.Model, period: Period) -> list[linopy.LinearExpression]:
    """Add the contracts and each zone's demand for them, and return the terms of the pots and the demand curves."""
    firm, costs = add_contracts(model, period), []
    foreign = add_foreign(model, period)
    for zone, target_mw in period.terms.target_mw.to_dict().items():
        if zone in period.pots:
            costs += add_pot(model, period, zone, firm[zone])
            continue
        others, wanted = [foreign[zone]] if zone in foreign else [], target_mw
        if zone in period.curves:
            bought, worth = add_demand_curve(model, period, zone)
            others, costs, wanted = [*others, -bought], [*costs, -worth], period.curves[zone].demand.least_mw
        add_firm_cuts(model, period, zone, others, wanted - target_mw)
        if zone in period.moving_targets:
            others.append(-period.moving_targets[zone] * _add_peak(model, period, zone))
            wanted -= target_mw + period.deducted_mw[zone]
        if others or wanted > 0:
            own = [firm[zone]] if zone in firm else []
            model.add_constraints(reduce(add, own + others) >= wanted, name=period.name(f"firm_capacity_{zone}"))
    return costs


def _add_peak(model: linopy.Model, period: Period, zone: str) -> linopy.Variable:
    system = period.all_weather or period.system
    table, position = system.generators, system.zones.get_loc(zone)
    new = (table["variable"] & table["p_nom_extendable"] & (table["zone"] == position)).to_numpy()
    residual, output = system.only(table.index[~new]).residual_demand()[:, position], system.max_pu[:, new]
    steps = pd.Index(_possible_peaks(residual, output), name=period.name(f"peak_step_{zone}"))
    names = labels(table.index[new], "asset")
    built = in_market(model, period, names) * xr.DataArray(output[steps].T, [names, steps])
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


def check_targets(period: Period, design: Design) -> None:
    """Refuse a target that the zone cannot meet whatever it builds."""
    system, most = period.all_weather or period.system, most_firm_mw(period.terms, period.system, design)
    for zone, wanted in period.terms.target_mw.to_dict().items():
        target_mw, available = period.curves[zone].demand.least_mw if zone in period.curves else wanted, most[zone]
        if zone in period.moving_targets:
            renewables = system.generators[system.generators["variable"]]
            largest = system.with_capacity(np.minimum(renewables["p_nom_max"], 1e30))
            peak = largest.residual_demand()[:, system.zones.get_loc(zone)].max()
            target_mw += period.moving_targets[zone] * peak - period.deducted_mw[zone] - wanted
        if zone in period.pots and not available:
            raise InputError(f"design.mechanism: {zone} has no firm capacity to share the pot")
        if zone not in period.pots and target_mw > available * (1 + 1e-12):
            when = f" in {period.year}" if period.year else ""
            raise InputError(
                f"firm_ratio: infeasible: {zone} must contract {target_mw:,.6g} MW of firm capacity{when}, but can "
                f"have at most {available:,.6g} MW; lower the ratio, or let it build more (p_nom_extendable, p_nom_max)"
            )
