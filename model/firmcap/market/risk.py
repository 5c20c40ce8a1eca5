"""What an uncertain margin is worth to a firm that is averse to risk.

    worth = (1 - w) * mean + w * mean over the firm's worst fifth of states
    premium = mean - worth

A firm is one technology in one zone, and its worst states are those in which all its MW together earn least.
"""

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from firmcap.network.costs import annuity_factor
from firmcap.network.system import Array

WORST_SHARE = 0.2
_HIGHEST_RATE = 10.0


def worst_states(margins: Array) -> Array:
    """For `margins` by equally likely state and firm, the weight of each state in the mean of the worst fifth."""
    count = WORST_SHARE * len(margins)
    rank = margins.argsort(axis=0, kind="stable").argsort(axis=0)
    return np.clip(count - rank, 0.0, 1.0) / count


def premiums(margins: Array, aversion: float, firm: "Array | None" = None, mw: "Array | float" = 1.0) -> Array:
    """For `margins` per MW by state and asset. Without a number for each asset's `firm`, each is one of its own."""
    number = np.arange(margins.shape[1]) if firm is None else firm.astype(int)
    of_firms = (margins * mw) @ np.eye(number.max(initial=-1) + 1)[number]
    return aversion * (margins.mean(axis=0) - (worst_states(of_firms)[:, number] * margins).sum(axis=0))


def firms_of(assets: pd.DataFrame) -> Array:
    """The number of each asset's firm."""
    return assets.groupby(["zone", "technology"], sort=False).ngroup().to_numpy(float)


def hurdle_rate(annuity: float, investment: float, lifetime: float, building_time: float) -> float:
    """The discount rate at which an `investment` costs this `annuity`; NaN if there is none."""

    def excess(rate: float) -> float:
        return investment * annuity_factor(rate, int(lifetime), int(building_time)) - annuity

    if not (investment > 0 and 1 <= lifetime < np.inf and excess(0.0) <= 0 <= excess(_HIGHEST_RATE)):
        return np.nan
    return float(brentq(excess, 0.0, _HIGHEST_RATE))
