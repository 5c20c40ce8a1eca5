"""What was understood of a user's network, and what in it is probably not as its author meant."""

import difflib
import logging
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import pypsa

from firmcap.inputs.cells import listed, quoted, squeezed
from firmcap.network.reduced import Zoned
from firmcap.network.roles import (
    BOUNDLESS,
    PLANT,
    RENEWABLE,
    ROLES,
    SHEDDING,
    SHEDDING_COST,
    running_cost,
    size_over_peak,
)
from firmcap.network.steps import spacing_h
from firmcap.network.system import DAY_H, System

logger = logging.getLogger(__name__)

_MOST_NAMED = 8
_SIMILARITY = 0.88
"""Of a misspelling to its name, by difflib's ratio. `marginal_costs` reaches it, and `p_nom_old` does not."""

_OUTAGE_RATE: dict[str, tuple[str, ...]] = {
    "forced_outage_rate": ("for", "efor", "eford", "outagerate", "forcedoutage", "unavailability")
}
_OWN_COLUMNS: dict[str, dict[str, tuple[str, ...]]] = {
    "generators": _OUTAGE_RATE
    | {"mean_time_to_repair": ("mttr", "mttrh", "repairtime"), "block_mw": ("unitsize", "blocksize"), "role": ()}
    | {"hours_per_day": ("maxhoursperday",)},
    "storage_units": _OUTAGE_RATE,
    "links": {},
    "loads": {},
}
"""The columns that firmcap reads beside PyPSA's, each with the other names that people give it."""


def describe(zoned: Zoned, systems: Mapping[int, System]) -> None:
    """Log the zones, the length of each period, the renewables and any shedding. Guesses and doubts are warnings."""
    network, source, zones = zoned.network, zoned.source, next(iter(systems.values())).zones
    logger.info("%s: %s: %s", source, count_of(len(zones), "zone"), listed(zones, 2 * _MOST_NAMED))
    for period, system in systems.items():
        logger.info("%s: %s%s", source, f"period {period}: " if period else "", _time(system))
    if not any(system.load.any() for system in systems.values()):
        logger.warning("%s: loads: p_set: there is no demand at all", source)
    generators = generators_in(systems)
    for flag, label in (("variable", "renewables"), ("shedding", "load shedding")):
        names = generators.index[generators[flag]]
        level = logging.WARNING if flag == "shedding" and len(names) else logging.INFO
        meaning = ", whose output counts as unserved and never as firm" if level == logging.WARNING else ""
        logger.log(level, "%s: %s: %s%s", source, label, quoted(names, _MOST_NAMED) or "none", meaning)
    if len(names := generators.index[generators["demand_response"]]):
        logger.info("%s: demand response: %s", source, quoted(names, _MOST_NAMED))
    for doubt in (
        *_doubtful_roles(network, generators),
        *_unread_columns(network, zoned.zone.index),
        *_odd_steps(network, systems),
    ):
        logger.warning("%s: %s", source, doubt)


def generators_in(systems: Mapping[int, System]) -> pd.DataFrame:
    """Each generator of any period, as it is in the first that has it."""
    generators = pd.concat([system.generators for system in systems.values()])
    return generators[~generators.index.duplicated()]


def count_of(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"


def _time(system: System) -> str:
    hours, total = system.hours, system.weights.sum()
    length = f"{hours.min():,.6g}" + (f" to {hours.max():,.6g}" if np.ptp(hours) else "")
    steps = count_of(len(hours), "step")
    if not system.chronological:
        return f"{steps} with weights of {length} h, which stand for {total:,.6g} h"
    times = np.asarray(system.repeats * system.emphasis)
    often = f"{times.min():,.6g}" + (f" to {times.max():,.6g}" if np.ptp(times) else "")
    recurring = f", counted {often} times" if often != "1" else ""
    return f"{steps} of {length} h{recurring}: {total:,.6g} h in all"


def _doubtful_roles(network: pypsa.Network, generators: pd.DataFrame) -> Iterator[str]:
    generators = generators[generators.index.isin(network.generators.index)]
    active, table = generators.index, network.generators.loc[generators.index]
    roles = pd.Series(np.select([generators["variable"], generators["shedding"]], [RENEWABLE, SHEDDING], PLANT), active)
    advice = "if that is wrong, give a column `role` with plant, renewable, shedding or demand_response"
    stated = table["role"].fillna("").astype(str).str.strip() if "role" in table else pd.Series("", active)
    if (unknown := (stated != "") & ~stated.str.lower().isin(ROLES)).any():
        yield f"generators: role: '{stated[unknown].iloc[0]}' is none of {listed(ROLES)}, and so is not used"
    limits = pd.to_numeric(table.get("hours_per_day", pd.Series(np.nan, active)), errors="coerce")
    if len(names := active[(limits < DAY_H) & ~generators["demand_response"]]):
        yield f"generators {quoted(names, _MOST_NAMED)}: hours_per_day: is used only with the role demand_response"
    varies = network.generators_t["p_max_pu"].nunique().reindex(active) > 1
    for role, names in roles[generators["role_by_profile"] & varies].groupby(roles).groups.items():
        yield (
            f"generators {quoted(names, _MOST_NAMED)}: neither carrier nor name tells, so by p_max_pu and "
            f"marginal_cost each is taken for a {role}; {advice}"
        )
    cost, size = running_cost(network)[active], size_over_peak(network)[active]
    odd = (cost >= SHEDDING_COST) | ((size >= BOUNDLESS) & (table["p_nom"] > 0))
    if len(names := active[odd & (roles == PLANT) & (stated == "")]):
        yield (
            f"generators {quoted(names, _MOST_NAMED)}: so dear or so large that they may stand for load shedding, "
            f"but they count as plant; {advice}"
        )


def _unread_columns(network: pypsa.Network, electric: pd.Index) -> Iterator[str]:
    """PyPSA keeps a column of any name, so a misspelt one would change the answer in silence."""
    for kind, own in _OWN_COLUMNS.items():
        component = network.components[kind]
        valid = {squeezed(name): name for name in [*component.defaults.index, *own]}
        valid |= {alias: name for name, aliases in own.items() for alias in aliases}
        series = [name for name, frame in component.dynamic.items() if not frame.empty]
        for name in map(str, [*component.static, *series] if len(component.static) else []):
            close = difflib.get_close_matches(squeezed(name), valid, n=1, cutoff=_SIMILARITY)
            if close and name not in valid.values():
                yield f"{kind}: {name}: the column is not used; the nearest valid name is '{valid[close[0]]}'"
        for name in own.keys() & set(series):
            yield f"{kind}: {name}: its time series is not used, only one value for each row"
    rates = pd.to_numeric(network.links.get("forced_outage_rate", pd.Series(dtype=float)), errors="coerce")
    if rates[network.links.loc[rates.index, ["bus0", "bus1"]].isin(list(electric)).all(axis=1)].gt(0).any():
        yield "links: forced_outage_rate: the column is not used, since borders never fail"


def _odd_steps(network: pypsa.Network, systems: Mapping[int, System]) -> Iterator[str]:
    apart, system = spacing_h(network.snapshots), next(iter(systems.values()))
    usual = float(np.median(system.hours))
    if system.chronological and np.isfinite(apart) and not np.isclose(apart, usual, rtol=0.01):
        yield f"snapshots: they are {apart:g} h apart, but each lasts {usual:g} h, as snapshot_weightings says"
