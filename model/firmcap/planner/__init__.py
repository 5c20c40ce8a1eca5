"""The central planner: least-cost expansion and dispatch under each zone's market design."""

from firmcap.optimise.pathway import Plan, dispatch
from firmcap.optimise.period import period_weights
from firmcap.planner.awards import Awards
from firmcap.planner.extension import add_capacity_market, read_capacity_market
from firmcap.planner.planning import plan, plan_network
from firmcap.planner.solved import solved_network

__all__ = [
    "Awards",
    "Plan",
    "add_capacity_market",
    "dispatch",
    "period_weights",
    "plan",
    "plan_network",
    "read_capacity_market",
    "solved_network",
]
