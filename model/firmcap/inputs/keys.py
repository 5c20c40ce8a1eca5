"""The series of a long layout, in which times repeat and columns of labels tell the rows apart."""

import re

import numpy as np
import pandas as pd

from firmcap import limits
from firmcap.config.reading import option
from firmcap.errors import InputError
from firmcap.inputs import headings
from firmcap.inputs.cells import Ints, as_text, distinct, matches, quoted, sample_of
from firmcap.inputs.dates import DAY, HOUR
from firmcap.inputs.grid import Grid
from firmcap.inputs.labels import step_of
from firmcap.inputs.stamps import Stamps

_REPEATS_IN_AUTUMN = 4
"""The quarter hours that the clock shows twice. A column that tells no more rows apart is no label of series."""


def series_in(
    grid: Grid, stamps: Stamps, labels: list[int], numeric: list[int]
) -> tuple[dict[tuple[str, ...], Ints], list[int]]:
    """The rows of each series by its labels, and the columns that hold those labels."""
    into_day = 0 if stamps.into_day is None else stamps.into_day
    table = pd.DataFrame({"wall": stamps.wall, "offset": stamps.offset, "mark": stamps.marks, "into": into_day})
    keys, repeats = {}, table.duplicated().sum()
    numbered = [k for k in numeric if repeats and _is_identifier(grid, k)]
    for k in labels + (numbered if len(numbered) < len(numeric) else []):
        texts, positions = distinct(grid.columns[k])
        if repeats and 1 < len(texts) <= len(positions) / 2:
            fewer = table.assign(**{str(k): positions}).duplicated().sum()
            if repeats - fewer > min(_REPEATS_IN_AUTUMN, len(positions) / 5) or (fewer == 0 and len(positions) < 20):
                table[str(k)], keys[k], repeats = positions, texts, fewer
                _check_not_times(grid, k, texts, stamps)
                continue
        if k in labels and len(texts) > 1 and matches(as_text(grid.columns[k]), r".*\d.*").mean() > 0.5:
            example = next(text for text in texts if text)
            grid.note(f"{grid.label(k)}: left out, since values such as '{example:.40}' are not numbers")
    if not keys:
        return {_only_labels(grid, labels): np.arange(len(table))}, []
    groups = table.groupby(list(map(str, keys)), sort=False).indices
    if len(groups) > limits.COLUMNS:
        raise InputError(f"{grid.source}: holds more than the limit of {limits.COLUMNS:,} series")
    named = {
        tuple(texts[code] for texts, code in zip(keys.values(), np.atleast_1d(codes), strict=True)): rows
        for codes, rows in groups.items()
    }
    return named, list(keys)


def _only_labels(grid: Grid, labels: list[int]) -> tuple[str, ...]:
    """The labels of a single series whose times ran across the columns, since it has no other name."""
    found = [distinct(grid.columns[k])[0] for k in labels] if grid.values_at is not None else []
    return tuple(texts[0] for texts in found if len(texts) == 1)


def _is_identifier(grid: Grid, k: int) -> bool:
    is_named = k != grid.values_at and re.fullmatch(headings.IDENTIFIER, headings.plain(grid.names[k]))
    return bool(is_named and matches(sample_of(grid.columns[k]), r"\d+").all())


def _check_not_times(grid: Grid, k: int, texts: list[str], stamps: Stamps) -> None:
    """Labels that may really be the parts of a day or of an hour must not pass for series unnoticed."""
    name = grid.names[k]
    is_timed = headings.is_called(name, headings.TIME_OF_DAY)
    if re.fullmatch(headings.IDENTIFIER, headings.plain(name)) and not is_timed:
        return
    are_numbered = 4 * sum(bool(re.search(r"\d", text)) for text in texts) >= 3 * len(texts)
    is_daily = not (stamps.wall % DAY).any()
    if is_daily and are_numbered and (is_timed or step_of(len(texts))):
        raise InputError(
            f"{grid.source}: {grid.label(k)}: {quoted(texts, 3)} seem to be the parts of a day, in a form that is not "
            f"known; write them as 1 to 24 or as 00:00, or if they name series, choose one with "
            f"{option('where', 'COLUMN=VALUE')}"
        )
    are_parts = all(re.fullmatch(r"(qh?|:)? ?\d\d?( ?- ?\d\d)?", text, re.I) for text in texts)
    if is_timed or (is_daily and are_numbered) or (are_parts and not (stamps.wall % HOUR).any()):
        grid.note(f"{grid.label(k)}: {quoted(texts, 3)} are read as the names of series, not as times")
