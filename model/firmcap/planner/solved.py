"""A plan in PyPSA's terms."""

import pandas as pd
import pypsa

from firmcap.errors import InputError
from firmcap.network.demand import by_bus, served
from firmcap.network.reduction import weights_of, without_model, without_results
from firmcap.optimise.networks import capacities, capacity_prices
from firmcap.optimise.pathway import Plan
from firmcap.planner.awards import Awards


def solved_network(network: pypsa.Network, result: Plan) -> pypsa.Network:
    """A copy of `network` with PyPSA's usual results. A load's `p` is the part of its `p_set` that is served."""
    solved = _of_zonal(network, result) if result.network is None else without_model(result.network)
    solved.sanitize()  # PyPSA's plots need every carrier to be listed, with a colour
    solved.meta = solved.meta | {
        "firmcap": {
            "objective": result.objective,
            "gap": float(result.gap),
            "capacity_price": {str(year): row.to_dict() for year, row in capacity_prices(result).iterrows()},
            "contracted_mw": {str(y): p.contracts.by_asset["mw"].to_dict() for y, p in result.years.items()},
            "standing_mw": {str(y): p.standing.to_dict() for y, p in result.years.items() if len(p.standing)},
            "awards": Awards.of(result.years).to_meta(),
        }
    }
    return solved


def _of_zonal(network: pypsa.Network, result: Plan) -> pypsa.Network:
    if sum(len(planned.system.hours) for planned in result.years.values()) != len(network.snapshots):
        raise InputError("planner.time_steps: a plan on merged time steps does not fit the network's snapshots")
    solved = without_results(network)
    capacity = capacities(network, result)
    for table in (solved.generators, solved.storage_units):
        table["p_nom_opt"] = capacity.reindex(table.index).where(table["active"], 0.0)
    solved.links["p_nom_opt"] = solved.links["p_nom"].where(solved.links["active"], 0.0)
    _write_series(solved, result)
    # PyPSA has no setters for these, and counts a network as solved once it has an objective.
    solved._objective, solved._objective_constant = result.objective, _cost_of_installed(network)
    solved._multi_invest = int(network.has_investment_periods)
    return solved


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
            names = solved.buses if items == "zones" else getattr(planned.system, items)
            values = planned.spill if field == "spill" else getattr(planned.dispatch, field)
            frame = pd.DataFrame(values, columns=names.index)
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
    solved.loads_t["p"] = served(solved, series("unserved", "zones", "buses"))
    injections = (
        (generation, solved.generators["bus"]),
        (stores["p"], solved.storage_units["bus"]),
        (-solved.loads_t["p"], solved.loads["bus"]),
        (-flow, solved.links["bus0"]),
        (flow, solved.links["bus1"]),
    )
    solved.buses_t["p"] = sum(by_bus(solved, power, bus) for power, bus in injections)
