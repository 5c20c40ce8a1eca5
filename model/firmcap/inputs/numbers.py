"""Numbers as people write them. The decimal mark is taken from the values that can be read in one way only."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from firmcap.config.reading import option
from firmcap.errors import InputError
from firmcap.inputs.cells import BROKEN, INFINITE, LETTERS, MISSING, Cells, Floats, Mask, distinct, matches, replaced
from firmcap.inputs.grid import Grid
from firmcap.inputs.units import Unit, money_of, split_unit, unit_of

_EXPONENT = r"(e[+-]?\d+)?"
_FORMS = {
    "point": rf"[+-]?((\d+\.?\d*|\.\d+){_EXPONENT}|[1-9]\d{{0,2}}(,\d{{3}})+(\.\d*)?)",
    "comma": rf"[+-]?((\d+,?\d*|,\d+){_EXPONENT}|[1-9]\d{{0,2}}(\.\d{{3}})+(,\d*)?)",
}
_WITH_UNIT = (
    r"^(?P<sign>-?)(?P<before>[A-Z]{0,2}[€£$¥₹]|[A-Z]{3} |kr\.? |) ?(?P<number>[+-]?[\d.,]*\d(?:e[+-]\d+)?) ?"
    rf"(?P<after>[{LETTERS}€£$%][{LETTERS}€$/. ]*|)$"
)
_PERCENT = Unit("share", 0.01)


@dataclass
class Numbers:
    """One column. `values` is NaN wherever a cell is not a number."""

    values: Floats
    missing: Mask
    """Blank, or marked as having no value."""
    bad: Mask
    """Neither a number nor missing."""
    unit: Unit | None = None
    """The unit that is typed beside the values."""


@dataclass
class _Forms:
    cells: Cells
    fits: dict[str, Mask]
    """By decimal mark, the cells that are numbers with it."""
    missing: Mask
    unit: Unit | None
    without_unit: Mask | None = None
    """The numbers that lack the unit, where it scales the others."""

    def only(self, mark: str) -> Mask:
        return self.fits[mark] & ~self.fits["comma" if mark == "point" else "point"]


def holds_numbers(cells: Cells) -> bool:
    """Whether at least half of the cells that hold something are numbers."""
    if not pa.types.is_string(cells.type):
        return True
    cells = cells.filter(~matches(cells, f"{MISSING}|{BROKEN}|{INFINITE}"))
    forms = _forms(cells[:: max(len(cells) // 500, 1)])
    return 2 * (forms.fits["point"] | forms.fits["comma"]).sum() >= len(forms.cells)


def read_numbers(grid: Grid, positions: list[int], usual_mark: str | None = None) -> dict[int, Numbers]:
    """These columns as numbers. `usual_mark` is the decimal mark of the file's publisher, if that is known."""
    forms = {k: _forms(grid.columns[k]) for k in positions if pa.types.is_string(grid.columns[k].type)}
    shown = {mark for mark in _FORMS for form in forms.values() if form.only(mark).any()}
    file_mark = shown.pop() if len(shown) == 1 else None if shown else usual_mark
    result = {}
    for k in positions:
        if k in forms:
            result[k] = _numbers(forms[k], grid.reading.decimal or _mark(grid, k, forms[k], file_mark))
            _even_out(grid, k, result[k], forms[k].without_unit)
        else:
            values = grid.columns[k].to_numpy(zero_copy_only=False).copy()
            result[k] = Numbers(values, np.isnan(values), np.zeros(len(values), bool))
    return result


def _even_out(grid: Grid, k: int, numbers: Numbers, without_unit: Mask | None) -> None:
    """Settle a column in which only some numbers have their unit beside them, as 58% has above 0.4 or 40."""
    stated, values = split_unit(grid.names[k])[1], numbers.values
    if grid.hides_percent and stated == _PERCENT and numbers.unit is None and 0 < np.nanmax(values, initial=0) <= 1:
        raise InputError(
            f"{grid.source}: {grid.label(k)}: this kind of workbook does not tell whether {np.nanmax(values):g} is "
            f"shown as {np.nanmax(values):g}% or {100 * np.nanmax(values):g}%; save it as .xlsx or CSV"
        )
    if without_unit is None or stated == numbers.unit:
        return
    is_workbook = grid.format.startswith("workbook")
    if is_workbook and numbers.unit == _PERCENT and not (np.abs(values[without_unit]) > 1).any():
        values[without_unit] *= 100
    else:
        numbers.bad |= ~without_unit & ~np.isnan(values)
        values[numbers.bad], numbers.unit = np.nan, None


