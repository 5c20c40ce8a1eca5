"""The search for the objective's terms per MW that depend on prices, until they agree with the prices they lead to.

A payback is written f * R + excess. Under a fixed target `signals` corrects R exactly, and under a demand curve it is
iterated. The excess is zero but for stores excused while empty, and under a stop-loss, penalties or caps on pay.
An asset's missed rent is what the Monte Carlo finds it to earn beyond the stress windows.
Each MW bears the risk premium of a merchant, and one that sells an option bears that of a contract in its place.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from firmcap.config.design import Design
from firmcap.market.mechanisms import mechanism_of
from firmcap.market.options import strike_prices
from firmcap.network.system import Array
from firmcap.optimise.period import Period
from firmcap.optimise.premiums import Premiums
from firmcap.optimise.signals import Signals

PAYBACK, RENT, MERCHANT_PREMIUM, CONTRACT_PREMIUM = TERMS = range(4)
_SECANT = {RENT: (0.02, 0.2), MERCHANT_PREMIUM: (0.002, 0.01)}
"""The share of the yearly cost below which an error says little about the step that led to it; the shortest step."""
_LONGEST_STEP = 6.0
"""Of a payback that has not yet overshot."""
_AFTER_A_TURN = 0.6
"""The share of a contract cost's longest step that is left after it overshoots, so that no cycle lasts."""
_LARGEST_RENT = 0.9
"""Of an unlimited candidate's yearly cost and premium. With all of it paid, the programme would build without end."""
_DAMPED = 1.0
"""Times the typical cost: what the damping can hold back of a plant's rent beyond that."""
_LEAST_EXPOSURE = 0.2
"""Of an error in a rent. Under an option it hardly moves a firm's profit, but still moves its premium."""
_FURTHEST = 0.5
"""Of the yearly cost: the most that a rent moves in one round, since a single state can make it jump."""

ByYear = dict[int, "pd.Series[float]"]


@dataclass(frozen=True)
class PriceTerms:
    option: Array
    """R by (period, zone)."""
    per_mw: Array
    """EUR a year: a row for each of the `TERMS`, in the order of `Search.index`."""
    feedback: "Array | float" = 0.0
    """`Premiums.feedback`, in that order too."""
    taken: "Array | float" = 0.0
    """`Signals.taken`, for the assets that gain from an option."""


