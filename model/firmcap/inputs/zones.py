"""The time zone of a file's times: what it states, what the user gives, and what its publisher takes for granted."""

import re
from typing import TYPE_CHECKING

import numpy as np

from firmcap.config.reading import option, zone_of
from firmcap.errors import InputError
from firmcap.inputs import headings
from firmcap.inputs.cells import spaced
from firmcap.inputs.dates import DAY, HOUR, day_lengths, to_utc
from firmcap.inputs.exports import Export
from firmcap.inputs.grid import Grid

if TYPE_CHECKING:
    from firmcap.inputs.stamps import Stamps

_ZONE = r"\b(?:utc|gmt) ?[+-]\d[\d:]*|\b[a-z]+/[a-z_]+\b|\b(?:utc|gmt|[cew]es?t|mes?z|[ecmp]pt|[emp]st|aest|awst|jst)\b"
_SPELT = {"mez": "CET", "mesz": "+02:00", "cest": "+02:00", "eest": "+03:00", "west": None}
_SPELT |= {"aest": "+10:00", "awst": "+08:00", "jst": "+09:00", "ept": "America/New_York", "cpt": "America/Chicago"}
_SPELT |= {"mpt": "America/Denver", "ppt": "America/Los_Angeles"}
_WINTER_TIMES = {
    "CET": ("CET/CEST", "+01:00"),
    "EET": ("EET/EEST", "+02:00"),
    "WET": ("WET/WEST", "+00:00"),
    "EST": ("America/New_York", "-05:00"),
    "MST": ("America/Denver", "-07:00"),
    "PST": ("America/Los_Angeles", "-08:00"),
}
"""Names that are used both for the local clock and for winter time all year."""


def zone_in(text: str) -> str | None:
    """The time zone that a header names, as `zone_of` knows it or as a name of winter time."""
    plain = re.sub(r"(?<=[a-z])(?=(utc|gmt)\b)", " ", text.lower())
    if pair := re.search(r"([cew])et[/_ -]\1est|mez[/_ -]mesz", plain):
        return f"{(pair[1] or 'c').upper()}ET/{(pair[1] or 'c').upper()}EST"
    for found in re.findall(_ZONE, plain) + re.findall(_ZONE, spaced(text).lower().replace("_", " ")):
        name = _SPELT.get(found, found)
        try:
            if name and (name.upper() in _WINTER_TIMES or zone_of(name)):
                return str(zone_of(name)) if "/" in name else name.upper()
        except ValueError:
            continue
    return None


def zone_of_title(grid: Grid, column: str, export: Export) -> str | None:
    """The zone that a title gives this column, or all times. A mere mention yields to the user and the publisher."""
    stated = re.findall(rf"(?<!\w){re.escape(column)}\"?(?: in |: )\W*([^\n,;]+)", grid.titles, re.I) if column else []
    stated += re.findall(r"(?:time ?zone|zeitzone|\btimes? (?:are |is )?in)\W+([^\n,;]+)", grid.titles, re.I)
    if not (grid.reading.timezone or export.timezone):
        lines = [line for line in map(" ".join, grid.remarks) if not headings.names_issue(line)]
        lines = [line for line in lines if re.search(r"time|hour|zeit|stunde|heure|hora", line, re.I)]
        stated += [found for line in lines for found in re.findall(r"\b[A-Z]{3,4}\b(?:/[A-Z]{4}| ?[+-][\d:]+)?", line)]
    return next(filter(None, map(zone_in, stated)), None)


def zone_for(grid: Grid, stamps: "Stamps", export: Export, calendar: bool) -> tuple[str, bool]:
    """The zone of the rows that state no offset, and whether the file or its publisher vouches for it.

    The file's word comes first, then the user's, then the publisher's habit.
    """
    given, open_rows = grid.reading.timezone, np.isnan(stamps.offset)
    if not open_rows.any():
        return "UTC", True
    if stamps.zone in _WINTER_TIMES:
        return given or _summer_time_or_not(grid, stamps, export), True
    if usual := stamps.zone or export.timezone:
        stated, told = (to_utc(stamps.wall, zone_of(name)) for name in (usual, given or usual))
        if np.array_equal(stated, told, equal_nan=True):
            return stamps.zone or given or usual, True
        if stamps.zone:
            grid.note(f"the file states that its times are in {stamps.zone}, so the time zone {given} is not used")
            return stamps.zone, True
        grid.note(f"the times are read in {given} as was given, although {export.name} gives them in {usual}")
    if given:
        return given, False
    if not calendar:
        grid.note("the times state no time zone, and are taken as they stand; for local time, give --timezone")
        return "UTC", False
    k = stamps.used[0]
    raise InputError(
        f"{grid.at(open_rows.argmax(), k)}: '{grid.columns[k][open_rows.argmax()]}' states no time zone; "
        f"give {option('timezone', 'UTC', 'one such as Europe/Berlin')}"
    )


def _summer_time_or_not(grid: Grid, stamps: "Stamps", export: Export) -> str:
    """`CET` may mean the local clock or winter time all year. A change of the clock within the file tells which."""
    name = str(stamps.zone)
    local, fixed = _WINTER_TIMES[name]
    wall = np.unique(stamps.wall)
    early, late = to_utc(wall, zone_of(local), True), to_utc(wall, zone_of(local), False)
    twice = np.isin(stamps.wall, wall[early < late]).sum() / max((early < late).sum(), 1)
    if export.keeps_local_time or twice > 1.5 * len(stamps.wall) / len(wall) or _days_follow(stamps, local):
        return local
    if np.isnan(early).any() or (early < late).any():
        grid.note(f"the times do not change with the clock, so {name} is read as {fixed} all year")
        return fixed
    if len(set(wall - early)) > 1 or np.array_equal(early, to_utc(wall, zone_of(fixed))):
        return local
    raise InputError(
        f"{grid.source}: {grid.label(stamps.used[0])}: in summer, the time zone {name} may or may not mean summer "
        f"time; give {option('timezone', local, fixed)}"
    )


def _days_follow(stamps: "Stamps", zone: str) -> bool:
    """Whether a day on which the clock changes has the rows of 23 or 25 hours."""
    days, rows = np.unique(stamps.day, return_counts=True)
    hours = day_lengths(days, zone_of(zone)) / HOUR
    changes = hours != DAY / HOUR
    if changes.all():
        return bool((rows % hours == 0).all())
    return bool(np.isclose(rows[changes] / hours[changes], np.median(rows[~changes] / hours[~changes])).any())
