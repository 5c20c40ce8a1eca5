"""`firmcap read`: show a file as firmcap understands it."""

import argparse
import logging
import re
from pathlib import Path
from typing import TYPE_CHECKING

from firmcap.cli import Output
from firmcap.cli.reading import add_reading, reading_of
from firmcap.errors import InputError

if TYPE_CHECKING:
    from firmcap.config.reading import Reading
    from firmcap.inputs.series import TimeSeries

HELP = "print a time series or a plant list as firmcap understands it, as CSV"

_BYTES_PER_VALUE, _BYTES_PER_ROW = 64, 500
"""What it takes to print a series."""

logger = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="+", help="CSV, Excel or Parquet; several are joined in time")
    parser.add_argument("--column", metavar="NAME", action="append", help="print only this column; may be repeated")
    parser.add_argument("--hourly", action="store_true", help="print hourly means, as a study uses them")
    add_reading(parser)


def run(args: argparse.Namespace) -> Output:
    from firmcap.inputs.series import read_series

    reading = reading_of(args)
    try:
        series = read_series(args.files, reading)
    except InputError as error:
        if len(args.files) > 1 or not Path(args.files[0]).is_file() or not _lists_plants(args.files[0], reading, error):
            raise
        return _plants(args.files[0], reading)
    return _series(series.only([series.find(name) for name in args.column]) if args.column else series, args.hourly)


def _lists_plants(path: str, reading: "Reading", refusal: InputError) -> bool:
    """Whether a file that is no time series is a list of plants. Its header is found best by the names it may hold."""
    from firmcap.inputs.plants import plant_grid
    from firmcap.inputs.registers import is_register

    if getattr(refusal, "is_plant_list", False):
        return True
    try:
        return not (reading.start or reading.time_column) and is_register(plant_grid(path, reading))
    except InputError:
        return False


def _as_text(cell: object) -> object:
    """A text that a spreadsheet would run as a formula, with the apostrophe that makes it show it."""
    is_formula = isinstance(cell, str) and re.match(r"\s*[=+@-]|[\t\r]", cell)
    return f"'{cell}" if is_formula and not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)", str(cell)) else cell


def _series(series: "TimeSeries", hourly: bool) -> Output:
    import numpy as np

    from firmcap.inputs.clock import duration
    from firmcap.inputs.sizes import check_memory

    rows, columns = series.values.shape
    check_memory(rows * (columns * _BYTES_PER_VALUE + _BYTES_PER_ROW), f"{series.source}: its {rows:,} printed rows")
    series, remarks = series.filled()
    for remark in remarks:
        logger.warning("%s", remark)
    series = series.hourly() if hourly else series
    table = series.values.rename(columns={name: _heading(name, unit) for name, unit in series.units.items()})
    if table.columns.has_duplicates:
        table = series.values
    times = np.char.add(np.datetime_as_string(table.index.tz_localize(None).to_numpy(), unit="s"), "Z")
    for line in series.understood:
        logger.info("%s", line)
    logger.info("%d steps of %s from %s to %s", len(table), duration(series.step_h * 3600), times[0], times[-1])
    data = {
        "time": times,
        "values": {name: table[name].to_numpy() for name in table},
        "units": dict(zip(table.columns, series.units.values(), strict=True)),
        "step_h": series.step_h,
        "understood": series.understood,
        "notes": series.notes + remarks,
    }
    text = (
        table.set_axis(times)
        .rename(columns=_as_text)
        .to_csv(index_label="time", float_format="%.12g", lineterminator="\n")
    )
    return Output(data, text.removesuffix("\n"))


def _heading(name: str, unit: str) -> str:
    """The file's name for a column, with the unit that its values now have in place of another."""
    from firmcap.inputs.units import Unit, split_unit

    head, bar, labels = name.partition(" | ")
    bare, stated = split_unit(head)
    is_kept = (
        stated is None or stated in (Unit(unit), Unit(Unit(unit).currency)) or (stated.currency and stated.factor == 1)
    )
    return name if is_kept else re.sub(r"^ ", "", f"{bare} [{unit}]{bar}{labels}")


def _plants(path: str, reading: "Reading") -> Output:
    from firmcap.inputs.plants import read_plants

    table = read_plants(path, reading)
    if table.empty:
        raise InputError(f"{path}: there are no plants")
    logger.info("%s: a list of %d plants with %.0f MW", path, len(table), table["capacity_mw"].sum())
    texts = {name: table[name].map(_as_text) for name in table.select_dtypes(exclude="number")}
    text = table.assign(**texts).to_csv(index=False, float_format="%.12g", lineterminator="\n")
    return Output({"plants": table.to_dict("records")}, text.removesuffix("\n"))
