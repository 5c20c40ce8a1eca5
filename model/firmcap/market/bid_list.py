"""One auction of a list of bids under a rule book. Money is in the rule book's own currency."""

import logging
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from firmcap.config.base import nearest
from firmcap.config.design import Rules
from firmcap.config.reading import Reading
from firmcap.errors import InputError
from firmcap.inputs.bids import WIND_OR_SUN, read_bid_table
from firmcap.inputs.cells import quoted
from firmcap.market.auction import Offer, hold_auction
from firmcap.market.central_buyer import CentralBuyer
from firmcap.market.demand_curve import DemandCurve
from firmcap.network.system import DAY_H

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Clearing:
    bids: pd.DataFrame
    """By name: `factor`, `firm_mw`, the `bid` per firm MW, whether `accepted`, the `payment`, and a `remark`."""
    price: float
    """Per firm MW and year. Under pay-as-bid, the highest bid that is accepted."""
    demand: DemandCurve
    shortfall_mw: float
    foreign_price: dict[str, float]

    @property
    def awarded_mw(self) -> float:
        return float(self.bids["firm_mw"] @ self.bids["accepted"])


def read_bid_list(path: str | Path, reading: Reading | None = None) -> pd.DataFrame:
    """A table of bids by name, with `existing` for the status."""
    table = read_bid_table(path, reading, for_rule_book=True)
    status = table["status"].str.strip().str.casefold().replace("", "new")
    problems = [
        f"{path}: line {line}: status: must be new or existing, not '{text}'"
        for line, text in table["status"][~status.isin(["new", "existing"])].items()
    ]
    both = table["energy_mwh"].notna() & table["hours_per_day"].notna()
    problems += [
        f"{path}: line {line}: energy_mwh: must be blank where hours_per_day is given" for line in table.index[both]
    ]
    if problems:
        raise InputError("\n".join(problems[:20]))
    return table.assign(existing=status == "existing").set_index("name")


def clear_bid_list(table: pd.DataFrame, rules: Rules, target_mw: float, zone: str | None = None) -> Clearing:
    """Bids are whole, and taken as made. Those in another zone than `zone`, or in one of `entry_mw`, are abroad."""
    if not 0 <= target_mw < np.inf:
        raise InputError(f"target: must be a finite number of MW, at least 0, not {target_mw:g}")
    if rules.mechanism != "central_buyer":
        raise InputError(f"mechanism: only a central_buyer holds an auction, not {rules.mechanism}")
    if rules.derating == "efc":
        raise InputError("derating: efc needs a network: `firmcap parameters` gives factors for storage_derating")
    buyer = CentralBuyer(rules.model_copy(update={"exchange_rate": 1.0}))
    if rules.foreign == "deducted":
        target_mw = max(target_mw - sum(rules.entry_mw.values()), 0.0)
    demand, origin = buyer.demand(target_mw, _no_entrant), _origins(table, rules, zone)
    factor = pd.Series([_factor(buyer, row) for row in table.itertuples()], table.index, dtype=float)
    _report_guesses(table, rules)
    firm = factor * table["power_mw"]
    bids = pd.DataFrame({"factor": factor, "firm_mw": firm, "bid": table["price_eur"] / firm.where(firm > 0)})
    clean = buyer.admits_co2(table["co2_g_per_kwh"], table["co2_kg_per_kw"].where(table["existing"]))
    entry_mw = rules.entry_mw if rules.foreign == "bids" else {}
    reasons = {
        "above the CO2 limit": ~clean,
        "counts for nothing": firm == 0,
        "abroad, with no entry capacity": (origin != "") & ~origin.isin(list(entry_mw)),
    }
    remark = pd.Series(np.select(list(reasons.values()), list(reasons), ""), table.index, dtype=object)
    # Of equal bids the later leaves first, and a new unit should leave before an existing one.
    names = table["existing"][remark == ""].sort_values(ascending=False, kind="stable").index
    offers = [Offer(firm[name], bids["bid"][name], table["existing"][name], origin[name]) for name in names]
    cleared = hold_auction(buyer, demand, offers, entry_mw)
    asked, out = bids["bid"][names].to_numpy(), np.isinf(cleared.bids)
    changes = {
        "beyond the entry capacity": out & (asked <= demand.cap) & (origin[names] != ""),
        "above the cap": out,
        "cut to the cap for existing units": cleared.bids < asked * (1 - 1e-9),
    }
    remark[names] = np.select(list(changes.values()), list(changes), "")
    bids.loc[names, "bid"] = np.where(out, asked, cleared.bids)
    accepted = pd.Series(cleared.award.accepted, names).reindex(table.index, fill_value=False)
    paid = pd.Series(cleared.paid, names).reindex(table.index, fill_value=0.0)
    bids = bids.assign(accepted=accepted, payment=paid * firm, remark=remark, bidding=table.index.isin(names[~out]))
    price = cleared.award.price if rules.pricing == "one_price" else float(cleared.paid.max(initial=0.0))
    return Clearing(bids, price, demand, cleared.award.shortfall_mw, cleared.foreign_price)


def _no_entrant(technology: str | None) -> NoReturn:
    raise InputError("net_cone: with no network to derive it from, give it, and the curve as demand_curve")


def _origins(table: pd.DataFrame, rules: Rules, zone: str | None) -> "pd.Series[str]":
    """The neighbour in which each bid is; blank at home."""
    zones = table["zone"]
    if zone is not None:
        if zone not in set(zones) and not (zones == "").any():
            raise InputError(f"zone: no bid is in '{zone}'; {nearest(zone, zones)}")
        return zones.where(zones != zone, "")
    abroad = zones.isin(list(rules.entry_mw))
    if len(home := set(zones[~abroad]) - {""}) > 1:
        logger.warning("the bids in %s are all taken to be in the buyer's zone; see --zone", ", ".join(sorted(home)))
    return zones.where(abroad, "")


def _factor(buyer: CentralBuyer, bid: Any) -> float:
    if not math.isnan(bid.energy_mwh):
        return buyer.factor(bid.technology, 1.0, bid.energy_mwh / bid.power_mw, "storage")
    if not math.isnan(bid.hours_per_day):
        hours = bid.hours_per_day if bid.hours_per_day < DAY_H else np.inf
        return buyer.factor(bid.technology, 1.0, hours, "demand_response")
    is_unrated = WIND_OR_SUN.search(bid.technology) and bid.technology.casefold() not in _listed(buyer.rules)
    return 0.0 if is_unrated else buyer.factor(bid.technology)


def _listed(rules: Rules) -> set[str]:
    return {name.casefold() for name in rules.derating_table} if rules.derating == "table" else set()


def _report_guesses(table: pd.DataFrame, rules: Rules) -> None:
    plants = table[table["energy_mwh"].isna() & table["hours_per_day"].isna()]
    if len(varying := table.index[table["profile"] != ""]):
        logger.warning("profile: is not used, so %s count by their technology, or else in full", quoted(varying))
    listed = _listed(rules)
    if others := sorted({name for name in plants["technology"] if name and name.casefold() not in listed}):
        known = f"; it has factors for {', '.join(sorted(listed))}" if listed else ""
        logger.warning(
            "technology: the rule book has no factor for %s, so plant counts in full, and wind and sun not at all%s",
            ", ".join(others),
            known,
        )
    if rules.co2_limit_g_per_kwh is not None and (unknown := plants["co2_g_per_kwh"].isna().sum()):
        logger.warning("co2_g_per_kwh: not given for %d of the plants, which are taken to be within the limit", unknown)
