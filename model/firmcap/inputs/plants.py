"""Lists of power plants: a plain table, or a public register with its own headers, statuses and fuels."""

import logging
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from firmcap import limits
from firmcap.config.reading import Reading, option
from firmcap.errors import InputError
from firmcap.inputs.cells import MISSING, as_text, cleaned, distinct, listed, matches, quoted, squeezed, words
from firmcap.inputs.countries import OUTSIDE
from firmcap.inputs.countries import zone_code as zone_code
from firmcap.inputs.dates import DATE
from firmcap.inputs.fuels import PRIME_MOVERS, TECHNOLOGIES, plain_technology, technology_of
from firmcap.inputs.grid import Grid, read_grid
from firmcap.inputs.plant_capacity import read_amounts
from firmcap.inputs.plant_headers import CAPACITIES, Headers, headers_of, role_of
from firmcap.inputs.plant_status import UNKNOWN, counted, status_of, summed
from firmcap.inputs.plant_years import read_years, year_in
from firmcap.inputs.tables import assume_header, meant_as

logger = logging.getLogger(__name__)

_RETURNED = ["name", "zone", "technology", "capacity_mw", "build_year", "last_year", "efficiency", "energy_mwh"]
_PLAIN_HEADERS = {
    "zone": ("zone",),
    "technology": ("technology", "fuel"),
    "status": ("status",),
    "count": ("count",),
    "build_year": ("start", "year"),
    "last_year": ("last", "closing"),
    "efficiency": ("efficiency",),
}
"""The optional columns that a misspelling would lose, and the roles that stand for each."""
_HINTS = {
    "status": r"status|zustand|\b(etat|estado|stato)\b",
    "build_year": r"(?<!de)commission|inbetrieb|vintage",
    "last_year": r"retir|decommission|shut ?down|clos(ing|ure|ed)|stillleg|ausser ?betrieb|\bend (of|date)",
}
"""Parts of a header that is not known, but may hold one of these."""
_TIME_AXIS = re.compile(
    r"(utc|local|start|end|settlement|delivery|interval|trading)*"
    r"(date|time|stamp|mtu|period|hour|day|month|week|datum|zeit|stunde|heure|fecha|hora)+"
    r"(utc|local|start|end|ending|von|bis|cet|cest)*"
)
_IN_PLACE_OF_A_YEAR = {
    "closing": ("yes|true|x|ja|oui|closed|retired|decommissioned|shut ?down", "retired"),
    "start": ("no|false|nein|non|not yet|planned|(under )?construction", "not operating"),
}
_MACHINES = r"(steam|gas|wind|combustion)_(turbine|engine)|(combined|open)_cycle"


def is_plant_list(grid: Grid) -> bool:
    """Whether a table lists plants. A register may hold dates, but only a series repeats its plants over them."""
    headers = headers_of(grid.names)
    if not (headers.has(*CAPACITIES) and headers.has("name", "unit", "technology", "fuel", "count")):
        return False
    others = [k for k in range(len(grid.names)) if k not in headers.known]
    has_axis = any(_TIME_AXIS.fullmatch(squeezed(re.sub(r"[(\[].*", "", grid.names[k]))) for k in others)
    if not has_axis and headers.has("status", "start", "last", "closing"):
        return True
    if not has_axis and not any(matches(as_text(grid.columns[k][:50]), f".*({DATE}).*").mean() > 0.5 for k in others):
        return True
    named = headers.all("name") + headers.all("unit")
    plants = pd.DataFrame({k: distinct(grid.columns[k])[1] for k in named}).drop_duplicates()
    return len(plants) > max(0.8 * len(grid.lines), 1)


def plant_grid(path: str | Path, reading: Reading) -> Grid:
    return read_grid(path, reading, lambda name: role_of(name) is not None)


