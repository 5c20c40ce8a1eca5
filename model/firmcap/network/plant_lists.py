"""Users' plant lists, laid over the bundled fleet."""

import logging
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd

from firmcap.config.base import nearest
from firmcap.config.reading import reading_in
from firmcap.config.sources import PlantList, Status
from firmcap.config.system import SystemConfig
from firmcap.config.technologies import VARIABLE, TechnologiesConfig
from firmcap.errors import InputError
from firmcap.inputs.cells import listed, quoted, squeezed
from firmcap.inputs.fuels import OF_ONE_FUEL, TECHNOLOGIES
from firmcap.inputs.plant_status import UNBUILT, UNKNOWN, counted
from firmcap.inputs.plants import read_register, tell_assumed_technologies
from firmcap.network.problems import Problems

logger = logging.getLogger(__name__)

_LARGEST_MW = 200_000
"""No plant, nor any country's fleet of one technology in Europe, is larger."""


@dataclass(frozen=True)
class Listed:
    """What one list gives."""

    units: pd.DataFrame
    """Thermal units by name: zone, technology, capacity_mw, build_year, and last_year and efficiency or NaN."""
    replaces: set[tuple[str, str]]
    """The zones and technologies whose earlier units go."""
    capacities: dict[tuple[str, str], float]
    """MW in the base year of each other zone and technology."""


def read_lists(
    system: SystemConfig, technologies: TechnologiesConfig, zones: Collection[str], problems: Problems
) -> list[Listed]:
    """Each list that can be read. Only what concerns `zones` is logged."""
    lists = []
    for name, source in system.fleet.lists.items():
        if source:
            with problems.caught(field := f"system.fleet.lists.{name}"):
                plants = _chosen(source, system, technologies)
                problems.unit_errors((f"{field}: {text}" for text in _unit_errors(plants, source)), system.accept_slips)
                lists.append(_listed(plants, source, system.base_year, technologies, zones))
    return lists


def _chosen(source: PlantList, system: SystemConfig, technologies: TechnologiesConfig) -> pd.DataFrame:
    """The rows to use, with firmcap's spelling of their zone and technology."""
    register, problems = read_register(source.file, reading_in(source), source.status), Problems()
    plants = register.assign(line=register.index).reset_index(drop=True)
    if (plants["zone"] == "").all():
        if len(source.zones) != 1:
            raise InputError(f"{source.file}: has no column of zones, so `zones` must name exactly one")
        plants["zone"] = source.zones[0]
    zones = {zone: zone for zone in system.zones}
    plants["zone"] = _spelt(plants["zone"].mask(_among(plants["zone_word"], zones), plants["zone_word"]), zones)
    if source.zones:
        others = ~plants["zone"].isin(source.zones) & (plants["zone"] != "")
        present = listed(sorted(plants["zone"].unique()), 50)
        absent = [zone for zone in source.zones if not (plants["zone"] == zone).any()]
        problems.add(f"{source.file}: zone: has no plant in {zone}, only in {present}" for zone in absent)
        if others.any():
            logger.info("%s: left out: plants in %s", source.file, listed(sorted(plants["zone"][others].unique()), 50))
        plants = plants[~others]
    problems.add(_unknown(plants, "zone", system.zones, source, "`zones` chooses among the list's"))

    known = [*technologies.existing, *VARIABLE, *technologies.existing_stores, *technologies.small_plant]
    plants = _renamed(plants, source, known)
    plants = plants[plants["technology"].notna()]
    if source.technologies:
        plants = plants[plants["technology"].isin(_wanted(source, technologies)) | ~plants["technology"].isin(known)]
    problems.add(_unknown_status(plants, source))
    plants = counted(_not_yet_built(plants, system.base_year), source.file)
    problems.add(_unknown(plants, "technology", known, source, "`rename` maps it, or with null leaves it out"))
    problems.refuse()
    if plants.empty:
        raise InputError(f"{source.file}: technology: no plant is left of those that the config chooses")
    tell_assumed_technologies(plants, source.file)
    return plants


def _renamed(plants: pd.DataFrame, source: PlantList, known: Collection[str]) -> pd.DataFrame:
    """The plants after `rename`. The list's own word holds where the config gives it a meaning.

    Renaming a fuel does not overrule a machine that the list states, as a gas turbine among units of natural gas.
    """
    word, fuel, technology = plants["technology_word"], plants["fuel_word"], plants["technology"]
    is_stated = technology.isin(OF_ONE_FUEL) & ~plants["assumed"]
    is_dropped = _among(fuel, [name for name, meaning in source.rename.items() if meaning is None])
    by_fuel = is_dropped | (_among(fuel, source.rename) & ~is_stated)
    by_word = _among(word, {*known, *source.rename} - TECHNOLOGIES)
    chosen = technology.mask(by_fuel, fuel).mask(by_word, word)
    if unused := [name for name in source.rename if not _among(chosen, [name]).any()]:
        logger.warning("%s: rename: changes no plant: %s", source.file, quoted(unused))
    renamed = _spelt(chosen, {name: name for name in known} | source.rename)
    return plants.assign(technology=renamed, assumed=plants["assumed"] & ~_among(chosen, source.rename))


def _among(words: "pd.Series[str]", names: Collection[str]) -> "pd.Series[bool]":
    plain = {squeezed(name) for name in names}
    return words.isin([word for word in words.unique() if squeezed(word) in plain])


