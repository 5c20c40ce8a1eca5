"""One checked equilibrium of a case, with the refurbishment decisions taken as given."""

from dataclasses import dataclass, field, replace

import numpy as np

from firmcap.equilibrium.capacity import equilibrium_capacity
from firmcap.equilibrium.case import Case, Plants, plants_of
from firmcap.equilibrium.conditions import Point, residuals
from firmcap.equilibrium.spot import SpotMarket
from firmcap.equilibrium.states import States, list_states, pooled, sample_states
from firmcap.errors import SolveError
from firmcap.market.payback import option_value
from firmcap.network.system import Array

MAX_RESIDUAL = 1e-6
BATCHES = 8


@dataclass(frozen=True)
class Equilibrium:
    """Arrays are by period. Money is EUR a year, and prices are EUR/MWh."""

    refurbished: list[tuple[str, str]]
    """The firm and technology of each refurbished unit."""
    investment_mw: float
    exit_mw: float
    installed_mw: float
    investment_by_technology: dict[str, float]
    exit_by_firm: dict[str, dict[str, float]]
    capacity_price: float
    """EUR per MW and year, before rebates."""
    expected_rebate: float
    """EUR per MW under an option and year."""
    expected_price: Array
    lowest_price: Array
    lowest_price_probability: Array
    highest_price: Array
    highest_price_probability: Array
    expected_generation_mw: Array
    expected_unserved_mw: Array
    """Demand at a price of zero less generation, as the paper defines it."""
    consumer_payment: float
    """For energy and capacity, less rebates."""
    consumer_payment_per_mwh: float | None
    """None if nothing is generated."""
    profit: dict[str, float]
    """Expected, by firm."""
    residual: float
    """The largest scaled violation of the complementarity conditions."""
    states: int
    not_unique: list[str]
    """What another equilibrium with the same energy prices could do differently."""
    standard_error: dict[str, float | Array] = field(default_factory=dict)
    """Of the fields above, if outage states were sampled."""


def listed_equilibrium(
    case: Case, refurbished: frozenset[tuple[str, str]] = frozenset(), start: Array | None = None
) -> tuple[Equilibrium, Point]:
    """The equilibrium over all outage states, and the values of all its variables."""
    plants = plants_of(case, refurbished)
    return _solve(case, refurbished, plants, list_states(plants.reliability), start)


