"""What a reduction to zones has merged, and what it leaves out."""

import logging
from collections.abc import Iterator

import numpy as np
import pandas as pd

from firmcap.inputs.cells import listed, quoted
from firmcap.network.buses import ALL, EACH_BUS
from firmcap.network.checks import active, branch_ends
from firmcap.network.description import count_of
from firmcap.network.parts import KEY, POWER, usual
from firmcap.network.reduced import Zoned
from firmcap.network.reduction import Reduction
from firmcap.network.system import System

logger = logging.getLogger(__name__)

_MOST_LISTED = 40
_REFILL_H = 24 * 30
_IN_THE_SYSTEM = {
    *("sign", "p_nom_extendable", "p_nom infinite", "other carriers", "several buses", "the name of a generator"),
    *("typical days of unequal weight", "p_nom_mod", "p_nom_set", "max_growth", "bus2", "bus3", "bus4"),
}
"""Of what is beyond a zonal network, that which its reduced fleet honours, or which bears only on investment."""


def describe_assets(reduction: Reduction) -> None:
    """Which buses, links and stores were taken together."""
    zoned, source = reduction.first, reduction.first.source
    if not zoned.zone.is_unique:
        counts = [f"{zone} ({count})" for zone, count in zoned.zone.value_counts(sort=False).items()]
        into = "one zone" if reduction.by == ALL else f"zones by {reduction.by}: {listed(counts, _MOST_LISTED)}"
        logger.info("%s: %d electricity buses are merged into %s (--zones)", source, len(zoned.zone), into)
    elif reduction.by not in (EACH_BUS, ALL):
        logger.info("%s: the zones are named by the buses' %s", source, reduction.by)
    if reduction.network.has_scenarios:
        chances = [f"{name} ({p:.3g})" for name, p in zip(reduction.network.scenarios, reduction.chances, strict=True)]
        logger.info("%s: scenarios: %s", source, listed(chances, _MOST_LISTED))
    parts = zoned.parts
    if len(names := parts["asset"][~parts["is_store"] & parts["source"].notna()]):
        logger.info(
            "%s: plants that are links from a fuel bus, in MW of electricity: %s", source, quoted(list(names), 8)
        )
    if len(names := parts["asset"][parts["held_at"].notna()].drop_duplicates()):
        logger.info("%s: stores that count with their links as one asset each: %s", source, quoted(list(names), 8))
    for doubt in _uncounted(zoned):
        logger.warning("%s: %s", source, doubt)


def _uncounted(zoned: Zoned) -> Iterator[str]:
    if zoned.one_inverter:
        yield (
            f"stores {quoted(zoned.one_inverter, 3)}: their discharging links cost nothing and may be of any size, so "
            "each is taken to share an inverter with its charger, and is firm only up to the charger's power"
        )
    if zoned.short_of_fuel:
        yield (
            f"links {quoted(zoned.short_of_fuel, 3)}: a capacity market counts all that is built of them as firm, "
            "though their fuel is limited; set p_nom_max to what it can feed"
        )
    ways, electric = zoned.conversions, zoned.zone.index
    ways = ways[~pd.MultiIndex.from_frame(ways[KEY]).isin(pd.MultiIndex.from_frame(zoned.parts[KEY]))]
    gives, takes = ways["sink"].isin(electric), ways["source"].isin(electric)
    if len(names := ways["name"][gives & ~takes].unique()):
        yield f"links {quoted(list(names), 3)}: left out of the fleet, since no fuel or store of one zone feeds them"
    loads = active(zoned.network, "loads")
    others = loads.index[~loads["bus"].isin(electric) & (usual(zoned.network, "loads", "p_set") * loads["sign"] < 0)]
    if len(others) and takes[~gives].any() | zoned.parts["held_at"].isin(loads["bus"][others]).any():
        yield (
            f"loads {quoted(list(others), 3)}: they are not electricity, so what links draw to serve them is left out "
            "of a zone's demand, in capacity targets and in adequacy"
        )
    units = active(zoned.network, "generators").query("bus in @electric")
    if len(units := units[units["sign"] < 0]):
        yield f"generators {quoted(list(units.index), 3)}: left out of the fleet, since their sign is negative"


def describe_left_out(reduction: Reduction, system: System) -> None:
    """The borders of a reduced fleet, and all that bears on its adequacy but is not in it."""
    zoned, source = reduction.first, reduction.first.source
    for k, (a, b) in enumerate(system.links[["bus0", "bus1"]].head(_MOST_LISTED).to_numpy()):
        there, back = (_range(sign * limit[:, k]) for sign, limit in ((1, system.flow_max), (-1, system.flow_min)))
        logger.info("%s: border %s to %s: %s MW, and back %s MW", source, a, b, there, back)
    if len(system.links) > _MOST_LISTED:
        logger.info(
            "%s: and %s; merge zones with --zones", source, count_of(len(system.links) - _MOST_LISTED, "more border")
        )
    branches = branch_ends(zoned.network)
    links = zoned.conversions.drop_duplicates(KEY)[["source", "sink"]].set_axis(["bus0", "bus1"], axis=1)
    inside = [(ends["bus0"].map(zoned.zone) == ends["bus1"].map(zoned.zone)).sum() for ends in (branches, links)]
    out = ["congestion within zones"] * any(inside)
    out += ["loop flows and security margins, since a border is the sum of its lines' ratings"] * bool(
        len(branches) > inside[0]
    )
    out += [
        str(one)
        for one in reduction.beyond
        if one.kind == "global_constraints"
        or (
            one.detail
            and one.detail not in _IN_THE_SYSTEM
            and "cost" not in one.detail
            and "efficiency" not in one.detail
        )
    ]
    plants = zoned.parts[~zoned.parts["is_store"]]
    out += ["limits on stocks of fuel"] * bool(plants["source"].isin(active(zoned.network, "stores")["bus"]).any())
    logger.log(logging.WARNING if out else logging.INFO, "%s: left out: %s", source, "; ".join(out) or "nothing")
    describe_unfilled(
        system,
        pd.Index(zoned.parts["asset"][zoned.parts["held_at"].notna() & (zoned.parts["measure"] == POWER)]),
        source,
    )


def describe_unfilled(system: System, names: pd.Index, source: str) -> None:
    """Derating counts a store's volume, and adequacy starts it full, whether or not it can be filled."""
    stores = system.stores
    gain = -stores["p_min_pu"] * stores["efficiency_store"] * stores["p_nom"] + system.inflow.mean(axis=0)
    needed = stores["p_nom"] * stores["max_hours"].clip(upper=24)
    slow = (gain * _REFILL_H < needed) & (stores["state_of_charge_initial"] < needed) & stores.index.isin(names)
    if slow.any():
        logger.warning(
            "%s: stores %s: they count as if full, but would take over a month to charge for one day's use",
            *(source, quoted(list(stores.index[slow]), 3)),
        )


def _range(mw: np.ndarray) -> str:
    return f"{mw.min() + 0:,.6g}" + (f" to {mw.max():,.6g}" if np.ptp(mw) else "")
