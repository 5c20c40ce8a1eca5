"""The options that settle what a user's file leaves open, for every command that reads one."""

import argparse
from typing import TYPE_CHECKING

from firmcap.errors import InputError

if TYPE_CHECKING:
    from firmcap.config.reading import Reading

_TABLE = {
    "encoding": ("NAME", "the code page of a file that is not Unicode, such as cp1250"),
    "separator": ("NAME", "comma, semicolon, tab, bar or space"),
    "decimal": ("MARK", "point or comma: what the mark in 1.234 or 1,234 means"),
    "sheet": ("NAME", "the sheet of a workbook, or the file in a zip archive"),
}
_SERIES = {
    "timezone": ("TZ", "the zone of times that state none: UTC, Europe/Berlin, +01:00"),
    "date_order": ("ORDER", "day-first, month-first or year-first"),
    "time_column": ("NAME", "the column that holds the times, where several do, or the hours beside a date"),
    "stamps": ("END", "start or end: the end of its interval that a time names"),
    "start": ("TIME", "the time of the first row, for a file without times"),
    "step_minutes": ("N", "the length of a row, for a file without times, or of a numbered period"),
    "unit": ("UNIT", "the unit of the values: MW, GW, MWh (per interval), EUR/MWh, ct/kWh, %%"),
    "max_gap_h": ("H", "fill gaps of up to this many hours (default 3)"),
}


def add_reading(parser: argparse.ArgumentParser, series: bool = True) -> None:
    group = parser.add_argument_group("reading the file", "needed only where the file leaves it open")
    for name, (metavar, text) in (_TABLE | _SERIES if series else _TABLE).items():
        group.add_argument(f"--{name.replace('_', '-')}", dest=f"reading_{name}", metavar=metavar, help=text)
    group.add_argument(
        "--where", dest="reading_where", action="append", metavar="COLUMN=VALUE", help="read only such rows"
    )


def reading_of(args: argparse.Namespace) -> "Reading":
    from firmcap.config.base import parse
    from firmcap.config.reading import Reading

    given = {name: getattr(args, f"reading_{name}", None) for name in _TABLE | _SERIES}
    where = {}
    for condition in args.reading_where or ():
        column, equals, value = condition.partition("=")
        if not equals:
            raise InputError(f"command line: where: expected COLUMN=VALUE, not '{condition}'")
        where[column] = value
    return parse(Reading, {k: v for k, v in given.items() if v is not None} | {"where": where}, "command line")
