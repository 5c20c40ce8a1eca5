"""`plan_network` beside stock PyPSA with HiGHS, on a network that is not zonal.

    python benchmarks/pypsa_eur.py base_s_5_elec.nc --lines-as-links --limit 1800

Both shed load at the same price and have no capacity market. As in `planner.py`, each runs in a process of its own on
one thread, and is timed from the network in memory to the solution.
"""

import argparse
import tempfile
from pathlib import Path

from planner import PRICE_CAP, STOCK_GAP, Figures, run  # first, since it sets the number of threads

# isort: split
import numpy as np
import pypsa

from firmcap.inputs.networks import read_network, write_network


def lines_as_links(network: pypsa.Network) -> None:
    lines = network.lines
    sizes = {f"p_nom{end}": lines[f"s_nom{end}"] for end in ("", "_extendable", "_min", "_max")}
    limits = {"p_max_pu": lines["s_max_pu"], "p_min_pu": -lines["s_max_pu"]}
    values = {
        name: column.to_numpy()
        for name, column in (sizes | limits | dict(lines[["bus0", "bus1", "capital_cost"]])).items()
    }
    network.add("Link", "line " + lines.index, **values)
    network.remove("Line", lines.index)


def stock(network: pypsa.Network, algorithm: str, limit_s: float) -> Figures:
    loads, peak = network.loads, network.get_switchable_as_dense("Load", "p_set").max()
    network.add("Generator", loads.index, suffix=" unserved", bus=loads["bus"], p_nom=peak, marginal_cost=PRICE_CAP)
    options = {"solver": algorithm, "run_crossover": "off", "ipm_optimality_tolerance": STOCK_GAP, "threads": 1}
    status = network.optimize(io_api="direct", include_objective_constant=True, time_limit=limit_s, **options)
    return {"objective": network.objective if status[1] == "optimal" else np.nan}


def firmcap(network: pypsa.Network) -> Figures:
    from firmcap.planner import plan_network

    plan = plan_network(network)
    return {"objective": plan.objective, "gap": plan.gap}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("network", type=Path)
    parser.add_argument("--lines-as-links", action="store_true")
    parser.add_argument("--algorithm", default="hipo", help="HiGHS's: hipo, ipx or simplex")
    parser.add_argument("--limit", type=float, default=1800, help="seconds for HiGHS")
    args = parser.parse_args()
    network = read_network(args.network)
    if args.lines_as_links:
        lines_as_links(network)
    with tempfile.TemporaryDirectory() as folder:
        write_network(network, path := Path(folder, f"{len(network.snapshots)}.nc"))
        ours, peer = run(firmcap, path), run(stock, path, args.algorithm, args.limit)
    differ = abs(ours["objective"] / peer["objective"] - 1)
    verdict = "or more, since HiGHS did not end" if np.isnan(differ) else f"and the objectives differ by {differ:.0e}"
    print(f"{peer['cpu_s'] / ours['cpu_s']:.1f} times as fast in CPU time, {verdict}")


if __name__ == "__main__":
    main()
