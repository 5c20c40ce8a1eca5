"""The table in a file: its header and its rows, without the titles above them."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np

from firmcap.config.reading import Reading
from firmcap.errors import InputError
from firmcap.inputs.cells import BROKEN, INFINITE, MISSING, Cells, Ints, Mask, as_text, distinct, matches, quoted, words
from firmcap.inputs.dates import DATE
from firmcap.inputs.formats import Sheet, read_sheet
from firmcap.inputs.units import split_unit, unit_of

_HEAD_ROWS = 300
_VALUE = r"[-+−(€£$ ]*[.,]?\d[\d.,:' \x{a0}\x{202f}e+-]*\)?( [a-złčö€£$%/]{1,8}|[€£$%]|[kmg]wh?)?"  # noqa: RUF001


@dataclass
class Grid:
    """Columns of cells under their names. A column without a header has the name ''."""

    source: str
    reading: Reading
    names: list[str]
    columns: list[Cells]
    lines: Ints
    format: str
    separator: str | None
    titles: str = ""
    """The text above the rows, the header among it."""
    notes: list[str] = field(default_factory=list)
    """What was assumed, left out or repaired. Copies of a grid share one list."""
    remarks: list[list[str]] = field(default_factory=list)
    """The cells of the rows above the header."""
    footnotes: list[str] = field(default_factory=list)
    """The rows that have been left out as totals or notes."""
    hides_percent: bool = False
    """Whether a number may be shown as a percentage without that being known."""
    values_at: int | None = None
    """Where the times ran across the columns, the one column that now holds all values. Labels name the series."""

    def label(self, k: int) -> str:
        return self.names[k] or f"column {k + 1}"

    def at(self, row: int | np.integer, k: int) -> str:
        return f"{self.source}: line {self.lines[row]}: {self.label(k)}"

    def note(self, text: str) -> None:
        if (message := f"{self.source}: {text}") not in self.notes:
            self.notes.append(message)

    def rows(self, keep: Mask | Ints) -> Self:
        if keep.dtype == bool and keep.all():
            return self
        positions = np.flatnonzero(keep) if keep.dtype == bool else keep
        return replace(self, columns=[cells.take(positions) for cells in self.columns], lines=self.lines[positions])

    def position(self, name: str, field: str) -> int:
        """The column that a user's option names."""
        labels = [self.label(k) for k in range(len(self.names))]
        for same in (str, words):
            if found := [k for k, label in enumerate(labels) if same(label) == same(name)]:
                return found[0]
        raise InputError(f"{self.source}: {field}: there is no column '{name}'; the columns are {quoted(labels)}")


def read_grid(path: str | Path, reading: Reading, is_known: Callable[[str], bool] | None = None) -> Grid:
    """The table in a file. `is_known` tells the names that the header should hold, where the caller knows them."""
    return selected(grid_of(read_sheet(path, reading), str(path), reading, is_known))


def grid_of(sheet: Sheet, source: str, reading: Reading, is_known: Callable[[str], bool] | None = None) -> Grid:
    grid = bare_grid(sheet, source, reading)
    return _under_header(grid, sheet, is_known) if sheet.names is None else grid


def bare_grid(sheet: Sheet, source: str, reading: Reading) -> Grid:
    """All rows of a sheet, with no header taken from them."""
    grid = Grid(source, reading, sheet.names or [], sheet.columns, sheet.lines, sheet.format, sheet.separator)
    grid.hides_percent = sheet.hides_percent
    for note in sheet.notes:
        grid.note(note)
    return grid


def selected(grid: Grid) -> Grid:
    """The rows that the user asks for with `where`."""
    path, reading = grid.source, grid.reading
    if not len(grid.lines):
        raise InputError(f"{path}: has a header but no rows")
    for name, value in reading.where.items():
        texts, positions = distinct(grid.columns[grid.position(name, "where")])
        keep = np.array([text.casefold() == value.casefold() for text in texts])[positions]
        if not keep.any():
            raise InputError(f"{path}: where: no row has '{value}' under '{name}', only {quoted(texts, 12)}")
        grid = grid.rows(keep)
    return grid


