"""How long a network's snapshots last, and how often they count."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from firmcap.network.system import Array


class StepLengths(NamedTuple):
    """As the fields of a `System` with these names."""

    hours: Array
    repeats: float
    chronological: bool = True
    emphasis: "Array | float" = 1.0


def spacing_h(snapshots: pd.Index) -> float:
    """The usual time between snapshots; NaN if they are not times."""
    times = snapshots.get_level_values(-1)
    if not isinstance(times, pd.DatetimeIndex) or len(times) < 2:
        return np.nan
    return float(np.median(np.diff(times) / pd.Timedelta(hours=1)))


def step_lengths(weightings: pd.DataFrame, has_stores: bool, in_order: bool = False) -> StepLengths:
    """PyPSA's weighting for stores is the time that passes. A network without stores may have left it at its default.

    Steps that recur unequally often are only weights, unless they are wanted `in_order` and it is known how long they
    last.
    """
    objective, hours = weightings["objective"].to_numpy(float), weightings["stores"].to_numpy(float)
    apart = spacing_h(weightings.index)
    if not has_stores and (hours == 1).all() and np.median(objective) == apart:
        return StepLengths(objective, 1.0)
    if np.allclose(objective / hours, objective[0] / hours[0], rtol=1e-9, atol=0):
        return StepLengths(hours, float(objective[0] / hours[0]))
    if in_order and (has_stores or np.median(hours) == apart):
        repeats = float(objective.sum() / hours.sum())
        return StepLengths(hours, repeats, emphasis=objective / hours / repeats)
    return StepLengths(objective, 1.0, chronological=False)
