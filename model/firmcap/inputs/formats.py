"""The rows of a file, whatever its format. The format is told from the content, never from the name."""

import csv
import gzip
import io
import itertools
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from firmcap import limits
from firmcap.config.reading import SEPARATORS, Reading, option
from firmcap.decoding import decode, read_bytes
from firmcap.errors import InputError
from firmcap.inputs.cells import Cells, Ints, as_text, matches, quoted, replaced
from firmcap.inputs.markup import tables_in
from firmcap.inputs.sizes import check_room, check_size
from firmcap.inputs.styles import HUNDREDFOLD, OLD_EXCEL, Shown, column_number, shown_units

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, UnicodeDecodeError, pa.ArrowException)
_CHUNK_CELLS = 200_000
_SAMPLE = 200_000
"""The characters from which the layout of a text is told."""


@dataclass
class Sheet:
    """Every row that is not empty, by column, with its line in the file."""

    columns: list[Cells]
    lines: Ints
    format: str
    separator: str | None = None
    names: list[str] | None = None
    """The names of the columns, in a format that keeps them apart from the rows."""
    notes: list[str] = field(default_factory=list)
    hides_percent: bool = False
    """Whether a number may be shown as a percentage without that being known."""


def read_sheet(path: str | Path, reading: Reading) -> Sheet:
    content = read_bytes(path, limits.FILE_MB)
    try:
        sheet = _sheet(_unpacked(content, reading), reading)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except MemoryError:
        raise InputError(f"{path}: does not fit into the memory that is available") from None
    except _DAMAGE as error:
        raise InputError(f"{path}: is damaged or incomplete: {str(error).partition(chr(10))[0]}") from error
    if not len(sheet.lines):
        raise InputError(f"{path}: is empty")
    return sheet


def _sheet(content: bytes, reading: Reading) -> Sheet:
    if content.startswith(b"PAR1") and not content[4:5].isalnum():
        return _parquet(content)
    if content.startswith((b"PK\x03\x04", OLD_EXCEL)):
        return _workbook(content, reading)
    return _text(content, reading)


def _unpacked(content: bytes, reading: Reading) -> bytes:
    if content.startswith(b"\x1f\x8b"):
        with gzip.open(io.BytesIO(content)) as file:
            size = 0
            while block := file.read(2**22):
                check_size(0, 0, size := size + len(block))
        return gzip.decompress(content)
    if not content.startswith(b"PK\x03\x04"):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_size(0, 0, sum(member.file_size for member in archive.infolist()))
        names = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX/|(^|/)\.", name)]
        if "[Content_Types].xml" in names or "mimetype" in names:
            return content
        return archive.read(_chosen(names, names, reading.sheet if len(names) > 1 else None, "file"))


def _chosen(names: list[str], likely: list[str], wanted: str | None, kind: str) -> str:
    found = likely if wanted is None else [name for name in names if name.casefold() == wanted.casefold()]
    if len(found) == 1:
        return found[0]
    cause = f"has no {kind} '{wanted}'" if wanted else f"has {len(likely) or 'no'} {kind}s that hold a table"
    raise InputError(f"{cause}; choose among {quoted(names)} with {option('sheet', 'NAME')}")


