"""Reliability options: the strike price, and what the option takes back from a contracted asset.

The option is written on the firm power f, and its rent in each hour is max(price - strike, 0). The payback is

    a plant, or a store whose operator bears the risk of running empty (case 2a)
        f * R,  with R = sum_t hours[t] * rent[t]
    a store whose risk the regulator bears (case 2b)
        max sum_t hours[t] * rent[t] * (discharge[t] - charge[t]),  with discharge[t] <= f, within the store's limits

So case 2b excuses only the hours in which the store could not have delivered f. Neither payback depends on how the
asset did run, so neither changes its best dispatch.
"""

from collections.abc import Callable
from typing import Literal

import numpy as np
import pandas as pd

from firmcap.config.base import nearest
from firmcap.config.design import Design, Rules
from firmcap.errors import InputError
from firmcap.market.arbitrage import arbitrage_margin
from firmcap.market.margins import StoreLimits, store_limits
from firmcap.network.system import Array, System


def entrant(system: System, technology: str, field: str) -> "pd.Series[float]":
    """The costs and emissions of the new plant that the design's `field` names."""
    if technology not in system.entrants.index:
        raise InputError(
            f"design.{field}: no '{technology}' can be built; {nearest(technology, system.entrants.index)}"
        )
    return system.entrants.loc[technology]


def strike_price(rules: Rules, variable_cost: Callable[[str], float]) -> float | None:
    """EUR/MWh, given the `variable_cost` of a new plant of any technology; None where no option is sold."""
    if rules.mechanism != "central_buyer":
        return None
    if rules.strike_factor is not None:
        return rules.strike_factor * variable_cost(rules.strike_technology)
    return rules.strike_price


def strike_prices(system: System, design: Design) -> "pd.Series[float]":
    """EUR/MWh by zone; NaN where no option is sold."""

    def variable_cost(technology: str) -> float:
        return entrant(system, technology, "strike_technology")["marginal_cost"]

    strikes = [strike_price(design.rules(zone), variable_cost) for zone in system.zones]
    return pd.Series(strikes, system.zones, dtype=float)


def option_value(prices: Array, strike: "float | Array", hours: "float | Array" = 1.0) -> Array:
    """R, EUR per MW, summed over the first axis of `prices`. A strike of NaN is no option."""
    excess = np.fmax(prices - strike, 0.0)
    return np.broadcast_to(hours, len(prices)) @ excess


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
    deliverable = arbitrage_margin(np.fmax(prices - strike, 0.0), discharge_mw=firm_mw, hours=hours, **store)
    return min(deliverable, whole)  # it can be larger only by rounding


def paybacks(system: System, prices: Array, factors: "pd.Series[float]", design: Design) -> "pd.Series[float]":
    """EUR per contracted MW of nameplate power and year, by asset, at `prices` by step and zone."""
    strikes = strike_prices(system, design).to_numpy()
    assets = system.assets
    factors = factors.reindex(assets.index).fillna(0.0)
    result = factors * option_value(prices, strikes, system.weights)[assets["zone"].to_numpy(int)]
    for name, zone in assets.loc[assets["is_store"] & (result > 0), "zone"].items():
        store, risk = store_limits(system, str(name)), design.rules(system.zones[zone]).empty_store_risk
        result[name] = system.repeats * payback(
            prices[:, zone], strikes[zone], factors[name], system.hours, store, risk
        )
    return result
