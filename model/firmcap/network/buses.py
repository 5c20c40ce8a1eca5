"""Which buses of a network carry electricity, and the zone of each."""

import logging
import re

import pandas as pd
import pypsa

from firmcap.config.base import nearest
from firmcap.errors import InputError
from firmcap.inputs.cells import quoted, words
from firmcap.network.checks import active, branch_ends, named
from firmcap.network.roles import RENEWABLE

logger = logging.getLogger(__name__)

EACH_BUS, ALL = "bus", "all"
_ELECTRIC = r"^$|\b(ac|dc|hv[ad]c|e?[hml]v|\d* ?kv|el|elec|electric(al|ity)?|power|grid|strom|voltage)\b"
_OTHER = (
    r"\b((bio)?gas|methane|ch4|lng|h2|hydrogen|heat(ing)?|cooling|coal|lignite|oil|diesel|fuel|uranium|biomass|co2"
    r"|batter(y|ies)|bess|stor(e|age)|reservoir|water|vehicles?|b?ev|ammonia|nh3|methanol)\b"
)
_BURNS = 0.75
"""No border loses as much as a link of this efficiency."""


def electric_buses(network: pypsa.Network, conversions: pd.DataFrame, roles: pd.DataFrame, source: str) -> pd.Index:
    """By their carrier. PyPSA's default carrier says little, so such a bus is also judged by its name and its links."""
    carrier, loads = network.buses["carrier"].fillna(""), active(network, "loads")
    electric = _says(carrier, _ELECTRIC) & ~_says(carrier, _OTHER)
    if not electric.any():
        load = network.loads_t["p_set"].mean().reindex(loads.index).fillna(loads["p_set"])
        main = load.groupby(loads["bus"].map(carrier)).sum().reindex(carrier.unique(), fill_value=0.0).idxmax()
        logger.warning("%s: buses: carrier: none is AC, so '%s' is taken for electricity", source, main)
        electric = carrier == main
    ends = branch_ends(network).to_numpy().ravel()
    unsure = carrier.index[electric & carrier.isin(["AC", ""]) & ~carrier.index.isin(ends)]
    by_name = unsure[_says(unsure.to_series(), _OTHER) & unsure.isin([*conversions["source"], *conversions["sink"]])]
    guessed = by_name.union(unsure.intersection(_store_and_fuel_buses(network, conversions, roles)))
    if len(guessed) and (electric & ~electric.index.isin(guessed)).any():
        logger.warning(
            "%s: buses %s: they have PyPSA's default carrier, but by their names or links each is taken to hold a "
            "store, a fuel or heat; if that is wrong, give them the carrier 'electricity'",
            *(source, quoted(list(guessed), 8)),
        )
        electric[guessed] = False
    return carrier.index[electric]


def _says(labels: "pd.Series[str]", pattern: str) -> "pd.Series[bool]":
    return labels.map({label: bool(re.search(pattern, words(str(label)))) for label in labels.unique()}).astype(bool)


def _store_and_fuel_buses(network: pypsa.Network, conversions: pd.DataFrame, roles: pd.DataFrame) -> pd.Index:
    generators, leaving = active(network, "generators"), conversions.groupby("source")
    neighbours = leaving["sink"].nunique()
    stores = neighbours.index[neighbours == 1].intersection(active(network, "stores")["bus"])
    burning = leaving["efficiency"].max().loc[lambda efficiency: efficiency < _BURNS].index
    renewable = generators["bus"][roles["role"][generators.index] == RENEWABLE]
    fuels = burning.difference(conversions["sink"]).difference(renewable)
    served = [*active(network, "loads")["bus"], *active(network, "storage_units")["bus"]]
    return stores.difference(generators["bus"]).union(fuels).difference(served)


def zones_of(
    network: pypsa.Network, buses: pd.Index, conversions: pd.DataFrame, by: str | None, source: str
) -> tuple["pd.Series[str]", str]:
    """The zone of each of these buses, and what they are grouped `by`: by default their country, if they have one."""
    if by == EACH_BUS:
        return buses.to_series(), by
    if by is not None and by != ALL and by not in network.buses:
        hint = nearest(by, [EACH_BUS, ALL, *map(str, network.buses)])
        raise InputError(f"{source}: zones: the buses have no column '{by}'; {hint}")
    if by != ALL and (column := by or "country") in network.buses:
        given = (
            network.buses[column][buses].dropna().map(lambda v: f"{v:g}" if isinstance(v, float) else str(v).strip())
        )
        given = given[given != ""]
        zone = _spread(given, network, conversions, buses).reindex(buses)
        if zone.notna().all():
            if len(blank := buses.difference(given.index)):
                logger.warning(
                    "%s: buses %s: %s: blank, so it is that of their neighbours", source, named(blank), column
                )
            return zone, column
        cause = f"buses {named(buses[zone.isna()])}: {column}: blank, and their neighbours do not tell"
        if by:
            raise InputError(f"{source}: {cause}; give each electricity bus a zone")
        if len(given):
            logger.warning("%s: %s, so all buses are one zone", source, cause)
    return pd.Series(ALL, buses), ALL


def _spread(
    zone: "pd.Series[str]", network: pypsa.Network, conversions: pd.DataFrame, buses: pd.Index
) -> "pd.Series[str]":
    """A bus without a zone joins its neighbours, if they agree."""
    pairs = pd.concat([branch_ends(network), conversions[["source", "sink"]].set_axis(["bus0", "bus1"], axis=1)])
    pairs = pd.concat([pairs, pairs.set_axis(["bus1", "bus0"], axis=1)], ignore_index=True)
    pairs = pairs[pairs["bus0"].isin(buses)]
    while True:
        open_ends = pairs[~pairs["bus0"].isin(zone.index) & pairs["bus1"].isin(zone.index)]
        offers = open_ends["bus1"].map(zone).groupby(open_ends["bus0"])
        if (agreed := offers.first()[offers.nunique() == 1]).empty:
            return zone
        zone = pd.concat([zone, agreed])
