"""The table of bids that `firmcap auction` and `firmcap clear` read. `price_eur` is what a whole bid asks."""

import re
from pathlib import Path

import pandas as pd

from firmcap.config.reading import Reading
from firmcap.inputs.grid import read_grid
from firmcap.inputs.tables import Column, table_of

_COLUMNS = (
    Column("name", str, unique=True),
    Column("power_mw", above=0),
    Column("energy_mwh", blank=True, minimum=0),
    Column("price_eur", minimum=0),
    Column("zone", str, required=False),
    Column("efficiency", required=False, above=0, maximum=1),
    Column("forced_outage_rate", required=False, minimum=0, maximum=1),
    Column("mean_time_to_repair", required=False, above=0),
    Column("hours_per_day", required=False, above=0, maximum=24),
    Column("profile", str, required=False),
)
RULE_BOOK_COLUMNS = (
    Column("technology", str, required=False),
    Column("status", str, required=False),
    Column("co2_g_per_kwh", required=False, minimum=0),
    Column("co2_kg_per_kw", required=False, minimum=0),
)
WIND_OR_SUN = re.compile("(?<![a-z])((on|off)?wind(farm|park)?|solar|sun|pv|photovoltaics?)(?![a-z])", re.IGNORECASE)


def read_bid_table(path: str | Path, reading: Reading | None = None, *, for_rule_book: bool = False) -> pd.DataFrame:
    """By line. Unless they are needed, the `RULE_BOOK_COLUMNS` may hold anything, and none counts as misspelt."""
    grid = read_grid(path, reading or Reading(), lambda name: any(column.match(name) for column in _COLUMNS))
    present = [Column(one.name, str, required=False) for one in RULE_BOOK_COLUMNS if any(map(one.match, grid.names))]
    return table_of(grid, [*_COLUMNS, *(RULE_BOOK_COLUMNS if for_rule_book else present)], "check")
