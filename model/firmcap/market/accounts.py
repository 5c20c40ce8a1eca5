"""One year's accounts: from a fleet, its dispatch and its contracts to a year of the outcome."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from firmcap.config.design import Design
from firmcap.market.derating import FirmTerms
from firmcap.market.eligibility import by_border
from firmcap.market.options import strike_prices
from firmcap.market.reserve import cover_shortfall, reserve_cost_and_co2
from firmcap.network.system import Array, System

FOREIGN = "foreign capacity"
"""The technology under which an outcome has a buyer's contracts with plant abroad."""
_SIGNED = ["mw", "firm_mw", "payment_eur", "payback_eur", "penalty_eur"]


@dataclass(frozen=True)
class Dispatch:
    """The operation of a System: MW by time step and generator, store, link or zone."""

    generation: Array
    discharge: Array
    charge: Array
    state_of_charge: Array
    """MWh at the end of each step, before the losses of discharging."""
    flow: Array
    unserved: Array
    """Demand that the market leaves unserved, before any strategic reserve."""
    price: Array
    """EUR/MWh."""


@dataclass(frozen=True)
class Contracts:
    """The capacity contracts in force in one year."""

    price: "pd.Series[float]"
    """EUR per firm MW and year, for each zone that buys capacity."""
    by_asset: pd.DataFrame
    """Indexed by asset: `mw` (nameplate), `firm_mw`, and the year's `payment_eur`, `payback_eur` and `penalty_eur`.

    The payment is net of the penalty.
    """
    abroad: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=_SIGNED, dtype=float))
    """The part of `by_asset` that is with a neighbour's buyer."""
    foreign: pd.DataFrame = field(default_factory=lambda: foreign_contracts(by_border({}), 0.0, 0.0, 0.0))
    """The same by the buyer's zone and the neighbour: see `foreign_contracts`."""

    @property
    def at_home(self) -> pd.DataFrame:
        return self.by_asset - self.abroad.reindex_like(self.by_asset).fillna(0.0)

    def with_foreign(self, foreign: pd.DataFrame, system: System, mw: "pd.Series[float]", factors: Array) -> Self:
        """With these contracts across borders, which the `mw` that are held for them share in each neighbour."""
        home, firm = system.zones[system.assets["zone"][mw.index].to_numpy(int)], mw * factors
        sold = foreign.groupby("neighbour")[_SIGNED[1:-1]].sum().reindex(home, fill_value=0.0).set_axis(mw.index)
        abroad = sold.mul((firm / firm.groupby(home).transform("sum")).fillna(0.0), axis=0)
        abroad = abroad.assign(mw=abroad["firm_mw"] / factors, penalty_eur=0.0)[_SIGNED]
        abroad = abroad[abroad["mw"] > 0]
        return replace(self, by_asset=self.by_asset.add(abroad, fill_value=0.0), abroad=abroad, foreign=foreign)


def foreign_contracts(
    entry_mw: "pd.Series[float]", firm_mw: ArrayLike, price: ArrayLike, payback_per_mw: ArrayLike
) -> pd.DataFrame:
    """By border: its `entry_mw`, the `firm_mw` bought across it, their `price`, `payment_eur` and `payback_eur`."""
    table = pd.DataFrame({"entry_mw": entry_mw}).assign(firm_mw=firm_mw, price=price)
    return table.assign(payment_eur=table["firm_mw"] * price, payback_eur=table["firm_mw"] * payback_per_mw)


def operating_cost(system: System, dispatch: Dispatch) -> Array:
    """Variable costs by zone, EUR a year. They include the `response_cost`."""
    plants = np.einsum("t,tg,tg->g", system.weights, dispatch.generation, system.marginal_cost)
    stores = system.weights @ dispatch.discharge * system.stores["marginal_cost"].to_numpy(float)
    return system.by_zone(plants, system.generators["zone"]) + system.by_zone(stores, system.stores["zone"])


def response_mw(system: System, dispatch: Dispatch) -> Array:
    """The demand that withdraws, by step and zone."""
    bands = system.generators["demand_response"].to_numpy(bool)
    return system.by_zone(dispatch.generation[:, bands], system.generators["zone"][bands])


def response_cost(system: System, dispatch: Dispatch) -> Array:
    """By zone, the demand that withdraws at its activation price, EUR a year."""
    bands = system.generators["demand_response"].to_numpy(bool)
    cost = system.weights @ (dispatch.generation[:, bands] * system.marginal_cost[:, bands])
    return system.by_zone(cost, system.generators["zone"][bands])


def year_outcome(
    year: int,
    system: System,
    dispatch: Dispatch,
    design: Design,
    contracts: Contracts | None = None,
    *,
    gap: float = np.nan,
    residual: float = np.nan,
) -> xr.Dataset:
    """The outcome of a fixed fleet (see `System.built`) in one year, for `outcome.assemble`.

    `additions` are the `new_mw` of the assets whose `build_year` is `year`.
    """
    weights, stores = system.weights, system.stores
    reserve = cover_shortfall(dispatch.unserved, system.zones, design)
    unserved = dispatch.unserved - reserve
    reserve_cost, reserve_co2 = reserve_cost_and_co2(system, weights @ reserve, design)
    emitted = weights @ dispatch.generation * system.generators["co2_t_per_mwh"].to_numpy(float)
    assets = system.assets
    deliverable = (stores["efficiency_dispatch"] * ~stores["reservoir"]).to_numpy(float)
    response, response_eur = response_mw(system, dispatch), response_cost(system, dispatch)
    zonal = {
        "capacity_price": contracts.price.reindex(system.zones).fillna(0.0)
        if contracts
        else np.zeros(len(system.zones)),
        "cost_investment": system.by_zone((assets["new_mw"] * assets["capital_cost"]).to_numpy(float), assets["zone"]),
        "cost_operation": operating_cost(system, dispatch) - response_eur,
        "cost_demand_response": response_eur,
        "cost_unserved": weights @ unserved * design.price_cap,
        "cost_reserve": reserve_cost,
        "reserve_output": weights @ reserve,
        "co2": system.by_zone(emitted, system.generators["zone"]) + reserve_co2,
    }
    hourly = {
        "price": dispatch.price,
        "demand": system.load - response,
        "demand_response": response,
        "unserved": unserved,
        "net_import": system.by_zone(dispatch.flow, system.links["zone1"])
        - system.by_zone(dispatch.flow, system.links["zone0"]),
        "state_of_charge": system.by_zone(dispatch.state_of_charge * deliverable, stores["zone"]),
    }
    outcome = _by_technology(year, system, dispatch, contracts)
    outcome.update({name: ("zone", np.asarray(values, dtype=float)) for name, values in zonal.items()})
    outcome.update({name: (("zone", "hour"), values.T) for name, values in hourly.items()})
    return outcome.assign(gap=gap, residual=residual).assign_coords(year=year, hour=np.arange(len(weights)))