def read_plants(path: str | Path, reading: Reading | None = None) -> pd.DataFrame:
    """Plants by line: name, zone, technology, capacity_mw, build_year, last_year, efficiency and energy_mwh.

    Countries become their two-letter codes, and fuels firmcap's technologies; other words stay as they are. A list
    that states a status also gives `status`. A plant that does not operate is kept only if its years tell when it
    does, and otherwise left out with a warning.
    """
    register = read_register(path, reading or Reading())
    plants = counted(register.assign(line=register.index), str(path))
    if plants.empty:
        statuses = quoted(list(register["status_word"].unique()), 12)
        fix = "write 'operating' for the plants that are to count"
        raise InputError(f"{path}: status: no plant is known to run in any year, as there is only {statuses}; {fix}")
    tell_assumed_technologies(plants, str(path))
    if (register["status_word"] == "").all():
        return plants[_RETURNED]
    running = plants[plants["status"] == "operating"]
    logger.info("%s: in operation: %d plants with %.1f MW", path, len(running), running["capacity_mw"].sum())
    return plants[[*_RETURNED, "status"]]


def read_register(path: str | Path, reading: Reading, statuses: Mapping[str, str | None] | None = None) -> pd.DataFrame:
    """Every row that has a capacity, whatever its `status`, and with the list's own words in columns `*_word`.

    `statuses` overrules the status of a word; None leaves its plants out.
    """
    grid = plant_grid(path, reading)
    assume_header(grid, ["capacity_mw"])
    headers = headers_of(grid.names)
    _check_headers(grid, headers)
    table = read_amounts(grid, headers)
    grid = grid.rows(np.isin(grid.lines, table.index))
    table["name"], table["zone_word"] = _names(grid, headers), _zone_words(grid, headers)
    table["zone"] = table["zone_word"].map({word: zone_code(word) for word in table["zone_word"].unique()})
    table = table.join(_statuses(grid, headers, statuses or {}))
    table = table.join(_years(grid, headers, table))
    table = table.join(_technologies(grid, headers, table))
    _note_guesses(grid, headers, table.assign(line=table.index))
    for note in grid.notes:
        logger.warning("%s", note)
    table = table[table["status"].notna()]
    if table["count"].sum() > limits.CELLS / len(table.columns):
        raise InputError(f"{path}: count: {table['count'].sum():,} units are more than can be listed; merge them")
    return table.loc[table.index.repeat(table["count"])]


def tell_assumed_technologies(plants: pd.DataFrame, source: str) -> None:
    for technology, rows in plants[plants["assumed"] & (plants["technology"] != "coal")].groupby("technology"):
        logger.warning("%s: taken as %s, since only their fuel is given: %s", source, technology, summed(rows))


def _check_headers(grid: Grid, headers: Headers) -> None:
    """Refuse a header that is given twice, and warn of one that may be misspelt."""
    known = pd.Series([squeezed(grid.names[k]) for k in sorted(headers.known)], sorted(headers.known), object)
    if len(twice := known.index[known.duplicated()]):
        raise InputError(f"{grid.source}: {grid.names[twice[0]]}: the column is given twice")
    absent = [name for name, roles in _PLAIN_HEADERS.items() if not headers.has(*roles)]
    for k, name in enumerate(grid.names):
        hinted = next((column for column in absent if re.search(_HINTS.get(column, "(?!)"), words(name))), None)
        misspelt = meant_as(name, absent) if len(words(name).split()) < 3 and words(name) != "county" else None
        if k not in headers.known and (meant := hinted or misspelt):
            grid.note(f"{name}: the column is not used; if it is meant as '{meant}', rename it")


def _texts(grid: Grid, k: int | None) -> "pd.Series[str]":
    return pd.Series("" if k is None else cleaned(grid.columns[k]), grid.lines)


def _names(grid: Grid, headers: Headers) -> "pd.Series[str]":
    """A register's plant and unit together; a column called `name` as it is."""
    k = headers.best("name")
    plants, units = _texts(grid, k), _texts(grid, headers.best("unit"))
    if not headers.has("unit") or (k is not None and squeezed(grid.names[k]) == "name"):
        return plants
    units = units.mask(units.str.fullmatch("-+"), "")
    joined = [
        unit if unit.startswith(plant) else f"{plant} {unit}".strip() for plant, unit in zip(plants, units, strict=True)
    ]
    return pd.Series(joined, grid.lines)


