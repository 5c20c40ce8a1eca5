"""The whole `firmcap plan` command beside a script that solves the same network with stock PyPSA and HiGHS.

    python benchmarks/speed.py                      # every network; PyPSA takes about a quarter of an hour
    python benchmarks/speed.py quarter --limit 300

Each contender is a process of its own on one thread, and is timed from its start to its end, so that importing, reading
the file and building the model count. Both shed load at the same price and have no capacity market. firmcap's kernels
are compiled first, which happens once after installation.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from planner import PRICE_CAP, ROOT, STOCK_GAP, as_network, study_system  # first, since it sets the number of threads

# isort: split
import numpy as np
import pandas as pd
import pypsa

from firmcap.inputs.networks import read_network, write_network
from firmcap.network.coarsen import merge_units

DATA = ROOT.parent / "shared/data"
QUARTER_H = 2184
STOCK = f"""
import json, sys, pypsa
n = pypsa.Network(sys.argv[1])
peak = n.get_switchable_as_dense("Load", "p_set").max()
n.add("Generator", n.loads.index, suffix=" unserved", bus=n.loads["bus"], p_nom=2 * peak, marginal_cost={PRICE_CAP})
options = dict(solver=sys.argv[2], run_crossover="off", ipm_optimality_tolerance={STOCK_GAP}, threads=1)
_, how = n.optimize(io_api="direct", time_limit=float(sys.argv[3]), log_to_console=False, **options)
print(json.dumps(dict(objective=n.objective if how == "optimal" else None)))
"""


def bundled() -> pypsa.Network:
    """The default study's ten zones in 2040, with hydro power and four candidates each, in steps of four hours."""
    return as_network(merge_units(study_system(), 2), 2190)


def quarter() -> pypsa.Network:
    """Ten zones in the first quarter of 2016, with four candidates each. Sizes and costs are round and assumed."""
    network, borders = pypsa.Network(snapshots=range(QUARTER_H)), pd.read_csv(ROOT / "resources/borders.csv")
    network.snapshot_weightings["objective"] = 8760 / QUARTER_H
    for zone in sorted({*borders.iloc[:, 0], *borders.iloc[:, 1]}):
        load, weather = (
            pd.read_csv(DATA / f"weather/dispaset_2016/{zone}_{kind}.csv", index_col=0, header=header)[
                :QUARTER_H
            ].fillna(0.0)
            for kind, header in (("load", None), ("cf", 0))
        )
        peak, new = load.to_numpy().max(), {"bus": zone, "p_nom_extendable": True}
        network.add("Bus", zone)
        network.add("Load", zone, bus=zone, p_set=load.to_numpy()[:, 0])
        for name, column in (("wind", "WTON"), ("solar", "PHOT")):
            network.add("Generator", f"{zone} {name}", bus=zone, p_nom=1.5 * peak, p_max_pu=weather[column].to_numpy())
        network.add("Generator", f"{zone} base", bus=zone, p_nom=0.3 * peak, marginal_cost=20)
        network.add("Generator", f"{zone} ccgt", capital_cost=100e3, marginal_cost=100, **new)
        network.add("Generator", f"{zone} ocgt", capital_cost=55e3, marginal_cost=160, **new)
        for hours, cost, efficiency in ((4, 60e3, 0.95), (10, 75e3, 0.8)):
            losses = {"efficiency_store": efficiency, "efficiency_dispatch": efficiency, "cyclic_state_of_charge": True}
            network.add("StorageUnit", f"{zone} {hours} h", max_hours=hours, capital_cost=cost, **losses, **new)
    for one, other, mw, *_ in borders.itertuples(index=False):
        network.add("Link", f"{one}-{other}", bus0=one, bus1=other, p_nom=mw, p_min_pu=-1)
    return network


def italy() -> pypsa.Network:
    """PyPSA-Eur's Italy: five buses with batteries and hydrogen, in 8,760 hours. Its lines are taken as links."""
    network = read_network(DATA / "networks/eur-base_s_5_elec_1h.nc")
    lines = network.lines
    values = {f"p_nom{end}": lines[f"s_nom{end}"] for end in ("", "_extendable", "_min", "_max")}
    values |= {"p_max_pu": lines["s_max_pu"], "p_min_pu": -lines["s_max_pu"]} | dict(
        lines[["bus0", "bus1", "capital_cost"]]
    )
    network.add("Link", "line " + lines.index, **{name: column.to_numpy() for name, column in values.items()})
    network.remove("Line", lines.index)
    return network


def small() -> pypsa.Network:
    """PyPSA's example of one bus with wind, sun, batteries and hydrogen, in 2,920 steps."""
    return read_network(DATA / "networks/pypsa-model-energy.nc")


NETWORKS: dict[str, Callable[[], pypsa.Network]] = {one.__name__: one for one in (quarter, bundled, italy, small)}


def timed(*arguments: object) -> tuple[float, float, float]:
    """The objective that a Python process prints, its seconds, and its peak GB."""
    started = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as run:
        output = run.stdout.read().decode() if run.stdout else ""
        _, status, used = os.wait4(run.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(map(str, arguments))[:200]}: failed")
    objective = json.loads(output[output.index("{") :])["objective"]
    return (
        objective or np.nan,
        time.perf_counter() - started,
        used.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("networks", nargs="*", default=list(NETWORKS), help=f"of {', '.join(NETWORKS)}; or files")
    parser.add_argument("--algorithm", default="hipo", help="HiGHS's: hipo, ipx or simplex")
    parser.add_argument("--limit", type=float, default=1800, help="seconds for HiGHS; the ratio is then a lower bound")
    args = parser.parse_args()
    print("| network | PyPSA, s | firmcap, s | ratio | PyPSA, GB | firmcap, GB | objectives differ by |")
    with tempfile.TemporaryDirectory() as folder:
        for position, name in enumerate(args.networks):
            write_network(NETWORKS[name]() if name in NETWORKS else read_network(name), path := Path(folder, "n.nc"))
            for _ in range(1 if position else 2):
                ours, our_s, our_gb = timed("-m", "firmcap", "plan", path, "--json")
            theirs, their_s, their_gb = timed("-c", STOCK, path, args.algorithm, args.limit)
            apart = "HiGHS did not end" if np.isnan(theirs) else f"{abs(ours / theirs - 1):.0e}"
            figures = f"{their_s:.0f} | {our_s:.1f} | {their_s / our_s:.1f} | {their_gb:.1f} | {our_gb:.1f}"
            print(f"| {name} | {figures} | {apart} |", flush=True)


if __name__ == "__main__":
    main()