def _parquet(content: bytes) -> Sheet:
    import pyarrow.parquet as pq

    file = pq.ParquetFile(pa.BufferReader(content))
    meta = file.metadata
    size = sum(meta.row_group(group).total_byte_size for group in range(meta.num_row_groups))
    check_size(meta.num_rows, meta.num_columns, size)
    check_room(meta.num_rows, meta.num_columns)
    table, columns, names = file.read(use_threads=False), [], []
    for name, chunks in zip(table.column_names, table.columns, strict=True):
        cells = chunks.combine_chunks()
        cells = cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells
        kind = cells.type
        if pa.types.is_nested(kind):
            continue
        if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
            cells = cells.cast(pa.float64(), safe=False)
        elif pa.types.is_timestamp(kind):
            seconds = cells.cast(pa.timestamp("s"), safe=False)
            cells = replaced(as_text(seconds), r"(\d)$", r"\1Z" if kind.tz else r"\1")
        elif pa.types.is_duration(kind):
            seconds = cells.cast(pa.duration("s"), safe=False).cast(pa.int64()).to_pylist()
            cells = pa.array(["" if value is None else _clock_text(value) for value in seconds], pa.string())
        else:
            cells = pc.utf8_trim_whitespace(pc.fill_null(as_text(cells), ""))
            cells.validate(full=True)
        columns.append(cells)
        names.append("" if name.startswith("__index_level_") else name)
    return Sheet(columns, np.arange(1, table.num_rows + 1), "Parquet", names=names)


def _workbook(content: bytes, reading: Reading) -> Sheet:
    from python_calamine import CalamineError, CalamineWorkbook

    if not content.startswith(OLD_EXCEL):
        _check_extent(content)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names, sheets = book.sheet_names, {}
        for name in _wanted(names, reading, "sheet"):
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            shown = shown_units(content, names.index(name))
            columns = _columns(_as_shown(rows, shown or {}))
            sheets[name] = Sheet(*columns, f"workbook, sheet '{name}'", hides_percent=shown is None)
    except CalamineError as error:
        raise InputError(f"cannot be read as a workbook: {error}") from error
    return _with_numbers(sheets, "sheet")


def _wanted(names: list[str], reading: Reading, kind: str) -> list[str]:
    return names if reading.sheet is None else [_chosen(names, names, reading.sheet, kind)]


def _with_numbers(sheets: dict[str, Sheet], kind: str) -> Sheet:
    """The only sheet, or the only one that holds a table of numbers."""
    numbers = {
        name: max((int(matches(cells, r"[-+]?\d[\d.,e+-]*( ?\D{1,8})?").sum()) for cells in sheet.columns), default=0)
        for name, sheet in sheets.items()
    }
    likely = [name for name, count in numbers.items() if count >= min(2, max(numbers.values()))]
    return sheets[_chosen(list(sheets), likely, None, kind)]


def _as_shown(rows: list[list[Any]], shown: Shown) -> Iterator[tuple[int, list[str]]]:
    """A workbook's rows as text, with the unit that a number is shown with."""
    for r, row in enumerate(rows):
        yield r + 1, [_with_unit(value, shown.get((r, c))) for c, value in enumerate(row)]


def _with_unit(value: Any, unit: str | None) -> str:
    if unit is None or type(value) not in (int, float):
        return _cell(value)
    if unit == HUNDREDFOLD:
        return f"{_cell(float(Decimal(repr(value)) * 100))}%"
    return f"{_cell(value)} {unit}"


def _check_extent(content: bytes) -> None:
    """A single far cell makes a sheet as large as the rectangle around it."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                rows, letters = 0, set()
                for cell in re.finditer(rb'<c r="([A-Z]{1,3})(\d{1,9})"[^>/]*>', archive.read(name)):
                    letters.add(cell[1])
                    rows = max(rows, int(cell[2]))
                check_room(rows, max(map(column_number, letters), default=0))


def _cell(value: Any) -> str:
    """A workbook's value as text that can be read in one way only."""
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(value, datetime):
        return (min(value, datetime.max - timedelta(seconds=1)) + timedelta(milliseconds=500)).strftime(
            "%Y-%m-%d %H:%M:%S"
        )
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second + value.microsecond / 1e6)
    if isinstance(value, timedelta):
        return _clock_text(round(value.total_seconds()))
    return str(value)