def sampled_equilibrium(case: Case) -> Equilibrium:
    """The equilibrium over sampled states. Its errors come from solving independent parts of the sample."""
    plants, rng = plants_of(case), np.random.default_rng(case.seed)
    batches = [sample_states(plants.reliability, case.samples // BATCHES, rng) for _ in range(BATCHES)]
    parts, start = [], None
    for states in [*batches, pooled(batches)]:
        part, point = _solve(case, frozenset(), plants, states, start)
        parts.append(part)
        start = capacity_at(plants, point)
    whole = parts.pop()
    names = ("investment_mw", "exit_mw", "capacity_price", "expected_price", "consumer_payment")
    errors = {name: np.std([getattr(p, name) for p in parts], axis=0, ddof=1) / np.sqrt(BATCHES) for name in names}
    return replace(whole, standard_error=errors)


def capacity_at(plants: Plants, point: Point) -> Array:
    """MW by plant."""
    return np.concatenate([plants.limit_mw[plants.existing] - point.exit, point.investment])


def _solve(
    case: Case, refurbished: frozenset[tuple[str, str]], plants: Plants, states: States, start: Array | None
) -> tuple[Equilibrium, Point]:
    spot = SpotMarket(case.demand, plants, states)
    capacity, premium = equilibrium_capacity(case, plants, spot, start)
    prices, old = spot.prices(capacity), plants.existing
    rebate, options = 0.0, np.zeros_like(capacity)
    if case.mechanism == "reliability_options" and case.target_mw:
        rebate = float(option_value(prices, case.strike_price or 0.0, spot.hours) @ states.probability)
        options = capacity * case.target_mw / max(capacity.sum(), case.target_mw)
    point = Point(
        refurbished=refurbished,
        investment=capacity[~old],
        exit=plants.limit_mw[old] - capacity[old],
        options=options,
        capacity_price=premium + rebate,
        available=states.available[:, old],
        sample_weight=states.probability if states.sampled else None,
        price=prices,
        generation=lambda period: spot.output(capacity, prices, period),
    )
    found = residuals(case, point)
    for name, value in found.items():
        if not value < MAX_RESIDUAL:
            raise SolveError(f"no equilibrium was found: the conditions on {name} are off by {value:.1e}")
    return _describe(case, plants, spot, point, rebate, max(found.values())), point


def _describe(
    case: Case, plants: Plants, spot: SpotMarket, point: Point, rebate: float, residual: float
) -> Equilibrium:
    capacity, prices, probability = capacity_at(plants, point), point.price, spot.states.probability
    premium = point.capacity_price - rebate
    gain = spot.margins(prices) + premium - plants.fixed_cost
    profit, exits = dict.fromkeys(case.firms, 0.0), {firm: dict[str, float]() for firm in case.firms}
    # New capacity earns nothing above its cost, so a firm's profit does not depend on who builds it.
    for i, (firm, technology) in enumerate(plants.units):
        profit[firm] += float(capacity[i] * gain[i])
        exits[firm][technology] = float(point.exit[i])
    demand = np.maximum(spot.intercept[:, None] - spot.slope * prices, 0.0)
    payment = float(spot.hours @ (prices * demand) @ probability + premium * capacity.sum())
    energy = float(spot.hours @ demand @ probability)
    lowest, highest = prices.min(axis=1), prices.max(axis=1)
    return Equilibrium(
        refurbished=[unit for unit in plants.units if unit in point.refurbished],
        investment_mw=float(point.investment.sum()),
        exit_mw=float(point.exit.sum()),
        installed_mw=float(capacity.sum()),
        investment_by_technology=dict(zip(case.technologies, point.investment.tolist(), strict=True)),
        exit_by_firm=exits,
        capacity_price=float(point.capacity_price),
        expected_rebate=rebate,
        expected_price=prices @ probability,
        lowest_price=lowest,
        lowest_price_probability=(np.abs(prices - lowest[:, None]) <= 1e-9 * lowest[:, None]) @ probability,
        highest_price=highest,
        highest_price_probability=(np.abs(prices - highest[:, None]) <= 1e-9 * highest[:, None]) @ probability,
        expected_generation_mw=demand @ probability,
        expected_unserved_mw=spot.intercept - demand @ probability,
        consumer_payment=payment,
        consumer_payment_per_mwh=payment / energy if energy > 1e-12 * spot.hours @ spot.intercept else None,
        profit=profit,
        residual=residual,
        states=len(probability),
        not_unique=_not_unique(case, plants, spot, capacity, gain),
    )


def _not_unique(case: Case, plants: Plants, spot: SpotMarket, capacity: Array, gain: Array) -> list[str]:
    notes = []
    negligible = 1e-7 * spot.intercept.max()
    if len(case.firms) > 1 and capacity[~plants.existing].sum() > negligible:
        notes.append("the split of investment among firms")
    indifferent = np.abs(gain) <= 1e-8 * np.maximum(plants.fixed_cost, 1.0)
    if indifferent.any():
        curvature = spot.curvature(capacity)[np.ix_(indifferent, indifferent)]
        pinned = case.mechanism == "capacity_pot" or capacity.sum() <= (case.target_mw or 0.0) + negligible
        if case.mechanism != "energy_only" and pinned:
            curvature += max(curvature.max(), 1e-30)
        if np.linalg.matrix_rank(curvature, hermitian=True) < indifferent.sum():
            notes.append("which of the plants that just break even stay or are built")
    if case.mechanism == "reliability_options" and case.target_mw:
        if capacity.sum() <= case.target_mw + negligible:
            if not (indifferent & (capacity < plants.limit_mw - negligible)).any():
                notes.append("the capacity price, of which the lowest is given")
        elif len(case.firms) > 1:
            notes.append("the split of the options among firms")
    return notes
