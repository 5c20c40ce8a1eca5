"""One file as pieces of series: values in standard units over intervals in UTC."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from firmcap.config.reading import Reading, option
from firmcap.errors import InputError
from firmcap.inputs import clock, dates, days
from firmcap.inputs.across import melted
from firmcap.inputs.cells import BROKEN, Floats, Ints, as_text, listed, matches, words
from firmcap.inputs.coarse import held
from firmcap.inputs.dates import HOUR, MINUTE
from firmcap.inputs.exports import Export, export_of
from firmcap.inputs.formats import read_sheet
from firmcap.inputs.grid import Grid, bare_grid, grid_of, selected
from firmcap.inputs.keys import series_in
from firmcap.inputs.numbers import faults, holds_numbers, read_numbers
from firmcap.inputs.plants import is_plant_list
from firmcap.inputs.registers import is_register
from firmcap.inputs.stamps import Stamps, dated_columns, read_stamps
from firmcap.inputs.stated import sources_of, unit_for
from firmcap.inputs.units import Unit
from firmcap.inputs.zones import zone_for

_COUNTER = r"|index|id|nr|no|row|t|h|hours?|stunde|step|time ?(step)?|period|snapshots?"
_STOCK = r"stored|level|filling|fullstand|capacity|\bsoc\b|state of charge|content"
"""Names of energy that is held, not energy per interval."""


class UndatedError(InputError):
    """A file was to hold a time series, but has no times."""

    def __init__(self, message: str, is_plant_list: bool = False) -> None:
        super().__init__(message)
        self.is_plant_list = is_plant_list


@dataclass
class Piece:
    source: str
    start: Ints
    length: Ints
    values: Floats
    """By interval and column."""
    units: dict[str, str]
    """By the name of each column."""
    title_factors: dict[str, float] = field(default_factory=dict)


def read_pieces(path: str | Path, reading: Reading, calendar: bool) -> tuple[list[Piece], str, list[str]]:
    """A piece for each series that the rows belong to, what the file was taken for, and the notes on reading it."""
    grid, export = _table(path, reading)
    if not (reading.start or reading.time_column) and is_register(grid) and (calendar or dated_columns(grid)):
        raise UndatedError(f"{path}: is a list of plants, not a time series", True)
    grid, stamps = read_stamps(grid, export, calendar)
    stamps = stamps or _counted(grid, calendar)
    others = [k for k in range(len(grid.names)) if k not in stamps.used and not _is_blank(grid, k)]
    others = [k for k in others if not _is_counter(grid, k)]
    numeric = [k for k in others if holds_numbers(grid.columns[k])] if grid.values_at is None else [grid.values_at]
    if not numeric:
        raise InputError(f"{path}: no column holds numbers, apart from the times{_example(grid, others)}")
    labels = [k for k in others if k not in numeric]
    groups, keys = series_in(grid, stamps, labels, numeric)
    numeric = [k for k in numeric if k not in keys]
    values, typed = _values(grid, numeric, export)
    filled = np.count_nonzero(~np.isnan(values), axis=1) > 0
    filled |= not filled.any()
    zone, is_stated = zone_for(grid.rows(filled), stamps.rows(filled), export, calendar)
    sources, pieces = sources_of(grid, numeric, export), []
    for key, rows in groups.items():
        part = grid.rows(rows) if len(rows) < len(grid.lines) else grid
        found = clock.intervals(part, stamps.rows(rows), zone, values[rows], is_stated)
        names = _names(grid, numeric, key)
        units = [unit_for(part, k, typed[k], labels, key, sources) for k in numeric]
        piece = Piece(str(path), found.start, found.length, values[rows[found.rows]], dict.fromkeys(names, ""))
        pieces.append(_converted(grid, piece, units, stamps.at_end))
    clock_name = "times with their offset from UTC" if not np.isnan(stamps.offset).any() else f"times in {zone}"
    count = len(grid.lines if grid.values_at is None else np.unique(grid.lines))
    return pieces, f"{export.name} ({grid.format}), {count:,} rows, {clock_name}", grid.notes


def _table(path: str | Path, reading: Reading) -> tuple[Grid, Export]:
    """The table with its times down the rows, and its publisher."""
    sheet = read_sheet(path, reading)
    if across := melted(bare_grid(sheet, str(path), reading), sheet):
        return across[0], export_of(across[1], across[0].titles)
    grid = selected(grid_of(sheet, str(path), reading))
    export = export_of(grid.names, grid.titles)
    if export.names and not any(grid.names):
        grid = replace(grid, names=[*export.names, *grid.names[len(export.names) :]][: len(grid.names)])
    return grid, export


def _example(grid: Grid, columns: list[int]) -> str:
    return f"; {grid.label(columns[-1])} holds '{grid.columns[columns[-1]][0]!s:.40}'" if columns else ""


def _converted(grid: Grid, piece: Piece, units: list[Unit], at_end: bool) -> Piece:
    """The piece in standard units, with the values of coarser columns held over their intervals."""
    lengths = {}
    for column in range(len(units)):
        if coarse := held(piece.start, piece.length, piece.values[:, column], at_end):
            piece.values[:, column], lengths[column] = coarse
    if lengths:
        names = listed([list(piece.units)[column] for column in lengths], 3)
        every = listed(map(clock.duration, sorted({length.max() for length in lengths.values()})), joint=" or ")
        grid.note(f"{names}: where there is one value every {every}, it holds for the empty rows of that time")
    for column, (name, unit) in enumerate(zip(piece.units, units, strict=True)):
        piece.values[:, column] *= unit.factor
        if unit.in_title:
            piece.title_factors[name] = unit.factor
        if unit.name == "MWh" and not re.search(_STOCK, words(name)):
            piece.values[:, column] *= HOUR / lengths.get(column, piece.length)
            unit = Unit("MW")
            grid.note("energy per interval is converted to mean power in MW")
        piece.units[name] = unit.name
    return piece


def _is_blank(grid: Grid, k: int) -> bool:
    cells = grid.columns[k]
    return pa.types.is_string(cells.type) and bool(matches(cells, "").all())


def _is_counter(grid: Grid, k: int) -> bool:
    """Whether a column only numbers the rows."""
    if len(grid.names) == 1 or not re.fullmatch(_COUNTER, words(grid.names[k])) or (k > 0 and not grid.names[k]):
        return False
    cells = as_text(grid.columns[k])
    return bool(matches(cells, r"\d{1,9}").all() and (np.diff(cells.cast(pa.int64()).to_numpy()) > 0).all())


def _counted(grid: Grid, calendar: bool) -> Stamps:
    """The times of a file that has none, from the user's start and step."""
    reading, count = grid.reading, np.arange(len(grid.lines))
    counters = [k for k in range(len(grid.names)) if _is_counter(grid, k)]
    hourly = any(re.fullmatch("h|hours?|stunde", words(grid.names[k])) for k in counters)
    if calendar and not (reading.start and (reading.step_minutes or hourly)):
        cause = "the dates have no year" if days.lacks_year(grid) else "no column holds dates"
        raise UndatedError(
            f"{grid.source}: {cause}; if the rows are evenly spaced, give the time of the first with "
            f"{option('start', '2024-01-01T00:00Z')} and their length with {option('step_minutes', '60')}",
            is_plant_list(grid),
        )
    if not (reading.step_minutes or hourly):
        grid.note("no column holds dates, so each row is taken as one hour; else give --step-minutes")
    if counters:
        count = as_text(grid.columns[counters[0]]).cast(pa.int64()).to_numpy()
    elif len(grid.names) == 1 and (np.diff(grid.lines) > 1).any() and (np.diff(grid.lines) == 1).any():
        line = grid.lines[(np.diff(grid.lines) > 1).argmax()] + 1
        raise InputError(f"{grid.source}: line {line}: is empty; delete it, or write n/a if a value is missing there")
    step = round((reading.step_minutes or 60) * MINUTE)
    origin = _origin(grid, step, calendar)
    if (count[-1] - count[0]) * float(step) > 250 * 365 * dates.DAY:
        raise InputError(f"{grid.source}: at {clock.duration(step)} each, its rows span more than 250 years")
    wall = (origin + (count - count[0]) * step).astype(float)
    return Stamps(wall, np.zeros(len(wall)), np.full(len(wall), float(step)), count * 0, used=counters)


