"""All that zones are built from: the bundled data with a user's files laid over it, read and checked."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from firmcap.config.base import value_in
from firmcap.config.sources import WeatherYears
from firmcap.config.system import BASE_YEAR, ZONES, SystemConfig
from firmcap.config.system_names import system_problems, unknown
from firmcap.config.technologies import VARIABLE, TechnologiesConfig
from firmcap.errors import InputError
from firmcap.inputs.cells import listed
from firmcap.network import unit_errors
from firmcap.network.borders import borders_of
from firmcap.network.bundle import bundled_profile, read_capacities, read_profiles
from firmcap.network.fleet import existing_units
from firmcap.network.plant_lists import read_lists
from firmcap.network.problems import Problems
from firmcap.network.renewables import MWH_PER_TWH, Capacities, base_capacities, variable_capacities
from firmcap.network.seasons import Stored, read_seasons
from firmcap.network.weather import own_profiles

logger = logging.getLogger(__name__)

PATHS_UNTIL = 2050
"""Paths are kept to this year at least, so that investors can look beyond the end of a short study."""


@dataclass(frozen=True)
class ZoneData:
    years: range
    units: pd.DataFrame
    """Thermal units, as `fleet.existing_units` gives them."""
    base: Capacities
    variable: pd.DataFrame
    """MW of variable renewables by zone and technology, and by year."""
    profiles: dict[tuple[str, str], "pd.Series[float]"] = field(default_factory=dict)
    """By zone and kind of series. Demand and inflow are shapes, and the others output per MW."""
    demand_twh: dict[str, Mapping[int, float]] = field(default_factory=dict)
    seasons: Stored = field(default_factory=dict)

    def needs(self, zone: str) -> list[str]:
        """The kinds of series that a zone's network holds."""
        variable = [kind for where, kind in self.variable.index if where == zone]
        return ["demand", *variable, *["inflow"] * ((zone, "reservoir") in self.base)]

    def peaks_mw(self, zone: str) -> "pd.Series[float]":
        shape = self.profiles[zone, "demand"]
        twh = pd.Series({year: value_in(self.demand_twh[zone], year) for year in self.years})
        return twh * MWH_PER_TWH * shape.max() / shape.sum()

    def plants_mw(self, zone: str) -> "pd.Series[float]":
        """The most that each unit and each total ever has."""
        totals = self.base | self.variable.max(axis=1).to_dict()
        units = self.units["capacity_mw"][self.units["zone"] == zone].to_dict()
        return pd.Series(units | {" ".join(key): mw for key, mw in totals.items() if key[0] == zone}, dtype=float)

    def summary(self, zone: str) -> "pd.Series[float]":
        """The zone in its first year, by quantity and technology: figures to hold against those that the user knows."""
        year, units = self.years[0], self.units
        running = units[(units["zone"] == zone) & (units["build_year"] <= year) & (units["last_year"] >= year)]
        totals = self.base | self.variable[year].to_dict()
        mw = running.groupby("technology")["capacity_mw"].sum().to_dict()
        mw |= {kind: total for (where, kind), total in totals.items() if where == zone}
        rows = {("demand_twh", ""): value_in(self.demand_twh[zone], year), ("peak_mw", ""): self.peaks_mw(zone)[year]}
        rows |= {("capacity_mw", kind): total for kind, total in mw.items()}
        rows |= {("full_load_h", k): self.profiles[zone, k].sum() for k in self.needs(zone) if k in VARIABLE}
        return pd.Series(rows)