def faults(grid: Grid, columns: Mapping[int, Mask], most: int = 5) -> list[str]:
    """A message for each of the first cells of each column that are no numbers."""
    found = []
    for k, bad in columns.items():
        for row in np.flatnonzero(bad)[:most]:
            text = str(grid.columns[k][row].as_py())
            is_number = any(matches(pa.array([text]), form)[0] for form in _FORMS.values())
            cause = "has another decimal mark than the rest of the column" if is_number else "is not a number"
            if not is_number and _without_unit(pa.array([text]))[1]:
                cause = "is not a number, or has another unit than the rest of the column"
            found.append(f"{grid.at(row, k)}: '{text:.40}' {cause}")
        if bad.sum() > most:
            found.append(f"{grid.source}: {grid.label(k)}: and {bad.sum() - most:,} more values that are not numbers")
    return found


def _forms(cells: Cells) -> _Forms:
    missing, unit, without_unit = matches(cells, MISSING), None, None
    if not (missing | matches(cells, r"-?[\d.,]+")).all():
        cells = replaced(pc.utf8_normalize(cells, "NFKC"), r"^[−–‐] ?", "-")  # noqa: RUF001
        cells = replaced(replaced(cells, r"^\(([\d., ]+)\)$", r"-\1"), r"^([\d., ]+)-$", r"-\1")
        for _ in range(2):  # matches do not overlap, so each pass takes every other group
            cells = replaced(cells, r"(\d)[ '’](\d{3})\b", r"\1\2")  # noqa: RUF001
        cells, unit, without_unit = _without_unit(cells)
    return _Forms(cells, {mark: matches(cells, form) for mark, form in _FORMS.items()}, missing, unit, without_unit)


def _without_unit(cells: Cells) -> tuple[Cells, Unit | None, Mask | None]:
    """Take off a unit that is typed beside the numbers, and tell which lack one that scales. Of two, none goes."""
    parts = pc.extract_regex(cells, _WITH_UNIT)
    is_number, typed = parts.is_valid(), pc.binary_join_element_wise(parts.field("before"), parts.field("after"), "")
    texts, _ = distinct(typed.filter(is_number))
    units = {unit_of(text) or (money_of(text) if len(text) > 1 else None) for text in texts if text}
    if len(units) != 1 or (unit := units.pop()) is None:
        return cells, None, None
    bare = pc.and_(is_number, pc.equal(typed, "")).to_numpy(zero_copy_only=False)
    numbers = pc.binary_join_element_wise(parts.field("sign"), parts.field("number"), "")
    return pc.if_else(is_number, numbers, cells), unit, bare if bare.any() and unit.factor != 1 else None


def _mark(grid: Grid, k: int, form: _Forms, file_mark: str | None) -> str:
    counts = {mark: int(form.only(mark).sum()) for mark in _FORMS}
    if any(counts.values()):
        return max(counts, key=counts.__getitem__)
    open_cells = matches(form.cells, r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
    if not open_cells.any():
        return "point"
    row = int(open_cells.argmax())
    text = form.cells[row].as_py()
    own = "point" if "." in text else "comma"
    if file_mark:
        return file_mark
    if matches(form.cells, r"[+-]?\d{4,}").any():  # thousands go unmarked in this column
        return own
    # Whole numbers beside 1.230 are what thousands marks look like: no format of decimals writes both.
    grouped = matches(form.cells, r"[+-]?[1-9]\d*").any() and matches(form.cells, r".*\.\d\d0").any()
    if own == "point" and grid.separator == "," and not grouped:
        grid.note(f"{grid.label(k)}: the point in '{text}' is read as a decimal mark; else give --decimal comma")
        return own
    raise InputError(
        f"{grid.at(row, k)}: '{text}' is ambiguous: it may be {text.replace(',', '.')} or "
        f"{text.replace(',', '').replace('.', '')}; name the decimal mark with {option('decimal', 'point', 'comma')}"
    )


def _numbers(form: _Forms, mark: str) -> Numbers:
    good, cells = form.fits[mark], form.cells
    cells = pc.replace_substring(cells, "," if mark == "point" else ".", "")
    cells = pc.replace_substring(cells, ",", ".") if mark == "comma" else cells
    values = pc.if_else(good, cells, "nan").cast(pa.float64()).to_numpy().copy()
    bad = ~good & ~form.missing
    if bad.any():
        infinite = matches(form.cells, INFINITE)
        values[infinite] = np.where(matches(form.cells, "-.*"), -np.inf, np.inf)[infinite]
        bad &= ~infinite
    return Numbers(values, form.missing, bad, form.unit)
