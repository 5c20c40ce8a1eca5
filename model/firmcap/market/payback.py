"""What a reliability option takes back from one contracted asset.

The option is written on the firm power f, and its rent in each hour is max(price - strike, 0). The payback is

    a plant, or a store whose operator bears the risk of running empty (case 2a)
        f * R,  with R = sum_t hours[t] * rent[t]
    a store whose risk the regulator bears (case 2b)
        max sum_t hours[t] * rent[t] * (discharge[t] - charge[t]),  with discharge[t] <= f, within the store's limits

So case 2b excuses only the hours in which the store could not have delivered f. Neither payback depends on how the
asset did run, so neither changes its best dispatch.
"""

from typing import Literal

import numpy as np

from firmcap.market.arbitrage import arbitrage_margin
from firmcap.market.margins import StoreLimits
from firmcap.network.system import Array


def option_rent(prices: Array, strike: "float | Array") -> Array:
    """EUR/MWh. A strike of NaN is no option."""
    return np.fmax(prices - strike, 0.0)


def option_value(prices: Array, strike: "float | Array", hours: "float | Array" = 1.0) -> Array:
    """R, EUR per MW, summed over the first axis of `prices`."""
    return np.broadcast_to(hours, len(prices)) @ option_rent(prices, strike)


def payback(
    prices: Array,
    strike: float,
    firm_mw: float,
    hours: "float | Array",
    store: StoreLimits | None,
    empty_store_risk: Literal["regulator", "operator"],
) -> float:
    """EUR over `prices`, from a contract for `firm_mw`. `store` is None for a plant; a strike of NaN is no option."""
    whole = firm_mw * float(option_value(prices, strike, hours))
    if store is None or empty_store_risk == "operator" or whole == 0:
        return whole
    deliverable = arbitrage_margin(option_rent(prices, strike), discharge_mw=firm_mw, hours=hours, **store)
    return min(deliverable, whole)  # it can be larger only by rounding
