"""The search for the objective's terms per MW that depend on prices, until they agree with the prices they lead to.

A payback is written f * R + excess. `signals` corrects R exactly, so only the excess is iterated, and that is zero but
for the stores of case 2b. A candidate's missed rent is what the Monte Carlo finds it to earn beyond the stress windows.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from firmcap.network.system import Array
from firmcap.optimise.period import Period
from firmcap.optimise.signals import Signals

PAYBACK, RENT = range(2)
_NOISE = 0.02
"""An error below this share of the yearly cost says little about the step that led to it."""
_SHORTEST_STEP = 0.2
_LARGEST_RENT = 0.9
"""Of a candidate's yearly cost. With all of it paid, the programme would build without end."""


@dataclass(frozen=True)
class PriceTerms:
    option: Array
    """R by (period, zone)."""
    per_mw: Array
    """EUR a year: a row for the paybacks' excess and one for the missed rents, each in the order of `Search.index`."""


class Search:
    """`assumed` holds the terms for the next solve."""

    def __init__(self, periods: Sequence[Period], price_cap: float, start: pd.DataFrame | None = None) -> None:
        tables = []
        for number, period in enumerate(periods):
            table = period.system.assets
            costs = table["capital_cost"].where(table["p_nom_extendable"] & (table["capital_cost"] > 0))
            # An asset with no cost of its own is measured against the cheapest candidate, or one hour at the cap.
            scale = costs.fillna(costs.min()).fillna(price_cap)
            factor = period.terms.factors.reindex(table.index).fillna(0.0)
            columns = {"zone": table["zone"], "factor": factor, "scale": scale, "cost": costs.fillna(0.0)}
            tables.append(pd.DataFrame({"period": number, **columns}))
        table = pd.concat(tables, keys=[period.year for period in periods])
        self.years, self.index = [period.year for period in periods], table.index
        self._at = (table["period"].to_numpy(int), table["zone"].to_numpy(int))
        self._factor, self._scale, self._cost = (table[name].to_numpy(float) for name in ("factor", "scale", "cost"))
        self._step, self._last_error = np.ones((2, len(table))), np.zeros((2, len(table)))
        per_mw = np.zeros((2, len(table))) if start is None else start.reindex(self.index).fillna(0.0).to_numpy().T
        self.assumed = self._assume(np.zeros((len(periods), len(periods[0].system.zones))), per_mw)

    def _assume(self, option: Array, per_mw: Array) -> PriceTerms:
        """Any R will do that leaves no payback below zero."""
        option, excess = option.copy(), np.where(self._factor > 0, per_mw[PAYBACK], 0.0)
        np.maximum.at(option, self._at, -excess / np.where(self._factor > 0, self._factor, 1.0))
        return PriceTerms(option, np.array([excess, np.minimum(per_mw[RENT], _LARGEST_RENT * self._cost)]))

    def _by_year(self, values: Array) -> dict[int, "pd.Series[float]"]:
        series = pd.Series(values, self.index)
        return {year: series[self._at[0] == k].droplevel(0) for k, year in enumerate(self.years)}

    def paybacks(self, terms: PriceTerms) -> dict[int, "pd.Series[float]"]:
        return self._by_year(self._factor * terms.option[self._at] + terms.per_mw[PAYBACK])

    def rents(self, terms: PriceTerms) -> dict[int, "pd.Series[float]"]:
        return self._by_year(terms.per_mw[RENT])

    def found(self, signals: Mapping[int, Signals], assumed: PriceTerms) -> PriceTerms:
        """The terms at the prices in `signals`: of several that agree with them, those nearest to the `assumed`."""
        seen = [signals[year] for year in self.years]
        option = np.array([s.option for s in seen])
        excess = np.concatenate([s.payback for s in seen]) - self._factor * option[self._at]
        least, most = (
            np.concatenate([s.missed_rent[side].reindex(s.payback.index, fill_value=0.0) for s in seen])
            for side in (0, 1)
        )
        rents = np.where(self._cost > 0, np.clip(assumed.per_mw[RENT], least, most), 0.0)
        return PriceTerms(option, np.array([np.where(self._factor > 0, excess, 0.0), rents]))

    def error(self, assumed: PriceTerms, found: PriceTerms, counted: np.ndarray) -> Array:
        """How far each `counted` term is from the one found, as a share of the asset's yearly cost."""
        return np.where(counted, (found.per_mw - assumed.per_mw) / self._scale, 0.0)

    def beyond_reach(self, found: PriceTerms) -> Array:
        """How far each missed rent is above the largest that can be assumed, as a share of the asset's yearly cost."""
        return (found.per_mw[RENT] - _LARGEST_RENT * self._cost) / self._scale

    def jumps(self, by_zone: Sequence[Array]) -> Array:
        """For each term, a period's amount `by_zone` as a share of the asset's yearly cost."""
        return np.array(by_zone)[self._at] / self._scale

    def update(self, found: PriceTerms, counted: np.ndarray) -> None:
        """Move towards the terms found. A term that overshoots takes shorter steps."""
        error = found.per_mw - self.assumed.per_mw
        turned = counted & (error * self._last_error < 0) & (np.abs(error) > 0.3 * np.abs(self._last_error))
        step = np.where(turned, self._step / 2, np.minimum(self._step * 1.25, 1.0))
        # Candidates of one zone and year stand in for each other, so their rents share one step: the secant's.
        group = np.ravel_multi_index(self._at, self.assumed.option.shape)
        now, before = (one[RENT] * counted[RENT] / self._scale for one in (error, self._last_error))
        left = (np.bincount(group, now * before) / (np.bincount(group, before**2) + _NOISE**2))[group]
        step[RENT] = np.clip(self._step[RENT] / (1 - left.clip(max=0.3)), _SHORTEST_STEP, 1.0)
        self._step = step
        self._last_error = np.where(counted, error, 0.0)
        self.assumed = self._assume(found.option, self.assumed.per_mw + self._step * error)

    def start_rents(self, year: int, missed: "pd.Series[float]") -> None:
        """Start afresh from the rents that new stress windows miss."""
        own, per_mw = self._at[0] == self.years.index(year), self.assumed.per_mw.copy()
        per_mw[RENT, own] = missed.reindex(self.index[own].droplevel(0), fill_value=0.0)
        self._step[RENT, own], self._last_error[RENT, own] = 1.0, 0.0
        self.assumed = self._assume(self.assumed.option, per_mw)


def mixture(errors: Sequence[Array]) -> Array:
    """Weights, adding up to one, that cancel the errors of several rounds as far as possible.

    Prices jump where one fleet gives way to another. A fixed point on such a jump is a mix of the answers on either
    side of it, and no single solve returns it.
    """
    matrix = np.column_stack([error.ravel() for error in errors])
    heavy = 1e3 * np.abs(matrix).max()
    weights = nnls(np.vstack([matrix, np.full(len(errors), heavy)]), np.append(np.zeros(len(matrix)), heavy))[0]
    return weights / weights.sum()
