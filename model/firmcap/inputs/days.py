"""Dates that are not simply in one column: split over several, joined with an hour's number, or given in a title."""

import re
from dataclasses import replace
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from firmcap.config.reading import option
from firmcap.errors import InputError
from firmcap.inputs import dates, headings
from firmcap.inputs.cells import (
    LETTERS,
    Cells,
    Floats,
    as_text,
    distinct,
    mapped,
    matches,
    quoted,
    replaced,
    rewritten,
    sample_of,
)
from firmcap.inputs.dates import DATE, DAY, DAY_ZERO, HOUR, MONTH_NAME, TIME
from firmcap.inputs.grid import Grid
from firmcap.inputs.headings import DATE_WORDS, DAY_OF_MONTH, DAY_OF_YEAR, HOUR_WORDS, MONTH, YEAR, is_called
from firmcap.inputs.labels import cover_a_day, label_of
from firmcap.inputs.periods import holds_labels

_WHOLE = r"([0-9]{1,4})(?:[.,]0*)?"
_YEAR = r"(18|19|20|21|22)\d\d([.,]0*)?"
_YEAR_AND_MONTH = rf"(19|20)\d\d[-/.]?\d\d|\d\d?[-/.](19|20)\d\d|{MONTH_NAME}[- ](19|20)\d\d"
_DAY_AND_MONTH = rf"\d\d?[-/.] ?\d\d?\.?|\d\d?[-/. ]*{MONTH_NAME}|{MONTH_NAME}[-/ ]*\d\d?"
_WITH_HOUR = (
    r"(?i)^(?P<date>\d{1,4}[-/.]\d\d?[-/.]\d{1,4})[ ,_T]+(?P<hour>(?:he?|hour)? ?\d\d?[abx*h]?(?: ?- ?\d\d?[abh]?)?)$"
)
_IN_TITLE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\b\d\d?[-/.] ?\d\d?[-/.] ?\d{4}\b"
    r"|\b\d\d?\.? [^\W\d]{3,10}\.? \d{4}\b|\b[^\W\d]{3,10}\.? \d\d?,? \d{4}\b"
)
_YEAR_H, _LEAP_YEAR_H = 8760, 8784


def having(grid: Grid, pattern: str) -> list[int]:
    """The columns of text in which most cells match."""
    return [k for k, cells in enumerate(grid.columns) if pa.types.is_string(cells.type) and _mostly(cells, pattern)]


def _mostly(cells: Cells, pattern: str) -> bool:
    cells = sample_of(cells)
    return len(cells) > 0 and 2 * matches(cells, pattern).sum() >= len(cells)


def only_looks_dated(cells: Cells) -> bool:
    """Whether a column holds times without a year, such as `13 Jan 00:00`, or without a real date."""
    sample = sample_of(cells)[:20]
    return _mostly(sample, rf"(\d\d?[-/. ]*[{LETTERS}]+\.? |{DAY_ZERO})\d\d?:\d\d.*")


def _called(grid: Grid, role: str, pattern: str) -> int | None:
    return next((k for k, n in enumerate(grid.names) if is_called(n, role) and _mostly(grid.columns[k], pattern)), None)


def with_column(grid: Grid, name: str, cells: Cells) -> Grid:
    return replace(grid, names=[*grid.names, name], columns=[*grid.columns, cells])


def _joined(grid: Grid, parts: list[int], cells: Cells) -> Grid:
    """The grid with these cells in the first of the columns, and the others emptied, so that none moves."""
    columns = [pa.repeat("", len(cells)) if k in parts else column for k, column in enumerate(grid.columns)]
    columns[parts[0]] = cells
    return replace(grid, columns=columns)


def date_parts(grid: Grid) -> dict[str, int]:
    """The columns over which the date is split, by what they hold, the year's first; empty if there are none."""
    year = _called(grid, YEAR, _WHOLE)
    rest = _within_year(grid, year)
    if year is not None and rest:
        return {"year": year} | rest
    months = _called(grid, f"(?:{YEAR}) ?(?:{MONTH})|{MONTH}|{DATE_WORDS}", _YEAR_AND_MONTH)
    if months is not None and (day := _called(grid, DAY_OF_MONTH, _WHOLE)) not in (None, months):
        return {"year and month": months, "day": day}
    return _unnamed_parts(grid)


