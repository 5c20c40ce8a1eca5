"""Reliability options: a contract costs its holder the margin that the option takes back.

    objective += weight * sum_k payback[k] * contracted[k]

`market.payback` gives the paybacks of cases 2a and 2b. They depend on prices, so `optimise.settle` iterates them. They
are transfers, and are kept out of the system's cost. For a firm that is averse to risk they count less the premium that
the option spares it.
"""

from collections.abc import Mapping, Sequence

import linopy
import pandas as pd

from firmcap.optimise.period import Period, by_asset, exact_labels


@exact_labels()
def payback_cost(
    model: linopy.Model, periods: Sequence[Period], paybacks: Mapping[int, "pd.Series[float]"]
) -> list[linopy.LinearExpression]:
    """The terms that `paybacks`, in EUR per contracted MW and year, add to the objective."""
    terms = []
    for period in periods:
        if period.name("contracted") in model.variables:
            contracted = model.variables[period.name("contracted")]
            payback = by_asset(paybacks[period.year].loc[contracted.indexes["asset"]])
            terms.append((contracted * (period.weight * payback)).sum())
    return terms
