"""A capacity market in a PyPSA model that the user builds and solves."""

import json
from dataclasses import replace

import pypsa

from firmcap.config.design import DERIVED_KEYS, Design
from firmcap.config.planner import PlannerConfig
from firmcap.errors import InputError, SolveError
from firmcap.market.mechanisms import mechanism_of
from firmcap.network.reduction import Reduction, model_of, without_model
from firmcap.optimise.networks import check_zones, describe_market
from firmcap.optimise.nodal.fixed_point import NodalFixedPoint
from firmcap.optimise.nodal.market import Market
from firmcap.optimise.nodal.result import planned_years
from firmcap.optimise.nodal.solver import NodalSolver
from firmcap.optimise.period import Period
from firmcap.optimise.solve.direct import add_to_objective
from firmcap.optimise.solve.program import Answer
from firmcap.planner.awards import Awards
from firmcap.planner.planning import PLANNED

_SOURCE = "network"
_KEY = "firmcap"
"""Among the model's parameters, what was added to it."""
_STEPS = 2001
"""Of a demand curve, so that a price is on it within a four-thousandth of its highest."""


def add_capacity_market(network: pypsa.Network, design: Design, *, zones: str | None = None) -> None:
    """Add contracts, derating and firm-capacity rows to `network.model`, as from PyPSA's `extra_functionality`.

    `zones` is a column of the buses, `bus` or `all`, as for `plan_network`. No shedding is added. After the solve, call
    `read_capacity_market`. A design whose costs depend on prices, such as one with a strike price, is refused.
    """
    if not isinstance(design, Design):
        raise InputError(f"design: must be a Design, not {type(design).__name__}; see add_capacity_market in the docs")
    if (model := model_of(network)) is None:
        advice = "call it from extra_functionality, or after network.optimize.create_model()"
        raise InputError(f"{_SOURCE}: it has no model yet; {advice}")
    if _KEY in model.parameters.attrs:
        raise InputError(f"{_SOURCE}: its model has a capacity market already")
    market = _market(network, design, zones)
    describe_market(market)
    add_to_objective(model, market.add_to(model, _periods(market)))
    model.parameters.attrs[_KEY] = json.dumps([design.model_dump_json(exclude_unset=True), zones])


def read_capacity_market(network: pypsa.Network) -> Awards:
    """The prices, contracts and payments of a network that was solved with `add_capacity_market` or `plan_network`.

    They are also put in `network.meta`, so that they can be read again from a file that is saved afterwards.
    """
    model = model_of(network)
    if model is None or _KEY not in model.parameters.attrs:
        if model is None and "awards" in network.meta.get("firmcap", {}):
            return Awards.from_meta(network.meta["firmcap"]["awards"])
        raise InputError(
            f"{_SOURCE}: it holds no capacity market; after add_capacity_market, read it once before the network is "
            "saved or copied"
        )
    if model.termination_condition != "optimal":
        raise SolveError(f"{_SOURCE}: its model has no optimum ({model.termination_condition or 'not solved'})")
    if len(model.binaries) or len(model.integers):
        raise InputError(f"{_SOURCE}: a model with integer choices has no prices; plan_network fixes them and prices")
    design, zones = json.loads(model.parameters.attrs[_KEY])
    market = _market(network, Design.model_validate_json(design), zones)
    solver = NodalSolver(model, [], market, PlannerConfig(method="direct"))
    fixed_point = NodalFixedPoint(market, _periods(market), PlannerConfig(), lambda _: solver)
    primal, dual = solver.program.stored()
    fixed_point.take(Answer(primal, dual, float(solver.program.cost @ primal)))
    awards = Awards.of(planned_years(fixed_point))
    network.meta = network.meta | {"firmcap": {"awards": awards.to_meta()}}
    return awards


def _market(network: pypsa.Network, design: Design, zones: str | None) -> Market:
    if network.has_investment_periods and not network._multi_invest:
        raise InputError(f"{_SOURCE}: investment_periods: give multi_investment_periods=True")
    if len(snapshots := network.optimize._window.network_index) < len(network.snapshots):
        network = without_model(network)
        network.set_snapshots(snapshots)
    reduction = Reduction.of(network, _SOURCE, zones)
    check_zones(design, reduction)
    design.require("planner", list(reduction.first.zone.unique()), PLANNED, DERIVED_KEYS)
    return Market(reduction, design)


def _periods(market: Market) -> list[Period]:
    periods = market.periods()
    for period in periods:
        for zone in period.terms.target_mw.index:
            if cause := _needs_rounds(period, zone, market.design):
                raise InputError(
                    f"design.{cause} in {zone} needs iteration, and add_capacity_market runs once; use plan_network"
                )
    return [replace(p, curves={z: one._replace(even_cuts=_STEPS) for z, one in p.curves.items()}) for p in periods]


def _needs_rounds(period: Period, zone: str, design: Design) -> str:
    rules, assets = mechanism_of(design, zone).rules, period.system.assets
    own = assets[period.system.zones[assets["zone"].to_numpy(int)] == zone]
    causes = {
        "strike_price: the payback of an option": rules.strike_price is not None,
        "strike_factor: the payback of an option": rules.strike_factor is not None,
        "penalty_price: a penalty": rules.penalty_price,
        "penalty_hours: a penalty": rules.penalty_hours,
        "co2_limit_g_per_kwh: extendable plant without pay": own["p_nom_extendable"][
            own.index.isin(period.barred)
        ].any(),
        "existing_cap: capped plant that may sell abroad": own.index.isin(
            period.capped.intersection(period.sellers)
        ).any(),
        "demand_curve: a curve or cap on a target that moves with the renewables built": (
            zone in period.curves and zone in period.moving_targets
        ),
    }
    return next((cause for cause, holds in causes.items() if holds), "")
