"""The units that a workbook shows beside its numbers. A cell that is shown as 58% holds 0.58."""

import io
import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from firmcap.inputs.units import unit_of

OLD_EXCEL = b"\xd0\xcf\x11\xe0"
HUNDREDFOLD = "hundredfold"
"""Stands for a format that shows a hundred times the value, and a per cent sign."""

Shown = dict[tuple[int, int], str]
"""By row and column from 0, the unit that a cell is shown with."""

_BUILT_IN = {9: "0%", 10: "0.00%"}
_BIFF_FORMAT, _BIFF_STYLE, _BIFF_SHEET, _BIFF_END, _BIFF_NUMBERS = 0x41E, 0xE0, 0x85, 0x0A, 0xBD
_BIFF_CELLS = (0x203, 0x27E, 0x06)
_LAST_SECTOR = 0xFFFFFFFA


def shown_units(content: bytes, sheet: int) -> Shown | None:
    """The cells of the sheet at this position that are shown with a unit; None if the formats cannot be read."""
    try:
        if content.startswith(OLD_EXCEL):
            return _of_xls(_workbook_stream(content), sheet)
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return _of_ods(archive, sheet) if "content.xml" in archive.namelist() else _of_xlsx(archive, sheet)
    except (LookupError, ValueError, struct.error, ElementTree.ParseError):
        return None


def _unit_of_format(code: str) -> str | None:
    """What a format such as `0.0%` or `#,##0 "zł"` says. Euros are what firmcap expects, so they say nothing."""
    first = code.split(";")[0]
    if "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^]]*\]', "", first):
        return HUNDREDFOLD
    text = re.sub(r"\[\$([^]-]*)[^]]*\]|\[[^]]*\]|[_*].|General", r"\1", first)
    text = re.sub(r'["\\#0?,.()]', "", text).strip()
    unit = unit_of(text)
    return text if unit and unit.name not in ("EUR", "h") else None


def _of_xlsx(archive: zipfile.ZipFile, sheet: int) -> Shown:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = _BUILT_IN | {int(f.get("numFmtId", 0)): f.get("formatCode", "") for f in styles.iterfind("{*}numFmts/*")}
    units = [_unit_of_format(codes.get(int(s.get("numFmtId", 0)), "")) for s in styles.iterfind("{*}cellXfs/*")]
    if not any(units):
        return {}
    link = _attributes(book.findall("{*}sheets/*")[sheet])["id"]
    targets = {r.get("Id"): r.get("Target", "") for r in ElementTree.XML(archive.read("xl/_rels/workbook.xml.rels"))}
    shown, row = {}, -1
    for element in _elements(archive, posixpath.join("xl", targets[link]).lstrip("/"), "row"):
        row, column = int(element.get("r", row + 2)) - 1, -1
        for cell in element:
            letters = cell.get("r", "").rstrip("0123456789").encode()
            column = column_number(letters) - 1 if letters else column + 1
            if unit := units[int(cell.get("s", 0))]:
                shown[row, column] = unit
    return shown


def column_number(letters: bytes) -> int:
    """1 for A, and 27 for AA."""
    return sum((letter - 64) * 26**k for k, letter in enumerate(reversed(letters)))


def _of_ods(archive: zipfile.ZipFile, sheet: int) -> Shown:
    table = ElementTree.fromstring(archive.read("content.xml")).findall(".//{*}spreadsheet/{*}table")[sheet]
    shown: Shown = {}
    row = 0
    for element in table.iterfind(".//{*}table-row"):
        rows, column = range(row, row := row + int(_attributes(element).get("number-rows-repeated", 1))), 0
        for cell in map(_attributes, element):
            columns = range(column, column := column + int(cell.get("number-columns-repeated", 1)))
            unit = HUNDREDFOLD if cell.get("value-type") == "percentage" else _unit_of_format(cell.get("currency", ""))
            if unit:
                shown |= {(r, c): unit for r in rows for c in columns}
    return shown


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def _elements(archive: zipfile.ZipFile, member: str, tag: str) -> Iterator[ElementTree.Element]:
    with archive.open(member) as file:
        for _, element in ElementTree.iterparse(file):
            if element.tag.rpartition("}")[2] == tag:
                yield element
                element.clear()


def _of_xls(stream: bytes, sheet: int) -> Shown:
    """From the records of Excel 97 to 2003, as [MS-XLS] lays them out."""
    codes, units, starts = dict(_BUILT_IN), [], []
    for kind, data in _records(stream, 0):
        if kind == _BIFF_FORMAT:
            codes[struct.unpack_from("<H", data)[0]] = data[5:].decode("utf-16-le" if data[4] & 1 else "latin-1")
        elif kind == _BIFF_STYLE:
            units.append(_unit_of_format(codes.get(struct.unpack_from("<H", data, 2)[0], "")))
        elif kind == _BIFF_SHEET:
            starts.append(struct.unpack_from("<I", data)[0])
    shown = {}
    for kind, data in _records(stream, starts[sheet]):
        if kind in (*_BIFF_CELLS, _BIFF_NUMBERS):
            row, first = struct.unpack_from("<HH", data)
            for k in range((len(data) - 6) // 6 if kind == _BIFF_NUMBERS else 1):
                if unit := units[struct.unpack_from("<H", data, 4 + 6 * k)[0]]:
                    shown[row, first + k] = unit
    return shown


def _records(stream: bytes, position: int) -> Iterator[tuple[int, bytes]]:
    while (head := struct.unpack_from("<HH", stream, position))[0] != _BIFF_END:
        yield head[0], stream[position + 4 : position + 4 + head[1]]
        position += 4 + head[1]


def _workbook_stream(content: bytes) -> bytes:
    """The workbook within its container, a file system of linked sectors that [MS-CFB] lays out."""
    size = 1 << struct.unpack_from("<H", content, 30)[0]
    directory, _, smallest, small_links, _, more = struct.unpack_from("<6I", content, 48)
    sectors = content[size:]
    places = list(struct.unpack_from("<109I", content, 76))
    while more < _LAST_SECTOR and len(places) < len(content) // size:
        *found, more = struct.unpack_from(f"<{size // 4}I", sectors, more * size)
        places += found
    links = b"".join(sectors[k * size : (k + 1) * size] for k in places if k < _LAST_SECTOR)
    listing = _chain(sectors, links, directory, size)
    entries = {
        listing[k : k + 64].decode("utf-16-le").split("\0")[0].lower(): struct.unpack_from("<II", listing, k + 116)
        for k in range(0, len(listing), 128)
    }
    first, length = entries["workbook"]
    if length >= smallest:
        return _chain(sectors, links, first, size)
    small_sectors = _chain(sectors, links, entries["root entry"][0], size)
    return _chain(small_sectors, _chain(sectors, links, small_links, size), first, 64)


def _chain(sectors: bytes, links: bytes, sector: int, size: int) -> bytes:
    parts: list[bytes] = []
    while sector < _LAST_SECTOR and len(parts) * size < len(sectors):
        parts.append(sectors[sector * size : (sector + 1) * size])
        sector = struct.unpack_from("<I", links, 4 * sector)[0]
    return b"".join(parts)
