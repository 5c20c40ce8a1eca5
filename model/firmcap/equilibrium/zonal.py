"""The equilibrium of chosen zones of a study, and of one zone with its trade given. Both are `firms`, narrowed down."""

import logging
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from firmcap.config.design import DERIVED_KEYS, MECHANISM_KEYS, Design
from firmcap.config.equilibrium import EquilibriumConfig
from firmcap.config.planner import PlannerConfig
from firmcap.config.states import StatesConfig
from firmcap.equilibrium.firms import find_equilibrium, outcome_of, year_of
from firmcap.errors import InputError
from firmcap.market.accounts import year_outcome
from firmcap.market.derating import FirmTerms, Regulator, firm_terms
from firmcap.network.built import fleet_in_year
from firmcap.network.coarsen import members_of
from firmcap.network.elastic import ElasticDemand
from firmcap.network.states import States
from firmcap.network.system import DAY_H, Array, System
from firmcap.optimise.milestones import Milestones, by_duration
from firmcap.optimise.pathway import Plan, solve_pathway

logger = logging.getLogger(__name__)

_RECALLED = "recalled exports"
_DRAWN_STEPS, _MOST_DRAWS = 10_000, 400
"""A short year gets more draws of outages, up to about this many steps in all."""


@dataclass(frozen=True)
class Border:
    """Hourly trade, as another model decided it."""

    net_import: Array
    """MW."""
    recall_price: Array
    """EUR/MWh at which the zone may buy its exports back; the price cap or more makes them firm."""


@dataclass(frozen=True)
class ZoneYear:
    """The equilibrium of one zone in one year."""

    built: "pd.Series[float]"
    """MW of each candidate."""
    exit: "pd.Series[float]"
    """MW of each unit that leaves, wholly or in part."""
    outcome: xr.Dataset
    """One year of an outcome, with expected values over draws of outages."""
    rounds: int = 1


def solve_study(
    network: pypsa.Network,
    years: Sequence[int],
    planner: xr.Dataset,
    design: Design,
    settings: EquilibriumConfig | None = None,
    *,
    regulator: Regulator | None = None,
    scenario: str = "",
) -> xr.Dataset:
    """The outcome of `settings.zones`, from the equilibrium of all zones in the network's year. `planner` is unused."""
    settings = settings or EquilibriumConfig()
    focus = settings.focus(list(network.buses.index))
    design.require("equilibrium", network.buses.index, MECHANISM_KEYS, () if regulator else DERIVED_KEYS)
    logger.warning("solve_study solves all zones together, and takes no flows or fleets from `planner`")
    solver = _solver_settings(settings)
    milestones = Milestones.of(network, years, solver, ElasticDemand(settings.elastic_share, design.price_cap))
    announce = (lambda year, _: regulator(year, milestones.units[year])) if regulator else by_duration(design)
    plan = _solve(milestones, design, settings, solver, announce)
    return outcome_of(milestones, plan, design, solver, scenario).sel(zone=focus)


def solve_zone(
    system: System,
    name: str,
    design: Design,
    settings: EquilibriumConfig,
    *,
    year: int = 0,
    border: Border | None = None,
    terms: FirmTerms | None = None,
) -> ZoneYear:
    """The equilibrium of one zone of `system`: by default without trade, and with derating by duration."""
    design.require("equilibrium", system.zones, MECHANISM_KEYS)  # a fee abroad would change the trade
    design.require("equilibrium", [name], MECHANISM_KEYS, () if terms else DERIVED_KEYS)
    own = ElasticDemand(settings.elastic_share, design.price_cap).added_to(_one_zone(system, name))
    usual = firm_terms(own, design)
    terms = FirmTerms(terms.factors.combine_first(usual.factors), terms.target_mw) if terms else usual
    terms = replace(terms, target_mw=terms.target_mw[terms.target_mw.index == name])
    traded, solver = _with_trade(own, border, settings, design) if border else own, _solver_settings(settings)
    milestones = Milestones.merging({year: traded}, solver)
    plan = _solve(milestones, design, settings, solver, lambda *_: terms)
    outcome = year_of(milestones, year, plan, design, solver)
    outcome = outcome.assign(_operation(milestones, year, plan, design, settings))
    if border:
        outcome["demand"] += (own.load - traded.load).T
        outcome["net_import"] += border.net_import
    outcome = outcome.drop_sel(technology=_RECALLED, errors="ignore")
    return ZoneYear(plan.capacity, outcome["unit_exit"].to_series(), outcome, plan.years[year].rounds)


