"""Least-cost expansion and dispatch under a market design."""

from collections.abc import Mapping

import pypsa

from firmcap.config.adequacy import AdequacyConfig
from firmcap.config.design import DERIVED_KEYS, Design
from firmcap.config.planner import PlannerConfig
from firmcap.market.derating import Regulator
from firmcap.network.states import States
from firmcap.network.system import System
from firmcap.optimise.fixed_point import Hints
from firmcap.optimise.networks import Request, Weather, solve_on_network
from firmcap.optimise.pathway import Plan, solve_pathway

PLANNED = ("energy_only", "strategic_reserve", "central_buyer")
"""The mechanisms that a planner can have."""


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
    design.require("planner", zones, PLANNED, () if regulator else DERIVED_KEYS)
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
    zones: str | None = None,
    typical_outages: bool = False,
) -> Plan:
    """Plan any `network` that PyPSA can solve, and leave it unchanged. `source` names it in messages.

    `zones` groups its electricity buses: a column of theirs, `bus` or `all`. The default is `bus` for a zonal network;
    for any other, `country` if its buses have one, and else `all`.

    `weather` holds the same network in further, equally likely weather years. With `outages`, each year has its
    `samples` draws of forced outages, from its `seed`. The plan is then that of least expected cost, and the
    dispatch in its `years` is that of `network` itself, without outages. With `typical_outages`, plant that has no
    rate of its own fails as its carrier does.
    """
    design, settings = design or Design(), settings or PlannerConfig()
    request = Request(network, design, settings, threads, source, weather, outages, zones, typical_outages)
    return solve_on_network(plan, lambda names: design.require("planner", names, PLANNED, DERIVED_KEYS), request)