def read_zones(
    zones: Sequence[str],
    system: SystemConfig,
    technologies: TechnologiesConfig,
    first_year: int,
    last_year: int,
    resources: Path,
    weather_years: WeatherYears | None = None,
) -> ZoneData:
    """The data of these zones. One InputError names every fault in it, in their borders and in `weather_years`."""
    problems = Problems()
    problems.add(text for _, text in unknown("zones", zones, system.zones, "zone"))
    problems.add(text for _, text in system_problems(system, technologies))
    problems.refuse()
    with problems.caught():
        _check_years(system.base_year, first_year, last_year)
    problems.unit_errors(unit_errors.cost_errors(system, technologies), system.accept_slips)
    years, bundled = range(first_year, max(first_year, last_year, PATHS_UNTIL) + 1), read_profiles(resources)

    faults = len(problems.found)
    lists = read_lists(system, technologies, zones, problems)
    units = existing_units(system, technologies, resources, lists, zones, problems)
    base = base_capacities(system, technologies, resources, lists, zones, problems)
    data = ZoneData(years, units, base, variable_capacities(system, technologies, base, bundled, years, problems))
    fleet_is_whole = len(problems.found) == faults
    replaced = {zone for one in lists for zone, _ in one.replaces}
    if system.base_year != BASE_YEAR and (kept := [zone for zone in zones if zone in ZONES and zone not in replaced]):
        logger.warning(
            "system.base_year: without a plant list, the units are those of %d in %s", BASE_YEAR, listed(kept, 10)
        )

    needed = {zone: data.needs(zone) for zone in zones}
    _add_profiles(data, system, needed, bundled, problems)
    data.seasons.update(read_seasons(system, zones, problems))
    if weather_years and weather_years.years:
        own = weather_years.with_series_of(system.weather)
        own_profiles(own, own.years, needed, "states.weather", problems)

    peaks, reported = {zone: data.peaks_mw(zone) for zone in data.demand_twh}, read_capacities(resources)
    for zone in zones:
        found = [
            *unit_errors.capacity_errors(zone, system, reported, base),
            *unit_errors.plant_errors(zone, system, units),
        ]
        if zone in peaks and fleet_is_whole:
            source = f"system.demand_twh.{zone}" if system.demand_twh.get(zone) else f"system.weather.series.{zone}"
            found += unit_errors.zone_errors(zone, peaks[zone], source, data.plants_mw(zone))
        problems.unit_errors(found, system.accept_slips)
    if len(zones) > 1 or system.borders.table:
        with problems.caught():
            borders = borders_of(system, zones, years, resources)
            first = {zone: peak.iloc[0] for zone, peak in peaks.items()}
            problems.unit_errors(unit_errors.border_errors(borders, first), system.accept_slips)
    problems.refuse()
    return data


def _add_profiles(
    data: ZoneData, system: SystemConfig, needed: dict[str, list[str]], bundled: pd.DataFrame, problems: Problems
) -> None:
    weather = system.weather
    own = own_profiles(weather, [weather.year or 0], needed, "system.weather", problems)
    for zone, kinds in needed.items():
        for kind in kinds:
            if (zone, kind) in own:
                data.profiles[zone, kind] = pd.Series(own[zone, kind][0], bundled.index)
            elif weather.source(zone, kind):
                continue  # it has been refused
            elif (profile := bundled_profile(bundled, zone, kind)) is not None:
                data.profiles[zone, kind] = profile
            elif kind == "inflow":  # the bundle has none for flat countries either
                data.profiles[zone, kind] = bundled["run_of_river"]
            else:
                field = f"system.weather.series.{zone}.{kind}"
                problems.add([f"{field}: is required, since profiles.csv has no column '{zone} {kind}'"])
        path, is_own = system.demand_twh.get(zone), (zone, "demand") in own
        if is_own:
            twh = float(own[zone, "demand"].sum() / MWH_PER_TWH)
            data.demand_twh[zone] = path or {0: twh}
            if path:
                scaled = f"the series holds {twh:.4g} TWh, and is scaled to {value_in(path, data.years[0]):g}"
                logger.warning(
                    "system.demand_twh.%s: %s in %d; with null it holds as it is", zone, scaled, data.years[0]
                )
        elif (zone, "demand") in data.profiles and path:
            data.demand_twh[zone] = path
        elif (zone, "demand") in data.profiles:
            problems.add([f"system.demand_twh.{zone}: is required, since the zone has no demand series of its own"])


def _check_years(base_year: int, first_year: int, last_year: int) -> None:
    if first_year < base_year:
        raise InputError(f"years: system.base_year is {base_year}, so a study cannot start in {first_year}")
    if last_year < first_year:
        raise InputError(f"years: the last year, {last_year}, is before the first, {first_year}")
    if first_year > base_year:
        logger.warning(
            "years: units that close between %d and %d are not replaced before the study starts, so it may start "
            "short of capacity",
            base_year,
            first_year,
        )
