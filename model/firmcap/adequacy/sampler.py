"""Packs a fleet for the kernel and runs batches of samples on threads."""

import copy
import hashlib
import logging
import math
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from itertools import product, starmap
from typing import NamedTuple

import numba
import numpy as np
from numba.core import event
from numpy.typing import ArrayLike, NDArray

from firmcap.adequacy.fleet import Fleet, Generator, Resource, Store
from firmcap.adequacy.kernel import draw_outages, layout, run_samples
from firmcap.config.adequacy import AdequacyConfig
from firmcap.errors import InputError
from firmcap.network.system import UNEQUAL_WEIGHTS, Array

logger = logging.getLogger(__name__)

_BATCH = 4096
_LONGEST_EVENT_H = 8784
_REPORT_EVERY_S = 10.0


class _CompileNotice(event.Listener):
    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"] is run_samples:
            logger.info("adequacy: compiling the Monte Carlo, which takes about 20 s on the first run only")

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompileNotice())


class Batch(NamedTuple):
    """Consecutive samples, each the mean over the weather years."""

    risk: Array
    """By sample, zone (the whole system last) and measure: LOLE, EEU, LOLF, and with a depth the weighted EEU."""
    worth: Array
    """By sample, metric and probe: the unserved energy that the probe avoids, to first order."""
    durations: layout.Counts
    """The events in all these samples and weather years, by zone and whole hours, if the fleet `counts_evenly`."""


class Trace(NamedTuple):
    """The steps of one state in which generation alone does not keep every store full."""

    weather: int
    draw: int
    steps: layout.Counts
    unserved: Array
    """MW by step and zone, before any strategic reserve."""
    worth: Array
    """By step and zone, the MWh of the first metric that one more MWh would avoid: 1 in a shortage."""
    full: NDArray[np.bool_]
    """Whether every store that can charge is full at the end of the step."""
    probes: Array
    """The MWh of the first metric that each probe avoids in a year."""
    imports: Array
    """Net MW by step and zone. Only those of a zone that is short are the same however power is routed."""


