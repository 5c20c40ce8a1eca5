"""Capacity value on common random numbers (Zachary, Wilson and Dent 2019, section 3).

exact EFC       risk(R + i) = risk(R + efc)                    Eq. 5
exact ELCC      risk(R + i - elcc) = risk(R)                   footnote 2
marginal EFC    efc = (EEU(R + i) - EEU(R)) / EEU'(R)          Eq. 8, with EEU' from Eqs. 9 and 10
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import Literal, NamedTuple, get_args

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from firmcap.adequacy.fleet import Fleet, Generator, Resource
from firmcap.adequacy.risk import MEASURES
from firmcap.adequacy.sampler import Sampler
from firmcap.config.adequacy import AdequacyConfig
from firmcap.errors import InputError, SolveError
from firmcap.network.system import Array

Metric = Literal["eeu_mwh", "lole_h", "weighted_eeu_mwh"]
EnergyMetric = Literal["eeu_mwh", "weighted_eeu_mwh"]

_FEWEST_LOSSES = 10
_TOLERANCE = 1e-4
"""Of a search, as a share of the MW searched over. It has nothing to do with the metric's unit."""


class Estimate(NamedTuple):
    value: float
    se: float


class Moments:
    """Means of paired per-sample values, and the errors of their ratios, in constant memory."""

    def __init__(self, pairs: Iterable[tuple[Array, Array]]) -> None:
        self.n, totals = 0, np.zeros(1)
        for x, y in pairs:
            self.n += len(x)
            terms = np.stack(np.broadcast_arrays(x, y, x * x, x * y, y * y, y != 0)).sum(axis=1)
            totals = totals + terms
        self.x, self.y, self._xx, self._xy, self._yy, share = totals / self.n
        self.informative = np.rint(share * self.n)
        """The number of samples in which y is not zero."""

    def error(self, ratio: Array | float) -> Array:
        """The standard error of the mean of x - ratio * y."""
        spread = self._xx - 2 * ratio * self._xy + ratio**2 * self._yy - (self.x - ratio * self.y) ** 2
        return np.sqrt(np.maximum(spread, 0) / (self.n - 1))

    def require_losses(self, fleet: Fleet) -> None:
        if (losses := int(np.min(self.informative))) >= min(_FEWEST_LOSSES, self.n / 2):
            return
        cause = f"only {losses} of {self.n} samples lose load, too few to value capacity by; draw more samples"
        if not fleet.failing_units():
            cause = "no unit can fail and no load is lost, so capacity has no value; give a forced_outage_rate"
        raise SolveError(f"{cause}, or value it in a system that is nearer to its reliability standard")


def _weights(fleet: Fleet, zone: str | None) -> Array:
    return np.ones(len(fleet.zones)) if zone is None else np.eye(len(fleet.zones))[fleet.position(zone)]


def require_metric(fleet: Fleet, metric: str, known: Sequence[str] = get_args(Metric)) -> None:
    if metric not in known:
        raise InputError(f"metric: must be {' or '.join(map(repr, known))}, not {metric!r}")
    if metric == "weighted_eeu_mwh" and fleet.depth_mw is None:
        raise InputError("weighted_eeu_mwh: needs a fleet with a depth_mw")


def _derived_by(fleet: Fleet, metric: EnergyMetric) -> Fleet:
    """The fleet in which a sampler values its probes by this metric."""
    require_metric(fleet, metric, get_args(EnergyMetric))
    return fleet if metric == fleet.unserved else replace(fleet, depth_mw=None)


def _cell(fleet: Fleet, metric: Metric, zone: str | None) -> tuple[int, int]:
    require_metric(fleet, metric)
    return len(fleet.zones) if zone is None else fleet.position(zone), MEASURES.index(metric)


