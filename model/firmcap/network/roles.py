"""What each generator of a network is: a plant, a variable renewable, demand response, or a stand-in for shed load.

PyPSA does not say. The column `role` decides; then the carrier, then the name; and last the generator's numbers.
Only the column makes a generator demand response.
"""

import re
from functools import cache

import numpy as np
import pandas as pd
import pypsa

from firmcap.inputs.cells import words

PLANT, RENEWABLE, SHEDDING, DEMAND_RESPONSE = ROLES = ("plant", "renewable", "shedding", "demand_response")

SHEDDING_COST = 1000.0
"""EUR/MWh. No plant costs this much to run."""
UNLIMITED = 5.0
"""Times the network's peak load. No plant is this large."""
BOUNDLESS = 25.0
"""Times the network's peak load. Even a cheap generator of this size is a stand-in for something."""
_FUEL_COST = 20.0
"""EUR/MWh. Wind, sun and rivers cost less than this to run."""
_PLANT_AVAILABILITY = 0.8
"""Mean over highest availability. Maintenance leaves more than this, and weather less."""

_SHEDDING = (
    r"shedding|load ?shed|\bshed\b|lost ?load|loss of load|\bvo ?ll\b|un(served|met|supplied)|no[nt] ?(served|supplied)"
    r"|(load|demand) ?curtail|curtail\w* (load|demand)|blackout|lastabwurf|delestage"
)
_PERHAPS_SHEDDING = r"\b(load|slack|dummy|ens|nse|lo ?l|deficit|shortage|shortfall|backstop|penalty|scarcity)\b"
_RENEWABLE = (
    r"\b(on|off)?wind(park|farm|kraft|power|turbine|onshore|offshore|on|off)?s?\b|\b(on|off)shore\b|solar|\b(rt)?pv\b"
    r"|photovolt|\bsun\b|\bcsp\b|\bror\b|run ?of ?(the )?river|laufwasser|\beoli|\btidal\b|\bwave\b|\bv?res\b|\bvre\b"
    r"|renewable"
)
_PLANT = (
    r"coal|lignite|kohle|charbon|nuclear|nucleaire|uranium|kernkraft|gas\b|\b[cos]cgt\b|\b(cc|ct|gt|lng|chp)\b|\boil\b"
    r"|diesel|biomass|bioenergy|waste|geothermal|\bthermal\b|steam|hydrogen|peak(er|ing)|fuel ?cell|\bpeat\b"
    r"|reservoir|import"
)


def roles_of(network: pypsa.Network) -> pd.DataFrame:
    """By generator, its `role`, and `by_profile` where nothing but its availability and cost tells."""
    table = network.generators
    if "role" in table and set(table["role"].unique()) <= set(ROLES):
        return pd.DataFrame({"role": table["role"], "by_profile": False})
    cost, size = running_cost(network), size_over_peak(network)
    is_dear = cost >= SHEDDING_COST
    is_last_resort = is_dear | ((size >= BOUNDLESS) & (cost == cost.max()))
    stated = table["role"].astype(str).str.strip().str.lower() if "role" in table else pd.Series("", table.index)
    carrier, name = (_by_words(labels, is_last_resort) for labels in (table["carrier"], table.index.to_series()))
    named = carrier.fillna(name)
    sheds = (name == SHEDDING) | (named.isna() & is_dear & (size >= UNLIMITED))
    told = stated.where(stated.isin(ROLES)).fillna(named.mask(sheds, SHEDDING))
    return pd.DataFrame({"role": told.fillna(_by_profile(network, cost)), "by_profile": told.isna()})


def running_cost(network: pypsa.Network) -> "pd.Series[float]":
    """The least EUR per MWh of each generator. PyPSA-Eur counts shedding in kW, by a `sign` of 0.001."""
    table = network.generators
    least = network.generators_t["marginal_cost"].min().reindex(table.index).fillna(table["marginal_cost"])
    return least / table["sign"].where(table["sign"] > 0, 1.0)


def peak_load(network: pypsa.Network) -> float:
    """A bound on the whole network's load, in MW."""
    loads = network.loads[network.loads["active"]]
    return float(network.loads_t["p_set"].abs().max().reindex(loads.index).fillna(loads["p_set"].abs()).sum())


def size_over_peak(network: pypsa.Network) -> "pd.Series[float]":
    """Each generator's MW over the network's peak load. One that can grow at no cost counts at its limit."""
    table = network.generators
    is_free = table["p_nom_extendable"] & (table[["capital_cost", "overnight_cost", "fom_cost"]].sum(axis=1) == 0)
    return table["p_nom"].mask(is_free, table["p_nom_max"]) * table["sign"] / (peak_load(network) or np.nan)


def _by_words(labels: "pd.Series[str]", is_last_resort: "pd.Series[bool]") -> "pd.Series[str]":
    """The role that each label names, if it names just one."""
    found = np.array([_patterns_in(str(label)) for label in labels.tolist()], bool).reshape(-1, 4)
    renewable, plant, shedding, perhaps_shedding = found.T
    sheds = shedding | (perhaps_shedding & is_last_resort.to_numpy() & ~plant)
    role = np.select([sheds, renewable & ~plant, plant & ~renewable], [SHEDDING, RENEWABLE, PLANT], "")
    return pd.Series(role, labels.index).where(role != "")


@cache
def _patterns_in(label: str) -> tuple[bool, ...]:
    spaced = words(re.sub(r"(?<=[a-z])(?=[A-Z])|\d", " ", label.replace("H2", "hydrogen")))
    return tuple(bool(re.search(pattern, spaced)) for pattern in (_RENEWABLE, _PLANT, _SHEDDING, _PERHAPS_SHEDDING))


def _by_profile(network: pypsa.Network, cost: "pd.Series[float]") -> "pd.Series[str]":
    table, profiles = network.generators, network.generators_t["p_max_pu"]
    follows_weather = (profiles.mean() / profiles.max()).reindex(table.index) < _PLANT_AVAILABILITY
    burns_fuel = (cost > _FUEL_COST) | (table["carrier"].map(network.carriers["co2_emissions"]).astype(float) > 0)
    return pd.Series(np.where(follows_weather & ~burns_fuel, RENEWABLE, PLANT), table.index)
