"""Tables whose times run across the columns. They are turned into rows, which are then read as any others."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from firmcap.errors import InputError
from firmcap.inputs import dates, days, headings
from firmcap.inputs.cells import LETTERS, MISSING, Cells, as_text, distinct, listed, matches, quoted, sample_of
from firmcap.inputs.dates import DATE, DAY, HOUR, MINUTE
from firmcap.inputs.formats import Sheet
from firmcap.inputs.grid import Grid, selected
from firmcap.inputs.labels import Label, cover_a_day, label_of, step_of
from firmcap.inputs.numbers import holds_numbers
from firmcap.inputs.periods import holds_labels
from firmcap.inputs.sizes import check_room
from firmcap.inputs.stamps import dated_columns
from firmcap.inputs.units import unit_of

_HEAD_ROWS = 40
_WITHIN_NAME = re.compile(
    rf"(?<![a-z\d])(?:(?:{headings.HOUR_WORDS})[ _]?\d\d?[abx]?(?:[ _]?q[1-4])?(?![a-z\d:])"
    r"|\d\d?:\d\d(?: ?- ?\d\d?:\d\d)?)",
    re.I,
)
_NUMBERED_NAME = re.compile(r"(?<![\d.,:/-])[0-9]{1,3}$")

Groups = dict[str, dict[int, str]]
"""By the name of a series, the label in the header of each of its columns."""


def melted(bare: Grid, sheet: Sheet) -> tuple[Grid, list[str]] | None:
    """The table with a row for each value, and its header, if that holds the parts of a day or dates; else None."""
    head = [sheet.names] if sheet.names else _head(sheet)
    for top, row in enumerate(head):
        hours = _hours_in(row, head[top - 1] if top else [])
        dated, quarters = {} if hours else _dates_in(row), _quarters_in(row)
        if (hours or dated or quarters) and len((grid := _below(bare, head, top, sheet.names is None)).lines):
            if hours and _are_hours(grid, hours, sheet):
                return _melt_hours(grid, hours), row
            if quarters and _are_quarters(grid, quarters):
                return _melt(selected(grid), {"": quarters}, "quarter", by_row=True), row
            if dated and _are_days(grid, dated):
                return _melt(selected(_with_values(grid, list(dated))), {"": dated}, "date", by_row=False), row
        if dated and top and dated_columns(bare.rows(np.arange(top, len(head)))):
            break  # the rows have begun
    return None


def _head(sheet: Sheet) -> list[list[str]]:
    return [list(row) for row in zip(*(cells[:_HEAD_ROWS].to_pylist() for cells in sheet.columns), strict=True)]


def _below(bare: Grid, head: list[list[str]], top: int, in_rows: bool) -> Grid:
    """The table under one of the first rows, without that row's repetitions."""
    grid = replace(bare, names=head[top], remarks=head[:top], titles="\n".join(map(" ".join, head[: top + 1])))
    if not in_rows:
        return grid
    again = np.ones(len(bare.lines), bool)
    for cells, name in zip(bare.columns[:30], head[top], strict=False):
        texts, positions = distinct(cells)
        again &= positions == texts.index(name)
    return grid.rows((np.arange(len(again)) > top) & ~again)


def _hours_in(row: list[str], above: list[str]) -> Groups:
    """The columns of each series whose labels cover a day. A series is named within its labels, or above them."""
    groups: Groups = {}
    for k, cell in enumerate(row):
        if not label_of(cell) and (found := _WITHIN_NAME.search(cell) or _NUMBERED_NAME.search(cell)):
            groups.setdefault(f"{cell[: found.start()]} {cell[found.end() :]}".strip(" _-"), {})[k] = found[0]
    runs = list(filter(_cover_a_day, _runs(row)))
    names = [next(filter(None, above[min(run) :: -1]), "") if len(runs) > 1 else "" for run in runs]
    if len(set(names)) < len(names):
        names = [f"{name} (column {min(run) + 1})".strip() for name, run in zip(names, runs, strict=True)]
    return dict(zip(names, runs, strict=True)) | {name: run for name, run in groups.items() if _cover_a_day(run)}


def _runs(row: list[str]) -> list[dict[int, str]]:
    """The cells that are nothing but a label, divided wherever they start another day."""
    labelled = [k for k, cell in enumerate(row) if label_of(cell)]
    runs: list[dict[int, str]] = []
    for k in labelled:
        if not runs or (row[k] == row[labelled[0]] and len(runs[-1]) > 3):
            runs.append({})
        runs[-1][k] = row[k]
    return runs


def _labels(columns: dict[int, str]) -> list[Label]:
    return [label for label in map(label_of, columns.values()) if label]


def _cover_a_day(columns: dict[int, str]) -> bool:
    labels = _labels(columns)
    numbers = [label.number for label in labels if not label.word and not np.isnan(label.number)]
    # Bare numbers must rise, or else they are values; the repeated hour may be out of line.
    return len(labels) == len(columns) > 3 and cover_a_day(labels) and (np.diff(numbers) <= 0).sum() <= 4


