"""A plan in PyPSA's terms."""

import copy

import numpy as np
import pandas as pd
import pypsa

from firmcap.errors import InputError
from firmcap.optimise.networks import capacities, capacity_prices, weights_of
from firmcap.optimise.pathway import Plan


def solved_network(network: pypsa.Network, result: Plan) -> pypsa.Network:
    """A copy of `network` with PyPSA's usual results. A load's `p` is the part of its `p_set` that is served."""
    if sum(len(planned.system.hours) for planned in result.years.values()) != len(network.snapshots):
        raise InputError("planner.time_steps: a plan on merged time steps does not fit the network's snapshots")
    solved = _without_results(network)
    capacity = capacities(network, result)
    for table in (solved.generators, solved.storage_units):
        table["p_nom_opt"] = capacity.reindex(table.index).where(table["active"], 0.0)
    solved.links["p_nom_opt"] = solved.links["p_nom"].where(solved.links["active"], 0.0)
    _write_series(solved, result)
    # PyPSA has no setters for these, and counts a network as solved once it has an objective.
    solved._objective, solved._objective_constant = result.objective, _cost_of_installed(network)
    solved._multi_invest = int(network.has_investment_periods)
    solved.meta = solved.meta | {
        "firmcap": {
            "objective": result.objective,
            "gap": float(result.gap),
            "capacity_price": {str(year): row.to_dict() for year, row in capacity_prices(result).iterrows()},
            "contracted_mw": {str(y): p.contracts.by_asset["mw"].to_dict() for y, p in result.years.items()},
            "standing_mw": {str(y): p.standing.to_dict() for y, p in result.years.items() if len(p.standing)},
        }
    }
    return solved


def _without_results(network: pypsa.Network) -> pypsa.Network:
    """A copy without the model and the series of an earlier solve."""
    model = vars(network).get("_model")
    fresh = copy.deepcopy(network, {} if model is None else {id(model): None})
    for kind in ("buses", "loads", "generators", "storage_units", "links"):
        component = fresh.components[kind]
        outputs = component.defaults.index[component.defaults["status"] == "Output"]
        for name in outputs.intersection(list(component.dynamic)):
            component.dynamic[name] = component.dynamic[name].iloc[:, :0]
    return fresh


def _cost_of_installed(network: pypsa.Network) -> float:
    """The capital cost of the `p_nom` that extendable assets already have, which the objective leaves out."""
    total = 0.0
    for kind in ("generators", "storage_units"):
        component = network.components[kind]
        if len(table := component.static):
            cost = (component.periodized_cost.to_pandas() * table["p_nom"])[table["p_nom_extendable"]]
            for period, weight in weights_of(network).items():
                alive = component.get_active_assets(period if network.has_investment_periods else None)
                total += weight * cost[alive[cost.index]].sum()
    return float(total)


def _write_series(solved: pypsa.Network, result: Plan) -> None:
    def series(field: str, items: str, kind: str) -> pd.DataFrame:
        parts = []
        for planned in result.years.values():
            names = getattr(planned.system, items)
            values = planned.spill if field == "spill" else getattr(planned.dispatch, field)
            frame = pd.DataFrame(values, columns=getattr(names, "index", names))
            parts.append(frame.reindex(columns=solved.components[kind].static.index, fill_value=0.0))
        return pd.concat(parts).set_axis(solved.snapshots)

    generation, flow = series("generation", "generators", "generators"), series("flow", "links", "links")
    solved.generators_t["p"] = generation / solved.generators["sign"]
    stores = solved.storage_units_t
    fields = {"p_dispatch": "discharge", "p_store": "charge", "state_of_charge": "state_of_charge", "spill": "spill"}
    for name, field in fields.items():
        stores[name] = series(field, "stores", "storage_units")
    stores["p"] = stores["p_dispatch"] - stores["p_store"]
    solved.links_t["p"], solved.links_t["p0"], solved.links_t["p1"] = flow, flow.copy(), -flow
    solved.buses_t["marginal_price"] = series("price", "zones", "buses")
    solved.loads_t["p"] = _served(solved, series("unserved", "zones", "buses"))
    injections = (
        (generation, solved.generators["bus"]),
        (stores["p"], solved.storage_units["bus"]),
        (-solved.loads_t["p"], solved.loads["bus"]),
        (-flow, solved.links["bus0"]),
        (flow, solved.links["bus1"]),
    )
    solved.buses_t["p"] = sum(_by_bus(solved, power, bus) for power, bus in injections)


def _by_bus(network: pypsa.Network, power: pd.DataFrame, bus: "pd.Series[str]") -> pd.DataFrame:
    at_bus = bus.to_numpy()[:, None] == network.buses.index.to_numpy()
    return pd.DataFrame(power[bus.index].to_numpy(float) @ at_bus, power.index, network.buses.index)


def _served(network: pypsa.Network, unserved: pd.DataFrame) -> pd.DataFrame:
    """Each load less its share of its zone's `unserved` demand."""
    wanted = network.get_switchable_as_dense("Load", "p_set").loc[:, network.loads["active"]]
    wanted = wanted.reindex(columns=network.loads.index, fill_value=0.0)
    drawn = wanted.clip(lower=0.0)
    total = _by_bus(network, drawn, network.loads["bus"])
    share = (unserved / total.replace(0.0, np.nan)).reindex(columns=network.loads["bus"])
    return wanted - drawn * share.fillna(0.0).to_numpy()
