"""The contracts of a converged solve."""

from dataclasses import replace

import numpy as np
import pandas as pd

from firmcap.market.accounts import Contracts, foreign_contracts
from firmcap.market.derating import FirmTerms
from firmcap.market.mechanisms import mechanism_of
from firmcap.market.pot import pot_price
from firmcap.network.system import Array, System
from firmcap.optimise.fixed_point import FixedPoint
from firmcap.optimise.period import Period


class ContractReading:
    """Reads an answer, and writes what it changes back into a copy of the primal values."""

    def __init__(self, fixed_point: FixedPoint) -> None:
        self.fixed_point, self.program = fixed_point, fixed_point.solver.program
        self.primal = fixed_point.last.answer.primal.copy()

    def _positions(self, name: str) -> pd.DataFrame:
        """The columns of a variable, with a row for each item."""
        if name not in self.program.model.variables:
            return pd.DataFrame(np.zeros((0, 1), int))
        variable = self.program.model.variables[name]
        return pd.DataFrame(self.program.columns(name), variable.indexes[variable.dims[0]])

    def values(self, name: str) -> "pd.Series[float]":
        positions = self._positions(name)
        return pd.Series(self.primal[positions[0].to_numpy()], positions.index)

    def series(self, period: Period, family: str, items: pd.Index) -> Array:
        if items.empty:
            return np.zeros((len(period.system.hours), 0))
        return self.primal[self._positions(period.name(family)).loc[items].to_numpy().T]

    def write(self, name: str, items: pd.Index, values: Array) -> None:
        """Set the values of `items`, by (step, item) or by item, and zero the others."""
        positions = self._positions(name)
        self.primal[positions.to_numpy()] = 0.0
        if len(items):
            self.primal[positions.loc[items].to_numpy().T] = values

    def final_terms(self, period: Period, system: System) -> FirmTerms:
        terms = self.fixed_point.last.signals[period.year].terms
        target = terms.target_mw.copy()
        for zone, ratio in period.moving_targets.items():
            weather = period.all_weather.built(system.assets["p_nom"]) if period.all_weather else system
            peak = max(weather.residual_demand()[:, system.zones.get_loc(zone)].max(), 0.0)
            self.primal[self.program.columns(period.name(f"peak_{zone}"))] = peak
            target[zone] = max(ratio * peak - period.deducted_mw[zone], 0.0)
        return replace(terms, target_mw=target)

    def contracts(self, period: Period, system: System, terms: FirmTerms) -> Contracts:
        """The contracts, cut in proportion where free ones exceed what is bought. All firm capacity shares a pot."""
        signals, assets = self.fixed_point.last.signals[period.year], system.assets
        mw, abroad = (self._within_sizes(period.name(family), assets) for family in ("contracted", "abroad"))
        zone, factor = assets["zone"][mw.index].to_numpy(int), terms.factors[mw.index]
        rest = assets["p_nom"].sub(abroad, fill_value=0.0)
        mw = mw.mask(system.zones[zone].isin(period.pots) | mw.index.isin(period.counted), rest)
        self.write(period.name("contracted"), mw.index, mw.to_numpy())
        self._cut_to_demand(period)
        mw, firm = self.values(period.name("contracted"))[mw.index], system.by_zone((factor * mw).to_numpy(float), zone)
        price, paid = pd.Series(signals.capacity_price, system.zones), signals.paid_price[mw.index]
        for name, pot in period.pots.items():
            price[name] = pot_price(pot.eur, firm_mw := firm[system.zones.get_loc(name)])
            pieces = self.program.columns(period.name(f"pot_{name}"))
            width = self.program.upper[pieces]
            self.primal[pieces] = np.clip(firm_mw - (width.cumsum() - width), 0.0, width)
            paid = paid.mask(zone == system.zones.get_loc(name), price[name])
        hedge = self.fixed_point.search.hedges(self.fixed_point.last.found)[period.year]
        declines = mw.index.isin(period.capped) & (signals.contract_gain(assets.loc[mw.index], hedge) < 0).to_numpy()
        signed, settled = ~mw.index.isin(period.barred) & ~declines, []
        for position, name in enumerate(system.zones):
            own = mw.index[signed & (zone == position)]
            money = (paid[own], signals.expected_payback[own])
            settle = mechanism_of(self.fixed_point.design, name).settle
            settled.append(settle(mw[own], factor[own], *money, penalty_per_mw=signals.penalty[own]))
        contracts = Contracts(price[terms.target_mw.index], pd.concat(settled).reindex(mw.index[signed]))
        if period.borders.empty:
            return contracts
        bought = self.values(period.name("foreign")).reindex(range(len(period.borders)), fill_value=0.0).to_numpy()
        buyer, option = period.ends("zone"), signals.option[period.ends("zone")]
        own_price = np.minimum(signals.price_abroad[period.ends("neighbour")] + option, signals.capacity_price[buyer])
        foreign = foreign_contracts(period.borders, bought.clip(min=0.0), own_price, option)
        return contracts.with_foreign(foreign, system, abroad, terms.factors[abroad.index].to_numpy())

    def _within_sizes(self, name: str, assets: pd.DataFrame) -> "pd.Series[float]":
        mw = self.values(name)
        mw = mw[mw.index.isin(assets.index)]
        mw = mw.clip(0.0, assets["p_nom"][mw.index].to_numpy(float))
        self.write(name, mw.index, mw.to_numpy())
        return mw

    def _cut_to_demand(self, period: Period) -> None:
        """Keep the least share of each buyer's contracts that meets all of its rows."""
        program, assets = self.program, period.system.assets
        home = self._positions(period.name("contracted"))[0].drop(period.counted, errors="ignore")
        foreign = self._positions(period.name("foreign"))[0].to_numpy()
        for zone in period.terms.target_mw.index.difference(period.pots):
            z = period.system.zones.get_loc(zone)
            columns = home[(assets["zone"][home.index] == z).to_numpy()].to_numpy()
            columns = np.append(columns, foreign[period.ends("zone") == z] if len(foreign) else foreign)
            names = [period.name(f"{family}_{zone}") for family in ("firm_capacity", "firm_cuts")]
            rows = [row for name in names if name in program.model.constraints for row in program.rows(name).ravel()]
            matrix = program.matrix[np.array(rows, int)]
            firm, spare = matrix[:, columns] @ self.primal[columns], matrix @ self.primal - program.rhs[rows]
            share = 1 - np.divide(spare, firm, out=np.zeros_like(firm), where=firm > 0)
            self.primal[columns] *= min(share.max(initial=0.0), 1.0)
