"""The planner or the equilibrium on a user's own PyPSA network."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd
import pypsa

from firmcap.adequacy.fleet import fleet_of
from firmcap.adequacy.networks import describe_units
from firmcap.config.adequacy import AdequacyConfig
from firmcap.config.base import nearest
from firmcap.config.design import Design
from firmcap.config.planner import PlannerConfig
from firmcap.errors import InputError
from firmcap.inputs.cells import quoted
from firmcap.market.eligibility import describe_eligibility
from firmcap.network.checks import check_expansion
from firmcap.network.description import count_of, describe, generators_in
from firmcap.network.extract import systems_of
from firmcap.network.states import States, can_fail, check_same_assets, states_of
from firmcap.network.system import System, unit_counts
from firmcap.optimise.pathway import Model, Plan, in_reference_year

logger = logging.getLogger(__name__)


Weather = Sequence[pypsa.Network] | Mapping[str, pypsa.Network]
"""The same network in further weather years, perhaps by the names that messages should give them."""


def solve_on_network(
    model: Model,
    network: pypsa.Network,
    design: Design,
    settings: PlannerConfig,
    threads: int,
    source: str,
    weather: Weather,
    outages: AdequacyConfig | None,
) -> Plan:
    """Check and describe a network, and let the `model` solve it: see `planner.plan_network`."""
    systems = systems_of(network, source)
    check_expansion(network, source)
    for zone in design.zones:
        if zone not in network.buses.index:
            raise InputError(f"design.zones.{zone}: {source} has no such bus; {nearest(zone, network.buses.index)}")
    describe(network, systems, source)
    states = _states(systems, weather, outages, source)
    try:
        _describe_limits(systems, design, source, outages is not None)
        describe_eligibility(systems[min(systems)], design, derives=False)
        result = model(systems, design, settings, weights=weights_of(network), states=states, threads=threads)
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
            result.years[year] = in_reference_year(planned, fleet, design, settings, threads)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    candidates = pd.concat([network.generators, network.storage_units]).query("active and p_nom_extendable").index
    never_alive = candidates.difference(result.capacity.index, sort=False)
    return replace(result, capacity=result.capacity.reindex([*result.capacity.index, *never_alive], fill_value=0.0))


def _states(
    systems: Mapping[int, System],
    weather: Weather,
    outages: AdequacyConfig | None,
    source: str,
) -> dict[int, States] | None:
    """Each period's states; None if there is only the one that the network describes."""
    named = weather.items() if isinstance(weather, Mapping) else [(f"weather[{k}]", n) for k, n in enumerate(weather)]
    years = {period: [system] for period, system in systems.items()}
    for name, network in named:
        others = systems_of(network, name)
        if others.keys() != systems.keys():
            raise InputError(f"{name}: investment_periods: all weather years need those of {source}")
        for period, other in others.items():
            check_same_assets(systems[period], other, name)
            years[period].append(other)
    if not named and not (outages and any(map(can_fail, systems.values()))):
        return None
    settings, samples = outages or AdequacyConfig(), outages.samples if outages else 0
    return {y: replace(states_of(each), settings=settings).to_invest_in(samples) for y, each in years.items()}


def weights_of(network: pypsa.Network) -> dict[int, float]:
    """What a euro counts in each investment period; a network without periods has the one period 0."""
    if not network.has_investment_periods:
        return {0: 1.0}
    return {int(period): float(weight) for period, weight in network.investment_period_weightings["objective"].items()}


def capacities(network: pypsa.Network, result: Plan) -> "pd.Series[float]":
    """MW of every active generator and storage unit, planned or given."""
    tables = (network.generators, network.storage_units)
    given = pd.Series(
        {name: mw for table in tables for name, mw in table["p_nom"][table["active"]].items()}, dtype=float
    )
    return result.capacity.reindex(given.index).fillna(given)


def capacity_prices(result: Plan) -> pd.DataFrame:
    """EUR per firm MW and year by period and zone; zero where no capacity is bought."""
    prices = {y: p.contracts.price.reindex(p.system.zones, fill_value=0.0) for y, p in result.years.items()}
    return pd.DataFrame(prices, dtype=float).T


def _describe_limits(systems: Mapping[int, System], design: Design, source: str, outages: bool) -> None:
    """Say what the programme makes of a network's outages and shedding."""
    generators = generators_in(systems)
    rates = pd.to_numeric(generators.get("forced_outage_rate", 0.0 * generators["p_nom"]), errors="coerce")
    failing = generators[(rates > 0) & ~generators["shedding"]]
    units = count_of(unit_counts(failing, failing["p_nom"]).sum(), "existing unit")
    if not outages:
        logger.info(
            "%s: %s can fail; the plan itself counts on no outages, unless it is given --outages", source, units
        )
    elif any(map(can_fail, systems.values())):
        describe_units(fleet_of(systems[min(systems)]), source)
    else:
        logger.warning("%s: no unit can fail, since no generator has a forced_outage_rate", source)
    if len(dearer := generators[generators["shedding"] & (generators["marginal_cost"] > design.price_cap)]):
        cost = dearer["marginal_cost"].max()
        logger.warning(
            "%s: generators %s: they never run, since load is shed at the price cap of %g EUR/MWh; to shed at their "
            "cost, give --price-cap %g (in Python, `price_cap`)",
            *(source, quoted(dearer.index, 3), design.price_cap, cost),
        )
