"""The time of day from columns beside the date: hours or periods by number, ranges, minutes and quarters."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from firmcap.config.reading import option, zone_of
from firmcap.errors import InputError
from firmcap.inputs import headings
from firmcap.inputs.cells import Cells, Floats, Ints, as_text, distinct, mapped, matches, rewritten, sample_of
from firmcap.inputs.dates import DAY, HOUR, MINUTE, day_lengths
from firmcap.inputs.exports import Export
from firmcap.inputs.grid import Grid
from firmcap.inputs.headings import HOUR_WORDS, MINUTE_WORDS, PERIOD_WORDS, is_called
from firmcap.inputs.labels import REPEAT, Label, cover_a_day, label_of, step_of

_LONGEST_DAY_H = 25
_DECIMAL = r"\d{1,6}([.,]\d*)?"


@dataclass
class DayTimes:
    """For each row, the seconds since midnight."""

    seconds: Floats
    length: Floats
    marks: Ints
    used: list[int]
    is_numbered: bool = False
    """Whether the seconds come from counting periods, and so may run on through a change of the clock."""
    by_end: bool = False
    """Whether hours are numbered by their end."""


def period_column(grid: Grid, free: list[int], repeats: bool) -> int | None:
    """The column that tells a day's rows apart. One that is not called so must hold the parts of a whole day."""
    named = [k for k in free if is_called(grid.names[k], headings.TIME_OF_DAY)]
    fitting = [k for k in named if holds_labels(grid.columns[k])]
    if not repeats:  # beside one row a day, `hours` may well be those of sunshine
        return next((k for k in fitting if is_called(grid.names[k], "hour|period")), None)
    if fitting:
        return min(fitting, key=lambda k: _rank(grid, k))
    for k in free:
        texts = distinct(grid.columns[k])[0] if holds_labels(grid.columns[k]) else []
        labels = [label for label in map(label_of, texts) if label]
        are_times = all(label.word == "hour" or np.isnan(label.number) for label in labels)
        if not labels or (re.fullmatch(headings.IDENTIFIER, headings.plain(grid.names[k])) and not are_times):
            continue
        if are_times and len(labels) > 1 and any(not np.isnan(label.clock) for label in labels):
            return k
        if cover_a_day(labels):
            if not are_times:
                grid.note(f"{grid.label(k)}: read as the number of the hour or period within each day")
            return k
    return next((k for k in named if is_called(grid.names[k], f"{HOUR_WORDS}|period|time")), None)


def _rank(grid: Grid, k: int) -> tuple[bool, bool, int]:
    """Starts come before ends, and the periods of a day before its hours, which come before their quarters."""
    count = len(distinct(grid.columns[k])[0])
    is_part = count <= 12 and not is_called(grid.names[k], HOUR_WORDS)
    return is_part, headings.names_end(grid.names[k]), -count


def holds_labels(cells: Cells) -> bool:
    """Whether most cells name a part of a day."""
    texts = distinct(_as_clock(sample_of(cells)))[0]
    return bool(texts) and 4 * sum(label_of(text) is not None for text in texts) >= 3 * len(texts)


def as_hour_numbers(grid: Grid, k: int) -> Grid | None:
    """The grid with numbers for hours that end at 01:00, 02:00 and so on, since some count up to 23:00 or 25:00."""
    found = [re.fullmatch(r"([0-9]{1,2}):00(:00)?", text) for text in distinct(grid.columns[k])[0][:30]]
    hours = {int(hour[1]) for hour in found if hour}
    if not all(found) or 0 in hours or not hours >= set(range(4, 24)):
        return None
    if _LONGEST_DAY_H not in hours and not headings.names_end(grid.names[k]):
        return None
    numbers = rewritten(grid.columns[k], lambda text: text.partition(":")[0])
    return replace(grid, columns=[numbers if c == k else cells for c, cells in enumerate(grid.columns)])


