"""Stores and reservoirs.

    level[t] = retained * level[t-1] + hours * (efficiency_store * charge - discharge / efficiency_dispatch
                                                + inflow - spill)
    0 <= level <= max_hours * capacity,   0 <= spill <= inflow

A cyclic store ends each year where it began it, so no period or state gets free energy. Any other store begins at its
`state_of_charge_initial`. The dual is the value of stored energy.
"""

import linopy
import numpy as np
import xarray as xr

from firmcap.network.system import Array
from firmcap.optimise.constraints.capacity import add_limited
from firmcap.optimise.period import Period


def add_storage(model: linopy.Model, period: Period) -> list[linopy.LinearExpression]:
    """Add the operation of stores, and return its cost."""
    system, table = period.system, period.system.stores
    if table.empty:
        return []

    def column(name: str) -> Array:
        return table[name].to_numpy(float)

    def series(values: Array) -> xr.DataArray:
        return period.series(values, table.index, "asset")

    discharge = add_limited(model, period, "discharge", table, series(column("p_max_pu")))
    charge = add_limited(model, period, "charge", table, series(-column("p_min_pu")))
    level = add_limited(model, period, "level", table, series(column("max_hours")))
    spill = model.add_variables(0, series(system.inflow), name=period.name("spill"))

    hours = system.hours[:, None]
    retained = (1 - column("standing_loss")) ** hours
    steps = np.arange(len(hours)).reshape(system.cycles, -1)
    retained[steps[:, 0]] *= column("cyclic_state_of_charge")
    supplied = hours * system.inflow
    supplied[steps[:, 0]] += np.where(table["cyclic_state_of_charge"], 0.0, column("state_of_charge_initial"))
    before = level.isel({period.step: np.roll(steps, 1, axis=1).ravel()}).assign_coords({period.step: steps.ravel()})
    change = (
        level
        - before * series(retained)
        - charge * series(hours * column("efficiency_store"))
        + discharge * series(hours / column("efficiency_dispatch"))
        + spill * series(hours)
    )
    model.add_constraints(change == series(supplied), name=period.name("storage"))
    return [(discharge * series(period.weight * system.weights[:, None] * column("marginal_cost"))).sum()]
