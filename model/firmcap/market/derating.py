"""How much of each asset counts as firm, and how much firm capacity the regulators of all zones want."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from firmcap.config.design import Design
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


Regulator = Callable[[int, System], FirmTerms]
"""Gives the terms for a year, from that year's system with its candidates."""


def firm_terms(system: System, design: Design) -> FirmTerms:
    """The terms under derating by duration.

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
    zone_of = np.append(generators["zone"], stores["zone"])
    discharge_h = np.divide(deliverable.astype(float), power, out=np.zeros_like(power), where=power > 0)
    credit, peak, target = np.ones_like(power), np.maximum(residual.max(axis=0), 0.0), {}
    for position, zone in enumerate(system.zones):
        mechanism, own = mechanism_of(design, zone), limited & (zone_of == position)
        credit[own], target[zone] = mechanism.storage_factor(discharge_h[own]), mechanism.target_mw(peak[position])
    factors = pd.Series(power * credit, generators.index.append(stores.index))
    return FirmTerms(factors, pd.Series({zone: mw for zone, mw in target.items() if mw is not None}, dtype=float))


def within_reach(terms: FirmTerms, system: System, design: Design, year: int) -> FirmTerms:
    """`terms` for a year of a study. Where too little can be ready in time, a central buyer takes all that can."""
    assets, targets = system.assets, terms.target_mw.copy()
    firm = (terms.factors.reindex(assets.index) * assets["p_nom_max"]).fillna(0.0)
    for zone, wanted in terms.target_mw.items():
        most = float(firm[assets["zone"] == system.zones.get_loc(zone)].sum())
        if mechanism_of(design, str(zone)).holds_auction and wanted > most:
            logger.warning(
                "%s misses its target by %.0f MW in %d, with all that it can have", zone, wanted - most, year
            )
            targets[zone] = REACH * most
    return replace(terms, target_mw=targets)
