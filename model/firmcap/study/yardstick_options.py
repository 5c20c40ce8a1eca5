"""The reliability options that an outcome has sold, and what they pay back at any prices."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from firmcap.config.design import Design
from firmcap.market.margins import StoreLimits, store_limits
from firmcap.market.mechanisms import Mechanism, mechanism_of
from firmcap.market.options import strike_prices
from firmcap.network.system import Array, System


class _StoreContract(NamedTuple):
    mw: float
    factor: float
    limits: StoreLimits
    """Of one MW."""
    position: int
    power_mw: float
    """Of the whole store, which shares its inflow."""


@dataclass
class _ZoneOptions:
    position: int
    mechanism: Mechanism
    strike: float
    plant_firm_mw: float = 0.0
    stores: list[_StoreContract] = field(default_factory=list)

    def payback(self, prices: Array, year: System) -> float:
        # An option is worth nothing below its strike, so each run of such steps can be one step.
        above = prices > self.strike
        if not above.any():
            return 0.0
        starts = np.flatnonzero(np.append(True, above[1:] | above[:-1]))
        prices, hours = prices[starts], np.add.reduceat(year.hours, starts)
        total = self.mechanism.payback(prices, self.strike, self.plant_firm_mw, hours, None)
        for store in self.stores:
            limits = store.limits.copy()
            if limits.get("inflow") is not None:
                water = np.add.reduceat(year.inflow[:, store.position] * year.hours, starts)
                limits["inflow"] = water / hours / store.power_mw
            total += store.mw * self.mechanism.payback(prices, self.strike, store.factor, hours, limits)
        return total * year.repeats


@dataclass(frozen=True)
class Options:
    """One year's options in all zones."""

    zones: list[_ZoneOptions]

    @classmethod
    def of(cls, fleet: System, design: Design, contracts: xr.Dataset) -> Self:
        """From one year of an outcome. The stores of a technology share its contracts in proportion to their power."""
        zones = []
        for zone, strike in strike_prices(fleet, design).dropna().items():
            if zone not in contracts.indexes["zone"]:
                continue
            own = _ZoneOptions(fleet.zones.tolist().index(zone), mechanism_of(design, str(zone)), strike)
            signed = contracts[["contracted", "contracted_firm"]].sel(zone=zone).to_dataframe()
            for technology, (mw, firm_mw) in (
                signed[["contracted", "contracted_firm"]].query("contracted > 0").iterrows()
            ):
                stores = fleet.stores
                power = stores.loc[(stores["zone"] == own.position) & (stores["technology"] == technology), "p_nom"]
                own.plant_firm_mw += firm_mw * power.empty
                for name, size in power.items():
                    limits, position = store_limits(fleet, str(name)), stores.index.tolist().index(name)
                    own.stores.append(_StoreContract(mw * size / power.sum(), firm_mw / mw, limits, position, size))
            zones.append(own)
        return cls(zones)

    def payback(self, prices: Array, year: System) -> Array:
        """EUR a year by zone, at `prices` by step and zone. `year` has the fleet's stores in that year's weather."""
        result = np.zeros(len(year.zones))
        for zone in self.zones:
            result[zone.position] = zone.payback(prices[:, zone.position], year)
        return result
