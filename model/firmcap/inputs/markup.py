"""Tables in HTML, and in the XML of Excel 2003. Portals offer both as `.xls`."""

from dataclasses import dataclass, field
from html.parser import HTMLParser

from firmcap import limits
from firmcap.errors import InputError
from firmcap.inputs.sizes import check_size

Rows = list[tuple[int, list[str]]]
"""The cells of each row, with the line on which it starts."""

_ROW, _CELL, _HIDDEN = ("tr", "row"), ("td", "th", "cell"), ("script", "style", "comment")
_TITLE = ("caption", "h1", "h2", "h3", "h4", "p")


@dataclass
class _Table:
    name: str
    rows: Rows
    text: list[str] | None = None
    """The pieces of the cell that is open."""
    span: tuple[int, int] = (1, 1)
    """Its rows and columns."""
    above: dict[int, tuple[int, str]] = field(default_factory=dict)
    """By column, the last row that a cell from above reaches, and its text."""

    def open_cell(self, attributes: dict[str, str | None]) -> None:
        def count(name: str, usual: int) -> int:
            text = attributes.get(name) or ""
            return min(int(text), limits.COLUMNS) if text.isdecimal() and len(text) < 9 else usual

        self.close_cell()
        row = self.rows[-1][1]
        while len(row) < count("ss:index", 0) - 1 or self._from_above(len(row)) is not None:
            row.append(self._from_above(len(row)) or "")
        self.text = []
        self.span = count("rowspan", count("ss:mergedown", 0) + 1), count("colspan", count("ss:mergeacross", 0) + 1)

    def close_cell(self) -> None:
        if self.text is None:
            return
        row, text = self.rows[-1][1], " ".join("".join(self.text).split())
        self.above[len(row)] = (len(self.rows) + self.span[0] - 1, text)
        row += [text] + [""] * (self.span[1] - 1)
        self.text = None
        check_size(len(self.rows), len(row))

    def _from_above(self, column: int) -> str | None:
        last, text = self.above.get(column, (0, ""))
        return text if last >= len(self.rows) else None


class _Parser(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_Table] = []
        self.open: list[_Table] = []
        self.titles: Rows = []
        self.in_title = self.hidden = False
        self.sheet: str | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag, line = tag.removeprefix("ss:"), self.getpos()[0]
        table = self.open[-1] if self.open else None
        if tag in _HIDDEN:
            self.hidden = True
        elif tag == "worksheet":
            self.sheet = dict(attrs).get("ss:name")
        elif tag == "table":
            self.tables.append(_Table(self.sheet or str(len(self.tables) + 1), self.titles))
            self.open.append(self.tables[-1])
            self.titles, self.in_title = [], False
        elif tag in _TITLE and not (table and table.text is not None):
            (table.rows if table else self.titles).append((line, [""]))
            self.in_title = True
        elif table and tag in _ROW + _CELL:
            self.in_title = False
            table.close_cell()
            if tag in _ROW or not table.rows:
                table.rows.append((line, []))
            if tag in _CELL:
                table.open_cell(dict(attrs))
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        tag = tag.removeprefix("ss:")
        self.hidden &= tag not in _HIDDEN
        self.in_title &= tag not in (*_TITLE, "table")
        if self.open and tag in (*_ROW, *_CELL, "table"):
            (self.open.pop() if tag == "table" else self.open[-1]).close_cell()

    def handle_data(self, data: str) -> None:
        if self.hidden:
            return
        if self.open and (text := self.open[-1].text) is not None:
            text.append(data)
        elif self.in_title:
            (self.open[-1].rows if self.open else self.titles)[-1][1][0] += data


def tables_in(text: str) -> dict[str, Rows]:
    """The tables by their name or number, each under the headings that come before it."""
    parser = _Parser()
    try:
        parser.feed(text)
        parser.close()
    except (AssertionError, ValueError) as error:  # how the parser refuses a declaration or a character's number
        if isinstance(error, InputError):
            raise
        raise InputError(f"line {parser.getpos()[0]}: is damaged HTML: {error}") from error
    if parser.open:
        raise InputError("is incomplete: a table in its HTML is not closed; download it again")
    return {table.name: table.rows for table in parser.tables}
