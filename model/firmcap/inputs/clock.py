"""From a file's own clock to intervals in UTC."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from firmcap.config.reading import option, zone_of
from firmcap.errors import InputError
from firmcap.inputs.cells import Floats, Ints, Mask, listed
from firmcap.inputs.changes import instants
from firmcap.inputs.dates import DAY, HOUR, MINUTE, day_lengths
from firmcap.inputs.grid import Grid
from firmcap.inputs.stamps import Stamps


@dataclass
class Intervals:
    """Rows in the order of time, with their start and length in seconds."""

    rows: Ints
    start: Ints
    length: Ints


def shown(seconds: float) -> str:
    return str(np.datetime64(int(seconds), "s").astype("datetime64[m]")).replace("T", " ")


def duration(seconds: float) -> str:
    return f"{seconds / HOUR:g} h" if seconds >= HOUR else f"{seconds / MINUTE:g} min"


def intervals(grid: Grid, stamps: Stamps, zone: str, values: Floats, is_stated: bool) -> Intervals:
    """The intervals of one series. `is_stated` says that the zone is the file's or its publisher's."""
    utc, spare = instants(grid, stamps, zone_of(zone), values)
    if (filled := np.isnan(utc) & ~spare).any():
        _report_absent_hours(grid, stamps, zone, filled, is_stated)
    rows = np.flatnonzero(~np.isnan(utc) & ~spare)
    if not len(rows):
        raise InputError(f"{grid.source}: none of its times exists in {zone}")
    rows = _without_repeats(grid, stamps, rows[np.argsort(utc[rows], kind="stable")], utc, values)
    start, wall = utc[rows].astype(np.int64), stamps.wall[rows].astype(np.int64)
    if stamps.at_end:
        length = _lengths(grid, rows[::-1], -start[::-1], -wall[::-1], stamps.length[rows])[::-1]
        return Intervals(rows, start - length, length)
    length = _lengths(grid, rows, start, wall, stamps.length[rows])
    is_open = np.isnan(stamps.length).all() and np.isnan(stamps.offset).all() and grid.reading.stamps is None
    if is_open and wall[0] % DAY == length[0] <= HOUR and wall[-1] % DAY == 0:
        grid.note(
            f"the times run from {shown(wall[0])[-5:]} to 00:00, and are read as the starts of their intervals; "
            "if they are the ends, give --stamps end"
        )
    return Intervals(rows, start, length)


def _report_absent_hours(grid: Grid, stamps: Stamps, zone: str, filled: Mask, is_stated: bool) -> None:
    """Refuse values for an hour that the zone does not have, unless the file is known to keep that zone."""
    if stamps.into_day is not None and (late := filled & (stamps.into_day >= DAY)).any():
        row, hours = late.argmax(), day_lengths(stamps.day[late], zone_of(zone))[0] / HOUR
        fix = f"if the clock went back on that day, give the local {option('timezone', 'TZ')}"
        if stamps.into_day.max() >= DAY + HOUR:
            fix = f"if a period is shorter than {duration(stamps.length[row])}, give {option('step_minutes', 'N')}"
        raise InputError(
            f"{grid.at(row, stamps.used[1])}: '{grid.columns[stamps.used[1]][row]}' lies beyond the end of "
            f"{shown(stamps.day[row])[:10]}, which has {hours:g} hours in {zone}; {fix}"
        )
    where = f"line {grid.lines[filled.argmax()]}: {shown(stamps.wall[filled.argmax()])} does not exist in {zone}"
    if not is_stated and len(np.unique(stamps.wall)) == len(stamps.wall):
        raise InputError(
            f"{grid.source}: {where}, where the clock goes forward; if the file's clock never changes, give "
            f"{option('timezone', 'UTC', '+01:00')}, and otherwise delete that hour"
        )
    grid.note(f"{where}, where the clock goes forward, so {filled.sum()} such rows are left out")


def _without_repeats(grid: Grid, stamps: Stamps, rows: Ints, utc: Floats, values: Floats) -> Ints:
    again = np.flatnonzero(np.diff(utc[rows]) == 0)
    if not len(again):
        return rows
    first, second = rows[again], rows[again + 1]
    same = ((values[first] == values[second]) | (np.isnan(values[first]) & np.isnan(values[second]))).all(axis=1)

    def named(pairs: Mask) -> str:
        found = zip(first[pairs][:5], second[pairs][:5], strict=True)
        text = listed(f"{shown(utc[a])} (lines {grid.lines[a]} and {grid.lines[b]})" for a, b in found)
        return text + (f" and {pairs.sum() - 5:,} more" if pairs.sum() > 5 else "")

    if not same.all() and not (stamps.wall % DAY).any() and len(set(stamps.used)) < len(grid.names):
        raise InputError(
            f"{grid.source}: duplicate dates with different values, and no column that gives a time of day: "
            f"{named(~same)}; if one does, name it with {option('time_column', 'NAME')}; if the rows are of several "
            f"series, give {option('where', 'COLUMN=VALUE')}"
        )
    if not same.all():
        raise InputError(
            f"{grid.source}: duplicate times (UTC) with different values: {named(~same)}; if the clock went back "
            f"there, give the local {option('timezone', 'TZ')}; if the rows are of several series, "
            f"{option('where', 'COLUMN=VALUE')}"
        )
    grid.note(f"duplicate rows with the same values are counted once (UTC): {named(same)}")
    return np.delete(rows, again + 1)


def _lengths(grid: Grid, rows: Ints, start: Ints, wall: Ints, stated: Floats) -> Ints:
    """How long each row holds: as it states, or as the rows around it do. What is left to the next row is a gap."""
    ahead = np.diff(start)
    if not len(ahead):
        length = stated[0] if stated[0] > 0 else (grid.reading.step_minutes or 0) * MINUTE
        if not length:
            raise InputError(f"{grid.source}: has one row, of unknown length; give {option('step_minutes', 'N')}")
        return np.array([max(round(length), 1)])
    steps, counts = np.unique(ahead, return_counts=True)
    usual = steps[counts.argmax()]
    sure = np.append(stated[:-1] == ahead, False)
    known = np.where(sure | np.isin(stated, stated[sure]), stated, np.nan)
    if not sure.any() and (stated > 0).all() and (stated[:-1] < ahead).all():
        known = stated
    elif not sure.any():
        known = np.append(np.where(_regular(ahead, usual), ahead, np.nan), np.nan)
    nominal = pd.Series(known).ffill().bfill().to_numpy().astype(np.int64)
    step = math.gcd(*np.unique(nominal).tolist())
    length = np.minimum(nominal, np.append(ahead, nominal[-1]))
    # Blocks and days follow the clock, and so are an hour longer or shorter where it changes.
    stretched = np.append((np.diff(wall) == nominal[:-1]) & (ahead != nominal[:-1]) & (nominal[:-1] > HOUR), False)
    length[stretched] = ahead[stretched[:-1]]
    step = math.gcd(step, DAY if step > 27 * DAY else step, HOUR if len(set(wall - start)) > 1 else step)
    phases, counts = np.unique(start % step, return_counts=True)
    if (astray := start % step != phases[counts.argmax()]).any():
        row = astray.argmax()
        raise InputError(
            f"{grid.source}: line {grid.lines[rows[row]]}: {shown(abs(wall[row]))} is out of step with the other rows, "
            f"which come every {duration(step)}"
        )
    return length


def _regular(ahead: Ints, usual: int) -> Mask:
    """The distances between rows that are a resolution of the file rather than a gap in it."""
    edges = np.flatnonzero(np.diff(ahead, prepend=0, append=0))
    sizes = np.diff(edges)
    needed = np.full(len(sizes), 3)
    needed[[0, -1]] = 2
    common = np.isin(ahead, [m * MINUTE for m in (1, 5, 10, 15, 30, 60)])
    return (ahead == usual) | (np.repeat(sizes >= needed, sizes) & (common | (ahead < usual)))
