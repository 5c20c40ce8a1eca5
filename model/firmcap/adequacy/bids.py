"""The table of bids that `firmcap auction` reads."""

import logging
import math
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from firmcap.adequacy.auction import Bid
from firmcap.adequacy.fleet import Fleet, Generator, Store
from firmcap.adequacy.profiles import availability_of
from firmcap.config.reading import Reading
from firmcap.errors import InputError
from firmcap.inputs.bids import RULE_BOOK_COLUMNS, WIND_OR_SUN, read_bid_table
from firmcap.inputs.cells import quoted
from firmcap.network.system import DAY_H

logger = logging.getLogger(__name__)

_NOT_READ = {column.name for column in RULE_BOOK_COLUMNS}


def read_bids(path: str | Path, fleet: Fleet, reading: Reading | None = None) -> list[Bid]:
    """Bids from a table. A blank `energy_mwh` is a plant, which is firm unless it has a `forced_outage_rate`.

    With `hours_per_day`, it is demand response. With a `profile`, it is as available as that generator or carrier of
    the fleet's network.
    """
    table = read_bid_table(path, reading)
    bids, problems, taken = [], [], {resource.name for resource in fleet.resources}
    for line, row in table.to_dict("index").items():
        try:
            bids.append(_bid({str(key): value for key, value in row.items() if key not in _NOT_READ}, fleet, taken))
        except InputError as error:
            problems.append(f"{path}: line {line}: {error}")
    if problems:
        raise InputError("\n".join(problems[:20]))
    plants = table[(table["profile"] == "") & table["energy_mwh"].isna() & table["hours_per_day"].isna()]
    labels = plants["name"] + " " + plants.get("technology", "")
    doubtful = [name for name, label in zip(plants["name"], labels, strict=True) if WIND_OR_SUN.search(label)]
    if doubtful and fleet.profiles is not None:
        logger.warning(
            "%s: profile: is blank for %s, which therefore count at full power in any weather",
            path,
            quoted(doubtful, 3),
        )
    return bids


def _bid(row: Mapping[str, Any], fleet: Fleet, taken: Collection[str]) -> Bid:
    name, zone = row["name"], fleet.zones[fleet.position(row["zone"] or None)]
    if name in taken:
        raise InputError(f"name: '{name}' is taken by an asset of the network")
    given: dict[str, Any] = {
        key: value for key, value in row.items() if isinstance(value, float) and not math.isnan(value)
    }
    if row["profile"]:
        if other := [column for column in ("energy_mwh", "hours_per_day") if column in given]:
            raise InputError(f"{other[0]}: must be blank for wind or sun, which has a profile")
        given["availability"] = availability_of(fleet, row["profile"], zone)
    if "hours_per_day" in given:
        return Bid(_band(name, zone, given), given["price_eur"])
    is_store = "energy_mwh" in given
    for column in ("forced_outage_rate", "mean_time_to_repair") if is_store else ("efficiency",):
        if column in given:
            raise InputError(f"{column}: must be blank for a {'store' if is_store else 'plant'}")
    price_eur = given.pop("price_eur")
    return Bid(Store(name, zone=zone, **given) if is_store else Generator(name, zone=zone, **given), price_eur)


def _band(name: str, zone: str, given: Mapping[str, float]) -> Generator | Store:
    for column in ("energy_mwh", "efficiency", "forced_outage_rate", "mean_time_to_repair"):
        if column in given:
            raise InputError(f"{column}: must be blank for demand response, which has hours_per_day")
    mw, hours = given["power_mw"], given["hours_per_day"]
    return Store(name, mw, mw * hours, zone, charge_mw=0.0, daily=True) if hours < DAY_H else Generator(name, mw, zone)
