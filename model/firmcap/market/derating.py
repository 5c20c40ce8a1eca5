"""How much of each asset counts as firm, and how much firm capacity the regulators of all zones want."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from firmcap.config.design import Design
from firmcap.market.eligibility import barred, entry_capacities, open_to_bids, sellers_abroad
from firmcap.market.mechanisms import mechanism_of
from firmcap.network.system import Array, System

logger = logging.getLogger(__name__)

REACH = 1 - 1e-4
"""The share of all that a zone can have which a target may ask for. At the very limit there is no one price."""


@dataclass(frozen=True)
class Cuts:
    """Further targets of one zone, each with factors of its own: `factors` has a row for each and a column by asset."""

    factors: pd.DataFrame
    target_mw: Array


@dataclass(frozen=True)
class FirmTerms:
    """What a regulator announces before an auction."""

    factors: "pd.Series[float]"
    """Firm MW per MW of nameplate power, by asset."""
    target_mw: "pd.Series[float]"
    """Firm capacity to buy, for each zone with a central buyer or a pot."""
    cuts: dict[str, Cuts] = field(default_factory=dict)
    """By zone, how the factors change with what is built. Only the planner reads them."""
    entry_mw: "pd.Series[float] | None" = None
    """Each border's maximum entry capacity, by zone and neighbour; None leaves it to the design."""

    def borders(self, system: System, design: Design) -> "pd.Series[float]":
        """The entry capacities that are open to bids."""
        found = entry_capacities(system, design) if self.entry_mw is None else self.entry_mw
        return open_to_bids(found, design)


Regulator = Callable[[int, System], FirmTerms]
"""Gives the terms for a year, from that year's system with its candidates."""


def firm_terms(system: System, design: Design, entry_mw: "pd.Series[float] | None" = None) -> FirmTerms:
    """The terms under derating by duration or by table, with any entry capacities that were derived.

    A plant counts with the power that it has available when its zone's residual demand peaks. Variable renewables
    count for nothing, since they already lower the residual demand, and neither does shedding. Demand response is
    derated as a store of its hours a day.
    """
    generators, stores = system.generators, system.stores
    residual = system.residual_demand()
    at_peak = (residual == residual.max(axis=0))[:, generators["zone"].to_numpy(int)]
    available = np.mean(system.max_pu, axis=0, where=at_peak)
    plants = np.where(generators["variable"] | generators["shedding"], 0.0, available)
    power = np.append(plants, stores["p_max_pu"].to_numpy(float))
    deliverable = np.append(generators["hours_per_day"], (stores["max_hours"] * stores["efficiency_dispatch"]))
    limited = np.append(system.daily_limited, np.ones(len(stores), bool))
    hours = np.divide(deliverable.astype(float), power, out=np.full(len(power), np.inf), where=limited & (power > 0))
    mechanisms = [mechanism_of(design, zone) for zone in system.zones]
    zone_of, technologies = (np.append(generators[name], stores[name]) for name in ("zone", "technology"))
    units = zip(technologies, power, hours, kinds_of(system), strict=True)
    factors = [mechanisms[int(zone)].factor(*unit) for zone, unit in zip(zone_of, units, strict=True)]
    entry_mw, target = entry_capacities(system, design, entry_mw), {}
    for zone, mechanism, peak in zip(system.zones, mechanisms, np.maximum(residual.max(axis=0), 0.0), strict=True):
        if (mw := mechanism.target_mw(peak)) is not None:
            target[zone] = max(mw - deducted_mw(entry_mw, design, zone), 0.0)
    names = generators.index.append(stores.index)
    return FirmTerms(pd.Series(factors, names, dtype=float), pd.Series(target, dtype=float), entry_mw=entry_mw)


def kinds_of(system: System) -> list[str]:
    """By asset: `plant`, `demand_response` or `storage`."""
    responds = system.generators["demand_response"]
    return [*np.where(responds, "demand_response", "plant").tolist(), *["storage"] * len(system.stores)]


def deducted_mw(entry_mw: "pd.Series[float]", design: Design, zone: str) -> float:
    """What a zone's buyer takes off a target that follows its peak."""
    return total_entry_mw(entry_mw, zone) * (mechanism_of(design, zone).foreign == "deducted")


def total_entry_mw(entry_mw: "pd.Series[float]", zone: str) -> float:
    return float(entry_mw[entry_mw.index.get_level_values("zone") == zone].sum())


def most_firm_mw(terms: FirmTerms, system: System, design: Design) -> "pd.Series[float]":
    """By zone, the most that its buyer can count on. No price calls forth plant that gets no contract."""
    assets, borders = system.assets, terms.borders(system, design)
    mw = assets["p_nom_max"].mask(assets.index.isin(barred(system, design)), assets["p_nom_min"])
    firm = (terms.factors.reindex(assets.index) * mw).fillna(0.0)
    own = firm.groupby(assets["zone"]).sum().reindex(range(len(system.zones)), fill_value=0.0).set_axis(system.zones)
    sellers = sellers_abroad(system, design, borders)
    spare = firm[sellers].groupby(system.zones[assets["zone"][sellers].to_numpy(int)]).sum()
    # A neighbour that must meet a target of its own may have nothing to spare.
    bound = [zone for zone in terms.target_mw.index if mechanism_of(design, zone).must_meet_target]
    spare = np.minimum(spare, (own - terms.target_mw[bound]).clip(lower=0.0).reindex(spare.index).fillna(np.inf))
    for (zone, neighbour), entry in borders.items():
        own[zone] += (sold := min(entry, spare.get(neighbour, 0.0)))
        spare[neighbour] = spare.get(neighbour, 0.0) - sold
    return own


def cut_to_reach(terms: FirmTerms, system: System, design: Design) -> tuple[FirmTerms, "pd.Series[float]"]:
    """Where too little can be ready in time, a central buyer takes all that can. Also returns what each then misses.

    It does not count on barred plant that may leave, since that would stand in for plant that it can keep.
    """
    bound = [zone for zone in terms.target_mw.index if mechanism_of(design, zone).must_meet_target]
    most = most_firm_mw(terms, system, design)[bound]
    missed = (terms.target_mw[bound] - most).where(lambda mw: mw > 0).dropna()
    table = system.generators.loc[barred(system, design)]
    unsure = table.index[table["p_nom_extendable"] & system.zones[table["zone"].to_numpy(int)].isin(missed.index)]
    targets = terms.target_mw.mask(terms.target_mw.index.isin(missed.index), REACH * most)
    return replace(terms, factors=terms.factors.mask(terms.factors.index.isin(unsure), 0.0), target_mw=targets), missed


def within_reach(terms: FirmTerms, system: System, design: Design, year: int) -> FirmTerms:
    """`cut_to_reach` for a year of a study, with a warning."""
    terms, missed = cut_to_reach(terms, system, design)
    for zone, mw in missed.items():
        logger.warning("%s misses its target by %.0f MW in %d, with all that it can have", zone, mw, year)
    return terms