def _dates_in(row: list[str]) -> dict[int, str]:
    if 2 * sum(len(cell) > 5 and not re.fullmatch(r"\D*|-?\d*[.,]?\d*", cell) for cell in row) < sum(map(bool, row)):
        return {}
    is_date = matches(pa.array(row, pa.string()), rf"([{LETTERS}]+\.?,? )?[\d]*({DATE})[\d]*([ T][\d:.+z -]*)?")
    return {int(k): row[k] for k in np.flatnonzero(is_date)} if is_date.sum() >= sum(map(bool, row)) / 2 else {}


def _quarters_in(row: list[str]) -> dict[int, str]:
    """The four columns of an hour's quarters, by their number or their first or last minute."""
    found = {k: re.fullmatch(r"(q|:|min ?)?([0-9]{1,2})( ?- ?:?[0-9]{2}| ?min)?", c.lower()) for k, c in enumerate(row)}
    parts = {k: part for k, part in found.items() if part}
    numbers = [int(part[2]) for part in parts.values()]
    is_numbered = numbers == [1, 2, 3, 4] and all(part[1] == "q" for part in parts.values())
    is_whole = is_numbered or numbers in ([0, 15, 30, 45], [15, 30, 45, 60])
    return {k: part[2] for k, part in parts.items()} if is_whole else {}


def _are_quarters(grid: Grid, quarters: dict[int, str]) -> bool:
    """Whether each row is of an hour, which these columns divide."""
    rest = _only(grid, _others(grid, {"": quarters}))
    dated = dated_columns(rest)
    has_hours = any(headings.is_called(name, headings.HOUR_WORDS) for name in rest.names)
    if grid.reading.step_minutes == 60 or not (has_hours and (dated or days.date_parts(rest))):
        return False
    span = f"the columns '{grid.names[min(quarters)]}' to '{grid.names[max(quarters)]}'"
    grid.note(f"{span} are read as the quarters of an hour; if each is a series, give --step-minutes 60")
    return True


def _only(grid: Grid, positions: list[int]) -> Grid:
    return replace(grid, names=[grid.names[k] for k in positions], columns=[grid.columns[k] for k in positions])


def _others(grid: Grid, groups: Groups) -> list[int]:
    taken = {k for columns in groups.values() for k in columns}
    return [k for k in range(len(grid.names)) if k not in taken and not matches(as_text(grid.columns[k]), "").all()]


def _are_hours(grid: Grid, groups: Groups, sheet: Sheet) -> bool:
    """Whether columns that could be the parts of a day are so. Numbers alone may also tell 24 plants apart."""
    reading, rest = grid.reading, _only(grid, _others(grid, groups))
    name, columns = next(iter(groups.items()))
    labels, dated = _labels(columns), dated_columns(rest)
    if (reading.step_minutes or 0) * MINUTE >= DAY or _has_times(rest, dated):
        return False
    if all(label.word == "hour" or np.isnan(label.number) for label in labels):
        return True
    has_days = bool(dated or days.date_parts(rest))
    is_listed = any(not holds_numbers(cells) for cells in rest.columns) or days.lacks_year(rest)
    if not (has_days or (is_listed and (reading.start or days.title_dates([*grid.remarks, grid.names[:1]])))):
        return False
    numbers = [label.number for label in labels]
    count = max(numbers) - min(numbers) + 1
    usual, last = DAY / (step_of(count) or HOUR), as_text(grid.columns[max(columns)])
    many_days = has_days and len(distinct(rest.columns[dated[0]])[0] if dated else grid.lines) > 2
    if many_days and (count < usual or (count > usual and matches(last, rf"{MISSING}|0([.,]0*)?").mean() < 0.5)):
        return False
    span = f"the columns '{grid.names[min(columns)]}' to '{grid.names[max(columns)]}'"
    if _NUMBERED_NAME.search(grid.names[min(columns)]) and not label_of(grid.names[min(columns)]) and name:
        if not reading.step_minutes:
            sheet.notes.append(f"{span} are read as series; if they are the parts of a day, give --step-minutes")
        return bool(reading.step_minutes)
    grid.note(f"{span} are read as the parts of a day; if each is a series, give --step-minutes 1440")
    return True


def _has_times(rest: Grid, dated: list[int]) -> bool:
    """Whether the rows already have a time of day."""
    for k, (name, cells) in enumerate(zip(rest.names, rest.columns, strict=True)):
        if headings.names_issue(name):
            continue
        if k in dated and len(distinct(dates.split(sample_of(cells)).time)[0]) > 2:
            return True
        labels = [label for label in map(label_of, distinct(cells)[0][:400]) if label]
        is_day = headings.is_called(name, f"{headings.DAY_OF_MONTH}|{headings.DAY_OF_YEAR}")
        is_other = is_day or re.fullmatch(headings.IDENTIFIER, headings.plain(name)) or not name
        if labels and not is_other and holds_labels(cells) and cover_a_day(labels):
            return True
    return False


def _are_days(grid: Grid, dated: dict[int, str]) -> bool:
    """Whether dates in a row are a header, and not the first of the rows or a title's."""
    rest = _only(grid, _others(grid, {"": dated}))
    if grid.reading.start or dated_columns(grid) or days.date_parts(rest):
        return False
    first = [as_text(grid.columns[k][:1]) for k in dated]
    has_hours = any(map(holds_labels, rest.columns))
    return all(map(holds_numbers, first)) and (len(dated) > 2 or (has_hours and min(dated) > 0))


