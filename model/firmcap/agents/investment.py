"""What investors expect of one year of delivery, for any plan of what is built and what stays.

Prices up to `top_price` come from a forecast of the bulk year on merged steps, and those above it from `scarcity`.
"""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from firmcap.adequacy.bulk import top_price
from firmcap.agents.candidates import Later, candidates_of, key_of, life_of
from firmcap.agents.forecast import (
    COLD_ROUNDS,
    Market,
    Outlook,
    forecast,
    market_of,
    offered_pu,
    pooled,
    pools_of,
    refined,
    stores_of,
)
from firmcap.agents.incumbents import Incumbent, incumbents_of
from firmcap.agents.scarcity import Scarcity, Spikes
from firmcap.agents.strategies import Candidate, Strategies
from firmcap.agents.world import World, tight_spells
from firmcap.config.agents import AgentsConfig
from firmcap.errors import InputError, SolveError
from firmcap.market.coupling import Indices
from firmcap.market.margins import StoreLimits
from firmcap.market.mechanism import Mechanism
from firmcap.market.payback import option_value
from firmcap.network.system import Array, System

_UNMOVED = 0.01
"""Of peak load: the offsets stand until the plants and the stores of the zones have changed by more, in sum."""
_SETTLED, _WATCHED, _MOST_HOURLY_ROUNDS = 0.015, 20, 12
"""Of a candidate's yearly cost: an hourly forecast ends when a round changes no watched margin by more."""


@dataclass(frozen=True)
class Position:
    """Numbers of blocks in the market, by candidate and then by incumbent, and the forecast with them."""

    blocks: Indices
    outlook: Outlook
    spikes: Spikes
    earnings: dict[int, tuple[float, float]] = field(default_factory=dict)
    options: dict[int, tuple[Array, Array]] = field(default_factory=dict)
    """Those that have been asked for so far: by candidate, and by zone the worth of an option at each price."""


