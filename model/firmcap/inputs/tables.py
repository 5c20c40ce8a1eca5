"""Tables with named and typed columns from users' files: bids, plants, borders."""

import difflib
import logging
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from firmcap.config.base import nearest
from firmcap.config.reading import Reading
from firmcap.errors import InputError
from firmcap.inputs.cells import TOTAL, Mask, as_text, cleaned, listed, matches, quoted, squeezed, words
from firmcap.inputs.grid import Grid, read_grid
from firmcap.inputs.numbers import Numbers, faults, read_numbers
from firmcap.inputs.units import split_unit, unit_in

logger = logging.getLogger(__name__)

_MOST = 5
"""Faults of one kind in one column are named up to this many."""


@dataclass(frozen=True)
class Column:
    """A column to read. A unit that ends its name, as in `power_mw`, is the one that other units are converted to."""

    name: str
    kind: type = float
    """float, int or str. Whole numbers come as floats if any is blank."""
    _: KW_ONLY
    required: bool = True
    blank: bool = False
    """Whether a cell of a required column may be blank."""
    default: Any = None
    """What a blank cell or an absent column stands for; otherwise NaN or ''."""
    unique: bool = False
    minimum: float = -math.inf
    above: float = -math.inf
    maximum: float = math.inf
    infinite: bool = False
    aliases: tuple[str, ...] = ()

    def match(self, header: str) -> int:
        """2 if the header is this column's name, 1 if it is so but for the unit or is an alias, and otherwise 0."""
        if squeezed(header) == squeezed(self.name) and "%" not in header:
            return 2
        names = {squeezed(form) for name in (self.name, *self.aliases) for form in (name, split_unit(name)[0])}
        return int(bool({squeezed(header), squeezed(split_unit(header)[0])} & names - {""}))


Others = Literal["ignore", "refuse", "check"]


def read_table(
    path: str | Path,
    columns: Sequence[Column],
    reading: Reading | None = None,
    others: Others = "ignore",
) -> pd.DataFrame:
    """These columns of a file, indexed by line. One InputError names every fault.

    Other columns are left out, with a warning if one looks like a misspelling of a column that is absent. With
    `others="check"` such a one is refused and the rest are named, and with "refuse" every other column is refused.
    """
    grid = read_grid(path, reading or Reading(), lambda name: any(column.match(name) for column in columns))
    return table_of(grid, columns, others)


def table_of(grid: Grid, columns: Sequence[Column], others: Others = "ignore") -> pd.DataFrame:
    positions, problems = _positions(grid, columns, others)
    table = typed_table(grid, columns, positions, problems)
    for note in grid.notes:
        logger.warning("%s", note)
    return table


def typed_table(
    grid: Grid, columns: Sequence[Column], positions: Mapping[str, int], earlier: Sequence[str] = ()
) -> pd.DataFrame:
    """The columns at these positions, by line. Their faults are raised together with the `earlier` ones."""
    problems = list(earlier)
    numeric = [positions[column.name] for column in columns if column.name in positions and column.kind is not str]
    grid = _without_footer(grid, numeric)
    numbers, table = read_numbers(grid, numeric), {}
    problems += faults(grid, {k: column.bad for k, column in numbers.items()})
    for column in columns:
        k = positions.get(column.name)
        if k is None:
            values = np.full(
                len(grid.lines), "" if column.kind is str else np.nan, object if column.kind is str else float
            )
            blank = np.ones(len(values), bool)
        elif column.kind is str:
            values = cleaned(grid.columns[k])
            blank = values == ""
        else:
            values, blank = numbers[k].values * _factor(grid, k, column, numbers[k], problems), numbers[k].missing
        if k is not None:
            problems += _faults(grid, k, column, values, blank)
        if column.default is not None:
            values[blank] = column.default
        table[column.name] = values.astype(int) if column.kind is int and (np.abs(values) < 2**53).all() else values
    if problems:
        raise InputError("\n".join(problems))
    return pd.DataFrame(table, pd.Index(grid.lines, name="line"))


def assume_header(grid: Grid, required: list[str]) -> None:
    """Name the columns of a file that has no header, if it has just those that are required."""
    if any(grid.names):
        return
    used = [k for k, cells in enumerate(grid.columns) if not matches(as_text(cells), "").all()]
    if not used or used[-1] + 1 != len(required):
        raise InputError(f"{grid.source}: has no header; add a first row with the names {', '.join(required)}")
    grid.note(f"has no header, so its columns are taken to be {', '.join(required)}, in this order")
    grid.names = required + grid.names[len(required) :]


def meant_as(header: str, absent: Sequence[str]) -> str | None:
    """The absent column that a header may misspell, shorten or qualify: `eficiency`, `MTTR`, `bidding zone`."""
    given = words(split_unit(header)[0]).split()
    for name in absent:
        wanted = words(split_unit(name)[0]).split()
        short, whole = "".join(given), "".join(wanted)
        is_abbreviation = len(short) > 2 and (whole.startswith(short) or short == "".join(w[0] for w in wanted))
        shares_words = len(set(given) & set(wanted)) >= min(len(wanted), 2)
        if given and (is_abbreviation or shares_words or difflib.get_close_matches(short, [whole], cutoff=0.75)):
            return name
    return None


