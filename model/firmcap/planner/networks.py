"""The planner on a user's own PyPSA network."""

import logging
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd
import pypsa

from firmcap.config.base import nearest
from firmcap.config.design import Design
from firmcap.config.planner import PlannerConfig
from firmcap.errors import InputError
from firmcap.inputs.cells import quoted
from firmcap.network.checks import check_expansion
from firmcap.network.description import count_of, describe, generators_in
from firmcap.network.extract import systems_of
from firmcap.network.system import System, unit_counts
from firmcap.optimise.result import PlannedYear
from firmcap.planner.planning import Plan, plan

logger = logging.getLogger(__name__)


def plan_network(
    network: pypsa.Network,
    design: Design | None = None,
    settings: PlannerConfig | None = None,
    *,
    threads: int = 1,
    source: str = "network",
) -> Plan:
    """Plan `network`, in which each bus is a zone, and leave it unchanged. `source` names it in messages."""
    systems, design = systems_of(network, source), design or Design()
    check_expansion(network, source)
    for zone in design.zones:
        if zone not in network.buses.index:
            raise InputError(f"design.zones.{zone}: {source} has no such bus; {nearest(zone, network.buses.index)}")
    describe(network, systems, source)
    try:
        _describe_limits(systems, design, source)
        result = plan(systems, design, settings, weights=weights_of(network), threads=threads)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    candidates = pd.concat([network.generators, network.storage_units]).query("active and p_nom_extendable").index
    never_alive = candidates.difference(result.capacity.index, sort=False)
    return replace(result, capacity=result.capacity.reindex([*result.capacity.index, *never_alive], fill_value=0.0))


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


def unserved_energy(planned: PlannedYear) -> "pd.Series[float]":
    """MWh by zone, with the output of generators that stand for shedding."""
    system, dispatch = planned.system, planned.dispatch
    shed = dispatch.generation * system.generators["shedding"].to_numpy(bool)
    return pd.Series(
        system.weights @ (dispatch.unserved + system.by_zone(shed, system.generators["zone"])), system.zones
    )


def _describe_limits(systems: Mapping[int, System], design: Design, source: str) -> None:
    """Say what the planner does not make of a network's outages and shedding."""
    generators = generators_in(systems)
    rates = pd.to_numeric(generators.get("forced_outage_rate", 0.0 * generators["p_nom"]), errors="coerce")
    failing = generators[(rates > 0) & ~generators["shedding"]]
    units = count_of(unit_counts(failing, failing["p_nom"]).sum(), "existing unit")
    logger.info("%s: %s can fail; the plan itself counts on no outages", source, units)
    if len(dearer := generators[generators["shedding"] & (generators["marginal_cost"] > design.price_cap)]):
        cost = dearer["marginal_cost"].max()
        logger.warning(
            "%s: generators %s: they never run, since load is shed at the price cap of %g EUR/MWh; to shed at their "
            "cost, give --price-cap %g (in Python, `price_cap`)",
            *(source, quoted(dearer.index, 3), design.price_cap, cost),
        )
