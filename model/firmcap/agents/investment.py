"""Investment in blocks, as a game between the zones for one year of delivery.

A block is worth building if its annuity is positive at the prices forecast with that block in the market. In
equilibrium every planned block is, and no further one would be.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from firmcap.agents.forecast import COLD_ROUNDS, Outlook, forecast, market_of, pooled, pools_of, stores_of
from firmcap.agents.strategies import Candidate, Strategies
from firmcap.config.agents import AgentsConfig
from firmcap.errors import InputError, SolveError
from firmcap.market.bids import Project
from firmcap.market.coupling import Indices
from firmcap.network.system import System

_NEEDED = ["block_mw", "investment", "fixed_om", "lifetime", "building_time"]
_READ = [*_NEEDED, "zone", "technology", "marginal_cost", "p_nom_min", "p_nom_max", "p_min_pu", "p_max_pu"]
_READ += ["max_hours", "efficiency_store", "efficiency_dispatch", "standing_loss", "demand_response", "hours_per_day"]


@dataclass(frozen=True)
class Position:
    """Numbers of blocks by candidate, and the forecast with them built."""

    blocks: Indices
    outlook: Outlook
    margins: dict[int, float] = field(default_factory=dict)
    """The margins that have been asked for so far."""


class Investors:
    """Forecasts one year of delivery for any plan, and values the candidates on that forecast."""

    def __init__(
        self, system: System, discount_rate: float, price_cap: float, config: AgentsConfig, strategies: Strategies
    ) -> None:
        plants, stores = (table[table["p_nom_extendable"]] for table in (system.generators, system.stores))
        self.candidates = _candidates(plants, discount_rate, False) + _candidates(stores, discount_rate, True)
        self.block_mw = np.array([candidate.block_mw for candidate in self.candidates], dtype=float)
        self.zone = np.array([candidate.zone for candidate in self.candidates], dtype=np.int64)
        self.forecasts = 0
        self._limit, self._strategy, self.repeats = config.max_forecasts, strategies.margin, system.repeats

        fixed = stores_of(system, system.stores["p_nom_min"].to_numpy(float), None, config.year_end_fill)
        self._pool = pools_of(system)
        market = market_of(system, pooled(fixed, self._pool), price_cap, config.investor_uncertainty)
        self._market = market.merged(config.forecast_steps)
        self._fixed = fixed._replace(inflow=fixed.inflow[:, :0])
        self._per_mw = stores_of(system, system.stores["p_nom_extendable"].to_numpy(float), None, config.year_end_fill)
        self._store_rows = system.stores.index.get_indexer(stores.index)
        self._plant_rows = system.generators.index[~system.generators["variable"]].get_indexer(plants.index)
        self._available = plants["p_max_pu"].to_numpy(float)
        self.hours = self._market.hours
        self.weights = self.hours * self.repeats

    def at(self, blocks: Indices, near: Position | None = None, rounds: int = 1) -> Position:
        """The forecast with `blocks` built. From a position `near` it, stores only revise their schedules."""
        self.forecasts += 1
        if self.forecasts > self._limit:
            raise SolveError(f"agents.max_forecasts: the investors found no equilibrium in {self._limit} forecasts")
        mw, plants = blocks * self.block_mw, len(self._plant_rows)
        plant_mw, store_mw = self._market.plant_mw.copy(), np.zeros(len(self._pool))
        plant_mw[self._plant_rows] += mw[:plants] * self._available
        store_mw[self._store_rows] = mw[plants:]
        sizes = ("discharge_mw", "charge_mw", "energy_mwh", "start_mwh", "end_mwh")
        grown = {name: getattr(self._fixed, name) + store_mw * getattr(self._per_mw, name) for name in sizes}
        stores = pooled(self._fixed._replace(**grown), self._pool)._replace(inflow=self._market.stores.inflow)
        market = replace(self._market, plant_mw=plant_mw, stores=stores)
        return Position(blocks, forecast(market, near.outlook, rounds) if near else forecast(market, None, COLD_ROUNDS))

    def margin(self, position: Position, index: int) -> float:
        """A candidate's margin in EUR per MW and year, at the forecast prices."""
        if index not in position.margins:
            candidate = self.candidates[index]
            prices = position.outlook.price[:, candidate.zone].copy()
            margin = self.repeats * float(self._strategy(candidate, prices, self.hours))
            if not np.isfinite(margin):
                raise InputError(f"strategies: margin: must return a finite number, not {margin} ({candidate.name})")
            position.margins[index] = margin
        return position.margins[index]

    def annuity(self, position: Position, index: int) -> float:
        return self.candidates[index].project.annuity(self.margin(position, index))


