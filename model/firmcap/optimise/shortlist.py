"""Which candidates enter the model, and which plant may leave in it.

Most vintages of most technologies are never built, and each store among them widens every time step. So the model
starts with a few, and the rest are priced at its duals. If none of them would make a profit, those duals are optimal
for the whole list too, and nothing is lost. Likewise, plant that earns far more than it costs to keep is
held in the market for as long as none of it would gain by leaving.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from firmcap.optimise.constraints.derating import eligible
from firmcap.optimise.period import Period

FEW_PER_ZONE = 5
"""With no more candidates than this, all of them enter at once."""
NEAR = 0.04
"""A candidate that loses less than this share of its cost may well be built once prices move a little."""
_REORDERED = 0.15
"""Of its cost, times the aversion to risk: about how far a candidate can gain on the others."""
SAFE = 0.2
"""Plant that earns this share more than it costs to keep, in every period, is unlikely to leave."""


class Shortlist:
    def __init__(
        self, periods: Sequence[Period], screen: bool, start: pd.Index | None = None, staying: pd.Index | None = None
    ) -> None:
        self.staying = staying if screen and staying is not None else pd.Index([])
        assets = pd.concat([period.candidates for period in periods])
        table = assets[~assets.index.duplicated()]
        self._groups = table[["zone", "build_year", "is_store"]]
        # These cannot be priced one MW at a time, or are needed whatever they earn.
        special = pd.Index([name for period in periods for name in _special(period)])
        optional = ~table.index.isin(special) & (table["p_nom_min"] == 0) & (table["capital_cost"] > 0)
        few = optional.sum() <= FEW_PER_ZONE * len(periods[0].system.zones)
        self._optional = table.index[optional] if screen and not few else table.index[:0]
        self.screens = len(self._optional) > 0
        self.left_out = self._optional if start is None else self._optional.difference(start)
        self._dropped = table.index[:0]

    def promising(self, profit: "pd.Series[float]", risk_aversion: float = 0.0) -> pd.Index:
        """The candidates that a similar solve should start with. Premiums that are yet to come will reorder them."""
        return profit.index[profit > -NEAR - _REORDERED * risk_aversion]

    def release(self, profit: "pd.Series[float]", tolerance: float) -> bool:
        """If any plant that is held would lose by staying, let all go that are not safe. Returns whether."""
        held = profit[profit.index.isin(self.staying)]
        if losing := bool((held < -tolerance).any()):
            self.staying = held.index[held > SAFE]
        return losing

    def revise(self, profit: "pd.Series[float]", tolerance: float) -> bool:
        """If any candidate that is left out would gain, let the best in and drop the worst. Returns whether."""
        outside = profit[self.left_out]
        if not (outside > tolerance).any():
            return False
        near = self._groups.loc[outside.index[outside > -NEAR]].assign(profit=outside).sort_values("profit")
        best = near.groupby(list(self._groups.columns)).tail(1).index
        entering = near.index if outside.max() < 2 * NEAR else best
        inside = profit[self._optional.difference(self.left_out).difference(self._dropped)]
        leaving = inside.index[inside < -2 * NEAR]  # each leaves once at most, so that the search ends
        self._dropped = self._dropped.union(leaving)
        self.left_out = self.left_out.difference(entering).union(leaving)
        return True


def _special(period: Period) -> list[str]:
    system = period.system
    generators, stores = system.generators, system.stores
    names = [*generators.index[generators["variable"] | generators["demand_response"]]]
    names += [*stores.index[system.inflow.any(axis=0) | (stores["state_of_charge_initial"] > 0)]]
    # Scarcity that a first, rough solve does not see calls for each zone's cheapest new plant.
    plants = period.plants.drop(period.existing, errors="ignore").sort_values("build_year", ascending=False)
    names += [*plants["capital_cost"].groupby(plants["zone"]).idxmin()]
    # Each central buyer keeps a way to meet its target: its cheapest unlimited candidate, or failing that all.
    firm = eligible(period).query("p_nom_extendable").drop(period.barred, errors="ignore")
    for _, table in firm.groupby("zone"):
        unlimited = table[np.isinf(table["p_nom_max"])]
        names += [(unlimited["capital_cost"] / unlimited["factor"]).idxmin()] if len(unlimited) else [*table.index]
    # One that cannot do without its neighbours needs theirs, of which the cheapest may be limited.
    return [*names, *period.sellers.intersection(period.plants.index[np.isfinite(period.plants["p_nom_max"])])]
