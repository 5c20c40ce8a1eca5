"""The thermal units that exist, and when each of them closes."""

import logging
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from firmcap.config.system import SystemConfig
from firmcap.config.system_names import unknown
from firmcap.config.technologies import TechnologiesConfig
from firmcap.network.bundle import read_units, require_known
from firmcap.network.plant_lists import Listed
from firmcap.network.problems import Problems

logger = logging.getLogger(__name__)

_MOST_SCALED = 100
"""A total that is further than this factor from its units is probably in the wrong unit."""


def existing_units(
    system: SystemConfig,
    technologies: TechnologiesConfig,
    resources: Path,
    lists: Sequence[Listed],
    zones: Collection[str],
    problems: Problems,
) -> pd.DataFrame:
    """The units of all zones by name: zone, technology, capacity_mw, build_year, last_year, and efficiency or NaN.

    A unit closes at the end of its lifetime, unless it is overdue, or its list or `fleet.last_year` gives a year. A
    phase-out comes before all of these. `latest_year` is the limit that a given year or a phase-out sets to a longer
    life. Only what concerns `zones` is logged.
    """
    fleet, bundled = system.fleet, read_units(resources)
    require_known(
        bundled["technology"].unique(), technologies.existing, f"{resources / 'units.csv'}: technology", "technology"
    )
    units = _with_extra_units(_with_lists(bundled, lists), system, lists, zones, problems)
    lifetime = units["technology"].map({name: unit.lifetime for name, unit in technologies.existing.items()})
    last_year = units["build_year"] + lifetime - 1

    if len(lists) == sum(map(bool, fleet.lists.values())):  # else the names of a refused list are not known
        names = {*units.index, *bundled.index, *fleet.extra_units}
        problems.add(text for _, text in unknown("system.fleet.last_year", fleet.last_year, names, "unit"))
    named = units["last_year"].dropna().to_dict()
    named |= {name: year for name, year in fleet.last_year.items() if year is not None}
    overdue = (last_year < system.base_year) & ~units.index.isin(named)
    last_year.update(system.base_year + _staggered(units[overdue], fleet.overdue_years))
    last_year.update(pd.Series(named, dtype=int))
    latest_year = last_year.where(units.index.isin(named), np.inf)

    for zone, phase_outs in fleet.phase_out.items():
        for technology, year in phase_outs.items():
            if year is not None:
                affected = (units["zone"] == zone) & (units["technology"] == technology)
                last_year[affected] = last_year[affected].clip(upper=year)
                latest_year[affected] = latest_year[affected].clip(upper=year)
    return _to_totals(units.assign(last_year=last_year, latest_year=latest_year), system, technologies, zones, problems)


def _to_totals(
    units: pd.DataFrame,
    system: SystemConfig,
    technologies: TechnologiesConfig,
    zones: Collection[str],
    problems: Problems,
) -> pd.DataFrame:
    """The units that run in the base year, scaled by one factor for each total of `fleet.thermal_mw`."""
    fuel = units["technology"].map({name: unit.fuel for name, unit in technologies.existing.items()})
    runs = (units["build_year"] <= system.base_year) & (units["last_year"] >= system.base_year)
    mw, scaled = units["capacity_mw"].copy(), pd.Series(False, units.index)
    for zone in zones:
        for name, total in system.fleet.thermal_mw.get(zone, {}).items():
            if total is None:
                continue
            field, kind = f"system.fleet.thermal_mw.{zone}.{name}", units["technology"]
            own = runs & (units["zone"] == zone) & ((kind if name in technologies.existing else fuel) == name)
            if (own & scaled).any():
                problems.add([f"{field}: some of these units are part of another total too"])
            elif own.any():
                logger.info("%s: units of %.0f MW are scaled to %.0f", field, mw[own].sum(), total)
                if total and not 1 / _MOST_SCALED < total / mw[own].sum() < _MOST_SCALED:
                    doubt = f"{field}: {total:,g} MW looks like kW or GW, since the units have {mw[own].sum():,.0f} MW."
                    problems.unit_errors([doubt], system.accept_slips)
                mw[own], scaled = mw[own] * total / mw[own].sum(), scaled | own
            elif total:
                problems.add([f"{field}: no such unit runs in {system.base_year}; fleet.extra_units adds one"])
    return units.assign(capacity_mw=mw)[mw > 0] if scaled.any() else units


def _with_lists(units: pd.DataFrame, lists: Sequence[Listed]) -> pd.DataFrame:
    units = units.assign(last_year=np.nan, efficiency=np.nan)
    for one in lists:
        kept = [key not in one.replaces for key in zip(units["zone"], units["technology"], strict=True)]
        units = pd.concat([units[kept], one.units]) if len(one.units) else units[kept]
    return units


def _with_extra_units(
    units: pd.DataFrame, system: SystemConfig, lists: Sequence[Listed], zones: Collection[str], problems: Problems
) -> pd.DataFrame:
    """An extra unit that is already running gives way to a list that has its kind, which would count it twice."""
    listed = {key for one in lists for key in zip(one.units["zone"], one.units["technology"], strict=True)}
    for name, unit in system.fleet.extra_units.items():
        if unit is None:
            continue
        field = f"system.fleet.extra_units.{name}"
        if (unit.zone, unit.technology) in listed and unit.build_year <= system.base_year:
            if unit.zone in zones:
                logger.warning("%s: left out, since a plant list gives %s in %s", field, unit.technology, unit.zone)
        elif name in units.index:
            problems.add([f"{field}: units.csv or a plant list already has a unit of this name"])
        else:
            units.loc[name] = unit.model_dump()
    return units.astype({"build_year": int, "capacity_mw": float, "last_year": float, "efficiency": float})


def _staggered(overdue: pd.DataFrame, years: int) -> "pd.Series[int]":
    """Years after the base year that close an equal share of each zone's overdue capacity each year, oldest first."""
    overdue = overdue.sort_values("build_year", kind="stable")
    capacity = overdue.groupby(["zone", "technology"])["capacity_mw"]
    position = (capacity.cumsum() - overdue["capacity_mw"] / 2) / capacity.transform("sum")
    return np.floor(position.fillna(0) * years).clip(upper=years - 1).astype(int)