def _within_year(grid: Grid, year: int | None) -> dict[str, int]:
    """The columns that give the day within a year."""
    ordinal = _called(grid, DAY_OF_YEAR, _WHOLE)
    days = [k for k, name in enumerate(grid.names) if k != ordinal and is_called(name, DAY_OF_MONTH)]
    day = next((k for k in days if _mostly(grid.columns[k], _WHOLE)), None)
    months = [k for k, name in enumerate(grid.names) if k not in days and is_called(name, MONTH)]
    month = next((k for k in months if _mostly(grid.columns[k], rf"{_WHOLE}|{MONTH_NAME}")), None)
    if month is not None and day is not None:
        return {"month": month, "day": day}
    both = f"{DATE_WORDS}|{MONTH}|(?:{MONTH}|{DAY_OF_MONTH}) ?(?:{MONTH}|{DAY_OF_MONTH})|time|timestamp|datetime"
    k = _called(grid, both, rf"({_DAY_AND_MONTH})([ T]+({TIME}))?")
    if k is not None and (is_called(grid.names[k], DATE_WORDS) or not _mostly(grid.columns[k], r"\d+\.\d+")):
        return {"day and month": k}
    if (k := _called(grid, "mm ?dd|month ?day", r"\d{3,4}")) is not None:
        return {"month and day": k}
    week, weekday = _called(grid, headings.WEEK, _WHOLE), _called(grid, headings.WEEKDAY, _WHOLE)
    if week is not None and (weekday := day if weekday is None else weekday) is not None and ordinal is None:
        return {"week": week, "weekday": weekday} if _numbers(grid, weekday).max() <= 7 else {}
    if ordinal is not None or (day is not None and year is not None and _numbers(grid, day).max() > 31):
        return {"day of the year": day if ordinal is None else ordinal}  # type: ignore[dict-item]
    hour = _called(grid, f"(?:{HOUR_WORDS})(?: of(?: the)? year)?|hoy", _WHOLE) if year is not None else None
    if hour is not None and month is None and _YEAR_H - 1 <= _numbers(grid, hour).max() <= _LEAP_YEAR_H:
        return {"hour of the year": hour}
    return {}


def _unnamed_parts(grid: Grid) -> dict[str, int]:
    """Three columns side by side, under no known names, that hold a year, a month and a day, and then a day's hours."""
    for k in range(min(len(grid.names) - 4, 3)):
        for year, day in ((k, k + 2), (k + 2, k)):
            if _mostly(grid.columns[year], _YEAR) and holds_labels(grid.columns[k + 3]):
                hours = [label for label in map(label_of, distinct(grid.columns[k + 3])[0]) if label]
                if cover_a_day(hours) and _numbers(grid, k + 1).max() <= 12 and _numbers(grid, day).max() <= 31:
                    return {"year": year, "month": k + 1, "day": day}
    return {}


def _numbers(grid: Grid, k: int) -> Floats:
    """A column's whole numbers, with 0 for any other cell."""
    return mapped(grid.columns[k], lambda text: float(found[1]) if (found := re.fullmatch(_WHOLE, text)) else 0)


def with_date_joined(grid: Grid, parts: dict[str, int]) -> Grid:
    """The grid with whole dates in the first of the columns over which they are split."""
    texts = {role: replaced(as_text(grid.columns[k]), r"^(\d+)[.,]0*$", r"\1") for role, k in parts.items()}
    year = rewritten(texts.get("year", pa.array([], pa.string())), _in_full)
    roles = {"year": YEAR, "month": MONTH, "day": DAY_OF_MONTH}
    if list(parts) == list(roles) and not all(is_called(grid.names[parts[r]], roles[r]) for r in roles):
        grid.note(f"{quoted([grid.label(k) for k in parts.values()])} are read as the year, the month and the day")
    if "year and month" in parts:
        cells = _join(rewritten(texts["year and month"], _year_first), texts["day"])
    elif "month" in parts:
        cells = _join(year, texts["month"], texts["day"])
    elif "week" in parts:
        grid.note("weeks are read as ISO weeks, in which day 1 is Monday")
        cells = rewritten(_join(year, texts["week"], texts["weekday"]), _of_iso_week)
    elif "month and day" in parts:
        cells = _join(year, replaced(texts["month and day"], r"(\d\d)$", r"-\1"))
    elif "day and month" in parts:
        found = pc.extract_regex(texts["day and month"], rf"(?is)^(?P<day>.*?)\.?(?P<time>(?: +|(?-i:T))(?:{TIME})|)$")
        mark = "." if _mostly(texts["day and month"], r"\d+\..*") else "/"
        day = replaced(found.field("day"), r"(\d)[-/.] ?(\d)", rf"\1{mark}\2")
        cells = _join(_join(day, year, mark=mark), found.field("time"), mark="")
    else:
        cells = _from_new_year(grid, parts, year)
    return _joined(grid, list(parts.values()), cells)


def _join(*cells: Cells, mark: str = "-") -> Cells:
    return pc.binary_join_element_wise(*cells, mark)


def _in_full(year: str) -> str:
    return f"{19 if year >= '70' else 20}{year}" if re.fullmatch("[0-9]{2}", year) else year


def _of_iso_week(text: str) -> str:
    try:
        return date.fromisocalendar(*map(int, text.split("-", 2))).isoformat()
    except (ValueError, OverflowError):
        return text.replace("-", "-W", 1) + " (ISO 8601)"


def _year_first(text: str) -> str:
    found = re.search(r"(19|20)\d\d$" if re.match(r"\D|\d\d?\D", text) else r"^\d{4}", text)
    return f"{found[0]}-{text.replace(found[0], '', 1).strip('-/. ')}" if found else text


