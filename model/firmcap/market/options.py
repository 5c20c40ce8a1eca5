"""The reliability options of all zones: their strike prices, and what they take back from each asset."""

from functools import partial

import numpy as np
import pandas as pd

from firmcap.config.design import Design
from firmcap.market.margins import each_cycle, store_limits, yearly
from firmcap.market.mechanism import entrant
from firmcap.market.mechanisms import mechanism_of
from firmcap.market.payback import option_rent
from firmcap.network.system import Array, System


def strike_prices(system: System, design: Design) -> "pd.Series[float]":
    """EUR/MWh by zone; NaN where no option is sold."""
    strikes = [mechanism_of(design, zone).strike_price(partial(entrant, system)) for zone in system.zones]
    return pd.Series(strikes, system.zones, dtype=float)


def paybacks(system: System, prices: Array, factors: "pd.Series[float]", design: Design) -> "pd.Series[float]":
    """EUR per contracted MW of nameplate power and year, by asset, at `prices` by step and zone."""
    return paybacks_by_cycle(system, prices, factors, design).mean()


def paybacks_by_cycle(system: System, prices: Array, factors: "pd.Series[float]", design: Design) -> pd.DataFrame:
    """`paybacks` in each of the system's cycles."""
    strikes, assets = strike_prices(system, design).to_numpy(), system.assets
    factor, zones = factors.reindex(assets.index).fillna(0.0).to_numpy(float), assets["zone"].to_numpy(int)
    result = factor * yearly(system, option_rent(prices, strikes))[:, zones]
    if np.ndim(system.emphasis):
        prices = strikes + option_rent(prices, strikes) * np.asarray(system.emphasis)[:, None]
    for k in np.flatnonzero(assets["is_store"].to_numpy(bool) & result.any(axis=0)):
        payback, zone = mechanism_of(design, system.zones[zones[k]]).payback, zones[k]
        result[:, k] = [
            system.repeats
            * system.cycles
            * payback(prices[at, zone], strikes[zone], factor[k], system.hours[at], store)
            for at, store in each_cycle(system, store_limits(system, str(assets.index[k])))
        ]
    return pd.DataFrame(result, columns=assets.index)
