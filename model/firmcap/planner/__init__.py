"""The central planner: least-cost expansion and dispatch under each zone's market design."""

from firmcap.optimise.pathway import Plan, dispatch
from firmcap.optimise.period import period_weights
from firmcap.planner.planning import plan, plan_network
from firmcap.planner.solved import solved_network

__all__ = ["Plan", "dispatch", "period_weights", "plan", "plan_network", "solved_network"]
