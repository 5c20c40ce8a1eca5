"""Columns that are coarser than their rows, as RTE's half-hourly values are on rows of a quarter hour."""

import numpy as np

from firmcap.inputs.cells import Floats, Ints
from firmcap.inputs.dates import HOUR
from firmcap.inputs.quality import runs

_SPANS = (HOUR, HOUR // 2, HOUR // 4)
_LEAST_RUN = 6
"""So many intervals in a row must each have just their one value, for that to be a rhythm and no chance."""


def held(start: Ints, length: Ints, values: Floats, at_end: bool) -> tuple[Floats, Ints] | None:
    """The values with each held over its longer interval, and the length of that; None if there is no such stretch.

    Such a value stands in the first row of its interval, or in the last if the times name ends.
    """
    blank = np.isnan(values)
    if blank.all() or blank.sum() < 2:
        return None
    result, lengths = values.copy(), length.copy()
    for span in _SPANS:
        firsts = np.flatnonzero(np.diff(start // span, prepend=np.inf))
        sizes = np.diff(firsts, append=len(start))
        lasts = firsts + sizes - 1
        anchors = lasts if at_end else firsts
        is_aligned = (start + length * at_end)[anchors] % span == 0
        is_lone = is_aligned & (sizes > 1) & ~blank[anchors] & (np.add.reduceat(~np.isnan(result), firsts) == 1)
        is_all = is_lone.sum() == (~blank).sum() >= 3 and len(runs(is_lone)) == 1
        for first, end in runs(is_lone):
            if is_all or end - first >= _LEAST_RUN:
                rows = slice(firsts[first], lasts[end - 1] + 1)
                result[rows], lengths[rows] = np.repeat(values[anchors[first:end]], sizes[first:end]), span
    return (result, lengths) if (lengths != length).any() else None
