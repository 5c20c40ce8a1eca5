"""What adequacy is computed on: load, resources and borders, over one or more weather years."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from firmcap.config.base import nearest
from firmcap.errors import InputError
from firmcap.network.states import check_same_assets
from firmcap.network.system import DAY_H, Array, System, numbers_in, unit_counts

_MOST_BLOCKS = 100_000
_LARGEST = 1e15
"""Of a load or a weight, so that their product can be summed."""
LEAST_DEPTH_MW = 1e-6


def _require(owner: str, name: str, value: Any, low: float = 0.0, high: float = math.inf, above: bool = False) -> None:
    least, most = (value, value) if isinstance(value, float) else (np.min(value), np.max(value))
    if not (low <= least and most <= high and math.isfinite(most)) or (above and least == low):
        demand = f"{'above' if above else 'at least'} {low:g} and " + (
            f"at most {high:g}" if high < math.inf else "finite"
        )
        raise InputError(f"'{owner}': {name}: must be {demand}, not {most if least > low else least:g}")


@dataclass(frozen=True, eq=False)
class Generator:
    """A plant, or wind or sun. With only a name and a power, it is firm capacity."""

    name: str
    """Keys the unit's random outages, so that they are the same in every fleet that has it."""
    power_mw: float
    zone: str | None = None
    """May be left out in a fleet of one zone."""
    availability: float | Array = 1.0
    """The share of the power that is there before outages: one number, or by step, or by weather year and step."""
    forced_outage_rate: float = 0.0
    mean_time_to_repair: float | None = None

    def __post_init__(self) -> None:
        _require(self.name, "power_mw", self.power_mw)
        _require(self.name, "availability", self.availability)
        _require(self.name, "forced_outage_rate", self.forced_outage_rate, high=1)
        if self.mean_time_to_repair is not None:
            _require(self.name, "mean_time_to_repair", self.mean_time_to_repair, above=True)


@dataclass(frozen=True, eq=False)
class Store:
    """A store, or with `charge_mw` 0 a reservoir. Energy and inflow count what can be delivered, after losses."""

    name: str
    power_mw: float
    energy_mwh: float
    zone: str | None = None
    efficiency: float = 1.0
    """Of the round trip."""
    charge_mw: float | None = None
    """By default the same as `power_mw`."""
    standing_loss: float = 0.0
    """The share of its content that it loses in an hour."""
    inflow_mw: Array | None = None
    """By step, or by weather year and step."""
    daily: bool = False
    """Whether it is full again at the start of each day. That is demand response, and needs `charge_mw` 0."""

    def __post_init__(self) -> None:
        _require(self.name, "power_mw", self.power_mw)
        _require(self.name, "energy_mwh", self.energy_mwh)
        _require(self.name, "efficiency", self.efficiency, high=1, above=True)
        _require(self.name, "standing_loss", self.standing_loss, high=1 - 1e-12)
        for name in ("charge_mw", "inflow_mw"):
            if getattr(self, name) is not None:
                _require(self.name, name, getattr(self, name))
        if self.daily and (self.charge_mw != 0 or self.standing_loss or self.inflow_mw is not None):
            raise InputError(f"'{self.name}': daily: needs charge_mw 0, and no standing_loss or inflow_mw")


Resource = Generator | Store


@dataclass(frozen=True, eq=False)
class Border:
    """Lossless transfer limits: one number, or by step, or by weather year and step."""

    zone0: str
    zone1: str
    forward_mw: float | Array
    backward_mw: float | Array

    def __post_init__(self) -> None:
        for name in ("forward_mw", "backward_mw"):
            _require(f"{self.zone0}-{self.zone1}", name, np.minimum(getattr(self, name), 1e300))


class Profile(NamedTuple):
    """A network's generator, built or not, whose availability a bid may take."""

    name: str
    carrier: str
    zone: str
    power_mw: float
    by_year: Sequence[Array]


