"""A fleet in its states: the outages of each draw, and the shortages that they lead to."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from firmcap.adequacy.fleet import Fleet, Generator, Resource, Store, bands_of, fleet_of, generators_of, stores_of
from firmcap.adequacy.sampler import Sampler, Trace
from firmcap.network.coarsen import by_unit
from firmcap.network.states import Positions, States, Steps, can_fail
from firmcap.network.system import Array, System, numbers_in

_TRACE_MW = 1e-9
"""Of peak load: the size at which a candidate that is not built is drawn, so that its outages are known."""
_LATER = 48
"""Steps. A shortage may shift a little, since stores share their work with demand response."""


def fleet_in(states: States) -> Fleet:
    """The fleet of `states.system` in all weather years. Candidates count at their minimum."""
    system, fleet = states.system, fleet_of(states.system)
    load = np.repeat(fleet.load, states.weather_count, axis=0)
    for z, zone in enumerate(system.zones):
        load[:, :, z] = states.series.get(("load", zone), load[:, :, z])
    borders = []
    for link, border in zip(system.links.index, fleet.borders, strict=True):
        most, least = (states.series.get((name, link)) for name in ("flow_max", "flow_min"))
        forward = border.forward_mw if most is None else np.maximum(most, 0)
        backward = border.backward_mw if least is None else np.maximum(-least, 0)
        borders.append(replace(border, forward_mw=forward, backward_mw=backward))
    return replace(fleet, load=load, resources=tuple(in_weather(states, fleet.resources)), borders=tuple(borders))


def in_weather(states: States, resources: Sequence[Resource]) -> list[Resource]:
    """Generators, their blocks and stores of `states.system`, with their series in all weather years."""
    system, result = states.system, []
    for one in resources:
        if isinstance(one, Generator) and (key := ("max_pu", _owner(system, one.name))) in states.series:
            one = replace(one, availability=states.series[key])
        elif isinstance(one, Store) and (key := ("inflow", one.name)) in states.series:
            one = replace(one, inflow_mw=states.series[key] * system.stores.at[one.name, "efficiency_dispatch"])
        result.append(one)
    return result


def _owner(system: System, unit: str) -> str:
    """The generator of which `unit` is a block."""
    return unit if unit in system.generators.index else unit.rpartition(" #")[0]


def at_mean_availability(system: System) -> System:
    """With the power of generators, and the power and energy of stores, lowered by their forced outage rates."""
    there = 1 - numbers_in(system.generators, "forced_outage_rate")
    stores, limits = system.stores.copy(), ["p_max_pu", "p_min_pu", "max_hours"]
    stores[limits] = stores[limits].mul(1 - numbers_in(stores, "forced_outage_rate"), axis=0)
    return replace(system, max_pu=system.max_pu * there, min_pu=system.min_pu * there, stores=stores)


class Scarcity(NamedTuple):
    """The steps under stress in one state, at each level of price: see `FleetInStates`."""

    weather: int
    draw: int
    steps: Positions
    full: NDArray[np.bool_]
    """Whether every store that can charge is full at the end of the step."""
    shares: Array
    """By level, its share of the way from the lowest price to the highest."""
    lacking: Array
    """MW by level, step and zone, before any strategic reserve."""
    worths: Array
    """By level, step and zone, the MWh of that which one more MWh would avoid."""
    probes: Array
    """The MWh that one more MW of each valued asset avoids in a year, weighted by the shares."""

    @property
    def unserved(self) -> Array:
        return self.lacking[-1]

    @property
    def worth(self) -> Array:
        """By step and zone, where the price lies between the lowest and the highest: 1 in a shortage."""
        return np.tensordot(self.shares, self.worths, 1)


class FleetInStates:
    """The fleet in which the candidates of `states.system` have `capacity`, or else their minimum.

    With `values_assets`, each trace holds the worth of one more MW of each of the `valued`: candidates, stores and
    demand response, or those of them that it names.

    `prices` are the lowest and the highest price of scarcity. Each activation price p[k] between them is one more
    level, in which the Monte Carlo finds the energy that is lacking with all demand response up to that price. Then

        cost above the lowest price = sum_k (p[k + 1] - p[k]) * lacking[k]

    since a MWh that is lacking at a level is met by the next dearer band, or in the end not at all.
    """

    def __init__(
        self,
        states: States,
        capacity: "pd.Series[float] | None" = None,
        values_assets: bool | pd.Index = False,
        prices: tuple[float, float] | None = None,
    ) -> None:
        offered = states.system
        self.states, assets, table = states, offered.assets, offered.generators
        bands = table["marginal_cost"][table["demand_response"]]
        self.valued = assets.index[(assets["p_nom_extendable"] | assets["is_store"] | assets.index.isin(bands.index))]
        if values_assets is not True:
            self.valued = self.valued[:0] if values_assets is False else self.valued.intersection(values_assets)
        capacity = by_unit(pd.Series(dtype=float) if capacity is None else capacity, states.classes, offered)
        mw = capacity.reindex(assets.index).fillna(assets["p_nom_min"])
        self._single = _fails_as_one(table)
        mw[self._single] = mw[self._single].clip(lower=_TRACE_MW * np.abs(offered.load).max())
        self.system = offered.resized(capacity).with_capacity(mw)
        self.fleet = fleet_in(replace(states, system=self.system))
        self._probes = self._one_mw_of_each(offered.only(self.valued))
        # Nothing else is consistent with a least-cost dispatch.
        settings = states.settings.model_copy(update={"recharge": "surplus"})
        self.sampler = Sampler(self.fleet, settings, 1, self._probes, np.ones(len(self.fleet.zones)))
        self._units = self.fleet.failing_units()
        self._owners = pd.Index([_owner(offered, unit.name) for unit in self._units], dtype=object)
        lowest, highest = prices or (0.0, 0.0)
        bands = bands if highest > lowest else bands[:0]
        self.levels = np.union1d([lowest], bands[bands > lowest])
        """EUR/MWh."""
        self._dearer = [bands.index[bands > level] for level in self.levels]
        steps = np.diff(self.levels.clip(max=highest), append=highest)
        self._shares = steps / (highest - lowest) if len(bands) else np.ones(1)

    def _one_mw_of_each(self, system: System) -> list[Resource]:
        # Inflow does not grow with a store, so one more MW of it has none.
        stores = [replace(store, inflow_mw=None) for store in stores_of([system], 1.0)]
        bands = {band.name: band for band in bands_of(system, 1.0)}
        return [*(bands.get(one.name, one) for one in in_weather(self.states, generators_of([system], 1.0))), *stores]

    def traces(self, firm_mw: ArrayLike = 0.0) -> Iterator[Scarcity]:
        """Each state, in the order of weather year and draw, with `firm_mw` added in each zone."""
        single, resources = self._single.intersection(self.valued), self.fleet.resources
        samplers = (self.sampler.without([one for one in resources if one.name in out]) for out in self._dearer)
        tracers = [sampler.tracer(firm_mw) for sampler in samplers]
        runs = [~self.valued.isin(dearer) for dearer in self._dearer]
        for weather, draw in product(range(self.states.weather_count), self.states.draws):
            found: list[Trace] = []
            steps = None
            for tracer, running in zip(tracers, runs, strict=True):
                found.append(trace := tracer(weather, draw, steps))
                if not len(short := trace.steps[trace.unserved.any(axis=1)]):
                    break
                steps = short[-1] + _LATER  # with more demand response, the shortages end no later
                if len(single):
                    self._count_own_outages(trace, single)
                trace.probes[~running] = 0.0
            yield _joined(found, self._shares)

    def _count_own_outages(self, trace: Trace, names: pd.Index) -> None:
        """One more MW of a plant that fails as one unit is missing whenever that plant is."""
        lost = self.lost_mw(trace.weather, trace.draw, trace.steps, pd.Series(np.arange(len(names)), names))
        worth = trace.worth * self.fleet.weights[trace.steps, None]
        for k, position in enumerate(self.valued.get_indexer(names)):
            plant = self._probes[position]
            if isinstance(plant, Generator):
                there = np.broadcast_to(plant.availability, self.fleet.load.shape[:2])[trace.weather, trace.steps]
                running = 1 - lost[:, k] / self.system.generators.at[names[k], "p_nom"]
                trace.probes[position] = worth[:, self.fleet.position(plant.zone)] @ (there * running)

    def lost_mw(self, weather: int, draw: int, steps: Positions, groups: "pd.Series[int]") -> Array:
        """The nameplate power that is out, by step and group. `groups` numbers the generators that are wanted."""
        group = groups.reindex(self._owners).fillna(-1).to_numpy(np.int64)
        return self.sampler.lost_mw(weather, draw, steps, group, int(groups.to_numpy().max(initial=-1)) + 1)

    def system_at(self, steps: Steps, system: System, new_plant_fails: bool = True) -> System:
        """`system`, which may have merged units, in these steps: with their weather and their outages.

        A candidate in blocks counts at its mean availability, so that the model stays linear in its capacity, and what
        this fleet's blocks lose beyond their mean is added to the load. Without `new_plant_fails`, all that a model
        builds is at its mean and nothing is added, so that different fleets meet exactly the same steps.
        """
        weather = self.states.weather_at(steps, system)
        if not can_fail(self.system):
            return weather
        table, mean = system.generators, at_mean_availability(weather)
        if not self._units:
            return mean
        members = table.index.to_series().map(lambda name: (name,))
        members = table["members"].fillna(members) if "members" in table else members
        groups = pd.Series({unit: g for g, units in enumerate(members) for unit in units}, dtype=np.int64)
        units = self.system.generators.reindex(groups.index)
        rates = numbers_in(units, "forced_outage_rate")
        mw, mean_lost, never_there = (
            np.bincount(groups, units["p_nom"].fillna(0.0) * share, len(table)) for share in (1.0, rates, rates == 1)
        )
        lost = self._lost_at(steps, groups) + never_there
        in_blocks = table["p_nom_extendable"].to_numpy(bool) & ~table.index.isin(self._single)
        at_mean = in_blocks if new_plant_fails else (table["p_nom_extendable"] | (table["new_mw"] > 0)).to_numpy(bool)
        there = np.where(at_mean, 1 - numbers_in(table, "forced_outage_rate"), 1 - lost / np.where(mw > 0, mw, 1.0))
        beyond_mean = (lost - mean_lost) * weather.max_pu * (in_blocks & new_plant_fails)
        load = weather.load + system.by_zone(beyond_mean, table["zone"])
        there = there.clip(min=0.0).round(12)
        return replace(mean, load=load, max_pu=weather.max_pu * there, min_pu=weather.min_pu * there)

    def _lost_at(self, steps: Steps, groups: "pd.Series[int]") -> Array:
        group, count = groups.reindex(self._owners).fillna(-1).to_numpy(np.int64), int(groups.max()) + 1
        lost = np.zeros((len(steps.step), count))
        order = np.lexsort((steps.step, steps.draw, steps.weather))
        firsts = np.flatnonzero((np.diff(steps.weather[order]) != 0) | (np.diff(steps.draw[order]) != 0)) + 1
        for rows in np.split(order, firsts):
            weather, draw = int(steps.weather[rows[0]]), int(steps.draw[rows[0]])
            lost[rows] = self.sampler.lost_mw(weather, draw, steps.step[rows], group, count)
        return lost


def _joined(levels: Sequence[Trace], shares: Array) -> Scarcity:
    """From the traces of the first levels. Nothing is lacking in the others."""
    first, steps = levels[0], reduce(np.union1d, [trace.steps for trace in levels])
    lacking, worths = np.zeros((2, len(shares), len(steps), first.worth.shape[1]))
    for k, trace in enumerate(levels):
        rows = np.searchsorted(steps, trace.steps)
        lacking[k, rows], worths[k, rows] = trace.unserved, trace.worth
    full = np.ones(len(steps), bool)
    full[np.searchsorted(steps, first.steps)] = first.full
    probes = shares[: len(levels)] @ [trace.probes for trace in levels]
    return Scarcity(first.weather, first.draw, steps, full, shares, lacking, worths, probes)


def _fails_as_one(generators: pd.DataFrame) -> pd.Index:
    """The candidates that can fail and have no blocks."""
    rates = numbers_in(generators, "forced_outage_rate")
    single = (rates > 0) & (rates < 1) & (numbers_in(generators, "block_mw") == 0)
    return generators.index[single & generators["p_nom_extendable"] & ~generators["shedding"]]