def _positions(grid: Grid, columns: Sequence[Column], others: Others) -> tuple[dict[str, int], list[str]]:
    assume_header(grid, [column.name for column in columns if column.required])
    positions, problems = {}, []
    for column in columns:
        scores = [column.match(name) for name in grid.names]
        found = [k for k, score in enumerate(scores) if score == max(scores) > 0]
        if len(found) > 1:
            problems.append(
                f"{grid.source}: {column.name}: the column is given twice: {quoted([grid.names[k] for k in found])}"
            )
        if found:
            positions[column.name] = found[0]
        elif column.required:
            present = quoted(list(filter(None, grid.names)))
            problems.append(f"{grid.source}: {column.name}: the column is missing; there are {present}")
    absent = [column.name for column in columns if column.name not in positions]
    unknown = [name for k, name in enumerate(grid.names) if name and k not in positions.values()]
    for name in unknown:
        meant = meant_as(name, absent)
        if others == "refuse":
            problems.append(f"{grid.source}: {name}: unknown column; {nearest(name, [c.name for c in columns])}")
        elif meant and others == "check":
            fix = "rename it, or delete it if it means something else"
            problems.append(f"{grid.source}: {name}: unknown column; {nearest(name, [meant])}; {fix}")
        elif meant:
            grid.note(f"{name}: the column is not used; if it is meant as '{meant}', rename it")
    if unknown and others == "check":
        grid.note(f"columns that are not used: {quoted(unknown)}")
    return positions, problems


def _without_footer(grid: Grid, numeric: list[int]) -> Grid:
    """Leave out comments, notes below an empty row, and a last row that is called a total and is one."""
    texts = [as_text(cells) for cells in grid.columns]
    filled = np.sum([~matches(cells, "") for cells in texts], axis=0)
    drop = matches(texts[0], "#.*") & (filled == 1)
    last = len(filled) - 1
    while last > 0 and filled[last] == 1 < len(numeric):
        last -= 1
    if last + 1 < len(filled) and grid.lines[last + 1] > grid.lines[last] + 1:
        drop[last + 1 :] = True
    if last > 0 and any(matches(cells[last : last + 1], TOTAL)[0] for cells in texts):
        columns = [column.values for column in read_numbers(grid, numeric).values()]
        drop[last] = any(v[last] != 0 and np.isclose(np.nansum(v[:last]), v[last], rtol=1e-3) for v in columns)
        if not drop[last]:
            grid.note(f"line {grid.lines[last]}: is called a total but is not the sum of the rows, so it counts as one")
    if drop.any():
        grid.note(f"left out as totals or notes: line {listed(grid.lines[drop])}")
    return grid.rows(~drop)


def _factor(grid: Grid, k: int, column: Column, numbers: Numbers, problems: list[str]) -> float:
    """What converts the unit in the file to the column's."""
    wanted, stated = split_unit(column.name)[1], unit_in(grid.names[k], numbers.unit)
    if stated is None:
        return 1.0
    if wanted and stated.name != wanted.name:
        problems.append(f"{grid.source}: {grid.label(k)}: is in {stated.name}, but {column.name} is in {wanted.name}")
    elif not wanted and re.match("(?!EUR)[A-Z]{3}", stated.name):
        grid.note(f"{grid.label(k)}: is in {stated.name}, and is not converted to EUR")
    return stated.factor / (wanted.factor if wanted else 1.0)


def _faults(grid: Grid, k: int, column: Column, values: Any, blank: Mask) -> Iterator[str]:
    checks: dict[str, Mask] = {}
    if column.required and not column.blank and column.default is None:
        checks["has no value"] = blank
    if column.unique:
        checks["repeats an earlier one"] = pd.Index(values).duplicated() & ~blank
    if column.kind is not str:
        checks["must be finite"] = np.isinf(values) & (not column.infinite)
        checks["must not be negative" if column.minimum == 0 else f"must be at least {column.minimum:g}"] = (
            values < column.minimum
        )
        checks[f"must be above {column.above:g}"] = (values <= column.above) & np.isfinite(column.above)
        checks[f"must be at most {column.maximum:g}"] = values > column.maximum
        checks["must be a whole number"] = (np.round(values) != values) & np.isfinite(values) & (column.kind is int)
    for cause, failed in checks.items():
        for row in np.flatnonzero(failed)[:_MOST]:
            text = as_text(grid.columns[k][row : row + 1])[0].as_py()
            yield f"{grid.at(row, k)}: '{text:.40}' {cause}" if text else f"{grid.at(row, k)}: is blank"
        if failed.sum() > _MOST:
            yield f"{grid.source}: {grid.label(k)}: and {failed.sum() - _MOST:,} more lines where it {cause}"
