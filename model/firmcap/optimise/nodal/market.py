"""A design's terms on any network, and their rows in PyPSA's model.

    in_market[k] = per_unit[k] * nominal size of its component     for each extendable asset k that is alive

ties the planner's own constraints (`constraints.firm_capacity`) to PyPSA's variables. See `nodal.storage` for the rest.
"""

from collections.abc import Sequence
from dataclasses import replace

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from firmcap.config.design import Design
from firmcap.market.mechanisms import mechanism_of
from firmcap.network.checks import NOMINAL
from firmcap.network.reduced import same_sizes
from firmcap.network.reduction import Reduction
from firmcap.network.states import states_of
from firmcap.network.system import System
from firmcap.optimise.constraints.firm_capacity import add_firm_capacity
from firmcap.optimise.nodal.storage import SizedApart
from firmcap.optimise.pathway import period_of
from firmcap.optimise.period import Period, exact_labels, labels


class Market:
    """By year: its `systems` in each scenario, the `parts` that are alive, and the stores that are sized `apart`."""

    def __init__(self, reduction: Reduction, design: Design) -> None:
        self.reduction, self.design = reduction, design
        self.systems: dict[int, list[System]] = {}
        self.parts: dict[int, pd.DataFrame] = {}
        self.apart: dict[int, dict[str, SizedApart]] = {}
        for year, period in reduction.periods.items():
            systems = [zoned.system(period) for zoned in reduction.scenarios]
            self.parts[year] = parts = reduction.first.alive(reduction.first.parts, period)
            stores = systems[0].stores.query("p_nom_extendable")
            self.apart[year] = {
                str(name): SizedApart.of(own, stores.at[name, "technology"], mechanism_of(design, own["zone"].iloc[0]))
                for name, own in parts[parts["held_at"].notna() & parts["asset"].isin(stores.index)].groupby("asset")
            }
            self.systems[year] = [self._lasting(year, system) for system in same_sizes(systems)]

    def _lasting(self, year: int, system: System) -> System:
        stores = system.stores.copy()
        for name, store in self.apart[year].items():
            sizes = [store.lasting_mw(store.parts[size]) for size in ("least", "least", "most")]
            stores.loc[name, ["p_nom", "p_nom_min", "p_nom_max"]] = sizes
        return replace(system, stores=stores)

    @property
    def size_mw(self) -> float:
        """A typical large quantity."""
        return max(*(np.abs(systems[0].load).max() for systems in self.systems.values()), 0.0) or 1.0

    def periods(self) -> list[Period]:
        """Peak residual demand is the highest in any scenario."""
        return [
            period_of(year, systems[0], weight, self.design, states=states_of(systems) if systems[1:] else None)
            for (year, systems), weight in zip(self.systems.items(), self.reduction.weights.values(), strict=True)
        ]

    def columns(self, model: linopy.Model, parts: pd.DataFrame) -> np.ndarray:
        """The label of each part's size in PyPSA's model; -1 if it is fixed."""
        found = np.full(len(parts), -1)
        for kind in parts["kind"][grows := parts["extendable"].to_numpy(bool)].unique():
            own = grows & (parts["kind"] == kind).to_numpy()
            name = f"{self.reduction.network.components[kind].name}-{NOMINAL[kind]}"
            if name in model.variables:
                found[own] = model.variables[name].labels.to_series().reindex(parts["name"][own], fill_value=-1)
        return found

    @exact_labels()
    def add_to(self, model: linopy.Model, periods: Sequence[Period]) -> list[linopy.LinearExpression]:
        """Add contracts and firm-capacity rows, and return the objective's terms for demand curves and pots."""
        costs = []
        for period in (period for period in periods if len(period.terms.target_mw)):
            if len(names := labels(period.candidates.index, "asset")):
                self._tie(model, period, model.add_variables(0, coords=[names], name=period.name("in_market")))
            costs += add_firm_capacity(model, period)
        return costs

    def _tie(self, model: linopy.Model, period: Period, in_market: linopy.Variable) -> None:
        apart, own = self.apart[period.year], in_market.labels.to_series()
        parts = self.parts[period.year].query("asset in @own.index and asset not in @apart")
        if len(parts):
            columns = np.column_stack([own[parts["asset"]], self.columns(model, parts)])
            values = np.column_stack([np.ones(len(parts)), -parts["per_unit"]])
            model.add_constraints(_rows(model, columns, values, "tie") == 0, name=period.name("in_market"))
        rows = []
        for name, store in apart.items():
            columns = self.columns(model, store.parts)
            fixed = store.sums(np.where(columns < 0, store.parts["given"], 0.0))
            cuts = zip(store.cuts * (columns >= 0), fixed, strict=True)
            rows += [([own[name], *columns], [1.0, *-cut], most) for cut, most in cuts if np.isfinite(most)]
        if rows:
            width = max(len(columns) for columns, *_ in rows)
            columns, values = (
                np.array([[*row[k], *[fill] * (width - len(row[k]))] for row in rows])
                for k, fill in enumerate((-1, 0.0))
            )
            lasting = _rows(model, columns, values, "cut")
            most = xr.DataArray([row[2] for row in rows], [lasting.indexes["cut"]])
            model.add_constraints(lasting <= most, name=period.name("lasting"))


def _rows(model: linopy.Model, columns: np.ndarray, values: np.ndarray, dim: str) -> linopy.LinearExpression:
    """An expression for each row of these labels and coefficients."""
    data = {"vars": ((dim, "_term"), columns), "coeffs": ((dim, "_term"), values)}
    return linopy.LinearExpression(xr.Dataset(data, {dim: pd.RangeIndex(len(columns))}), model)
