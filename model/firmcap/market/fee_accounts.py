"""The inflexibility fee on the fleet of a study: what each generator pays, and a year's accounts.

Wind, sun and run-of-river can guarantee no output, so they pay the whole reference price. Stores start at once, so
they pay nothing. Demand response is no plant: it neither pays nor counts as reserve. Each step's fees go to the
reserve of the same zone and step.
"""

import numpy as np
import pandas as pd
import xarray as xr

from firmcap.config.design import Design
from firmcap.market.accounts import Dispatch
from firmcap.market.fee import MEASURES, fee_rates, flexibility, reserve_capacity, reserve_payments
from firmcap.network.system import Array, System

_IDLE_MW = 1e-6  # less is rounding

VARIABLES = {
    "fee_paid": ("EUR/a", "inflexibility fees"),
    "fee_reserve_payment": ("EUR/a", "inflexibility fees paid out to the reserve"),
    "fee_unallocated": ("EUR/a", "inflexibility fees of the hours in which there was no reserve"),
    "fee_reserve": ("MW", "flexible capacity that is not running"),
    "fee_reserve_of_plant": ("MW", "flexible capacity that is not running, without stores"),
}


def generator_flexibility(system: System, design: Design) -> Array:
    """By generator, under the measure of its zone."""
    table = system.generators
    stated = table.reindex(columns=["start_up_h"]).fillna(0.0)["start_up_h"].to_numpy(float)
    hours = np.where(table["variable"].to_numpy(bool), np.inf, stated)
    hours[table["demand_response"].to_numpy(bool)] = 0.0
    measures = np.array([design.rules(zone).fee_measure for zone in system.zones])[table["zone"].to_numpy(int)]
    phi = np.empty(len(table))
    for name in set(measures):
        phi[measures == name] = flexibility(hours[measures == name], MEASURES[name])
    return phi


def generator_fees(system: System, design: Design) -> Array:
    """EUR/MWh by generator; 0 in a zone without the fee."""
    prices = np.array([design.rules(zone).fee_reference_price or 0.0 for zone in system.zones])
    return fee_rates(generator_flexibility(system, design), prices[system.generators["zone"].to_numpy(int)])


def fee_outcome(system: System, dispatch: Dispatch, design: Design) -> xr.Dataset:
    """The `VARIABLES` of a fixed fleet, to merge into its `year_outcome`. Empty if no zone sets a reference price."""
    if all(design.rules(zone).fee_reference_price is None for zone in system.zones):
        return xr.Dataset()
    assets, count = system.assets, len(system.generators)
    technology, technologies = pd.factorize(assets["technology"], sort=True)
    phi = np.append(generator_flexibility(system, design), np.ones(len(system.stores)))
    rates, idle = generator_fees(system, design), _idle_mw(system, dispatch)
    paid, received = np.zeros((2, len(system.zones), len(technologies)))
    unallocated, reserve = np.zeros(len(system.zones)), np.zeros((2, len(system.zones), len(system.hours)))
    for zone in range(len(system.zones)):
        own = np.flatnonzero(assets["zone"].to_numpy(int) == zone)
        plants = own[own < count]
        fees = dispatch.generation[:, plants] * rates[plants]
        mw = reserve_capacity(phi[own], idle[:, own])
        payments, left = reserve_payments(fees.sum(axis=1), phi[own], mw)
        np.add.at(paid[zone], technology[plants], system.weights @ fees)
        np.add.at(received[zone], technology[own], system.weights @ payments)
        unallocated[zone] = system.weights @ left
        reserve[:, zone] = mw.sum(axis=1), mw[:, own < count].sum(axis=1)
    values = {
        "fee_paid": (("zone", "technology"), paid),
        "fee_reserve_payment": (("zone", "technology"), received),
        "fee_unallocated": (("zone",), unallocated),
        "fee_reserve": (("zone", "hour"), reserve[0]),
        "fee_reserve_of_plant": (("zone", "hour"), reserve[1]),
    }
    return xr.Dataset(
        {name: (*values[name], {"units": unit, "long_name": meaning}) for name, (unit, meaning) in VARIABLES.items()},
        {"zone": list(system.zones), "technology": list(technologies), "hour": np.arange(len(system.hours))},
    )


def _idle_mw(system: System, dispatch: Dispatch) -> Array:
    """Capacity that is not running, by step and asset.

    An asset of a study stands for many units, or shares a bid with others, so its unloaded part counts as units at
    rest. A store counts with the power that it could hold for a whole step from what it has left at the step's end.
    """
    stores = system.stores
    plants = system.max_pu * system.generators["p_nom"].to_numpy(float) - dispatch.generation
    plants[:, system.generators["demand_response"].to_numpy(bool)] = 0.0
    power = (stores["p_nom"] * stores["p_max_pu"]).to_numpy(float) - dispatch.discharge
    energy = dispatch.state_of_charge * stores["efficiency_dispatch"].to_numpy(float) / system.hours[:, None]
    idle = np.hstack([plants, np.minimum(power, energy)])
    return np.where(idle > _IDLE_MW, idle, 0.0)