def _unknown_status(plants: pd.DataFrame, source: PlantList) -> Iterator[str]:
    for word, rows in plants[plants["status"] == UNKNOWN].groupby("status_word", sort=False):
        fix = f"`status` maps it to one of {', '.join(get_args(Status))}, or with null leaves it out"
        yield f"{source.file}: line {listed(rows['line'].unique(), 3)}: status: unknown status '{word}'; {fix}"


def _not_yet_built(plants: pd.DataFrame, base_year: int) -> pd.DataFrame:
    """A unit that is still to be built cannot run in the base year, whatever year was hoped for."""
    overdue = plants["status"].isin(UNBUILT) & (plants["build_year"] <= base_year)
    return plants.assign(build_year=plants["build_year"].mask(overdue))


def _wanted(source: PlantList, technologies: TechnologiesConfig) -> list[str]:
    return [*source.technologies, *(technologies.existing if "thermal" in source.technologies else ())]


def _spelt(words: "pd.Series[str]", meanings: Mapping[str, str | None]) -> "pd.Series[str]":
    plain = {squeezed(word): meaning for word, meaning in meanings.items()}
    return words.map({word: plain.get(squeezed(word), word) for word in words.unique()})


def _unknown(plants: pd.DataFrame, column: str, known: Collection[str], source: PlantList, fix: str) -> Iterator[str]:
    for word, rows in plants[~plants[column].isin(known)].groupby(column, sort=False):
        cause = f"unknown {column} '{word}'; {nearest(str(word), known)}; {fix}" if word else "is blank"
        yield f"{source.file}: line {listed(rows['line'].unique(), 3)}: {column}: {cause}"


def _unit_errors(plants: pd.DataFrame, source: PlantList) -> Iterator[str]:
    if len(huge := plants[plants["capacity_mw"] > _LARGEST_MW]):
        where = f"{source.file}: line {listed(huge['line'].unique(), 5)}"
        yield f"{where}: capacity_mw: {huge['capacity_mw'].iloc[0]:,.0f} MW looks like kW."


def _listed(
    plants: pd.DataFrame, source: PlantList, base_year: int, technologies: TechnologiesConfig, zones: Collection[str]
) -> Listed:
    if not source.closing_years:
        plants = plants.assign(last_year=plants["last_year"].where(plants["status"] == "retired"))
    is_unit, is_open = plants["technology"].isin(technologies.existing), ~(plants["last_year"] < base_year)
    kinds = [kind for kind in technologies.existing if not source.technologies or kind in _wanted(source, technologies)]
    replaces = {(zone, kind) for zone in plants["zone"][is_unit].unique() for kind in kinds}
    running = plants.assign(mw=np.where(is_open & ~(plants["build_year"] > base_year), plants["capacity_mw"], 0.0))
    for zone, rows in running[running["zone"].isin(zones)].groupby("zone"):
        text = ", ".join(f"{kind} {mw:,.0f}" for kind, mw in rows.groupby("technology")["mw"].sum().items())
        logger.info("%s: MW in %s in %d: %s", source.file, zone, base_year, text)
    units = _dated(plants[is_unit & is_open & (plants["capacity_mw"] > 0)], source, zones)
    capacities = running[~is_unit].groupby(["zone", "technology"])["mw"].sum().to_dict()
    return Listed(_split(units, source.largest_unit_mw), replaces, capacities)


def _dated(units: pd.DataFrame, source: PlantList, zones: Collection[str]) -> pd.DataFrame:
    undated = units["build_year"].isna()
    assumed = source.build_year or units.groupby("technology")["build_year"].transform("median").round().to_numpy()
    assumed = np.where(units["last_year"] < assumed, units["last_year"], assumed)
    units = units.assign(build_year=np.where(undated, assumed, units["build_year"]))
    if len(lacking := units["technology"][units["build_year"].isna()].unique()):
        raise InputError(f"{source.file}: build_year: no {listed(lacking)} unit has one; set `build_year` for them")
    if len(shown := units[undated & units["zone"].isin(zones)]):
        year = source.build_year or "the median of their technology"
        text = f"{len(shown)} units with {shown['capacity_mw'].sum():,.0f} MW have no build_year, and take {year}"
        logger.warning("%s: %s", source.file, text)
    return units


def _split(plants: pd.DataFrame, largest_mw: float) -> pd.DataFrame:
    """Units under names of their own, which begin with the zone and technology."""
    counts = np.ceil(plants["capacity_mw"].clip(upper=_LARGEST_MW).to_numpy() / largest_mw).astype(int)
    units = plants.assign(capacity_mw=plants["capacity_mw"] / counts).iloc[np.repeat(np.arange(len(plants)), counts)]
    names = pd.Series(
        [
            f"{unit.zone} {unit.technology} "
            + (unit.name.removeprefix(f"{unit.zone} {unit.technology} ") or f"line {unit.line}")
            for unit in units.itertuples()
        ],
        dtype=object,
    )
    number = names.groupby(names).cumcount() + 1
    names = [f"{n} #{k}" if again else n for n, k, again in zip(names, number, names.duplicated(False), strict=True)]
    return units.set_axis(names)[["zone", "technology", "capacity_mw", "build_year", "last_year", "efficiency"]]
