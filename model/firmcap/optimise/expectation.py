"""What a planned year comes to, as a mean over its states."""

from dataclasses import dataclass

import numpy as np

from firmcap.adequacy.stress import Shortages
from firmcap.market.accounts import Dispatch, operating_cost
from firmcap.network.system import Array, System

_NEGLIGIBLE = 1e-6
"""Unserved demand below this share of the system's peak load is the solver's rounding."""
_UNEXPLAINED = 1e-4
"""Of demand: a bulk year may shed this much, and five times what the states do, by chance."""


@dataclass(frozen=True)
class Expectation:
    cost: float
    """Of operation, demand response, and unserved energy at the price cap, EUR a year."""
    lole_h: Array
    """By zone, and last for the whole system."""
    eeu_mwh: Array
    """By zone. The output of generators that stand for shedding counts as unserved."""
    scarcity_h: Array
    """By zone, the hours in which the price is `spike` above that of the bulk years."""
    spike: float = 0.0
    lacks_energy: bool = False
    """Whether the bulk years shed far more than the Monte Carlo, whose stores start the year full."""


def over_all_steps(system: System, dispatch: Dispatch, price_cap: float) -> Expectation:
    """For a dispatch of every step of every state."""
    shed = dispatch.generation * system.generators["shedding"].to_numpy(bool)
    unserved = dispatch.unserved + system.by_zone(shed, system.generators["zone"])
    cost = operating_cost(system, dispatch).sum() + price_cap * (system.weights @ dispatch.unserved).sum()
    return Expectation(float(cost), *lost_load(system, unserved), np.zeros(len(system.zones)))


def lost_load(system: System, unserved: Array) -> tuple[Array, Array]:
    """`Expectation.lole_h` and `eeu_mwh`, from the MW unserved by step and zone."""
    unserved = np.where(unserved > _NEGLIGIBLE * np.abs(system.load).max(), unserved, 0.0)
    return system.weights @ np.column_stack([unserved > 0, unserved.any(axis=1)]), system.weights @ unserved


def with_shortages(bulk: System, dispatch: Dispatch, top: float, price_cap: float, found: Shortages) -> Expectation:
    """For bulk years with shedding at `top`, and the Monte Carlo's shortages."""
    own, spike = over_all_steps(bulk, dispatch, top), price_cap - top
    allowed = 5 * found.lacking_mwh + _UNEXPLAINED * (bulk.weights @ bulk.load).sum()
    lacks_energy = len(bulk.stores) > 0 and own.eeu_mwh.sum() > allowed
    cost = own.cost + spike * found.costed_mwh
    return Expectation(cost, found.lole_h, found.eeu_mwh, found.scarcity_h, spike, bool(lacks_energy))
