"""The equilibrium of each focus zone, one milestone year after another."""

import logging
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from firmcap.config.design import MECHANISM_KEYS, Design
from firmcap.config.equilibrium import EquilibriumConfig
from firmcap.equilibrium.zonal.results import OWN_VARIABLES, ZoneYear, without
from firmcap.equilibrium.zonal.settle import settle
from firmcap.equilibrium.zonal.zone import Border, one_zone
from firmcap.errors import InputError, SolveError
from firmcap.market.accounts import assets_and_terms
from firmcap.market.derating import FirmTerms, Regulator, firm_terms, within_reach
from firmcap.network.system import System, numbers_in
from firmcap.network.years import capacity_by_name, system_in_year
from firmcap.outcome import assemble

logger = logging.getLogger(__name__)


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
    _require(design, [name], system.zones, regulated=terms is not None)
    own = one_zone(system, name)
    border = border or Border(np.zeros(len(own.hours)), np.zeros(len(own.hours)))
    if settings.exports == "firm":
        border = Border(border.net_import, np.full(len(own.hours), design.price_cap))
    terms = terms or firm_terms(own, design)
    try:
        return settle(year, own, border, design, terms, settings)
    except (InputError, SolveError) as error:
        raise type(error)(f"{error} (equilibrium of {name}{f' in {year}' if year else ''})") from None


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
    """The outcome of the focus zones. `planner` is the outcome that gives the flows, and the fleet of other zones."""
    settings = settings or EquilibriumConfig()
    focus = settings.focus(list(network.buses.index))
    if missing := [year for year in years if year not in planner.indexes["year"]]:
        raise InputError(f"equilibrium.flows_from: the planner's outcome has no year {missing[0]}")
    _require(design, focus, network.buses.index, regulated=regulator is not None)
    built = capacity_by_name(network, planner["additions"].drop_sel(zone=focus))
    closed, outcomes, exits = pd.Series(dtype=float), [], {}
    for year in years:
        system = system_in_year(network, year, {year, *_vintages(network, built)})
        open_now = system.assets.query("p_nom_extendable and build_year == @year and bus in @focus").index
        system = system.with_capacity(built.drop(open_now))
        terms = regulator(year, system) if regulator else None
        in_market, solved, asked = without(system, closed), {}, {}
        for zone in focus:
            border = _border(system, planner.sel(year=year), zone)
            own = one_zone(in_market, zone)
            asked[zone] = terms or within_reach(firm_terms(own, design), own, design, year)
            one = solve_zone(in_market, zone, design, settings, year=year, border=border, terms=asked[zone])
            solved[zone] = one
            built[one.built.index] = one.built
            message = "%s %d: %.0f MW built, %.0f MW leave (%d solves)"
            logger.info(message, zone, year, one.built.sum(), one.exit.sum(), one.rounds)
        left = pd.concat([closed[closed.index.isin(system.generators.index)], *(one.exit for one in solved.values())])
        exits[year] = left = left.groupby(level=0).sum()
        closed = left if settings.exit == "permanent" else closed
        stored = assets_and_terms(system, without(system.built(built), left), _joint_terms(system, asked), design)
        outcomes.append(_join(system, [one.outcome for one in solved.values()], left).assign(stored))
    return _outcome(outcomes, exits, built, scenario)


def fleet(network: pypsa.Network, year: int, outcome: xr.Dataset) -> System:
    """The fixed fleet of all zones in a milestone year: the equilibrium's in the focus zones, else the planner's."""
    if "unit_exit" not in outcome or year not in outcome.indexes["year"]:
        raise InputError(f"outcome: year: this is not an equilibrium's outcome for {year}")
    built = outcome["candidate_mw"].to_series()
    system = system_in_year(network, year, _vintages(network, built)).built(built)
    return without(system, outcome["unit_exit"].sel(year=year).to_series())


