"""The search for paybacks that agree with the prices they lead to.

Each payback is written f * R + excess. `signals` corrects R exactly, so only the excess is iterated, and that is zero
but for the stores of case 2b.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from firmcap.network.system import Array
from firmcap.optimise.period import Period
from firmcap.optimise.signals import Signals


@dataclass(frozen=True)
class Assumed:
    """The paybacks that a solve assumes."""

    option: Array
    """R by (period, zone)."""
    excess: Array
    """By (year, asset), in the order of `PaybackSearch.index`."""


class PaybackSearch:
    def __init__(self, periods: Sequence[Period], price_cap: float, start: "pd.Series[float] | None" = None) -> None:
        tables = []
        for number, period in enumerate(periods):
            table = period.system.assets
            costs = table["capital_cost"].where(table["p_nom_extendable"] & (table["capital_cost"] > 0))
            # An asset with no cost of its own is measured against the cheapest candidate, or one hour at the cap.
            scale = costs.fillna(costs.min()).fillna(price_cap)
            factor = period.terms.factors.reindex(table.index).fillna(0.0)
            tables.append(pd.DataFrame({"period": number, "zone": table["zone"], "factor": factor, "scale": scale}))
        table = pd.concat(tables, keys=[period.year for period in periods])
        self.periods, self.index = periods, table.index
        self._at = (table["period"].to_numpy(int), table["zone"].to_numpy(int))
        self._factor, self._scale = table["factor"].to_numpy(float), table["scale"].to_numpy(float)
        self._step, self._last_error = np.ones(len(table)), np.zeros(len(table))
        excess = np.zeros(len(table)) if start is None else start.reindex(self.index).fillna(0.0).to_numpy()
        self.assumed = self._assume(np.zeros((len(periods), len(periods[0].system.zones))), excess)

    def _assume(self, option: Array, excess: Array) -> Assumed:
        """Any R will do that leaves no payback below zero."""
        option, excess = option.copy(), np.where(self._factor > 0, excess, 0.0)
        np.maximum.at(option, self._at, -excess / np.where(self._factor > 0, self._factor, 1.0))
        return Assumed(option, excess)

    def by_year(self, assumed: Assumed) -> dict[int, "pd.Series[float]"]:
        payback = pd.Series(self._factor * assumed.option[self._at] + assumed.excess, self.index)
        return {p.year: payback[self._at[0] == k].droplevel(0) for k, p in enumerate(self.periods)}

    def found(self, signals: Mapping[int, Signals]) -> Assumed:
        """The paybacks at the prices in `signals`."""
        seen = [signals[period.year] for period in self.periods]
        option = np.array([s.option for s in seen])
        excess = np.concatenate([s.payback for s in seen]) - self._factor * option[self._at]
        return Assumed(option, np.where(self._factor > 0, excess, 0.0))

    def error(self, assumed: Assumed, found: Assumed, modelled: np.ndarray) -> Array:
        """How far each `modelled` payback is from the one found, as a share of the asset's yearly cost."""
        return np.where(modelled, (found.excess - assumed.excess) / self._scale, 0.0)

    def update(self, signals: Mapping[int, Signals], modelled: np.ndarray) -> None:
        """Move towards the paybacks found. A payback that overshoots takes shorter steps."""
        found = self.found(signals)
        error = found.excess - self.assumed.excess
        turned = modelled & (error * self._last_error < 0) & (np.abs(error) > 0.3 * np.abs(self._last_error))
        self._step = np.where(turned, self._step / 2, np.minimum(self._step * 1.25, 1.0))
        self._last_error = np.where(modelled, error, 0.0)
        self.assumed = self._assume(found.option, self.assumed.excess + self._step * error)


def mixture(errors: Sequence[Array]) -> Array:
    """Weights, adding up to one, that cancel the errors of several rounds as far as possible.

    Prices jump where one fleet gives way to another. A fixed point on such a jump is a mix of the answers on either
    side of it, and no single solve returns it.
    """
    matrix = np.column_stack(errors)
    heavy = 1e3 * np.abs(matrix).max()
    weights = nnls(np.vstack([matrix, np.full(len(errors), heavy)]), np.append(np.zeros(len(matrix)), heavy))[0]
    return weights / weights.sum()