def _clock_text(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def _text(content: bytes, reading: Reading) -> Sheet:
    text, notes = _decoded(content, reading)
    if re.search("[\x01-\x08\x0e-\x19]", text[:4000]) or text.startswith("%PDF"):
        raise InputError("is not a table: expected CSV or other separated text, a workbook or Parquet")
    if re.match(r"\s*<([!?]|[a-zA-Z][\w:]*(>\s*[<\r\n\w]| [\w:-]+=))", text):
        return replace(_markup(text, reading), notes=notes)
    if re.match(r'\s*(\{\s*"|\[\s*[{\[])', text):
        raise InputError("holds JSON, not a table; download it again as CSV")
    if text.startswith("version https://git-lfs"):
        raise InputError("holds a Git LFS pointer, not a table; fetch the file itself with `git lfs pull`")
    text = text.replace("\0", "").replace("\ufeff", "").removesuffix("\x1a")
    text = re.sub(r"\A\s*```\w*|```\s*\Z", "", text) if "```" in text else text
    separator = SEPARATORS[reading.separator] if reading.separator else None
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.I):
        text, separator = text[declared.end() :], separator or declared[1]
    separator = separator or _separator(text[:_SAMPLE], reading)
    _check_text(text, separator)
    if re.match(r"C,.*\r?\nI,", text):
        return Sheet(*_columns(_report(_rows(text, ","), reading)), "text", ",", notes=notes)
    return Sheet(*_columns(_rows(text, separator)), "text", separator, notes=notes)


