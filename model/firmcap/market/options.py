"""The reliability options of all zones: their strike prices, and what they take back from each asset."""

import pandas as pd

from firmcap.config.design import Design
from firmcap.market.margins import each_cycle, store_limits
from firmcap.market.mechanisms import entrant, mechanism_of
from firmcap.market.payback import option_value
from firmcap.network.system import Array, System


def strike_prices(system: System, design: Design) -> "pd.Series[float]":
    """EUR/MWh by zone; NaN where no option is sold."""

    def variable_cost(technology: str) -> float:
        return entrant(system, technology, "strike_technology")["marginal_cost"]

    strikes = [mechanism_of(design, zone).strike_price(variable_cost) for zone in system.zones]
    return pd.Series(strikes, system.zones, dtype=float)


def paybacks(system: System, prices: Array, factors: "pd.Series[float]", design: Design) -> "pd.Series[float]":
    """EUR per contracted MW of nameplate power and year, by asset, at `prices` by step and zone."""
    strikes = strike_prices(system, design).to_numpy()
    assets = system.assets
    factors = factors.reindex(assets.index).fillna(0.0)
    result = factors * option_value(prices, strikes, system.weights)[assets["zone"].to_numpy(int)]
    for name, zone in assets.loc[assets["is_store"] & (result > 0), "zone"].items():
        payback = mechanism_of(design, system.zones[zone]).payback
        result[name] = system.repeats * sum(
            payback(prices[steps, zone], strikes[zone], factors[name], system.hours[steps], store)
            for steps, store in each_cycle(system, store_limits(system, str(name)))
        )
    return result