def _origin(grid: Grid, step: int, calendar: bool) -> int:
    """The instant that the user gives as the start."""
    reading, text = grid.reading.model_copy(update={"time_column": None}), grid.reading.start or "2001-01-01T00:00Z"
    start = Grid("start", reading, ["start"], [dates.one(text)], np.ones(1, np.int64), "", None)
    try:
        _, first = read_stamps(start, Export())
        if first is None:
            raise InputError(f"'{text}' is not a time such as 2024-01-01T00:00Z")
        first = replace(first, length=np.array([step]), at_end=False)
        zone, _ = zone_for(start, first, Export(), calendar)
        return int(clock.intervals(start, first, zone, np.zeros((1, 1)), False).start[0])
    except InputError as error:
        raise InputError(f"{grid.source}: start: {re.sub('^start: (line 1: )?(start: )?', '', str(error))}") from None


def _values(grid: Grid, numeric: list[int], export: Export) -> tuple[Floats, dict[int, Unit | None]]:
    """The numbers by row and column, and the units typed beside them. Infinity and spreadsheet errors are gaps."""
    numbers, bad = read_numbers(grid, numeric, export.usual_decimal(grid.separator)), {}
    for k, column in numbers.items():
        broken = np.isinf(column.values)
        if column.bad.any():
            broken |= matches(grid.columns[k], BROKEN)
            bad[k] = column.bad & ~broken
        if broken.any():
            column.values[broken] = np.nan
            example = grid.columns[k][broken.argmax()]
            grid.note(
                f"{grid.label(k)}: values such as '{example}' count as missing: line {listed(grid.lines[broken], 3)}"
            )
    if found := faults(grid, bad):
        raise InputError("\n".join(found))
    return np.column_stack([numbers[k].values for k in numeric]), {k: numbers[k].unit for k in numeric}


def _names(grid: Grid, numeric: list[int], key: tuple[str, ...]) -> list[str]:
    """The name of each column in the series that has these labels."""
    if grid.values_at is not None:
        return [" | ".join(filter(None, key)) or "value"]
    names = [grid.label(k) for k in numeric]
    repeated = pd.Index(names).duplicated(keep=False)
    names = [f"{n} (column {k + 1})" if again else n for k, n, again in zip(numeric, names, repeated, strict=True)]
    return [" | ".join([name, *key]) for name in names]
