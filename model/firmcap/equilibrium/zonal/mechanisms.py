"""The capacity mechanisms of a zone, each settled by solving its programme until it agrees with the prices.

    central buyer    sum_k f[k] * contracted[k] = target,   contracted[k] <= capacity[k]
    capacity pot     objective -= pot * log(sum_k f[k] * capacity[k])

A payback of f * R on every contract would only add R to the capacity price. So the objective holds just the excess of
a payback over that, which is zero but for the stores of case 2b, and the price is the target's dual plus R.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from firmcap.config.design import Design
from firmcap.config.equilibrium import EquilibriumConfig
from firmcap.equilibrium.zonal.operation import Operation, build
from firmcap.equilibrium.zonal.quadratic import Answer
from firmcap.equilibrium.zonal.zone import Zone
from firmcap.market.derating import FirmTerms
from firmcap.market.mechanisms import mechanism_of
from firmcap.market.options import paybacks, strike_prices
from firmcap.market.payback import option_value
from firmcap.market.pot import pot_price
from firmcap.network.system import Array, System

_POT_TOLERANCE = 1e-5
_MEMORY = 3


@dataclass(frozen=True)
class Settled:
    """A zone after one solve. Arrays are by class."""

    operation: Operation
    answer: Answer
    factors: Array
    contracted: Array
    """MW of nameplate power."""
    payback: Array
    """Expected EUR per contracted MW and year, at the prices found."""
    capacity_price: float = 0.0
    residual: float = 0.0
    done: bool = True
    """Whether the pot's price or the paybacks that the solve assumed agree with those found."""


def prices_of(zone: Zone, operation: Operation, answer: Answer) -> Array:
    """EUR/MWh by block and hour."""
    return answer.dual[operation.balance] / zone.weight[:, None]


def expected_paybacks(
    system: System, zone: Zone, prices: Array, terms: FirmTerms, design: Design
) -> tuple[float, "pd.Series[float]"]:
    """R, and the payback of each asset of `system`, at the `prices` of the zone's blocks."""
    strike = strike_prices(system, design).iloc[0]
    if np.isnan(strike):
        return 0.0, pd.Series(0.0, system.assets.index)
    years = [zone.calendar(prices, state) for state in range(len(zone.outages.probability))]
    option = zone.outages.probability @ [option_value(hourly, strike, system.weights) for hourly in years]
    by_state = pd.concat([paybacks(system, hourly[:, None], terms.factors, design) for hourly in years], axis=1)
    return float(option), by_state @ zone.outages.probability


def solves(
    zone: Zone, design: Design, terms: FirmTerms, settings: EquilibriumConfig, excess: "pd.Series[float]"
) -> Iterator[Settled]:
    """Solve again and again, each time with better assumptions. `excess` is the first guess, by asset."""
    name = zone.system.zones[0]
    operation, mechanism = build(zone, design.price_cap, settings), mechanism_of(design, name)
    factors, target_mw = zone.by_class(terms.factors), terms.target_mw.get(name, 0.0)
    if mechanism.holds_auction and target_mw > 0:
        yield from _central_buyer(zone, operation, design, terms, settings, zone.by_class(excess))
    elif (pot_eur := mechanism.pot_eur(zone.system, target_mw)) > 0:
        yield from _pot(zone, operation, factors, pot_eur)
    else:
        yield Settled(operation, operation.programme.solve(), factors, 0 * factors, 0 * factors)


def most_firm(system: System, terms: FirmTerms) -> float:
    """MW, with every candidate at its limit."""
    firm = terms.factors.reindex(system.assets.index).fillna(0.0)
    return float((firm * system.assets["p_nom_max"])[firm > 0].sum())


