"""Zones joined by their borders."""

from collections.abc import Sequence
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from firmcap.config.base import merged
from firmcap.config.system import SystemConfig
from firmcap.errors import InputError
from firmcap.network.borders import BorderCapacity, borders_of
from firmcap.network.bundle import RESOURCES
from firmcap.network.problems import Problems
from firmcap.network.system import Array
from firmcap.network.unit_errors import border_errors
from firmcap.network.years import assemble

BY_ZONE = ("demand_twh", "renewables_mw")


def couple(networks: Sequence[pypsa.Network], system: SystemConfig, resources: str | Path = RESOURCES) -> pypsa.Network:
    """One network of the zones from `build_zone`, with a lossless link in both directions on each shared border."""
    zones = [zone for network in networks for zone in network.buses.index]
    if not zones or len(set(zones)) < len(zones):
        raise InputError(f"zones: give at least one zone, and each only once, not {zones}")
    meta = _joint_meta(networks)
    years = range(meta["first_year"], meta["first_year"] + len(meta["paths"]["co2_price"]))
    borders, problems = borders_of(system, zones, years, Path(resources)), Problems()
    peaks = {zone: mw for network in networks for zone, mw in network.loads_t.p_set.max().items()}
    problems.unit_errors(border_errors(borders, peaks), system.accept_slips)
    problems.refuse()
    meta["paths"]["borders_mw"] = {"-".join(ends): list(map(float, border.mw)) for ends, border in borders.items()}
    limits = {"-".join(ends): _limits(border) for ends, border in borders.items()}
    if uneven := {name: both for name, both in limits.items() if np.ptp(both, axis=1).any()}:
        meta["paths"]["borders_pu"] = {
            column: {name: both[k].tolist() for name, both in uneven.items()}
            for k, column in enumerate(("p_max_pu", "p_min_pu"))
        }

    tables, series = {}, {}
    for kind in ("carriers", "buses", "loads", "generators", "storage_units"):
        parts = [network.components[kind].static for network in networks]
        tables[kind] = pd.concat([part for part in parts if len(part)] or parts)
    tables["carriers"] = tables["carriers"][~tables["carriers"].index.duplicated()]
    tables["links"] = pd.DataFrame(
        [(*ends, border.mw[0], *limits["-".join(ends)][:, 0], "AC") for ends, border in borders.items()],
        index=list(meta["paths"]["borders_mw"]),
        columns=["bus0", "bus1", "p_nom", "p_max_pu", "p_min_pu", "carrier"],
    )
    for kind, attribute in (("loads", "p_set"), ("generators", "p_max_pu"), ("storage_units", "inflow")):
        series[kind, attribute] = pd.concat([n.components[kind].dynamic[attribute] for n in networks], axis=1)
    return assemble(networks[0], "coupled", meta, tables, series)


def _limits(border: BorderCapacity) -> Array:
    """`p_max_pu` and `p_min_pu` in each year."""
    mw, both = np.array(border.mw), np.array([border.forward_mw, border.backward_mw])
    return np.divide(both, mw, out=np.ones(both.shape), where=mw > 0) * [[1], [-1]]


def _joint_meta(networks: Sequence[pypsa.Network]) -> dict[str, Any]:
    def common(network: pypsa.Network) -> dict[str, Any]:
        if "paths" not in network.meta:
            raise InputError(f"{network.name}: meta: no paths over years; couple takes the networks of build_zone")
        own = {key: value for key, value in network.meta.items() if key != "seasons"}
        return own | {"paths": {k: v for k, v in network.meta["paths"].items() if k not in BY_ZONE}}

    meta = common(networks[0])
    for network in networks[1:]:
        if common(network) != meta:
            raise InputError(f"{network.name}: meta: its years, prices or costs are not those of {networks[0].name}")
    for key in BY_ZONE:
        meta["paths"][key] = {name: path for n in networks for name, path in n.meta["paths"][key].items()}
    if seasons := [network.meta["seasons"] for network in networks if "seasons" in network.meta]:
        meta["seasons"] = reduce(merged, seasons)
    return meta
