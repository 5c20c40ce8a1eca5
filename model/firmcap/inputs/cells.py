"""Columns of text, and what their cells look like. Patterns here are matched by Arrow, and so are RE2's."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Cells: TypeAlias = pa.Array
"""One column: trimmed text without nulls, or the numbers of a Parquet file."""
Mask = NDArray[np.bool_]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

MISSING = r"|-+|–|—|\.|\?|n/e|n/?a|n\.a\.?|n/?d|n\.d\.?|k\.a\.?|n\.e\.?|nan|nat|null|none|<na>|#n/a|#nv|missing"  # noqa: RUF001
"""The ways of saying that there is no value."""
BROKEN = r"#[a-z/0]+[!?]|#+|err:\d+"
"""A spreadsheet's errors."""
LETTERS = "a-zA-ZÀ-ÖØ-öø-ɏ"
"""Those of the Latin script. Arrow takes milliseconds to compile each pattern that holds all of Unicode's."""
INFINITE = r"[+-]?(inf|infinity|∞)"
TOTAL = r"(grand )?(totals?|totale|totaal|sum|summe|somme|gesamt|insgesamt)\b.{0,20}"


def matches(cells: Cells, pattern: str) -> Mask:
    """Which cells the pattern matches in whole, in any letter case."""
    return pc.match_substring_regex(cells, f"(?is)^(?:{pattern})$").to_numpy(zero_copy_only=False)


def replaced(cells: Cells, pattern: str, replacement: str) -> Cells:
    return pc.replace_substring_regex(cells, f"(?i){pattern}", replacement)


def as_text(cells: Cells) -> Cells:
    return cells if pa.types.is_string(cells.type) else pc.fill_null(cells.cast(pa.string()), "")


def distinct(cells: Cells) -> tuple[list[str], Ints]:
    """The different texts in order of appearance, and the position of each cell's among them."""
    encoded = as_text(cells).dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy().astype(np.int64)


def rewritten(cells: Cells, function: Callable[[str], str]) -> Cells:
    """The text that `function` makes of each cell, called once for each different text."""
    texts, positions = distinct(cells)
    return pa.array([function(text) for text in texts], pa.string()).take(positions)


def sample_of(cells: Cells) -> Cells:
    """Some 200 cells that hold something, from all over a column."""
    if len(cells) > 400:  # at uneven distances, which no rhythm of the rows can follow
        cells = cells.take(np.unique((np.arange(200) * (5**0.5 - 1) / 2 % 1 * len(cells)).astype(int)))
    cells = as_text(cells)
    return cells.filter(~matches(cells, MISSING))


def cleaned(cells: Cells) -> NDArray[np.object_]:
    """The texts with composed accents and single spaces."""
    texts, positions = distinct(cells)
    return np.array([" ".join(unicodedata.normalize("NFC", text).split()) for text in texts], object)[positions]


def mapped(cells: Cells, function: Callable[[str], float]) -> Floats:
    """`function` of each cell, called once for each different text."""
    texts, positions = distinct(cells)
    return np.array([function(text) for text in texts], dtype=float)[positions]


def words(name: str) -> str:
    """A name in lower case without accents or punctuation: what two spellings of it have in common."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", plain))


def spaced(name: str) -> str:
    """A name with a space wherever camelCase starts a word. Units such as `kWh` and `MWh` stay whole."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])(?!(?<=k)Wh?(?![a-z]))|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})(?!Whr)", " ", name)
    return re.sub(r"(?<=[A-Za-z])(?=kWh?(?![a-z]))", " ", name)


def squeezed(name: str) -> str:
    return words(name).replace(" ", "")


def listed(items: Iterable[Any], most: int = 8, joint: str = ", ") -> str:
    """The first few items, and how many more there are."""
    texts = [str(item) for item in items]
    return joint.join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def quoted(names: Sequence[str], most: int = 30) -> str:
    return listed((f"'{name}'" for name in names), most)
