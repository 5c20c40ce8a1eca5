"""The instants that a file's times stand for, also on the two days a year on which the clock changes.

Markets label those days in three ways, which agree on all others. With hours numbered from 1, and a change at 02:00:

    by the clock at the start of the hour     1 2 4 ... 24      1 2 2 3 ... 24
    by the clock at its end                   1 3 4 ... 24      1 1 2 3 ... 24
    by the hours since midnight               1 2 3 ... 23      1 2 3 4 ... 25

Each such day is read in the way that leaves no row without a time, no two at the same time, and the fewest gaps.
"""

from datetime import tzinfo

import numpy as np
import pandas as pd

from firmcap.inputs.cells import Floats, Mask
from firmcap.inputs.dates import DAY, HOUR, day_lengths, day_starts, to_utc
from firmcap.inputs.grid import Grid
from firmcap.inputs.labels import REPEAT
from firmcap.inputs.stamps import Stamps


def instants(grid: Grid, stamps: Stamps, zone: tzinfo, values: Floats) -> tuple[Floats, Mask]:
    """Each row's time in UTC, NaN where there is none, and the rows that only hold the place of an absent hour."""
    ways, idle = _ways(stamps, zone), _idle(grid, stamps, zone, values)
    utc, day = ways[0].copy(), stamps.day
    differs = np.any([(way != utc) & ~(np.isnan(way) & np.isnan(utc)) for way in ways], axis=0)
    for date in np.unique(day[differs & np.isnan(stamps.offset)]):
        rows = day == date
        scores = [_misfit(way[rows], idle[rows], stamps, rows, zone) for way in ways]
        best = scores.index(min(scores))
        utc[rows] = ways[best][rows]
        if any(not score[0] and (way != utc)[rows & ~idle].any() for way, score in zip(ways, scores, strict=True)):
            is_counted = stamps.into_day is not None and best == (0 if _counts(stamps) else len(ways) - 1)
            grid.note(
                f"the clock changes on {np.datetime64(int(date), 's').astype('datetime64[D]')}, but the rows of that "
                f"day do not show how, and are {'counted from midnight' if is_counted else 'read by the clock'}; "
                "if the file's clock never changes, give --timezone with its offset, such as +01:00"
            )
    utc = np.where(np.isnan(stamps.offset), utc, stamps.wall - stamps.offset)
    spare = idle & np.isnan(utc)
    if stamps.into_day is not None or stamps.marks.any():
        order = np.argsort(idle, kind="stable")
        spare[order] |= idle[order] & pd.Index(utc[order]).duplicated()
    return utc, spare


def _counts(stamps: Stamps) -> bool:
    """Whether periods are most likely counted from midnight, as all but hours are."""
    return stamps.into_day is not None and not stamps.by_end and bool((stamps.length < HOUR).all())


def _ways(stamps: Stamps, zone: tzinfo) -> list[Floats]:
    """The instants by each way of labelling that may apply, the most likely first."""
    summer = ~_is_repeat(stamps)

    def by_clock(shift: float) -> Floats:
        return to_utc(stamps.wall + shift, zone, summer) - shift

    if stamps.into_day is None:
        is_hourly = stamps.at_end and np.diff(np.unique(stamps.wall)).min(initial=DAY) <= HOUR
        return [by_clock(0), by_clock(-1)] if is_hourly else [by_clock(0)]
    clocks = [np.where(stamps.into_day < DAY, by_clock(shift), np.nan) for shift in (0, HOUR)[: 1 + stamps.by_end]]
    within = stamps.into_day < day_lengths(stamps.day, zone)
    counted = np.where(within, day_starts(stamps.day, zone) + stamps.into_day, np.nan)
    return [counted, *clocks] if _counts(stamps) else [*clocks, counted]


def _is_repeat(stamps: Stamps) -> Mask:
    """Of two rows with the same time the later is in winter time, unless marks or a file that runs backwards differ."""
    steps = np.diff(stamps.wall)
    position = np.arange(len(stamps.wall)) * (-1 if (steps < 0).sum() > (steps > 0).sum() else 1)
    order, repeat = np.lexsort((position, stamps.marks)), stamps.marks >= REPEAT
    repeat[order] |= pd.Index(stamps.wall[order]).duplicated()
    return repeat


def _idle(grid: Grid, stamps: Stamps, zone: tzinfo, values: Floats) -> Mask:
    """The rows that hold nothing. Zeros count as nothing in a file that gives each day a 25th hour of zeros."""
    blank = np.count_nonzero(~np.isnan(values), axis=1) == 0
    if stamps.into_day is None:
        return blank
    surplus = ((stamps.into_day >= DAY) | (stamps.marks >= REPEAT)) & (day_lengths(stamps.day, zone) <= DAY) & ~blank
    zero = np.count_nonzero(np.nan_to_num(values), axis=1) == 0
    if len(np.unique(stamps.day[surplus])) > 1 and zero[surplus].all():
        grid.note("zeros in hours that a day does not have are left out")
        return zero
    return blank


def _misfit(utc: Floats, idle: Mask, stamps: Stamps, rows: Mask, zone: tzinfo) -> tuple[int, int, float]:
    """The rows of a day that have no time of their own, those with none at all, and the seconds that the rest span."""
    filled = utc[~idle]
    placed = np.unique(filled[~np.isnan(filled)])
    if not len(placed):
        return len(filled), len(filled), 0
    last = placed[-1]
    # Hours that run up to 24 reach the end of their day, even if it has 25.
    if stamps.into_day is not None and (stamps.into_day + stamps.length)[rows][~idle].max() == DAY:
        last = day_starts(stamps.day[rows][:1] + DAY, zone)[0] - stamps.length[rows][0]
    return len(filled) - len(placed), int(np.isnan(filled).sum()), last - placed[0]