class Search:
    """`assumed` holds the terms for the next solve."""

    def __init__(
        self, periods: Sequence[Period], design: Design, start: pd.DataFrame | None, options: Mapping[int, Array]
    ) -> None:
        table = pd.concat([_table(period, design) for period in periods], keys=[period.year for period in periods])
        self.years, self.index = [period.year for period in periods], table.index
        self._at = (pd.Index(self.years).get_indexer(self.index.get_level_values(0)), table["zone"].to_numpy(int))
        self._factor, self._scale, self._cost = (table[name].to_numpy(float) for name in ("factor", "scale", "cost"))
        self._most, self.is_charged = table["most"].to_numpy(float), table["is_charged"].to_numpy(bool)
        self._step, self._last_error = np.ones((len(TERMS), len(table))), np.zeros((len(TERMS), len(table)))
        self._may_decline = table["may_decline"].to_numpy(bool)
        self._longest = np.full(len(table), _LONGEST_STEP)
        per_mw = 0 * self._step if start is None else start.reindex(self.index).fillna(0.0).to_numpy().T
        self._sloped = np.array([period.system.zones.isin(period.curves) for period in periods])
        self._longest_cost_step = np.full(self._sloped.size, _LONGEST_STEP)
        self._cost_step, self._cost_error = np.ones(self._sloped.size), np.zeros(len(table))
        option = np.array([options.get(year, np.zeros(self._sloped.shape[1])) for year in self.years])
        self.assumed = self._assume(option * self._sloped, per_mw)

    def _assume(self, option: Array, per_mw: Array) -> PriceTerms:
        """Under a fixed target, any R will do that leaves no contract with a cost below zero."""
        option, per_mw = option.copy(), per_mw.copy()
        per_mw[PAYBACK] = np.where(self._factor > 0, per_mw[PAYBACK], 0.0)
        per_mw[MERCHANT_PREMIUM] = np.maximum(per_mw[MERCHANT_PREMIUM], (_LARGEST_RENT - 1) * self._scale)
        per_mw[RENT] = np.minimum(per_mw[RENT], self._largest_rent(per_mw))
        excess = np.where(self._sloped[self._at], 0.0, per_mw[PAYBACK] - self._hedge(per_mw))
        np.maximum.at(option, self._at, -excess / np.where(self._factor > 0, self._factor, 1.0))
        return PriceTerms(option, per_mw)

    def _largest_rent(self, per_mw: Array) -> Array:
        return _LARGEST_RENT * (self._most + per_mw[MERCHANT_PREMIUM])

    def _hedge(self, per_mw: Array) -> Array:
        return (per_mw[MERCHANT_PREMIUM] - per_mw[CONTRACT_PREMIUM]) * self.is_charged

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
        per_mw[PAYBACK] = np.where((self._factor > 0) & (np.abs(excess) > 1e-9 * self._scale), excess, 0.0)
        per_mw[RENT] = np.where(self._cost > 0, np.clip(assumed.per_mw[RENT], least, most), 0.0)
        for year, own in premiums.items():
            at = self._at[0] == self.years.index(year)
            per_mw[MERCHANT_PREMIUM, at], per_mw[CONTRACT_PREMIUM, at] = own.merchant, own.contracted
            feedback[at] = own.feedback[self._at[1][at]]
        # To a unit that counts without a contract, counting costs at most the whole price.
        price = np.array([s.capacity_price for s in seen]) - option
        whole = self._factor * price[self._at] + self._hedge(per_mw)
        per_mw[PAYBACK] = np.where(self._may_decline, np.minimum(per_mw[PAYBACK], whole), per_mw[PAYBACK])
        return PriceTerms(option, per_mw, feedback, np.concatenate([s.taken for s in seen]))

    def error(self, assumed: PriceTerms, found: PriceTerms, counted: np.ndarray) -> Array:
        """How far each `counted` term is from the one found, as a share of the asset's yearly cost.

        Of an error in a rent, only that part counts which would not go into a premium or a payback.
        """
        error = found.per_mw - assumed.per_mw
        error[PAYBACK] += self._factor * ((found.option - assumed.option) * self._sloped)[self._at]
        error = np.where(counted, error / self._scale, 0.0)
        error[RENT] *= np.minimum(1 - found.feedback, np.maximum(np.abs(1 - found.taken), _LEAST_EXPOSURE))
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
        # A store that pays back less is built until its rent has fallen too, so its error stays as it was.
        lasts = counted[PAYBACK] & (error[PAYBACK] * self._last_error[PAYBACK] > 0.6 * self._last_error[PAYBACK] ** 2)
        self._longest = np.where(turned[PAYBACK], np.maximum(step[PAYBACK], 1.0), self._longest)
        longer = np.minimum(2 * self._step[PAYBACK], self._longest)
        step[PAYBACK] = np.where(lasts & (self._step[PAYBACK] >= 1), longer, step[PAYBACK])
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
        change = self._step * error
        change[RENT] = change[RENT].clip(-_FURTHEST * self._scale, _FURTHEST * self._scale)
        # A payback moves with the rent that it is taken from. Left to follow a round later, it would undo the step.
        more = found.taken * change[RENT] / np.where(self._factor > 0, self._factor, np.inf)
        plain = (found.per_mw[PAYBACK] == 0) & (self._cost > 0)
        of_option = (np.bincount(group, more * plain) / np.bincount(group, plain).clip(min=1))[group]
        change[PAYBACK] += np.where(found.per_mw[PAYBACK] == 0, 0.0, self._factor * (more - of_option))
        # R moves no answer, but each change of it keeps the solver from restarting near the last one.
        near = np.abs(found.option - self.assumed.option) <= found.option / 2
        option, per_mw = np.where(near, self.assumed.option, found.option), self.assumed.per_mw + change
        if self._sloped.any():
            sloped, excess = self._along_curves(found, counted[PAYBACK], group, more)
            option = np.where(self._sloped, sloped, option)
            per_mw[PAYBACK] = np.where(self._sloped[self._at], excess, per_mw[PAYBACK])
        self.assumed = self._assume(option, per_mw)

    def _along_curves(
        self, found: PriceTerms, counted: np.ndarray, group: np.ndarray, with_rent: Array
    ) -> tuple[Array, Array]:
        """The next R and excess. Only their sum matters to a contract, so those of one zone and year share one step.

        A higher R buys less, which raises R again. Steps lengthen while the error lasts, and halve as it turns.
        """
        assumed, size, shape = self.assumed, self._sloped.size, self._sloped.shape
        cost, wanted = (self._factor * one.option[self._at] + one.per_mw[PAYBACK] for one in (assumed, found))
        error, last = (wanted - cost) * counted / self._scale, self._cost_error
        left = np.bincount(group, error * last, size) / (np.bincount(group, last**2, size) + 1e-12)
        growth = np.select([left < -0.3, left > 0.6], [0.5, 1.5], np.where(self._cost_step < 1, 1.25, 1.0))
        self._longest_cost_step = (self._longest_cost_step * np.where(left < 0, _AFTER_A_TURN, 1.0)).clip(min=0.05)
        self._cost_step, self._cost_error = np.minimum(self._cost_step * growth, self._longest_cost_step), error
        step = self._cost_step[group]
        cost += np.where(counted, step, np.minimum(step, 1.0)) * (wanted - cost) + self._factor * with_rent
        option = assumed.option + np.minimum(self._cost_step, 1.0).reshape(shape) * (found.option - assumed.option)
        return option, cost.clip(min=0.0) - self._factor * option[self._at]

    def start_rents(self, year: int, missed: "pd.Series[float]") -> None:
        """Start afresh from the rents that new stress windows miss."""
        own, per_mw = self._at[0] == self.years.index(year), self.assumed.per_mw.copy()
        per_mw[RENT, own] = missed.reindex(self.index[own].droplevel(0), fill_value=0.0)
        self._step[:, own], self._last_error[:, own], self._longest[own] = 1.0, 0.0, _LONGEST_STEP
        self.assumed = self._assume(self.assumed.option, per_mw)

    def start_terms(self, year: int, option: Array, payback: Array, merchant: Array, contracted: Array) -> None:
        """Start from R by zone, and each asset's payback and premiums."""
        own, per_mw = self._at[0] == self.years.index(year), self.assumed.per_mw.copy()
        per_mw[PAYBACK, own] = payback - self._factor[own] * option[self._at[1][own]]
        per_mw[MERCHANT_PREMIUM, own], per_mw[CONTRACT_PREMIUM, own] = merchant, contracted
        options = self.assumed.option.copy()
        options[self.years.index(year)] = option
        self.assumed = self._assume(options, per_mw)


