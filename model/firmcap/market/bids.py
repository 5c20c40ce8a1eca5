"""What a new unit asks in a capacity auction: Eqs. 1-6 and Fig. 2 of Fraunholz, Keles and Fichtner.

Money is EUR per MW of nameplate power, discounted to the start of construction. A lifetime or contract of n years
means n payments, in the years delta to delta + n - 1. The paper's sums run to delta + n, which is one payment more.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise, permutations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from firmcap.errors import InputError
from firmcap.market.mechanism import duration_factor


@dataclass(frozen=True)
class Project:
    """One MW of a new plant or store."""

    investment: float
    fixed_om: float
    """EUR a year."""
    lifetime: float
    building_time: int
    """Whole years; 0 counts as 1, since the money is spent before the first year of operation."""
    discount_rate: float
    contract_relief: float = 0.0
    """By how much the rate is lower on the payments of a capacity contract, which are certain."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not 0 <= value < np.inf or (name == "lifetime" and value == 0):
                raise InputError(f"project: {name}: must be a finite positive number, not {value}")

    def present_value(self, years: float) -> float:
        """The value of 1 EUR in each of the first `years` years of operation."""
        factor = 1 / (1 + self.discount_rate)
        if factor == 1:
            return years
        return factor ** max(self.building_time, 1) * (1 - factor**years) / (1 - factor)

    def contract_value(self, years: float) -> float:
        """The value of 1 EUR a year from a contract, which ends with the unit's life at the latest."""
        certain = replace(self, discount_rate=self.discount_rate - self.contract_relief)
        return certain.present_value(min(years, self.lifetime))

    def net_present_value(self, margin: ArrayLike) -> float:
        """Eq. 2, for one contribution margin in all years, or one for each year of the lifetime."""
        spent_in = range(max(self.building_time, 1))
        spent = self.investment * sum((1 + self.discount_rate) ** -year for year in spent_in) / len(spent_in)
        margins = np.asarray(margin, dtype=float)
        if margins.ndim == 0:
            return (float(margins) - self.fixed_om) * self.present_value(self.lifetime) - spent
        if margins.shape != (self.lifetime,):
            raise InputError(f"project: margin: give one number, or one for each of the {self.lifetime:g} years")
        discount = (1 + self.discount_rate) ** -(len(spent_in) + np.arange(len(margins), dtype=float))
        return float((margins - self.fixed_om) @ discount) - spent

    def annuity(self, margin: ArrayLike) -> float:
        """The net present value as an equal profit in each year of operation."""
        return self.net_present_value(margin) / self.present_value(self.lifetime)

    def difference_costs(self, margin: ArrayLike) -> float:
        """Eq. 1: what the energy market leaves unpaid."""
        return max(-self.net_present_value(margin), 0.0)

    def break_even_price(self, margin: ArrayLike, derating: float, contract_years: float) -> float:
        """The capacity price, EUR per firm MW and year, that makes the net present value zero (Eq. 3).

        It is negative for a project that pays without one.
        """
        if not (derating > 0 and contract_years > 0):
            raise InputError("project: derating, contract_years: a bid needs both to be above 0")
        return -self.net_present_value(margin) / (derating * self.contract_value(contract_years))

    def capacity_bid(self, margin: ArrayLike, derating: float, contract_years: float) -> float:
        """Eq. 4. `margin` is what is left after any reliability option."""
        return max(self.break_even_price(margin, derating, contract_years), 0.0)


def bid_constants(
    fixed_share: float, lifetime: float, building_time: int, contract_years: float, discount_rate: float
) -> tuple[float, float]:
    """k1 and k2 of Eq. 5. `fixed_share` is k0, the yearly fixed costs over the investment."""
    unit = Project(1.0, fixed_share, lifetime, building_time, discount_rate)
    return unit.present_value(lifetime) / unit.present_value(min(contract_years, lifetime)), -unit.annuity(0.0)


def simple_bid(investment: float, margin: float, derating: float, k1: float, k2: float) -> float:
    """Eq. 6."""
    return k1 / derating * max(k2 * investment - margin, 0.0)


Offers = Mapping[str, tuple[float, float]]
"""By technology: its bid with no derating, and its discharge hours (infinite for a plant)."""


def derated_bids(offers: Offers, required_h: ArrayLike) -> pd.DataFrame:
    """The curves of Fig. 2: the bid per firm MW, by required hours and technology."""
    hours = pd.Index(np.atleast_1d(np.asarray(required_h, dtype=float)), name="required_h")
    bids = {name: bid / duration_factor(discharge_h, hours) for name, (bid, discharge_h) in offers.items()}
    return pd.DataFrame(bids, hours).rename_axis(columns="technology")


def tipping_points(offers: Offers) -> pd.DataFrame:
    """The `required_h` at which the cheapest bid passes from the technology `before` to the one `after`.

    A bid is flat up to the unit's discharge hours and then rises on a line through the origin, so two bids can cross
    only where one has begun to rise and the other has not.
    """
    pairs = permutations(offers.values(), 2)
    crossings = sorted(
        {hours * other / bid for (bid, hours), (other, _) in pairs if 0 < bid <= other and hours < np.inf}
    )
    edges = [0.0, *crossings, 2 * max(crossings, default=1.0)]
    cheapest = derated_bids(offers, [(low + high) / 2 for low, high in pairwise(edges)]).idxmin(axis=1)
    changes = [(at, old, new) for at, (old, new) in zip(crossings, pairwise(cheapest), strict=True) if old != new]
    return pd.DataFrame(changes, columns=["required_h", "before", "after"])
