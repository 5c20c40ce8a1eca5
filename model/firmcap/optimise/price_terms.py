"""The search for the objective's terms per MW that depend on prices, until they agree with the prices they lead to.

A payback is written f * R + excess. `signals` corrects R exactly, so only the excess is iterated, and that is zero but
for the stores of case 2b. An asset's missed rent is what the Monte Carlo finds it to earn beyond the stress windows.
Each MW bears the risk premium of a merchant, and one that sells an option bears that of a contract in its place.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from firmcap.config.design import Design
from firmcap.market.options import strike_prices
from firmcap.network.system import Array
from firmcap.optimise.period import Period
from firmcap.optimise.premiums import Premiums
from firmcap.optimise.signals import Signals

PAYBACK, RENT, MERCHANT_PREMIUM, CONTRACT_PREMIUM = TERMS = range(4)
_SECANT = {RENT: (0.02, 0.2), MERCHANT_PREMIUM: (0.002, 0.01)}
"""The share of the yearly cost below which an error says little about the step that led to it; the shortest step."""
_LARGEST_RENT = 0.9
"""Of an unlimited candidate's yearly cost and premium. With all of it paid, the programme would build without end."""

ByYear = dict[int, "pd.Series[float]"]


@dataclass(frozen=True)
class PriceTerms:
    option: Array
    """R by (period, zone)."""
    per_mw: Array
    """EUR a year: a row for each of the `TERMS`, in the order of `Search.index`."""
    feedback: "Array | float" = 0.0
    """`Premiums.feedback`, in that order too."""