@dataclass(frozen=True, eq=False)
class Fleet:
    """A system whose capacities are all decided. Build one with `fleet_of` or `Fleet.of`."""

    zones: tuple[str, ...]
    load: Array
    """MW by weather year, step and zone."""
    hours: Array
    """The length of each step."""
    resources: tuple[Resource, ...] = ()
    borders: tuple[Border, ...] = ()
    reserve_mw: dict[str, float] = field(default_factory=dict)
    """Firm capacity that serves only its own zone's unserved demand."""
    first_hour: float = 0.0
    """The time of day at the first step, for overnight recharging."""
    repeats: float = 1.0
    """How often the steps recur in the period that the risk is for: 365 for one typical day in a year."""
    chronological: bool = True
    """False if `hours` are only weights. Then LOLE and EEU hold, but no store can be run or valued."""
    depth_mw: float | None = None
    """The shortfall at which a further MWh unserved counts double. With it, the risk has a `weighted_eeu_mwh`."""
    profiles: tuple[Profile, ...] | None = None
    """Those of the networks that the fleet was read from, if it was. They add no capacity."""
    emphasis: "Array | float" = 1.0
    """By step, or by weather year and step: how many times more than usual it counts, as a likelier year's steps do."""

    def __post_init__(self) -> None:
        if self.load.ndim != 3 or self.load.shape[1:] != (len(self.hours), len(self.zones)) or not self.load.size:
            raise InputError(f"load: expected values for {len(self.hours)} steps and {len(self.zones)} zones")
        if not (np.abs(self.load) <= _LARGEST).all():
            raise InputError(f"load: every value must be a finite number, of at most {_LARGEST:g} MW")
        for name in ("hours", "repeats"):
            _require("fleet", name, getattr(self, name), high=_LARGEST, above=True)
        _require("fleet", "emphasis", self.emphasis, high=_LARGEST)
        if self.depth_mw is not None:
            _require("fleet", "depth_mw", self.depth_mw, low=LEAST_DEPTH_MW)
        names = pd.Index([resource.name for resource in self.resources])
        if names.has_duplicates:
            raise InputError(f"'{names[names.duplicated()][0]}': name: two resources have it")

    @classmethod
    def of(cls, load: "ArrayLike | dict[str, Any]", resources: Iterable[Resource] = (), **more: Any) -> Self:
        """An hourly fleet. `load` is one zone's, or {zone: load}; each by step, or by weather year and step."""
        loads = load if isinstance(load, dict) else {"system": load}
        stacked = np.stack([np.atleast_2d(np.asarray(values, float)) for values in loads.values()], axis=-1)
        return cls(tuple(loads), stacked, more.pop("hours", np.ones(stacked.shape[1])), tuple(resources), **more)

    @property
    def weights(self) -> Array:
        """The hours of the period that each step stands for."""
        return np.asarray(self.hours * self.repeats if self.counts_evenly else self.weights_by_year.mean(axis=0))

    @property
    def weights_by_year(self) -> Array:
        """The same by weather year and step, so that a mean over the years is an expectation."""
        return np.broadcast_to(self.hours * self.repeats * self.emphasis, self.load.shape[:2])

    @property
    def counts_evenly(self) -> bool:
        return bool(np.all(self.emphasis == 1))

    @property
    def unserved(self) -> Literal["eeu_mwh", "weighted_eeu_mwh"]:
        """The measure by which the fleet's unserved energy is valued."""
        return "eeu_mwh" if self.depth_mw is None else "weighted_eeu_mwh"

    @property
    def stores(self) -> list[Store]:
        return [r for r in self.resources if isinstance(r, Store)]

    def failing_units(self) -> list[Generator]:
        return [r for r in self.resources if isinstance(r, Generator) and 0 < r.forced_outage_rate < 1]

    def position(self, zone: str | None) -> int:
        if zone is None and len(self.zones) == 1:
            return 0
        if zone is None:
            raise InputError(f"zone: must be given, since there are several ({', '.join(self.zones)})")
        if zone not in self.zones:
            raise InputError(f"zone: there is no zone '{zone}'; {nearest(zone, self.zones)}")
        return self.zones.index(zone)

    def plus(self, resources: Iterable[Resource]) -> Self:
        return replace(self, resources=(*self.resources, *resources))

    def without(self, resources: Iterable[Resource]) -> Self:
        names = {resource.name for resource in resources}
        return replace(self, resources=tuple(r for r in self.resources if r.name not in names))

    def plus_firm(self, mw: ArrayLike) -> Self:
        """R + y: the fleet with firm capacity added in each zone, or with load added where `mw` is negative."""
        return replace(self, load=self.load - np.asarray(mw, float))


def fleet_of(systems: System | Sequence[System], source: str = "network") -> Fleet:
    """The fleet of a System, or of several that differ only in their weather. Candidates count at their minimum.

    A generator fails in blocks of `block_mw`, or else as one unit. Those that stand for shedding are left out.
    """
    years = [_without_shedding(system) for system in ([systems] if isinstance(systems, System) else systems)]
    first = years[0]
    for other in years[1:]:
        check_same_assets(first, other, source)
    zones = tuple(map(str, first.zones))
    try:
        resources: list[Resource] = [*_blocks(years)]
        resources += _bands(years)
        resources += [store for store in stores_of(years, first.stores["p_nom_min"]) if store.power_mw > 0]
        fleet = Fleet(zones, np.stack([year.load for year in years]), first.hours, tuple(resources), _borders(years))
        return replace(fleet, repeats=first.repeats, chronological=first.chronological, emphasis=first.emphasis)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _borders(years: Sequence[System]) -> tuple[Border, ...]:
    links, zones = years[0].links, [str(zone) for zone in years[0].zones]
    return tuple(
        Border(
            zones[zone0],
            zones[zone1],
            _series([np.maximum(year.flow_max[:, k], 0) for year in years]),
            _series([np.maximum(-year.flow_min[:, k], 0) for year in years]),
        )
        for k, (zone0, zone1) in enumerate(zip(links["zone0"], links["zone1"], strict=True))
    )


