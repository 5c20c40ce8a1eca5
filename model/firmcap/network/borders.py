"""Cross-border capacities over the years: the bundled ones, a user's table, and those of the config."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from firmcap.config.base import nearest, value_in
from firmcap.config.reading import reading_in
from firmcap.config.sources import TableFile
from firmcap.config.system import SystemConfig
from firmcap.inputs.plants import zone_code
from firmcap.inputs.tables import Column, read_table
from firmcap.network.bundle import read_borders
from firmcap.network.problems import Problems

Ends = tuple[str, str]

_COLUMNS = (
    Column("from", str, aliases=("zone0", "bus0", "from zone", "zone from", "out area")),
    Column("to", str, aliases=("zone1", "bus1", "to zone", "zone to", "in area")),
    Column("capacity_mw", minimum=0, aliases=("ntc", "p nom", "mw")),
)


@dataclass(frozen=True)
class BorderCapacity:
    field: str
    """Where its capacity is given."""
    forward_mw: list[float]
    backward_mw: list[float]
    """In each year, from the first zone and to it."""

    @property
    def mw(self) -> list[float]:
        return list(map(max, self.forward_mw, self.backward_mw))


def borders_of(system: SystemConfig, zones: Sequence[str], years: range, resources: Path) -> dict[Ends, BorderCapacity]:
    """The open borders among `zones`, each named in the order of `system.zones`."""

    def ordered(ends: Sequence[str]) -> Ends:
        return min(ends, key=system.zones.index), max(ends, key=system.zones.index)

    config = system.borders
    both_ways = {
        ordered(ends): (f"{resources / 'borders.csv'}: {'-'.join(ends)}", mw, config.share_of_bundled)
        for ends, mw in read_borders(resources).items()
    }
    for name, path in config.capacity_mw.items():
        if (ends := system.border_ends(name)) and set(ends) <= set(zones):
            both_ways[ordered(ends)] = (f"system.borders.capacity_mw.{name}", 1.0, path)
    borders = {
        ends: BorderCapacity(field, *[[mw * value_in(path, year) for year in years]] * 2)
        for ends, (field, mw, path) in both_ways.items()
    }
    closed = BorderCapacity("", [0.0] * len(years), [0.0] * len(years))
    for name, one_way in config.one_way_mw.items():
        if one_way and (ends := system.border_ends(name)) and set(ends) <= set(zones):
            other, mws = borders.get(ordered(ends), closed), [value_in(one_way, year) for year in years]
            both = (mws, other.backward_mw) if ends == ordered(ends) else (other.forward_mw, mws)
            borders[ordered(ends)] = BorderCapacity(f"system.borders.one_way_mw.{name}", *both)
    if config.table:
        table = _read(config.table, system.zones)
        for ends in dict.fromkeys(map(ordered, table)):
            line, forward = table.get(ends) or table[ends[::-1]]
            backward = table.get(ends[::-1], (line, forward))[1]
            borders[ends] = BorderCapacity(
                f"{config.table.file}: line {line}", [forward] * len(years), [backward] * len(years)
            )
    return {ends: border for ends, border in borders.items() if set(ends) <= set(zones) and max(border.mw) > 0}


def _read(source: TableFile, known: Sequence[str]) -> dict[Ends, tuple[int, float]]:
    """The line and the MW of each direction that the table gives."""
    spelt, rows, problems = {zone.lower(): zone for zone in known}, {}, Problems()
    for line, *names, mw in read_table(source.file, _COLUMNS, reading_in(source)).itertuples():
        where = f"{source.file}: line {line}"
        start, end = (spelt.get(name.lower()) or spelt.get(zone_code(name).lower(), name) for name in names)
        strays = {column: zone for column, zone in (("from", start), ("to", end)) if zone not in known}
        problems.add(f"{where}: {key}: unknown zone '{zone}'; {nearest(zone, known)}" for key, zone in strays.items())
        if start == end or (start, end) in rows:
            problems.add([f"{where}: to: {'is the same zone as from' if start == end else 'repeats an earlier row'}"])
        rows[start, end] = (line, float(mw))
    problems.refuse()
    return rows
