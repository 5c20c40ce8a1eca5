"""From a PyPSA network to a System: the one builder, and its use on each period of a user's network."""

import numpy as np
import pandas as pd
import pypsa

from firmcap.errors import InputError
from firmcap.network.roles import DEMAND_RESPONSE, RENEWABLE, SHEDDING, UNLIMITED, peak_load
from firmcap.network.steps import step_lengths
from firmcap.network.system import DAY_H, Array, System, numbers_in, with_system_columns
from firmcap.network.zonal import check_network

Tables = dict[str, pd.DataFrame]
"""By kind of component, the rows that are active."""
Series = dict[tuple[str, str], pd.DataFrame]
"""By kind of component and attribute, the values that vary in time. A table gives all others."""

ASSETS = ("generators", "storage_units")
ENTRANT_COLUMNS = ["marginal_cost", "capital_cost", "co2_t_per_mwh", "efficiency", "variable_om"]


def system_of(network: pypsa.Network, source: str = "network") -> System:
    """The System of a network with one period. `source` names the network in messages."""
    if len(network.investment_periods) > 1:
        raise InputError(f"{source}: investment_periods: this needs a network with one period")
    return next(iter(systems_of(network, source).values()))


def systems_of(network: pypsa.Network, source: str = "network") -> dict[int, System]:
    """The System of each investment period of a zonal network; one without periods has the one period 0."""
    return zonal_systems(network, check_network(network, source), source)


def zonal_systems(network: pypsa.Network, roles: pd.DataFrame, source: str) -> dict[int, System]:
    """`systems_of` a network that has been checked."""
    if not network.has_investment_periods:
        return {0: _period_system(network, None, roles, source)}
    return {int(period): _period_system(network, int(period), roles, source) for period in network.investment_periods}


def _period_system(network: pypsa.Network, period: int | None, roles: pd.DataFrame, source: str) -> System:
    tables = {kind: network.components[kind].static for kind in (*ASSETS, "links", "loads")}
    tables = {
        kind: table[is_active(table, None if kind == "loads" else period)].copy() for kind, table in tables.items()
    }
    for kind in ASSETS:
        if len(tables[kind]):
            tables[kind]["capital_cost"] = network.components[kind].periodized_cost.to_pandas()
    series = {(kind, name): frame for kind in tables for name, frame in network.components[kind].dynamic.items()}
    tables["storage_units"] = cycling(tables["storage_units"], period)
    return build_system(network, tables, series, roles, steps=steps_of(network, period), source=source)


def steps_of(network: pypsa.Network, period: int | None) -> "np.ndarray | slice":
    return slice(None) if period is None else network.snapshots.get_level_values("period") == period


def cycling(stores: pd.DataFrame, period: int | None) -> pd.DataFrame:
    """Storage units whose `cyclic_state_of_charge` says whether they end the period as they began it."""
    if period is None:
        return stores
    cyclic = stores["cyclic_state_of_charge"] & ~stores["state_of_charge_initial_per_period"]
    return stores.assign(cyclic_state_of_charge=cyclic | stores["cyclic_state_of_charge_per_period"])


def is_active(table: pd.DataFrame, year: int | None) -> "pd.Series[bool]":
    """Which components are active and, if a `year` is given, alive in it."""
    if year is None:
        return table["active"]
    return table["active"] & (table["build_year"] <= year) & (year < table["build_year"] + table["lifetime"])


def build_system(
    network: pypsa.Network,
    tables: Tables,
    series: Series,
    roles: pd.DataFrame,
    *,
    steps: "np.ndarray | slice" = slice(None),
    entrants: pd.DataFrame | None = None,
    zones: pd.Index | None = None,
    source: str = "network",
) -> System:
    """The System of one year's `tables` and `series`, on the buses, carriers and snapshots of `network`.

    `roles` are from `roles_of`, and `steps` selects snapshots. By default the `entrants` are the newest candidates.
    `zones` replace the buses in a reduced network, whose steps are kept in order even if they weigh unequally.
    """
    lengths = step_lengths(network.snapshot_weightings[steps], len(tables["storage_units"]) > 0, zones is not None)
    hours, zones = lengths.hours, pd.Index(network.buses.index if zones is None else zones, name="zone")
    generators, stores = (with_system_columns(tables[kind], zones) for kind in ASSETS)
    links, loads = tables["links"], tables["loads"]
    links = links.assign(zone0=zones.get_indexer(links["bus0"]), zone1=zones.get_indexer(links["bus1"]))

    def by_step(kind: str, attribute: str, times: "pd.Series[float] | float" = 1.0) -> Array:
        return _by_step(tables[kind][attribute], series.get((kind, attribute)), times, steps, len(hours))

    def highest(kind: str, attribute: str) -> Array:
        values, varying = tables[kind][attribute].to_numpy(float, copy=True), series[kind, attribute]
        rows = tables[kind].index.get_indexer(varying.columns)
        values[rows[rows >= 0]] = varying.to_numpy(float)[steps].max(axis=0)[rows >= 0]
        return values

    role = roles["role"].reindex(generators.index)
    generators["variable"], generators["shedding"] = role == RENEWABLE, role == SHEDDING
    generators["demand_response"] = role == DEMAND_RESPONSE
    generators["extended"] = generators["extended"].eq(True) if "extended" in generators else False
    generators["role_by_profile"] = roles["by_profile"].reindex(generators.index)
    max_pu, min_pu, marginal_cost = (by_step("generators", name) for name in ("p_max_pu", "p_min_pu", "marginal_cost"))
    if generators["shedding"].any():
        marginal_cost = marginal_cost / generators["sign"].to_numpy(float)
        generators = _with_shedding_in_mw(generators, UNLIMITED * peak_load(network), max_pu)
    generators["p_max_pu"], generators["marginal_cost"] = highest("generators", "p_max_pu"), _mean(marginal_cost, hours)
    generators["co2_t_per_mwh"] = _emissions(network, generators)
    generators["hours_per_day"] = _hours_per_day(generators, max_pu, min_pu, source)
    if (stores_nothing := stores["efficiency_store"] == 0).any():  # so it does not charge
        stores.loc[stores_nothing, ["p_min_pu", "efficiency_store"]] = [0.0, 1.0]
    stores["reservoir"] = (stores["p_min_pu"] == 0) & (highest("storage_units", "inflow") > 0)
    entrants = _newest_candidates(generators) if entrants is None else entrants
    return System(
        zones=zones,
        load=by_step("loads", "p_set") @ np.eye(len(zones))[zones.get_indexer(loads["bus"])],
        generators=generators,
        max_pu=max_pu,
        min_pu=min_pu,
        marginal_cost=marginal_cost,
        stores=stores,
        inflow=by_step("storage_units", "inflow"),
        links=links,
        flow_max=by_step("links", "p_max_pu", times=links["p_nom"]),
        flow_min=by_step("links", "p_min_pu", times=links["p_nom"]),
        entrants=entrants,
        peaker=_peaker(generators, entrants),
        **lengths._asdict(),
    )