def _check_text(text: str, separator: str | None) -> None:
    """Count the cells from the line ends and the first lines, which takes a moment where parsing takes a minute."""
    if len(text) > _SAMPLE:
        lines = [line for line in re.sub(r'"[^"]*"', "q", text[:_SAMPLE]).splitlines() if line] or [""]
        widths = sorted(len(line.split(None if separator == " " else separator or "\n")) for line in lines)
        width, ends = max(widths[len(widths) // 2], 1), max(text.count("\n"), text.count("\r"))
        check_room(min(ends, (text.count(separator) + ends) // width) if separator else ends, width)


def _markup(text: str, reading: Reading) -> Sheet:
    tables = tables_in(text)
    if not tables:
        raise InputError("holds HTML or XML without a table, such as a portal's login page; download it again as CSV")
    names = _wanted(list(tables), reading, "table")
    is_excel = "urn:schemas-microsoft-com:office:spreadsheet" in text[:_SAMPLE] and "Percent" in text
    sheets = {name: Sheet(*_columns(tables[name]), "HTML or XML", hides_percent=is_excel) for name in names}
    return _with_numbers(sheets, "table")


def _report(rows: Iterable[tuple[int, list[str]]], reading: Reading) -> list[tuple[int, list[str]]]:
    """One table of an AEMO report, whose rows open with C (comment), I (header) or D (data) and the table's name."""
    tables: dict[str, list[tuple[int, list[str]]]] = {}
    for line, row in rows:
        if row[:1] in (["I"], ["D"]):
            tables.setdefault("_".join(filter(None, row[1:3])), []).append((line, row[4:]))
    return tables[_chosen(list(tables), list(tables), reading.sheet, "part")]


def _decoded(content: bytes, reading: Reading) -> tuple[str, list[str]]:
    if reading.encoding:
        try:
            return content.decode(reading.encoding), []
        except UnicodeError as error:
            raise InputError(f"encoding: the file is not in {reading.encoding}: {error}") from None
    text, stray = decode(content)
    if stray is None or re.search("[\x01-\x08\x0e-\x19]", text[:4000]):
        return text, []
    line, fix = text.count("\n", 0, stray) + 1, option("encoding", "NAME")
    sample = (
        re.split(r'[,;\t"\r\n]', text[max(stray - 15, 0) : stray])[-1] + re.split(r'[,;\t"\r\n]', text[stray:][:15])[0]
    )
    if re.search(r"[\x80-\xff\u0152-\u2122\ufffd]{4}", text[stray : stray + 100_000]):
        raise InputError(f"line {line}: is not in Unicode or a Western code page; name its encoding with {fix}")
    return text, [f"line {line}: not UTF-8, so read as Windows-1252, as in '{sample}'; if that is wrong, give {fix}"]


def _separator(sample: str, reading: Reading) -> str | None:
    """The mark that most lines hold outside quotes. A comma comes last, since it is also found within values."""
    lines = [line for line in re.sub(r'"[^"]*"', "q", sample).splitlines() if line.strip()][:500]
    lines = [line for line in lines if not line.startswith("#")] or lines
    counts = {mark: sum(mark in line for line in lines) for mark in "\t;|,"}
    mark = next((mark for mark, count in counts.items() if count > 0.6 * max(counts.values())), None)
    commas = {line.count(",") for line in lines}
    if mark and mark not in lines[0] and len(commas) == 1 and commas != {0}:  # it is in values, as in `TenneT;EON`
        mark = "," if min(commas) > 1 or len({line.count(mark) for line in lines[1:]}) > 1 else mark
    if mark is None or (mark == "," and counts[mark] < len(lines) / 2 and len(lines) > 20):
        return " " if lines and re.match(r"\s*\d+[-./]\d+[-./]\d+.*\s[-\d.]+\s*$", lines[-1]) else None
    values = [line for line in lines if re.match(r"\s*[-+]?\d", line)]
    one_number = r"\s*[-+]?(\d[\d. \xa0]*(,\d+)?|\d{1,3}(,\d{3})+(\.\d+)?)\s*"
    if mark == "," and values and all(re.fullmatch(one_number, line) for line in values):
        above = lines[: lines.index(values[0])]
        if above and "," in above[-1]:
            return mark
        if above or reading.decimal or any("," not in line for line in values):
            return None
        raise InputError(
            f"'{values[0]}' may be one number or two columns; "
            f"give {option('decimal', 'comma')} or {option('separator', 'comma')}"
        )
    return mark


def _rows(text: str, separator: str | None) -> Iterator[tuple[int, list[str]]]:
    lines: Iterator[str] = (found[0] for found in re.finditer(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", text))
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    elif separator and _wrapped(text[:20_000], separator):
        lines = (re.sub(r'^"(.*)"[;,]*\s*$', r"\1", line).replace('""', '"') for line in lines)
    reader, line = csv.reader(lines, delimiter=separator or "\x1f", skipinitialspace=True), 1
    try:
        for row in reader:
            if reader.line_num > line and any(cell.count(separator or "\n") > 1 and "\n" in cell for cell in row):
                raise InputError(f"line {line}: a quotation mark is not closed before line {reader.line_num}")
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: not a row of a table, or a quotation mark is not closed: {error}") from error


def _wrapped(sample: str, separator: str) -> bool:
    """Whether each row is one quoted cell, as a spreadsheet saves a CSV file that it did not split."""
    lines = sample.splitlines()[:20]
    return len(lines) > 1 and all(
        re.fullmatch(rf'"([^"]|"")*{re.escape(separator)}""([^"]|"")*"[;,]*', x) for x in lines
    )


def _columns(rows: Iterable[tuple[int, list[str]]]) -> tuple[list[Cells], Ints]:
    """Rows as columns. They pass through Python's objects a chunk at a time, which bounds the memory."""
    filled = ((line, row) for line, row in rows if "".join(row).strip())
    chunks: list[list[Cells]] = []
    lines: list[Ints] = []
    width = count = 0
    while chunk := list(itertools.islice(filled, max(_CHUNK_CELLS // width, 10) if width else 100)):
        numbers, cells = zip(*chunk, strict=True)
        width, count = max(width, *map(len, cells)), count + len(chunk)
        check_size(count, width)
        chunks.append([pa.array(column, pa.string()) for column in itertools.zip_longest(*cells, fillvalue="")])
        lines.append(np.array(numbers))
    columns = []
    for k in range(width):
        parts = [part[k] if k < len(part) else pa.repeat("", len(part[0])) for part in chunks]
        columns.append(pc.utf8_trim_whitespace(pa.concat_arrays(parts)))
    return columns, np.concatenate([np.zeros(0, np.int64), *lines])
