"""The prices above `bulk.top_price` that investors expect, from the Monte Carlo of the tight spells of all states.

Each offer that is dearer than that price is one more level, as in `adequacy.states.FleetInStates`.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from firmcap.adequacy.kernel import layout
from firmcap.adequacy.replay import Stretches
from firmcap.adequacy.stress import thin
from firmcap.agents.forecast import Market
from firmcap.agents.strategies import Candidate, Margin, expected_margin
from firmcap.market.coupling import Indices
from firmcap.market.margins import in_best_hours
from firmcap.network.system import DAY_H, Array

_TIGHTER = 0.01
"""Of peak load. Shortages are sampled with this much less capacity, so that the sample also suits plans nearby."""
_MOST_LESS, _MOST_MORE = 0.003, 0.05
"""Of peak load: how much less capacity than that the zones may have in sum, or how much more, with the same sample.
With less, shortages come that it lacks. With more, it only gets noisy."""
_YEARS = 256
_SPARSE = 0.4
"""With a smaller share of tight steps, the next level is dispatched only around them."""


@dataclass(frozen=True)
class Spikes:
    stretches: Stretches
    top: float
    excess: Array
    """The price less `top`, by step and zone; 0 where it is no higher."""
    depth_mw: Array
    """By step, what is lacking at a price of `top`."""
    _above: dict[tuple[float, int], tuple[Array, Array]] = field(default_factory=dict)

    @cached_property
    def rent(self) -> Array:
        """By zone, what a firm MW earns in a year from prices above `top`."""
        return self.stretches.weights * self.stretches.hours @ self.excess

    def above(self, price: float, zone: int) -> tuple[Array, Array]:
        """What a MWh earns above `price` and `top`, times how often its step comes; and the hours of each step.

        Steps that earn nothing are joined, and so are the pauses between the stretches.
        """
        key = (max(price - self.top, 0.0), zone)
        if key not in self._above:
            worth = self.stretches.paused(self.stretches.weights * np.maximum(self.excess[:, zone] - key[0], 0.0), 0.0)
            firsts = np.flatnonzero((worth > 0) | np.append(True, worth[:-1] > 0))
            self._above[key] = worth[firsts], np.add.reduceat(self.stretches.paused_hours, firsts)
        return self._above[key]

    def in_years(self, price: float, zone: int) -> Array:
        """What a firm MW earns above `price` and `top` in a fixed sample of years, whose stretches come by chance."""
        own, starts = self.stretches, np.flatnonzero(self.stretches.begins)
        if self.rent[zone] == 0:
            return np.zeros(_YEARS)
        rent = np.add.reduceat(own.hours * np.maximum(self.excess[:, zone] - max(price - self.top, 0.0), 0.0), starts)
        often, rent = own.weights[starts][rent > 0], rent[rent > 0]
        years = np.floor(often + np.random.default_rng(0).random((_YEARS, len(rent)))) @ rent
        return years * (often @ rent / years.mean()) if years.any() else years + often @ rent

    def margin(self, candidate: Candidate, strategy: Margin = expected_margin) -> float:
        """What the spikes add to a candidate's margin at prices up to `top`, in EUR per MW and year."""
        if strategy is not expected_margin:
            return self._by_strategy(candidate, strategy)
        if self.rent[candidate.zone] == 0:
            return 0.0
        if candidate.discharge_h == 0 and candidate.marginal_cost <= self.top and candidate.hours_per_day >= DAY_H:
            return candidate.available * float(self.rent[candidate.zone])
        worth, hours = self.above(candidate.marginal_cost, candidate.zone)
        if candidate.hours_per_day >= DAY_H:
            return expected_margin(replace(candidate, marginal_cost=0.0), worth, hours)
        steps = np.flatnonzero(worth)
        days, offered = ((hours.cumsum() - hours)[steps] // DAY_H).astype(int), np.full(len(steps), candidate.available)
        output = in_best_hours(worth[steps], offered, hours[steps], days, candidate.hours_per_day)
        return float(hours[steps] @ (worth[steps] * output))

    def _by_strategy(self, candidate: Candidate, strategy: Margin) -> float:
        """A user's strategy sees the prices of each stretch, after a day of free power, with and without spikes."""
        stretches, excess, total = self.stretches, self.excess[:, candidate.zone], 0.0
        for steps in np.split(np.arange(len(excess)), np.flatnonzero(stretches.begins)[1:]):
            if excess[steps].any():
                lead_h = [DAY_H, stretches.time_h[steps[0]] % DAY_H or DAY_H]
                hours, spike = np.append(lead_h, stretches.hours[steps]), np.append([0.0, 0.0], excess[steps])
                base = np.where(spike > 0, self.top, 0.0)
                added = strategy(candidate, base + spike, hours) - strategy(candidate, base, hours)
                total += stretches.weights[steps[0]] * float(added)
        return total

    def sample(self, most_steps: int) -> Stretches:
        """The hours around these spikes, or a sample of them."""
        own, tight = self.stretches, np.any(self.excess, axis=1)
        rent = self.excess * (own.weights * own.hours)[:, None]
        return own.at(*thin(tight, own.begins, own.hours, rent, self.depth_mw, most_steps))


class Scarcity:
    """The spikes of any market of one system, on a sample of its `spells` that is renewed as the market changes.

    `pool` is the pool of each of the system's stores, and `fed` says which have an inflow. Of a market's plants, only
    the first `plants` count, since the renewables are part of the spells.
    """

    def __init__(
        self,
        spells: Stretches,
        pool: Indices,
        fed: NDArray[np.bool_],
        plants: int,
        price_cap: float,
        peaks: Array,
        most_steps: int,
    ) -> None:
        pools, column = np.unique(pool[fed], return_inverse=True)
        self._spells = replace(spells, inflow=spells.inflow @ np.eye(len(pools))[column])
        inflow_of = np.full(pool.max(initial=-1) + 1, -1)
        inflow_of[pools] = np.arange(len(pools))
        self._spikes = partial(_spikes_in, plants=plants, price_cap=price_cap, fed=inflow_of)
        self._peaks, self._most_steps = peaks, most_steps
        self._sample, self._sampled_mw = self._spells, np.zeros(0)

    def sample_for(self, market: Market) -> bool:
        """Draw a new sample unless the last one suits this market, and say whether one was drawn."""
        if self._sampled_mw.size:
            more = (market.power_mw - self._sampled_mw) / self._peaks.sum()
            if -more.min(axis=0).clip(max=0.0).sum() <= _MOST_LESS and more[1].clip(min=0.0).sum() <= _MOST_MORE:
                return False
        lacking_mw = _TIGHTER * self._peaks
        self._sample = self._spikes(self._spells, market, lacking_mw=lacking_mw).sample(self._most_steps)
        self._sampled_mw = market.power_mw - lacking_mw
        return True

    def spikes(self, market: Market) -> Spikes:
        if not self._sampled_mw.size:
            self.sample_for(market)
        return self._spikes(self._sample, market)


def _spikes_in(
    stretches: Stretches, market: Market, plants: int, price_cap: float, fed: Indices, lacking_mw: Array | float = 0.0
) -> Spikes:
    """In a market whose cap is `top`, less `lacking_mw` in each zone. `fed` is each store's column of inflow, or -1."""
    top, zones = market.price_cap, stretches.need.shape[1]
    zone, mw, cost = market.plant_zone[:plants], market.plant_mw[:plants], market.plant_cost[:plants]
    daily_h = np.full(plants, np.inf)
    daily_h[market.responsive] = market.response_h
    levels = np.union1d([top], cost[(cost > top) & (cost < price_cap) & (mw > 0)])
    stores, excess, depth = _stores(market, fed), np.zeros(stretches.need.shape), np.zeros(len(stretches.hours))
    part, rows = stretches, np.arange(len(depth))
    for level, step in zip(levels, np.diff(levels, append=price_cap), strict=True):
        runs = (cost <= level) & (cost < price_cap) & (mw > 0)
        firm, limited = runs & np.isinf(daily_h), runs & np.isfinite(daily_h)
        bands = np.zeros(int(limited.sum()), layout.STORE)
        bands["zone"], bands["power"], bands["profile"], bands["efficiency"] = zone[limited], mw[limited], -1, 1.0
        bands["energy"] = bands["start"] = mw[limited] * daily_h[limited]
        bands["daily"] = 1
        firm_mw = np.bincount(zone[firm], mw[firm], zones).astype(float) - lacking_mw
        worth, unserved = part.worth(firm_mw, np.concatenate([stores, bands]))
        if not unserved.any():
            break
        excess[rows] += step * worth
        depth[rows] = np.maximum(depth[rows], unserved)
        if level < levels[-1] and (tight := np.any(worth, axis=1)).mean() < _SPARSE:
            kept, begins, share = thin(tight, part.begins, part.hours, worth, unserved, np.inf)
            part, rows = part.at(kept, begins, share), rows[kept]
    return Spikes(stretches, top, excess, depth)


def _stores(market: Market, fed: Indices) -> layout.Records:
    stores = market.stores
    packed = np.zeros(len(stores.zone), layout.STORE)
    packed["zone"], packed["power"], packed["charge"] = stores.zone, stores.discharge_mw, stores.charge_mw
    packed["energy"] = packed["start"] = stores.energy_mwh
    packed["efficiency"], packed["loss"], packed["profile"] = stores.efficiency, stores.standing_loss, fed
    return packed[packed["power"] > 0]
