"""What the capacity markets of a plan came to, as two tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from firmcap.optimise.result import PlannedYear

_SUMS = ["firm_mw", "payment_eur", "payback_eur"]


@dataclass(frozen=True)
class Awards:
    """Money is per year, or for whatever time the snapshots stand for. Investment periods add an index level."""

    zones: pd.DataFrame
    """By zone that buys: `price` per firm MW, `target_mw`, and the `firm_mw`, `payment_eur` and `payback_eur` of its
    buyer's contracts."""
    contracts: pd.DataFrame
    """By asset that could sign one: `zone`, `technology`, `capacity_mw`, a store's `hours`, the derating `factor`, and
    its contracts' `mw`, `firm_mw`, `payment_eur`, `payback_eur` and `penalty_eur`."""

    @property
    def price(self) -> "pd.Series[float]":
        return self.zones["price"]

    @classmethod
    def of(cls, years: Mapping[int, PlannedYear]) -> Self:
        each = {year: tables_of(planned) for year, planned in years.items()}
        if list(each) == [0]:
            return cls(*each[0])
        return cls(*(pd.concat({year: both[k] for year, both in each.items()}, names=["period"]) for k in (0, 1)))

    def to_meta(self) -> dict[str, Any]:
        """As plain values, with None for a blank."""
        return {
            name: table.astype(object).where(table.notna(), None).to_dict("tight") for name, table in vars(self).items()
        }

    @classmethod
    def from_meta(cls, saved: Mapping[str, Any]) -> Self:
        tables = {}
        for name, values in saved.items():
            index = [tuple(key) if isinstance(key, list) else key for key in values["index"]]
            table = pd.DataFrame.from_dict(values | {"index": index}, "tight")
            tables[name] = table.astype(dict.fromkeys(table.columns.difference(["zone", "technology"]), float))
        return cls(**tables)


def tables_of(planned: PlannedYear) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One year's `Awards.zones` and `Awards.contracts`."""
    system, contracts = planned.system, planned.contracts
    assets, stores = system.assets, system.stores
    signed = contracts.by_asset.loc[assets.index[assets["p_nom"] > 0].intersection(contracts.by_asset.index)]
    hours = stores["max_hours"] * stores["efficiency_dispatch"] / stores["p_max_pu"].replace(0.0, np.nan)
    zone = pd.Series(system.zones[assets["zone"].to_numpy(int)], assets.index)
    described = {
        "zone": zone,
        "technology": assets["technology"],
        "capacity_mw": assets["p_nom"],
        "hours": hours.astype(float),
    }
    by_asset = pd.DataFrame(described | {"factor": planned.terms.factors}).loc[signed.index].join(signed)
    at_home = contracts.at_home[_SUMS].groupby(zone).sum()
    bought = at_home.add(contracts.foreign.groupby("zone")[_SUMS].sum(), fill_value=0.0)
    by_zone = pd.DataFrame({"price": contracts.price, "target_mw": planned.terms.target_mw})
    return by_zone.join(bought).astype(float).fillna(0.0).rename_axis("zone"), by_asset.rename_axis("asset")