def _from_new_year(grid: Grid, parts: dict[str, int], year: Cells) -> Cells:
    """Dates or times from the number of the day or the hour within its year."""
    role, k = list(parts.items())[1]
    number, step = _numbers(grid, k), DAY if role == "day of the year" else HOUR
    first, last = (
        mapped(year, lambda y, d=d: dates.day_of(int(y), *d) if re.fullmatch("[0-9]{4}", y) else np.nan)  # type: ignore[misc]
        for d in ((1, 1), (12, 31))
    )
    start = first + (number - (1 if step == DAY else min(number.min(), 1))) * step
    if (outside := ~((start >= first) & (start < last + DAY) & matches(as_text(grid.columns[k]), _WHOLE))).any():
        row = outside.argmax()
        raise InputError(f"{grid.at(row, k)}: '{grid.columns[k][row]}' is no {role} '{year[row]}'")
    return pa.array(np.datetime_as_string(start.astype("datetime64[s]"), "D" if step == DAY else "m"), pa.string())


def with_hours_apart(grid: Grid, k: int) -> Grid:
    """The grid with a column of its own for the hour in cells such as `01/13/2024 24` or `2024-01-13 02 - 03`."""
    cells = as_text(grid.columns[k])
    if not _mostly(cells, _WITH_HOUR[5:-1]):
        return grid
    found = pc.extract_regex(cells, _WITH_HOUR)
    hours = distinct(found.field("hour").filter(found.is_valid()))[0]
    ends = {hour.partition("-")[2] for hour in hours}
    is_iso = _mostly(cells, r"\d{4}-\d\d-\d\d[T ]\d\d(-\d\d)?")
    if is_iso and len(ends) <= 2 and all(re.fullmatch(r"([01]\d|2[0-3])(-\d\d)?", hour) for hour in hours):
        return grid  # the hour of a time, perhaps with its offset from UTC
    grid = _joined(grid, [k], pc.if_else(found.is_valid(), found.field("date"), cells))
    name = "hour ending" if headings.names_end(grid.names[k]) else "hour"
    return with_column(grid, name, pc.if_else(found.is_valid(), found.field("hour"), ""))


def with_dates_filled(grid: Grid, k: int) -> Grid:
    """The grid with each date carried down, where only the first row of a day has one, as under merged cells."""
    cells = as_text(grid.columns[k])
    blank = matches(cells, "")
    if blank[0] or blank.mean() < 0.5 or matches(cells, rf".*({TIME}).*").sum() > matches(cells, ".* 00:00:00").sum():
        return grid
    return _joined(grid, [k], cells.take(np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))))


def lacks_year(grid: Grid) -> bool:
    return bool(_within_year(grid, None))


def with_year_of_title(grid: Grid) -> Grid:
    """The grid with a column for the year, if its dates have none and its title names just one."""
    lines = [line for line in map(" ".join, grid.remarks) if not headings.names_issue(line)]
    lines = [line for line in lines if re.search(rf"\b({YEAR})\b", headings.plain(line))] or lines
    years = {year for line in lines for year in re.findall(r"(?<![\d./-])(?:19|20)\d\d(?![\d./-]| ?[kMG]W)", line)}
    if len(years) != 1 or not lacks_year(grid):
        return grid
    grid.note(f"the dates have no year, so {min(years)} is taken from the title; else give --start and --step-minutes")
    return with_column(grid, "year", pa.repeat(min(years), len(grid.lines)))


def title_dates(remarks: list[list[str]]) -> list[str]:
    """The dates above a table, without those on which it was published."""
    found = []
    for row in remarks:
        for before, cell in zip(["", *row], row, strict=False):
            start, lead = 0, "" if re.search(r"\d", before) else before
            for day in re.finditer(_IN_TITLE, cell):
                is_timed = re.match(r"[-,T ]*(?!0?0:00)\d\d?:\d\d", cell[day.end() :])
                is_issue = headings.names_issue(cell[start : day.start()] or lead)
                if not is_timed and not is_issue and matches(dates.one(day[0]), f".*({DATE}).*")[0]:
                    found.append(day[0])
                start = day.end()
    return list(dict.fromkeys(found))


def with_date_of_title(grid: Grid) -> Grid:
    """The grid with a column for the date, if it holds the hours of one day and its title names that day."""
    found = title_dates(grid.remarks)
    if not found or not (grid.values_at is not None or any(map(_holds_one_day, grid.columns[:3]))):
        return grid
    if len(found) > 1:
        raise InputError(
            f"{grid.source}: holds the hours of one day, but its title names the dates {quoted(found, 4)}; "
            f"give {option('start', '2024-01-01')}"
        )
    grid.note(f"the rows have no dates, so {found[0]} is taken from the title; else give --start")
    return with_column(grid, "the title's date", pa.repeat(found[0], len(grid.lines)))


def _holds_one_day(cells: Cells) -> bool:
    labels = [label for label in map(label_of, distinct(cells)[0][:400]) if label]
    return bool(labels) and cover_a_day(labels) and len(cells) < 1.5 * len(labels)


def refuse_undated_hours(grid: Grid) -> None:
    """Hours that ran across the columns cannot be counted off as rows are."""
    if grid.values_at is not None:
        raise InputError(
            f"{grid.source}: the hours run across the columns, but neither the rows nor the title give a whole date; "
            f"give the first with {option('start', '2024-01-01')}"
        )