def assets_and_terms(system: System, fleet: System, terms: FirmTerms, design: Design) -> xr.Dataset:
    """One year of `outcome.ASSETS_AND_TERMS`, to assign to its `year_outcome`.

    `system` is the year with its candidates, for which the `terms` were set, and `fleet` what came of it. Both have
    single units, not merged ones.
    """
    target_mw = terms.target_mw.reindex(system.zones).where([design.rules(z).pays_for_capacity for z in system.zones])
    buying = target_mw.notna().to_numpy()

    def by_name(values: "pd.Series[float]", dim: str) -> xr.DataArray:
        return xr.DataArray(values.to_numpy(float), {dim: values.index.to_numpy(object)}, dim)

    def factors(table: pd.DataFrame) -> "pd.Series[float]":
        return terms.factors.loc[table.index[buying[table["zone"].to_numpy(int)]]]

    assets = fleet.assets
    return xr.Dataset(
        {
            "asset_capacity": by_name(assets["p_nom"], "asset"),
            "asset_built": by_name(assets["new_mw"], "asset"),
            "firm_target": by_name(target_mw, "zone"),
            "strike_price": by_name(strike_prices(system, design), "zone"),
            "derating_factor": by_name(factors(system.stores), "store"),
            "generator_derating_factor": by_name(factors(system.generators), "generator"),
        }
    )


def _by_technology(year: int, system: System, dispatch: Dispatch, contracts: Contracts | None) -> xr.Dataset:
    assets, stores, weights = system.assets, system.stores, system.weights
    generated = weights @ dispatch.generation * ~system.generators["demand_response"].to_numpy(bool)
    columns = {
        "capacity": assets["p_nom"],
        "additions": assets["new_mw"].where(assets["build_year"] == year, 0.0),
        "storage_energy": stores["p_nom"] * stores["max_hours"] * stores["efficiency_dispatch"],
        "generation": pd.Series(np.append(generated, weights @ dispatch.discharge), assets.index),
        "charging": pd.Series(weights @ dispatch.charge, stores.index),
    }
    signed = {
        "contracted": "mw",
        "contracted_firm": "firm_mw",
        "capacity_payment": "payment_eur",
        "payback": "payback_eur",
    }
    home = contracts.at_home if contracts else pd.DataFrame(columns=_SIGNED, dtype=float)
    signed |= {"penalty": "penalty_eur"} if home["penalty_eur"].any() else {}
    columns |= {name: home[column] for name, column in signed.items()}
    for name, values in columns.items():
        if values.drop(assets.index, errors="ignore").any():
            raise ValueError(f"'{name}' is given for an asset that is not in the fleet of {year}")
    outcome = xr.Dataset(
        {k: by_technology(system, one.reindex(assets.index, fill_value=0.0)) for k, one in columns.items()}
    )
    return _with_foreign(outcome, contracts.foreign, signed) if contracts and len(contracts.foreign) else outcome


def _with_foreign(outcome: xr.Dataset, foreign: pd.DataFrame, signed: dict[str, str]) -> xr.Dataset:
    """A buyer's consumers pay for its contracts abroad, so they are booked in its zone."""
    zones = outcome.indexes["zone"]
    total = foreign.assign(mw=foreign["firm_mw"], penalty_eur=0.0).groupby("zone").sum().reindex(zones, fill_value=0.0)
    outcome = outcome.reindex(technology=outcome.indexes["technology"].union([FOREIGN]), fill_value=0.0)
    for name, column in signed.items():
        outcome[name].loc[{"technology": FOREIGN}] = total[column].to_numpy()
    names = {"entry_capacity": "entry_mw", "foreign_firm": "firm_mw", "foreign_price": "price"}
    for name, column in names.items():
        table = foreign[column].unstack().reindex(index=zones, columns=zones).fillna(0.0)
        outcome[name] = xr.DataArray(table.to_numpy(), {"zone": zones, "neighbour": list(zones)}, ("zone", "neighbour"))
    return outcome


def by_technology(system: System, values: "pd.Series[float]") -> xr.DataArray:
    """The sum of `values`, which are by asset, in every zone and for each technology that they name."""
    assets = system.assets.loc[values.index]
    technology, technologies = pd.factorize(assets["technology"], sort=True)
    totals = np.zeros((len(system.zones), len(technologies)))
    np.add.at(totals, (assets["zone"].to_numpy(int), technology), values.to_numpy(float))
    coords = {"zone": list(system.zones), "technology": pd.Index(list(technologies), dtype=object)}
    return xr.DataArray(totals, coords, list(coords))