def fleet(network: pypsa.Network, year: int, outcome: xr.Dataset) -> System:
    """The fixed fleet of all zones in a milestone year."""
    if "unit_exit" not in outcome or year not in outcome.indexes["year"]:
        raise InputError(f"outcome: year: this is not an equilibrium's outcome for {year}")
    return fleet_in_year(network, outcome, year)


def _solver_settings(settings: EquilibriumConfig) -> PlannerConfig:
    """Here `days` are as many merged steps as those days have hours."""
    if settings.elastic_share:
        logger.warning("equilibrium.elastic_share: is taken as bands of demand response, which may hold contracts")
    return settings.solver_settings(PlannerConfig(time_steps=int(settings.days * DAY_H)))


def _solve(
    milestones: Milestones, design: Design, settings: EquilibriumConfig, solver: PlannerConfig, announce: Regulator
) -> Plan:
    """`announce` may give the factors of single units. A class then has that of its first."""

    def regulator(year: int, system: System) -> FirmTerms:
        terms, names = announce(year, system), system.assets.index
        first = {name: units[0] for name, units in members_of(system).items() if name not in terms.factors}
        factors = terms.factors.reindex([first.get(name, name) for name in names]).set_axis(names)
        return replace(terms, factors=factors.fillna(0.0))

    states = {year: _draws(system, settings) for year, system in milestones.units.items()}
    drawn = states if any(one.count > 1 for one in states.values()) else None
    merged, aversion = milestones.merged, settings.risk_aversion
    return find_equilibrium(merged, design, solver, regulator=regulator, states=drawn, risk_aversion=aversion)


def _draws(system: System, settings: EquilibriumConfig) -> States:
    samples = int(np.clip(_DRAWN_STEPS // len(system.hours), StatesConfig().samples, _MOST_DRAWS))
    return States(system).to_invest_in(samples if settings.outage_states else 0)


def _one_zone(system: System, name: str) -> System:
    """The load and assets of a zone, without its links."""
    position, assets = system.zones.get_loc(name), system.assets
    own = system.only(assets.index[(assets["zone"] == position) & (assets["p_nom_max"] > 0)])
    return replace(
        own,
        zones=system.zones[[position]],
        load=system.load[:, [position]],
        generators=own.generators.assign(zone=0),
        stores=own.stores.assign(zone=0),
        links=system.links.iloc[:0],
        flow_max=system.flow_max[:, :0],
        flow_min=system.flow_min[:, :0],
    )


def _with_trade(own: System, border: Border, settings: EquilibriumConfig, design: Design) -> System:
    """Imports beyond the load are let go. Exports that can be bought back are a generator."""
    traded = replace(own, load=(own.load - border.net_import[:, None]).clip(min=0.0))
    exports = np.maximum(-border.net_import, 0.0) * (border.recall_price < design.price_cap)
    if settings.exports == "firm" or not exports.any():
        return traded
    table = pd.DataFrame({"zone": 0, "technology": _RECALLED, "p_nom": exports.max()}, [_RECALLED])
    price = np.minimum(border.recall_price, design.price_cap)
    return traded.with_generators(table, exports[:, None] / exports.max(), price[:, None])


def _operation(
    milestones: Milestones, year: int, plan: Plan, design: Design, settings: EquilibriumConfig
) -> dict[Hashable, xr.DataArray]:
    """What depends on the dispatch, as a mean over the draws. Recalled exports are trade, and have no cost in it."""
    running, states = (
        plan.fleet(year, milestones.merged[year]).without_empty(),
        _draws(milestones.fleet(year, plan), settings),
    )
    every_state = PlannerConfig(every_state_up_to=10**9)
    run = solve_pathway({0: running}, Design(price_cap=design.price_cap), every_state, states={0: states}).years[0]
    system, is_recall = run.system, (run.system.generators["technology"] == _RECALLED).to_numpy()
    dispatch = replace(run.dispatch, generation=run.dispatch.generation * ~is_recall)
    found, recalled = year_outcome(year, system, dispatch, design), run.dispatch.generation @ is_recall
    found["net_import"] += recalled
    found["shortage_probability"] = 1.0 * (found["unserved"] > 1e-6 * np.abs(system.load).max())
    found["exports_recalled"] = ("zone", [system.weights @ recalled])
    mean = found.groupby(found["hour"] % len(running.hours)).mean()
    hourly = {name: mean[name].transpose("zone", "hour") for name in found if "hour" in found[name].dims}
    sums = ["cost_operation", "cost_demand_response", "cost_unserved", "cost_reserve", "reserve_output", "co2"]
    technologies = found["technology"].to_index().union(milestones.units[year].assets["technology"].unique())
    energies = found[["generation", "charging"]].reindex(technology=technologies, fill_value=0.0)
    return {**hourly, **found[[*sums, "exports_recalled"]].data_vars, **energies.data_vars}
