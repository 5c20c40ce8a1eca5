"""From a converged solve of PyPSA's model to each year's fleet and contracts, and to a solved network."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from firmcap.inputs.cells import quoted
from firmcap.market.accounts import Contracts, Dispatch
from firmcap.market.derating import FirmTerms
from firmcap.network.demand import served
from firmcap.network.parts import ENERGY, POWER
from firmcap.network.reduced import LONG_H, measures
from firmcap.network.reduction_notes import describe_unfilled
from firmcap.network.system import Array, System
from firmcap.optimise.contracts import ContractReading
from firmcap.optimise.expectation import Expectation, lost_load
from firmcap.optimise.nodal.fixed_point import NodalFixedPoint
from firmcap.optimise.nodal.model import SHED, in_order
from firmcap.optimise.period import Period
from firmcap.optimise.result import PlannedYear

logger = logging.getLogger(__name__)


def built_sizes(fixed_point: NodalFixedPoint) -> "pd.Series[float]":
    """The nominal size of each component, by kind and name."""
    sizes = fixed_point.market.reduction.first.sizes
    return pd.Series(fixed_point.sizes(sizes.reset_index(), fixed_point.last.answer), sizes.index, dtype=float)


def planned_years(fixed_point: NodalFixedPoint) -> dict[int, PlannedYear]:
    """Their systems keep the empty assets. Their dispatch has only the zones' mean prices and unserved demand."""
    reduction, built, reading = fixed_point.market.reduction, built_sizes(fixed_point), ContractReading(fixed_point)
    gap, years = fixed_point.solver.gap(fixed_point.last.terms, fixed_point.last.answer), {}
    for period in fixed_point.modelled:
        system = reduction.first.system(reduction.periods[period.year], built)
        terms, contracts = _contracts(fixed_point, reading, period, system)
        unserved = _unserved(fixed_point, period)
        lole, eeu = (
            reduction.chances @ np.array(one) for one in zip(*(lost_load(system, mw) for mw in unserved), strict=True)
        )
        items = [system.generators, *[system.stores] * 3, system.links]
        unknown: list[Any] = [np.broadcast_to(np.nan, (len(system.hours), len(table))) for table in items]
        known = [np.tensordot(reduction.chances, unserved, 1), fixed_point.last.signals[period.year].price]
        years[period.year] = PlannedYear(
            system,
            Dispatch(*unknown, *known),
            contracts,
            terms,
            gap,
            fixed_point.last.residual,
            spill=unknown[1],
            expected=Expectation(np.nan, lole, eeu, np.zeros(len(system.zones))),
            rounds=fixed_point.rounds,
        )
    return years


def _contracts(
    fixed_point: NodalFixedPoint, reading: ContractReading, period: Period, system: System
) -> tuple[FirmTerms, Contracts]:
    """In nameplate MW, also for the stores that the market took for lasting ones."""
    market, answer = fixed_point.market, fixed_point.last.answer
    mw, per_mw, overrated = system.assets["p_nom"].copy(), pd.Series(1.0, system.assets.index), []
    for name, store in market.apart[period.year].items():
        sizes = fixed_point.sizes(store.parts, answer)
        has, mw[name] = measures(store.parts.assign(size=sizes), "size"), store.lasting_mw(sizes)
        per_mw[name] = mw[name] / system.stores.at[name, "p_nom"] if has[POWER] > 0 else 0.0
        if has[POWER] > 0 and per_mw[name] * store.factor(LONG_H) > store.factor(has[ENERGY] / has[POWER]) + 1e-3:
            overrated.append(name)
    offered = period.system.built(mw)
    terms = reading.final_terms(period, offered)
    contracts = reading.contracts(period, offered, terms)
    signed = contracts.by_asset.assign(mw=(contracts.by_asset["mw"] / per_mw[contracts.by_asset.index]).fillna(0.0))
    paid = signed.index[(signed["payment_eur"] > 0) & (signed["firm_mw"] > 1e-6 * fixed_point.solver.program.size)]
    source = market.reduction.first.source
    describe_unfilled(system, paid.intersection(list(market.apart[period.year])), source)
    if len(overrated := list(paid.intersection(overrated))):
        logger.warning(
            "%s: stores %s: storage_derating is not concave at their duration, so they get the higher factor of a mix "
            "of a shorter and a longer store",
            *(source, quoted(overrated, 3)),
        )
    return replace(terms, factors=terms.factors * per_mw), replace(contracts, by_asset=signed)


def _unserved(fixed_point: NodalFixedPoint, period: Period) -> Array:
    """MW by scenario, step and zone, with the output of the network's own shedding generators."""
    reduction, program, system = fixed_point.market.reduction, fixed_point.solver.program, period.system
    own = system.generators.index[system.generators["shedding"]]
    zone = pd.concat([system.generators["bus"][own], reduction.first.zone.rename(lambda bus: f"{bus}{SHED}")])
    if "Generator-p" not in program.model.variables:
        return np.zeros((len(reduction.chances), *system.load.shape))
    labels = program.model.variables["Generator-p"].labels
    names = labels.indexes["name"].intersection(zone.index)
    columns = program.column_of(in_order(labels.sel(name=names))[:, reduction.steps(period.year)])
    sign = reduction.first.network.generators["sign"].reindex(names, fill_value=1.0).to_numpy(float)
    mw = np.append(fixed_point.last.answer.primal, 0.0)[columns].clip(min=0.0) * sign
    return system.by_zone(mw, system.zones.get_indexer(zone[names]))


def write_solution(network: pypsa.Network, fixed_point: NodalFixedPoint) -> None:
    """Give the `network` whose model was solved PyPSA's usual results, and take the added shedding off its loads."""
    program, answer = fixed_point.solver.program, fixed_point.last.answer
    primal, built = np.append(answer.primal, 0.0), fixed_point.market.reduction.first.sizes.reset_index()
    primal[program.column_of(fixed_point.market.columns(program.model, built))] = fixed_point.sizes(built, answer)
    program.store(replace(answer, primal=primal[:-1]), fixed_point.solver.cost(answer.primal))
    network.optimize.assign_solution()
    network.optimize.assign_duals()
    network.optimize.post_processing()
    names = network.generators.index.unique("name")
    names, output = names[names.astype(str).str.endswith(SHED)], network.generators_t["p"]
    if len(names):
        outputs = [output[name] for name in network.scenarios] or [output]
        each = [
            served(zoned.network, mw[names].set_axis(names.str.removesuffix(SHED), axis=1))
            for zoned, mw in zip(fixed_point.market.reduction.scenarios, outputs, strict=True)
        ]
        network.loads_t["p"] = pd.concat(each, axis=1, keys=network.scenarios) if network.has_scenarios else each[0]
        network.remove("Generator", names)
    del network.model
