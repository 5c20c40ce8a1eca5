"""Estimates that carry their sampling errors through sums and ratios, with all correlations: the delta method."""

import math
from dataclasses import dataclass

from firmcap.network.system import Array


@dataclass(frozen=True)
class Sampled:
    value: float
    deviations: Array
    """By weather year and draw, what each state adds to the error: to first order, the error is their mean."""

    @staticmethod
    def mean(by_state: Array) -> "Sampled":
        return Sampled(float(by_state.mean()), by_state - by_state.mean())

    @property
    def se_outages(self) -> float:
        """The standard error with the weather years taken as given."""
        return math.sqrt(self.deviations.var(axis=1, ddof=1).mean() / self.deviations.size)

    @property
    def se(self) -> float:
        """The standard error. With several weather years it counts their choice too, by the spread of their means."""
        means = self.deviations.mean(axis=1)
        # That spread holds the outages as well, but few years may show too little of it.
        return max(self.se_outages, math.sqrt(means.var(ddof=1) / len(means)) if len(means) > 1 else 0.0)

    def __add__(self, other: "Sampled") -> "Sampled":
        return Sampled(self.value + other.value, self.deviations + other.deviations)

    def __truediv__(self, other: "Sampled") -> "Sampled":
        """NaN over zero."""
        below = other.value or math.nan
        return Sampled(self.value / below, (self.deviations - self.value / below * other.deviations) / below)
