"""summary.csv: every model's results in one tidy table."""

from collections.abc import Iterable
from itertools import chain

import pandas as pd
import xarray as xr

from firmcap.config.study import StudyConfig
from firmcap.market.mechanisms import mechanism_of
from firmcap.study.fee import fee_hours, fee_sums
from firmcap.study.metrics import (
    ALL_ZONES,
    COLUMNS,
    COST_PARTS,
    consumer_payment,
    paid_price,
    rows_of,
    shortage,
    with_total,
)

_BY_TECHNOLOGY = (
    "capacity",
    "additions",
    "storage_energy",
    "generation",
    "charging",
    "contracted",
    "contracted_firm",
    "capacity_payment",
    "payback",
)
_BY_ZONE = (*(f"cost_{part}" for part in COST_PARTS), "reserve_output", "co2")
_OF_SOME_MODELS = (
    "exit",
    "mothballed",
    "life_extension",
    "cost_demand_response",
    "cost_saved_by_exit",
    "cost_life_extension",
    "cost_start_up",
    "penalty",
    "risk_premium_total",
    "short_contract_payment",
)
_RATES = ("risk_premium", "hurdle_rate", "lifetime_capacity_price")
"""They do not add up over zones."""
_BY_YEAR = ("weather_year", "forecast_step_error")
"""Pure numbers of the agents, for the whole system."""


def outcome_rows(outcome: xr.Dataset, run: StudyConfig) -> pd.DataFrame:
    """The summary rows of an outcome of the scenario `run`, with system totals if it covers all zones."""
    whole = set(run.zones) <= set(outcome["zone"].to_numpy())
    sums = {name: outcome[name] for name in (*_BY_TECHNOLOGY, *_BY_ZONE)} | _sums(outcome, run)
    sums |= {name: outcome[name] for name in _OF_SOME_MODELS if name in outcome} | fee_sums(outcome)
    short = shortage(outcome)
    if whole:
        sums = {name: with_total(array) for name, array in sums.items()}
        short = xr.concat([short, short.max("zone").expand_dims(zone=[ALL_ZONES])], "zone")

    def ratio(above: xr.DataArray, below: xr.DataArray, unit: str) -> xr.DataArray:
        return (above / below.where(below > 0)).assign_attrs(units=unit)

    others = {
        "capacity_price": outcome["capacity_price"],
        "price_mean": paid_price(outcome).mean("hour").assign_attrs(units="EUR/MWh"),
        "price_demand_weighted": ratio(sums.pop("value_of_demand"), sums["demand"], "EUR/MWh"),
        "unserved_hours": short.sum("hour").assign_attrs(units="h/a"),
        "storage_share": ratio(sums["storage_capacity"], sums["storage_capacity"] + sums["thermal_capacity"], "1"),
        "storage_duration": ratio(sums.pop("storage_volume"), sums["storage_capacity"], "h"),
        "solver_gap": outcome["gap"],
        "solver_residual": outcome["residual"],
    }
    others |= {name: outcome[name] for name in _RATES if name in outcome}
    others |= {name: outcome[name].assign_attrs(units="1") for name in _BY_YEAR if name in outcome}
    return rows_of(sums | others | fee_hours(outcome), outcome.attrs["model"], outcome.attrs["scenario"])


