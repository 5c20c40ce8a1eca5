"""Price-taking firms in coupled zones, who enter and leave one milestone at a time, and may be averse to risk."""

import logging
from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from firmcap.config.adequacy import AdequacyConfig
from firmcap.config.base import parse
from firmcap.config.design import DERIVED_KEYS, MECHANISM_KEYS, Design
from firmcap.config.equilibrium import EquilibriumConfig
from firmcap.config.planner import PlannerConfig
from firmcap.errors import SolveError
from firmcap.market.accounts import by_technology
from firmcap.market.derating import Regulator
from firmcap.market.risk import hurdle_rate
from firmcap.network.costs import annuity_factor
from firmcap.network.states import States
from firmcap.network.system import System, numbers_in
from firmcap.optimise.fixed_point import Hints
from firmcap.optimise.milestones import Milestones
from firmcap.optimise.networks import Request, Weather, solve_on_network
from firmcap.optimise.pathway import Plan, solve_pathway
from firmcap.optimise.result import PlannedYear

logger = logging.getLogger(__name__)

_SHORTFALL_MW = 1.0  # less is the solver's tolerance


def find_equilibrium(
    systems: Mapping[int, System],
    design: Design,
    settings: PlannerConfig,
    *,
    weights: Mapping[int, float] | None = None,
    regulator: Regulator | None = None,
    states: Mapping[int, States] | None = None,
    start: Plan | Hints | None = None,
    threads: int = 1,
    risk_aversion: float = 0.0,
) -> Plan:
    """`solve_pathway` for firms, who see no later milestone."""
    design.require(
        "equilibrium", list(next(iter(systems.values())).zones), MECHANISM_KEYS, () if regulator else DERIVED_KEYS
    )
    if risk_aversion and not (states and any(one.count > 1 for one in states.values())):
        logger.warning("risk aversion has no effect in a single state: give weather years or outages to invest against")
    solve = partial(solve_pathway, weights=weights, regulator=regulator, states=states, start=start, threads=threads)
    try:
        return solve(systems, design, settings.model_copy(update={"foresight": "myopic"}), risk_aversion=risk_aversion)
    except SolveError as error:
        keys = "in a study, equilibrium.max_rounds and equilibrium.tolerance stand for these keys of the planner"
        raise SolveError(f"{error} ({keys})" if "planner.max_rounds" in str(error) else str(error)) from None


def solve_network(
    network: pypsa.Network,
    design: Design | None = None,
    settings: PlannerConfig | None = None,
    *,
    risk_aversion: float = 0.0,
    threads: int = 1,
    source: str = "network",
    weather: Weather = (),
    outages: AdequacyConfig | None = None,
    zones: str | None = None,
    typical_outages: bool = False,
) -> Plan:
    """The market equilibrium of `network`, with the arguments and the result of `planner.plan_network`.

    Firms put the weight `risk_aversion` on their worst fifth of states. The `objective` is the fleet's expected cost,
    without their premiums: see `premium_table`. Of the `settings`, only `foresight` is not used.
    """
    aversion = parse(EquilibriumConfig, {"risk_aversion": risk_aversion}, "equilibrium").risk_aversion
    design, settings = design or Design(), (settings or PlannerConfig()).model_copy(update={"foresight": "myopic"})
    return solve_on_network(
        partial(find_equilibrium, risk_aversion=aversion),
        lambda names: design.require("equilibrium", names, MECHANISM_KEYS, DERIVED_KEYS),
        Request(network, design, settings, threads, source, weather, outages, zones, typical_outages),
        ["risk_aversion"] * (aversion > 0),
    )


def premium_table(year: PlannedYear) -> pd.DataFrame:
    """For each asset whose size the firms decided in one of a plan's `years`, and which is there:

    its `mw`; whether it `is_new`; its `risk_premium` per MW and year; and the `hurdle_rate` at which a new asset's
    annuity would hold that premium, which is NaN without a `lifetime` and a `discount_rate` or `investment`.
    """
    names = year.premiums.index
    assets = pd.concat([year.system.generators, year.system.stores]).loc[names]
    is_new = ~names.isin(year.standing.index)
    annuity = assets["capital_cost"] - numbers_in(assets, "fixed_om") - numbers_in(assets, "fom_cost")
    rates = pd.Series(np.nan, names)
    for name, asset in assets[is_new & assets["lifetime"].between(1, np.inf, "left")].iterrows():
        years = int(asset["lifetime"]), int(np.nan_to_num(asset.get("building_time", 0)))
        investment = asset.get("investment", np.nan)
        if not investment >= 0:
            investment = annuity[name] / annuity_factor(asset.get("discount_rate", np.nan), *years)
        rates[name] = hurdle_rate(annuity[name] + year.premiums[name], investment, *years)
    return pd.DataFrame({"mw": assets["p_nom"], "is_new": is_new, "risk_premium": year.premiums, "hurdle_rate": rates})


def outcome_of(
    milestones: Milestones, plan: Plan, design: Design, settings: PlannerConfig, scenario: str = "", threads: int = 1
) -> xr.Dataset:
    """The outcome of a study's equilibrium."""
    years = [year_of(milestones, year, plan, design, settings, threads) for year in plan.years]
    built = plan.capacity[plan.capacity > 0]
    described = {"units": "MW", "long_name": "what is built of each candidate"}
    candidates = xr.DataArray(built.to_numpy(float), {"candidate": built.index.to_numpy(str)}, attrs=described)
    return milestones.assemble(years, "equilibrium", scenario).assign(candidate_mw=candidates)


def year_of(
    milestones: Milestones, year: int, plan: Plan, design: Design, settings: PlannerConfig, threads: int = 1
) -> xr.Dataset:
    """One year of it: the planner's variables, the premiums, and those that every equilibrium has had."""
    part = milestones.with_exit(milestones.outcome(year, plan, design, settings, threads), year, plan)
    system, table = plan.years[year].system, premium_table(plan.years[year])

    def mean(name: str, mw: "pd.Series[float]") -> xr.DataArray:
        known = table[name].notna()
        total, weight = by_technology(system, (mw * table[name])[known]), by_technology(system, mw[known])
        return (total / weight.where(weight > 0)).reindex(technology=part["technology"])

    new = mean("risk_premium", table["mw"] * table["is_new"])
    nothing = 0 * part["co2"]
    return part.assign(
        risk_premium=new.fillna(mean("risk_premium", table["mw"])),
        hurdle_rate=mean("hurdle_rate", table["mw"]),
        risk_premium_total=by_technology(system, table["mw"] * table["risk_premium"]).sum("technology"),
        shortage_probability=_described(1.0 * (part["unserved"] > _SHORTFALL_MW), "1", "1 where demand is not met"),
        exports_recalled=_described(nothing, "MWh/a", "fixed exports that the zone buys back; 0 in a study"),
        outage_error=_described(nothing, "MW", "0, since outages are drawn and not merged"),
    )


def _described(values: xr.DataArray, units: str, meaning: str) -> xr.DataArray:
    return values.assign_attrs(units=units, long_name=meaning)
