"""The planner or the equilibrium on a user's own PyPSA network."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd
import pypsa

from firmcap.adequacy.fleet import fleet_of
from firmcap.adequacy.networks import describe_units
from firmcap.config.adequacy import AdequacyConfig
from firmcap.config.base import nearest
from firmcap.config.design import Design
from firmcap.config.planner import PlannerConfig
from firmcap.errors import InputError
from firmcap.inputs.cells import listed, quoted
from firmcap.market.eligibility import describe_eligibility
from firmcap.network.description import count_of, describe, generators_in
from firmcap.network.extract import systems_of
from firmcap.network.outage_rates import describe_typical_outages, with_typical_outages
from firmcap.network.reduction import Reduction, without_results
from firmcap.network.reduction_notes import describe_assets
from firmcap.network.states import States, can_fail, check_same_assets, states_of
from firmcap.network.system import System, unit_counts
from firmcap.network.zonal import Beyond, limits_on_carriers
from firmcap.optimise.nodal.market import Market
from firmcap.optimise.nodal.model import as_scenarios
from firmcap.optimise.nodal.planning import solve_in_pypsa
from firmcap.optimise.pathway import Model, Plan, in_reference_year

logger = logging.getLogger(__name__)

_YEAR_H = (8700, 8800)

Weather = Sequence[pypsa.Network] | Mapping[str, pypsa.Network]
"""The same network in further weather years, perhaps by the names that messages should give them."""


@dataclass(frozen=True)
class Request:
    """The arguments of `planner.plan_network`."""

    network: pypsa.Network
    design: Design
    settings: PlannerConfig
    threads: int
    source: str
    weather: Weather
    outages: AdequacyConfig | None
    zones: str | None
    typical_outages: bool

    @property
    def years(self) -> dict[str, pypsa.Network]:
        """The further weather years, by name."""
        if isinstance(self.weather, Mapping):
            return dict(self.weather)
        return {f"weather[{k}]": network for k, network in enumerate(self.weather)}


def solve_on_network(
    model: Model, check: Callable[[Sequence[str]], None], request: Request, zonal_only: Sequence[str] = ()
) -> Plan:
    """Check and describe a network, and solve it: a zonal one with the `model`, and any other in PyPSA's own.

    `check` refuses a design that it cannot have in these zones. `zonal_only` are its options for zonal ones.
    """
    source = request.source
    reduction = Reduction.of(request.network, source, request.zones)
    check_zones(request.design, reduction)
    if not (beyond := [*reduction.beyond, *limits_on_carriers(reduction.first.network)]):
        return _solve_zonal(model, reduction, request)
    check(list(reduction.first.zone.unique()))
    _refuse_zonal_only(request, beyond, zonal_only)
    logger.info("%s: solved in PyPSA's own model, since it is not zonal: it has %s", source, listed(beyond, 20, "; "))
    if years := request.years:
        networks = [without_results(request.network), *years.values()]
        if any(network.has_scenarios for network in networks):
            raise InputError(f"{source}: scenarios: give weather years as scenarios or as networks, not both")
        reduction = Reduction.of(as_scenarios(networks, [source, *years]), source, reduction.by)
    market = Market(reduction, request.design)
    try:
        _describe_limits(describe_market(market), request, "; `firmcap adequacy` scores its --output with them")
        return solve_in_pypsa(market, request.settings, request.threads)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def check_zones(design: Design, reduction: Reduction) -> None:
    zones, kind = reduction.first.zone.unique(), "bus" if reduction.by == "bus" else f"zone by {reduction.by}"
    for zone in design.zones.keys() - set(zones):
        raise InputError(f"design.zones.{zone}: {reduction.first.source} has no such {kind}; {nearest(zone, zones)}")


def describe_market(market: Market) -> dict[int, System]:
    """Say what was understood of the network. Returns the Systems of its first scenario."""
    systems = {year: each[0] for year, each in market.systems.items()}
    _describe(market.reduction, systems, market.design)
    describe_assets(market.reduction)
    return systems


def _describe(reduction: Reduction, systems: Mapping[int, System], design: Design) -> None:
    describe(reduction.first, systems)
    first = systems[min(systems)]
    describe_eligibility(first, design, derives=False)
    hours = first.weights.sum()
    if any(design.rules(zone).pays_for_capacity for zone in first.zones) and not _YEAR_H[0] < hours < _YEAR_H[1]:
        logger.warning(
            "%s: snapshots: they stand for %s h, not a year; a capacity price is for the time that capital_cost is for",
            *(reduction.first.source, f"{hours:,.6g}"),
        )


def _refuse_zonal_only(request: Request, beyond: list[Beyond], asked: Sequence[str]) -> None:
    settings = request.settings
    options = {
        "outages": request.outages is not None,
        "exit": settings.exit != "none",
        "planner.time_steps": settings.time_steps is not None,
        "myopic foresight": settings.foresight == "myopic" and len(request.network.investment_periods) > 1,
    }
    for option in (*asked, *(name for name, given in options.items() if given)):
        advice = "; plan without them, and score the --output with `firmcap adequacy`" * (option == "outages")
        raise InputError(
            f"{request.source}: {option}: only for a zonal network, and this one has {listed(beyond, 3, '; ')}{advice}"
        )


def _solve_zonal(model: Model, reduction: Reduction, request: Request) -> Plan:
    network, design, settings, source = request.network, request.design, request.settings, request.source
    systems = reduction.zonal_systems()
    logger.info("%s: the network is zonal, so it is solved in firmcap's own programme", source)
    if request.typical_outages:
        describe_typical_outages(systems[min(systems)], source)
        systems = {year: with_typical_outages(system) for year, system in systems.items()}
    states = _states(systems, request)
    try:
        _describe(reduction, systems, design)
        _describe_limits(systems, request, ", unless it is given --outages")
        result = model(systems, design, settings, weights=reduction.weights, states=states, threads=request.threads)
        if any(
            one.top and any(name == "inflow" for name, _ in one.states.series) for one in result.hints.samples.values()
        ):
            logger.warning(
                "%s: there are too many states for one programme, so reservoirs start each of them full, and a dry "
                "year's lack of energy is not planned for; with fewer samples or weather years it is",
                source,
            )
        for year, planned in result.years.items() if states else ():
            fleet = result.fleet(year, systems[year]).without_empty()
            result.years[year] = in_reference_year(planned, fleet, design, settings, request.threads)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    candidates = pd.concat([network.generators, network.storage_units]).query("active and p_nom_extendable").index
    never_alive = candidates.difference(result.capacity.index, sort=False)
    return replace(result, capacity=result.capacity.reindex([*result.capacity.index, *never_alive], fill_value=0.0))


def _states(systems: Mapping[int, System], request: Request) -> dict[int, States] | None:
    """Each period's states; None if there is only the one that the network describes."""
    named, outages, source = request.years.items(), request.outages, request.source
    years = {period: [system] for period, system in systems.items()}
    for name, network in named:
        others = systems_of(network, name)
        if others.keys() != systems.keys():
            raise InputError(f"{name}: investment_periods: all weather years need those of {source}")
        for period, other in others.items():
            other = (
                replace(other, zones=systems[period].zones)
                if other.zones.equals(request.network.buses.index)
                else other
            )
            other = with_typical_outages(other) if request.typical_outages else other
            check_same_assets(systems[period], other, name)
            years[period].append(other)
    if not named and not (outages and any(map(can_fail, systems.values()))):
        return None
    settings, samples = outages or AdequacyConfig(), outages.samples if outages else 0
    return {y: replace(states_of(each), settings=settings).to_invest_in(samples) for y, each in years.items()}


