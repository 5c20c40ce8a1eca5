"""Market coupling with offers that are limited in energy, as those of demand response are on each day.

A day is cleared as if there were no limits. If a band would then deliver more than it has, its energy goes to the
tightest steps, so that the margin left in them is as even as it can be, and the day is cleared again. Bands take their
turns from the cheapest. In one zone with the same offers all day, that is the dispatch of least cost.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from firmcap.market.coupling import Clearing, Indices, clear_unchecked
from firmcap.network.system import DAY_H, Array

_TIE_BREAK = 1e-9
"""EUR/MWh. Bands of one price share their sales pro rata, which would hide how much each of them could sell."""
_DUST_MWH = 1e-7
_BISECTIONS = 60


def days_of(hours: Array) -> tuple[Indices, Indices]:
    """For each step, the day in which it starts, and the days that the steps of that day cover.

    They cover several where a merged step passes over a whole day.
    """
    ends = hours.cumsum() / DAY_H
    day = np.floor(ends - hours / DAY_H + 1e-9).astype(np.int64)
    following = np.append(day, max(int(np.ceil(ends[-1] - 1e-9)), day[-1] + 1))
    return day, following[np.searchsorted(day, day, side="right")] - day


def clear_within_limits(
    demand: Array,
    offer_zone: Indices,
    offer_mw: Array,
    offer_price: Array,
    borders: tuple[Indices, Indices, Array, Array],
    price_cap: float,
    hours: Array,
    starts: Indices,
    allowed_mwh: Array,
) -> tuple[Clearing, Array]:
    """The clearing, and by step and band the MW that were withheld from it.

    The last offers are the bands, each of which may sell its `allowed_mwh` in every day. `starts` has the first step
    of each day. Offers and the borders' limits are by step.
    """
    zone0, zone1, flow_max, flow_min = borders
    cleared = clear_unchecked(demand, offer_zone, offer_mw, offer_price, *borders, price_cap)
    first = len(offer_zone) - len(allowed_mwh)
    offered, bounds = offer_mw[:, first:], np.append(starts, len(hours))
    sold_mwh = np.add.reduceat(cleared.accepted[:, first:] * hours[:, None], starts)
    again = np.repeat((sold_mwh > allowed_mwh + _DUST_MWH).any(axis=1), np.diff(bounds))
    if not again.any():
        return cleared, np.zeros_like(offered)
    # Of equal prices, the band that lasts longest goes first, so that fewer of them reach their limits.
    order = np.lexsort((-allowed_mwh / np.maximum(offered.max(axis=0), _DUST_MWH), offer_price[0, first:]))
    mw, price = offer_mw.copy(), offer_price.copy()
    price[:, first + order] -= _TIE_BREAK * np.arange(len(order))[::-1]
    while again.any():
        limits = (zone0, zone1, flow_max[again], flow_min[again])
        revised = clear_unchecked(demand[again], offer_zone, mw[again], price[again], *limits, price_cap)
        for whole, part in zip(cleared, revised, strict=True):
            whole[again] = part
        again = _ration(cleared, offer_zone, mw, hours, bounds, allowed_mwh, order)
    return cleared, offered - mw[:, first:]


@njit(cache=True)
def _ration(
    cleared: Clearing, zone: Indices, mw: Array, hours: Array, bounds: Indices, allowed_mwh: Array, order: Indices
) -> NDArray[np.bool_]:
    """In each day, cut the offers `mw` of the first band that sold too much. Returns the steps to clear again.

    Its offers then add up to its limit, so no band is cut twice.
    """
    again, lacking = np.zeros(len(hours), np.bool_), np.zeros(len(hours))
    for day in range(len(bounds) - 1):
        start, stop = bounds[day], bounds[day + 1]
        for band in order:
            k = len(zone) - len(order) + band
            sold_mwh = 0.0
            for t in range(start, stop):
                sold_mwh += cleared.accepted[t, k] * hours[t]
            if sold_mwh <= allowed_mwh[band] + _DUST_MWH:
                continue
            low, high = np.inf, -np.inf
            for t in range(start, stop):
                if cleared.accepted[t, k] > 0:
                    lacking[t] = _lacking_mw(cleared, zone, mw, t, k)
                    low, high = min(low, lacking[t] - cleared.accepted[t, k]), max(high, lacking[t])
            for _ in range(_BISECTIONS):
                level, sold_mwh = (low + high) / 2, 0.0
                for t in range(start, stop):
                    sold_mwh += min(max(lacking[t] - level, 0.0), cleared.accepted[t, k]) * hours[t]
                low, high = (level, high) if sold_mwh > allowed_mwh[band] else (low, level)
            for t in range(start, stop):
                mw[t, k] = min(max(lacking[t] - high, 0.0), cleared.accepted[t, k])
                again[t] = mw[t, k] < cleared.accepted[t, k]
            break
    return again


@njit(cache=True)
def _lacking_mw(cleared: Clearing, zone: Indices, mw: Array, t: int, k: int) -> float:
    """What the zones at offer k's price would lack without it; negative if their other offers would do."""
    price = cleared.price[t]
    lacking = mw[t, k]
    for z in range(len(price)):
        if price[z] == price[zone[k]]:
            lacking += cleared.unserved[t, z]
    for other in range(len(zone)):
        if price[zone[other]] == price[zone[k]]:
            lacking -= mw[t, other] - cleared.accepted[t, other]
    return lacking
