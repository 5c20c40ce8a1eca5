"""The programme whose optimum is the equilibrium of a zone: the least expected cost, lost demand included.

In each block and hour, with the dual as the price:

    generation + discharge - charge + recalled exports + response + unserved - surplus = load - net import

Demand is linear: at price p the response is elastic_share * load * p / cap.
"""

from dataclasses import dataclass

import numpy as np

from firmcap.config.equilibrium import EquilibriumConfig
from firmcap.equilibrium.zonal.days import HOURS
from firmcap.equilibrium.zonal.quadratic import Index, Programme, Term
from firmcap.equilibrium.zonal.zone import Zone, outage_rates
from firmcap.network.system import Array, numbers_in

_TIE_BREAK = 1e-6
"""A cost of discharging, as a share of the price cap, so that no store cycles for nothing when the price is zero."""


@dataclass(frozen=True)
class Storage:
    discharge: Index
    charge: Index
    level: Index
    """Above the day's floor, at the end of each hour of a block."""
    floor: Index
    """By calendar day."""


@dataclass(frozen=True)
class Operation:
    """The columns and rows of a zone's programme."""

    programme: Programme
    capacity: Index
    generation: Index
    storage: Storage
    recalled: Index
    response: Index
    unserved: Index
    balance: Index


def build(zone: Zone, price_cap: float, settings: EquilibriumConfig) -> Operation:
    classes, border = zone.classes, zone.border
    load, imports = zone.series(zone.system.load[:, 0]), zone.series(border.net_import)
    size = max(np.abs(load).max(), np.abs(imports).max(), 1e-9) / 10
    programme, weight = Programme(size, size * price_cap * zone.weight.mean() / 30), zone.weight[:, None]
    capacity = programme.variables((len(classes),), classes["most"], classes["cost"], classes["least"])
    plants = zone.available.shape[2]
    generation = programme.variables(zone.available.shape, cost=weight[..., None] * zone.marginal_cost)
    programme.limit(generation, zone.available, capacity[:plants])
    storage = _add_storage(programme, zone, capacity[plants:], price_cap, settings)

    hourly = np.maximum(-border.net_import, 0.0) * (settings.exports == "recallable")
    exports, value = zone.series(hourly), zone.series(hourly * np.minimum(border.recall_price, price_cap))
    # Just below the cap, so that a zone serves its own demand first.
    price = np.minimum(np.divide(value, exports, out=np.zeros_like(value), where=exports > 0), 0.999 * price_cap)
    recalled = programme.variables(load.shape, exports, weight * price)
    flexible = settings.elastic_share * np.maximum(load, 0.0)
    steepness = np.divide(price_cap, flexible, out=np.zeros_like(load), where=flexible > 0)
    response = programme.variables(load.shape, np.where(flexible > 0, np.inf, 0.0), curvature=weight * steepness)
    unserved = programme.variables(load.shape, cost=weight * price_cap)
    surplus = programme.variables(load.shape, np.where(imports >= load, np.inf, 0.0))
    supply = [(1.0, columns) for columns in (generation, storage.discharge, recalled, response, unserved)]
    balance = programme.equal([*supply, (-1.0, storage.charge), (-1.0, surplus)], load - imports)
    return Operation(programme, capacity, generation, storage, recalled, response, unserved, balance)


def _add_storage(
    programme: Programme, zone: Zone, capacity: Index, price_cap: float, settings: EquilibriumConfig
) -> Storage:
    """Stores see a day's outages when it begins, and never those of a later day.

    So a representative day starts and ends at the same levels in all of its states. Its levels lie in a band above a
    floor, and the floor runs through the calendar, which carries energy between days and seasons.
    """
    system, stores = zone.system, zone.system.stores
    shape, working = (len(zone.day), HOURS, len(stores)), 1 - outage_rates(stores, settings)
    cost = zone.weight[:, None, None] * (numbers_in(stores, "marginal_cost") + _TIE_BREAK * price_cap)
    discharge, charge = programme.variables(shape, cost=cost), programme.variables(shape)
    programme.limit(discharge, working * numbers_in(stores, "p_max_pu"), capacity)
    programme.limit(charge, working * -numbers_in(stores, "p_min_pu"), capacity)
    inflow, retained = zone.series(system.inflow), 1 - numbers_in(stores, "standing_loss")
    spill = programme.variables(shape, inflow)

    first, last, band = programme.variables((3, len(zone.days.counts), len(stores)))
    inner = programme.variables((len(zone.day), HOURS - 1, len(stores)))
    levels = np.concatenate([first[zone.day, None], inner, last[zone.day, None]], axis=1)
    flows = [
        (-numbers_in(stores, "efficiency_store"), charge),
        (1 / numbers_in(stores, "efficiency_dispatch"), discharge),
    ]
    programme.equal([(1.0, levels[:, 1:]), (-retained, levels[:, :-1]), *flows, (1.0, spill)], inflow)
    for columns, top in ((inner, band[zone.day, None]), (first, band), (last, band)):
        programme.at_most([(1.0, columns), (-1.0, top)], np.zeros(columns.shape))

    of_day, extra = zone.days.of_day, _inflow_departures(zone)
    floor = programme.variables(extra.shape)
    overflow = programme.variables(extra.shape, np.where(extra.any(axis=0), np.inf, 0.0))
    ends: list[Term] = [(-(retained**HOURS), floor), (-1.0, last[of_day]), (1.0, overflow)]
    programme.equal([(1.0, np.roll(floor, -1, axis=0)), (1.0, first[np.roll(of_day, -1)]), *ends], extra)
    energy = (-numbers_in(stores, "max_hours"), capacity)
    programme.at_most([(1.0, floor), (1.0, band[of_day]), energy], np.zeros(floor.shape))
    return Storage(discharge, charge, levels[:, 1:], floor)


def _inflow_departures(zone: Zone) -> Array:
    """MWh by which each calendar day's inflow exceeds its representative's, so that water comes in its own season.

    A store too small to bridge a day of that, or one that leaks, takes its representative's inflow.
    """
    system, stores, of_day = zone.system, zone.system.stores, zone.days.of_day
    daily = system.inflow.reshape(len(of_day), HOURS, len(stores)).sum(axis=1)
    extra = daily - zone.days.mean(system.inflow).sum(axis=1)[of_day]
    large = -extra.min(axis=0) <= numbers_in(stores, "p_nom_min") * numbers_in(stores, "max_hours")
    return extra * (large & (numbers_in(stores, "standing_loss") == 0))