def _group(fleet: Fleet, resources: Resource | Sequence[Resource]) -> tuple[list[Resource], Array]:
    """The resources, and the most MW that they can give in each zone."""
    group = [resources] if isinstance(resources, Resource) else list(resources)
    mw = np.zeros(len(fleet.zones))
    for r in group:
        mw[fleet.position(r.zone)] += r.power_mw * (np.max(r.availability) if isinstance(r, Generator) else 1.0)
    return group, mw


def _firm_probes(fleet: Fleet) -> list[Generator]:
    return [Generator("firm", 1.0, zone) for zone in fleet.zones]


def eeu_derivative(
    fleet: Fleet,
    settings: AdequacyConfig | None = None,
    *,
    metric: EnergyMetric = "eeu_mwh",
    zone: str | None = None,
    threads: int | None = None,
) -> pd.DataFrame:
    """EEU'(R) in MWh per firm MW added in each zone, with its error. The EEU is that of `zone`, or the system's.

    It is -LOLE without storage (Eq. 9), and under the paper's assumptions -LOLE without the stores that empty (Eq. 10).
    That of the weighted EEU is -(LOLE + EEU / depth_mw) without storage.
    """
    fleet = _derived_by(fleet, metric)
    sampler = Sampler(fleet, settings or AdequacyConfig(), threads, _firm_probes(fleet), _weights(fleet, zone))
    moments = Moments((batch.worth[:, 0], batch.worth[:, 0]) for batch in sampler.batches())
    return pd.DataFrame({"value": -moments.x, "se": moments.error(0.0)}, pd.Index(fleet.zones, name="zone"))


def marginal_efc(
    fleet: Fleet,
    resources: Sequence[Resource | Sequence[Resource]],
    settings: AdequacyConfig | None = None,
    *,
    metric: EnergyMetric = "eeu_mwh",
    zone: str | None = None,
    threads: int | None = None,
) -> pd.DataFrame:
    """The EFC of each resource or group, in MW (`value`, `se`), as it becomes small: Eq. 8 as a derivative.

    One run values them all. The metric is that of `zone`, or the system's. The firm capacity that is compared
    stands where the resource does. Within a zone these values add up (Eq. 7).
    """
    fleet = _derived_by(fleet, metric)
    groups = [_group(fleet, each) for each in resources]
    probes = [*_firm_probes(fleet), *(r for group, _ in groups for r in group)]
    starts = len(fleet.zones) + np.cumsum([0, *(len(group) for group, _ in groups[:-1])])
    where = np.array([mw / mw.sum() if mw.sum() else np.ones(len(mw)) for _, mw in groups])
    sampler = Sampler(fleet, settings or AdequacyConfig(), threads, probes, _weights(fleet, zone))
    moments = Moments(
        (np.add.reduceat(worth, starts, axis=1), np.einsum("sz,gz->sg", worth[:, : len(fleet.zones)], where))
        for worth in (batch.worth[:, 0] for batch in sampler.batches())
    )
    moments.require_losses(fleet)
    value = moments.x / moments.y
    names = pd.Index([group[0].name for group, _ in groups], name="name")
    return pd.DataFrame({"value": value, "se": moments.error(value) / moments.y}, names)


def efc(
    fleet: Fleet,
    resources: Resource | Sequence[Resource],
    settings: AdequacyConfig | None = None,
    *,
    metric: Metric = "eeu_mwh",
    zone: str | None = None,
    threads: int | None = None,
) -> Estimate:
    """The firm MW that lower the risk of `fleet` as much as adding `resources` does: Eq. 5."""
    group, mw = _group(fleet, resources)
    bare, joined = (Sampler(f, settings or AdequacyConfig(), threads) for f in (fleet, fleet.plus(group)))
    return _match(bare, joined, mw, _cell(fleet, metric, zone))


