"""PyPSA's model of a network, with what `firmcap plan` adds to any: shedding at the price cap, and demand response."""

import linopy
import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from firmcap.errors import InputError
from firmcap.network.demand import demand_by_bus
from firmcap.network.reduction import Reduction
from firmcap.network.system import System

SHED = " shed by firmcap"
"""Ends the name of the generator that stands for a bus's unserved demand."""


def add_shedding(network: pypsa.Network, reduction: Reduction, price_cap: float) -> None:
    """Each electricity bus may shed up to its own demand."""
    demands = [demand_by_bus(zoned.network)[zoned.zone.index] for zoned in reduction.scenarios]
    peak = pd.concat([demand.max() for demand in demands], axis=1).max(axis=1).loc[lambda mw: mw > 0]
    if peak.empty:
        return
    names = peak.index + SHED
    network.add("Generator", names, bus=peak.index.to_numpy(), p_nom=peak.to_numpy(), marginal_cost=price_cap)
    shares = [(demand[peak.index] / peak).set_axis(names, axis=1) for demand in demands]
    added = pd.concat(shares, axis=1, keys=network.scenarios) if network.has_scenarios else shares[0]
    series = network.generators_t["p_max_pu"]
    network.generators_t["p_max_pu"] = pd.concat([series, added], axis=1).rename_axis(columns=series.columns.names)


def create_model(network: pypsa.Network, systems: dict[int, list[System]]) -> linopy.Model:
    try:
        model = network.optimize.create_model(
            multi_investment_periods=network.has_investment_periods, include_objective_constant=True
        )
    except (ValueError, KeyError, NotImplementedError) as error:
        cause = (str(error).strip() or type(error).__name__).splitlines()[0]
        raise InputError(f"PyPSA cannot build a model of it: {cause}") from error
    first = 0
    for year, (system, *_) in systems.items():
        _add_daily_limits(model, system, first, f"daily_limit_{year}")
        first += len(system.hours)
    return model


def _add_daily_limits(model: linopy.Model, system: System, first: int, name: str) -> None:
    """Demand response runs for at most its `hours_per_day`. The system's steps are the model's from `first` on."""
    for k, (band, row) in enumerate(system.generators[system.daily_limited].iterrows()):
        power = model.variables["Generator-p"].sel(name=band, drop=True)
        power = power.isel(snapshot=slice(first, first + len(system.hours)))
        hours, days = (
            xr.DataArray(values, {"snapshot": power.coords["snapshot"]}, "snapshot")
            for values in (system.hours, system.days)
        )
        used = (power * hours).groupby(days.rename("day")).sum()
        size = model.variables["Generator-p_nom"].sel(name=band, drop=True) if row["p_nom_extendable"] else row["p_nom"]
        model.add_constraints(used - row["hours_per_day"] * size <= 0, name=f"{name}_{k}")


def in_order(values: xr.DataArray) -> np.ndarray:
    """One of the model's arrays by scenario, snapshot and name, whether or not it has scenarios."""
    ordered = values.transpose(..., "snapshot", "name").to_numpy()
    return ordered if ordered.ndim == 3 else ordered[None]


def as_scenarios(years: list[pypsa.Network], names: list[str]) -> pypsa.Network:
    """One network with an equally likely scenario for each weather year. The first is changed into it."""
    series, network = {}, years[0]
    for component in network.components:
        inputs = component.defaults.index[component.defaults["status"].str.startswith("Input")]
        for year, name in zip(years[1:], names[1:], strict=True):
            ours, theirs = (one.components[component.name].static.reindex(columns=inputs) for one in (network, year))
            if len(year.snapshots) != len(network.snapshots) or not ours.astype(str).equals(theirs.astype(str)):
                raise InputError(f"{name}: {component.list_name}: weather years may differ only in their time series")
        for attribute in inputs.intersection(list(component.dynamic)):
            varying = pd.Index(
                [n for year in years for n in year.components[component.name].dynamic[attribute]]
            ).unique()
            if len(varying):
                frames = [year.get_switchable_as_dense(component.name, attribute)[varying] for year in years]
                series[component.name, attribute] = [frame.set_axis(network.snapshots) for frame in frames]
    network.set_scenarios({f"weather {k}": 1 / len(years) for k in range(len(years))})
    for (kind, attribute), frames in series.items():
        joined = pd.concat(frames, axis=1, keys=network.scenarios, names=["scenario", "name"])
        network.components[kind].dynamic[attribute] = joined
    return network
