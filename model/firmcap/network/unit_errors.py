"""Values that are probably in kW or GW where MW is meant. Each is judged against others, with a wide margin."""

from collections.abc import Iterator, Mapping

import pandas as pd

from firmcap.config.system import SystemConfig
from firmcap.config.technologies import TechnologiesConfig
from firmcap.network.borders import BorderCapacity, Ends
from firmcap.network.renewables import Capacities

_FACTOR = 100
"""A unit error is a factor of 1,000. Real values of one kind differ by much less than this."""
_LEAST_BORDER = 1e-3
"""Of the smaller zone's peak demand."""
_LARGE_MW = 500
"""A total that is compared with another value of it. Smaller ones may well grow a hundredfold."""
_MOST_EUR_PER_KW, _MOST_EUR_PER_MWH = 100_000, 3000


def zone_errors(zone: str, peaks_mw: "pd.Series[float]", source: str, plants_mw: "pd.Series[float]") -> Iterator[str]:
    """`peaks_mw` is the zone's peak demand by year, from `source`; `plants_mw` the most that each plant ever has."""
    first, total = peaks_mw.iloc[0], plants_mw.sum()
    if total and not total / _FACTOR < first < total * _FACTOR:
        yield (
            f"{source}: demand in {zone} peaks at {first:,.4g} MW, beside {total:,.4g} MW of plant, of which "
            f"'{plants_mw.idxmax()}' is the largest; one of them looks like kW or GW."
        )
    if peaks_mw.max() > _FACTOR * peaks_mw.min():
        yield f"{source}: demand in {peaks_mw.idxmax()} is over {_FACTOR} times that in {peaks_mw.idxmin()}; give TWh."


def capacity_errors(zone: str, system: SystemConfig, bundled: Capacities, base: Capacities) -> Iterator[str]:
    for (where, kind), mw in base.items():
        if where != zone:
            continue
        usual = bundled.get((zone, kind), 0.0)
        if usual >= _LARGE_MW and not usual / (3 * _FACTOR) < mw < usual * 3 * _FACTOR:
            yield f"system.fleet: {mw:,g} MW of {kind} in {zone} looks like kW or GW, since 2020 had {usual:,g} MW."
        for year, later in system.renewables.capacity_mw.get(zone, {}).get(kind, {}).items():
            if mw >= _LARGE_MW and 0 < later < mw / (3 * _FACTOR):
                field = f"system.renewables.capacity_mw.{zone}.{kind}" + f".{year}" * (year > 0)
                yield f"{field}: {later:g} MW looks like GW, since the zone starts with {mw:,g} MW."


def plant_errors(zone: str, system: SystemConfig, units: pd.DataFrame) -> Iterator[str]:
    usual = units.groupby("technology")["capacity_mw"].median()
    for name, unit in system.fleet.extra_units.items():
        if not unit or unit.zone != zone or not (mw := usual.get(unit.technology)):
            continue
        if not mw / _FACTOR <= unit.capacity_mw <= mw * 3 * _FACTOR:
            field = f"system.fleet.extra_units.{name}.capacity_mw"
            yield f"{field}: {unit.capacity_mw:,g} MW looks like kW or GW, since such units have about {mw:,.0f} MW."


def border_errors(borders: Mapping[Ends, BorderCapacity], peak_mw: Mapping[str, float]) -> Iterator[str]:
    for ends, border in borders.items():
        if set(ends) <= set(peak_mw):
            low, high = sorted(peak_mw[zone] for zone in ends)
            if not _LEAST_BORDER * low <= max(border.mw) <= _FACTOR / 10 * high:
                yield (
                    f"{border.field}: {max(border.mw):,g} MW looks like kW or GW, between zones whose demand peaks "
                    f"at {low:,.0f} and {high:,.0f} MW."
                )


def cost_errors(system: SystemConfig, technologies: TechnologiesConfig) -> Iterator[str]:
    for group in ("thermal", "storage"):
        for name, option in getattr(technologies, group).items():
            for key, most in (("investment", _MOST_EUR_PER_KW), ("fixed_om", _MOST_EUR_PER_KW / 20)):
                if (cost := max(getattr(option, f"{key}_eur_per_kw").values())) > most:
                    yield f"technologies.{group}.{name}.{key}_eur_per_kw: {cost:,.0f} looks like EUR per MW."
    for fuel, path in system.fuel_prices.items():
        if max(path.values()) > _MOST_EUR_PER_MWH:
            yield f"system.fuel_prices.{fuel}: {max(path.values()):,.0f} EUR/MWh looks like a price per GWh."