def _without_shedding(system: System) -> System:
    shedding = system.generators.index[system.generators["shedding"]]
    return system.only(system.assets.index.difference(shedding)) if len(shedding) else system


def _series(by_year: Sequence[Array]) -> float | Array:
    """One number if the values never change, else the values by weather year and step."""
    value = by_year[0][0]
    if all(year[0] == value and (year.strides == (0,) or (year == value).all()) for year in by_year):
        return float(value)
    return np.stack(by_year)


def generators_of(years: Sequence[System], mw: ArrayLike) -> list[Generator]:
    """Each generator of the system, at the size `mw`."""
    table, zones = years[0].generators, [str(zone) for zone in years[0].zones]
    rates, repairs = numbers_in(table, "forced_outage_rate"), numbers_in(table, "mean_time_to_repair")
    sizes = np.broadcast_to(np.asarray(mw, float), len(table))
    distinct = [year.max_pu if year.max_pu.strides[0] else year.max_pu[:1] for year in years]
    steady = np.all([(max_pu == years[0].max_pu[0]).all(axis=0) for max_pu in distinct], axis=0)
    shared: dict[bytes, Array] = {}  # the units of a technology have one season, which the sampler then keeps once

    def availability(g: int) -> float | Array:
        if steady[g]:
            return float(years[0].max_pu[0, g])
        series = np.stack([year.max_pu[:, g] for year in years])
        return shared.setdefault(series.tobytes(), series)

    return [
        Generator(str(name), float(sizes[g]), zones[zone], availability(g), float(rates[g]), float(repairs[g]) or None)
        for g, (name, zone) in enumerate(table["zone"].items())
    ]


def _blocks(years: Sequence[System]) -> list[Generator]:
    table = years[0].generators
    sizes, counts = numbers_in(table, "block_mw").tolist(), unit_counts(table, table["p_nom_min"])
    units = []
    mw = table["p_nom_min"] * ~years[0].daily_limited
    for whole, block_mw, count in zip(generators_of(years, mw), sizes, counts, strict=True):
        _require(whole.name, "block_mw", block_mw)
        if count > 1 and whole.forced_outage_rate > 0:
            if count > _MOST_BLOCKS:
                raise InputError(
                    f"'{whole.name}': block_mw: gives {count:g} units, and at most {_MOST_BLOCKS} are sampled"
                )
            # The first block keeps the name, so that outages stay the same as the capacity grows.
            units += [
                replace(
                    whole,
                    name=whole.name + (f" #{k}" if k else ""),
                    power_mw=min(block_mw, whole.power_mw - k * block_mw),
                )
                for k in range(int(count))
            ]
        elif whole.power_mw > 0:
            units.append(whole)
    return units


def _bands(years: Sequence[System]) -> list[Store]:
    first = years[0]
    bands = [band for band in bands_of(first, first.generators["p_nom_min"]) if band.power_mw > 0]
    for band in bands:
        if not first.chronological or first.hours.max() > DAY_H:
            raise InputError(
                f"'{band.name}': hours_per_day: needs snapshots that follow one another in steps of at most a day, "
                "with their length as the weighting for stores"
            )
        if len({year.generators.at[band.name, "p_max_pu"] for year in years}) > 1:
            raise InputError(f"'{band.name}': p_max_pu: may not differ between weather years with hours_per_day set")
    return bands


def bands_of(system: System, mw: ArrayLike) -> list[Store]:
    """The demand response that cannot run all day, with the system's generators at the size `mw`."""
    table = system.generators.assign(mw=np.asarray(mw, float))[system.daily_limited]
    return [
        Store(str(name), size * share, size * hours, str(system.zones[zone]), charge_mw=0.0, daily=True)
        for name, size, share, hours, zone in table[["mw", "p_max_pu", "hours_per_day", "zone"]].itertuples()
    ]


def stores_of(years: Sequence[System], mw: ArrayLike) -> list[Store]:
    """Each store of the system, at the size `mw`. Forced outages lower its power and energy by their expectation."""
    table = years[0].stores
    rates = numbers_in(table, "forced_outage_rate")
    stores = []
    for s, (row, size) in enumerate(zip(table.to_dict("records"), np.broadcast_to(mw, len(table)), strict=True)):
        name, delivered = str(table.index[s]), row["efficiency_dispatch"]
        _require(name, "forced_outage_rate", rates[s], high=1)
        size = float(size * (1 - rates[s]))
        inflow = np.stack([year.inflow[:, s] for year in years]) * delivered
        stores.append(
            Store(
                name,
                power_mw=size * row["p_max_pu"],
                energy_mwh=size * row["max_hours"] * delivered,
                zone=str(years[0].zones[row["zone"]]),
                efficiency=row["efficiency_store"] * delivered,
                charge_mw=size * abs(row["p_min_pu"]),
                standing_loss=row["standing_loss"],
                inflow_mw=inflow if inflow.any() else None,
            )
        )
    return stores
