"""From one optimal dispatch to the one that a market would show.

An optimum is rarely unique. While energy is free, a store may charge and discharge at once, or run in place of wind
that is then curtailed; in a shortage, any zone may be the one to go short. This module cuts such idle cycling, and
clears each step again under the tie rules of `market.coupling`.
No cut adds to the cost unless wasting energy pays.
"""

from dataclasses import replace

import numpy as np
from numba import njit

from firmcap.market.accounts import Dispatch
from firmcap.market.coupling import Clearing, clear_markets
from firmcap.network.system import Array, System

_PASSES = 6
_SCARCE = 0.99  # of the price cap
_NEGLIGIBLE = 1e-6
"""Unserved demand below this share of the zone's peak load is the solver's rounding."""


def postprocess(system: System, solved: Dispatch, price_cap: float) -> tuple[Dispatch, Array]:
    """The dispatch of a fixed fleet with no store charging and discharging at once, and the inflow that it spills."""
    stores = system.stores
    if (
        limited := system.daily_limited
    ).any():  # each step is cleared on its own, so the day's energy stays where it is
        share = solved.generation.clip(min=0.0) / system.generators["p_nom"].to_numpy(float)
        system = replace(system, max_pu=np.where(limited, np.minimum(share, system.max_pu), system.max_pu))
    size = stores["p_nom"].to_numpy(float)
    net = solved.discharge - solved.charge
    discharge = np.clip(net, 0, size * stores["p_max_pu"].to_numpy(float))
    charge = np.clip(-net, 0, -size * stores["p_min_pu"].to_numpy(float))
    # Discharging less fills a store sooner, so it charges less, which may in turn spare another store's discharge.
    for _ in range(_PASSES if len(stores) else 0):
        charge = _refill(system, discharge, charge)[0]
        needed = _clear(system, charge, discharge, price_cap).accepted[:, len(system.generators) :]
        spared, discharge = (discharge - needed).max(), needed
        if spared <= _NEGLIGIBLE * size.max():
            break
    charge, level, spill = _refill(system, discharge, charge)
    clearing = _clear(system, charge - discharge, np.zeros_like(discharge), price_cap)
    generation = clearing.accepted[:, : len(system.generators)] + system.min_pu * system.generators["p_nom"].to_numpy(
        float
    )
    peak = np.abs(system.load).max(axis=0)
    rounding = _NEGLIGIBLE * np.where(solved.price < _SCARCE * price_cap, peak.max(), peak)
    unserved = np.where(clearing.unserved > rounding, clearing.unserved, 0.0)
    operation = {"generation": generation, "discharge": discharge, "charge": charge, "state_of_charge": level}
    return replace(solved, **operation, flow=clearing.flow, unserved=unserved), spill


def short_below_cap(dispatch: Dispatch, price_cap: float) -> Array:
    """The unserved demand that prices do not bear out."""
    return np.where(dispatch.price < _SCARCE * price_cap, dispatch.unserved, 0.0)


def _clear(system: System, drawn: Array, offered: Array, price_cap: float) -> Clearing:
    """Clear the market with the power `drawn` by stores as demand, and their discharge `offered` after equal costs."""
    generators, stores, links = system.generators, system.stores, system.links
    size = generators["p_nom"].to_numpy(float)
    demand = (
        system.load + system.by_zone(drawn, stores["zone"]) - system.by_zone(system.min_pu * size, generators["zone"])
    )
    store_price = np.broadcast_to(stores["marginal_cost"].to_numpy(float) + 1e-12 * price_cap, offered.shape)
    steady = (system.marginal_cost == system.marginal_cost[0]).all()
    price = np.hstack([system.marginal_cost[: 1 if steady else None], store_price[: 1 if steady else None]])
    return clear_markets(
        demand,
        np.concatenate([generators["zone"].to_numpy(int), stores["zone"].to_numpy(int)]),
        np.hstack([(system.max_pu - system.min_pu) * size, offered]),
        price[0] if steady else price,
        links["zone0"].to_numpy(int),
        links["zone1"].to_numpy(int),
        system.flow_max,
        system.flow_min,
        price_cap,
    )


def _refill(system: System, discharge: Array, charge: Array) -> tuple[Array, Array, Array]:
    """Keep each store as full as it can be, and cut what overflows: first its charging, then its inflow.

    Returns the charge, the level and the spill.
    """
    hours = system.hours
    charge, level, spill = charge.copy(), np.zeros_like(charge), np.zeros_like(charge)
    for k, store in enumerate(system.stores.to_dict("records")):
        stored = store["efficiency_store"] * charge[:, k]
        gain = hours * (stored + system.inflow[:, k] - discharge[:, k] / store["efficiency_dispatch"])
        retained, full = (1 - store["standing_loss"]) ** hours, store["p_nom"] * store["max_hours"]
        start = store["state_of_charge_initial"]
        if store["cyclic_state_of_charge"]:
            # The end level is min(a, kept * start + b); the highest level that returns to itself follows from both.
            start, kept = _fill(gain, retained, full, full)[0][-1], retained.prod()
            if kept < 1:
                start = min(start, _fill(gain, retained, np.inf, 0.0)[0][-1] / (1 - kept))
        else:
            retained[0] = 1.0
        level[:, k], overflow = _fill(gain, retained, full, start)
        cut = np.minimum(overflow / hours, stored)
        charge[:, k] = (stored - cut) / store["efficiency_store"]
        spill[:, k] = overflow / hours - cut
    return charge, np.maximum(level, 0.0), spill


@njit(cache=True)
def _fill(gain: Array, retained: Array, full: float, level: float) -> tuple[Array, Array]:
    levels, overflow = np.empty(len(gain)), np.empty(len(gain))
    for t in range(len(gain)):
        unlimited = retained[t] * level + gain[t]
        level = min(unlimited, full)
        levels[t], overflow[t] = level, unlimited - level
    return levels, overflow