def _by_step(
    constant: "pd.Series[float]",
    varying: pd.DataFrame | None,
    times: "pd.Series[float] | float",
    steps: "np.ndarray | slice",
    count: int,
) -> Array:
    """An attribute by step and row. If no row varies it is a broadcast view, which takes no memory."""
    scale = np.broadcast_to(np.asarray(times, float), len(constant))
    values = np.broadcast_to(constant.to_numpy(float) * scale, (count, len(constant)))
    if varying is not None and (named := constant.index.isin(varying.columns)).any():
        values = values.copy()
        values[:, named] = varying[constant.index[named]].to_numpy(float)[steps] * scale[named]
    return values


def _mean(values: Array, hours: Array) -> Array:
    """The mean over time, which is exact where a column is constant."""
    if values.strides[0] == 0:
        return values[0]
    return np.where(np.ptp(values, axis=0) > 0, hours @ values / hours.sum(), values[0])


def _hours_per_day(generators: pd.DataFrame, max_pu: Array, min_pu: Array, source: str) -> Array:
    """A blank is no limit. Only demand response has one."""
    bands = generators[responds := generators["demand_response"].to_numpy(bool)]
    hours = np.full(len(generators), DAY_H)
    if "hours_per_day" in bands:
        blank = bands["hours_per_day"].isna() | (bands["hours_per_day"] == "")
        hours[responds] = np.where(blank, DAY_H, numbers_in(bands, "hours_per_day"))
    limited = hours[responds] < DAY_H
    for faulty, cause in (
        (~((hours > 0) & (hours <= DAY_H))[responds], "hours_per_day: must be above 0 and at most 24"),
        (numbers_in(bands, "forced_outage_rate") > 0, "forced_outage_rate: demand response has none; lower p_max_pu"),
        (min_pu[:, responds].any(axis=0), "p_min_pu: demand response has no minimum output"),
        (limited & np.ptp(max_pu[:, responds], axis=0).astype(bool), "p_max_pu: may not vary with hours_per_day set"),
    ):
        if faulty.any():
            raise InputError(f"{source}: generators '{bands.index[faulty][0]}': {cause}")
    return hours


def _newest_candidates(generators: pd.DataFrame) -> pd.DataFrame:
    candidates = generators.query("p_nom_extendable and not shedding and not demand_response").sort_values("build_year")
    candidates = candidates.assign(variable_om=numbers_in(candidates, "variable_om"))
    return candidates.groupby("technology")[ENTRANT_COLUMNS].last()


def _peaker(generators: pd.DataFrame, entrants: pd.DataFrame) -> "pd.Series[float] | None":
    plants = generators[~(generators["variable"] | generators["shedding"] | generators["demand_response"])]
    if len(new := entrants[~entrants.index.isin(generators["technology"].drop(plants.index))]):
        return new.iloc[new["capital_cost"].argmin()]
    plants = plants.assign(variable_om=numbers_in(plants, "variable_om"))[ENTRANT_COLUMNS].drop(columns="capital_cost")
    return plants.iloc[plants["marginal_cost"].argmax()] if len(plants) else None


def _with_shedding_in_mw(generators: pd.DataFrame, enough_mw: float, max_pu: Array) -> pd.DataFrame:
    """Shedding is often sized at 1e9 kW, or infinite. More than `enough_mw` in every step would only upset a solver."""
    least_pu = np.min(max_pu, axis=0, where=max_pu > 0, initial=1.0)
    mw = np.minimum(generators["p_nom"] * generators["sign"], enough_mw / least_pu)
    resized = generators["shedding"] & ~generators["p_nom_extendable"]
    return generators.assign(**{key: generators[key].mask(resized, mw) for key in ("p_nom", "p_nom_min", "p_nom_max")})


def _emissions(network: pypsa.Network, generators: pd.DataFrame) -> "pd.Series[float]":
    """Tonnes per MWh of electricity: the generator's own column, or else from its carrier and efficiency."""
    if "co2_t_per_mwh" in generators and generators["co2_t_per_mwh"].notna().all():
        return generators["co2_t_per_mwh"]
    per_fuel = generators["carrier"].map(network.carriers["co2_emissions"]).astype(float).fillna(0.0)
    derived = (per_fuel / generators["efficiency"]).where(per_fuel != 0, 0.0)
    return generators["co2_t_per_mwh"].fillna(derived) if "co2_t_per_mwh" in generators else derived
