"""The reliability options that an outcome has sold, and what they pay back at any prices."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from firmcap.config.design import Design
from firmcap.market.accounts import FOREIGN
from firmcap.market.margins import StoreLimits, store_limits
from firmcap.market.mechanism import Mechanism
from firmcap.market.mechanisms import mechanism_of
from firmcap.market.options import strike_prices
from firmcap.network.system import Array, System

_NO_STOP_LOSS_EUR = 1e30


class _StoreContract(NamedTuple):
    mw: float
    factor: float
    limits: StoreLimits
    """Of one MW."""
    position: int
    power_mw: float
    """Of the whole store, which shares its inflow."""
    pay_eur: float
    """Per MW."""
    technology: int


@dataclass
class _ZoneOptions:
    position: int
    mechanism: Mechanism
    strike: float
    technologies: int
    plants: list[int] = field(default_factory=list)
    plant_firm_mw: list[float] = field(default_factory=list)
    plant_pay_eur: list[float] = field(default_factory=list)
    """Both by technology, whose positions are the `plants`."""
    stores: list[_StoreContract] = field(default_factory=list)

    def payback(self, prices: Array, year: System) -> Array:
        """By technology."""
        total = np.zeros(self.technologies)
        # An option is worth nothing below its strike, so each run of such steps can be one step.
        above = prices > self.strike
        if not above.any():
            return total
        starts = np.flatnonzero(np.append(True, above[1:] | above[:-1]))
        prices, hours = prices[starts], np.add.reduceat(year.hours, starts)
        option = year.repeats * self.mechanism.payback(prices, self.strike, 1.0, hours, None)
        firm_mw = np.array(self.plant_firm_mw)
        total[self.plants] = self._limited(self.plant_pay_eur, firm_mw, firm_mw * option)
        for store in self.stores:
            limits = store.limits.copy()
            if limits.get("inflow") is not None:
                water = np.add.reduceat(year.inflow[:, store.position] * year.hours, starts)
                limits["inflow"] = water / hours / store.power_mw
            own = year.repeats * self.mechanism.payback(prices, self.strike, store.factor, hours, limits)
            total[store.technology] += store.mw * self._limited(store.pay_eur, store.factor, own).sum()
        return total

    def _limited(self, pay_eur: ArrayLike, firm_mw: ArrayLike, payback: ArrayLike) -> Array:
        return self.mechanism.charges(pay_eur, firm_mw, payback, 0.0)[0]


@dataclass(frozen=True)
class Options:
    """One year's options in all zones."""

    zones: list[_ZoneOptions]
    technologies: pd.Index

    @classmethod
    def of(cls, fleet: System, design: Design, contracts: xr.Dataset) -> Self:
        """From one year of an outcome. The stores of a technology share its contracts in proportion to their power."""
        zones, technologies = [], contracts.indexes["technology"]
        for zone, strike in strike_prices(fleet, design).dropna().items():
            if zone not in contracts.indexes["zone"]:
                continue
            own = _ZoneOptions(
                fleet.zones.tolist().index(zone), mechanism_of(design, str(zone)), strike, len(technologies)
            )
            pay = contracts["capacity_payment"] + contracts.get("penalty", 0.0)
            signed = contracts[["contracted", "contracted_firm"]].assign(pay=pay).sel(zone=zone).to_dataframe()
            signed = signed[["contracted", "contracted_firm", "pay"]].query("contracted > 0")
            for technology, (mw, firm_mw, eur) in signed.iterrows():
                stores, column = fleet.stores, technologies.tolist().index(technology)
                power = stores.loc[(stores["zone"] == own.position) & (stores["technology"] == technology), "p_nom"]
                if power.empty:
                    own.plants.append(column)
                    own.plant_firm_mw.append(firm_mw)
                    own.plant_pay_eur.append(_NO_STOP_LOSS_EUR if technology == FOREIGN else eur)
                for name, size in power.items():
                    limits, position = store_limits(fleet, str(name)), stores.index.tolist().index(name)
                    share = mw * size / power.sum()
                    own.stores.append(_StoreContract(share, firm_mw / mw, limits, position, size, eur / mw, column))
            zones.append(own)
        return cls(zones, technologies)

    def payback(self, prices: Array, year: System) -> Array:
        """EUR a year by zone and technology, at `prices` by step and zone.

        `year` has the fleet's stores in that year's weather.
        """
        result = np.zeros((len(year.zones), len(self.technologies)))
        for zone in self.zones:
            result[zone.position] = zone.payback(prices[:, zone.position], year)
        return result