def _candidates(table: pd.DataFrame, discount_rate: float, stores: bool) -> list[Candidate]:
    values = table.reindex(columns=_NEEDED).astype(float)
    faulty = ~np.isfinite(values) | (values < 0) | ((values == 0) & values.columns.isin(["block_mw", "lifetime"]))
    for column in values.columns[faulty.any()]:
        raise InputError(f"network: {column}: the agents need a positive value for '{faulty[column].idxmax()}'")
    found = []
    for row in table[table.columns.intersection(_READ)].itertuples():
        project = Project(row.investment, row.fixed_om, row.lifetime, int(row.building_time), discount_rate)
        most = np.floor((row.p_nom_max - row.p_nom_min) / row.block_mw + 1e-9)
        candidate = Candidate(
            row.Index, int(row.zone), row.technology, row.block_mw, most, project, row.marginal_cost, row.p_max_pu
        )
        if stores:
            candidate = replace(
                candidate,
                discharge_h=row.max_hours * row.efficiency_dispatch,
                charge=-row.p_min_pu,
                efficiency=row.efficiency_store * row.efficiency_dispatch,
                standing_loss=row.standing_loss,
            )
        elif row.demand_response:
            candidate = replace(candidate, demand_response=True, hours_per_day=row.hours_per_day)
        found.append(candidate)
    return found


class Equilibrium(NamedTuple):
    position: Position
    cycles: list[str]
    """The candidates whose next block led back to an earlier plan."""
    residual: float
    """The best annuity that one of those blocks would still earn, over its yearly cost; 0 in a true equilibrium."""


def find_equilibrium(investors: Investors, start: Position, committed: Indices, free: NDArray[np.bool_]) -> Equilibrium:
    """Let the `free` candidates add and drop blocks, on top of the `committed` ones, until none wants to."""
    return _Game(investors, start, committed, np.flatnonzero(free)).play()


class _Game:
    """Best responses in turn: the worst losing block goes first, and then the most profitable new one comes.

    A candidate that keeps moving in one direction doubles its step, so that small blocks cost few forecasts.
    """

    def __init__(self, investors: Investors, start: Position, committed: Indices, free: Indices) -> None:
        self.investors, self.here, self.committed, self.free = investors, start, committed, free.tolist()
        self.streak = np.zeros(len(committed), dtype=np.int64)
        """Moves in a row: positive for additions, negative for drops."""
        self.seen: set[tuple[int, bytes]] = set()
        self.cycling: list[int] = []
        self.refused: dict[int, Position] = {}
        """By candidate, the position from which its next block was last found to lose."""

    def play(self) -> Equilibrium:
        self._drop_losers()
        while True:
            before = self.here
            self._round()
            if self.here is before:
                break
        gains = [0.0]
        for index in self.cycling:
            cost = -self.investors.candidates[index].project.annuity(0.0)
            gains.append(self.investors.annuity(self._moved(index, 1), index) / cost)
        return Equilibrium(self.here, [self.investors.candidates[i].name for i in self.cycling], max(gains))

    def _round(self) -> None:
        """Offer every candidate its next block, best first, until it is refused once."""
        open_to = (i for i in self.free if i not in self.cycling and self.refused.get(i) is not self.here)
        hopes = {index: self._hope(index) for index in open_to}
        while hopes := {index: hope for index, hope in hopes.items() if hope > 0}:
            index = max(hopes, key=hopes.__getitem__)
            if hopes[index] != self._hope(index):  # valued at an earlier position, so rank it again
                hopes[index] = self._hope(index)
            elif not self._add(index):
                del hopes[index]

    def _hope(self, index: int) -> float:
        """The annuity before a block lowers the prices. One that loses even then is not tried."""
        full = self.here.blocks[index] >= self.investors.candidates[index].most_blocks
        return 0.0 if full else self.investors.annuity(self.here, index)

    def _add(self, index: int) -> bool:
        """Try the candidate's next step. False means that not even one more block is to be built."""
        step = int(min(self._step(index, 1), self.investors.candidates[index].most_blocks - self.here.blocks[index]))
        move = (index, self.here.blocks.tobytes())
        trial = self._moved(index, step)
        if self.investors.annuity(trial, index) <= 0:
            self.streak[index] = max(self.streak[index] - 2, 0) if step > 1 else 0
            if step == 1:
                self.refused[index] = self.here
            return step > 1
        if move in self.seen and step == 1:
            self.cycling.append(index)
            return False
        if step == 1:
            self.seen.add(move)
        self.here, self.streak[index] = trial, max(self.streak[index], 0) + 1
        self._drop_losers()
        return True

    def _drop_losers(self) -> None:
        while planned := [i for i in self.free if self.here.blocks[i] > self.committed[i]]:
            index = min(planned, key=lambda i: self.investors.annuity(self.here, i))
            if self.investors.annuity(self.here, index) >= 0:
                return
            step = min(self._step(index, -1), self.here.blocks[index] - self.committed[index])
            self.here, self.streak[index] = self._moved(index, -step), min(self.streak[index], 0) - 1

    def _step(self, index: int, direction: int) -> int:
        return 2 ** max(int(self.streak[index]) * direction - 1, 0)

    def _moved(self, index: int, step: int) -> Position:
        blocks = self.here.blocks.copy()
        blocks[index] += step
        return self.investors.at(blocks, self.here)