def elcc(
    fleet: Fleet,
    resources: Resource | Sequence[Resource],
    settings: AdequacyConfig | None = None,
    *,
    metric: Metric = "eeu_mwh",
    zone: str | None = None,
    threads: int | None = None,
) -> Estimate:
    """The constant load that `resources` can carry without raising the risk of `fleet`."""
    group, mw = _group(fleet, resources)
    bare, joined = (Sampler(f, settings or AdequacyConfig(), threads) for f in (fleet, fleet.plus(group)))
    return _match(joined, bare, -mw, _cell(fleet, metric, zone))


def _match(moved: Sampler, fixed: Sampler, span_mw: Array, cell: tuple[int, int]) -> Estimate:
    """The part of `span_mw`, in MW, that gives `moved` the risk of `fixed`. Its error is by the delta method."""
    size = float(np.abs(span_mw).sum())
    if size == 0:
        return Estimate(0.0, 0.0)
    level = Moments((batch.risk[:, *cell],) * 2 for batch in fixed.batches())
    level.require_losses(fixed.fleet)
    sign = float(np.sign(span_mw.sum()))
    share = sign * least_firm(lambda x: moved.mean_risk(None, sign * x * span_mw)[cell], level.x, *sorted((0.0, sign)))
    pairs = zip(moved.batches(None, share * span_mw), fixed.batches(), strict=True)
    moments = Moments((a.risk[:, *cell], b.risk[:, *cell]) for a, b in pairs)
    for width in (0.05, 0.2, 1.0):
        less, more = (moved.mean_risk(None, (share + side * width) * span_mw)[cell] for side in (-1, 1))
        if less != more:
            return Estimate(share * size, float(moments.error(1.0)) * 2 * width * size / abs(more - less))
    raise SolveError("the risk does not change with firm capacity in these samples, so it cannot value a resource")


def least_firm(risk: Callable[[float], float], target: float, low: float, high: float) -> float:
    """The least firm capacity at which `risk`, which falls as it grows, is at most `target`. The range may widen."""

    @cache
    def excess(firm: float) -> float:
        # Never zero, so that the search crosses a flat stretch of LOLE to its lower end.
        above = risk(firm) - target * (1 + 1e-12)
        return above if above > 0 else min(above, -1e-300)

    width = tolerance = high - low
    for _ in range(40):
        if excess(low) < 0:
            low, high, width = low - width, low, 2 * width
        elif excess(high) > 0:
            low, high, width = high, high + width, 2 * width
        else:
            return float(brentq(excess, low, high, xtol=_TOLERANCE * tolerance, maxiter=200))
    raise SolveError(f"no amount of firm capacity brings the risk to {target:g}")


def firm_to_meet(
    fleet: Fleet,
    limit: float,
    settings: AdequacyConfig | None = None,
    *,
    metric: Metric = "lole_h",
    zone: str | None = None,
    threads: int | None = None,
) -> Array:
    """The firm MW, by zone, that bring the risk to `limit`; negative if the fleet has more than it needs.

    They stand in `zone`, whose risk it is; without one, in all zones in proportion to peak load.
    """
    if not 0 < limit < (fleet.weights.sum() if metric == "lole_h" else np.inf):
        raise InputError(f"{metric}: the standard must be above 0 and within the period, not {limit:g}")
    cell = _cell(fleet, metric, zone)
    return firm_until(fleet, lambda risk: risk[cell], limit, settings or AdequacyConfig(), zone, threads)


def firm_until(
    fleet: Fleet,
    measure: Callable[[Array], float],
    limit: float,
    settings: AdequacyConfig,
    zone: str | None,
    threads: int | None,
) -> Array:
    """`firm_to_meet` for any falling function of the mean risk, which is by zone (the system last) and measure."""
    sampler = Sampler(fleet, settings, threads)
    peaks = np.maximum(np.abs(fleet.load).max(axis=(0, 1)), 1e-9) * _weights(fleet, zone)
    return peaks * least_firm(lambda x: measure(sampler.mean_risk(None, x * peaks)), limit, -0.02, 0.02)
