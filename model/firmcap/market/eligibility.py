"""Who may hold a contract: the limit on CO2, and the entry capacity that is open to plant abroad."""

import logging

import numpy as np
import pandas as pd

from firmcap.config.base import nearest
from firmcap.config.design import Design
from firmcap.errors import InputError
from firmcap.market.mechanism import Mechanism
from firmcap.market.mechanisms import mechanism_of
from firmcap.network.system import System

logger = logging.getLogger(__name__)

_G_PER_KWH = 1000.0  # in a tonne per MWh
BORDER = ["zone", "neighbour"]
"""The levels of a series of entry capacities."""


def by_border(values: dict[tuple[str, str], float]) -> "pd.Series[float]":
    index = pd.MultiIndex.from_arrays([[key[k] for key in values] for k in (0, 1)], names=BORDER)
    return pd.Series(list(values.values()), index, dtype=float)


def barred(system: System, design: Design) -> pd.Index:
    """The plant that its zone's CO2 limit keeps from a contract. While it is in the market, the buyer counts on it."""
    table = system.generators
    out = np.zeros(len(table), bool)
    for position, zone in enumerate(system.zones):
        if (mechanism := mechanism_of(design, zone)).limits_co2:
            out |= (table["zone"] == position).to_numpy() & ~_clean(table, mechanism)
    return table.index[out]


def _clean(table: pd.DataFrame, mechanism: Mechanism) -> np.ndarray:
    yearly = pd.to_numeric(table.get("co2_kg_per_kw", np.nan), errors="coerce")
    return mechanism.admits_co2(_G_PER_KWH * table["co2_t_per_mwh"].to_numpy(float), np.asarray(yearly, float))


def entry_capacities(system: System, design: Design, derived: "pd.Series[float] | None" = None) -> "pd.Series[float]":
    """Firm MW by `BORDER`, for each buyer that heeds its neighbours: as given, else `derived`, else by its share."""
    links, found = system.links, {}
    ends = [system.zones[links[end].to_numpy(int)] for end in ("zone0", "zone1")]
    for zone in system.zones:
        mechanism = mechanism_of(design, zone)
        if mechanism.foreign == "none":
            continue
        rules, border_mw = mechanism.rules, dict[str, float]()
        for sign, (here, there), limit in ((1, ends[::-1], system.flow_max), (-1, ends, system.flow_min)):
            for k in np.flatnonzero((here == zone) & (there != zone)):
                mw = max(sign * np.average(limit[:, k], weights=system.hours), 0.0)
                border_mw[there[k]] = border_mw.get(there[k], 0.0) + mw
        # The common rules name the neighbours of all zones at once.
        own = design.zones[zone].entry_mw if zone in design.zones else {}
        for name in own.keys() - border_mw.keys():
            hint = nearest(name, border_mw)
            raise InputError(f"design.zones.{zone}.entry_mw: {zone} has no border with '{name}'; {hint}")
        for name, mw in border_mw.items():
            is_derived = derived is not None and rules.derive_entry and (zone, name) in derived.index
            usual = derived[zone, name] if derived is not None and is_derived else rules.entry_share * mw
            found[zone, name] = rules.entry_mw.get(name, usual)
    return by_border(found)


def open_to_bids(entry_mw: "pd.Series[float]", design: Design) -> "pd.Series[float]":
    """The part of `entry_capacities` for which plant abroad may bid."""
    bids = [mechanism_of(design, zone).foreign == "bids" for zone in entry_mw.index.get_level_values("zone")]
    return entry_mw[np.array(bids, bool) & (entry_mw > 0).to_numpy()]


def sellers_abroad(system: System, design: Design, entry_mw: "pd.Series[float]") -> pd.Index:
    """The plant that may bid across these borders. It meets the CO2 limit of its own zone and of all its buyers."""
    table = system.generators
    home = system.zones[table["zone"].to_numpy(int)]
    may = home.isin(entry_mw.index.get_level_values("neighbour")) & ~table.index.isin(barred(system, design))
    may &= ~(table["variable"] | table["shedding"] | table["demand_response"]).to_numpy(bool)
    for zone, neighbour in entry_mw.index:
        may &= (home != neighbour) | _clean(table, mechanism_of(design, zone))
    return table.index[may]


def describe_eligibility(system: System, design: Design, derives: bool) -> None:
    """Say what the rules make of this system, where that rests on an assumption. A regulator `derives` terms."""
    assets, out = system.assets, barred(system, design)
    plants = system.generators.query("not variable and not shedding and not demand_response and p_nom_max > 0")
    entry = entry_capacities(system, design)
    for position, zone in enumerate(system.zones):
        rules = mechanism_of(design, zone).rules
        if len(own := assets.loc[out].query(f"zone == {position} and p_nom_min > 0")):
            logger.warning(
                "%s: %.0f MW of %s emit over %g g/kWh and get no contract; they count towards the target while they "
                "stay in the market%s",
                *(zone, own["p_nom_min"].sum(), ", ".join(sorted(set(own["technology"]))), rules.co2_limit_g_per_kwh),
                ", and a co2_kg_per_kw may exempt them" * (rules.co2_limit_kg_per_kw is not None),
            )
        guessed = [name for own, name in entry.index if own == zone and name not in rules.entry_mw]
        if guessed and rules.derive_entry and not derives:
            logger.warning(
                "%s: the entry capacity from %s is taken as %g%% of the border (entry_share); `firmcap parameters` "
                "derives values for entry_mw",
                *(zone, ", ".join(guessed), 100 * rules.entry_share),
            )
        listed = {name.casefold() for name in rules.derating_table}
        others = {name for name in plants["technology"][plants["zone"] == position] if name.casefold() not in listed}
        if others and rules.pays_for_capacity and rules.derating == "table":
            logger.warning(
                "%s: derating_table has no %s, which count with their available power", zone, ", ".join(sorted(others))
            )
