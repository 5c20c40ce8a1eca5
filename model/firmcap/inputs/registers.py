"""Whether a table is a register of plants or a time series. Either may hold dates, names and megawatts."""

import re

import numpy as np

from firmcap.inputs import dates, days, headings
from firmcap.inputs.cells import MISSING, as_text, distinct, matches, sample_of
from firmcap.inputs.dates import DAY
from firmcap.inputs.grid import Grid
from firmcap.inputs.plants import is_plant_list
from firmcap.inputs.stamps import dated_columns

_OF_A_PLANTS_LIFE = (
    r"commission|operati(on|ng|onal)\b.*\b(date|start|since|from)|start.*\boperat|betrieb|aufnahme|still+eg|shut|retir"
    r"|clos|built|build|construct|\bdate (in|out)\b|in service|mise en|retrofit|\bcod\b|online|permit|connect|entry"
    r"|registr|puesta|esercizio|valid"
)
_MONTHS_DIFFER = 3 * DAY


def is_register(grid: Grid) -> bool:
    """Whether a table lists plants, and has no column of times that follow one another."""
    if grid.values_at is not None or not is_plant_list(grid):
        return False
    timed = [k for k in dated_columns(grid) if not _is_event(grid.names[k])]
    parts = days.date_parts(grid)
    return not any(_is_regular(grid, k) for k in timed) and not (parts and not timed)


def _is_event(name: str) -> bool:
    return headings.names_issue(name) or bool(re.search(_OF_A_PLANTS_LIFE, headings.plain(name)))


def _is_regular(grid: Grid, k: int) -> bool:
    """Whether a column holds times of day, or dates that come at even distances or go with a column of hours."""
    cells = as_text(grid.columns[k])
    if matches(cells, MISSING).mean() > 0.1:
        return False
    is_plain = headings.is_called(grid.names[k], f"{headings.DATE_WORDS}|time|time ?stamp|date ?time|snapshots?|")
    hours = headings.TIME_OF_DAY
    sample = sample_of(cells)
    if len(distinct(dates.split(sample).time)[0]) > 1 or not matches(sample, r".*\d\D+\d.*").any():
        return True
    if is_plain and any(headings.is_called(name, hours) for name in grid.names):
        return True
    texts = dates.split(cells.filter(matches(cells, f".*({dates.DATE}).*"))).date
    for order in ("day-first", "month-first"):
        try:
            steps = np.diff(np.unique(dates.days_of(texts, order, None, False)[0])) if len(texts) else np.zeros(0)
        except dates.StampError:
            continue
        # Plants are often dated to 1 January, so years apart are no sign of a series unless the name says so.
        is_even = len(steps) > 0 and (np.abs(steps - np.median(steps)) <= _MONTHS_DIFFER).mean() > 0.6
        if is_even and (is_plain or np.median(steps) <= 31 * DAY):
            return True
    return False
