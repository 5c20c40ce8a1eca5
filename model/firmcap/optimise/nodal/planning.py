"""Least-cost expansion and dispatch of any network, in PyPSA's own model."""

from collections.abc import Sequence

import pandas as pd

from firmcap.config.planner import PlannerConfig
from firmcap.errors import InputError
from firmcap.market.options import strike_prices
from firmcap.market.rule_table import without_effect_by_zone
from firmcap.network.reduction import model_of, without_results
from firmcap.optimise.fixed_point import Hints
from firmcap.optimise.nodal.fixed_point import NodalFixedPoint
from firmcap.optimise.nodal.market import Market
from firmcap.optimise.nodal.model import add_shedding, create_model
from firmcap.optimise.nodal.result import planned_years, write_solution
from firmcap.optimise.nodal.solver import NodalSolver
from firmcap.optimise.pathway import Plan
from firmcap.optimise.period import Period
from firmcap.optimise.solve.direct import add_to_objective


def solve_in_pypsa(market: Market, settings: PlannerConfig, threads: int = 1) -> Plan:
    """The plan, with its solved `network`."""
    reduction, design, periods = market.reduction, market.design, market.periods()
    if reduction.network.has_risk_preference and strike_prices(periods[0].system, design).notna().any():
        raise InputError("risk_preference: its duals are no market prices, so no strike price can refer to them")
    network = without_results(reduction.network)
    add_shedding(network, reduction, design.price_cap)

    def solver_for(modelled: Sequence[Period]) -> NodalSolver:
        if model_of(network) is not None:
            del network.model
        model = create_model(network, market.systems)
        transfers = market.add_to(model, modelled)
        add_to_objective(model, transfers)
        return NodalSolver(model, transfers, market, settings, threads)

    fixed_point = NodalFixedPoint(market, periods, settings, solver_for)
    fixed_point.run()
    years = planned_years(fixed_point)
    write_solution(network, fixed_point)
    built = pd.concat([years[p.year].system.assets["p_nom"][p.candidates.index] for p in periods])
    idle = without_effect_by_zone("planner", design, periods[0].system.zones)
    return Plan(built.groupby(level=0, sort=False).max(), years, network.objective, Hints(pd.Index([])), idle, network)