def _under_header(grid: Grid, sheet: Sheet, is_known: Callable[[str], bool] | None) -> Grid:
    head = [list(row) for row in zip(*(cells[:_HEAD_ROWS].to_pylist() for cells in sheet.columns), strict=True)]
    known = [sum(map(is_known, filter(None, row))) for row in head[:50]] if is_known else [0]
    if max(known):
        first = known.index(max(known)) + 1
        first += first < len(head) and _is_units(head[first])
    else:
        first = _first_row(sheet, head)
    names, top = _names(head[:first], head[first : first + 1], len(sheet.columns))
    keep = np.arange(len(sheet.lines)) >= first
    if first:  # files that were pasted together repeat their header
        again = keep.copy()
        for cells, text in zip(sheet.columns, head[top], strict=True):
            if again.any():
                texts, positions = distinct(cells)
                again &= positions == texts.index(text)
        keep &= ~again
    titles = "\n".join(" ".join(filter(None, row)) for row in head[:first])
    remarks = head[: top if any(names) else first]
    grid = replace(grid, names=names, titles=titles, remarks=remarks).rows(keep)
    named = max((k + 1 for k, name in enumerate(names) if name), default=len(names))
    for cells in grid.columns[named:] if sheet.separator else ():
        if (filled := ~matches(cells, "")).any() and not matches(cells, f".*({DATE}).*").all():
            raise InputError(
                f"{grid.source}: line {grid.lines[filled.argmax()]}: has more values than the header has names; "
                f"a value that holds a '{sheet.separator}' must be in quotes"
            )
    return grid


def _first_row(sheet: Sheet, head: list[list[str]]) -> int:
    """The first row that has dates and numbers in the columns in which the later rows have them."""

    def looking(pattern: str) -> Mask:
        return np.column_stack([matches(as_text(cells[: len(head)]), pattern) for cells in sheet.columns])

    dated, blank = looking(f".*({DATE}).*"), looking(f"{MISSING}|{BROKEN}|{INFINITE}")
    value, later = dated | looking(_VALUE), slice(len(head) // 2, None)
    worded = ~value & ~blank
    of_values = value[later].sum(axis=0) >= np.maximum(worded[later].sum(axis=0), 1)
    of_dates = of_values & (2 * dated[later].sum(axis=0) > value[later].sum(axis=0))
    good, bad = value[:, of_values].sum(axis=1), worded[:, of_values].sum(axis=1)
    if of_dates.any():
        is_data = dated[:, of_dates.argmax()] & ~np.array([row[0].startswith("#") for row in head])
    else:  # a header may hold numbers, but does not begin with one
        is_data = (good > 0) & ~worded[:, of_values.argmax()]
    if not is_data.any():
        return len(head) if len(head) < _HEAD_ROWS else 1
    # Details of an export, such as its date, can look like a row. They come before the first row of names.
    names = np.flatnonzero((good == 0) & (bad >= max(of_values.sum() - 1, 1)) & np.append(is_data[1:], False))
    first = int(is_data.argmax())
    if len(names) and first < names[0] < 30:
        above = np.flatnonzero(is_data[: names[0]])
        if (good[above] < np.median(good[later])).all() and (of_values.sum() > 1):
            return int(names[0]) + 1
    # First rows with faulty dates must be reported, not taken for titles or a second line of the header.
    top = first
    while top > 1 and good[top - 1] > 0:
        top -= 1
    return top if top and good[top - 1] == 0 and bad[top - 1] >= max(of_values.sum() - 1, 2) else first


def _is_units(row: list[str]) -> bool:
    """Whether a row holds the units of the names above it."""
    cells = [cell for cell in row if cell]
    if set(cells) == {"-"}:
        return True
    units = sum(unit_of(cell) is not None or bool(re.fullmatch(r"[\[(].*[\])]", cell)) for cell in cells)
    return units > 0 and 2 * units >= len(cells) - 1 and not any(re.match(r"[-+]?[\d.]", cell) for cell in cells)


def _names(above: list[list[str]], below: list[list[str]], width: int) -> tuple[list[str], int]:
    """The names of the columns from the rows above the data, and the row that mainly holds them."""
    filled = sum(map(bool, below[0])) if below else 0
    top = len(above) - 1
    units = [""] * width
    if top > 0 and _is_units(above[top]) and sum(map(bool, above[top - 1])) >= sum(map(bool, above[top])):
        units, top = above[top], top - 1
    # Under a header of several rows, pandas writes the name of the index in a row of its own.
    index = ""
    if top > 0 and filled > 1 and not any(above[top][1:]) and sum(map(bool, above[top - 1])) >= filled - 1 > 0:
        index, top = above[top][0], top - 1
    if top < 0 or (filled > 1 and not any(above[top][1:])):
        return [""] * width, max(top, 0)
    names = [" ".join(re.sub(r"^(#|Unnamed: \d+\w*$)", "", name).split()) for name in above[top]]
    for row in reversed(above[:top]):
        present = [name for name in names if name]
        if (len(set(present)) == len(present) >= filled - 1) or not any(row[1:]):
            break
        groups = [next(filter(None, row[k::-1]), "") for k in range(width)]
        names = [f"{group} {name}".strip() for group, name in zip(groups, names, strict=True)]
    names[0] = index or names[0]
    for k, unit in enumerate(units):
        stated = split_unit(names[k])[1]
        if unit.strip("[]()- ") and (stated is None or unit_of(unit) not in (None, stated)):
            names[k] = f"{names[k]} [{unit.strip('[]()')}]"
    return names, top
