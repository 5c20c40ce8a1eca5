"""The fleet in a user's PyPSA networks."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from firmcap.adequacy.fleet import Fleet, fleet_of
from firmcap.adequacy.profiles import profiles_of
from firmcap.errors import InputError
from firmcap.inputs.cells import listed, quoted
from firmcap.inputs.networks import read_network
from firmcap.network.checks import NOMINAL
from firmcap.network.description import count_of, describe
from firmcap.network.outage_rates import describe_typical_outages, with_typical_outages
from firmcap.network.reduced import same_sizes
from firmcap.network.reduction import Reduction
from firmcap.network.reduction_notes import describe_assets, describe_left_out
from firmcap.network.system import System

logger = logging.getLogger(__name__)

LARGEST_UNIT_MW = 1750.0
"""The largest generating unit in the world, an EPR reactor's gross power."""


def read_fleet(
    paths: Sequence[str | Path], *, zones: str | None = None, period: int | None = None, typical_outages: bool = False
) -> Fleet:
    """The fleet in one network for each weather year. Extendable assets count at `p_nom_opt`, if it is solved.

    A network that is not zonal is reduced to `zones`, as for `planner.plan_network`, and its scenarios count as weather
    years. `period` is an investment period, by default the first. With `typical_outages`, plant that has no rate of its
    own fails as its carrier does.
    """
    return read_system_and_fleet(paths, zones=zones, period=period, typical_outages=typical_outages)[1]


def read_system_and_fleet(
    paths: Sequence[str | Path], *, zones: str | None = None, period: int | None = None, typical_outages: bool = False
) -> tuple[System, Fleet]:
    """`read_fleet`, with the System of the first weather year."""
    unbuilt: list[System] = []
    chances: list[float] = []
    first_hour = 0.0
    for path in paths:
        reduction = Reduction.of(read_network(path), str(path), zones)
        year, zones = _year(reduction, period), reduction.by
        systems = _as_built(reduction, year)
        if not unbuilt:
            describe(reduction.first, {year: systems[0]})
            if reduction.beyond:
                describe_assets(reduction)
                describe_left_out(reduction, systems[0])
            if typical_outages:
                describe_typical_outages(systems[0], str(path))
        unbuilt += map(with_typical_outages, systems) if typical_outages else systems
        chances += reduction.chances.tolist()
        start = reduction.network.snapshots[reduction.steps(year)].get_level_values(-1)[0]
        if isinstance(start, pd.Timestamp):
            first_hour = start.hour + start.minute / 60
    systems = [system.without_empty() for system in unbuilt]
    fleet = fleet_of(systems, ", ".join(map(str, paths)))
    fleet = replace(fleet, first_hour=first_hour, profiles=profiles_of(unbuilt, systems[0]))
    if np.ptp(chances):
        fleet = replace(fleet, emphasis=np.divide(chances, np.mean(chances))[:, None] * fleet.emphasis)
    if not fleet.failing_units():
        logger.warning(
            "%s: no unit can fail, since no generator has a forced_outage_rate: every sample is the same%s",
            *(paths[0], "; --typical-outages assumes rates by carrier" * (not typical_outages)),
        )
    describe_units(fleet, str(paths[0]))
    if fleet.chronological and (step_h := fleet.hours.min()) > 1:
        logger.warning(
            "%s: snapshots: no shortage is shorter than a step of %g h, so a store that lasts less may get far too "
            "little credit; use hourly steps",
            *(paths[0], step_h),
        )
    return systems[0], fleet


def _year(reduction: Reduction, period: int | None) -> int:
    source, periods = reduction.first.source, list(reduction.network.investment_periods)
    if period is not None and period not in periods:
        raise InputError(
            f"{source}: period: there is no {period}; its investment periods are {listed(periods) or 'none'}"
        )
    if period is None and len(periods) > 1:
        logger.warning("%s: period: taken to be the first of %s; choose with --period", source, listed(periods))
    return min(reduction.periods) if period is None else period


def _as_built(reduction: Reduction, year: int) -> list[System]:
    """Each scenario's fixed fleet, with its empty assets."""
    network = reduction.network
    found = [network.components[kind].static[f"{size}_opt"].fillna(0).any() for kind, size in NOMINAL.items()]
    solved = network.is_solved or any(found)
    if not solved and reduction.first.sizes["extendable"].any():
        logger.warning(
            "%s: the network is not solved, so extendable assets count at their p_nom", reduction.first.source
        )
    built = [zoned.sizes[["solved" if solved else "given", "least"]].max(axis=1) for zoned in reduction.scenarios]
    if not reduction.beyond and (system := reduction.zonal_systems()[year]).chronological:
        return [system.with_capacity(built[0].drop(["links"], errors="ignore").droplevel("kind"))]
    return same_sizes([z.system(reduction.periods[year], mw) for z, mw in zip(reduction.scenarios, built, strict=True)])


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
