"""A PyPSA CSV folder as people save it, written again as PyPSA reads it.

PyPSA takes a series by position, whatever its times, and any word but `False` for true. It knows one separator, one
decimal mark and one encoding.
"""

import json
import logging
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pypsa

from firmcap import limits
from firmcap.config.base import nearest
from firmcap.config.reading import Reading
from firmcap.decoding import decode, read_bytes
from firmcap.errors import InputError
from firmcap.inputs.cells import Cells, Ints, as_text, listed, matches, quoted, squeezed
from firmcap.inputs.formats import read_sheet
from firmcap.inputs.grid import Grid
from firmcap.inputs.numbers import faults, read_numbers

logger = logging.getLogger(__name__)

_TRUE = r"true|1([.,]0)?|yes|y|wahr|vrai|vero|verdadero|waar|prawda|ja|oui"
_FALSE = r"false|0([.,]0)?|no|n|falsch|faux|falso|onwaar|fałsz|nein|non|nee"
_WEIGHTINGS = {"snapshots": ("objective", "stores", "generators"), "investment_periods": ("objective", "years")}
_TIME_NAMES = ("snapshot", "period", "timestep", "objective", "stores", "generators", "years", "weightings")


def write_plain_copy(folder: Path, copy: Path) -> None:
    """Fill the empty folder `copy`. Each series gets the rows of the snapshots, in their order."""
    components = {component.list_name: component.defaults for component in pypsa.Network().components.values()}
    snapshots = _grid(folder / "snapshots.csv", _TIME_NAMES) if (folder / "snapshots.csv").is_file() else None
    if snapshots and not len(snapshots.lines):
        raise InputError(f"{snapshots.source}: has a header but no rows")
    for file in sorted(path for path in folder.iterdir() if path.is_file()):
        name, _, attribute = file.stem.partition("-")
        if file.name in ("meta.json", "crs.json"):
            (copy / file.name).write_text(json.dumps(_json(file)), encoding="utf-8")
        elif name in components and attribute.endswith("-pw"):  # piecewise curves, under two rows of names
            shutil.copyfile(file, copy / file.name)
        elif file.suffix == ".csv" and name in components and attribute:
            _write(copy / file.name, *_series(_grid(file), snapshots))
        elif file.suffix == ".csv" and file.stem in components:
            _write(copy / file.name, *_static(_grid(file, components[name].index), components[name]))
        elif file.suffix == ".csv" and file.stem in (*_WEIGHTINGS, "network"):
            _write(copy / file.name, *_weightings(_grid(file, _TIME_NAMES), _WEIGHTINGS.get(name, ())))
        elif file.suffix.lower() == ".csv" and not file.name.startswith((".", "~")):
            varying = [f"{kind}-{a}" for kind, table in components.items() for a in table.index[table["varying"]]]
            hint = nearest(file.name, [f"{stem}.csv" for stem in (*components, *_WEIGHTINGS, *varying)])
            logger.warning("%s: the file is not read; %s", file, hint)


def _json(file: Path) -> object:
    try:
        return json.loads(decode(read_bytes(file, limits.FILE_MB))[0])
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{file}: is not JSON: {error}") from None


def _grid(file: Path, known: Iterable[str] = ()) -> Grid:
    """The table under the first row that is more than a title. Its first column is the index, and may have no name.

    A header that is one of the `known` names but for case and punctuation becomes that name.
    """
    sheet = read_sheet(file, Reading())
    columns = [as_text(cells) for cells in sheet.columns]
    columns = columns[:1] + [cells for cells in columns[1:] if not matches(cells, "").all()]
    wide = np.any([~matches(cells[:50], "") for cells in columns[1:] or columns], axis=0)
    header = int(wide.argmax())
    spelt = {squeezed(name): name for name in known}
    names = [spelt.get(squeezed(name), name) for name in (cells[header].as_py() for cells in columns)]
    grid = Grid(str(file), Reading(), names, columns, sheet.lines, sheet.format, sheet.separator)
    for note in sheet.notes:
        logger.warning("%s: %s", file, note.partition("; if that is wrong")[0])
    if "" in names[1:]:
        raise InputError(f"{file}: line {sheet.lines[header]}: column {names.index('', 1) + 1} has values but no name")
    if len(twice := pd.Index(names[1:])[pd.Index(names[1:]).duplicated()]):
        raise InputError(f"{file}: {twice[0]}: the column is given twice")
    return grid.rows(np.arange(header + 1, len(sheet.lines)))


def _numbers(grid: Grid, required: list[int], optional: list[int]) -> list[Cells]:
    """The grid's columns, with numbers for those that are `required` to hold them, and for the `optional` that do."""
    try:
        read = read_numbers(grid, required + optional, "point" if grid.separator == "," else None)
    except InputError as error:  # a folder has no option for the decimal mark
        raise InputError(f"{str(error).partition('; name the')[0]}; save it with commas between the columns") from None
    if found := faults(grid, {k: read[k].bad for k in required}):
        raise InputError("\n".join(found))
    columns = list(grid.columns)
    for k, column in read.items():
        if not column.bad.any() and (k in required or not column.missing.all()):
            factor = column.unit.factor if column.unit else 1.0
            columns[k] = pa.array(column.values * factor, from_pandas=True)
    return columns


