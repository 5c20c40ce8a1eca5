"""Storage whose power and energy are sized apart.

Its firm capacity is power * factor(energy / power), which is linear between the corners of the factor:

    firm <= a[j] * power + b[j] * energy     for each straight piece j

To the capacity market such an asset is a store that lasts for ever, of the size that has this firm capacity.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from firmcap.market.mechanism import Mechanism
from firmcap.network.parts import CHARGE, ENERGY, POWER, has_free_discharger
from firmcap.network.reduced import LONG_H, deliverable
from firmcap.network.system import Array


@dataclass(frozen=True)
class SizedApart:
    parts: pd.DataFrame
    """With their sizes."""
    cuts: Array
    """By piece and part: the MW of lasting store that a unit of the part allows."""
    factor: Callable[[float], float]
    """By duration."""
    shortest_full_h: float
    """The least duration with the highest factor."""

    @classmethod
    def of(cls, parts: pd.DataFrame, technology: str, mechanism: Mechanism) -> Self:
        """A discharger that costs nothing counts only up to the power of its charger: they are one inverter."""

        def factor(hours: float) -> float:
            return mechanism.factor(technology, 1.0, hours, "storage")

        hours, shares = _hull([0.0, *mechanism.corners_h, LONG_H], factor)
        slope = np.diff(shares) / np.diff(hours)
        a, b = (values[:, None] / (factor(LONG_H) or 1.0) for values in (shares[:-1] - slope * hours[:-1], slope))
        each = {m: (deliverable(parts) * (parts["measure"] == m)).to_numpy(float) for m in (POWER, CHARGE, ENERGY)}
        powers = (POWER, CHARGE) if has_free_discharger(parts) else (POWER,)
        cuts = np.unique(np.vstack([a * each[m] + b * each[ENERGY] for m in powers]), axis=0)
        return cls(parts, cuts, factor, float(hours[shares.argmax()]))

    def lasting_mw(self, sizes: "pd.Series[float] | Array") -> float:
        """With the parts at these sizes."""
        return float(self.sums(np.asarray(sizes, float)).min())

    def sums(self, sizes: Array) -> Array:
        """Of each cut. A size may be infinite."""
        return np.multiply(self.cuts, sizes, out=np.zeros(self.cuts.shape), where=self.cuts > 0).sum(axis=1)


def _hull(hours: list[float], factor: Callable[[float], float]) -> tuple[Array, Array]:
    """The corners of the least concave function that is nowhere below the factor."""
    kept: list[tuple[float, float]] = []
    for h in hours:
        while len(kept) > 1:
            (h0, f0), (h1, f1) = kept[-2:]
            if (f1 - f0) * (h - h0) > (factor(h) - f0) * (h1 - h0) * (1 + 1e-12):
                break
            kept.pop()
        kept.append((h, factor(h)))
    return np.array(kept)[:, 0], np.array(kept)[:, 1]