def _table(period: Period, design: Design) -> pd.DataFrame:
    system, table = period.system, period.system.assets
    costs = table["capital_cost"].where(table["p_nom_extendable"] & (table["capital_cost"] > 0))
    # Rents are those of new plant, so what is cheap to keep, or costs nothing, is measured against the cost of that.
    scale = np.fmax(costs, period.typical_cost).fillna(design.price_cap)
    factor = period.terms.factors.reindex(table.index).fillna(0.0)
    limited = [mechanism_of(design, zone).has_limits for zone in system.zones]
    charges = (strike_prices(system, design).notna().to_numpy() | limited)[table["zone"].to_numpy(int)]
    columns = {"zone": table["zone"], "factor": factor, "scale": scale, "cost": costs.fillna(0.0)}
    columns["may_decline"] = pd.Series(table.index.isin(period.capped), table.index)
    most = (costs + _DAMPED * period.typical_cost * table.index.isin(period.plants.index)).fillna(0.0)
    most = most.mask(np.isfinite(table["p_nom_max"]), np.inf)
    return pd.DataFrame(columns).assign(most=most, is_charged=charges & (period.paid_factors > 0))


def mixture(errors: Sequence[Array]) -> Array:
    """Weights, adding up to one, that cancel the errors of several rounds as far as possible.

    Prices jump where one fleet gives way to another. A fixed point on such a jump is a mix of the answers on either
    side of it, and no single solve returns it.
    """
    matrix = np.column_stack([error.ravel() for error in errors])
    heavy = 1e3 * np.abs(matrix).max()
    weights = nnls(np.vstack([matrix, np.full(len(errors), heavy)]), np.append(np.zeros(len(matrix)), heavy))[0]
    return weights / weights.sum()