def capacities(network: pypsa.Network, result: Plan) -> "pd.Series[float]":
    """MW of every active generator and storage unit, and of each asset made of links and stores, planned or given."""
    network, column = (network, "p_nom") if result.network is None else (result.network, "p_nom_opt")
    tables = [table[column][table["active"]] for table in (network.generators, network.storage_units)]
    given = [mw.set_axis(mw.index.get_level_values(-1)) for mw in tables]
    assets = [] if result.network is None else [year.system.assets["p_nom"] for year in result.years.values()]
    mw = pd.concat([*assets, *given]).astype(float).groupby(level=0, sort=False).first()
    return result.capacity.reindex(mw.index).fillna(mw)


def capacity_prices(result: Plan) -> pd.DataFrame:
    """EUR per firm MW and year by period and zone; zero where no capacity is bought."""
    prices = {y: p.contracts.price.reindex(p.system.zones, fill_value=0.0) for y, p in result.years.items()}
    return pd.DataFrame(prices, dtype=float).T


def _describe_limits(systems: Mapping[int, System], request: Request, otherwise: str) -> None:
    """Say what the programme makes of a network's outages and shedding."""
    generators, design, source = generators_in(systems), request.design, request.source
    rates = pd.to_numeric(generators.get("forced_outage_rate", 0.0 * generators["p_nom"]), errors="coerce")
    failing = generators[(rates > 0) & ~generators["shedding"]]
    units = count_of(unit_counts(failing, failing["p_nom"]).sum(), "existing unit")
    if request.outages is None:
        otherwise *= len(failing) > 0
        logger.info("%s: %s can fail; the plan itself counts on no outages%s", source, units, otherwise)
    elif any(map(can_fail, systems.values())):
        describe_units(fleet_of(systems[min(systems)]), source)
    else:
        logger.warning(
            "%s: no unit can fail, since no generator has a forced_outage_rate; see --typical-outages", source
        )
    if len(dearer := generators[generators["shedding"] & (generators["marginal_cost"] > design.price_cap)]):
        cost = dearer["marginal_cost"].max()
        logger.warning(
            "%s: generators %s: they never run, since load is shed at the price cap of %g EUR/MWh; to shed at their "
            "cost, give --price-cap %g (in Python, `price_cap`)",
            *(source, quoted(dearer.index, 3), design.price_cap, cost),
        )
