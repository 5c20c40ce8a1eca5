"""From one dispatched bulk year to the hourly prices and the running cost of any state, short of scarcity.

Both follow from net demand: load, plus plant that is out, less what wind, sun and water bring. Only the
differences between states are taken from here. Their mean is the bulk year's own.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.optimize import nnls

from firmcap.network.system import Array, System

_WINDOWS_H = (24, 168)
"""Stores carry a price across a day or a week, so the mean net demand of both has a part in it."""
_BINS = 32
"""Of net demand, each with as many steps."""
_POINTS = 2**13
"""Of a tabulated curve. Rounding to the nearest costs far less time than a search, and averages out over a year."""


def net_demand_of(system: System) -> Array:
    """Residual demand, less the inflow of reservoirs spread evenly over the year."""
    water = system.hours @ system.inflow / system.hours.sum() * system.stores["efficiency_dispatch"].to_numpy(float)
    return system.residual_demand() - system.by_zone(water, system.stores["zone"])


class _Table:
    """The line through rising points `x`, `y`. Beyond them it goes on at the slopes `below` and `above`."""

    def __init__(self, x: Array, y: Array, below: float = 0.0, above: float = 0.0) -> None:
        self._first, self._last, self._below, self._above = x[0], x[-1], below, above
        self._values = np.interp(np.linspace(x[0], x[-1], _POINTS), x, y)
        self._scale = (_POINTS - 1) / (x[-1] - x[0]) if x[-1] > x[0] else 0.0

    def __call__(self, x: Array) -> Array:
        inside = np.minimum(np.maximum(x, self._first), self._last)
        values = self._values[((inside - self._first) * self._scale + 0.5).astype(np.int64)]
        beyond = np.flatnonzero(x != inside)
        distance = x[beyond] - inside[beyond]
        values[beyond] += distance * np.where(distance > 0, self._above, self._below)
        return values


class SupplyCurves:
    """Each zone's price and running cost as functions of net demand. Series are by step and zone."""

    def __init__(self, bulk: System, net_demand: Array, prices: Array) -> None:
        self._weights = bulk.weights
        self._widths = [min(max(round(h / bulk.hours.mean()), 1), len(prices)) for h in _WINDOWS_H]
        own, system = self._means(net_demand)
        fits = [_slopes(np.vstack([own[:, z], system]).T, prices[:, z]) for z in range(len(bulk.zones))]
        self._own, self._system = np.split(np.array(fits), 2, axis=1)
        ranked = zip(np.sort(self._tightness(net_demand)), np.sort(prices.T), strict=True)
        self._prices = [_Table(tightness, price) for tightness, price in ranked]
        self._costs = [_integral(mw, price) for mw, price in zip(net_demand.T, prices.T, strict=True)]

    def prices(self, net_demand: Array) -> Array:
        """EUR/MWh. A step that is as tight as the bulk year's n-th tightest has that year's n-th highest price.

        A mean price for each tightness would lack the spread of prices that gives an option its value.
        """
        return np.array([curve(own) for curve, own in zip(self._prices, self._tightness(net_demand), strict=True)]).T

    def cost(self, net_demand: Array) -> Array:
        """EUR a year by zone, but for a constant: the area under the zone's mean price, up to its net demand."""
        return np.array([self._weights @ curve(mw) for curve, mw in zip(self._costs, net_demand.T, strict=True)])

    def _means(self, net_demand: Array) -> tuple[Array, Array]:
        """Net demand and its moving means: by window, zone and step, and summed over the zones."""
        series = np.ascontiguousarray(net_demand.T)
        own = np.array([series, *(uniform_filter1d(series, width, mode="wrap") for width in self._widths)])
        return own, own.sum(axis=1)

    def _tightness(self, net_demand: Array) -> Array:
        """By zone and step, the sum of those means that best explains the zone's price in the bulk year."""
        own, system = self._means(net_demand)
        return np.einsum("zk,kzt->zt", self._own, own) + self._system @ system


def _slopes(series: Array, price: Array) -> Array:
    """Least squares, in which more demand never lowers the price."""
    return nnls(series - series.mean(axis=0), price - price.mean())[0]


def _integral(net_demand: Array, price: Array) -> _Table:
    """By net demand, the area under the mean price in EUR/h, counted from the lowest step."""
    bins = np.array_split(np.argsort(net_demand), min(_BINS, len(price)))
    edges = np.array([*(net_demand[steps[0]] for steps in bins), net_demand.max()])
    means = np.array([price[steps].mean() for steps in bins])
    return _Table(edges, np.append(0.0, np.cumsum(means * np.diff(edges))), means[0], means[-1])