def _as_clock(cells: Cells) -> Cells:
    """Times of day that are written as numbers, such as 1330, 13.30, 13.5 or a spreadsheet's 0.5625, as clock times."""
    cells = as_text(cells)
    if not len(cells) or not matches(cells, _DECIMAL).all():
        return cells
    values = np.unique(mapped(cells, _number))
    hundredths = set(np.round(values % 1 * 100))
    if hundredths == {0}:
        if values.max() >= 10_000 and not (values % 100).any():  # with seconds
            return _as_clock(rewritten(cells, lambda text: f"{_number(text) // 100:.0f}"))
        is_round = (values % 5 == 0).all() and len(values) > 2
        if is_round and values.max() >= 100 and values.max() <= 2400 and (values % 100 < 60).all():
            return rewritten(cells, lambda text: f"{_number(text) // 100:.0f}:{_number(text) % 100:02.0f}")
        unit = MINUTE if is_round and DAY - HOUR <= values.max() * MINUTE <= DAY else None
    elif values.max() <= 1:
        unit = DAY if (np.abs((values * DAY + 30) % (5 * MINUTE) - 30) < 30).all() else None
    elif hundredths <= {0, 15, 30, 45}:
        return rewritten(cells, lambda text: f"{_number(text):.2f}".replace(".", ":"))
    else:
        unit = HOUR if hundredths <= {0, 25, 50, 75} else None
    if unit is None:
        return cells
    return rewritten(cells, lambda text: "{}:{:02}".format(*divmod(round(_number(text) * unit / MINUTE), 60)))


def _number(text: str) -> float:
    return float(text.replace(",", ".")) if re.fullmatch(r"[0-9]{1,6}([.,][0-9]*)?", text) else np.nan


def read_periods(grid: Grid, k: int, free: list[int], day: Floats, export: Export) -> DayTimes:
    """The times of day that column `k` gives, with the minutes or quarters in another of the `free` columns."""
    texts, positions = distinct(_as_clock(grid.columns[k]))
    found = [label_of(text) for text in texts]
    labels = [label or Label() for label in found]
    number, quarter, clock, length, marks = (
        np.array([getattr(label, name) for label in labels])[positions]
        for name in ("number", "quarter", "clock", "length", "mark")
    )
    is_clock = np.isnan(clock).sum() < np.isnan(number).sum()
    if (unread := np.isnan(clock if is_clock else number)).any():
        cause = "is not a time of day" if is_clock else "is not the number of an hour or a period"
        raise InputError(f"{grid.at(unread.argmax(), k)}: '{grid.columns[k][unread.argmax()]!s:.40}' {cause}")
    if is_clock:
        return with_parts(grid, DayTimes(clock, length, marks, [k]), free, day)
    number = _within_days(grid, k, number, day)
    says_hour = is_called(grid.names[k], HOUR_WORDS) or any(label.word == "hour" for label in labels)
    is_hour = (says_hour and number.max() <= _LONGEST_DAY_H) or step_of(number.max()) == HOUR
    times = DayTimes(number * HOUR, np.full(len(number), np.nan), marks, [k])
    part = _part_column(grid, [c for c in free if c != k]) if is_hour else None
    if part is not None and _is_plain_clock(grid, k, part, number):
        times.seconds, times.used = number * HOUR + _whole(grid, part) * MINUTE, [k, part]
        for second in [c for c in free if is_called(grid.names[c], headings.SECOND_WORDS)][:1]:
            times.seconds = times.seconds + _whole(grid, second)
        return times
    says_period = is_called(grid.names[k], PERIOD_WORDS) or any(label.word == "period" for label in labels)
    is_divided = part is not None or np.isfinite(quarter).any()
    _count(grid, times, number, day, export, is_divided or (is_hour and (says_hour or not says_period)))
    if np.isfinite(quarter).all():
        times.seconds, times.length = times.seconds + (quarter - 1) * HOUR / 4, np.full(len(number), HOUR / 4)
    elif part is not None:
        _divide(grid, times, part)
    return times