def _with_values(grid: Grid, positions: list[int]) -> Grid:
    """The rows but for footnotes, which have nothing in any of these columns."""
    filled = np.any([~matches(as_text(grid.columns[k]), MISSING) for k in positions], axis=0)
    if not filled.any():
        raise InputError(f"{grid.source}: has a header but no values under it")
    is_note = ~filled & ~np.any([matches(as_text(cells), f".*({DATE}).*") for cells in grid.columns[:3]], axis=0)
    if is_note.any():
        grid.note(f"left out as totals or notes: line {listed(grid.lines[is_note])}")
    return grid.rows(~is_note)


def _melt_hours(grid: Grid, groups: Groups) -> Grid:
    positions = [k for columns in groups.values() for k in columns]
    units = {as_text(grid.columns[k][:1])[0].as_py() for k in positions}
    if len(units) == 1 and unit_of(min(units)) and len(grid.lines) > 1:
        grid = replace(grid.rows(np.arange(1, len(grid.lines))), remarks=[*grid.remarks, list(units)])
    grid = selected(_with_values(grid, positions))
    rest = _only(grid, _others(grid, groups))
    if grid.reading.start and not (dated_columns(rest) or days.date_parts(rest)):
        grid = days.with_column(grid, "start", _days_from_start(rest))
    corner = [name for name in grid.names[: min(positions)] if re.search(r"\d", name)]
    labels = _labels(next(iter(groups.values())))
    is_hourly = all(label.number <= 25 for label in labels)
    return _melt(replace(grid, remarks=[*grid.remarks, corner]), groups, "hour" if is_hourly else "period", by_row=True)


def _days_from_start(rest: Grid) -> Cells:
    """The user's date for rows that name their series, and else one day after another from it."""
    parts = dates.split(dates.one(str(rest.reading.start)))
    try:
        first = dates.days_of(parts.date, rest.reading.date_order, None, False)[0][0]
    except dates.StampError as error:
        raise InputError(f"{rest.source}: start: '{rest.reading.start}' {error}") from None
    worded = [cells for cells in rest.columns if not matches(sample_of(cells), r"\W*\d.*").any()]
    are_series = not days.lacks_year(rest) and any(len(distinct(cells)[0]) == len(cells) for cells in worded)
    seconds = first + np.arange(len(rest.lines)) * (0 if are_series else DAY)
    zone = parts.zone[0].as_py()
    return pa.array([f"{day} 00:00{zone}" for day in seconds.astype("datetime64[s]").astype("datetime64[D]")])


def _melt(grid: Grid, groups: Groups, name: str, by_row: bool) -> Grid:
    """A row for each value, with its column's label under `name`. Totals and other numbers beside them are left out."""
    others = _others(grid, groups)
    rest = _only(grid, others)
    timed = {others[k] for k in [*dated_columns(rest), *days.date_parts(rest).values()]}
    kept = [k for k in others if k in timed or _is_key(grid, k, by_row)]
    if dropped := [grid.label(k) for k in others if k not in kept]:
        grid.note(f"left out, since they are not among the times that run across the columns: {quoted(dropped, 8)}")
    cells = [(series, k, label) for series, columns in groups.items() for k, label in columns.items()]
    count, width = len(grid.lines), len(cells)
    try:
        check_room(count * width, len(kept) + 2)
    except InputError as error:
        raise InputError(f"{grid.source}: with a row for each value, {error}") from None
    flat = np.arange(count * width)
    row, column = np.divmod(flat, width) if by_row else np.divmod(flat, count)[::-1]
    series, positions, labels = zip(*cells, strict=True)
    values = [grid.columns[k] for k in positions]
    values = values if len({cells.type for cells in values}) == 1 else list(map(as_text, values))
    columns = [grid.columns[k].take(row) for k in kept]
    columns += [pa.array(texts, pa.string()).take(column) for texts in (series, labels)]
    columns.append(pa.concat_arrays(values).take(column * count + row))
    names = [
        *("" if re.search(DATE.partition("|")[0], grid.names[k]) else grid.names[k] for k in kept),
        "",
        name,
        "value",
    ]
    return replace(grid, names=names, columns=columns, lines=grid.lines[row], values_at=len(columns) - 1)


def _is_key(grid: Grid, k: int, hours_across: bool) -> bool:
    """Whether a column tells which series or time a row is of."""
    name, cells = grid.names[k], grid.columns[k]
    if re.fullmatch(headings.SUMMARY, headings.plain(name)):
        return False
    is_calendar = headings.is_called(name, f"{headings.MONTH}|{headings.DAY_OF_MONTH}|{headings.DATE_WORDS}")
    is_named = is_calendar or bool(re.fullmatch(headings.IDENTIFIER, headings.plain(name)))
    is_hour = (not hours_across or headings.is_called(name, headings.HOUR_WORDS)) and holds_labels(cells)
    return is_named or is_hour or not holds_numbers(cells)
