"""Supply meets demand in every zone and time step.

    generation + discharge - charge + imports - exports + unserved = load
    cost = weight * sum over steps of hours * price_cap * unserved

The dual is the energy price, in EUR/MWh once divided by the weights of the time step and the period.
"""

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from firmcap.network.system import Array
from firmcap.optimise.period import Period, labels


def add_balance(model: linopy.Model, period: Period, price_cap: "float | Array") -> list[linopy.LinearExpression]:
    """Add flows, unserved energy and the balance, and return the cost of unserved energy."""
    system, links = period.system, period.system.links
    load = period.series(system.load, system.zones, "zone")
    unserved = model.add_variables(xr.zeros_like(load), name=period.name("unserved"))
    supply = [1 * unserved]
    if len(links):
        least, most = (period.series(values, links.index, "link") for values in (system.flow_min, system.flow_max))
        flow = model.add_variables(least, most, name=period.name("flow"))
        supply += [_by_zone(flow, links["zone1"], system.zones), -_by_zone(flow, links["zone0"], system.zones)]
    for family, table, sign in (
        ("generation", system.generators, 1),
        ("discharge", system.stores, 1),
        ("charge", system.stores, -1),
    ):
        if len(table):
            supply.append(sign * _by_zone(model.variables[period.name(family)], table["zone"], system.zones))
    model.add_constraints(linopy.merge(supply) == load, name=period.name("balance"))
    return [(unserved * period.by_step(period.weight * system.weights * price_cap)).sum()]


def _by_zone(variable: linopy.Variable, zone: "pd.Series[int]", zones: pd.Index) -> linopy.LinearExpression:
    """Sum a variable over the items of each zone, with an empty sum for a zone that has none."""
    dim = variable.dims[0]
    group = xr.DataArray(
        np.asarray(zones, dtype=object)[zone.to_numpy(int)], coords=[variable.indexes[dim]], name="zone"
    )
    return variable.groupby(group).sum().reindex(zone=labels(zones, "zone")).fillna(0)
