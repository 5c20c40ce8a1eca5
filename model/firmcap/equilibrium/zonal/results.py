"""From a settled zone to its fleet and its year of the outcome, checked once more against the firms' conditions."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from firmcap.config.design import Design
from firmcap.config.equilibrium import EquilibriumConfig
from firmcap.equilibrium.zonal.days import HOURS
from firmcap.equilibrium.zonal.mechanisms import Settled, prices_of
from firmcap.equilibrium.zonal.zone import Zone
from firmcap.errors import SolveError
from firmcap.market.accounts import Contracts, Dispatch, year_outcome
from firmcap.market.derating import FirmTerms
from firmcap.market.mechanisms import mechanism_of
from firmcap.network.system import Array, System, numbers_in

_SPECK = 1e-6
"""Below this share of peak load, a quantity is the interior point method's zero."""

OWN_VARIABLES = {
    "exit": ("MW", "power that is out of the market in this year"),
    "unit_exit": ("MW", "the same, by unit"),
    "candidate_mw": ("MW", "what is built of each candidate, by the planner outside the focus zones"),
    "demand_response": ("MW", "load that withdraws at the price; `demand` is what is left"),
    "shortage_probability": ("1", "probability that demand is not met, after the strategic reserve"),
    "exports_recalled": ("MWh/a", "the planner's exports that the zone buys back"),
    "cost_demand_response": ("EUR/a", "value of the load that withdraws"),
    "cost_saved_by_exit": ("EUR/a", "fixed O&M that exit saves; no other cost is net of it"),
    "outage_error": ("MW", "most by which merged outage states understate a tight hour's expected shortfall"),
}
"""What this model adds to the outcome. name: (unit, meaning)."""


@dataclass(frozen=True)
class ZoneYear:
    """The equilibrium of one zone in one year."""

    built: "pd.Series[float]"
    """MW of each candidate."""
    exit: "pd.Series[float]"
    """MW of each unit that leaves, wholly or in part."""
    outcome: xr.Dataset
    """Expected values over the outage states."""
    rounds: int = 1


def without(system: System, exit_mw: "pd.Series[float]") -> System:
    """Take capacity out of the market. A plant that a model built stays listed, since its annuity is still due."""
    table = system.generators
    gone = exit_mw.reindex(table.index, fill_value=0.0).clip(upper=table["p_nom"])
    table = table.assign(**{key: table[key] - gone for key in ("p_nom", "p_nom_min", "p_nom_max")})
    empty = table.index[(gone > 0) & (table["p_nom"] <= 0) & (table["new_mw"] == 0)]
    return replace(system, generators=table).only(system.assets.index.difference(empty))


def read(
    year: int, zone: Zone, settled: Settled, design: Design, terms: FirmTerms, settings: EquilibriumConfig
) -> ZoneYear:
    system, classes = zone.system, zone.classes
    speck = _SPECK * np.abs(system.load).max()
    held = settled.answer.primal[settled.operation.capacity]
    for bound in (classes["most"].to_numpy(), classes["least"].to_numpy()):
        held = np.where(np.abs(held - bound) <= speck, bound, held)
    residual = max(settled.residual, _profit_residual(zone, settled, held))
    if residual > 2 * settings.tolerance + 1e-4:
        raise SolveError(f"an asset's profit is off by {residual:.2g} of its cost")

    assets = system.assets
    new = assets["p_nom_extendable"]
    built = pd.Series(held[zone.group], assets.index)[new]
    left = (assets["p_nom"] * (1 - held / classes["most"].to_numpy())[zone.group])[~new]
    left = left[left > 0]
    fleet = without(system.built(built), left)
    contracts = _contracts(zone, settled, held, design, terms)
    contracts = replace(contracts, by_asset=contracts.by_asset.loc[fleet.assets.index])
    outcome = _expected_outcome(year, zone, settled, fleet, contracts, design, speck)
    outcome = outcome.assign(gap=settled.answer.gap, residual=residual, outage_error=("zone", [zone.outages.error_mw]))
    return ZoneYear(built, left, outcome)