class Investors:
    """Forecasts one year of delivery for any plan, and values new and existing plant on that forecast."""

    def __init__(
        self,
        system: System,
        discount_rate: float,
        price_cap: float,
        config: AgentsConfig,
        strategies: Strategies,
        world: World | None = None,
        bound: pd.Index | None = None,
    ) -> None:
        """The plant that is `bound` by a contract may not leave."""
        world = world or World()
        states = world.states(system)
        self.system = system = world.expected(states)
        self.candidates = candidates_of(system, discount_rate, config)
        self.block_mw = np.array([candidate.block_mw for candidate in self.candidates], dtype=float)
        usual_mw = float(np.median(self.block_mw)) if self.candidates else 1.0
        self.incumbents = incumbents_of(system, config, pd.Index([]) if bound is None else bound, usual_mw)
        players: list[Candidate | Incumbent] = [*self.candidates, *self.incumbents]
        self.names, self.zone = [one.name for one in players], np.array([one.zone for one in players], dtype=np.int64)
        self.most = np.array([c.most_blocks for c in self.candidates] + [len(one.saving) for one in self.incumbents])
        costs = [-c.project.annuity(0.0) for c in self.candidates]
        self.yearly_cost = np.maximum(costs + [one.saving.max() for one in self.incumbents], 1.0)
        """Of a candidate. For an incumbent it is what leaving saves, but no less than a usual entrant's cost."""
        self.yearly_cost[len(costs) :].clip(min=np.quantile(costs or 0, 0.25), out=self.yearly_cost[len(costs) :])
        self.new = np.arange(len(players)) < len(self.candidates)
        self.lives = [life_of(candidate.project, 0, []) for candidate in self.candidates]
        self.offsets = np.zeros(len(self.candidates))
        """By candidate, its hourly margin less that on merged steps, when they were last compared."""
        self.forecasts, self._config, self._strategy, self._price_cap = 0, config, strategies.margin, price_cap

        fixed = stores_of(system, system.stores["p_nom_min"].to_numpy(float), None, config.year_end_fill)
        self._pool, top = pools_of(system), top_price(system, price_cap)
        self._hourly = market_of(system, pooled(fixed, self._pool), top, config.investor_uncertainty)
        self._market = self._hourly.merged(config.forecast_steps)
        self._fixed = fixed._replace(inflow=fixed.inflow[:, :0])
        self._per_mw = stores_of(system, system.stores["p_nom_extendable"].to_numpy(float), None, config.year_end_fill)
        table = system.generators
        self._plants, self._available = np.flatnonzero(~table["variable"].to_numpy(bool)), offered_pu(system)
        self._new_plants = np.flatnonzero(table["p_nom_extendable"].to_numpy(bool))
        self._new_stores = np.flatnonzero(system.stores["p_nom_extendable"].to_numpy(bool))
        self._out_mw = [np.vstack([one.unit_mw[::-1].cumsum(axis=0)[::-1], 0 * one.rows]) for one in self.incumbents]
        self.peaks = np.maximum(np.abs(states.system.load).max(axis=0), 1.0)
        self.hours, self.weights = self._market.hours, self._market.hours * system.repeats

        spells = tight_spells(states, config.investor_uncertainty, config.seed)
        fed = np.any(states.system.inflow, axis=0)
        sizes = (len(self._plants), price_cap, self.peaks, config.stress_steps)
        self._scarcity = Scarcity(spells, self._pool, fed, *sizes)
        self._compared_mw: Array | float = -self.peaks.sum()
        self._gaps, self._off = np.zeros((2, len(self.candidates)))

    def look_ahead(self, year: int, later: Later) -> None:
        """Value the candidates of `year` over their lives, with what is expected of `later` years."""
        self.lives = [life_of(one.project, year, later.get(key_of(one), [])) for one in self.candidates]

    def out_mw(self, blocks: Indices) -> Array:
        """By generator, the existing power that is not in the market."""
        out = np.zeros(len(self._available))
        for one, by_blocks, count in zip(self.incumbents, self._out_mw, blocks[~self.new], strict=True):
            out[one.rows] = by_blocks[count]
        return out

    def _with(self, market: Market, blocks: Indices) -> Market:
        mw, plants = blocks[self.new] * self.block_mw, len(self._new_plants)
        change, plant_mw, store_mw = -self.out_mw(blocks), market.plant_mw.copy(), np.zeros(len(self._pool))
        change[self._new_plants], store_mw[self._new_stores] = mw[:plants], mw[plants:]
        plant_mw[: len(self._plants)] += (change * self._available)[self._plants]
        sizes = ("discharge_mw", "charge_mw", "energy_mwh", "start_mwh", "end_mwh")
        grown = {name: getattr(self._fixed, name) + store_mw * getattr(self._per_mw, name) for name in sizes}
        stores = pooled(self._fixed._replace(**grown), self._pool)._replace(inflow=market.stores.inflow)
        return replace(market, plant_mw=plant_mw.clip(min=0.0), stores=stores)

    def up_to_the_peak(self, blocks: Indices) -> Indices:
        """With as much new power in each zone as it lacks of its peak: in the mix of `blocks`, or else the cheapest."""
        market = self._with(self._market, blocks * ~self.new)
        lacking, blocks = np.maximum(market.residual.max(axis=0) - market.power_mw[1], 0.0), blocks.copy()
        for zone in np.unique(self.zone[self.new]):
            own = np.flatnonzero(self.new & (self.zone == zone))
            # A candidate with a small potential counts as dearer.
            cheapest = (self.yearly_cost[own] / self.most[own].clip(1e-9, 100)).argmin()
            mix = blocks[own] if blocks[own].any() else np.arange(len(own)) == cheapest
            blocks[own] = np.minimum(np.round(mix * lacking[zone] / (mix @ self.block_mw[own])), self.most[own])
        return blocks

    def at(self, blocks: Indices, near: Position | None = None, rounds: int = 1) -> Position:
        """The forecast with `blocks` in the market. From a position `near` it, stores only revise their schedules."""
        self.forecasts += 1
        if self.forecasts > (limit := self._config.max_forecasts):
            raise SolveError(f"agents.max_forecasts: the investors found no equilibrium in {limit} forecasts")
        market = self._with(self._market, blocks)
        outlook = forecast(market, near.outlook, rounds) if near else forecast(market, None, COLD_ROUNDS)
        return Position(blocks, outlook, self._scarcity.spikes(market))

    def resampled(self, position: Position) -> Position:
        """`position` itself, unless it is far from where the shortages were sampled. Then they are sampled there."""
        market = self._with(self._market, position.blocks)
        if not self._scarcity.sample_for(market):
            return position
        return Position(position.blocks, position.outlook, self._scarcity.spikes(market))

    def hourly_margins(self, position: Position) -> Array:
        """What each candidate earns at prices up to the top, once the stores have converged on hourly schedules."""
        market = self._with(self._hourly, position.blocks)
        outlook, margins = refined(market, self._market, position.outlook), np.full(len(self.candidates), np.inf)
        # The margins that move most are those of the candidates that cover most of their costs.
        cover = [self._earned(position, index)[0] for index in range(len(margins))] / self.yearly_cost[self.new]
        order = np.argsort(-cover, kind="stable")
        watched, others = order[:_WATCHED], order[_WATCHED:]
        for _ in range(_MOST_HOURLY_ROUNDS):
            outlook, before = forecast(market, outlook, 1), margins[watched]
            margins[watched] = [self.bulk_margin(self.candidates[index], outlook.price) for index in watched]
            if (np.abs(margins[watched] - before) <= _SETTLED * self.yearly_cost[watched]).all():
                break
        margins[others] = [self.bulk_margin(self.candidates[index], outlook.price) for index in others]
        return margins

    def correct(self, position: Position) -> float:
        """Bring the `offsets` in line with this position. Gives by how much they were off, over the yearly cost."""
        if self._market is self._hourly or not self.candidates:
            return 0.0
        power_mw = self._with(self._market, position.blocks).power_mw
        if np.abs(np.diff(power_mw - self._compared_mw, axis=0, prepend=0.0)).sum() > _UNMOVED * self.peaks.sum():
            merged = [self._earned(position, index)[0] for index in range(len(self.candidates))]
            self._gaps, self._compared_mw = self.hourly_margins(position) - merged, power_mw
        off = self._gaps - self.offsets
        # An offset that has overshot goes back half the way, lest the plans swing to and fro.
        self.offsets, self._off = self.offsets + off * np.where(off * self._off < 0, 0.5, 1.0), off
        return float((np.abs(off) / self.yearly_cost[self.new]).max())

    def _hours(self, prices: Array) -> Array:
        return self._market.hours if len(prices) == len(self._market.hours) else self._hourly.hours

    def bulk_margin(self, candidate: Candidate, prices: Array) -> float:
        """At `prices` by zone and hour, or by zone and merged step."""
        margin = float(self._strategy(candidate, prices[:, candidate.zone].copy(), self._hours(prices)))
        if not np.isfinite(margin):
            raise InputError(f"strategies: margin: must return a finite number, not {margin} ({candidate.name})")
        return self.system.repeats * margin

    def earnings(self, position: Position, candidate: Candidate) -> tuple[float, float]:
        """Of any unit, in EUR per MW and year, from prices up to the top and from those above it."""
        return self.bulk_margin(candidate, position.outlook.price), position.spikes.margin(candidate, self._strategy)

    def _earned(self, position: Position, index: int) -> tuple[float, float]:
        if index not in position.earnings:
            position.earnings[index] = self.earnings(position, self.candidates[index])
        return position.earnings[index]

    def margins(self, position: Position, index: int) -> tuple[float, float]:
        """A candidate's `earnings` in the year of delivery, with its offset."""
        bulk, scarce = self._earned(position, index)
        return bulk + self.offsets[index], scarce

    def existing_margins(self, position: Position, index: int) -> tuple[Array, float]:
        """The same for an incumbent, the first by block."""
        one = self.incumbents[index - len(self.candidates)]
        if one.zone not in position.options:
            order = np.argsort(prices := position.outlook.price[:, one.zone])
            # An option gains the hours above each price on the way down; below all prices, that is the whole year.
            prices = np.append(-self._price_cap, prices[order])
            above_h = self.weights[order][::-1].cumsum()[::-1]
            position.options[one.zone] = prices, np.append((np.diff(prices) * above_h)[::-1].cumsum()[::-1], 0.0)
        bulk = np.interp(one.marginal_cost, *position.options[one.zone])
        return one.available * bulk, float(one.available.mean() * position.spikes.rent[one.zone])

    def needed(self, index: int) -> float:
        """The margin in the year of delivery at which a candidate is built without a contract.

        It must pay over its life, and in its first year too: if only later years pay, it is better to wait.
        """
        cost, life = -self.candidates[index].project.annuity(0.0), self.lives[index]
        return max(cost, (cost - life.later_margin) / life.first)

    def payback(
        self,
        position: Position,
        zone: int,
        mechanism: Mechanism,
        strike: float,
        firm_mw: float,
        store: StoreLimits | None,
    ) -> float:
        """What a contract for `firm_mw` is expected to pay back in the year."""
        if np.isnan(strike):
            return 0.0
        spikes, prices = position.spikes, position.outlook.price[:, zone]
        bulk = self.system.repeats * mechanism.payback(prices, strike, firm_mw, self._market.hours, store)
        if spikes.rent[zone] == 0:
            return bulk
        rent, hours = spikes.above(strike, zone)
        return bulk + mechanism.payback(rent, 0.0, firm_mw, hours, store)

    def in_years(self, position: Position, zone: int, strike: float) -> Array:
        """What a firm MW earns above `strike` in each of a sample of years, over the mean of that."""
        if np.isnan(strike):
            return np.ones(1)
        years = option_value(position.outlook.price[:, zone], strike, self.weights) + position.spikes.in_years(
            strike, zone
        )
        return years / years.mean() if years.any() else years + 1

    def mean_price(self, position: Position) -> Array:
        """By zone."""
        hours = self._market.hours
        return (hours @ position.outlook.price + position.spikes.rent / self.system.repeats) / hours.sum()
