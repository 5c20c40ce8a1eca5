"""LOLE, EEU and loss-of-load frequency by sequential Monte Carlo (Zachary, Wilson and Dent 2019, Eqs. 1 and 2).

Their section 5 proposes to weight unserved energy by the depth of the shortfall, and leaves the form open. Here the
MWh at depth x counts 1 + x / depth_mw times, so that with a shortfall of d MW in a step of h hours

    weighted EEU = E sum_t h * (d + d^2 / (2 * depth_mw))
"""

import hashlib
import json
import logging
import math
import operator
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import reduce
from typing import Any, Self

import numpy as np
import pandas as pd

from firmcap.adequacy.fleet import Fleet
from firmcap.adequacy.sampler import Batch, Sampler
from firmcap.config.adequacy import AdequacyConfig
from firmcap.errors import InputError

logger = logging.getLogger(__name__)

MEASURES = ("lole_h", "eeu_mwh", "lolf", "weighted_eeu_mwh")
"""The last only for a fleet with a `depth_mw`."""
FEWEST_LOSSES = 30
"""With fewer samples that lose load, a standard error is itself too uncertain to stop on."""
_QUANTUM = 2**30
_POLICY = {"seed", "recharge", "reservoir_start", "reservoir_keeps_h", "mean_time_to_repair_h"}


@dataclass(frozen=True)
class _Tally:
    """The samples of one weather year. Sums are whole numbers of 2^-30, so the order of adding does not matter."""

    with_loss: int
    sums: tuple[int, ...]
    squares: tuple[int, ...]
    """By zone (the whole system last), then measure."""
    events: tuple[tuple[int, int, int], ...]
    """(zone, whole hours of duration, count)."""

    def __add__(self, other: Self) -> "_Tally":
        events: Counter[tuple[int, int]] = Counter()
        for zone, hours, count in (*self.events, *other.events):
            events[zone, hours] += count
        return _Tally(
            self.with_loss + other.with_loss,
            tuple(a + b for a, b in zip(self.sums, other.sums, strict=True)),
            tuple(a + b for a, b in zip(self.squares, other.squares, strict=True)),
            tuple(sorted((*key, count) for key, count in events.items())),
        )


@dataclass(frozen=True)
class Risk:
    """The result of a range of samples in a range of weather years, over the period that the time steps stand for.

    `a + b` joins the same weather years over adjacent samples, or the same samples over adjacent years, exactly.
    Standard errors are those of the outages: the weather years are taken as given.
    """

    zone_names: tuple[str, ...]
    origin: str
    """A digest of the fleet and settings, so that only samples of one problem are joined."""
    sampled: range
    weather: range
    tallies: tuple[_Tally, ...]
    repeats: float = 1.0
    """The fleet's. Sums hold it already, but events are counted as they were sampled."""

    def __add__(self, other: Self) -> "Risk":
        if self.origin != other.origin:
            raise InputError("samples: these batches come from different fleets, settings or seeds")
        a, b = sorted((self, other), key=lambda risk: (risk.weather.start, risk.sampled.start))
        if a.weather == b.weather and a.sampled.stop == b.sampled.start:
            tallies = tuple(map(operator.add, a.tallies, b.tallies))
            return replace(a, sampled=range(a.sampled.start, b.sampled.stop), tallies=tallies)
        if a.sampled == b.sampled and a.weather.stop == b.weather.start:
            return replace(a, weather=range(a.weather.start, b.weather.stop), tallies=a.tallies + b.tallies)
        raise InputError(
            f"samples: {a.sampled} in the years {a.weather} and {b.sampled} in {b.weather} overlap or leave a gap"
        )

    def to_json(self) -> str:
        return json.dumps(asdict(self), default=lambda span: [span.start, span.stop])

    @classmethod
    def from_json(cls, text: str) -> Self:
        saved = json.loads(text)
        tallies = tuple(
            _Tally(one["with_loss"], tuple(one["sums"]), tuple(one["squares"]), tuple(map(tuple, one["events"])))
            for one in saved["tallies"]
        )
        spans = range(*saved["sampled"]), range(*saved["weather"])
        return cls(tuple(saved["zone_names"]), saved["origin"], *spans, tallies, saved.get("repeats", 1.0))

    @property
    def samples(self) -> int:
        """In each weather year."""
        return len(self.sampled)

    @property
    def with_loss(self) -> int:
        """The number of samples, over all weather years, that lost load."""
        return sum(tally.with_loss for tally in self.tallies)

    def in_weather(self, year: int) -> Self:
        """The result in the weather year at this position."""
        return replace(self, weather=range(year, year + 1), tallies=(self.tallies[self.weather.index(year)],))

    def _row(self, zone: int) -> dict[str, float]:
        n, years, row = self.samples, len(self.weather), {}
        count = len(self.tallies[0].sums) // (len(self.zone_names) + 1)
        for k, measure in enumerate(MEASURES[:count], start=count * zone):
            row[measure] = sum(tally.sums[k] for tally in self.tallies) / (n * years * _QUANTUM)
            spread = sum(n * tally.squares[k] - tally.sums[k] ** 2 for tally in self.tallies)
            row[f"{measure}_se"] = math.sqrt(spread / (n * n * (n - 1))) / (years * _QUANTUM) if n > 1 else math.nan
        return row

    @property
    def system(self) -> dict[str, float]:
        """Each measure and its standard error (`_se`). The system loses load whenever any zone does."""
        return self._row(len(self.zone_names))

    @property
    def zones(self) -> pd.DataFrame:
        """The same as `system`, with a row for each zone."""
        return pd.DataFrame(map(self._row, range(len(self.zone_names))), pd.Index(self.zone_names, name="zone"))

    def durations(self, zone: str | None = None) -> "pd.Series[float]":
        """Events in the period by their duration, rounded up to whole hours, in a zone or the whole system."""
        position = len(self.zone_names) if zone is None else self.zone_names.index(zone)
        passes, total = self.samples * len(self.weather) / self.repeats, reduce(operator.add, self.tallies)
        events = {hours: count / passes for z, hours, count in total.events if z == position}
        return pd.Series(events, dtype=float, name="events").rename_axis("duration_h")


