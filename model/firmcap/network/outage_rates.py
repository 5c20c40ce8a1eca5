"""Typical forced outages by carrier, for a network that has none of its own. They are used only when asked for."""

import logging
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from firmcap.inputs.cells import listed, words
from firmcap.network.system import System

logger = logging.getLogger(__name__)


class Outages(NamedTuple):
    forced_outage_rate: float
    mean_time_to_repair: float
    block_mw: float


SOURCES = "rates and repair times from ENTSO-E's ERAA 2023, unit sizes from powerplantmatching 0.6.0"
"""The first are the defaults in the sheet "Thermal Properties" of PEMMDB Generation, for the class named below. The
second are the median MW per EIC code of the plants that ran after 2024, rounded."""
TYPICAL = {
    r"nuclear|uranium|kernkraft": Outages(0.05, 168, 1100),
    r"lignite|brown ?coal|braunkohle": Outages(0.10, 24, 300),  # old
    r"coal|kohle": Outages(0.10, 24, 400),  # old
    r"\bccgt\b|combined cycle": Outages(0.05, 24, 400),  # present
    r"\b[os]cgt\b|\bgas\b|open cycle": Outages(0.08, 24, 200),  # OCGT and conventional, old
    r"\boil\b|diesel": Outages(0.08, 24, 200),  # light oil
    r"bio(mass|energy|gas)": Outages(0.08, 24, 100),  # assumed to fail like conventional gas plant
    r"waste|geothermal": Outages(0.08, 24, 20),  # likewise
}
"""By the words of a carrier. The first that matches holds."""


def typical_outages(system: System) -> pd.DataFrame:
    """The `Outages` of each plant that has no rate of its own: by its carrier, else its fuel's, else its name."""
    table = system.generators.query("not (variable or shedding or demand_response)")
    table = table[_is_blank(table, "forced_outage_rate")]
    labels = zip(table["carrier"], table.get("fuel", table["carrier"]), table.index, strict=True)
    found = [next(filter(None, map(_typical, own)), (np.nan,) * 3) for own in labels]
    return pd.DataFrame(found, table.index, Outages._fields, dtype=float)


def _typical(label: object) -> Outages | None:
    text = words(re.sub(r"\d", " ", str(label)))
    return next((values for pattern, values in TYPICAL.items() if re.search(pattern, text)), None)


def _is_blank(table: pd.DataFrame, column: str) -> "pd.Series[bool]":
    values = table.get(column, pd.Series(np.nan, table.index))
    return values.isna() | (values == "")


def with_typical_outages(system: System) -> System:
    """Values that the network gives stay."""
    table, typical = system.generators, typical_outages(system).reindex(system.generators.index)
    columns = {c: typical[c].where(_is_blank(table, c), table.get(c, np.nan)) for c in Outages._fields}
    return replace(system, generators=table.assign(**columns))


def describe_typical_outages(system: System, source: str) -> None:
    """For a `system` that has not been given them yet."""
    table = typical_outages(system).join(system.generators[["technology", "p_nom"]])
    logger.warning("%s: typical outages are assumed: %s", source, SOURCES)
    for (rate, repair_h, block_mw), own in table.groupby(list(Outages._fields)):
        logger.warning(
            "%s:   %s: out %g%% of the time, for %g h on average, in units of up to %g MW",
            *(source, listed(own["technology"].unique(), 4), 100 * rate, repair_h, block_mw),
        )
    if len(rest := table[table["forced_outage_rate"].isna() & (table["p_nom"] > 0)]):
        logger.warning(
            "%s:   %s: no typical rate is known, so %s MW of plant never fail",
            *(source, listed(rest["technology"].unique()), f"{rest['p_nom'].sum():,.6g}"),
        )