class Sampler:
    """A fleet that is ready to be sampled many times, always on the same random numbers."""

    def __init__(
        self,
        fleet: Fleet,
        settings: AdequacyConfig,
        threads: int | None = None,
        probes: Sequence[Resource] = (),
        weights: ArrayLike | None = None,
    ) -> None:
        """`probes` are valued against each row of `weights`, a weighted sum of the zones' unserved energy.

        If the fleet has a `depth_mw`, that sum is in turn weighted by its depth.
        """
        self._measures = layout.WEIGHTED_EEU + (fleet.depth_mw is not None)
        self.fleet, self.settings, self._probes = fleet, settings, probes
        self.threads = threads or numba.config.NUMBA_NUM_THREADS
        self._reported = time.monotonic()
        self._profiles: list[Array] = []
        self._rows: dict[int, tuple[int, ArrayLike]] = {}  # holding each array keeps its id from being used again
        generators = [r for r in fleet.resources if isinstance(r, Generator)]
        units = self._units(fleet.failing_units())
        self._nameplate_mw = np.array([unit.power_mw for unit in fleet.failing_units()])
        self._stores = self._pack_stores(_merged(fleet.stores))
        kinds = np.array([isinstance(probe, Store) for probe in probes], bool)
        self._probe_order = np.argsort(np.argsort(kinds, kind="stable"))
        self._probe_units = self._units([p for p in probes if isinstance(p, Generator)], expected=True)
        self._probe_stores = self._pack_stores([p for p in probes if isinstance(p, Store)])
        self._weights = np.zeros((0, len(fleet.zones))) if weights is None else np.array(weights, float, ndmin=2)
        self._links, limits, first_arc, arcs = self._borders()
        start = np.concatenate([[0.0], np.cumsum(fleet.hours)])
        day = np.floor((start[:-1] + fleet.first_hour) / 24 + 1e-9).astype(np.int64)
        margin, overnight = self._margin(generators), settings.recharge == "overnight"
        self._years = [
            layout.Year(
                start,
                day,
                margin[w],
                np.array([profile[w] for profile in self._profiles]).reshape(-1, len(day)),
                units,
                np.ascontiguousarray(limits[w]),
                first_arc,
                arcs,
                overnight,
                float(settings.reservoir_keeps_h),
                self._over_time(fleet.emphasis, "emphasis")[w].copy(),
            )
            for w in range(len(fleet.load))
        ]

    def without(self, resources: Sequence[Resource]) -> "Sampler":
        """The sampler of a smaller fleet. If only stores go, it shares this one's series."""
        fleet = self.fleet.without(resources)
        if not all(isinstance(one, Store) for one in resources):
            return Sampler(fleet, self.settings, self.threads, self._probes, self._weights)
        other = copy.copy(self)
        other.fleet, other._stores = fleet, self._pack_stores(_merged(fleet.stores))
        return other

    def _over_time(self, values: ArrayLike, what: str) -> Array:
        years, steps, _ = self.fleet.load.shape
        try:
            return np.broadcast_to(np.asarray(values, float), (years, steps))
        except ValueError:
            raise InputError(
                f"{what}: expected {steps} steps in {years} weather years, not {np.shape(values)}"
            ) from None

    def _profile(self, values: ArrayLike, what: str) -> int:
        """Its row among the profiles. Resources that share one array share the row."""
        if id(values) not in self._rows:
            self._rows[id(values)] = len(self._profiles), values
            self._profiles.append(self._over_time(values, what))
        return self._rows[id(values)][0]

    def _margin(self, generators: Sequence[Generator]) -> Array:
        """By weather year, zone and step."""
        margin, steady = np.negative(self.fleet.load.transpose(0, 2, 1), order="C"), np.zeros(len(self.fleet.zones))
        varying: dict[tuple[int, int], tuple[Generator, float]] = {}
        for g in generators:
            mw, zone = g.power_mw * (g.forced_outage_rate < 1), self.fleet.position(g.zone)
            if np.ndim(g.availability):
                varying[zone, id(g.availability)] = g, mw + varying.get((zone, id(g.availability)), (g, 0.0))[1]
            else:
                steady[zone] += mw * g.availability
        for (zone, _), (g, mw) in varying.items():
            margin[:, zone] += mw * self._over_time(g.availability, f"'{g.name}'")
        margin += steady[:, None]
        return margin

    def _units(self, generators: Sequence[Generator], expected: bool = False) -> layout.Records:
        rows = []
        # A unit that forgets its state within a step is sampled no differently if it forgets faster still.
        shortest_h = self.fleet.hours.min() / 30
        for g in generators:
            varies, rate = np.ndim(g.availability) > 0, g.forced_outage_rate
            mw = g.power_mw * (1.0 if varies else g.availability)
            profile = self._profile(g.availability, f"'{g.name}'") if varies else -1
            if expected:
                rows.append((self.fleet.position(g.zone), profile, 0, mw * (1 - rate), 0.0, 0.0))
            else:
                down_h = max(g.mean_time_to_repair or self.settings.mean_time_to_repair_h, shortest_h / (1 - rate))
                rows.append(
                    (self.fleet.position(g.zone), profile, _key(g.name), mw, down_h * (1 - rate) / rate, down_h)
                )
        return np.array(rows, layout.UNIT)

    def _pack_stores(self, stores: Sequence[Store]) -> layout.Records:
        if stores and not self.fleet.chronological:
            raise InputError(f"snapshots: {UNEQUAL_WEIGHTS}")
        packed = np.zeros(len(stores), layout.STORE)
        for row, store in zip(packed, stores, strict=True):
            charge = store.power_mw if store.charge_mw is None else store.charge_mw
            row["zone"], row["power"], row["charge"] = self.fleet.position(store.zone), store.power_mw, charge
            row["energy"], row["efficiency"] = store.energy_mwh, store.efficiency
            row["loss"] = 0.0 if charge and self.settings.recharge == "overnight" else store.standing_loss
            row["start"] = store.energy_mwh * (1.0 if charge or store.daily else self.settings.reservoir_start)
            row["daily"] = store.daily
            row["profile"] = -1 if store.inflow_mw is None else self._profile(store.inflow_mw, f"'{store.name}'")
        return packed

    def _borders(self) -> tuple[layout.Records, Array, layout.Counts, layout.Counts]:
        fleet = self.fleet
        borders = [b for b in fleet.borders if fleet.position(b.zone0) != fleet.position(b.zone1)]
        varies = any(np.ndim(b.forward_mw) or np.ndim(b.backward_mw) for b in borders)
        limits = np.zeros((len(fleet.load), len(fleet.hours) if varies else 1, len(borders), 2))
        for k, border in enumerate(borders):
            for side, mw in enumerate((border.forward_mw, border.backward_mw)):
                limits[:, :, k, side] = self._over_time(mw, f"'{border.zone0}-{border.zone1}'")[:, : limits.shape[1]]
        ends = [(fleet.position(border.zone0), fleet.position(border.zone1)) for border in borders]
        links, first_arc, arcs = layout.grid_of(ends, len(fleet.zones))
        return links, limits, first_arc, arcs

    def _state(self, firm_mw: ArrayLike) -> layout.State:
        count, steps = len(self.fleet.zones), len(self.fleet.hours)
        longest_h = min(math.ceil(self.fleet.hours.sum()), _LONGEST_EVENT_H)
        state = layout.state_of(count, steps, self._stores, self._links, longest_h, taped=bool(len(self._weights)))
        state.zones["firm"][:count] = firm_mw
        state.zones["depth"] = self.fleet.depth_mw or 0.0
        for zone, mw in self.fleet.reserve_mw.items():
            state.zones["reserve"][self.fleet.position(zone)] = mw
        return state

    def _run(self, samples: range, firm_mw: ArrayLike, years: Sequence[int]) -> Batch:
        state = self._state(firm_mw)
        probes = layout.Probes(
            self._weights, self._probe_units, self._probe_stores.copy(), np.zeros((len(self._probe_stores), 4))
        )
        risk = np.zeros((len(samples), len(self.fleet.zones) + 1, self._measures))
        worth = np.zeros((len(samples), len(self._weights), len(self._probe_order)))
        for weather in years:
            year = self._years[weather]
            state.links["forward"], state.links["backward"] = year.limits[0].T
            run_samples(year, state, probes, self.settings.seed, weather, samples.start, risk, worth)
        passes = len(years) / self.fleet.repeats
        return Batch(risk / passes, worth[:, :, self._probe_order] / passes, state.durations * self.fleet.counts_evenly)

    def batches(
        self, samples: range | None = None, firm_mw: ArrayLike = 0.0, weather: Sequence[int] | None = None
    ) -> Iterator[Batch]:
        """The samples, in batches that do not depend on the number of threads. `firm_mw` is added in each zone."""
        years = weather or range(len(self._years))
        run = partial(self._run, firm_mw=firm_mw, years=years)
        samples = range(self.settings.samples) if samples is None else samples
        # A large system runs in small batches, so that it reports progress and can be interrupted.
        size = int(np.clip(4e7 // (len(years) * self.fleet.load[0].size), 64, _BATCH))
        with ThreadPoolExecutor(self.threads) as pool:

            def start(first: int) -> Iterator[Batch]:
                batch = samples[first : first + size]
                each = math.ceil(len(batch) / self.threads) or 1
                shares = [batch[i : i + each] for i in range(0, len(batch), each)]
                return (pool.map if self.threads > 1 else map)(run, shares)

            running = start(0)
            for first in range(0, len(samples), size):
                parts, running = running, start(first + size)  # the threads go on while the caller sums this batch
                risk, worth, durations = zip(*parts, strict=True)
                yield Batch(np.concatenate(risk), np.concatenate(worth), np.sum(durations, axis=0))
                if time.monotonic() > self._reported + _REPORT_EVERY_S:
                    where = f" in weather year {years[0] + 1}" if len(years) < len(self._years) else ""
                    logger.info("adequacy: %d of %d samples%s", first + sum(map(len, risk)), len(samples), where)
                    self._reported = time.monotonic()

    def tracer(self, firm_mw: ArrayLike = 0.0) -> Callable[..., Trace]:
        """Gives the course of a weather year and draw, or of its first `steps`. The sampler needs `weights`."""
        state, seed = self._state(firm_mw), self.settings.seed
        probes = layout.Probes(
            self._weights[:1], self._probe_units, self._probe_stores.copy(), np.zeros((len(self._probe_stores), 4))
        )

        def trace(weather: int, draw: int, steps: int | None = None) -> Trace:
            year = self._years[weather]._replace(day=self._years[weather].day[:steps])
            state.links["forward"], state.links["backward"] = year.limits[0].T
            risk, worth = np.zeros((1, len(state.zones), self._measures)), np.zeros((1, 1, len(self._probe_order)))
            tape = state.zone_tape[: run_samples(year, state, probes, seed, weather, draw, risk, worth)]
            unserved = tape["share"] * tape["deficit"]
            return Trace(
                weather,
                draw,
                tape["step"][:, 0].copy(),
                np.where(unserved > layout.LOSS_MW, unserved, 0.0),
                tape["worth"] * risk.any(),
                tape["full"][:, 0] > 0,
                worth[0, 0, self._probe_order] * self.fleet.repeats,
                tape["imports"].copy(),
            )

        return trace

    def traces(self, draws: range, firm_mw: ArrayLike = 0.0) -> Iterator[Trace]:
        """These draws in each weather year, one year after another."""
        return starmap(self.tracer(firm_mw), product(range(len(self._years)), draws))

    def lost_mw(self, weather: int, draw: int, steps: layout.Counts, group: layout.Counts, groups: int) -> Array:
        """The nameplate power that is out in these rising `steps`, by step and `group` of each failing unit, or -1."""
        year = self._years[weather]
        units = year.units.copy()
        units["zone"], units["profile"], units["mw"] = group, -1, self._nameplate_mw
        units["mw"] *= -1
        change = np.zeros((groups, len(steps) + 1))
        start = np.append(year.start[steps], year.start[steps[-1] + 1])
        draw_outages(units[group >= 0], self.settings.seed, weather, draw, start, change)
        return change.cumsum(axis=1, out=change)[:, :-1].T

    def outage_mw(self, weather: int, draw: int) -> Array:
        """The power that outages take from units of constant availability, by step and zone."""
        year = self._years[0]
        change = np.zeros((len(self.fleet.zones), len(year.start)))
        draw_outages(year.units[year.units["profile"] < 0], self.settings.seed, weather, draw, year.start, change)
        return -change[:, :-1].cumsum(axis=1).T

    def mean_risk(self, samples: range | None = None, firm_mw: ArrayLike = 0.0) -> Array:
        """By zone (the whole system last) and measure."""
        totals = [(batch.risk.sum(axis=0), len(batch.risk)) for batch in self.batches(samples, firm_mw)]
        return np.asarray(sum(total for total, _ in totals)) / sum(count for _, count in totals)


@cache
def _key(name: str) -> int:
    return int.from_bytes(hashlib.blake2b(name.encode(), digest_size=8).digest(), "little", signed=True)


def _merged(stores: Sequence[Store]) -> list[Store]:
    """Stores that differ only in size always have the same residual lifetime, and so act as one."""
    alike: dict[object, list[Store]] = {}
    for s in stores:
        if s.power_mw > 0:
            charge = 1.0 if s.charge_mw is None else s.charge_mw / s.power_mw
            shape = (s.zone, round(s.energy_mwh / s.power_mw, 10), round(charge, 10), s.efficiency, s.standing_loss)
            alike.setdefault((*shape, s.daily) if s.inflow_mw is None else s, []).append(s)
    return [
        Store(
            group[0].name,
            sum(s.power_mw for s in group),
            sum(s.energy_mwh for s in group),
            group[0].zone,
            group[0].efficiency,
            sum(s.power_mw if s.charge_mw is None else s.charge_mw for s in group),
            group[0].standing_loss,
            group[0].inflow_mw,
            group[0].daily,
        )
        for group in alike.values()
    ]