def _profit_residual(zone: Zone, settled: Settled, held: Array) -> float:
    """The largest profit that a firm forgoes or loss that it bears, as a share of the asset's cost.

    Plants are valued from the prices alone. A store is valued on its dispatch, so only if it is built.
    """
    prices, primal = prices_of(zone, settled.operation, settled.answer)[..., None], settled.answer.primal
    storage, plants = settled.operation.storage, zone.available.shape[2]
    hourly = zone.available * np.maximum(prices - zone.marginal_cost, 0.0)
    trade = (prices - numbers_in(zone.system.stores, "marginal_cost")) * primal[storage.discharge]
    trade = (trade - prices * primal[storage.charge]) / np.where(held[plants:] > 0, held[plants:], np.inf)
    margin = zone.weight @ np.concatenate([hourly, trade], axis=2).sum(axis=1)
    least, most, cost = (zone.classes[key].to_numpy() for key in ("least", "most", "cost"))
    contract = np.maximum(settled.factors * settled.capacity_price - settled.payback, 0.0)
    profit = (margin + contract - cost) / np.maximum(cost, 0.01 * max(cost.max(initial=0.0), 1.0))
    valued = np.append(np.ones(plants, bool), (held[plants:] > 0) & ~zone.system.inflow.any(axis=0))
    room = np.where(profit > 0, most - held, held - least) / max(np.abs(zone.system.load).max(), 1e-9)
    return float(np.minimum(np.abs(profit), 100 * room)[valued].max(initial=0.0))


def _contracts(zone: Zone, settled: Settled, held: Array, design: Design, terms: FirmTerms) -> Contracts:
    names = zone.system.assets.index
    mw = pd.Series(np.minimum(settled.contracted, held)[zone.group] * zone.share, names)
    mechanism, factors = mechanism_of(design, zone.system.zones[0]), terms.factors.reindex(names).fillna(0.0)
    by_asset = mechanism.settle(mw, factors, settled.capacity_price, settled.payback[zone.group])
    return Contracts(pd.Series(settled.capacity_price, zone.system.zones), by_asset)


def _expected_outcome(
    year: int, zone: Zone, settled: Settled, fleet: System, contracts: Contracts, design: Design, speck: float
) -> xr.Dataset:
    """The accounts are kept state by state and then averaged, since the strategic reserve is not linear."""
    operation, primal, system = settled.operation, settled.answer.primal, zone.system
    storage, prices = operation.storage, np.minimum(prices_of(zone, operation, settled.answer), design.price_cap)
    plants = system.generators.index.get_indexer(fleet.generators.index)
    stores = system.stores.index.get_indexer(fleet.stores.index)
    generation = primal[operation.generation][..., zone.group[plants]] * zone.share[plants]
    retained = (1 - numbers_in(system.stores, "standing_loss")) ** np.arange(1, HOURS + 1)[:, None]
    floor = (primal[storage.floor][:, None] * retained).reshape(len(system.hours), -1)
    unserved = np.where(primal[operation.unserved] > speck, primal[operation.unserved], 0.0)
    load, response = zone.series(system.load), primal[operation.response][..., None]
    imports = zone.series(zone.border.net_import) + primal[operation.recalled]

    states = []
    for state in range(len(zone.outages.probability)):
        price, withdrawn = zone.calendar(prices[..., None], state), zone.calendar(response, state)
        dispatch = Dispatch(
            generation=zone.calendar(generation, state),
            discharge=zone.calendar(primal[storage.discharge], state)[:, stores],
            charge=zone.calendar(primal[storage.charge], state)[:, stores],
            state_of_charge=(floor + zone.calendar(primal[storage.level], state))[:, stores],
            flow=np.zeros((len(price), 0)),
            unserved=zone.calendar(unserved[..., None], state),
            price=price,
        )
        seen = replace(fleet, load=zone.calendar(load, state) - withdrawn)
        outcome = year_outcome(year, seen, dispatch, design, contracts)
        outcome["net_import"] = (("zone", "hour"), zone.calendar(imports, state)[None])
        outcome["demand_response"] = (("zone", "hour"), withdrawn.T)
        outcome["shortage_probability"] = (outcome["unserved"] > 0).astype(float)
        outcome["cost_demand_response"] = ("zone", system.weights @ (price * withdrawn) / 2)
        outcome["exports_recalled"] = ("zone", [system.weights @ zone.calendar(primal[operation.recalled], state)])
        states.append(outcome)
    # As departures from the first state, so that what is the same in all states stays exact.
    departures = (p * (outcome - states[0]) for p, outcome in zip(zone.outages.probability, states, strict=True))
    return sum(departures, states[0])
