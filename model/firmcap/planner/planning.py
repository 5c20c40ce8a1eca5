"""Least-cost expansion and dispatch under a market design."""

from collections.abc import Mapping

import pypsa

from firmcap.config.adequacy import AdequacyConfig
from firmcap.config.design import DERIVED_KEYS, Design
from firmcap.config.planner import PlannerConfig
from firmcap.market.derating import Regulator
from firmcap.network.states import States
from firmcap.network.system import System
from firmcap.optimise.networks import Weather, solve_on_network
from firmcap.optimise.pathway import Plan, solve_pathway
from firmcap.optimise.settle import Hints


def plan(
    systems: Mapping[int, System],
    design: Design | None = None,
    settings: PlannerConfig | None = None,
    *,
    weights: Mapping[int, float] | None = None,
    regulator: Regulator | None = None,
    states: Mapping[int, States] | None = None,
    start: Plan | Hints | None = None,
    threads: int = 1,
) -> Plan:
    """`solve_pathway` for a planner, who is neutral to risk and pays no pot."""
    design, zones = design or Design(), list(next(iter(systems.values())).zones)
    design.require(
        "planner", zones, ["energy_only", "strategic_reserve", "central_buyer"], () if regulator else DERIVED_KEYS
    )
    settings = settings or PlannerConfig()
    return solve_pathway(
        systems, design, settings, weights=weights, regulator=regulator, states=states, start=start, threads=threads
    )


def plan_network(
    network: pypsa.Network,
    design: Design | None = None,
    settings: PlannerConfig | None = None,
    *,
    threads: int = 1,
    source: str = "network",
    weather: Weather = (),
    outages: AdequacyConfig | None = None,
) -> Plan:
    """Plan `network`, in which each bus is a zone, and leave it unchanged. `source` names it in messages.

    `weather` holds the same network in further, equally likely weather years. With `outages`, each year has its
    `samples` draws of forced outages, from its `seed`. The plan is then that of least expected cost, and the
    dispatch in its `years` is that of `network` itself, without outages.
    """
    design, settings = design or Design(), settings or PlannerConfig()
    return solve_on_network(plan, network, design, settings, threads, source, weather, outages)
