"""An independent check of an answer against the complementarity conditions of Lynch and Devine's appendix.

It reads the case itself and shares no arithmetic with the solver. Each `0 <= a  perp  b >= 0` is scored as
|min(a, b)|, with MW over the largest demand intercept and money over the size of the condition's own terms (at least
1 EUR). Conditions within a state are divided by its probability, so the rarest state counts as much as the commonest.

The multipliers are the least that satisfy Eqs. 22-23 and 32. Three errors in the printed conditions are corrected from
the firm's problem: Eqs. 31 and 32 mean lambda 4 where they print lambda 3, Eq. 30 has no B since new capacity does not
fail, and Eqs. 6 and 13 include the output of new capacity.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from firmcap.equilibrium.case import Case
from firmcap.network.system import Array


@dataclass(frozen=True)
class Point:
    """A value for every variable. Units are the (firm, technology) pairs with capacity, in the order of the case."""

    refurbished: frozenset[tuple[str, str]]
    investment: Array
    """MW by technology. Firms face the same conditions for new capacity, so only its total is checked."""
    exit: Array
    """MW by unit."""
    options: Array
    """MW under an option: by unit, then by technology for new capacity."""
    capacity_price: float
    available: Array
    """B, by state and unit."""
    sample_weight: Array | None
    """The weights of sampled states. Listed states get their probabilities from Eq. 1."""
    price: Array
    """EUR/MWh by period and state."""
    generation: Callable[[int], Array]
    """For a period, MW by state and by unit, then by technology for new capacity."""


def _perp(a: ArrayLike, b: ArrayLike) -> float:
    return float(np.abs(np.minimum(a, b)).max(initial=0.0))


def residuals(case: Case, point: Point) -> dict[str, float]:
    """The largest scaled violation of each family of conditions."""
    units = [(firm, name) for firm in case.firms for name in case.firms[firm] if case.firms[firm][name] > 0]
    kinds = [case.technologies[name] for _, name in units] + list(case.technologies.values())
    count, mw = len(units), max(case.demand.intercept_mw)
    held = np.concatenate([np.array([case.firms[f][t] for f, t in units]) - point.exit, point.investment])
    cost = np.array(
        [t.maintenance for t in kinds[:count]] + [t.investment * case.annuity_factor for t in kinds[count:]]
    )
    reliability = np.array([t.reliability for t in kinds[:count]])
    for i, unit in enumerate(units):
        if unit in point.refurbished:
            cost[i] += (1 - reliability[i]) * case.refurbishment_cost * case.annuity_factor * kinds[i].investment
            reliability[i] = 1.0

    probability, missing = _probabilities(point, reliability)
    found, rent, rebate = _within_states(case, point, held, np.array([t.marginal_cost for t in kinds]), probability)
    found["probabilities (1)"] = missing
    price = point.capacity_price
    if case.mechanism == "reliability_options":
        paid, money = max(price - rebate, 0.0), max(abs(price), rebate, 1.0)
        found["options (32)"] = _perp(point.options / mw, (rebate + paid - price) / money)
        found["option limit (36)"] = _perp(paid / money, (held - point.options) / mw)
        found["target (14)"] = abs(point.options.sum() - (case.target_mw or 0.0)) / mw
    else:
        pot = (case.pot or 0.0) * case.annuity_factor if case.mechanism == "capacity_pot" else 0.0
        paid = price
        found["pot (7)"] = abs(price * held.sum() - pot) / pot if pot else abs(price)
    profit = (paid + rent - cost) / np.maximum(np.maximum(paid + rent, cost), 1.0)
    found["investment (21, 28)"] = _perp(point.investment / mw, -profit[count:])
    # Once a unit has left, Eq. 25 lets lambda 1 rise as far as Eq. 24 needs.
    loss = np.maximum(-profit[:count], 0.0)
    found["exit (24, 31)"] = max(_perp(point.exit / mw, profit[:count] + loss), _perp(loss, held[:count] / mw))
    return found


def _probabilities(point: Point, reliability: Array) -> tuple[Array, float]:
    """Each state's probability, and a violation of 1 if a state that can occur is missing or listed twice."""
    if point.sample_weight is not None:
        return point.sample_weight, abs(point.sample_weight.sum() - 1)
    probability = np.where(point.available == 1, reliability, 1 - reliability).prod(axis=1)
    expected = 2 ** int(np.count_nonzero(reliability * (1 - reliability)))
    distinct = len({state.tobytes() for state in point.available})
    return probability, max(float(not distinct == expected == len(probability)), abs(probability.sum() - 1))


def _within_states(
    case: Case, point: Point, held: Array, marginal_cost: Array, probability: Array
) -> tuple[dict[str, float], Array, float]:
    """The violations of dispatch and clearing, each plant's sum of lambda 1 or 2, and the expected rebate."""
    demand, mw = case.demand, max(case.demand.intercept_mw)
    available = np.hstack([point.available, np.ones((len(probability), len(point.investment)))])
    rent, rebate, worst = np.zeros(len(held)), 0.0, np.zeros(3)
    for period, intercept in enumerate(demand.intercept_mw):
        weight = probability * demand.period_hours[period % len(demand.period_hours)]
        price, generation = point.price[period], point.generation(period)
        spread = available * (price[:, None] - marginal_cost)
        multiplier = np.maximum(spread, 0.0)
        money = np.maximum(np.abs(price[:, None]), np.maximum(marginal_cost, 1.0))
        violations = [
            _perp(generation / mw, (multiplier - spread) / money),
            _perp(multiplier / money, (held - generation) / mw),
            np.abs((available * generation).sum(axis=1) - intercept + demand.slope * price).max() / mw,
        ]
        worst = np.maximum(worst, violations)
        rent += weight @ multiplier
        rebate += float(weight @ np.maximum(price - (case.strike_price or 0.0), 0.0))
    names = ("generation (22-23, 29-30)", "capacity (25-26, 33-34)", "energy balance (6, 13)")
    return dict(zip(names, worst.tolist(), strict=True)), rent, rebate
