"""States: equally likely weather years, each with draws of forced outages."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from firmcap.config.adequacy import AdequacyConfig
from firmcap.errors import InputError
from firmcap.network.system import Array, System, numbers_in

Positions = NDArray[np.int64]
WeatherSeries = Mapping[tuple[str, str], Array]
"""By a System's field and the name of its zone, asset or link: the values by weather year and step."""

_ITEMS = {
    "load": "zones",
    "max_pu": "generators",
    "min_pu": "generators",
    "marginal_cost": "generators",
    "inflow": "stores",
    "flow_max": "links",
    "flow_min": "links",
}
_SAME_IN_ALL_YEARS = {
    "generators": ["forced_outage_rate", "mean_time_to_repair", "block_mw", "hours_per_day"],
    "stores": ["max_hours"],
}
_FIRST_DRAW_OF_MODELS = 2**40
"""Scores count their draws from 0, so no model is judged on the outages that it invested against."""


class Steps(NamedTuple):
    """Time steps taken from any states: for each, its weather year, its draw and its position in the year."""

    weather: Positions
    draw: Positions
    step: Positions

    @classmethod
    def joined(cls, stretches: Sequence[tuple[int, int, Positions]]) -> Self:
        """One after another, the steps of each (weather year, draw, steps)."""
        lengths = [len(steps) for _, _, steps in stretches]
        weather, draw = (np.repeat(np.array([one[k] for one in stretches], np.int64), lengths) for k in (0, 1))
        return cls(weather, draw, np.concatenate([np.zeros(0, np.int64), *(steps for _, _, steps in stretches)]))


@dataclass(frozen=True)
class States:
    """One year of a system in every weather year and draw. `adequacy.states.FleetInStates` makes the draws."""

    system: System
    """In its reference year, with single units."""
    series: WeatherSeries = field(default_factory=dict)
    """What is not here is the same in every weather year."""
    draws: range = range(1)
    """The numbers of the draws in each weather year."""
    settings: AdequacyConfig = field(default_factory=AdequacyConfig)
    """For the seed, and the way in which stores are run."""
    classes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The merged generators whose size a model decides, each with its units in the order in which they stay."""

    @property
    def weather_count(self) -> int:
        return next((len(years) for years in self.series.values()), 1)

    @property
    def count(self) -> int:
        return self.weather_count * len(self.draws)

    def to_invest_in(self, samples: int) -> Self:
        """With `samples` draws that no score uses; with 0, no unit fails."""
        if samples and can_fail(self.system):
            return replace(self, draws=range(_FIRST_DRAW_OF_MODELS, _FIRST_DRAW_OF_MODELS + samples))
        generators, stores = (t.assign(forced_outage_rate=0.0) for t in (self.system.generators, self.system.stores))
        return replace(self, system=replace(self.system, generators=generators, stores=stores), draws=range(1))

    def every_step(self) -> Steps:
        year = np.arange(len(self.system.hours))
        return Steps.joined([(weather, draw, year) for weather in range(self.weather_count) for draw in self.draws])

    def weather_at(self, steps: Steps, system: System) -> System:
        """`system` in the weather of these steps, without outages. It may be part of ours, or have merged units."""
        values: dict[str, Any] = {}
        for name, kind in _ITEMS.items():
            reference, items = getattr(system, name), _names(system, kind)
            varying = {k: self.series[name, item] for k, item in enumerate(items) if (name, item) in self.series}
            if reference.strides[0] == 0 and not varying:
                values[name] = np.broadcast_to(reference[0], (len(steps.step), len(items)))
            else:
                values[name] = reference[steps.step]
                for k, years in varying.items():
                    values[name][:, k] = years[steps.weather, steps.step]
        # A day ends with its state, and wherever time runs backwards.
        starts = np.abs(np.diff([system.days[steps.step], steps.weather, steps.draw], prepend=-1)).sum(axis=0) > 0
        starts[1:] |= np.diff(steps.step) < 0
        if np.ndim(system.emphasis):
            values["emphasis"] = np.asarray(system.emphasis)[steps.step]
        return replace(system, hours=system.hours[steps.step], calendar=starts.cumsum(), **values)

    def all_weather(self, system: System) -> System:
        """`system` in each weather year, one after another, without outages."""
        return self.weather_at(replace(self, draws=range(1)).every_step(), system)


def can_fail(system: System) -> bool:
    return any(numbers_in(table, "forced_outage_rate").any() for table in (system.generators, system.stores))


def states_of(years: Sequence[System]) -> States:
    """The states of Systems that pass `check_same_assets`. The first is the reference year."""
    first, series = years[0], {}
    for name, kind in _ITEMS.items():
        for k, item in enumerate(_names(first, kind)):
            columns = [getattr(year, name)[:, k] for year in years]
            # The load is always kept, since the series are what counts the years.
            if name == "load" or not all(np.array_equal(column, columns[0]) for column in columns):
                series[name, item] = np.stack(columns)
    return States(first, series)


def check_same_assets(first: System, other: System, source: str) -> None:
    """Refuse two weather years that differ in more than their time series."""
    if not np.array_equal(first.hours, other.hours):
        raise InputError(f"{source}: snapshots: all weather years need the same time steps; leave out 29 February")
    if first.chronological != other.chronological or not np.array_equal(first.weights, other.weights):
        raise InputError(f"{source}: snapshots: all weather years need the same weightings")
    if not (first.zones.equals(other.zones) and first.links.index.equals(other.links.index)):
        raise InputError(f"{source}: buses, links: all weather years need the same ones, in the same order")
    for kind, own in _SAME_IN_ALL_YEARS.items():
        ours, theirs = getattr(first, kind), getattr(other, kind)
        invests = ours["p_nom_extendable"].any() or theirs["p_nom_extendable"].any()
        columns = ["zone", "p_nom_min", *own, *(["p_nom_max", "capital_cost"] if invests else [])]
        if not ours.reindex(columns=columns).equals(theirs.reindex(columns=columns)):
            raise InputError(f"{source}: {kind}: weather years may differ only in their time series")


def _names(system: System, kind: str) -> pd.Index:
    items = getattr(system, kind)
    return items if isinstance(items, pd.Index) else items.index