def _sums(outcome: xr.Dataset, run: StudyConfig) -> dict[str, xr.DataArray]:
    """The metrics by year and zone that add up over zones."""
    kinds = run.technology_kinds()

    def of_kind(name: str, kind: str) -> xr.DataArray:
        chosen = [kinds.get(technology) == kind for technology in outcome["technology"].to_numpy()]
        return outcome[name].isel(technology=chosen).sum("technology")

    price, demand, unserved = paid_price(outcome), outcome["demand"].astype(float), outcome["unserved"].astype(float)
    energy = (price * (demand - unserved)).sum("hour")
    capacity, payback = (outcome[name].sum("technology") for name in ("capacity_payment", "payback"))
    paid = consumer_payment(energy, capacity - payback, outcome["cost_reserve"], outcome["reserve_output"], run.design)
    costs = outcome[[f"cost_{part}" for part in COST_PARTS]].to_dataarray().sum("variable", skipna=False)
    costs = costs + outcome.get("cost_demand_response", 0.0) + outcome.get("cost_life_extension", 0.0)
    costs = costs - outcome.get("cost_saved_by_exit", 0.0)
    values = {
        "thermal_capacity": (of_kind("capacity", "thermal"), "MW"),
        "storage_capacity": (of_kind("capacity", "storage"), "MW"),
        "storage_volume": (of_kind("storage_energy", "storage"), "MWh"),
        "demand": (demand.sum("hour"), "MWh/a"),
        "value_of_demand": ((price * demand).sum("hour"), "EUR/a"),
        "unserved_energy": (unserved.sum("hour"), "MWh/a"),
        "net_import": (outcome["net_import"].astype(float).sum("hour"), "MWh/a"),
        "system_cost": (costs, "EUR/a"),
        "energy_payment": (energy, "EUR/a"),
        "capacity_payment_total": (capacity, "EUR/a"),
        "payback_total": (payback, "EUR/a"),
        "consumer_payment": (paid, "EUR/a"),
    }
    if "demand_response" in outcome:
        values["demand_response"] = (outcome["demand_response"].astype(float).sum("hour"), "MWh/a")
    for name in ("exit", "life_extension"):
        if name in outcome:
            values[f"{name}_total"] = (outcome[name].sum("technology"), "MW")
    return {name: array.assign_attrs(units=unit) for name, (array, unit) in values.items()}


def cost_benchmark(study: StudyConfig, scenario: str) -> str | None:
    """The scenario whose planner fleet the fleets of `scenario` are measured against, if there is one.

    It is the first in which the planner solves the same problem with no capacity mechanism, or else `scenario` itself.
    """
    own = study.runs[scenario]

    def valued_alike(name: str) -> bool:
        run = study.runs[name]
        return (
            "planner" in run.models
            and study.variant(name) == study.variant(scenario)
            and (run.design.price_cap, run.planner.unit_classes) == (own.design.price_cap, own.planner.unit_classes)
        )

    def energy_only(name: str) -> bool:
        return not any(mechanism_of(study.runs[name].design, zone).supports_capacity for zone in study.zones)

    return next(filter(valued_alike, chain(filter(energy_only, study.runs), [scenario])), None)


def summary(study: StudyConfig, tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Join the rows of outcomes, common costs, scores and the yardstick, and add each fleet's excess cost."""
    rows = pd.concat([table[COLUMNS] for table in tables], ignore_index=True)
    rows = pd.concat([rows, *_excess_costs(study, rows)], ignore_index=True)
    orders = {"model": ["planner", "agents", "equilibrium"], "scenario": list(study.runs)}
    orders["zone"] = [*study.zones, ALL_ZONES]

    def rank(column: pd.Series) -> pd.Series:
        order = orders.get(str(column.name))
        return column.map({name: position for position, name in enumerate(order)}) if order else column

    return rows.sort_values(["model", "scenario", "zone", "year", "metric", "technology"], key=rank, ignore_index=True)


def _excess_costs(study: StudyConfig, rows: pd.DataFrame) -> Iterable[pd.DataFrame]:
    """`excess_cost` and its parts: common cost less timing cost, above the benchmark's common cost.

    Only for the whole system: trade moves costs from one zone to another.
    """
    system = rows[rows["zone"] == ALL_ZONES]
    costs = system[system["metric"].str.startswith("common_cost")]
    timing = system[system["metric"].str.startswith("timing_cost")]
    timing = timing.assign(metric=timing["metric"].str.replace("timing_", "common_"))
    costs = costs.merge(timing, "left", ["model", "scenario", "year", "metric"], suffixes=("", "_timing"))
    for scenario in study.runs:
        if benchmark := cost_benchmark(study, scenario):
            best = costs[(costs["model"] == "planner") & (costs["scenario"] == benchmark)]
            own = costs[costs["scenario"] == scenario].merge(best, on=["year", "metric"], suffixes=("", "_best"))
            excess = own["value"] - own["value_timing"].fillna(0.0) - own["value_best"]
            yield own.assign(value=excess, metric=own["metric"].str.replace("common_", "excess_"))[COLUMNS]