class Search:
    """`assumed` holds the terms for the next solve."""

    def __init__(self, periods: Sequence[Period], design: Design, start: pd.DataFrame | None = None) -> None:
        table = pd.concat([_table(period, design) for period in periods], keys=[period.year for period in periods])
        self.years, self.index = [period.year for period in periods], table.index
        self._at = (pd.Index(self.years).get_indexer(self.index.get_level_values(0)), table["zone"].to_numpy(int))
        self._factor, self._scale, self._cost = (table[name].to_numpy(float) for name in ("factor", "scale", "cost"))
        self._limited, self.sells_option = (table[name].to_numpy(bool) for name in ("limited", "sells_option"))
        self._step, self._last_error = np.ones((len(TERMS), len(table))), np.zeros((len(TERMS), len(table)))
        per_mw = 0 * self._step if start is None else start.reindex(self.index).fillna(0.0).to_numpy().T
        self.assumed = self._assume(np.zeros((len(periods), len(periods[0].system.zones))), per_mw)

    def _assume(self, option: Array, per_mw: Array) -> PriceTerms:
        """Any R will do that leaves no contract with a cost below zero."""
        option, per_mw = option.copy(), per_mw.copy()
        per_mw[PAYBACK] = np.where(self._factor > 0, per_mw[PAYBACK], 0.0)
        per_mw[MERCHANT_PREMIUM] = np.maximum(per_mw[MERCHANT_PREMIUM], (_LARGEST_RENT - 1) * self._scale)
        per_mw[RENT] = np.minimum(per_mw[RENT], self._largest_rent(per_mw))
        excess = per_mw[PAYBACK] - self._hedge(per_mw)
        np.maximum.at(option, self._at, -excess / np.where(self._factor > 0, self._factor, 1.0))
        return PriceTerms(option, per_mw)

    def _largest_rent(self, per_mw: Array) -> Array:
        return np.where(self._limited, np.inf, _LARGEST_RENT * (self._cost + per_mw[MERCHANT_PREMIUM]))

    def _hedge(self, per_mw: Array) -> Array:
        return (per_mw[MERCHANT_PREMIUM] - per_mw[CONTRACT_PREMIUM]) * self.sells_option

    def by_year(self, values: Array) -> ByYear:
        series = pd.Series(values, self.index)
        return {year: series[self._at[0] == k].droplevel(0) for k, year in enumerate(self.years)}

    def income(self, terms: PriceTerms) -> ByYear:
        """What a MW in the market gets beside the programme's prices."""
        return self.by_year(terms.per_mw[RENT] - terms.per_mw[MERCHANT_PREMIUM])

    def hedges(self, terms: PriceTerms) -> ByYear:
        """The premium that a contract spares a MW."""
        return self.by_year(self._hedge(terms.per_mw))

    def contract_costs(self, terms: PriceTerms) -> ByYear:
        """The payback of a MW under contract, less its hedge."""
        return self.by_year(self._factor * terms.option[self._at] + terms.per_mw[PAYBACK] - self._hedge(terms.per_mw))

    def found(
        self, signals: Mapping[int, Signals], premiums: Mapping[int, Premiums], assumed: PriceTerms
    ) -> PriceTerms:
        """The terms at the prices in `signals`: of several that agree with them, those nearest to the `assumed`."""
        seen, per_mw, feedback = [signals[year] for year in self.years], 0 * self._step, np.zeros(len(self.index))
        option = np.array([s.option for s in seen])
        excess = np.concatenate([s.payback for s in seen]) - self._factor * option[self._at]
        least, most = (
            np.concatenate([s.missed_rent[side].reindex(s.payback.index, fill_value=0.0) for s in seen])
            for side in (0, 1)
        )
        per_mw[PAYBACK] = np.where(self._factor > 0, excess, 0.0)
        per_mw[RENT] = np.where(self._cost > 0, np.clip(assumed.per_mw[RENT], least, most), 0.0)
        for year, own in premiums.items():
            at = self._at[0] == self.years.index(year)
            per_mw[MERCHANT_PREMIUM, at], per_mw[CONTRACT_PREMIUM, at] = own.merchant, own.contracted
            feedback[at] = own.feedback[self._at[1][at]]
        return PriceTerms(option, per_mw, feedback)

    def error(self, assumed: PriceTerms, found: PriceTerms, counted: np.ndarray) -> Array:
        """How far each `counted` term is from the one found, as a share of the asset's yearly cost."""
        error = np.where(counted, (found.per_mw - assumed.per_mw) / self._scale, 0.0)
        error[RENT] *= 1 - found.feedback  # the rest of it would be premium
        return error

    def beyond_reach(self, found: PriceTerms) -> Array:
        """How far each missed rent is above the largest that can be assumed, as a share of the asset's yearly cost."""
        return (found.per_mw[RENT] - self._largest_rent(found.per_mw)) / self._scale

    def jumps(self, by_zone: Sequence[Array]) -> Array:
        """For each term, a period's amount `by_zone` as a share of the asset's yearly cost."""
        return np.array(by_zone)[self._at] / self._scale

    def update(self, found: PriceTerms, counted: np.ndarray) -> None:
        """Move towards the terms found. A term that overshoots takes shorter steps."""
        error = found.per_mw - self.assumed.per_mw
        turned = counted & (error * self._last_error < 0) & (np.abs(error) > 0.3 * np.abs(self._last_error))
        step = np.where(turned, self._step / 2, np.minimum(self._step * 1.25, 1.0))
        # The assets of one zone and year stand in for each other, so they share one step: the secant's.
        group = np.ravel_multi_index(self._at, self.assumed.option.shape)
        for row, (noise, shortest) in _SECANT.items():
            now, before = (one[row] * counted[row] / self._scale for one in (error, self._last_error))
            left = (np.bincount(group, now * before) / (np.bincount(group, before**2) + noise**2))[group]
            step[row] = np.clip(self._step[row] / (1 - left.clip(max=0.3)), shortest, 1.0)
        self._step = step
        self._last_error = np.where(counted, error, 0.0)
        # A premium is a share of the rent, which must itself rise to pay it. This goes the whole way at once.
        error[MERCHANT_PREMIUM] /= 1 - found.feedback
        self.assumed = self._assume(found.option, self.assumed.per_mw + self._step * error)

    def start_afresh(self, year: int, missed: "pd.Series[float]", premiums: "pd.Series[float] | None") -> None:
        """From the rents that new stress windows miss, and from these merchants' `premiums` if it has none yet."""
        own, per_mw = self._at[0] == self.years.index(year), self.assumed.per_mw.copy()
        names = self.index[own].droplevel(0)
        per_mw[RENT, own] = missed.reindex(names, fill_value=0.0)
        if premiums is not None and not per_mw[MERCHANT_PREMIUM, own].any():
            per_mw[MERCHANT_PREMIUM, own] = premiums[names]
        self._step[RENT:, own], self._last_error[RENT:, own] = 1.0, 0.0
        self.assumed = self._assume(self.assumed.option, per_mw)


def _table(period: Period, design: Design) -> pd.DataFrame:
    system, table = period.system, period.system.assets
    costs = table["capital_cost"].where(table["p_nom_extendable"] & (table["capital_cost"] > 0))
    # Rents are those of new plant, so what is cheap to keep, or costs nothing, is measured against the cost of that.
    scale = np.fmax(costs, period.typical_cost).fillna(design.price_cap)
    factor = period.terms.factors.reindex(table.index).fillna(0.0)
    has_strike = strike_prices(system, design).notna().to_numpy()[table["zone"].to_numpy(int)]
    columns = {"zone": table["zone"], "factor": factor, "scale": scale, "cost": costs.fillna(0.0)}
    return pd.DataFrame(columns).assign(limited=np.isfinite(table["p_nom_max"]), sells_option=has_strike & (factor > 0))


def mixture(errors: Sequence[Array]) -> Array:
    """Weights, adding up to one, that cancel the errors of several rounds as far as possible.

    Prices jump where one fleet gives way to another. A fixed point on such a jump is a mix of the answers on either
    side of it, and no single solve returns it.
    """
    matrix = np.column_stack([error.ravel() for error in errors])
    heavy = 1e3 * np.abs(matrix).max()
    weights = nnls(np.vstack([matrix, np.full(len(errors), heavy)]), np.append(np.zeros(len(matrix)), heavy))[0]
    return weights / weights.sum()
