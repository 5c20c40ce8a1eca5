"""Dates and times of day as people write them, in seconds on the clock that the file keeps."""

import itertools
import re
from dataclasses import dataclass
from datetime import date, tzinfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from firmcap.config.reading import option, zone_of
from firmcap.inputs.cells import LETTERS, Cells, Floats, Mask, as_text, distinct, mapped, matches, replaced, words

DAY, HOUR, MINUTE = 86400, 3600, 60

_MONTHS = (
    "jan|gen|ene", "feb|fev", "mar|mrz|mrt|maa|mae", "apr|avr|abr", "may|mai|mag|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott", "nov", "dec|dez|dic",
)  # fmt: skip
MONTH_NAME = rf"(?:{'|'.join(_MONTHS)}|mär|jän|fév|aoû|déc)[{LETTERS}]*\.?"
DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\b\d\d?(?:/\d\d?/|-\d\d?-|\. ?\d\d?\. ?)(?:\d{4}|\d\d\b)|\d{4}年\d+月"
    rf"|\d(?:st|nd|rd|th)?[-./ ]*{MONTH_NAME}[-/, ]*\d\d|{MONTH_NAME} \d\d?(?:st|nd|rd|th)?,? \d{{4}}|\d{{8}}[T _:]\d\d"
)
"""Found in a cell that holds a date."""
DAY_ZERO = r"(?:1899-12-3[01]|1900-01-01)[ T]"
"""The date that spreadsheets put before a bare time of day."""
TIME = r"\d\d?[:h]\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\b\.?)?|\d\d? ?[ap]m\b"
TIMES = rf"(?:{TIME})(?: ?uhr)?(?: ?(?:-|–|to|bis) ?(?:{TIME}))?(?: ?\(?[a-z/]{{1,9}}\)?| ?[+-][\d:]+)?"  # noqa: RUF001
"""A cell that holds a time of day, or two."""