def _pot(zone: Zone, operation: Operation, factors: Array, pot_eur: float) -> Iterator[Settled]:
    """Newton's method: the logarithm is replaced by its parabola at the last firm capacity."""
    programme, most = operation.programme, factors[factors > 0] @ zone.classes["most"][factors > 0]
    guess = float(min(max(zone.system.residual_demand().max(), 1.0), most))
    firm = programme.variables((1,))
    programme.equal([(factors, operation.capacity[None]), (-1.0, firm)], np.zeros(1))
    while True:
        programme.cost[firm], programme.curvature[firm] = -2 * pot_eur / guess, pot_eur / guess**2
        answer = programme.solve()
        held = answer.primal[operation.capacity] * (factors > 0)
        firm_mw = float(factors @ held)
        error, guess = (firm_mw / guess - 1) ** 2, max(firm_mw, guess / 4)
        price = pot_price(pot_eur, guess)
        yield Settled(operation, answer, factors, held, 0 * held, price, error, error <= _POT_TOLERANCE)


def _central_buyer(
    zone: Zone, operation: Operation, design: Design, terms: FirmTerms, settings: EquilibriumConfig, excess: Array
) -> Iterator[Settled]:
    programme, classes, factors = operation.programme, zone.classes, zone.by_class(terms.factors)
    # A target that takes every last MW would leave the price without an upper bound.
    target_mw = min(terms.target_mw[zone.system.zones[0]], most_firm(zone.system, terms) * (1 - 1e-7))
    contracted = programme.variables(factors.shape)
    programme.limit(contracted, factors > 0, operation.capacity)
    target = programme.equal([(factors, contracted[None])], np.array([target_mw]))
    costs, most = classes["cost"].where(classes["cost"] > 0), classes["most"].to_numpy()
    scale = costs.fillna(costs[np.isinf(most)].min()).fillna(design.price_cap).to_numpy()
    history = []
    while True:
        programme.cost[contracted] = excess
        answer = programme.solve()
        option, found = expected_paybacks(zone.system, zone, prices_of(zone, operation, answer), terms, design)
        price, mw, payback = float(answer.dual[target][0]) + option, answer.primal[contracted], zone.by_class(found)
        error = np.where(factors > 0, payback - factors * option - excess, 0.0) / scale
        # An error is harmless where the asset would do the same at the payback found.
        idle = (mw <= 1e-6 * target_mw) & (error > 0)
        keen = (mw >= most - 1e-6 * target_mw) & (classes["least"].to_numpy() == most) & (factors * price >= payback)
        matters = ~(idle | keen)
        residual = float(np.abs(error[matters]).max(initial=0.0))
        mw = _spread(mw, answer.primal[operation.capacity], factors, np.abs(excess) <= 1e-9 * scale)
        yield Settled(
            operation, answer, factors, mw, payback, max(price, 0.0), residual, residual <= settings.tolerance
        )
        history.append((excess / scale, error, residual))
        excess = scale * _next_guess(history, matters)


def _next_guess(history: list[tuple[Array, Array, float]], matters: np.ndarray) -> Array:
    """Anderson's method over the last few rounds, in shorter steps each time that a round fails to improve."""
    guesses, errors, residuals = (np.array(values) for values in zip(*history, strict=True))
    damping = max(0.7 ** int((np.diff(residuals) > 0).sum()), 0.05)
    moves, changes = np.diff(guesses[-_MEMORY:], axis=0), np.diff(errors[-_MEMORY:], axis=0)
    mix = np.linalg.lstsq(changes[:, matters].T, errors[-1, matters], rcond=0.03)[0] if len(moves) else np.zeros(0)
    step = damping * errors[-1] - mix @ (moves + damping * changes)
    return guesses[-1] + step * min(1.0, 4 * damping * residuals[-1] / np.abs(step[matters]).max(initial=1e-300))


def _spread(contracted: Array, capacity: Array, factors: Array, alike: np.ndarray) -> Array:
    """Share contracts in proportion among the classes that bid alike, since any split of theirs is an equilibrium."""
    alike = alike & (factors > 0)
    offered = factors[alike] @ capacity[alike]
    share = min(factors[alike] @ contracted[alike] / offered, 1.0) if offered > 0 else 0.0
    return np.where(alike, share * capacity, np.minimum(contracted, capacity))
