"""The capacity of each plant in a register: net before gross, in MW, and never a guess that is not told."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from firmcap.config.reading import option
from firmcap.errors import InputError
from firmcap.inputs.cells import MISSING, TOTAL, Mask, as_text, distinct, listed, matches, quoted, squeezed
from firmcap.inputs.grid import Grid
from firmcap.inputs.plant_headers import CAPACITIES, Headers, watts_in
from firmcap.inputs.tables import Column, meant_as, typed_table
from firmcap.inputs.units import split_unit

_NOT_GIVEN = r"not (found|set|known|available)|unknown|tb[acd]|confidenti[ae]l|unbekannt|inconnue?"
_OTHER_NUMBERS = {
    "count": Column("count", int, required=False, default=1, minimum=1, maximum=10_000),
    "efficiency": Column("efficiency", required=False, above=0, maximum=1),
    "energy": Column("energy_mwh", required=False, minimum=0),
}


def read_amounts(grid: Grid, headers: Headers) -> pd.DataFrame:
    """capacity_mw, count, efficiency and energy_mwh by line, without the rows that have no capacity or are totals."""
    sources = _sources(grid, headers)
    grid = replace(grid, names=list(grid.names), columns=list(grid.columns))
    for k in sources.values():
        grid.names[k] = _with_unit(grid, k)
        if (not_given := matches(as_text(grid.columns[k]), _NOT_GIVEN)).any():
            grid.columns[k] = pc.if_else(not_given, "", grid.columns[k])
    grid = _without_totals(_with_capacity(grid, list(sources.values())), headers)
    positions = {f"{role}_mw": k for role, k in sources.items()}
    columns = [Column(name, blank=True, minimum=0) for name in positions]
    positions |= {column.name: headers.all(role)[0] for role, column in _OTHER_NUMBERS.items() if headers.has(role)}
    table = typed_table(grid, [*columns, *_OTHER_NUMBERS.values()], positions)
    capacity = pd.Series(np.nan, table.index)
    for place, (role, k) in enumerate(sources.items()):
        taken = capacity.isna() & table[f"{role}_mw"].notna()
        if place and taken.any():
            lines = listed(table.index[taken], 3)
            grid.note(f"line {lines}: the {CAPACITIES[role]} '{grid.names[k]}' is taken, for lack of a better one")
        capacity = capacity.fillna(table[f"{role}_mw"])
    return table[[column.name for column in _OTHER_NUMBERS.values()]].assign(capacity_mw=capacity)


def _sources(grid: Grid, headers: Headers) -> dict[str, int]:
    """The best column of net, of unqualified and of gross capacity, as far as there are any."""
    sources = {}
    for role in filter(headers.has, CAPACITIES):
        ranks = headers.ranks[role]
        order = {
            k: (not _may_be_power(grid.names[k]), squeezed(grid.names[k]) != "capacitymw", ranks[k]) for k in ranks
        }
        best = [k for k in order if order[k] == min(order.values())]
        if len(best) > 1:
            raise InputError(f"{grid.source}: capacity_mw: the column is given twice: {_names(grid, best)}")
        sources[role] = best[0]
    if not sources:
        hint = next((f"; if '{name}' is meant, rename it" for name in grid.names if meant_as(name, ["capacity"])), "")
        present = quoted(list(filter(None, grid.names)))
        raise InputError(f"{grid.source}: capacity_mw: the column is missing; there are {present}{hint}")
    role, k = next(iter(sources.items()))
    passed_over = [other for kind in CAPACITIES for other in headers.all(kind) if other != k]
    if passed_over or role != "capacity":
        rather = f", before {_names(grid, passed_over)}" if passed_over else ""
        grid.note(f"capacity_mw is the {CAPACITIES[role]} '{grid.names[k]}'{rather}")
    return sources


def _names(grid: Grid, positions: list[int]) -> str:
    return quoted([grid.names[k] for k in positions])


def _may_be_power(header: str) -> bool:
    unit = split_unit(header)[1]
    return unit is None or unit.name == "MW"


def _with_unit(grid: Grid, k: int) -> str:
    """The header of a capacity with its unit in brackets, if the header, the user, a title or the source tells it."""
    header = grid.names[k]
    if split_unit(header)[1]:
        return header
    if unit := watts_in(header) or grid.reading.unit:
        if not split_unit(f"[{unit}]")[1]:
            raise InputError(f"{grid.source}: unit: '{unit}' is not a unit of capacity; give kW, MW or GW")
        return f"{header} [{unit}]"
    if matches(as_text(grid.columns[k]), r".*\d ?[kmg]w.*").any():
        return header
    unit, reason = _implied_unit(grid, header)
    if not matches(as_text(grid.columns[k]), MISSING).all():
        grid.note(f"{header}: states no unit, and is read as {unit}{reason}; else give {option('unit', 'kW', 'MW')}")
    return f"{header} [{unit}]"


def _implied_unit(grid: Grid, header: str) -> tuple[str, str]:
    for k, name in enumerate(grid.names):
        if squeezed(name) in ("unit", "units", "capacityunit", "capacityunits", "einheit", "unite"):
            texts = [text for text in distinct(grid.columns[k])[0] if text]
            if texts and all(re.fullmatch(r"(?i)[kmg]w[ep]?", text) for text in texts):
                if len(units := {str(watts_in(text)) for text in texts}) > 1:
                    raise InputError(f"{grid.source}: {name}: mixes {listed(sorted(units))}; convert to one unit")
                return units.pop(), f", as the column '{name}' says"
    titles = " ".join(cell for row in grid.remarks for cell in row)
    stated = {watts_in(found) for found in re.findall(r"(?i)(?:\bin |\ben |[(\[]|unit\w*: ?)[kmg]we?\b", titles)}
    if len(stated) == 1:
        return str(stated.pop()), ", as the title says"
    if squeezed(header) == "puismaxinstallee":
        return "kW", ", as in the French national register"
    is_mastr = any(re.search("mastr|einheit|betriebsstatus|inbetriebnahmedatum", squeezed(name)) for name in grid.names)
    if is_mastr and re.match("(netto|brutto)(nenn)?leistung", squeezed(header)):
        return "kW", ", as in the Marktstammdatenregister"
    return "MW", ""


def _with_capacity(grid: Grid, sources: list[int]) -> Grid:
    blank = np.all([matches(as_text(grid.columns[k]), MISSING) for k in sources], axis=0)
    if blank.all():
        raise InputError(f"{grid.source}: {grid.label(sources[0])}: no row has a capacity")
    if blank.any():
        rows = "1 row" if blank.sum() == 1 else f"{blank.sum():,} rows"
        grid.note(f"left out for having no capacity: {rows}, line {listed(grid.lines[blank])}")
    return grid.rows(~blank)


def _without_totals(grid: Grid, headers: Headers) -> Grid:
    """A row that is called a total and has no technology, in a list of technologies, need not be the last or add up."""
    kinds = [as_text(grid.columns[k]) for k in headers.all("fuel") + headers.all("technology")]
    bare: Mask = np.all([matches(cells, f"{MISSING}|{TOTAL}") for cells in kinds], axis=0)
    if bare.all() or not bare.any():
        return grid
    called = [matches(as_text(cells), f"(sub-?|zwischen)?{TOTAL}|.* total") for cells in grid.rows(bare).columns]
    totals = np.isin(np.arange(len(bare)), np.flatnonzero(bare)[np.any(called, axis=0)])
    if totals.any():
        grid.note(f"left out as totals or notes: line {listed(grid.lines[totals])}")
    return grid.rows(~totals)
