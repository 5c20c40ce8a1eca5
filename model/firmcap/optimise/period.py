"""A milestone year as the planner's model sees it, and the weight of its costs."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from firmcap.market.demand_curve import DemandCurve
from firmcap.market.derating import FirmTerms
from firmcap.market.eligibility import by_border
from firmcap.network.system import Array, System

POT_RANGE = 4.0
"""The programme follows a pot's price from its `near_mw` over this, to its `near_mw` times this."""


@dataclass(frozen=True)
class Stress:
    """A period's stress windows, one after another (see `optimise.sample`)."""

    system: System
    chance: Array
    """By step, the probability that it stands for."""
    pause: NDArray[np.bool_]
    """The steps between windows."""
    top: float
    """The price of shedding in the period's other steps."""
    price_cap: float
    """In the windows, shedding costs this less `top`."""
    damping: tuple[Array, Array] | None = None
    """By zone, the MW of new plant for which the windows were found, and how steeply its rent falls there."""

    @property
    def shedding_cost(self) -> Array:
        """By step, EUR per MWh, times its probability."""
        return self.chance * (self.price_cap - self.top)


class Pot(NamedTuple):
    eur: float
    near_mw: float
    """The firm capacity about which the programme follows the pot's price most closely."""


class Curve(NamedTuple):
    demand: DemandCurve
    near_price: float
    """The price about which the programme follows the curve most closely."""
    even_cuts: int = 25

    @property
    def cuts(self) -> Array:
        """The prices at which one of the programme's steps ends: evenly spaced, and ever closer about `near_price`."""
        near = np.geomspace(1e-4, 0.04, 10)
        return (
            np.append(np.linspace(0, 1, self.even_cuts), self.near_price / self._top + np.append(-near, near))
            * self._top
        )

    @property
    def _top(self) -> float:
        return max(self.demand.prices[0], 1e-9)

    def is_off(self, bought_mw: float, price: float, tolerance: float) -> bool:
        """Whether finer steps would bring this result nearer to the curve, by `tolerance` of its highest price."""
        allowed, negligible = tolerance * self._top, 1e-6 * self.demand.mw[-1]
        least, most = (self.demand.quantity(max(price + side * allowed, 0.0)) for side in (1, -1))
        return not least - negligible <= bought_mw <= most + negligible and abs(price - self.near_price) > allowed