def _zone_words(grid: Grid, headers: Headers) -> "pd.Series[str]":
    """A national register has no column of countries, but its regions tell the plants that lie outside its zone."""
    if headers.has("zone"):
        return _texts(grid, headers.best("zone"))
    regions = _texts(grid, headers.best("region"))
    for home, outside in OUTSIDE.items():
        if apart := [region for region in regions.unique() if words(region) in outside]:
            grid.note(f"plants in {listed(apart)} are not counted to {home}; all others are")
            return regions.where(regions.isin(apart), home)
    return _texts(grid, None)


def _statuses(grid: Grid, headers: Headers, own: Mapping[str, str | None]) -> pd.DataFrame:
    if (k := _status_column(grid, headers)) is not None:
        given = _texts(grid, k).mask(matches(as_text(grid.columns[k]), MISSING), "")
    else:
        given = pd.Series(_status_of_all(grid), grid.lines)
    for role, (answers, meaning) in _IN_PLACE_OF_A_YEAR.items():
        for k in headers.all(role):
            given = given.mask(matches(as_text(grid.columns[k]), answers) & (given == ""), meaning)
    own, meanings = {squeezed(word): status for word, status in own.items()}, {}
    for word in given.unique():
        status = status_of(word) if word else "operating"
        meanings[word] = own.get(squeezed(word), own.get(status, status))
    return pd.DataFrame({"status_word": given, "status": given.map(meanings)})


def _status_column(grid: Grid, headers: Headers) -> int | None:
    """The column that is called a status, or else one that is full of the words for one."""
    if headers.has("status"):
        return headers.best("status")
    for k, name in enumerate(grid.names):
        if k in headers.known or len(texts := [text for text in distinct(grid.columns[k])[0] if text]) > 50:
            continue
        is_flag = squeezed(name) in ("active", "isactive", "inservice", "inoperation", "operating", "inbetrieb")
        found = [status_of(text, codes=is_flag) for text in texts]
        # One word alone, such as `reserve` under a header of markets or roles, is too weak a sign.
        is_likely = {"operating", "retired", "cancelled"} & set(found) or (found and "status" in words(name))
        if is_likely and found.count(UNKNOWN) <= len(found) / 3:
            grid.note(f"'{grid.label(k)}' is read as the status of each plant")
            return k
    return None


def _status_of_all(grid: Grid) -> str:
    """The EIA keeps retired, planned and cancelled units on sheets of their own, which have no column of statuses."""
    titles = " ".join(cell for row in grid.remarks for cell in row)
    sheet = re.search(r"sheet '((?:retired|cancel+ed|planned|proposed).*)'", grid.format, re.I)
    found = sheet or re.search(
        r"inventory of ((?:retired|cancel+ed|planned).{0,40}?) (?:generators|projects)", titles, re.I
    )
    if found:
        grid.note(f"every plant is taken as '{found[1]}', as the sheet is called")
    return found[1] if found else ""


def _years(grid: Grid, headers: Headers, table: pd.DataFrame) -> pd.DataFrame:
    def first_given(positions: list[int], closing: bool = False) -> "pd.Series[float]":
        years = pd.Series(np.nan, grid.lines)
        for k in positions:
            years = years.fillna(pd.Series(read_years(grid, k, closing), grid.lines))
        return years

    retired, word = table["status"] == "retired", table["status_word"]
    closing = first_given(headers.all("closing"), True)
    closing = closing.fillna(word.map({text: year_in(text) for text in word.unique()}).where(retired))
    # A unit that has retired may have done so long before the year that was planned.
    closing = closing.fillna(first_given(headers.all("planned_closing"), True).mask(retired))
    return pd.DataFrame(
        {
            "build_year": first_given(headers.all("start") or headers.all("year")),
            "last_year": first_given(headers.all("last"), True).fillna(closing - 1),
        }
    )


