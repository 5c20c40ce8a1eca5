"""StRe@M's process fitted to a history of activation, with its goodness of fit."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from firmcap.config.valuation import PriceModel, Process, ReserveConfig
from firmcap.errors import InputError, SolveError
from firmcap.network.system import Array

_LEAST_ROWS = 96
_MAX_ROUNDS = 5000


class Regression(NamedTuple):
    coefficients: Array
    errors: Array
    """Standard errors, if the noise is independent."""
    scale: float
    ks: float
    """The Kolmogorov-Smirnov distance of the residuals from Cauchy(0, scale): 0 is a perfect fit."""
    r_squared: float
    """Of ordinary least squares on the same terms, which is what StRe@M reports."""


@dataclass(frozen=True)
class Fit:
    process: Process
    quality: dict[str, dict[str, Any]]
    """For `volume`, and for `price_up` and `price_down` if they were fitted."""


def fit_process(history: pd.DataFrame, config: ReserveConfig | None = None) -> Fit:
    """Fit the process to quarter hours of `up` and `down` in MW, and any of `price_up`, `price_down` and `spot`.

    Rows are consecutive, and a gap is NaN. What the history lacks stays as in `config.process`.
    """
    config = config or ReserveConfig()
    values, quality = _volume(history, config)
    report = {"volume": quality}
    for side, sign in (("up", 1), ("down", -1)):
        if f"price_{side}" in history:
            values[side], report[f"price_{side}"] = _price(history, side, sign)
        else:
            values[side] = getattr(config.process, side)
    return Fit(Process(**values), report)


def _volume(history: pd.DataFrame, config: ReserveConfig) -> tuple[dict[str, Any], dict[str, Any]]:
    net = (history["up"] - history["down"]).to_numpy(float)
    before, after = net[:-1], net[1:]
    # A volume at the limit hides the state of the process, so no step starts from one.
    usable = (np.abs(before) < config.procured_mw) & np.isfinite(after)
    steps = cauchy_regression(after[usable], [before[usable]], "volume")
    known = net[np.isfinite(net)]
    if config.fit == "likelihood":
        (location, persistence), scale = steps.coefficients, steps.scale
    else:
        level = cauchy_regression(known, [], "volume")
        persistence = np.polyfit(before[usable], after[usable], 1)[0]
        location, scale = level.coefficients[0] * (1 - persistence), level.scale * (1 - abs(persistence))
    if abs(persistence) >= 1:
        raise InputError(f"reserve.history: volume: a persistence of {persistence:.3f} is no stationary process")
    centre, width = location / (1 - persistence), scale / (1 - abs(persistence))
    quality = {
        "rows": int(usable.sum()),
        "persistence_se": float(steps.errors[1]) if config.fit == "likelihood" else np.nan,
        "r_squared": steps.r_squared,
        "stationary_scale": float(width),
        "ks_steps": _distance(after[usable] - persistence * before[usable], location, scale),
        "ks_volumes": _distance(known, centre, width),
        "mean_up_mw": float(history["up"].mean()),
        "mean_down_mw": float(history["down"].mean()),
        "fitted_mean_up_mw": clipped_mean(centre, width, config.procured_mw),
        "fitted_mean_down_mw": clipped_mean(-centre, width, config.procured_mw),
    }
    return {"persistence": float(persistence), "location": float(location), "scale": float(scale)}, quality


def _price(history: pd.DataFrame, side: str, sign: int) -> tuple[PriceModel, dict[str, Any]]:
    """On the quarter hours with a call. The noise's location cannot be told from the constant, and is left at 0."""
    terms = [side, *(["spot"] if "spot" in history else [])]
    rows = history.loc[history[side] > 0, [f"price_{side}", *terms]].dropna()
    price, volume, *spot = rows.to_numpy(float).T
    found = cauchy_regression(price, [sign * volume, *spot], f"price_{side}")
    constant, per_mw, per_spot = [*found.coefficients.tolist(), 0.0][:3]
    model = PriceModel(constant=constant, per_mw=per_mw, per_spot=per_spot, location=0.0, scale=found.scale)
    return model, {"rows": len(rows), "r_squared": found.r_squared, "ks": found.ks, "per_mw_se": float(found.errors[1])}


def cauchy_regression(values: Array, terms: list[Array], name: str) -> Regression:
    """The most likely constant and slopes under Cauchy noise, by iteratively reweighted least squares."""
    if len(values) < _LEAST_ROWS:
        raise InputError(f"reserve.history: {name}: a fit needs {_LEAST_ROWS} usable quarter hours, not {len(values)}")
    design = np.column_stack([np.ones_like(values), *terms])
    if not np.ptp(values) or np.linalg.matrix_rank(design) < design.shape[1]:
        raise InputError(f"reserve.history: {name}: cannot be fitted, since it or what it depends on never changes")
    coefficients = np.linalg.lstsq(design, values)[0]
    residuals = values - design @ coefficients
    r_squared, scale = 1 - residuals.var() / values.var(), float(np.abs(residuals).mean())
    for _ in range(_MAX_ROUNDS):
        if scale < 1e-9 * values.std():
            raise InputError(
                f"reserve.history: {name}: half of the values or more lie on one line, which no Cauchy noise "
                "describes; resample the history in place of fitting it"
            )
        weights = 1 / (1 + (residuals / scale) ** 2)
        weighted = design.T * weights
        coefficients = np.linalg.solve(weighted @ design, weighted @ values)
        last, residuals = (scale, residuals), values - design @ coefficients
        scale = float(np.sqrt(weights @ residuals**2 / weights.sum()))
        if abs(scale - last[0]) + np.abs(residuals - last[1]).mean() < 1e-8 * scale:
            errors = scale * np.sqrt(2 * np.diag(np.linalg.inv(design.T @ design)))
            return Regression(coefficients, errors, scale, _distance(residuals, 0.0, scale), float(r_squared))
    raise SolveError(f"reserve.history: {name}: the fit did not converge in {_MAX_ROUNDS} rounds")


def _distance(values: Array, location: float, scale: float) -> float:
    expected = 0.5 + np.arctan((np.sort(values) - location) / scale) / np.pi
    return float(np.abs(expected - (np.arange(len(values)) + 0.5) / len(values)).max() + 0.5 / len(values))


def clipped_mean(location: float, scale: float, limit: float) -> float:
    """The mean of Cauchy(location, scale), clipped to [0, limit]."""
    ends = (np.array([0.0, limit]) - location) / scale
    return float(limit / 2 - scale / np.pi * np.diff(ends * np.arctan(ends) - np.log1p(ends**2) / 2)[0])


def error_regression(history: pd.DataFrame) -> dict[str, dict[str, float]]:
    """StRe@M's Figs. 28 and 29: net activation on the forecast `error`, for deficits, surpluses and both."""
    rows = pd.DataFrame({"error": history["error"], "net": history["up"] - history["down"]}).dropna()
    found = {}
    for name, part in (("deficit", rows[rows["error"] > 0]), ("surplus", rows[rows["error"] < 0]), ("all", rows)):
        if len(part) > 2 and part.nunique().min() > 1:
            slope, constant = np.polyfit(part["error"], part["net"], 1)
            r_squared = part["error"].corr(part["net"]) ** 2
            found[name] = {"rows": len(part), "constant_mw": constant, "slope": slope, "r_squared": r_squared}
    if not found:
        raise InputError("reserve.history: error_files: the errors never change while there is activation to compare")
    return found
