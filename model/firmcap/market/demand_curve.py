"""How much firm capacity a central buyer takes at each price."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from firmcap.network.system import Array

DUST_MW = 1e-6


@dataclass(frozen=True)
class DemandCurve:
    """Straight between its points, whose volumes rise and whose prices fall. Nothing is bought beyond the last.

    The first point's volume is bought at any price up to `cap`.
    """

    mw: tuple[float, ...]
    prices: tuple[float, ...] = (0.0,)
    cap: float = np.inf

    def capped(self, cap: float) -> Self:
        """The curve of a buyer who pays no more than `cap`."""
        below = [(mw, price) for mw, price in zip(self.mw, self.prices, strict=True) if price < cap]
        mw, prices = zip((self._volume(cap), cap), *below, strict=True)
        return type(self)(mw, prices, cap)

    def quantity(self, price: float) -> float:
        """The most that is wanted at this price."""
        return 0.0 if price > self.cap else max(self._volume(price), 0.0)

    def _volume(self, price: float) -> float:
        k = sum(one >= price for one in self.prices) - 1
        if not 0 <= k < len(self.mw) - 1:
            return self.mw[max(k, 0)]
        share = (self.prices[k] - price) / (self.prices[k] - self.prices[k + 1])
        return self.mw[k] + share * (self.mw[k + 1] - self.mw[k])

    def price(self, firm_mw: float) -> float:
        """What the buyer would pay for a MW beyond `firm_mw`. Short of the first point it is that point's price."""
        return float(np.interp(firm_mw + DUST_MW, self.mw, self.prices, right=0.0))

    @property
    def least_mw(self) -> float:
        """What must be bought, whatever it costs."""
        return self.quantity(np.inf) if np.isinf(self.cap) else 0.0

    @property
    def is_fixed(self) -> bool:
        return np.isinf(self.cap) and self.mw[0] == self.mw[-1]

    def steps(self, prices: Array) -> tuple[Array, Array]:
        """The curve beyond `least_mw` as a staircase with a step between each two `prices`: widths and heights."""
        top, corners = self.prices[0], np.array(self.prices)
        cuts = np.setdiff1d(prices[(prices > corners[-1]) & (prices < top)], corners)
        mw, price = np.append(self.mw, [self._volume(one) for one in cuts]), np.append(corners, cuts)
        order = np.lexsort((mw, -price))
        ends, price = np.append(self.least_mw, mw[order].clip(min=0.0)), np.append(top, price[order])
        width, height = np.diff(ends), (price[:-1] + price[1:]) / 2
        kept = (width > 1e-9 * ends[-1]) & (height > 0)
        return width[kept], height[kept]
