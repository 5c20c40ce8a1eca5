"""The linear programme of the planner and the equilibrium: the one statement of its maths, for every solver."""

from collections.abc import Sequence

import linopy

from firmcap.network.system import Array
from firmcap.optimise.constraints.balance import add_balance
from firmcap.optimise.constraints.capacity import add_capacity
from firmcap.optimise.constraints.damping import add_damping
from firmcap.optimise.constraints.demand_response import add_daily_limits
from firmcap.optimise.constraints.exit import add_exit
from firmcap.optimise.constraints.firm_capacity import add_firm_capacity
from firmcap.optimise.constraints.generation import add_generation
from firmcap.optimise.constraints.storage import add_storage
from firmcap.optimise.period import Period, exact_labels


@exact_labels()
def build_model(periods: Sequence[Period], price_cap: "float | Array") -> linopy.Model:
    """Minimise the expected cost of investment, operation and unserved energy. Each solve adds its price terms."""
    model = linopy.Model(sparse=True)
    costs = add_capacity(model, periods) + add_exit(model, periods)
    for period in periods:
        for part, shedding_cost in period.parts(price_cap):
            costs += add_generation(model, part, shedding_cost)
            add_daily_limits(model, part, shedding_cost)
            costs += add_storage(model, part)
            costs += add_balance(model, part, shedding_cost)
        costs += add_damping(model, period)
        costs += add_firm_capacity(model, period)
    model.add_objective(linopy.merge(costs))
    return model