def _within_days(grid: Grid, k: int, number: Floats, day: Floats) -> Floats:
    """Numbers that start again each day, from those that may run on through the file."""
    spans = pd.Series(number).groupby(day).agg(["min", "max"])
    if len(spans) < 2 or not (spans["min"].to_numpy()[1:] == spans["max"].to_numpy()[:-1] + 1).all():
        return number
    steps = {step_of(count) for count in spans["max"] - spans["min"] + 1}
    if len(steps) > 1 or None in steps:
        raise InputError(
            f"{grid.source}: {grid.label(k)}: the numbers run on from day to day, but the days are not whole, so the "
            "time of day is unknown; number the rows within each day"
        )
    return number - spans["min"].reindex(day).to_numpy() + 1


def _count(grid: Grid, times: DayTimes, number: Floats, day: Floats, export: Export, is_hour: bool) -> None:
    """Place periods that are numbered within their day, from 0 or from 1."""
    k = times.used[0]
    if is_hour:
        number = midnight_last(number * HOUR, day) / HOUR
        # Some markets call the repeated hour 25, and list it after its twin.
        twins = np.flatnonzero((number[1:-1] == 25) & (number[:-2] < 4) & (number[2:] == number[:-2] + 1)) + 1
        twins = twins[(day[twins - 1] == day[twins]) & (day[twins] == day[twins + 1])]
        if len(twins) == (number == 25).sum():
            number[twins], times.marks[twins] = number[twins - 1], REPEAT
    step = np.full(len(number), float(HOUR)) if is_hour else _steps(grid, k, number, day, export)
    if is_hour and grid.reading.step_minutes and _part_column(grid, list(range(len(grid.names)))) is None:
        step[:] = grid.reading.step_minutes * MINUTE
    first = _first_hour(grid, k, number, day, export) if is_hour else min(number.min(), 1)
    times.seconds, times.length = (number - first) * step, step
    times.by_end = first == 1 and bool((step == HOUR).all())
    # An hour that starts at 24:00, or ends at 00:00, lies outside its day and cannot be counted within it.
    times.is_numbered = number.min() >= first and not (
        first == 0 and number.min() > 0 and number.max() >= 24 and is_hour
    )


def _first_hour(grid: Grid, k: int, number: Floats, day: Floats, export: Export) -> int:
    """The number of the hour that starts at midnight."""
    name = f"{grid.names[k]} {grid.columns[k][0]!s:.20}"
    if grid.reading.stamps:
        return int(grid.reading.stamps == "end")
    if headings.names_end(re.sub(r"\d", " ", name)):
        return 1
    if number.min() == 0 or (headings.names_start(name) and number.max() < 24):
        return 0
    zone = grid.reading.timezone or export.timezone or "UTC"
    is_short_day = number.min() == 1 and number.max() == 23 and (day_lengths(day, zone_of(zone)) < DAY).all()
    if number.max() >= 24 or export.stamps == "end" or is_short_day:
        return 1
    raise InputError(
        f"{grid.source}: {grid.label(k)}: hour {number.min():g} may start or end at {number.min():02.0f}:00; "
        f"give {option('stamps', 'start', 'end')}"
    )


def _steps(grid: Grid, k: int, number: Floats, day: Floats, export: Export) -> Floats:
    """The length of each period. A market may have gone over from hours to quarter hours within the file."""
    given = (grid.reading.step_minutes or export.period_minutes or 0) * MINUTE
    step = given or step_of(number.max() + (number.min() == 0)) or step_of(number.max())
    if not step:
        raise InputError(
            f"{grid.source}: {grid.label(k)}: periods up to number {number.max():g} fill no day, so their length is "
            f"unknown; give {option('step_minutes', 'N')}"
        )
    steps, last = np.full(len(number), float(step)), pd.Series(number).groupby(day).max()
    if not given and len(last) == 1:
        grid.note(f"{grid.label(k)}: read as a whole day in periods of {step / MINUTE:g} min; else give --step-minutes")
    hourly = last.index[[step_of(count) == HOUR for count in last]]
    if step < HOUR and not given and len(hourly) and last.index[len(hourly) - 1] == hourly[-1]:
        steps[day <= hourly[-1]] = HOUR
        grid.note(f"{grid.label(k)}: the periods of the first {len(hourly)} days are read as hours")
    return steps