def _static(grid: Grid, attributes: pd.DataFrame) -> tuple[list[str], list[Cells]]:
    # PyPSA-Eur lists the blank carrier too.
    if (unnamed := matches(grid.columns[0], "")).any() and "co2_emissions" not in attributes.index:
        raise InputError(f"{grid.at(unnamed.argmax(), 0)}: is blank, but the first column must hold each row's name")
    names = grid.names
    if "name" in names[1:] and names[0] != "name":  # after a column that only numbers the rows
        k = names.index("name", 1)
        order = [k, *(other for other in range(1 if not names[0] else 0, len(names)) if other != k)]
        grid.names, grid.columns = ([values[k] for k in order] for values in (names, grid.columns))
        return _static(grid, attributes)
    kinds = {k: attributes["typ"].get(name) for k, name in enumerate(names) if k}
    columns = _numbers(grid, *([k for k, kind in kinds.items() if kind in typ] for typ in ((float, int), (None,))))
    for k in (k for k, kind in kinds.items() if kind in (float, int) and columns[k].null_count):
        if pd.notna(default := attributes["default"][names[k]]):
            lines = listed(grid.lines[columns[k].is_null().to_numpy(zero_copy_only=False)], 3)
            logger.warning("%s: line %s: %s: has no value, so it is %s", grid.source, lines, names[k], default)
    for k in (k for k, kind in kinds.items() if kind is bool):
        true, blank = matches(grid.columns[k], _TRUE), matches(grid.columns[k], "")
        if (unread := ~true & ~blank & ~matches(grid.columns[k], _FALSE)).any():
            raise InputError(
                f"{grid.at(unread.argmax(), k)}: '{grid.columns[k][unread.argmax()]}' is not true or false"
            )
        columns[k] = pa.array(np.where(blank, bool(attributes["default"][names[k]]), true))
    return names, columns


def _weightings(grid: Grid, weights: tuple[str, ...]) -> tuple[list[str], list[Cells]]:
    """PyPSA's default of 1 stands for a weighting that is left out beside others."""
    if grid.names[0] in weights:  # PyPSA would take it for the index
        grid.names, grid.columns = ["", *grid.names], [as_text(pa.array(range(len(grid.lines)))), *grid.columns]
    for name in (name for name in grid.names[1:] if weights and name not in _TIME_NAMES):
        logger.warning("%s: %s: the column is not used; %s", grid.source, name, nearest(name, weights))
    given = [k for k, name in enumerate(grid.names) if name in (*weights, "weightings")]
    absent = [name for name in weights if name not in grid.names] if given and "weightings" not in grid.names else []
    return grid.names + absent, _numbers(grid, given, []) + [pa.array(np.ones(len(grid.lines))) for _ in absent]


def _series(grid: Grid, snapshots: Grid | None) -> tuple[list[str], list[Cells]]:
    if snapshots is None and len(grid.lines) != 1:
        raise InputError(f"{grid.source}: a time series needs a snapshots.csv beside it, which lists its times")
    grid = grid.rows(_rows_of(grid, snapshots)) if snapshots else grid
    return grid.names, _numbers(grid, list(range(1, len(grid.names))), [])


def _rows_of(series: Grid, snapshots: Grid) -> Ints:
    """The row of `series` for each snapshot: by its label or time, or in order where the rows are only numbered."""
    k = next((snapshots.names.index(name) for name in ("timestep", "snapshot") if name in snapshots.names), 0)
    given, wanted = (pd.Index(cells.to_pylist(), dtype=str) for cells in (series.columns[0], snapshots.columns[k]))
    order = np.arange(len(wanted))
    from_0, from_1 = (given.equals(pd.RangeIndex(first, first + len(given)).astype(str)) for first in (0, 1))
    if given.equals(wanted) or (from_0 and len(given) == len(wanted)):  # PyPSA writes the latter
        return order
    if not wanted.isin(given).all() and (from_0 or from_1 or (given == "").all()):
        return _in_order(series, order)
    as_times = [(_times(given, day_first), _times(wanted, day_first)) for day_first in (True, False)]
    readings = [(given, wanted), *((a, b) for a, b in as_times if a is not None and b is not None)]
    ours, theirs = max(readings, key=lambda pair: pair[1].isin(pair[0]).sum())
    if ours.equals(theirs):
        return order
    if ours.has_duplicates:
        row = int(ours.duplicated().argmax())
        raise InputError(f"{series.at(row, 0)}: '{given[row]}' is given twice, so the rows cannot be matched by time")
    rows = ours.get_indexer(theirs)
    if (rows < 0).any():
        raise InputError(
            f"{series.source}: {series.label(0)}: has no row for the snapshots {quoted(wanted[rows < 0], 3)} of "
            f"snapshots.csv; its {len(given):,} rows begin with {quoted(given[:1]) or 'none'}"
        )
    if unused := len(given) - len(set(rows)):
        logger.warning("%s: rows are matched to the snapshots by time, and %d are left out", series.source, unused)
    return rows


def _in_order(series: Grid, order: Ints) -> Ints:
    if len(series.lines) != len(order):
        raise InputError(f"{series.source}: has {len(series.lines):,} rows for {len(order):,} snapshots")
    logger.warning("%s: its rows have no times, so they are taken in the order of the snapshots", series.source)
    return order


def _times(labels: pd.Index, day_first: bool) -> pd.Index | None:
    """The labels in UTC, with NaT for any that is no time; None if most are not."""
    with suppress(ValueError, OverflowError):
        is_iso = labels.str.match(r"\d{4}-").any()
        times = pd.to_datetime(labels, format="mixed", dayfirst=day_first and not is_iso, utc=True, errors="coerce")
        if 2 * (times.notna() & ~labels.str.fullmatch(r"\d*")).sum() > len(labels):
            return times.round("s")
    return None


def _write(file: Path, names: list[str], columns: list[Cells]) -> None:
    table = pd.DataFrame({k: cells.to_numpy(zero_copy_only=False) for k, cells in enumerate(columns)})
    table.to_csv(file, header=names, index=False, encoding="utf-8")
