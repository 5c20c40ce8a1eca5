"""The columns that say when a row holds, and what they say."""

import re
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa

from firmcap.errors import InputError
from firmcap.inputs import dates, days, headings, periods
from firmcap.inputs.cells import (
    MISSING,
    TOTAL,
    Cells,
    Floats,
    Ints,
    Mask,
    as_text,
    distinct,
    listed,
    mapped,
    matches,
    replaced,
    sample_of,
    words,
)
from firmcap.inputs.dates import DATE, DAY, DAY_ZERO, HOUR, MINUTE, TIMES, StampError
from firmcap.inputs.exports import Export
from firmcap.inputs.grid import Grid
from firmcap.inputs.headings import is_called, names_end, names_issue
from firmcap.inputs.labels import REPEAT, without_marks
from firmcap.inputs.numbers import holds_numbers
from firmcap.inputs.periods import DayTimes
from firmcap.inputs.zones import zone_in, zone_of_title

_TIME_NAME = (
    r"\b(\w*date\w*|datum|time\w*|\w*zeit\w*|utc|mtu|snapshots?|epoch|unix|fecha|horodatage|start|end"
    r"|hour ?(utc|dk|ending|beginning))\b"
)
_ZONE_NAME = r"(time ?zone|zeitzone|tz|utc offset)"
_COMPACT = r"(19|20)\d\d(0\d|1[0-2])[0-3]\d([0-2]\d(\d\d){0,2})?"
_ENDS_IN_TITLE = r"\b(hours?|intervals?|periods?) ending\b|\bend of (the |each )?(hour|interval|period)"
_YES = "y|yes|true|1|1[.,]0|x|j|ja|s|si|oui|dst|wahr|summer|sommer"
_HELPERS = {
    f"{headings.HOUR_WORDS}|to|bis|block hour": 25,
    headings.PERIOD_WORDS: 300,
    f"{headings.MINUTE_WORDS}|{headings.SECOND_WORDS}": 60,
    headings.MONTH: 12,
    f"{headings.DAY_OF_MONTH}|{headings.DAY_OF_YEAR}|week|{headings.WEEKDAY}": 366,
    headings.YEAR: 2250,
}
"""Columns that repeat a part of the time, by their names, with the highest number that they can hold."""
_UNMISTAKABLE = (
    "(settlement ?|trading |delivery )?(period[eo]?|interval|hour|stunde|heure|hora)( ending| of day| utc)?"
    "|minute|year|jahr|annee|month|monat|mois|day|tag|jour|week|weekday|block hour"
)
_TRAILER = "T|FTR|END OF REPORT"
"""Opens the last row of some reports, which counts the others."""


