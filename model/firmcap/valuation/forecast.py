"""Samples of aFRR activation: from StRe@M's process, or whole days drawn from a history.

    V(t)    = persistence * V(t - 1) + Cauchy(location, scale)                    MW, upward positive
    P(t)    = constant + per_mw * V(t) + per_spot * spot(t) + Cauchy(location, scale)   in each direction

Cauchy noise has no mean, so the volume that is called is clipped to the procured reserve, and prices to the market's
limit. The recursion runs on the unclipped volume, which is therefore Cauchy with scale / (1 - |persistence|).
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from firmcap.config.valuation import PriceModel, ReserveConfig
from firmcap.errors import InputError
from firmcap.network.system import Array
from firmcap.valuation.compiled import kernel
from firmcap.valuation.market import Calls, wall_clock_h

_DAY = 96
_QUANTILES = 20_000


@dataclass
class Forecast:
    """Activation over the quarter hours of `prices`. A sample depends only on the seed and its number."""

    prices: "pd.Series[float]"
    config: ReserveConfig
    history: pd.DataFrame | None = None
    """To draw days from, in place of the process: `up` and `down` in MW, and any of `price_up` and `price_down`."""
    timezone: str = "Europe/Berlin"
    _days: dict[str, Array] = field(init=False, default_factory=dict)

    def __post_init__(self) -> None:
        self._spot = self.prices.to_numpy(float)
        if self.history is not None:
            self._days = _whole_days(self.history, self.timezone)
            quarters = np.round(4 * wall_clock_h(self.prices.index, self.timezone)).astype(int)
            self._day, self._quarter = quarters // _DAY - quarters[0] // _DAY, quarters % _DAY

    def activation(self, sample: int, training: bool = False) -> dict[str, Array]:
        """`up` and `down` in MW, the price paid to a provider for `price_up`, and that paid by it for `price_down`."""
        random = np.random.default_rng([self.config.seed, sample, training])
        process, steps = self.config.process, len(self._spot)
        if self._days:
            chosen = random.integers(len(self._days["up"]), size=self._day.max() + 1)[self._day]
            drawn = {name: days[chosen, self._quarter] for name, days in self._days.items()}
        else:
            noise = random.standard_cauchy(steps)
            shocks = process.location + process.scale * noise
            shocks[0] = self._stationary(noise[:1])[0]
            net = _accumulate(shocks, process.persistence)
            drawn = {"up": net, "down": -net}
        for side, sign, model in self._sides():
            drawn[side] = self._called(drawn[side])
            price = drawn.get(f"price_{side}")
            if price is None:
                price = model.constant + model.location + model.per_mw * sign * drawn[side]
                price += model.per_spot * self._spot + model.scale * random.standard_cauchy(steps)
            drawn[f"price_{side}"] = price.clip(-self.config.price_limit, self.config.price_limit)
        return drawn

    def calls(self, sample: int, training: bool = False) -> Calls:
        drawn = self.activation(sample, training)
        share = self._share(np.column_stack([drawn["up"], drawn["down"]]))
        return Calls(share, share * np.column_stack([drawn["price_up"], -drawn["price_down"]]))

    def expected(self) -> Calls:
        """The mean over all samples. A modelled price's noise counts at its location, its mean under a wide limit."""
        net = self._stationary(np.tan(np.pi * ((np.arange(_QUANTILES) + 0.5) / _QUANTILES - 0.5)))[:, None]
        cases, limit = self._days or {"up": net, "down": -net}, self.config.price_limit
        when = self._quarter if self._days else np.zeros(len(self._spot), int)
        shares, pays = [], []
        for side, sign, model in self._sides():
            called = self._called(cases[side])
            share = self._share(called)
            modelled = f"price_{side}" not in cases
            price = model.constant + model.location + model.per_mw * sign * called
            price = (price if modelled else cases[f"price_{side}"]).clip(-limit, limit)
            shares.append(share.mean(axis=0)[when])
            pay = (share * price).mean(axis=0)[when] + modelled * model.per_spot * self._spot * shares[-1]
            pays.append(sign * pay)
        return Calls(np.column_stack(shares), np.column_stack(pays))

    def _sides(self) -> tuple[tuple[str, int, PriceModel], ...]:
        return ("up", 1, self.config.process.up), ("down", -1, self.config.process.down)

    def _called(self, mw: Array) -> Array:
        return (self.config.scale * mw).clip(0, self.config.procured_mw)

    def _share(self, called_mw: Array) -> Array:
        return np.minimum(called_mw / (self.config.full_call_mw or self.config.procured_mw), 1.0)

    def _stationary(self, standard: Array) -> Array:
        process = self.config.process
        return process.location / (1 - process.persistence) + process.scale / (1 - abs(process.persistence)) * standard


def _whole_days(history: pd.DataFrame, timezone: str) -> dict[str, Array]:
    """Each column by day and quarter hour of the local clock, without the days with a gap or a change of the clock."""
    day = np.floor(wall_clock_h(history.index, timezone) / 24)
    known = history.notna().all(axis=1).groupby(day)
    whole = history[(known.transform("all") & (known.transform("size") == _DAY)).to_numpy()]
    if len(whole) < 2 * _DAY:
        raise InputError(f"reserve.history: resampling needs two whole days without gaps, not {len(whole) // _DAY}")
    return {str(name): column.to_numpy(float).reshape(-1, _DAY) for name, column in whole.items()}


@kernel
def _accumulate(shocks: Array, persistence: float) -> Array:
    for t in range(1, len(shocks)):
        shocks[t] += persistence * shocks[t - 1]
    return shocks