def _technologies(grid: Grid, headers: Headers, table: pd.DataFrame) -> pd.DataFrame:
    """Each plant's technology, whether that is assumed, and the words that a config may rename."""
    fuels = [_texts(grid, k) for k in headers.all("fuel")] or [_texts(grid, None)]
    machines = [_machines(grid, k) for k in headers.all("technology")] or [_texts(grid, None)]
    names = {squeezed(name) for name in grid.names}
    by_fuel, implied = bool(names & {"fueltype", "energysource"}), _implied_fuel(grid, headers)
    as_listed = _is_yearly_totals(grid, headers, table, fuels[0] + machines[0])
    positions, kinds = pd.MultiIndex.from_arrays([*fuels, *machines]).factorize()
    rows = []
    for kind in kinds:
        fuel, machine = kind[: len(fuels)], kind[len(fuels) :]
        word = plain_technology(fuel[0], machine[0], by_fuel)
        is_key = "technology" in names and not by_fuel and _is_key(machine[0], word)
        found, assumed = ("", False) if as_listed or is_key else technology_of(fuel, machine, implied)
        rows.append((found or word, assumed, word, fuel[0]))
    columns = ["technology", "assumed", "technology_word", "fuel_word"]
    return pd.DataFrame(rows, columns=columns).iloc[positions].set_axis(grid.lines)


def _is_key(text: str, word: str) -> bool:
    """Whether a technology is written as in a config, and so holds whatever the fuel: `ocgt`, or an own `ccgt_chp`."""
    if text != word:  # registers write OCGT also for a turbine that burns oil, and Coal for lignite
        return squeezed(text) == squeezed(word) and word in TECHNOLOGIES - {"ccgt", "ocgt", "coal", "other"}
    return word in TECHNOLOGIES or ("_" in word and not re.fullmatch(_MACHINES, word))


def _machines(grid: Grid, k: int) -> "pd.Series[str]":
    texts = _texts(grid, k)
    return texts.replace(PRIME_MOVERS) if squeezed(grid.names[k]).startswith("primemover") else texts


def _implied_fuel(grid: Grid, headers: Headers) -> str:
    """Global Energy Monitor's trackers of one fuel do not name it, but each has a header that no other has."""
    names = {squeezed(name): k for k, name in enumerate(grid.names)}
    if headers.has("fuel") or names.keys() & {"type", "technology", "carrier"}:
        return ""
    if "installationtype" in names and matches(as_text(grid.columns[names["installationtype"]]), "o.+shore.*").any():
        return "wind"
    telling = {"coaltype": "coal", "reactortype": "nuclear", "riverwatercourse": "hydro"}
    return next((fuel for name, fuel in telling.items() if name in names), "")


def _is_yearly_totals(grid: Grid, headers: Headers, table: pd.DataFrame, kinds: "pd.Series[str]") -> bool:
    """Statistics repeat each technology every year. Their words stay unknown, so that no study adds up the years."""
    if headers.has("name", "unit", "start", "status") or not headers.has("year"):
        return False
    keys, years = pd.DataFrame({"zone": table["zone"], "kind": kinds, "year": table["build_year"]}), table["build_year"]
    is_totals = not keys.duplicated().any() and years.nunique() > 1 and len(keys) >= 3 * years.nunique()
    if is_totals:
        grid.note(f"looks like totals for each year, not plants; choose one year with {option('where', 'year=YEAR')}")
    return bool(is_totals)


def _note_guesses(grid: Grid, headers: Headers, plants: pd.DataFrame) -> None:
    plants = plants[plants["status"] != "cancelled"]
    blank = plants["status_word"] == ""
    if not blank.all() and len(unstated := plants[blank & plants["last_year"].isna()]):
        grid.note(f"taken as operating, since their status is blank: {summed(unstated)}")
    codes = _texts(grid, headers.best("code"))[plants.index]
    if len(again := plants[codes.duplicated() & (codes.str.len() > 3)]):
        grid.note(f"counted again, though an earlier row has the same code: {summed(again)}")