@dataclass
class Stamps:
    """For each row, seconds from 1970 on the file's own clock."""

    wall: Floats
    offset: Floats
    """Seconds ahead of UTC, where the row says so; else NaN."""
    length: Floats
    """Seconds to the end of the interval on that clock, where the row says so; else NaN."""
    marks: Ints
    """What tells the two rows of an hour that the clock shows twice: `labels.FIRST`, `labels.REPEAT` or 0."""
    into_day: Floats | None = None
    """For numbered periods, the seconds since midnight: unlike `wall`, they run on through a change of the clock."""
    zone: str | None = None
    """The time zone that the header or the cells state."""
    at_end: bool = False
    """Whether `wall` is the end of the interval."""
    by_end: bool = False
    """Whether hours are numbered by their end. `wall` is their start all the same."""
    used: list[int] = field(default_factory=list)
    """The columns that hold times; the first is the one to name in a message."""

    @property
    def day(self) -> Floats:
        """The midnight that starts each row's day."""
        return (self.wall - self.at_end) // DAY * DAY if self.into_day is None else self.wall - self.into_day

    def rows(self, rows: Ints | Mask) -> Self:
        arrays: dict[str, Any] = {
            name: value[rows] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return replace(self, **arrays)


def read_stamps(grid: Grid, export: Export, calendar: bool = True) -> tuple[Grid, Stamps | None]:
    """The rows that are not totals or footnotes, and their times; None if no column holds any."""
    grid, dated = _with_dates(grid, calendar)
    named = grid.position(grid.reading.time_column, "time_column") if grid.reading.time_column else None
    if named is None and not dated:
        days.refuse_undated_hours(grid)
        first = next((k for k, cells in enumerate(grid.columns) if (~matches(as_text(cells), "")).any()), 0)
        return _without_footer(grid, first), None
    names_hours = named is not None and dated and named not in dated and periods.holds_labels(grid.columns[named])
    chosen = _main_column(grid, dated) if named is None or names_hours else named
    grid = _without_footer(days.with_dates_filled(grid, chosen), chosen)
    grid = _without_summaries(days.with_hours_apart(grid, chosen))
    try:
        stamps = _stamps(grid, chosen, dated, export, named if names_hours else None)
    except StampError as error:
        raise InputError(f"{grid.at(error.row, chosen)}: '{grid.columns[chosen][error.row]!s:.60}' {error}") from None
    stamps.used += dated + _clocks(grid) + [k for k in range(len(grid.names)) if _is_helper(grid, k)]
    return grid, stamps


def dated_columns(grid: Grid) -> list[int]:
    found = [k for k in days.having(grid, f".*({DATE}).*") if not days.only_looks_dated(grid.columns[k])]
    return found or _numbered_dates(grid)


def _with_dates(grid: Grid, calendar: bool) -> tuple[Grid, list[int]]:
    """The grid with whole dates in some of its columns, where they can be had, and those columns."""
    dated = dated_columns(grid)
    if not all(names_issue(grid.names[k]) for k in dated):
        return grid, dated
    parts = days.date_parts(grid)
    if "month" not in parts and (grid.reading.start or not (calendar or _has_hours(grid, parts))):
        parts = {}  # counting the rows serves as well, and also for years that do not follow one another
    elif not (parts or dated or grid.reading.start):
        grid = days.with_year_of_title(grid) if calendar or grid.values_at is not None else grid
        parts = days.date_parts(grid)
        grid = grid if parts or days.lacks_year(grid) else days.with_date_of_title(grid)
        dated = dated_columns(grid)
    if not parts:
        return grid, dated
    first = next(iter(parts.values()))
    for k in parts.values():
        grid = days.with_dates_filled(grid, k)
    return days.with_date_joined(_without_footer(grid, first), parts), [first, *dated]


def _has_hours(grid: Grid, parts: dict[str, int]) -> bool:
    """Whether anything may give a time of day beside these parts of the date."""
    others = (name for k, name in enumerate(grid.names) if k not in parts.values())
    return not parts or "day and month" in parts or any(is_called(name, headings.TIME_OF_DAY) for name in others)


def _named(grid: Grid, pattern: str) -> list[int]:
    return [k for k, name in enumerate(grid.names) if re.fullmatch(pattern, headings.plain(name))]


def _clocks(grid: Grid, among: list[int] | None = None) -> list[int]:
    """The columns that hold times of day without a date, starts before ends."""
    found = []
    for k in range(len(grid.names)) if among is None else among:
        cells = sample_of(grid.columns[k])
        if not matches(cells, r".*\d ?[:hap].*").any():
            continue
        cells = without_marks(cells)[0]
        if 2 * matches(cells, f"({DAY_ZERO})?({TIMES})").sum() >= len(cells) > 0:
            found.append(k)
    return sorted(found, key=lambda k: (names_issue(grid.names[k]), names_end(grid.names[k])))


def _is_helper(grid: Grid, k: int) -> bool:
    """Whether a column repeats a part of the time. Its values must fit its name, since `HR` is also Croatia."""
    for role, most in _HELPERS.items():
        if k != grid.values_at and is_called(grid.names[k], role):
            if not holds_numbers(grid.columns[k]):
                return True
            numbers = np.unique(mapped(grid.columns[k], _plain_number))
            numbers = numbers[np.isfinite(numbers)]
            is_even = len(np.unique(np.diff(numbers))) <= 1 and numbers.max(initial=0) <= most
            if len(numbers) and (
                re.fullmatch(_UNMISTAKABLE, words(grid.names[k])) or (is_even and not (numbers % 1).any())
            ):
                return True
    return False


def _numbered_dates(grid: Grid) -> list[int]:
    """Columns of numbers that stand for dates: those with such a name, or a first one without a name that rises."""
    found = []
    for k, name in enumerate(grid.names):
        is_named = re.search(_TIME_NAME, words(name)) or (k == 0 and not name)
        if k == grid.values_at or not (is_named or k == 0 or is_called(name, f"{headings.DATE_WORDS}|yyyymmdd\\w*")):
            continue
        cells = sample_of(grid.columns[k])
        values = mapped(cells, _plain_number)
        values = values[np.isfinite(values)]
        if not len(values) or not holds_numbers(grid.columns[k]):
            continue
        is_compact = len(grid.names) > 1 and matches(cells, _COMPACT).sum() == len(values)
        is_ordered = bool(name) or (len(grid.names) > 1 and all(np.diff(values) >= 0))
        if is_compact or (is_named and values.min() > 15_000 and is_ordered):
            found.append(k)
    return found


def _plain_number(text: str) -> float:
    return float(text.replace(",", ".")) if re.fullmatch(r"[0-9]+([.,][0-9]*)?([eE][+-]?[0-9]+)?", text) else np.nan


def _main_column(grid: Grid, dated: list[int]) -> int:
    """Of several columns of dates, the one that gives the interval most exactly."""

    def rank(k: int) -> tuple[bool, ...]:
        parts, name = dates.split(without_marks(sample_of(grid.columns[k]))[0]), grid.names[k]
        zoned = not matches(parts.zone, "").all() or zone_in(name) in ("UTC", "GMT")
        untimed = bool(matches(parts.time, "|0?0:00(:00)?|12:00(:00)? ?am").all())
        return names_issue(name), untimed, not zoned, names_end(name), not matches(parts.zone, "z").all()

    return min(dated, key=rank) if len(dated) > 1 else dated[0]


def _without_footer(grid: Grid, k: int) -> Grid:
    """Leave out totals, comments and, below the last row, notes. Any other row without a time is a fault."""
    cells = as_text(grid.columns[k])
    timed = matches(cells, rf".*({DATE}).*|[-+(]?[\d.,].*")
    if matches(as_text(grid.columns[0][-1:]), _TRAILER)[0]:
        ends = matches(cells.take([0, len(cells) - 1]), f".*({DATE}).*|{_COMPACT}")
        if ends.tolist() == [True, False]:
            return _without(grid, np.arange(len(cells)) == len(cells) - 1)
    if timed.all() or not timed.any():
        return grid
    others = [as_text(column) for position, column in enumerate(grid.columns) if position != k]
    alone = np.all([matches(column, MISSING) for column in others], axis=0) if others else ~matches(cells, MISSING)
    below = np.arange(len(cells)) > np.flatnonzero(timed)[-1]
    total = np.any([matches(column, f"{TOTAL}|{headings.SUMMARY}") for column in [cells, *others[:1]]], axis=0)
    worded = np.all([~matches(column, r"-?[\d.,]+") for column in [cells, *others]], axis=0)
    return _without(grid, ~timed & (total | matches(cells, "# .*") | (below & (alone | worded))))


def _without_summaries(grid: Grid) -> Grid:
    """Leave out the rows in which a word such as `Total` or `Peak` stands in the place of an hour."""
    for k, name in enumerate(grid.names):
        if is_called(name, headings.TIME_OF_DAY) or k == 0:
            cells = as_text(grid.columns[k])
            drop = matches(cells, headings.SUMMARY)
            if drop.any() and periods.holds_labels(cells.filter(~drop)):
                return _without(grid, drop)
    return grid


def _without(grid: Grid, drop: Mask) -> Grid:
    if not drop.any():
        return grid
    grid.note(f"left out as totals or notes: line {listed(np.unique(grid.lines[drop]))}")
    notes = [as_text(cells.take(np.flatnonzero(drop)[-50:])).to_pylist() for cells in grid.columns]
    return replace(grid.rows(~drop), footnotes=[" ".join(filter(None, row)) for row in zip(*notes, strict=True)])


def _stamps(grid: Grid, k: int, dated: list[int], export: Export, hours: int | None) -> Stamps:
    """The times from the dates in column `k` and whatever completes them. The user may have named the `hours`."""
    cells, marks = without_marks(grid.columns[k])
    day, time, zone, end = _dated(grid, k, cells, export)
    if np.isinf(time).any():
        raise StampError(np.isinf(time).argmax(), "is not a time of day")
    times = DayTimes(np.nan_to_num(time), np.full(len(day), np.nan), marks, [k])
    free = [c for c in range(len(grid.names)) if c not in (k, *dated, grid.values_at)]
    if times.seconds.max() == 0:
        times, zone, end = _time_of_day(grid, times, day, free, hours, export) or (times, zone, end)
        times.used = [k, *(c for c in times.used if c != k)]
    else:
        times = periods.with_parts(grid, times, free, day)
    if times.used == [k] and not names_end(grid.names[k]):
        ends = [c for c in dated if c != k and names_end(grid.names[c]) and not names_issue(grid.names[c])]
        ends = sorted(ends, key=lambda c: zone_in(grid.names[c]) != zone_in(grid.names[k]))
        end = grid.columns[ends[0]] if ends else end
    stamps = _laid_on(day, times, end)
    stamps.at_end = _is_at_end(grid, stamps, export)
    _read_zones(grid, zone, stamps, export)
    _read_flags(grid, stamps)
    return stamps


def _time_of_day(
    grid: Grid, midnight: DayTimes, day: Floats, free: list[int], hours: int | None, export: Export
) -> tuple[DayTimes, Cells, Cells] | None:
    """The times of day beside a bare date, with their zones and ends; None if no column gives any."""
    clocks, nothing = _clocks(grid, free if hours is None else [hours]), pa.repeat("", len(day))
    if hours is None and (not clocks or len(distinct(grid.columns[clocks[0]])[0]) == 1):
        hours = periods.period_column(grid, [c for c in free if c not in clocks], pd.Index(day).has_duplicates)
    if clocks and hours in (None, clocks[0]) and (numbered := periods.as_hour_numbers(grid, clocks[0])):
        grid, hours, clocks = numbered, clocks[0], []
    if hours is not None and hours not in clocks:
        zone = dates.split(grid.columns[midnight.used[0]]).zone
        is_label = export.timezone and matches(zone, "z").all()  # a local date, saved as if it were an instant
        return periods.read_periods(grid, hours, free, day, export), nothing if is_label else zone, nothing
    if not clocks:
        return None
    cells, marks = without_marks(grid.columns[clocks[0]])
    parts = dates.split(replaced(cells, f"^{DAY_ZERO}", ""))
    seconds = mapped(parts.time, dates.seconds_of)
    if (unread := ~np.isfinite(seconds)).any():
        row = unread.argmax()
        raise InputError(f"{grid.at(row, clocks[0])}: '{grid.columns[clocks[0]][row]!s:.40}' is not a time of day")
    times = periods.with_parts(grid, DayTimes(seconds, midnight.length, marks, clocks[:1]), free, day)
    has_end = len(clocks) > 1 and not names_end(grid.names[clocks[0]]) and not names_issue(grid.names[clocks[1]])
    return times, parts.zone, grid.columns[clocks[1]] if has_end else parts.end


def _laid_on(day: Floats, times: DayTimes, end: Cells) -> Stamps:
    seconds, length = times.seconds, times.length
    if np.isnan(length).all() and matches(as_text(end), "").all():
        seconds = periods.midnight_last(seconds, day)
    elif np.isnan(length).all():
        length = (mapped(dates.split(without_marks(end)[0]).time, dates.seconds_of) - seconds).clip(-DAY, DAY) % DAY
        length = np.where(length % (5 * MINUTE) >= 4 * MINUTE, np.ceil(length / 300) * 300, length)  # to 00:59
    wall = day + seconds
    drift = (wall + 2) % MINUTE
    if (drift <= 4).all():  # spreadsheets drift by fractions of a second
        wall = wall + 2 - drift
    stamps = Stamps(wall, np.full(len(day), np.nan), length, times.marks, by_end=times.by_end, used=times.used)
    stamps.into_day = seconds if times.is_numbered else None
    stamps.at_end = bool((seconds == DAY).any() and not (seconds == 0).any())
    return stamps


def _is_at_end(grid: Grid, stamps: Stamps, export: Export) -> bool:
    """Whether the times name the ends of their intervals. A range or a numbered period names both."""
    if not np.isnan(stamps.length).all():
        return False
    if grid.reading.stamps:
        return grid.reading.stamps == "end"
    names = [grid.names[k] for k in stamps.used]
    titled = re.search(_ENDS_IN_TITLE, words(" ".join(cell for row in grid.remarks for cell in row)))
    after_midnight = export.stamps == "either" and 0 < stamps.wall.min() % DAY <= 5 * MINUTE
    implied = (titled or after_midnight or export.stamps == "end") and not any(map(headings.names_start, names))
    if at_end := bool(stamps.at_end or implied or any(map(names_end, names))):
        grid.note("each time is read as the end of its interval; else give --stamps start")
    return at_end


def _dated(grid: Grid, k: int, cells: Cells, export: Export) -> tuple[Floats, Floats, Cells, Cells]:
    """The day, time of day, zone and end that the column of dates gives."""
    nothing = pa.repeat("", len(grid.lines))
    if holds_numbers(cells) and not matches(sample_of(cells), _COMPACT).all():
        values = mapped(cells, _plain_number)
        if not np.isfinite(values).all() or (counted := dates.from_number(values)) is None:
            raise StampError((~np.isfinite(values)).argmax(), "is not a date")
        wall, in_utc = counted
        grid.note(f"{grid.label(k)}: read as {'Unix time' if in_utc else 'the day numbers of a spreadsheet'}")
        return wall - wall % DAY, wall % DAY, pa.repeat("Z", len(wall)) if in_utc else nothing, nothing
    parts = dates.split(cells)
    hourly = len(distinct(parts.date)[0]) < len(cells)
    day, note = dates.days_of(parts.date, grid.reading.date_order, export.date_order, hourly)
    if note:
        grid.note(f"{note}; else give --date-order")
    return day, mapped(parts.time, dates.seconds_of), parts.zone, parts.end


def _read_zones(grid: Grid, cells: Cells, stamps: Stamps, export: Export) -> None:
    """Take offsets from the times or from a column of zones, and the zone of the rest from the header or a title."""
    if columns := _named(grid, rf"{_ZONE_NAME}( von| from)?"):
        cells = as_text(grid.columns[columns[0]])
    texts, positions = distinct(cells)
    stamps.offset = mapped(cells, dates.offset_of)
    if {text.upper() for text in texts} == {"CST", "CDT"}:  # on its own, CST is also China's
        stamps.offset = np.nan_to_num(stamps.offset, nan=-6 * HOUR)
    named = {texts[position]: zone_in(texts[position]) for position in np.unique(positions[np.isnan(stamps.offset)])}
    named.pop("", None)
    for text, zone in named.items():
        if zone is None and grid.reading.timezone and re.fullmatch("[A-Z]{2,5}", text):
            grid.note(f"the time zone '{text}' is unknown, so {grid.reading.timezone} is used")
        elif zone is None or len(set(named.values())) > 1:
            raise StampError((positions == texts.index(text)).argmax(), f"has the unknown or second time zone '{text}'")
    titled = zone_of_title(grid, grid.names[stamps.used[0]], export)
    stamps.zone = next(filter(None, [*named.values(), *(zone_in(grid.names[k]) for k in stamps.used), titled]), None)
    stamps.used += _named(grid, rf"{_ZONE_NAME}( \w+)?")
    if [text.upper() for text in texts] in (["CET"], ["MEZ"], ["EET"], ["WET"]):  # often written all year round
        stamps.zone, stamps.offset = zone_in(texts[0]), np.full(len(cells), np.nan)


def _read_flags(grid: Grid, stamps: Stamps) -> None:
    """Mark the repeated hour from a column of flags, which are set either for that hour alone or for all of summer."""
    flags = [k for k in _named(grid, headings.CLOCK_FLAG) if len(distinct(grid.columns[k])[0]) <= 3]
    stamps.used += flags
    if not flags or not (is_set := matches(as_text(grid.columns[flags[0]]), _YES)).any():
        return
    spans = pd.Series(stamps.wall[is_set]).groupby(stamps.day[is_set]).agg(np.ptp)
    twins = stamps.wall == stamps.wall[is_set.argmax()]
    # A flag on the first of two rows, in a file that runs forwards, can only mean summer time.
    runs_forwards = stamps.wall[-1] > stamps.wall[0] and (np.diff(stamps.wall) >= -HOUR).all()
    comes_first = is_set[twins][0] and not is_set[twins].all() and runs_forwards
    says_repeat = re.search("repeat|dupl|fold", words(grid.names[flags[0]]))
    means_summer = not says_repeat and (spans.max() >= HOUR or comes_first)
    if means_summer:
        is_set = ~is_set & np.isin(stamps.day, stamps.day[is_set])
    stamps.marks = np.where(is_set, REPEAT, stamps.marks)