def solved_network(network: pypsa.Network, outcome: xr.Dataset) -> pypsa.Network:
    """A copy in which `p_nom_opt` is what was built. Exit differs by year, so only the outcome holds it."""
    solved, built = network.copy(), outcome["candidate_mw"].to_series()
    for table in (solved.generators, solved.storage_units, solved.links):
        table["p_nom_opt"] = built.reindex(table.index).fillna(table["p_nom"])
    return solved


def _require(design: Design, zones: Collection[str], all_zones: Collection[str], regulated: bool) -> None:
    design.require("equilibrium", all_zones, MECHANISM_KEYS)  # a fee abroad is in no planner's flows either
    unsupported = ["demand_curve_width", *([] if regulated else ["derating", "lole_standard_h"])]
    design.require("equilibrium", zones, MECHANISM_KEYS, unsupported)


def _vintages(network: pypsa.Network, built: "pd.Series[float]") -> set[int]:
    build_year = pd.concat([network.generators["build_year"], network.storage_units["build_year"]])
    return {int(year) for year in build_year[built.index[built > 0]]}


def _border(system: System, planned: xr.Dataset, zone: str) -> Border:
    """Exports are worth the highest of the planner's prices in the zone and its neighbours."""
    position, ends = system.zones.get_loc(zone), system.links[["zone0", "zone1"]].to_numpy(int)
    around = system.zones[np.union1d(ends[(ends == position).any(axis=1)], [position])]
    price = planned["price"].sel(zone=list(around)).max("zone")
    return Border(planned["net_import"].sel(zone=zone).to_numpy().astype(float), price.to_numpy().astype(float))


def _joint_terms(system: System, asked: dict[str, FirmTerms]) -> FirmTerms:
    """The terms of all focus zones, each from those that it was solved under."""
    bus = system.assets["bus"]
    factors = pd.concat([terms.factors.reindex(bus.index[bus == zone]) for zone, terms in asked.items()])
    targets = {zone: terms.target_mw[zone] for zone, terms in asked.items() if zone in terms.target_mw}
    return FirmTerms(factors, pd.Series(targets, dtype=float))


def _join(system: System, zones: list[xr.Dataset], exit_mw: "pd.Series[float]") -> xr.Dataset:
    """One year of all focus zones, with their exit."""
    worst = {name: max(float(one[name]) for one in zones) for name in ("gap", "residual")}
    year = xr.concat([one.drop_vars(list(worst)) for one in zones], "zone", join="outer", fill_value=0.0)
    units = system.generators.loc[exit_mw.index]
    year = year.reindex(technology=sorted({*year.indexes["technology"], *units["technology"]}), fill_value=0.0)
    zone, technology = year.indexes["zone"].get_indexer(units["bus"]), year.indexes["technology"]
    gone = np.zeros((len(zones), len(technology)))
    np.add.at(gone, (zone, technology.get_indexer(units["technology"])), exit_mw.to_numpy())
    saved = np.bincount(zone, exit_mw * numbers_in(units, "fixed_om"), len(zones))
    return year.assign(worst).assign(
        exit=(("zone", "technology"), gone), cost_saved_by_exit=("zone", saved.astype(float))
    )


def _outcome(
    years: list[xr.Dataset], exits: dict[int, "pd.Series[float]"], built: "pd.Series[float]", scenario: str
) -> xr.Dataset:
    outcome = assemble(years, "equilibrium", scenario)
    by_unit, built = pd.DataFrame(exits).fillna(0.0).sort_index(), built[built > 0]
    outcome = outcome.assign(
        unit_exit=(("year", "unit"), by_unit.to_numpy(float).T), candidate_mw=("candidate", built.to_numpy())
    ).assign_coords(unit=by_unit.index.to_numpy(str), candidate=built.index.to_numpy(str))
    for name, (unit, meaning) in OWN_VARIABLES.items():
        outcome[name].attrs = {"units": unit, "long_name": meaning}
    return outcome
