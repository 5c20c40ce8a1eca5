"""The yardstick's values by state: their file, and their means and standard errors as rows of summary.csv."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from firmcap.config.study import FIRST_BEST, MODELS, StudyConfig
from firmcap.files import atomic_path
from firmcap.study.metrics import ALL_ZONES, COST_PARTS, rows_of
from firmcap.study.yardstick_income import INCOME

_STATES = ["weather", "draw"]
_RESAMPLES = 200
"""For the standard error of a percentile, which is then good to about 5%."""

Estimate = tuple[xr.DataArray, xr.DataArray]
"""A value and its standard error."""


def write_values(values: xr.Dataset, path: str | Path) -> None:
    labels = {dim: values[dim].to_numpy().astype(str) for dim in ("model", "zone", "technology") if dim in values.dims}
    encoding = {name: {"zlib": True, "complevel": 1} for name in values.data_vars}
    with atomic_path(path) as scratch:
        values.assign_coords(labels).to_netcdf(scratch, encoding=encoding)


def expectation(values: xr.DataArray) -> Estimate:
    """The mean over the states. The weather years are the independent samples; if there is only one, its draws are.

    The mean of a weather year holds the noise of its draws, so the spread of those means counts outages too.
    """
    samples = values.mean("draw", skipna=False) if values.sizes["weather"] > 1 else values.isel(weather=0, drop=True)
    dim = _independent(values)
    # Taken from the first sample, so that what is the same in all states has an error of exactly 0.
    spread = (samples - samples.isel({dim: 0}, drop=True)).std(dim, ddof=1, skipna=False)
    return samples.mean(dim, skipna=False), spread / np.sqrt(samples.sizes[dim])


def difference(values: xr.DataArray, base: xr.DataArray) -> Estimate:
    """`expectation` of `values` less `base` in the same weather years, paired so that what they share cancels."""
    if values.sizes["draw"] == base.sizes["draw"]:
        return expectation(values - base)
    if values.sizes["weather"] > 1:
        return expectation(values - base.mean("draw", skipna=False))
    (own, own_se), (other, other_se) = expectation(values), expectation(base)
    return own - other, (own_se**2 + other_se**2) ** 0.5


def percentile(values: xr.DataArray, share: float) -> Estimate:
    """What `share` of the states stay below. Its error is by a bootstrap of the samples that `expectation` counts."""
    values, count = values.transpose(..., *_STATES), values.sizes[_independent(values)]
    like = values.isel(weather=0, draw=0, drop=True)
    samples = values.to_numpy().reshape(*like.shape, count, -1)
    picks = np.random.default_rng(0).integers(count, size=(_RESAMPLES, count))
    found = np.quantile(samples, share, axis=(-2, -1))
    resampled = np.array([np.quantile(samples[..., pick, :], share, axis=(-2, -1)) for pick in picks])
    return like.copy(data=found), like.copy(data=(resampled - found).std(axis=0, ddof=1))


def _independent(values: xr.DataArray) -> str:
    return "weather" if values.sizes["weather"] > 1 else "draw"


def yardstick_rows(
    study: StudyConfig, values: Mapping[str, xr.Dataset], models: Collection[str] = MODELS
) -> Iterator[pd.DataFrame]:
    """The rows of each of these `models` in each scenario, from the `values` of each scenario."""
    for scenario, of_models in values.items():
        for model in (model for model in of_models["model"].to_numpy().tolist() if model in models):
            own = of_models.sel(model=model, drop=True)
            metrics: dict[str, xr.DataArray] = {}
            for name, unit, estimate in (*_levels(own), *_changes(study, values, scenario, model)):
                value, error = (array.assign_attrs(units=unit) for array in estimate)
                metrics |= {name: value, f"{name}_se": error}
            metrics |= {f"expected_{name}": own[name] for name in INCOME if name in own}
            yield rows_of(metrics, model, scenario)


def _cost(values: xr.Dataset) -> xr.DataArray:
    return values[[f"cost_{part}" for part in COST_PARTS]].to_dataarray().sum("variable", skipna=False)


def _levels(values: xr.Dataset) -> Iterator[tuple[str, str, Estimate]]:
    yield "expected_cost", "EUR/a", expectation(_cost(values))
    for part in COST_PARTS:
        yield f"expected_cost_{part}", "EUR/a", expectation(values[f"cost_{part}"])
    if "cost_demand_response" in values:
        yield "expected_cost_demand_response", "EUR/a", expectation(values["cost_demand_response"])
    yield "expected_consumer_payment", "EUR/a", expectation(values["consumer_payment"])
    yield "consumer_payment_p95", "EUR/a", percentile(values["consumer_payment"], 0.95)
    yield "scarcity_hours", "h/a", expectation(values["scarcity_hours"])


def _changes(
    study: StudyConfig, values: Mapping[str, xr.Dataset], scenario: str, model: str
) -> Iterator[tuple[str, str, Estimate]]:
    """The differences from the first-best planner, and from the same model in the baseline."""
    run, own = study.runs[scenario], values[scenario].sel(model=model, drop=True)

    def comparable(other: str, other_model: str) -> xr.Dataset | None:
        if other in values and other_model in values[other].indexes["model"] and _same_world(study, scenario, other):
            return values[other].sel(model=other_model, drop=True)
        return None

    best, base = comparable(FIRST_BEST, "planner"), comparable(study.reference, model)
    if best is not None and run.design.voll == study.runs[FIRST_BEST].design.voll:
        # Only for the whole system: trade moves costs from one zone to another.
        yield "welfare_loss", "EUR/a", difference(_cost(own).sel(zone=[ALL_ZONES]), _cost(best))
    if base is None:
        return
    baseline = study.runs[study.reference]
    if run.design.voll == baseline.design.voll:
        yield "expected_cost_change", "EUR/a", difference(_cost(own), _cost(base))
    yield "expected_consumer_payment_change", "EUR/a", difference(own["consumer_payment"], base["consumer_payment"])
    if _as_scored(run, own) and _as_scored(baseline, base):
        for name in ("lole", "eeu"):
            yield f"{name}_change", own[name].attrs["units"], difference(own[name], base[name])


def _same_world(study: StudyConfig, one: str, other: str) -> bool:
    """Whether two scenarios have the same network and weather years, and only so the same demand to serve."""

    def world(name: str) -> tuple[object, ...]:
        states = study.runs[name].world
        return study.variant(name), states.synthetic if states.is_synthetic else states.weather

    return world(one) == world(other)


def _as_scored(run: StudyConfig, values: xr.Dataset) -> bool:
    """Whether the yardstick's states are those behind `lole` and `eeu`, so that its changes are theirs."""
    settings = run.adequacy
    return settings.recharge == "surplus" and not settings.precision and settings.samples == values.sizes["draw"]
