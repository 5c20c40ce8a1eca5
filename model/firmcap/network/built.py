"""The fleet that a model's outcome stands for, as a System of all zones."""

from dataclasses import replace

import pandas as pd
import pypsa
import xarray as xr

from firmcap.errors import InputError
from firmcap.network.elastic import ElasticDemand
from firmcap.network.system import System
from firmcap.network.years import capacity_by_name, system_in_year


def fleet_in_year(network: pypsa.Network, outcome: xr.Dataset, year: int) -> System:
    """The units of the study's `network` in `year`, at the capacities that `outcome` holds for them."""
    if "asset_capacity" not in outcome:
        return _fleet_of_version_1(network, outcome, year)
    if year not in outcome.indexes["year"]:
        raise InputError(f"outcome: year: there is no fleet for {year}")
    mw, built = (outcome[name].sel(year=year).to_series() for name in ("asset_capacity", "asset_built"))
    names = mw.index[(mw > 0) | (built > 0)]  # plant that was built and has left the market is still paid for
    system = system_in_year(network, year, _vintages(network, built), extended=True)
    system = ElasticDemand(*outcome.attrs.get("elastic_demand", ())).added_to(system).only(names)
    if len(unknown := names.difference(system.assets.index)):
        raise InputError(f"outcome: asset: the network has no '{unknown[0]}' in {year}, so it is not this outcome's")

    def sized(table: pd.DataFrame) -> pd.DataFrame:
        sizes = dict.fromkeys(("p_nom", "p_nom_min", "p_nom_max"), mw[table.index])
        return table.assign(**sizes, new_mw=built[table.index], p_nom_extendable=False)

    return replace(system, generators=sized(system.generators), stores=sized(system.stores))


def _vintages(network: pypsa.Network, built: "pd.Series[float]") -> set[int]:
    build_year = pd.concat([network.generators["build_year"], network.storage_units["build_year"]])
    return set(build_year.reindex(built.index[built > 0]))


def _fleet_of_version_1(network: pypsa.Network, outcome: xr.Dataset, year: int) -> System:
    """Such an outcome holds only what changed: additions by technology, or the equilibrium's candidates and exit."""
    if outcome.attrs["model"] == "equilibrium":
        built, left = outcome["candidate_mw"].to_series(), outcome["unit_exit"].sel(year=year).to_series()
        full = system_in_year(network, year, _vintages(network, built)).built(built)
        fleet = full.resized((full.generators["p_nom"] - left).clip(lower=0.0))
        return fleet.only(fleet.assets.query("p_nom > 0 or new_mw > 0").index)
    additions = outcome["additions"]
    vintages = additions["year"][additions.any(("zone", "technology"))].to_numpy().tolist()
    return system_in_year(network, year, vintages).built(capacity_by_name(network, additions))
