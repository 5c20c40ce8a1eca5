"""Time series from users' files: the one way in which every command and the workflow read them."""

import logging
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, Self

import numpy as np
import pandas as pd

from firmcap import limits
from firmcap.config.reading import Reading, option
from firmcap.errors import InputError
from firmcap.inputs import quality
from firmcap.inputs.cells import Floats, listed, quoted, words
from firmcap.inputs.clock import duration, shown
from firmcap.inputs.dates import HOUR
from firmcap.inputs.folders import files_in
from firmcap.inputs.pieces import Piece, read_pieces
from firmcap.inputs.sizes import check_memory
from firmcap.inputs.stated import PRICE
from firmcap.inputs.units import CROWNS, Unit, split_unit

logger = logging.getLogger(__name__)

_BYTES_PER_VALUE, _BYTES_PER_STEP = 24, 64
"""What laying a series out on its index takes."""

Kind = Literal["price", "power", "share"]
_NAMES = {"price": PRICE, "power": "load|demand", "share": r"\bcf\b"}


@dataclass(frozen=True)
class TimeSeries:
    """Columns of numbers on a regular index of interval starts in UTC."""

    source: str
    values: pd.DataFrame
    """NaN where the file has no value. Power is in MW and prices are per MWh or MW, whatever the file's units."""
    step_h: float
    units: dict[str, str]
    """By column, such as `MW`, `DKK/MWh`, or `DKK` where only the currency is known; '' where the file states none."""
    max_gap_h: float = 3
    understood: list[str] = field(default_factory=list)
    """What each file was taken for."""
    notes: list[str] = field(default_factory=list)
    """What was assumed, converted or left out."""
    title_factors: dict[str, float] = field(default_factory=dict)
    """By column whose unit only a title states, what the file's values were multiplied by."""

    def find(self, column: str | None = None, kind: Kind | None = None) -> str:
        """The column with this name, in any letter case or in part; without a name, the only one of its kind."""
        names = list(self.values)
        filled = [name for name in names if self.values[name].notna().any()]
        if column is None:
            found = self._of_kind(filled, kind)
        else:
            found = _called(names, column)
            found = found if len(found) == 1 else [name for name in found if name in filled] or found
        if len(found) != 1:
            if column is None:
                cause = f"{len(found) or 'no'} columns hold {kind or 'a series'}"
            else:
                cause = f"{len(found)} columns match '{column}'" if found else f"there is no column '{column}'"
            raise InputError(
                f"{self.source}: {cause}; choose with {option('column', 'NAME')}: {quoted(found or names)}"
            )
        name, unit = found[0], self.units[found[0]]
        if name not in filled:
            raise InputError(f"{self.source}: {name}: the column holds no values")
        if kind and unit and Unit(unit).kind != kind and not (kind == "price" and Unit(unit).currency):
            raise InputError(f"{self.source}: {name}: is in {unit}, which is no unit of {kind}")
        if kind == "price" and Unit(unit).currency == CROWNS:
            fix = option("unit", "DKK", "NOK", "SEK")
            raise InputError(f"{self.source}: {name}: is in crowns, but the file does not say whose; give {fix}")
        return name

    def _of_kind(self, names: list[str], kind: Kind | None) -> list[str]:
        if kind is None:
            return names
        bare = {name: Unit(self.units[name]).currency if kind == "price" else "" for name in names}
        unstated = [name for name in names if self.units[name] in ("", bare[name])]
        stated = [name for name in names if Unit(self.units[name]).kind == kind]
        return stated + [name for name in unstated if re.search(_NAMES[kind], words(name))] or unstated

    def pick(
        self, column: str | None = None, kind: Kind | None = None, gaps: Literal["refuse", "keep"] = "refuse"
    ) -> "pd.Series[float]":
        """One column from its first value to its last, with short gaps filled. Long ones are refused or left NaN."""
        name = self.find(column, kind)
        series, remarks, long_gaps = self.repaired(name)
        if long_gaps and gaps == "refuse":
            raise InputError(f"{long_gaps}; mend the file, or have them filled with {option('max_gap_h', 'H')}")
        if kind == "price" and not re.match("EUR|$", self.units[name]):
            remarks.append(f"{self.source}: {name}: is in {self.units[name]}, and is not converted to EUR")
        for remark in [*remarks, *filter(None, [long_gaps])]:
            logger.warning("%s", remark)
        return series.loc[series.first_valid_index() : series.last_valid_index()]

    def repaired(self, name: str) -> tuple["pd.Series[float]", list[str], str | None]:
        """A column with its short gaps filled, remarks on those and on implausible values, and one on long gaps."""
        index, step_h, where = self.values.index, self.step_h, f"{self.source}: {name}"
        values, short, long = quality.fill_short(self.values[name].to_numpy(), step_h, self.max_gap_h)
        remarks = []
        if short:
            remarks.append(
                f"{where}: short gaps are filled on a straight line: {quality.described(short, index, step_h)}"
            )
        ends = [quality.Stretch(*run, "no values") for run in quality.runs(np.isnan(values))]
        if ends := [end for end in ends if end not in long]:
            remarks.append(f"{where}: {quality.described(ends, index, step_h)}")
        if odd := quality.implausible(values, step_h, name):
            remarks.append(f"{where}: implausible: {quality.described(odd, index, step_h)}")
        cause = f"{where}: gaps of more than {self.max_gap_h:g} h: {quality.described(long, index, step_h)}"
        return pd.Series(values, index, name=name), remarks, cause if long else None

    def only(self, names: Sequence[str]) -> Self:
        names = list(dict.fromkeys(names))
        return replace(self, values=self.values[names], units={name: self.units[name] for name in names})

    def filled(self) -> tuple[Self, list[str]]:
        """Every column with its short gaps filled, and all remarks."""
        empty = [name for name in self.values if self.values[name].isna().all()]
        values, remarks = self.values.copy(), [f"{self.source}: no values in {quoted(empty, 8)}"] if empty else []
        for name in values.columns.difference(empty, sort=False):
            values[name], found, long_gaps = self.repaired(name)
            remarks += [*found, *filter(None, [long_gaps])]
        return replace(self, values=values), remarks

    def hourly(self) -> Self:
        """Hourly means. An hour that lacks a part of its values has none, and longer steps are repeated."""
        step = round(self.step_h * HOUR)
        start = self.values.index.as_unit("s").asi8
        if step == HOUR and start[0] % HOUR == 0:
            return self
        piece = Piece(self.source, start, np.full(len(start), step), self.values.to_numpy(), self.units)
        fine, _ = _laid_out([piece], self.source, math.gcd(step, HOUR, int(start[0])))
        hours = fine.resample("h")
        means = hours.mean().where(hours.count() * (fine.index.freq.nanos / 1e9) == HOUR)
        return replace(self, values=means, step_h=1.0)