@dataclass(frozen=True)
class Period:
    year: int
    system: System
    weight: float
    """What one euro a year in this period adds to the objective."""
    terms: FirmTerms
    """Derating factors, and the target of each zone with a central buyer or a pot."""
    moving_targets: "pd.Series[float]"
    """The firm ratio of the zones whose peak residual demand depends on the renewables that get built."""
    all_weather: System | None = None
    """The steps in which that peak may lie, if `system` has only some of them."""
    stress: Stress | None = None
    part: str = ""
    """Sets the names of the stress windows' variables and constraints apart."""
    exits: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The generators that may leave the market: see `optimise.standing`."""
    pots: Mapping[str, Pot] = field(default_factory=dict)
    """By zone, in place of its target."""
    curves: Mapping[str, Curve] = field(default_factory=dict)
    """By zone whose buyer does not just take its target."""
    deducted_mw: Mapping[str, float] = field(default_factory=dict)
    """What is taken off each moving target."""
    barred: pd.Index = field(default_factory=lambda: pd.Index([]))
    """The plant that counts towards its zone's target, and is not paid."""
    capped: pd.Index = field(default_factory=lambda: pd.Index([]))
    """The existing units whose pay is capped. They count too, even if they turn the contract down."""
    borders: "pd.Series[float]" = field(default_factory=lambda: by_border({}))
    """The entry capacities that are open to bids."""
    sellers: pd.Index = field(default_factory=lambda: pd.Index([]))
    """The plant that may bid for them."""

    @property
    def paid_factors(self) -> "pd.Series[float]":
        """By asset, the firm MW per MW for which a contract is paid."""
        names = self.system.assets.index
        return self.terms.factors.reindex(names).fillna(0.0) * ~names.isin(self.barred)

    @property
    def counted(self) -> pd.Index:
        """The assets on all of which a buyer counts, as far as they are in the market and have sold nothing abroad."""
        return self.barred.union(self.capped)

    def ends(self, level: str) -> NDArray[np.intp]:
        """The position of each border's `zone` or `neighbour`."""
        return self.system.zones.get_indexer(self.borders.index.get_level_values(level))

    def parts(self, price_cap: "float | Array") -> list[tuple[Self, "float | Array"]]:
        """Each run of steps that is dispatched, with its cost of shedding per MWh."""
        if (stress := self.stress) is None:
            return [(self, price_cap)]
        windows = replace(self, system=stress.system, stress=None, part="_stress")
        return [(self, stress.top), (windows, stress.shedding_cost)]

    def without(self, names: pd.Index) -> Self:
        """The period with these assets left out."""

        def rest(system: System) -> System:
            return system.only(system.assets.index.difference(names))

        stress = self.stress and replace(self.stress, system=rest(self.stress.system))
        return replace(self, system=rest(self.system), stress=stress, exits=self.exits.drop(names, errors="ignore"))

    def staying(self, names: pd.Index) -> Self:
        """The period in which these generators cannot leave."""
        if (names := self.exits.index.intersection(names)).empty:
            return self
        mw, stress = self.exits["standing_mw"][names].dropna(), self.stress
        if stress:
            plants = self.plants[self.plants.index.isin(mw.index)]
            fixed_mw = self.system.by_zone(mw[plants.index].to_numpy(float), plants["zone"])
            damping = stress.damping and (stress.damping[0] - fixed_mw, stress.damping[1])
            stress = replace(stress, system=stress.system.with_capacity(mw), damping=damping)
        return replace(self, system=self.system.with_capacity(mw), stress=stress, exits=self.exits.drop(names))

    @property
    def existing(self) -> pd.Index:
        """The plant that is there already, and counts as extendable only because it may leave."""
        return self.exits.index[self.exits["standing_mw"].notna()] if len(self.exits) else self.exits.index

    @property
    def candidates(self) -> pd.DataFrame:
        """The assets that can be built."""
        assets = self.system.assets
        return assets[assets["p_nom_extendable"] & ~assets.index.isin(self.existing)]

    @property
    def typical_cost(self) -> float:
        """EUR per MW and year of the cheapest new plant or store, or else of the dearest other choice; NaN if none."""
        table, assets = self.system.generators, self.system.assets
        new = self.candidates["capital_cost"].drop(table.index[table["demand_response"]], errors="ignore")
        if (new > 0).any():
            return float(new[new > 0].min())
        others = assets["capital_cost"][assets["p_nom_extendable"] & (assets["capital_cost"] > 0)]
        if len(others) and len(self.system.entrants):
            return float(self.system.entrants["capital_cost"].min())
        return float(others.max())

    @property
    def step(self) -> str:
        """The name of the time dimension. The structured method recognises time by its prefix."""
        return self.name("step")

    @property
    def largest_target_mw(self) -> float:
        """A bound on every zone's target, whatever renewables are built."""
        moving = self.moving_targets.to_numpy().max(initial=0.0) * (self.all_weather or self.system).load.max()
        pots = [POT_RANGE * pot.near_mw for pot in self.pots.values()]
        curves = [curve.demand.mw[-1] for curve in self.curves.values()]
        return float(max(self.terms.target_mw.to_numpy().max(initial=0.0), moving, *pots, *curves) + self.borders.sum())

    @property
    def ceiling_mw(self) -> "pd.Series[float]":
        """For each generator, a size that no optimum needs of a plant. A proof of the gap needs finite bounds."""
        system, table, links = self.system, self.system.generators, self.system.links
        border_mw = np.maximum(system.flow_max, -system.flow_min).max(axis=0, initial=0.0)
        exports = sum(system.by_zone(border_mw, links[end]) for end in ("zone0", "zone1"))
        peak = np.abs(system.load).max(axis=0)
        useful = (peak + np.minimum(exports, peak.sum())).clip(min=self.largest_target_mw)
        return 2 * useful[table["zone"].to_numpy(int)] / table["p_max_pu"].clip(lower=0.1) + table["p_nom_min"]

    @property
    def plants(self) -> pd.DataFrame:
        """The plant that can be built or may leave."""
        table = self.system.generators
        return table.query("p_nom_extendable and capital_cost > 0 and not (variable or shedding or demand_response)")

    def name(self, family: str) -> str:
        """The name of this period's variable or constraint of a family."""
        return f"{family}_{self.year}{self.part}"

    def series(self, values: Array, index: pd.Index, dim: str) -> xr.DataArray:
        """Label an array by (step, item), or a single value for each item."""
        steps = len(self.system.hours)
        full = np.broadcast_to(np.asarray(values, dtype=float), (steps, len(index)))
        return xr.DataArray(full.T, coords=[labels(index, dim), pd.RangeIndex(steps, name=self.step)])

    def by_step(self, values: Array) -> xr.DataArray:
        return xr.DataArray(values, coords=[pd.RangeIndex(len(values), name=self.step)])


@contextmanager
def exact_labels() -> Iterator[None]:
    """Have linopy refuse misaligned labels and NaN, without changing its options for anybody else."""
    with linopy.options as options:
        options(semantics="v1")
        yield


def labels(index: pd.Index, dim: str) -> pd.Index:
    return pd.Index(index, name=dim, dtype=object)


def by_asset(values: "pd.Series[float]") -> xr.DataArray:
    return xr.DataArray(values.to_numpy(float), coords=[labels(values.index, "asset")])


def period_weights(
    years: Sequence[int], discount_rate: float, last_period_years: int | None = None
) -> dict[int, float]:
    """The present value, in the first year, of one euro in each year from a milestone up to the next."""
    last = last_period_years or (years[-1] - years[-2] if len(years) > 1 else 1)
    ends = [*years[1:], years[-1] + last]
    return {
        year: sum((1 + discount_rate) ** (years[0] - y) for y in range(year, end))
        for year, end in zip(years, ends, strict=True)
    }