def merge(batches: Sequence[Risk]) -> Risk:
    """Join batches that tile a range of samples and of weather years, in any order."""
    rows: dict[range, Risk] = {}
    for batch in sorted(batches, key=lambda risk: (risk.weather.start, risk.sampled.start)):
        rows[batch.weather] = rows[batch.weather] + batch if batch.weather in rows else batch
    return reduce(operator.add, rows.values())


def simulate(
    fleet: Fleet,
    settings: AdequacyConfig | None = None,
    *,
    samples: range | None = None,
    weather: range | None = None,
    threads: int | None = None,
) -> Risk:
    """Sample to `settings.samples`, or on to `settings.precision`.

    `samples` and `weather` (positions among the fleet's years) choose one batch of a larger run.
    """
    settings = settings or AdequacyConfig()
    for name, span, end in (("samples", samples, math.inf), ("weather", weather, len(fleet.load))):
        if span is not None and not (span.step == 1 and 0 <= span.start < span.stop <= end):
            raise InputError(f"{name}: expected consecutive numbers from 0 up to {end}, not {span}")
    sampler, origin = Sampler(fleet, settings, threads), _digest(fleet, settings)
    years = weather or range(len(fleet.load))

    def run(wanted: range) -> Risk:
        tallies = (reduce(operator.add, map(_tally, sampler.batches(wanted, weather=[year]))) for year in years)
        return Risk(fleet.zones, origin, wanted, years, tuple(tallies), fleet.repeats)

    risk = run(samples or range(settings.samples))
    while samples is None and settings.precision and (shortfall := _relative_error(risk) / settings.precision) > 1:
        if risk.samples >= settings.max_samples:
            logger.warning(
                "adequacy: the precision of %g was not reached in %d samples, of which %d lost load",
                *(settings.precision, risk.samples * len(years), risk.with_loss),
            )
            break
        wanted = math.ceil(risk.samples * min(1.1 * shortfall**2, 4))
        risk += run(range(risk.samples, min(wanted, settings.max_samples)))
    return risk


def _relative_error(risk: Risk) -> float:
    system = risk.system
    if risk.with_loss < FEWEST_LOSSES:
        return math.inf
    return max(system[f"{measure}_se"] / system[measure] for measure in MEASURES if measure in system.keys() - {"lolf"})


def _tally(batch: Batch) -> _Tally:
    values = batch.risk.reshape(len(batch.risk), -1)
    values = values[values.any(axis=1)]
    columns = [[int(x) for x in column[column > 0].tolist()] for column in np.rint(values.T * _QUANTUM)]
    zones, hours = np.nonzero(batch.durations)
    return _Tally(
        len(values),
        tuple(sum(column) for column in columns),
        tuple(sum(x * x for x in column) for column in columns),
        tuple(zip(zones.tolist(), hours.tolist(), batch.durations[zones, hours].tolist(), strict=True)),
    )


def _digest(fleet: Fleet, settings: AdequacyConfig) -> str:
    policy = settings.model_dump(include=_POLICY)
    parts: Sequence[Any] = [policy, fleet.zones, fleet.load, fleet.hours, fleet.reserve_mw, fleet.first_hour]
    parts = [*parts, fleet.repeats] if fleet.repeats != 1 else parts  # stored batches keep their digest
    parts = parts if fleet.depth_mw is None else [*parts, ("depth_mw", fleet.depth_mw)]
    parts = parts if fleet.counts_evenly else [*parts, fleet.weights_by_year]
    digest = hashlib.blake2b(digest_size=16)
    for part in [*parts, *(value for item in (*fleet.resources, *fleet.borders) for value in vars(item).values())]:
        digest.update(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
    return digest.hexdigest()
