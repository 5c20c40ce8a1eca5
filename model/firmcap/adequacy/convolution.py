"""Exact LOLE and EEU of zones without storage or borders, from the distribution of capacity on outage."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from firmcap.adequacy.fleet import Fleet, Generator
from firmcap.adequacy.kernel.layout import LOSS_MW
from firmcap.errors import InputError
from firmcap.network.system import Array

_MOST_STATES = 1_000_000
_MOST_TABLES = 1000
_PER_MW = 1e9


def convolve(fleet: Fleet, step_mw: float | None = None) -> pd.DataFrame:
    """`lole_h`, `eeu_mwh` and with a `depth_mw` the `weighted_eeu_mwh`, by zone, with no sampling error.

    Units of many unrelated sizes have too many states to list. `step_mw` then splits each unit's outage between the two
    nearest multiples of the step, which keeps its mean.
    """
    generators = [r for r in fleet.resources if isinstance(r, Generator)]
    for resource in fleet.resources:
        if not isinstance(resource, Generator):
            what = "demand response that is limited in hours_per_day" if resource.daily else "storage"
            raise InputError(f"'{resource.name}': a convolution cannot hold {what}; use the Monte Carlo")
    for border in fleet.borders:
        if np.any(border.forward_mw) or np.any(border.backward_mw):
            raise InputError(f"'{border.zone0}-{border.zone1}': a convolution cannot hold links; use the Monte Carlo")
    if step_mw is not None and not 0 < step_mw < np.inf:
        raise InputError(f"step_mw: must be above 0 and finite, not {step_mw:g}")
    rows = []
    for z, zone in enumerate(fleet.zones):
        own = [g for g in generators if fleet.position(g.zone) == z]
        load = fleet.load[:, :, z] - fleet.reserve_mw.get(zone, 0.0)
        rows.append([np.vdot(values, fleet.weights_by_year) / len(load) for values in _zone(load, own, step_mw)])
    table = pd.DataFrame(rows, pd.Index(fleet.zones, name="zone"), ["lole_h", "eeu_mwh", "squares"])
    squares = table.pop("squares")
    if fleet.depth_mw is not None:
        table["weighted_eeu_mwh"] = table["eeu_mwh"] + squares / (2 * fleet.depth_mw)
    return table


def _zone(load: Array, generators: Sequence[Generator], step_mw: float | None) -> tuple[Array, Array, Array]:
    """The probability of a shortfall and the expectations of its depth and squared depth, by weather year and step."""
    margin = (sum(g.power_mw * np.asarray(g.availability) for g in generators) - load).ravel()
    failing = [g for g in generators if g.forced_outage_rate > 0]
    varying = [g for g in failing if np.ndim(g.availability)]
    steady = np.zeros(1), np.ones(1)
    for g in failing:
        if not np.ndim(g.availability):
            steady = _with_unit(*steady, g.power_mw * float(g.availability), g.forced_outage_rate, step_mw)
    sizes = [g.power_mw * np.broadcast_to(g.availability, load.shape).ravel() for g in varying]
    patterns, pattern = np.unique(np.column_stack([np.zeros(load.size), *sizes]), axis=0, return_inverse=True)
    if len(patterns) > _MOST_TABLES:
        raise InputError(
            f"'{varying[0].name}': p_max_pu: units with outages change their availability too often for a convolution "
            f"({len(patterns)} patterns, at most {_MOST_TABLES}); use the Monte Carlo"
        )
    probability, depth, square = np.zeros((3, load.size))
    for k, mw in enumerate(patterns):
        out, chance = steady
        for g, size in zip(varying, mw[1:], strict=True):
            out, chance = _with_unit(out, chance, size, g.forced_outage_rate, step_mw)
        # Summed from the far tail, where the terms are smallest.
        tail, moment, second = (np.append(np.cumsum((chance * out**n)[::-1])[::-1], 0.0) for n in range(3))
        steps = pattern == k
        first = np.searchsorted(out, margin[steps] + LOSS_MW, side="right")
        probability[steps], depth[steps] = tail[first], moment[first] - margin[steps] * tail[first]
        square[steps] = second[first] - margin[steps] * (moment[first] + depth[steps])
    return probability.reshape(load.shape), depth.reshape(load.shape), square.reshape(load.shape)


def _with_unit(out: Array, chance: Array, mw: float, rate: float, step_mw: float | None) -> tuple[Array, Array]:
    """The distribution of MW on outage, with one more unit."""
    states = [(0.0, 1 - rate), (mw, rate)]
    if step_mw is not None:
        steps, rest = divmod(mw / step_mw, 1)
        states[1:] = [(steps * step_mw, rate * (1 - rest)), ((steps + 1) * step_mw, rate * rest)]
    levels = np.concatenate([out + size for size, _ in states])
    chances = np.concatenate([chance * p for _, p in states])
    levels, level = np.unique(np.rint(levels[chances > 0] * _PER_MW), return_inverse=True)
    if len(levels) > _MOST_STATES:
        raise InputError(
            f"p_nom: the units have over {_MOST_STATES} distinct outage states; give a step, or a larger one, in MW"
        )
    return levels / _PER_MW, np.bincount(level, chances[chances > 0]).astype(float)
