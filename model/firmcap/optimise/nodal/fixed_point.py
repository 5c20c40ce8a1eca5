"""The loop of `optimise.fixed_point` on PyPSA's model.

An option is written on its zone's price: the mean of the buses' prices, weighted by their demand.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from firmcap.config.planner import PlannerConfig
from firmcap.market.options import strike_prices
from firmcap.market.payback import option_value
from firmcap.network.demand import demand_by_bus
from firmcap.network.parts import CHARGE, ENERGY
from firmcap.network.reduced import LONG_H, measures
from firmcap.network.system import Array, System
from firmcap.optimise.fixed_point import FixedPoint
from firmcap.optimise.nodal.market import Market
from firmcap.optimise.nodal.model import in_order
from firmcap.optimise.nodal.solver import NodalSolver
from firmcap.optimise.period import Period
from firmcap.optimise.price_terms import PriceTerms
from firmcap.optimise.signals import Signals, within_bounds
from firmcap.optimise.solve.program import Answer

_NEGLIGIBLE = 1e-6  # of the peak load


class NodalFixedPoint(FixedPoint):
    solver: NodalSolver

    def __init__(
        self,
        market: Market,
        periods: Sequence[Period],
        settings: PlannerConfig,
        solver_for: Callable[[Sequence[Period]], NodalSolver],
    ) -> None:
        super().__init__(periods, market.design, settings.model_copy(update={"method": "direct"}), None, 1)
        self.market, self._solver_for = market, solver_for

    def _new_solver(self) -> NodalSolver:
        return self._solver_for(self.modelled)

    def take(self, answer: Answer) -> None:
        """In place of `run`, for a model that needs no rounds and was solved elsewhere."""
        self.modelled, self.rounds = self.periods, 1
        self.solver = self._new_solver()
        self.last = self._round(self.search.assumed, [], answer)

    def sizes(self, parts: pd.DataFrame, answer: Answer) -> Array:
        """Of each part, in the answer."""
        program = self.solver.program
        columns = self.market.columns(program.model, parts)
        found = answer.primal[program.column_of(columns)].clip(min=0.0)
        if self.solver.method == "structured":  # an interior point stays off its bounds
            for bound in (parts["least"], parts["most"]):
                found = np.where(np.abs(found - bound) < _NEGLIGIBLE * program.size, bound, found)
        return np.where(columns < 0, parts["given"], found).astype(float)

    @cached_property
    def _demands(self) -> list[pd.DataFrame]:
        return [demand_by_bus(zoned.network)[zoned.zone.index] for zoned in self.market.reduction.scenarios]

    def prices(self, period: Period, answer: Answer) -> list[Array]:
        """In each scenario, EUR/MWh by step and zone."""
        reduction, program = self.market.reduction, self.solver.program
        zone, steps, system = reduction.first.zone, reduction.steps(period.year), period.system
        duals = np.zeros((len(reduction.chances), len(system.hours), len(zone)))
        for name, constraint in program.model.constraints.items():
            if name.startswith("Bus") and name.endswith("nodal_balance"):
                rows, at = (
                    program.row_of(in_order(constraint.labels)[:, steps]),
                    zone.index.get_indexer(constraint.indexes["name"]),
                )
                duals[..., at[at >= 0]] += np.append(answer.dual, 0.0)[rows[..., at >= 0]]
        found, in_zone = [], system.zones.get_indexer(zone)
        for dual, demand, chance in zip(duals, self._demands, reduction.chances, strict=True):
            share = demand.to_numpy()[steps] + 1e-9
            mean = system.by_zone(dual * share, in_zone) / system.by_zone(share, in_zone)
            found.append(mean / (chance * period.weight * system.weights[:, None]))
        return found

    def _signals(self, read: Callable[..., Signals], period: Period, answer: Answer, option: Array) -> Signals:
        """The mean over the scenarios, each of which corrects the capacity price by the mean R."""
        systems = [self._as_sized(period.year, system, answer) for system in self.market.systems[period.year]]
        prices = [
            within_bounds(p, s, self.design.price_cap)
            for p, s in zip(self.prices(period, answer), systems, strict=True)
        ]
        options = [
            option_value(p, strike_prices(s, self.design).to_numpy(), s.weights)
            for p, s in zip(prices, systems, strict=True)
        ]
        chances = self.market.reduction.chances
        each = [
            read(replace(period, system=s), assumed_option=option + own - chances @ options, price=p)
            for s, p, own in zip(systems, prices, options, strict=True)
        ]
        sums = [f.name for f in fields(Signals) if isinstance(getattr(each[0], f.name), np.ndarray | pd.Series)]
        means: dict[str, Any] = {n: sum(c * getattr(s, n) for c, s in zip(chances, each, strict=True)) for n in sums}
        return replace(each[0], **means)

    def _as_sized(self, year: int, system: System, answer: Answer) -> System:
        """With the volume and the charger that a MW of each lasting store has in the answer."""
        stores = system.stores.copy()
        for name, store in self.market.apart[year].items():
            sizes = self.sizes(store.parts, answer)
            if (mw := store.lasting_mw(sizes)) > _NEGLIGIBLE * self.solver.program.size:
                has = measures(store.parts.assign(size=sizes), "size") / mw
                stores.loc[name, ["max_hours", "p_min_pu", "p_nom_min"]] = [
                    min(has[ENERGY], LONG_H),
                    -min(has[CHARGE], LONG_H),
                    mw,
                ]
            else:
                stores.loc[name, ["max_hours", "p_min_pu"]] = [store.shortest_full_h, -1.0]
        return replace(system, stores=stores)

    def _profits(self, signals: Mapping[int, Signals], terms: PriceTerms) -> pd.DataFrame:
        """A zone's price says little of what an asset earns at its bus, so each is taken to be on the margin."""
        return super()._profits(signals, terms).assign(in_all=-1e-12)
