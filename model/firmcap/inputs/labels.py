"""What a cell or a header calls a part of a day: `7`, `H07`, `3B`, `H3Q2`, `06 - 07` or `06:15`."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from firmcap.inputs.cells import Cells, Ints, as_text, matches, replaced, words
from firmcap.inputs.dates import DAY, HOUR, MINUTE, seconds_of
from firmcap.inputs.headings import HOUR_WORDS, PERIOD_WORDS

FIRST, REPEAT = 1, 2
"""Marks on the hour that the clock shows twice. Of two equal times, that with the lower mark (or none) is earlier."""

_MARK = r" ?\(?(?:(?P<first>a)|(?P<repeat>[bx*]|bis|dst))\)?"
_NUMBER = re.compile(
    rf"(?:(?:(?P<hour>(?:{HOUR_WORDS})(?: ?(?:ending|end|beginning))?)|(?P<period>{PERIOD_WORDS}|p))[ _.:#-]*)?"
    rf"(?P<number>[0-9]{{1,4}})(?:[.,]0*)?(?:{_MARK})?(?P<after> ?(?:{HOUR_WORDS}|uhr))?(?:[ _-]?q(?P<quarter>[1-4]))?"
)
_CLOCK = re.compile(
    r"(?:(?:he?|hour) ?)?(?P<hour>[0-9]{1,2})(?P<inner>[ab](?=:))?(?:[:h.](?P<minute>[0-9]{2})(?::00)?)?"
    rf"(?P<half> ?[ap]m)?(?:{_MARK})?(?: ?(?:h|uhr))?"
)
_DASH = r" ?(?:-|–|—|\bto\b|\bbis\b|÷) ?"  # noqa: RUF001
_TRAILING = r"(:\d\d) ?\(?(?:%s)\)?( ?-.*|)$"


@dataclass(frozen=True)
class Label:
    """Either the number of an hour or a period, or a time of day in seconds."""

    number: float = np.nan
    quarter: float = np.nan
    word: str = ""
    """`hour` or `period`, where the label says what it numbers."""
    clock: float = np.nan
    length: float = np.nan
    mark: int = 0


@lru_cache(maxsize=4096)
def label_of(text: str) -> Label | None:
    text = " ".join(text.lower().split())
    text = re.sub(r"[^\W\d_]+", lambda word: words(word[0]), text) if not text.isascii() else text
    if found := _NUMBER.fullmatch(text):
        word = "hour" if found["hour"] or found["after"] else "period" if found["period"] else ""
        return Label(float(found["number"]), float(found["quarter"] or "nan"), word, mark=_mark(found))
    text = re.sub(r"^([0-2]\d)([0-5]\d)-([0-2]\d)([0-5]\d)$", r"\1:\2-\3:\4", text)
    sides = [_CLOCK.fullmatch(side) for side in re.split(_DASH, text)]
    start, end = sides[0], sides[-1]
    if not start or not end or len(sides) > 2 or (len(sides) == 1 and not re.search(r"[:h]\d\d|m$", text)):
        return None
    first, last = (seconds_of(f"{side['hour']}:{side['minute'] or 0}{side['half'] or ''}") for side in (start, end))
    if not np.isfinite(first + last):
        return None
    length = (last - first) % DAY if len(sides) == 2 else np.nan
    length += MINUTE * (length % (5 * MINUTE) == 4 * MINUTE)  # from 00:00 to 00:59
    # A mark after a range holds for the range, but 01:00-2A:00 only ends in the hour that is shown twice.
    return Label(clock=first, length=length, mark=_mark(start) or (0 if end["inner"] else _mark(end)))


def _mark(found: re.Match[str]) -> int:
    inner = found.groupdict().get("inner")
    return REPEAT if found["repeat"] or inner == "b" else FIRST if found["first"] or inner else 0


def without_marks(cells: Cells) -> tuple[Cells, Ints]:
    """Times without the marks of the hour that is shown twice, as in `2B:00` and `02:00 DST`, and those marks."""
    text, marks = as_text(cells), np.zeros(len(cells), np.int64)
    trailing = _TRAILING % "[abx*]|dst"
    if not matches(text, rf".*(\d[ab]:\d\d.*|{trailing})").any():
        return cells, marks
    for mark, inner, after in ((FIRST, "a", "a"), (REPEAT, "b", "[bx*]|dst")):
        marks[matches(text, rf"[^:]*\d{inner}:\d\d.*|.*{_TRAILING % after}")] = mark
    for _ in range(2):  # both ends of a range may be marked
        text = replaced(replaced(text, r"(\d)[ab](:\d\d)", r"\1\2"), trailing, r"\1\2")
    return text, marks


def step_of(last: float) -> float | None:
    """The seconds of a period, if a day's periods run up to this number. A day may have an hour more or less."""
    return next((DAY / count for count in (24, 48, 96, 144, 288) if abs(last - count) <= count * HOUR / DAY), None)


def cover_a_day(labels: list[Label]) -> bool:
    """Whether these are the parts of a whole day."""
    numbers = {label.number for label in labels if not np.isnan(label.number)}
    clocks = sorted({label.clock for label in labels if not np.isnan(label.clock)})
    if numbers:
        count = max(numbers) - min(numbers) + 1
        step = step_of(count)
        return not clocks and min(numbers) <= 1 and step is not None and (count - len(numbers)) * step <= HOUR
    steps = np.diff(clocks)
    return len(clocks) > 3 and clocks[-1] - clocks[0] + steps.min() >= DAY - HOUR and steps.max() <= 5 * steps.min()
