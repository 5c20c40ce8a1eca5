"""The outcome: the one result format that all models write."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from firmcap.errors import InputError, SolveError
from firmcap.files import atomic_path, check_format

FORMAT_VERSION = 2

_FLEET = ("year", "zone", "technology")
_ZONAL = ("year", "zone")
_HOURLY = ("year", "zone", "hour")

VARIABLES: dict[str, tuple[tuple[str, ...], str, str]] = {
    "capacity": (_FLEET, "MW", "installed power"),
    "additions": (_FLEET, "MW", "new power commissioned in this year"),
    "storage_energy": (_FLEET, "MWh", "energy that full stores can deliver"),
    "generation": (_FLEET, "MWh/a", "output, and discharge of stores"),
    "charging": (_FLEET, "MWh/a", "energy that stores draw"),
    "contracted": (_FLEET, "MW", "nameplate power under a capacity contract"),
    "contracted_firm": (_FLEET, "MW", "contracted power after derating"),
    "capacity_payment": (_FLEET, "EUR/a", "paid for capacity contracts"),
    "payback": (_FLEET, "EUR/a", "margin that reliability options take back"),
    "capacity_price": (_ZONAL, "EUR/MW/a", "price of one firm MW"),
    "cost_investment": (_ZONAL, "EUR/a", "annuities and fixed costs of the units that the model built"),
    "cost_operation": (_ZONAL, "EUR/a", "fuel, CO2 and other variable costs in the market"),
    "cost_unserved": (_ZONAL, "EUR/a", "unserved energy at the price cap"),
    "cost_reserve": (_ZONAL, "EUR/a", "holding and running the strategic reserve"),
    "reserve_output": (_ZONAL, "MWh/a", "output of the strategic reserve"),
    "co2": (_ZONAL, "t/a", "emissions"),
    "price": (_HOURLY, "EUR/MWh", "energy price"),
    "demand": (_HOURLY, "MW", "demand, served or not, less what withdraws as demand response"),
    "unserved": (_HOURLY, "MW", "demand not met, after the strategic reserve"),
    "net_import": (_HOURLY, "MW", "imports less exports"),
    "state_of_charge": (_HOURLY, "MWh", "deliverable energy in stores, reservoirs apart, at the hour's end"),
    "gap": (("year",), "1", "relative optimality gap of the solve behind this year; NaN where the model has none"),
    "residual": (("year",), "1", "relative residual of the model's iteration; NaN where it has none"),
}
"""name: (dimensions, unit, meaning). A model may add variables of its own, each with a `units` attribute."""

ASSETS_AND_TERMS: dict[str, tuple[tuple[str, ...], str, str]] = {
    "asset_capacity": (("year", "asset"), "MW", "installed power of each generator and store, in all zones"),
    "asset_built": (("year", "asset"), "MW", "power of each that a model decided to build"),
    "firm_target": (_ZONAL, "MW", "firm MW to buy; NaN where none is"),
    "strike_price": (_ZONAL, "EUR/MWh", "strike price of the reliability options; NaN where none are sold"),
    "derating_factor": (("year", "store"), "1", "firm MW per MW of each store and candidate store"),
    "generator_derating_factor": (("year", "generator"), "1", "firm MW per MW of each generator and candidate"),
}
"""What version 2 adds. Factors are given in the zones that buy capacity, and are NaN in a year without the asset."""

OPTIONAL: dict[str, tuple[str, str]] = {
    "demand_response": ("MW", "demand that withdraws at its activation price"),
    "cost_demand_response": ("EUR/a", "that demand at its activation price; no part of cost_operation"),
    "exit": ("MW", "power that is within its lifetime and out of the market"),
    "unit_exit": ("MW", "the same, by unit"),
    "mothballed": ("MW", "power that is out of the market and may return"),
    "life_extension": ("MW", "power that runs beyond its lifetime"),
    "cost_saved_by_exit": ("EUR/a", "fixed O&M that exit saves, less its own cost; no other cost is net of it"),
    "cost_life_extension": ("EUR/a", "annuities and fixed O&M of life extensions; no part of cost_investment"),
    "penalty": ("EUR/a", "for firm power that was not delivered in scarcity; capacity_payment is net of it"),
    "entry_capacity": ("MW", "the firm MW for which plant in the neighbour may bid"),
    "foreign_firm": ("MW", "the firm MW that are bought in the neighbour"),
    "foreign_price": ("EUR/MW/a", "their price"),
    "risk_premium": ("EUR/MW/a", "mean margin less its worth to the firm; NaN where the firm decides nothing"),
    "risk_premium_total": ("EUR/a", "that premium on all power that was decided in this year; a cost to nobody else"),
    "hurdle_rate": ("1", "the discount rate at which a new unit's annuity would hold its risk premium"),
}
"""What an outcome may lack, as earlier ones do. name: (unit, meaning)."""

_MAY_BE_NAN: tuple[str, ...] = (
    "gap",
    "residual",
    "firm_target",
    "strike_price",
    "derating_factor",
    "generator_derating_factor",
)
_MAY_BE_NAN += ("risk_premium", "hurdle_rate")
_NAMED_DIMENSIONS = ("zone", "neighbour", "technology", "asset", "store", "generator", "unit", "candidate")


def assemble(years: Sequence[xr.Dataset], model: str, scenario: str) -> xr.Dataset:
    """Join single years, each with a scalar `year` coordinate, into a checked outcome.

    Years that hold nothing of `ASSETS_AND_TERMS` make an outcome of version 1.
    """
    fill = {name: np.nan if name in _MAY_BE_NAN else 0.0 for year in years for name in year.data_vars}
    outcome = xr.concat(years, dim="year", join="outer", fill_value=fill, data_vars="all")
    version = FORMAT_VERSION if ASSETS_AND_TERMS.keys() & outcome.keys() else 1
    outcome.attrs |= {"format_version": version, "model": model, "scenario": scenario}
    for name, (dims, unit, meaning) in (VARIABLES | (ASSETS_AND_TERMS if version > 1 else {})).items():
        if name not in outcome or set(outcome[name].dims) != set(dims):
            raise ValueError(f"an outcome needs '{name}' over {dims}")
        if name not in _MAY_BE_NAN and not np.isfinite(outcome[name]).all():
            raise SolveError(f"the {model} outcome of {scenario} has values in '{name}' that are not finite")
        outcome[name] = outcome[name].transpose(*dims).assign_attrs(units=unit, long_name=meaning)
    for name in OPTIONAL.keys() & outcome.keys():
        outcome[name].attrs = dict(zip(("units", "long_name"), OPTIONAL[name], strict=True))
    return outcome


def write_outcome(outcome: xr.Dataset, path: str | Path) -> None:
    """Store an outcome as netCDF. Hourly series are kept in single precision."""
    packed: dict[str, object] = {"zlib": True, "complevel": 1}
    encoding = {name: packed for name in ASSETS_AND_TERMS if name in outcome}
    encoding |= {str(name): packed | {"dtype": "float32"} for name in outcome if "hour" in outcome[name].dims}
    with atomic_path(path) as scratch:
        with_text_labels(outcome).to_netcdf(scratch, encoding=encoding)


def with_text_labels(outcome: xr.Dataset) -> xr.Dataset:
    """An outcome, or a year of one, with its names as plain text, which is all that netCDF can store."""
    labels = {dim: outcome[dim].to_numpy().astype(str) for dim in _NAMED_DIMENSIONS if dim in outcome.coords}
    return outcome.assign_coords(labels)


def read_outcome(path: str | Path) -> xr.Dataset:
    """Load an outcome that this or an earlier release wrote."""
    try:
        outcome = xr.load_dataset(path, engine="netcdf4")
    except OSError as error:
        raise InputError(f"{path}: cannot be read as netCDF: {error.strerror}") from error
    version = outcome.attrs.get("format_version")
    if version is None:
        raise InputError(f"{path}: format_version: missing, so this is not a firmcap outcome")
    check_format(path, version, FORMAT_VERSION)
    return outcome