def midnight_last(seconds: Floats, day: Floats) -> Floats:
    """Where 00:00 always follows the last hour of its own date, it means 24:00."""
    changes = np.flatnonzero((np.diff(seconds, prepend=np.nan) != 0) | (np.diff(day, prepend=np.nan) != 0))
    zeros = changes[seconds[changes] == 0]
    if len(zeros) and zeros[0] > 0 and ((day[zeros - 1] == day[zeros]) & (seconds[zeros - 1] >= DAY - HOUR)).all():
        return np.where(seconds == 0, DAY, seconds)
    return seconds


def with_parts(grid: Grid, times: DayTimes, free: list[int], day: Floats) -> DayTimes:
    """Divide whole hours that come several times, if a column gives their minutes or quarters."""
    part = _part_column(grid, [k for k in free if k not in times.used])
    if part is None or (times.seconds % HOUR).any() or not pd.Index(day + times.seconds).has_duplicates:
        return times
    if np.isnan(times.length).all() and any(headings.names_end(grid.names[k]) for k in times.used):
        times.seconds = midnight_last(times.seconds, day) - HOUR
    _divide(grid, times, part)
    return times


def _part_column(grid: Grid, free: list[int]) -> int | None:
    """The column that divides the hour."""
    for k in free:
        if is_called(grid.names[k], f"{MINUTE_WORDS}|{PERIOD_WORDS}") and not is_called(grid.names[k], HOUR_WORDS):
            numbers = {_part_of(text) for text in distinct(sample_of(grid.columns[k]))[0]}
            are_minutes = is_called(grid.names[k], MINUTE_WORDS)
            fits = all(0 <= n <= 60 and (are_minutes or n <= 12 or n % 5 == 0) for n in numbers)
            if fits and (len(numbers) > 1 or (are_minutes and numbers - {0})):
                return k
    return None


def _part_of(text: str) -> float:
    found = re.fullmatch(r"[q:]?([0-9]{1,2})(?:[.,]0*)?(?: ?- ?:?[0-9]{2})?", text.lower())
    return float(found[1]) if found else np.nan


def _whole(grid: Grid, k: int) -> Floats:
    numbers = mapped(grid.columns[k], _part_of)
    if (unread := ~(numbers <= 60)).any():
        raise InputError(f"{grid.at(unread.argmax(), k)}: '{grid.columns[k][unread.argmax()]}' is no part of an hour")
    return numbers


def _is_plain_clock(grid: Grid, k: int, part: int, hour: Floats) -> bool:
    """Whether an hour and a minute are what a clock shows, which 24:15 and 00:60 are not."""
    minute = _whole(grid, part)
    if not is_called(grid.names[part], MINUTE_WORDS) or minute.max() == 60:
        return False
    return not headings.names_end(grid.names[k]) and bool((hour * HOUR + minute * MINUTE <= DAY).all())


def _divide(grid: Grid, times: DayTimes, k: int) -> None:
    """Add to the start of each hour the part that column `k` names, by its number or by its first or last minute."""
    numbers = _whole(grid, k)
    given = (grid.reading.step_minutes or 0) * MINUTE
    if is_called(grid.names[k], MINUTE_WORDS) or numbers.max() > 12:
        step = given or np.diff(np.unique(numbers), append=numbers.min() + 60).min() * MINUTE or HOUR
        into_hour = numbers * MINUTE - step * (numbers.max() == 60)
    else:
        first = min(numbers.min(), 1)
        count = numbers.max() - first + 1
        if not given and count not in (2, 4, 6, 12):
            raise InputError(
                f"{grid.source}: {grid.label(k)}: parts up to number {numbers.max():g} fill no hour, so their length "
                f"is unknown; give {option('step_minutes', 'N')}"
            )
        step = given or HOUR / count
        into_hour = (numbers - first) * step
    if (outside := (into_hour < 0) | (into_hour >= HOUR)).any():
        row = outside.argmax()
        raise InputError(
            f"{grid.at(row, k)}: '{grid.columns[k][row]}' lies outside an hour with parts of {step / MINUTE:g} min"
        )
    times.seconds, times.length = times.seconds + into_hour, np.full(len(numbers), float(step))
    times.used.append(k)