OFFSETS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}
OFFSETS |= {"eet": 2, "eest": 3, "est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
OFFSETS |= {"aest": 10, "aedt": 11, "awst": 8, "nzst": 12, "nzdt": 13, "jst": 9}
"""Hours ahead of UTC."""

_ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
_EPOCH = date(1970, 1, 1).toordinal()
_SERIAL_EPOCH = 25569
_REWRITES = (
    (r"[\s\x{a0}\x{202f}]+", " "),
    (r"^(\d{4})(\d\d)(\d\d)[T _:]?(\d\d):?(\d\d):?(\d\d)?(z|[+-].*)?$", r"\1-\2-\3 \4:\5:0\6\7"),
    (r"^(\d{4})(\d\d)(\d\d)[T _:]?(\d\d)$", r"\1-\2-\3 \4:00"),
    (r":0(\d\d|)(z|[+-].*)?$", r":\1\2"),
    (r"(\d\d:\d\d):(z|[+-].*)?$", r"\1\2"),
    (r"^(\d{4}-\d\d-\d\d)[T ](\d\d)(z|[+-][\d:]+)?$", r"\1 \2:00\3"),
    (r"(\d{4},? \d\d?)\.(\d\d)(\.\d\d)?$", r"\1:\2"),
    (r" ?uhr\b", ""),
)


class StampError(Exception):
    """The cell in `row` cannot be read as a time."""

    def __init__(self, row: int | np.integer, cause: str) -> None:
        super().__init__(cause)
        self.row = int(row)


@dataclass
class Parts:
    """The texts of a column of times. Any of them may be blank."""

    date: Cells
    time: Cells
    zone: Cells
    end: Cells
    """The time of day at which the interval ends, and the date, where the cell holds a range."""


def split(cells: Cells) -> Parts:
    cells = as_text(cells)
    if not matches(cells, r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?(z|\+\d\d:?\d\d)?").all():
        has_clock = matches(cells, r"(.*\D)?\d\d?:\d\d.*").all()
        for pattern, replacement in _REWRITES[:1] if has_clock else _REWRITES:
            cells = replaced(cells, pattern, replacement)
    found = pc.extract_regex(cells, rf"(?i)^(?P<date>|.*?[^\d:]|.*?\d{{4}}:)(?P<time>{TIME})(?P<rest>.*)$")
    day = replaced(pc.if_else(found.is_valid(), found.field("date"), cells), r"(\d)T$|[ ,_:-]+$", r"\1")
    time, rest = (pc.if_else(found.is_valid(), found.field(name), "") for name in ("time", "rest"))
    # 00:00-01:00 is a range, unless the second part hardly changes: then it is the offset from UTC.
    if len(distinct(rest)[0]) > 2 or matches(day, "").all():
        rest = replaced(rest, r"^-(\d\d?:\d\d)$", r" - \1")
    ranged = pc.extract_regex(rest, r"(?i)^(?P<zone>.*?)(?: - | ?– ?| to | bis |/)(?P<end>(?:\d|[a-zäéû]+ \d).*)$")  # noqa: RUF001
    zone = pc.if_else(ranged.is_valid(), ranged.field("zone"), rest)
    end = pc.if_else(ranged.is_valid(), ranged.field("end"), "")
    if matches(zone, " *").all() and not matches(end, "").all():  # a zone after the end holds for the whole range
        zone = split(end).zone
    return Parts(day, time, pc.utf8_trim(zone, " ()[]"), end)


def seconds_of(text: str) -> float:
    """The time of day; NaN for a blank, and infinite for one that no clock shows."""
    found = re.match(r"(\d+)(?:[:h](\d+)(?::([\d.,]+))?)? ?([ap])?", text.lower())
    if not found:
        return np.nan
    hour, minute, second = (float((part or "0").replace(",", ".")) for part in found.groups()[:3])
    if found[4]:
        hour = hour % 12 + 12 * (found[4] == "p") if hour <= 12 else np.inf
    total = hour * HOUR + minute * MINUTE + second
    return float(round(total)) if total <= DAY and minute < 60 and second < 60 else np.inf


def offset_of(text: str) -> float:
    """The seconds by which a zone with one offset is ahead of UTC; NaN for any other text."""
    if text.lower() in OFFSETS:
        return OFFSETS[text.lower()] * HOUR
    try:
        offset = zone_of(text).utcoffset(None) if re.search(r"[+-]\d", text) else None
    except ValueError:
        return np.nan
    return np.nan if offset is None else offset.total_seconds()


def day_of(year: int, month: int, day: int) -> float:
    """Seconds from 1970 to the start of a day; NaN if there is no such day."""
    year += 0 if year > 99 else 2000 if year < 70 else 1900
    try:
        return float((date(year, month, day).toordinal() - _EPOCH) * DAY) if 1800 < year < 2250 else np.nan
    except (ValueError, OverflowError):
        return np.nan


def from_number(values: Floats) -> tuple[Floats, bool] | None:
    """Times that are written as numbers, and whether they are in UTC: a spreadsheet's days, or Unix time."""
    low, high = np.nanmin(values), np.nanmax(values)
    if low > 15_000 and high < 100_000:
        return np.round((values - _SERIAL_EPOCH) * DAY / MINUTE) * MINUTE, False
    for scale in (1, 1e3, 1e6, 1e9):
        if low / scale > 1e8 and high / scale < 4.2e9:
            return np.round(values / scale), True
    return None


def days_of(cells: Cells, order: str | None, usual: str | None, hourly: bool) -> tuple[Floats, str | None]:
    """The start of each date, and a note if the order of day and month was inferred from the run of the dates.

    `order` is the user's word and `usual` the publisher's habit. `hourly` says that a date has several rows.
    """
    readings = {name: mapped(cells, lambda text, name=name: _day(text, name)) for name in _ORDERS}  # type: ignore[misc]
    failures = {name: np.isnan(days) for name, days in readings.items()}
    valid = [name for name in ([order] if order else _ORDERS) if not failures[name].any()]
    if not valid:
        best = order or min(_ORDERS, key=lambda name: failures[name].sum())
        row = failures[best].argmax()
        other = any(not failed[row] for failed in failures.values())
        cause = f"is not {best}, as {'was given' if order else 'the other dates are'}" if other else "is not a date"
        raise StampError(row, cause)
    texts = distinct(cells)[0]
    if len(valid) > 1 and not all(re.fullmatch(r"\d\d-\d\d-\d\d", text) for text in texts):
        valid = [name for name in valid if name != "year-first"]
    if all(np.array_equal(readings[valid[0]], readings[name]) for name in valid):
        return readings[valid[0]], None
    unbroken = [name for name in valid if set(np.diff(np.unique(readings[name]))) == {DAY}]
    # A spreadsheet may have saved a publisher's dates in another order, but no locale puts the month before a dot.
    for habit in (usual if usual in unbroken or not unbroken else None, "day-first" if "." in texts[0] else None):
        if habit in valid:
            return readings[habit], None
    if len(unbroken) == 1 and (hourly or len(texts) > 12):
        return readings[
            unbroken[0]
        ], f"dates are read {unbroken[0]}, the only order in which the days follow each other"
    row = next((readings[a] != readings[b]).argmax() for a, b in itertools.pairwise(valid))
    raise StampError(row, f"is ambiguous: the day or the month may come first; give {option('date_order', *valid)}")


def _day(text: str, order: str) -> float:
    plain = words(text)
    numbers = re.findall(r"\d+", plain)
    if not "".join(numbers).isascii() or len(plain) > 100:
        return np.nan
    # The last name wins, since the Tuesday of some languages begins as March does.
    named = [k for word in re.findall(r"[a-z]{3,}", plain) for k, m in enumerate(_MONTHS, 1) if re.match(m, word)]
    if len(numbers) == 2 and named:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return day_of(int(year), named[-1], int(day))
    if numbers == [plain] and len(plain) == 8:
        numbers = [plain[:4], plain[4:6], plain[6:]]
    if len(numbers) != 3:
        return np.nan
    year, month, day = (numbers[k] for k in _ORDERS["year-first" if len(numbers[0]) == 4 else order])
    return day_of(int(year), int(month), int(day)) if len(year) in (2, 4) and len(day) < 3 else np.nan


def one(text: str) -> Cells:
    return pa.array([text], pa.string())


def to_utc(wall: Floats, zone: tzinfo, summer: bool | Mask = True) -> Floats:
    """NaN for a time that the clock skips. `summer` settles a time that it shows twice."""
    local = pd.DatetimeIndex(wall.astype("datetime64[s]"))
    aware = local.tz_localize(zone, ambiguous=np.broadcast_to(summer, len(wall)).copy(), nonexistent="NaT")
    return np.where(aware.isna(), np.nan, aware.as_unit("s").asi8.astype(float))


def day_starts(midnight: Floats, zone: tzinfo) -> Floats:
    """The instants at which these days start. Some zones skip midnight itself."""
    days, positions = np.unique(midnight, return_inverse=True)
    start = to_utc(days, zone)
    return np.where(np.isnan(start), to_utc(days + HOUR, zone), start)[positions]


def day_lengths(midnight: Floats, zone: tzinfo) -> Floats:
    return day_starts(midnight + DAY, zone) - day_starts(midnight, zone)