def read_series(
    paths: str | Path | Sequence[str | Path], reading: Reading | None = None, *, calendar: bool = True
) -> TimeSeries:
    """The series in a file, or in several files or a folder of them, which are joined in time.

    With `calendar=False` only the order and length of the intervals matter to the caller. Times without a zone are
    then taken as they stand, and rows without times as hours.
    """
    reading = reading or Reading()
    given = [Path(paths)] if isinstance(paths, str | Path) else [Path(path) for path in paths]
    source = listed(given, 2)
    pieces, understood, notes = [], [], []
    for path in (file for place in given for file in files_in(place)):
        try:
            found, description, remarks = read_pieces(path, reading, calendar)
        except MemoryError:
            raise InputError(f"{path}: does not fit into the memory that is available") from None
        pieces += found
        understood.append(f"{path}: {description}")
        notes += remarks
    if not pieces:
        raise InputError(f"{source or 'files'}: there is no file to read")
    lengths = np.unique(np.concatenate([piece.length for piece in pieces]))
    origin = min(piece.start[0] for piece in pieces)
    step = math.gcd(*lengths.tolist(), *(int(np.gcd.reduce(piece.start - origin)) for piece in pieces))
    if lengths[-1] > step:
        kinds = listed(map(duration, lengths))
        notes.append(f"{source}: rows last {kinds}; each value is repeated in steps of {duration(step)}")
    values, units = _laid_out(pieces, source, step)
    if values.isna().all(axis=None):
        raise InputError(f"{source}: every value is missing")
    for note in notes:
        logger.warning("%s", note)
    title_factors = {name: factor for piece in pieces for name, factor in piece.title_factors.items()}
    return TimeSeries(source, values, step / HOUR, units, reading.max_gap_h, understood, notes, title_factors)


def _called(names: list[str], column: str) -> list[str]:
    """The names that match best: in whole, without the unit, by the labels of a long layout, by words, or in part."""
    wanted = words(column)
    tests = (
        lambda name: name == column,
        lambda name: name.casefold() == column.casefold(),
        lambda name: column.casefold() in (split_unit(name)[0].casefold(), name.partition("[")[0].strip().casefold()),
        lambda name: words(name) == wanted,
        lambda name: wanted in (words(split_unit(name)[0]), words(re.split(r"[\[(]", name)[0])),
        lambda name: wanted in map(words, name.split(" | ")),
        lambda name: f" {wanted} " in f" {words(name)} ",
        lambda name: len(wanted) > 3 and wanted in words(name),
    )
    return next((found for test in tests if (found := list(filter(test, names)))), [])


def _laid_out(pieces: list[Piece], source: str, step: int) -> tuple[pd.DataFrame, dict[str, str]]:
    """The pieces on one index. Where two give the same column at the same time, they must agree."""
    first = min(int(piece.start[0]) for piece in pieces)
    end = max(int(piece.start[-1] + piece.length[-1]) for piece in pieces)
    count, width = (end - first) // step, len({name for piece in pieces for name in piece.units})
    if count * max(width, 5) > limits.CELLS:
        raise InputError(
            f"{source}: runs from {shown(first)} to {shown(end)} in steps of {duration(step)}, which is more than the "
            f"limit of {limits.CELLS:,} cells; is a date mistyped?"
        )
    check_memory(count * (width * _BYTES_PER_VALUE + _BYTES_PER_STEP), f"{source}: its {count:,} steps")
    columns: dict[str, Floats] = {}
    units: dict[str, str] = {}
    for piece in pieces:
        spans = piece.length // step
        rows = np.repeat(np.arange(len(spans)), spans)
        steps = (piece.start[rows] - first) // step + np.arange(len(rows)) - (np.cumsum(spans) - spans)[rows]
        for k, (name, unit) in enumerate(piece.units.items()):
            if units.setdefault(name, unit) != unit:
                raise InputError(f"{piece.source}: {name}: is in '{unit}', but in '{units[name]}' in an earlier file")
            if name not in columns:
                columns[name] = np.full(count, np.nan)
            old, new = columns[name][steps], piece.values[rows, k]
            if (differs := np.abs(old - new) > 1e-9 * np.abs(new)).any():
                raise InputError(
                    f"{piece.source}: {name}: duplicate times with other values than an earlier file gives, from "
                    f"{shown(first + step * steps[differs][0])} to {shown(first + step * steps[differs][-1])} UTC"
                )
            columns[name][steps] = np.where(np.isnan(new), old, new)
    start = pd.Timestamp(first, unit="s", tz="UTC")
    index = pd.date_range(start, periods=count, freq=pd.Timedelta(seconds=step), name="time")
    return pd.DataFrame(columns, index), units
