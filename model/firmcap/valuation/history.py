"""A user's record of activation, and any series on the quarter hours that reserve is settled in."""

import logging
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from firmcap.config.valuation import History, ReserveConfig
from firmcap.errors import InputError
from firmcap.inputs.series import Kind, TimeSeries, read_series
from firmcap.valuation.currency import EUR, currency_of
from firmcap.valuation.fit import error_regression, fit_process

logger = logging.getLogger(__name__)

_QUARTER_S = 900


def step_h(series: "pd.Series[float]", name: str = "prices") -> float:
    """The length of the series' even steps. A single value is one hour, unless its index says otherwise."""
    index = series.index
    if not isinstance(index, pd.DatetimeIndex) or not len(index):
        raise InputError(f"{name}: must have at least one value, and an index of times")
    if len(index) == 1:
        return (index[0] + index.freq - index[0]).total_seconds() / 3600 if index.freq else 1.0
    steps = (index[1:] - index[:-1]).unique()
    if len(steps) > 1 or steps[0] <= pd.Timedelta(0):
        raise InputError(f"{name}: the times must rise in even steps")
    return float(steps[0].total_seconds() / 3600)


def quarter_hours(series: "pd.Series[float]", name: str = "prices") -> "pd.Series[float]":
    """Longer steps repeated and shorter ones averaged, from the first time on. Times without a zone are UTC."""
    step = round(3600 * step_h(series, name))
    fine = math.gcd(step, _QUARTER_S)
    values, per_quarter = np.repeat(series.to_numpy(float), step // fine), _QUARTER_S // fine
    if len(values) < per_quarter:
        raise InputError(f"{name}: must cover at least a quarter of an hour")
    means = values[: len(values) // per_quarter * per_quarter].reshape(-1, per_quarter).mean(axis=1)
    first = series.index[0]
    first = first.tz_convert("UTC") if first.tzinfo else first.tz_localize("UTC")
    return pd.Series(means, pd.date_range(first, periods=len(means), freq="15min"), name=series.name)


def read_history(history: History) -> pd.DataFrame:
    """By quarter hour: `up` and `down` in MW, and any of `price_up`, `price_down`, `spot` and `error`. Gaps are NaN.

    A positive `price_down` is paid by the provider.
    """
    series = read_series(history.files, history.reading)
    if series.step_h > 0.25:
        raise InputError(f"{series.source}: activation must be by quarter hour or finer, not by {series.step_h:g} h")
    up = series.pick(history.up, "power", gaps="keep")
    if history.down is None:
        columns = {"up": up.clip(lower=0), "down": (-up).clip(lower=0)}
    else:
        down = series.pick(history.down, "power", gaps="keep")
        columns = {"up": up, "down": down.abs() if down.max() <= 0 else down}
        for column in columns.values():
            if column.min() < 0:
                raise InputError(
                    f"{series.source}: {column.name}: is negative at {column.idxmin():%Y-%m-%d %H:%M} UTC, but one "
                    "direction's activation has one sign; for net activation, name only the upward column"
                )
    for side, name in (("up", history.price_up), ("down", history.price_down)):
        if name:
            sign = -1 if side == "down" and history.down_price_is == "received" else 1
            columns[f"price_{side}"] = sign * _picked(series, name, "price")
    table = pd.DataFrame(columns).reindex(series.values.index)
    for side in ("up", "down"):
        if f"price_{side}" in table:  # by way of the payment, so that finer steps are weighted by their volume
            table[f"price_{side}"] = (table[f"price_{side}"] * table[side]).mask(table[side] == 0, 0.0)
    table = pd.DataFrame({name: quarter_hours(table[name], series.source) for name in table})
    for side in ("up", "down"):
        if f"price_{side}" in table:
            table[f"price_{side}"] /= table[side].mask(table[side] == 0, 1.0)
    return table.assign(**_beside(history, table.index))


def _picked(series: TimeSeries, column: str | None, kind: Kind) -> "pd.Series[float]":
    """A column with its gaps. Prices must be in EUR, like the reserve's capacity prices and the project's costs."""
    name = series.find(column, kind)
    if kind == "price" and (currency := currency_of(series, name) or EUR) != EUR:
        raise InputError(f"{series.source}: {name}: is in {currency}, but a history's prices must be in EUR")
    return series.pick(name, kind, gaps="keep")


def _beside(history: History, times: pd.Index) -> dict[str, "pd.Series[float]"]:
    found = {}
    others: tuple[Any, ...] = (
        ("spot", history.spot_files, history.spot_column, "price"),
        ("error", history.error_files, history.error_column, "power"),
    )
    for name, files, column, kind in others:
        if files:
            series = read_series(files, history.reading.model_copy(update={"unit": None, "where": {}, "sheet": None}))
            found[name] = quarter_hours(_picked(series, column, kind), series.source).reindex(times)
            if found[name].isna().all():
                raise InputError(f"{series.source}: has no time in common with the history of activation")
    return found


@dataclass(frozen=True)
class Activation:
    """Where samples of activation come from."""

    config: ReserveConfig
    """With the fitted process, if there is one."""
    days: pd.DataFrame | None = None
    """The history to draw days from."""
    diagnostics: dict[str, Any] = field(default_factory=dict)
    """`process` and `fit` for a fitted one, and `forecast_errors` if those were given."""


def activation_of(config: ReserveConfig) -> Activation:
    """Read the config's history, if it names one, and fit or keep it."""
    if config.history is None:
        return Activation(config)
    table, diagnostics = read_history(config.history), {}
    if (largest := table[["up", "down"]].max(axis=None)) > config.procured_mw:
        logger.warning("activation of up to %.0f MW is clipped to reserve.procured_mw, %g", largest, config.procured_mw)
    if "error" in table:
        diagnostics["forecast_errors"] = error_regression(table)
    if config.history.use == "resample":
        return Activation(config, table.drop(columns=["spot", "error"], errors="ignore"), diagnostics)
    fit = fit_process(table, config)
    diagnostics |= {"process": fit.process.model_dump(), "fit": fit.quality}
    return Activation(config.model_copy(update={"process": fit.process}), None, diagnostics)
