"""Generators.

p_min_pu * capacity <= generation <= p_max_pu * capacity
cost = weight * sum over steps of hours * marginal_cost * generation
"""

import linopy

from firmcap.network.system import Array
from firmcap.optimise.constraints.capacity import add_limited
from firmcap.optimise.constraints.demand_response import idle_bands
from firmcap.optimise.period import Period


def add_generation(
    model: linopy.Model, period: Period, shedding_cost: "float | Array"
) -> list[linopy.LinearExpression]:
    """Add the output of generators, and return its cost."""
    system, table = period.system, period.system.generators
    if table.empty:
        return []
    # A band that is dearer than shedding never runs, and would only tie every step to its capacity.
    max_pu = system.max_pu * ~idle if (idle := idle_bands(system, shedding_cost)).any() else system.max_pu
    most, least = (period.series(values, table.index, "asset") for values in (max_pu, system.min_pu))
    generation = add_limited(model, period, "generation", table, most, least)
    cost = system.marginal_cost * (period.weight * system.weights)[:, None]
    return [(generation * period.series(cost, table.index, "asset")).sum()]
