"""What a price-taking asset earns in the energy market, before its fixed costs."""

from collections.abc import Iterator
from typing import NotRequired, TypedDict

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from firmcap.market.arbitrage import arbitrage_margin
from firmcap.network.system import Array, System


class StoreLimits(TypedDict):
    """What decides how much a store can have in it, as arguments of `arbitrage_margin`."""

    energy_mwh: float
    charge_mw: float
    efficiency_store: float
    efficiency_dispatch: NotRequired[float]
    standing_loss: NotRequired[float]
    inflow: NotRequired[Array | None]
    initial_mwh: NotRequired[float | None]


def _plant_margins(system: System, prices: Array) -> Array:
    """EUR per MW by cycle and generator: a call option on each step, less the losses of running when it must."""
    spread = prices[:, system.generators["zone"].to_numpy(int)] - system.marginal_cost
    output = np.where(spread > 0, system.max_pu, system.min_pu)
    for g in np.flatnonzero(system.daily_limited):
        allowed_h = system.generators["hours_per_day"].iloc[g]
        output[:, g] = in_best_hours(spread[:, g], output[:, g], system.hours, system.days, allowed_h)
    return yearly(system, spread * output)


def plant_margins(system: System, prices: Array) -> "pd.Series[float]":
    """EUR per MW and year for each generator."""
    return pd.Series(_plant_margins(system, prices).mean(axis=0), system.generators.index)


def yearly(system: System, rates: Array) -> Array:
    """From `rates` per hour, by step and item, to their sum over a year in each of the system's cycles."""
    weights = system.weights.reshape(system.cycles, 1, -1) * system.cycles
    return (weights @ rates.reshape(system.cycles, weights.shape[2], rates.shape[1]))[:, 0]


def in_best_hours(worth: Array, offered: Array, hours: Array, days: NDArray[np.int64], allowed_mwh: float) -> Array:
    """The MW `offered` in each step, cut to `allowed_mwh` a day, which go to the steps of the highest `worth`."""
    order = np.lexsort((-worth, days))
    before = np.append(0.0, (offered * hours)[order].cumsum())[:-1]
    left = allowed_mwh - (before - before[np.searchsorted(days[order], days[order])])
    output = np.empty(len(worth))
    output[order] = np.clip(left / hours[order], 0.0, offered[order])
    return output


def store_limits(system: System, name: str, power_mw: float | None = None) -> StoreLimits:
    """The limits of one MW of a store.

    Inflow and an initial charge do not grow with the store, so they are spread over `power_mw` (by default its least
    capacity), and left out of a store that has none.
    """
    store = system.stores.loc[name]
    power_mw = store["p_nom_min"] if power_mw is None else power_mw
    share = 1 / power_mw if power_mw > 0 else 0.0
    inflow = system.inflow[:, system.stores.index.get_loc(name)] * share
    initial = min(store["state_of_charge_initial"] * share, store["max_hours"])
    return StoreLimits(
        energy_mwh=store["max_hours"],
        charge_mw=-store["p_min_pu"],
        efficiency_store=store["efficiency_store"],
        efficiency_dispatch=store["efficiency_dispatch"],
        standing_loss=store["standing_loss"],
        inflow=inflow if inflow.any() else None,
        initial_mwh=None if store["cyclic_state_of_charge"] else initial,
    )


def each_cycle(system: System, limits: StoreLimits) -> Iterator[tuple[slice, StoreLimits]]:
    """The steps of each of the system's years, with the store's limits in them."""
    length, inflow = len(system.hours) // system.cycles, limits.get("inflow")
    for first in range(0, len(system.hours), length):
        steps = slice(first, first + length)
        yield steps, limits if inflow is None else limits | {"inflow": inflow[steps]}


def margins(system: System, prices: Array) -> "pd.Series[float]":
    """EUR a year from one more MW of each asset, at `prices` by step and zone."""
    return margins_by_cycle(system, prices, 0.0).mean()


def margins_by_cycle(system: System, prices: Array, power_mw: float | None = None) -> pd.DataFrame:
    """EUR per MW and year, by cycle and asset. `power_mw` is as for `store_limits`."""
    stores = [_store_margins(system, str(name), prices[:, z], power_mw) for name, z in system.stores["zone"].items()]
    return pd.DataFrame(np.column_stack([_plant_margins(system, prices), *stores]), columns=system.assets.index)


def store_margin(system: System, name: str, prices: Array, power_mw: float | None = None) -> float:
    """EUR per MW and year from the best use of one store, at the `prices` of its zone."""
    return float(_store_margins(system, name, prices, power_mw).mean())


def _store_margins(system: System, name: str, prices: Array, power_mw: float | None) -> Array:
    power, cost = system.stores.at[name, "p_max_pu"], system.stores.at[name, "marginal_cost"]
    earned = [
        arbitrage_margin(prices[steps], discharge_mw=power, marginal_cost=cost, hours=system.hours[steps], **limits)
        for steps, limits in each_cycle(system, store_limits(system, name, power_mw))
    ]
    return system.repeats * system.cycles * np.array(earned)
