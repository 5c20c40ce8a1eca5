"""From a PyPSA network to the System of each of its periods."""

import numpy as np
import pandas as pd
import pypsa

from firmcap.errors import InputError
from firmcap.network.checks import check_network
from firmcap.network.roles import RENEWABLE, SHEDDING, UNLIMITED, peak_load, roles_of
from firmcap.network.system import UNEQUAL_WEIGHTS, Array, System, with_system_columns


def system_of(network: pypsa.Network, source: str = "network") -> System:
    """The System of a network with one period. `source` names the network in messages."""
    if len(network.investment_periods) > 1:
        raise InputError(f"{source}: investment_periods: this needs a network with one period")
    return next(iter(systems_of(network, source).values()))


def systems_of(network: pypsa.Network, source: str = "network") -> dict[int, System]:
    """The System of each investment period; a network without periods has the one period 0."""
    check_network(network, source)
    roles = roles_of(network)["role"]
    if not network.has_investment_periods:
        return {0: _system(network, None, roles, source)}
    return {int(period): _system(network, int(period), roles, source) for period in network.investment_periods}


def _system(network: pypsa.Network, period: int | None, roles: "pd.Series[str]", source: str) -> System:
    steps = np.ones(len(network.snapshots), bool)
    if period is not None:
        steps = network.snapshots.get_level_values("period") == period
    zones = pd.Index(network.buses.index, name="zone")

    def series(kind: str, table: pd.DataFrame, attribute: str) -> Array:
        varying = network.components[kind].dynamic[attribute]
        values = np.broadcast_to(table[attribute].to_numpy(float), (int(steps.sum()), len(table)))
        named = table.index.isin(varying.columns)
        if named.any():
            values = values.copy()
            values[:, named] = varying[table.index[named]].to_numpy(float)[steps]
        return values

    generators, stores = (_assets(network, kind, period, zones) for kind in ("generators", "storage_units"))
    links, loads = _active(network, "links", period), _active(network, "loads", None)
    links = links.assign(zone0=zones.get_indexer(links["bus0"]), zone1=zones.get_indexer(links["bus1"]))
    max_pu, marginal_cost = (
        series("generators", generators, "p_max_pu"),
        series("generators", generators, "marginal_cost"),
    )
    inflow = series("storage_units", stores, "inflow")
    hours, repeats, chronological = _step_lengths(network.snapshot_weightings[steps], len(stores) > 0)
    if len(stores) and not chronological:
        raise InputError(f"{source}: snapshots: {UNEQUAL_WEIGHTS}, such as '{stores.index[0]}'")

    generators["variable"], generators["shedding"] = roles == RENEWABLE, roles == SHEDDING
    if generators["shedding"].any():
        marginal_cost = marginal_cost / generators["sign"].to_numpy(float)
        generators = _with_shedding_in_mw(generators, UNLIMITED * peak_load(network), max_pu)
    generators["p_max_pu"] = max_pu.max(axis=0)
    generators["marginal_cost"] = np.where(
        np.ptp(marginal_cost, axis=0) > 0, hours @ marginal_cost / hours.sum(), marginal_cost[0]
    )
    generators["co2_t_per_mwh"] = _emissions(network, generators)
    # What stores nothing of its charge does not charge.
    stores.loc[stores["efficiency_store"] == 0, ["p_min_pu", "efficiency_store"]] = [0.0, 1.0]
    stores["reservoir"] = (stores["p_min_pu"] == 0) & (inflow > 0).any(axis=0)
    if period is not None:
        overruled = stores["state_of_charge_initial_per_period"]
        stores["cyclic_state_of_charge"] &= ~overruled
        stores["cyclic_state_of_charge"] |= stores["cyclic_state_of_charge_per_period"]
    newest = generators.query("p_nom_extendable and not shedding").sort_values("build_year").groupby("technology")
    return System(
        zones=zones,
        hours=hours,
        load=series("loads", loads, "p_set") @ np.eye(len(zones))[zones.get_indexer(loads["bus"])],
        generators=generators,
        max_pu=max_pu,
        min_pu=series("generators", generators, "p_min_pu"),
        marginal_cost=marginal_cost,
        stores=stores,
        inflow=inflow,
        links=links,
        flow_max=series("links", links, "p_max_pu") * links["p_nom"].to_numpy(float),
        flow_min=series("links", links, "p_min_pu") * links["p_nom"].to_numpy(float),
        entrants=newest[["marginal_cost", "capital_cost", "co2_t_per_mwh"]].last(),
        repeats=repeats,
        chronological=chronological,
    )


def _active(network: pypsa.Network, kind: str, period: int | None) -> pd.DataFrame:
    table = network.components[kind].static
    active = table["active"]
    if period is not None:
        active = active & (table["build_year"] <= period) & (period < table["build_year"] + table["lifetime"])
    return table[active].copy()


def _assets(network: pypsa.Network, kind: str, period: int | None, zones: pd.Index) -> pd.DataFrame:
    table = _active(network, kind, period)
    if len(table):
        table["capital_cost"] = network.components[kind].periodized_cost.to_pandas()
    return with_system_columns(table, zones)


def _with_shedding_in_mw(generators: pd.DataFrame, enough_mw: float, max_pu: Array) -> pd.DataFrame:
    """Shedding is often sized at 1e9 kW, or infinite. More than `enough_mw` in every step would only upset a solver."""
    least_pu = np.min(max_pu, axis=0, where=max_pu > 0, initial=1.0)
    mw = np.minimum(generators["p_nom"] * generators["sign"], enough_mw / least_pu)
    resized = generators["shedding"] & ~generators["p_nom_extendable"]
    return generators.assign(**{key: generators[key].mask(resized, mw) for key in ("p_nom", "p_nom_min", "p_nom_max")})


def _emissions(network: pypsa.Network, generators: pd.DataFrame) -> "pd.Series[float]":
    """Tonnes per MWh of electricity: the generator's own column, or else from its carrier and efficiency."""
    per_fuel = generators["carrier"].map(network.carriers["co2_emissions"]).astype(float).fillna(0.0)
    derived = (per_fuel / generators["efficiency"]).where(per_fuel != 0, 0.0)
    return generators["co2_t_per_mwh"].fillna(derived) if "co2_t_per_mwh" in generators else derived


def spacing_h(snapshots: pd.Index) -> float:
    """The usual time between snapshots; NaN if they are not times."""
    times = snapshots.get_level_values(-1)
    if not isinstance(times, pd.DatetimeIndex) or len(times) < 2:
        return np.nan
    return float(np.median(np.diff(times) / pd.Timedelta(hours=1)))


def _step_lengths(weightings: pd.DataFrame, has_stores: bool) -> tuple[Array, float, bool]:
    """The length of each step, how often the steps recur in the objective, and whether they form a chronology.

    PyPSA's weighting for stores is the time that passes. A network without stores may have left it at its default.
    """
    objective, hours = weightings["objective"].to_numpy(float), weightings["stores"].to_numpy(float)
    if not has_stores and (hours == 1).all() and np.median(objective) == spacing_h(weightings.index):
        return objective, 1.0, True
    if np.allclose(objective / hours, objective[0] / hours[0], rtol=1e-9, atol=0):
        return hours, float(objective[0] / hours[0]), True
    return objective, 1.0, False
