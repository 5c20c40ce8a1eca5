"""The fleet in a user's PyPSA networks."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from firmcap.adequacy.fleet import Fleet, fleet_of
from firmcap.adequacy.profiles import profiles_of
from firmcap.inputs.cells import quoted
from firmcap.inputs.networks import read_network
from firmcap.network.description import count_of, describe
from firmcap.network.extract import system_of
from firmcap.network.system import System

logger = logging.getLogger(__name__)

LARGEST_UNIT_MW = 1750.0
"""The largest generating unit in the world, an EPR reactor's gross power."""


def read_fleet(paths: Sequence[str | Path]) -> Fleet:
    """The fleet in one network for each weather year. Extendable assets count at `p_nom_opt`, if it is solved."""
    return read_system_and_fleet(paths)[1]


def read_system_and_fleet(paths: Sequence[str | Path]) -> tuple[System, Fleet]:
    """`read_fleet`, with the System of the first weather year."""
    systems: list[System] = []
    unbuilt: list[System] = []
    first_hour = 0.0
    for path in paths:
        network = read_network(path)
        system = system_of(network, str(path))
        if not systems:
            describe(network, {0: system}, str(path))
        assets = pd.concat([table[["p_nom", "p_nom_min", "p_nom_opt"]] for table in (system.generators, system.stores)])
        solved = network.is_solved or assets["p_nom_opt"].fillna(0).any()
        if not solved and system.assets["p_nom_extendable"].any():
            logger.warning("%s: the network is not solved, so extendable assets count at their p_nom", path)
        mw = assets[["p_nom_opt" if solved else "p_nom", "p_nom_min"]].max(axis=1)
        systems.append(system.built(mw))
        unbuilt.append(system)
        start = network.snapshots.get_level_values(-1)[0]
        if isinstance(start, pd.Timestamp):
            first_hour = start.hour + start.minute / 60
    fleet = replace(
        fleet_of(systems, ", ".join(map(str, paths))), first_hour=first_hour, profiles=profiles_of(unbuilt, systems[0])
    )
    if not fleet.failing_units():
        logger.warning(
            "%s: no unit can fail, since no generator has a forced_outage_rate: every sample is the same", paths[0]
        )
    describe_units(fleet, str(paths[0]))
    if fleet.chronological and (step_h := fleet.hours.min()) > 1:
        logger.warning(
            "%s: snapshots: no shortage is shorter than a step of %g h, so a store that lasts less may get far too "
            "little credit; use hourly steps",
            *(paths[0], step_h),
        )
    return systems[0], fleet


def describe_units(fleet: Fleet, source: str) -> None:
    """Say which units can fail, and what is guessed or doubtful about them."""
    units = fleet.failing_units()
    if not units:
        return
    logger.info(
        "%s: %s can fail, with %s MW", source, count_of(len(units), "unit"), f"{sum(u.power_mw for u in units):,.6g}"
    )
    if large := [unit.name for unit in units if unit.power_mw > LARGEST_UNIT_MW]:
        logger.warning(
            "%s: generators %s: larger than any real unit, yet each fails as one; give the units' size as block_mw",
            *(source, quoted(large, 3)),
        )
    if unknown := [unit.name for unit in units if unit.mean_time_to_repair is None]:
        logger.warning(
            "%s: generators %s: there is a forced_outage_rate but no mean_time_to_repair, so the default is used",
            *(source, quoted(unknown, 3)),
        )
