"""The planner's linear programme: the one statement of its maths, for every way of solving it."""

from collections.abc import Sequence

import linopy

from firmcap.optimise.constraints.balance import add_balance
from firmcap.optimise.constraints.capacity import add_capacity
from firmcap.optimise.constraints.firm_capacity import add_firm_capacity
from firmcap.optimise.constraints.firm_cuts import add_firm_cuts
from firmcap.optimise.constraints.generation import add_generation
from firmcap.optimise.constraints.storage import add_storage
from firmcap.optimise.period import Period, exact_labels


@exact_labels()
def build_model(periods: Sequence[Period], price_cap: float) -> linopy.Model:
    """Minimise the weighted cost of investment, operation and unserved energy. Paybacks are added at each solve."""
    model = linopy.Model(sparse=True)
    costs = add_capacity(model, periods)
    for period in periods:
        costs += add_generation(model, period)
        costs += add_storage(model, period)
        costs += add_balance(model, period, price_cap)
        add_firm_capacity(model, period)
        add_firm_cuts(model, period)
    model.add_objective(linopy.merge(costs))
    return model
