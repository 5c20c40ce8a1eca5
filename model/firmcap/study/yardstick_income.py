"""What each technology expects to earn in the energy market, in the yardstick's states."""

import numpy as np
import pandas as pd
import xarray as xr

from firmcap.adequacy.states import Scarcity
from firmcap.market.accounts import Dispatch, by_technology
from firmcap.network.system import System, numbers_in

INCOME = ("energy_margin", "scarcity_rent", "payback")
"""The yardstick's values by zone and technology, EUR a year."""


def representatives(fleet: System) -> "pd.Series[float]":
    """The largest store or band of each zone and technology, with the MW of them all. The Monte Carlo values these."""
    assets, stores, table = fleet.assets, fleet.stores, fleet.generators
    names = stores.index[~stores["reservoir"].to_numpy(bool)].append(table.index[table["demand_response"]])
    groups = assets.loc[names].query("p_nom > 0").groupby(["zone", "technology"])["p_nom"]
    return groups.sum().set_axis(pd.Index(groups.idxmax(), dtype=object)).astype(float)


def energy_margins(bulk: System, dispatch: Dispatch) -> xr.DataArray:
    """Sales less variable costs and charging, at prices up to the top."""
    plants, stores = (dispatch.price[:, table["zone"].to_numpy(int)] for table in (bulk.generators, bulk.stores))
    selling = dispatch.discharge * (stores - bulk.stores["marginal_cost"].to_numpy(float)) - dispatch.charge * stores
    margins = bulk.weights @ (dispatch.generation * (plants - bulk.marginal_cost)), bulk.weights @ selling
    return by_technology(bulk, pd.Series(np.concatenate(margins), bulk.assets.index))


class ScarcityRents:
    """Sums what prices above the top pay, state by state. Wind, sun and reservoirs are left out."""

    def __init__(self, fleet: System, valued: pd.Index, spike: float) -> None:
        self._fleet, self._spike, self._states = fleet, spike, 0
        self._worth, self._avoided = np.zeros(fleet.load.shape), pd.Series(0.0, valued)

    def add(self, trace: Scarcity) -> None:
        self._states += 1
        self._worth[trace.steps] += trace.worth
        self._avoided += trace.probes

    def mean(self) -> xr.DataArray:
        fleet, table, steps = self._fleet, self._fleet.generators, np.flatnonzero(self._worth.any(axis=1))
        hours = fleet.weights[steps] @ (self._worth[steps][:, table["zone"].to_numpy(int)] * fleet.max_pu[steps])
        plants = hours * table["p_nom"] * (1 - numbers_in(table, "forced_outage_rate"))
        others = self._avoided * representatives(fleet)
        mwh = pd.concat([plants[~table["variable"] & ~table["demand_response"]], others]).astype(float)
        return by_technology(fleet, mwh * self._spike / self._states)
