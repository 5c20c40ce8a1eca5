"""What contracts cost their holders in all zones: paybacks within the stop-loss, and penalties.

A penalty is due on the firm power that a contract fails to deliver while the price is at the cap. A plant is missing
for its forced outage rate of those hours, and a store once it has run empty.
"""

import numpy as np
import pandas as pd

from firmcap.config.design import Design
from firmcap.market.margins import StoreLimits, each_cycle, store_limits, yearly
from firmcap.market.mechanisms import mechanism_of
from firmcap.market.payback import payback
from firmcap.network.system import Array, System, numbers_in


def scarcity(system: System, prices: Array, price_cap: float) -> Array:
    """By step and zone: 1 at the price at which load is shed, falling to 0 at the dearest offer below that."""
    dearest, cap = scarcity_range(system, price_cap)
    return np.clip((prices - dearest) / (cap - dearest), 0.0, 1.0)


def scarcity_range(system: System, price_cap: float) -> tuple[float, float]:
    costs, shedding = system.marginal_cost.max(axis=0), system.generators["shedding"].to_numpy(bool)
    cap = costs[shedding].min(initial=price_cap)
    return costs[costs < cap].max(initial=0.0), cap


def missed_hours(short: Array, firm_mw: float, hours: "float | Array", store: StoreLimits) -> float:
    """For how many of the hours that count as `short` a store cannot deliver `firm_mw`."""
    whole, delivered = (payback(short, 0.0, firm_mw, hours, store, risk) for risk in ("operator", "regulator"))
    return (whole - delivered) / firm_mw


def undelivered(system: System, short: Array, factors: "pd.Series[float]") -> pd.DataFrame:
    """By cycle and asset, the firm MWh a year that a contracted MW misses. `short` is as from `scarcity`."""
    assets, first = system.assets, len(system.generators)
    factor, zone = factors.reindex(assets.index).fillna(0.0).to_numpy(float), assets["zone"].to_numpy(int)
    hours = yearly(system, short)[:, zone] * (factor > 0)
    hours[:, :first] *= numbers_in(system.generators, "forced_outage_rate")
    short = short * np.reshape(system.emphasis, (-1, 1))
    for k in first + np.flatnonzero(hours[:, first:].any(axis=0)):
        hours[:, k] = [
            system.repeats * system.cycles * missed_hours(short[at, zone[k]], factor[k], system.hours[at], store)
            for at, store in each_cycle(system, store_limits(system, str(assets.index[k])))
        ]
    return pd.DataFrame(factor * hours, columns=assets.index)


def charges(
    system: System, design: Design, pay: Array, firm_mw: Array, paybacks: Array, missed_mwh: Array
) -> tuple[Array, Array]:
    """`Mechanism.charges` for every asset, which is the last axis. All sums are per MW and year."""
    limited, penalty, zone = paybacks.copy(), np.zeros(missed_mwh.shape), system.assets["zone"].to_numpy(int)
    for position, name in enumerate(system.zones):
        own = zone == position
        limited[..., own], penalty[..., own] = mechanism_of(design, name).charges(
            pay[own], firm_mw[own], paybacks[..., own], missed_mwh[..., own]
        )
    return limited, penalty
