"""What it costs to build and to run a plant."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from firmcap.config.base import value_in
from firmcap.config.technologies import Investment, LifeExtension, Plant, Retirement, TechnologiesConfig

KW_PER_MW = 1000.0


def annuity_factor(discount_rate: float, lifetime: int, building_time: int) -> float:
    """The yearly payment, over `lifetime` years of operation, that repays an investment of 1.

    The investment is spent in equal parts in the `building_time` years before the first year of operation, and bears
    interest from then on. With a building time of 0 or 1 this is the usual r / (1 - (1 + r)^-lifetime).
    """
    growth, years = 1 + discount_rate, max(building_time, 1)
    spent = sum(growth**year for year in range(1, years + 1)) / years
    return spent / sum(growth**-year for year in range(lifetime))


def investment_columns(option: Investment, build_year: int, discount_rate: float) -> dict[str, Any]:
    """The cost columns of one vintage, per MW."""

    def cost(path: Mapping[int, float]) -> float:
        if option.cost_curve == "linear" or len(path) == 1:
            return KW_PER_MW * value_in(path, build_year)
        return KW_PER_MW * math.exp(value_in({year: math.log(value) for year, value in path.items()}, build_year))

    lifetime = round(value_in(option.lifetime, build_year))
    investment, fixed_om = cost(option.investment_eur_per_kw), cost(option.fixed_om_eur_per_kw)
    return {
        "build_year": build_year,
        "lifetime": float(lifetime),
        "investment": investment,
        "fixed_om": fixed_om,
        "capital_cost": investment * annuity_factor(discount_rate, lifetime, option.building_time) + fixed_om,
        "building_time": float(option.building_time),
        "block_mw": option.block_mw,
    }


def exit_columns(fixed_om: "pd.Series[float]", retirement: Retirement, discount_rate: float) -> dict[str, Any]:
    """What a MW costs in each year in which it is mothballed, and in which it is closed before the end of its life."""
    closure = KW_PER_MW * retirement.closure_eur_per_kw * discount_rate
    return {"mothball_cost": retirement.mothball_share * fixed_om, "closure_cost": closure * (fixed_om > 0)}


def extension_columns(extension: LifeExtension | None, most_years: float, discount_rate: float) -> dict[str, float]:
    """For how long a unit can run beyond its lifetime, and what that costs a MW each year beside its fixed O&M."""
    if extension is None or (years := int(min(extension.years, most_years))) < 1:
        return {}
    cost = KW_PER_MW * extension.investment_eur_per_kw * annuity_factor(discount_rate, years, 1)
    return {"extension_years": float(years), "extension_cost": cost}


def operating_columns(plant: Plant, build_year: int, technologies: TechnologiesConfig) -> dict[str, Any]:
    """The columns that say how a thermal plant of one vintage runs."""
    efficiency = value_in(plant.efficiency, build_year)
    emitted = 1 - technologies.capture_rate if plant.carbon_capture else 1.0
    return {
        "fuel": plant.fuel,
        "efficiency": efficiency,
        "variable_om": plant.variable_om,
        "co2_t_per_mwh": technologies.fuel_co2[plant.fuel] * emitted / efficiency,
        "p_max_pu": plant.availability,
        "forced_outage_rate": plant.forced_outage_rate,
        "mean_time_to_repair": plant.mean_time_to_repair,
        "start_up_h": plant.start_up_h,
        "start_up_eur_per_mw": plant.start_up_eur_per_mw,
    }


def marginal_costs(plants: pd.DataFrame, fuel_prices: Mapping[str, float], co2_price: float) -> "pd.Series[float]":
    """EUR/MWh of electricity: fuel, CO2 and variable O&M."""
    fuel = plants["fuel"].map({**fuel_prices, "none": 0.0}).astype(float)
    return fuel / plants["efficiency"] + co2_price * plants["co2_t_per_mwh"] + plants["variable_om"]
