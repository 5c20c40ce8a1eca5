"""The structured method beside stock PyPSA with HiGHS, and how its cost grows with the number of hours.

    python benchmarks/planner.py --hours 2190 8760 --limit 900    # the ratio to PyPSA
    python benchmarks/planner.py --growth 876 8760 87600

The case is the ten zones of the default study in 2040, with four candidates in each and no capacity market. Fewer than
8,760 hours are means over equal steps; more repeat the year. Each contender runs in a process of its own on one thread,
and is timed from the PyPSA network in memory to the solution, so model building counts. HiGHS may not end at all at
8,760 hours; if it gives up or `--limit` stops it, the ratio is a lower bound.
"""

import os

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[_variable] = "1"

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pypsa

from firmcap.config.loading import load_study
from firmcap.inputs.networks import read_network, write_network
from firmcap.logs import log_to_stderr
from firmcap.network.coarsen import merge_units
from firmcap.network.coupling import couple
from firmcap.network.extract import system_of
from firmcap.network.system import Array, System
from firmcap.network.years import system_in_year
from firmcap.network.zones import build_zone

ROOT = Path(__file__).parents[1]
YEAR, PRICE_CAP = 2040, 3000.0
CANDIDATES = ["ocgt", "ccgt", "li_ion_4h", "etes_10h"]
STOCK_GAP = 1e-7
"""The gap at which the structured method stops by default, so HiGHS is asked for no more."""

Figures = dict[str, float]


def study_system() -> System:
    study, resources = load_study(ROOT / "config"), ROOT / "resources"
    span: dict[str, Any] = {"first_year": 2020, "last_year": YEAR, "discount_rate": study.discount_rate}
    zones = [build_zone(zone, study.system, study.technologies, **span, resources=resources) for zone in study.zones]
    system = system_in_year(couple(zones, study.system, resources=resources), YEAR, [YEAR])
    kept = system.assets.query("(not p_nom_extendable and p_nom > 0) or technology in @CANDIDATES")
    return merge_units(system.only(kept.index), study.planner.unit_classes)


def as_network(system: System, hours: int) -> pypsa.Network:
    step, years = max(8760 // hours, 1), max(hours // 8760, 1)
    network = pypsa.Network()
    network.set_snapshots(range(hours))
    network.snapshot_weightings.loc[:, :] = float(step)
    network.snapshot_weightings["objective"] /= years

    def series(values: Array) -> Array:
        return np.tile(values.reshape(-1, step, values.shape[1]).mean(axis=1), (years, 1))

    network.add("Bus", system.zones)
    network.add("Load", system.zones, bus=system.zones, p_set=series(system.load))
    sizing = ["bus", "p_nom", "p_nom_extendable", "capital_cost", "marginal_cost"]
    generators, stores, links = system.generators, system.stores, system.links
    variable = generators["variable"].to_numpy()
    steady, weather = generators[~variable], generators[variable]
    network.add("Generator", steady.index, **steady[[*sizing, "p_max_pu"]])
    network.add("Generator", weather.index, **weather[sizing], p_max_pu=series(system.max_pu[:, variable]))
    storage = [*sizing, "max_hours", "p_min_pu", "efficiency_store", "efficiency_dispatch", "cyclic_state_of_charge"]
    fed = system.inflow.any(axis=0)
    network.add("StorageUnit", stores.index[~fed], **stores.loc[~fed, storage])
    network.add("StorageUnit", stores.index[fed], **stores.loc[fed, storage], inflow=series(system.inflow[:, fed]))
    network.add("Link", links.index, **links[["bus0", "bus1", "p_nom", "p_min_pu", "p_max_pu"]])
    return network


def stock(network: pypsa.Network, algorithm: str, limit_s: float) -> Figures:
    buses, peak = network.buses.index, network.loads_t.p_set.max().to_numpy()
    network.add("Generator", buses, suffix=" unserved", bus=buses, p_nom=peak, marginal_cost=PRICE_CAP)
    options = {"solver": algorithm, "run_crossover": "off", "ipm_optimality_tolerance": STOCK_GAP, "threads": 1}
    status = network.optimize(io_api="direct", include_objective_constant=False, time_limit=limit_s, **options)
    if status[1] not in ("optimal", "time_limit", "unknown"):  # the last is HiGHS giving up for lack of progress
        raise SystemExit(f"HiGHS ended with {status}")
    return {"objective": network.objective if status[1] == "optimal" else np.nan}


def structured(network: pypsa.Network) -> Figures:
    from firmcap.config.planner import PlannerConfig
    from firmcap.planner import plan

    result = plan({YEAR: system_of(network)}, settings=PlannerConfig(method="structured"))
    return {"objective": result.objective, "gap": result.gap}


def iterations(network: pypsa.Network) -> Figures:
    """The interior point method alone, for the cost of one iteration."""
    from firmcap.config.design import Design
    from firmcap.optimise.model import build_model
    from firmcap.optimise.solve.barrier import Barrier
    from firmcap.optimise.solve.program import Program
    from firmcap.planner.planning import period_of

    program = Program(build_model([period_of(YEAR, system_of(network), 1.0, Design())], PRICE_CAP))
    barrier, start = Barrier(program), time.process_time()
    answer = barrier.solve(program.cost, 1e-4)
    each = (time.process_time() - start) / barrier.iterations
    return {
        "iterations": barrier.iterations,
        "each_s": each,
        "gap": program.gap(program.cost @ answer.primal, answer.bound),
    }


def _timed(contender: Callable[..., Figures], path: Path, *options: object) -> Figures:
    log_to_stderr()
    os.dup2(2, 1)  # HiGHS shows its progress on standard output
    network = read_network(path)
    wall, cpu = time.perf_counter(), time.process_time()
    figures = contender(network, *options)
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    return figures | {"wall_s": time.perf_counter() - wall, "cpu_s": time.process_time() - cpu, "peak_gb": peak_gb}


def run(contender: Callable[..., Figures], path: Path, *options: object) -> Figures:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        figures = pool.submit(_timed, contender, path, *options).result()
    shown = "  ".join(f"{key} {value:.{9 if key == 'objective' else 4}g}" for key, value in figures.items())
    print(f"{path.stem:>7} h  {contender.__name__} {options or ''}  {shown}", flush=True)
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--hours", type=int, nargs="*", default=[], help="sizes at which to race PyPSA")
    parser.add_argument("--growth", type=int, nargs="*", default=[], help="sizes at which to time one iteration")
    parser.add_argument("--algorithms", nargs="+", default=["hipo"], help="HiGHS's algorithms; the fastest counts")
    parser.add_argument("--limit", type=float, default=np.inf, metavar="SECONDS", help="stop HiGHS after this long")
    args = parser.parse_args()
    if not args.hours + args.growth or any(8760 % h and h % 8760 for h in args.hours + args.growth):
        parser.error("give --hours or --growth, each a divisor or a multiple of 8760")
    log_to_stderr()
    system = study_system()
    with tempfile.TemporaryDirectory() as folder:
        paths = {hours: Path(folder) / f"{hours}.nc" for hours in {24, *args.hours, *args.growth}}
        for hours, path in paths.items():
            write_network(as_network(system, hours), path)
        peers = {hours: [run(stock, paths[hours], one, args.limit) for one in args.algorithms] for hours in args.hours}
        run(structured, paths[24])  # compiles the kernels, which happens once after installation
        for hours, runs in peers.items():
            peer, ours = min(runs, key=lambda figures: figures["cpu_s"]), run(structured, paths[hours])
            ratio, difference = peer["cpu_s"] / ours["cpu_s"], abs(ours["objective"] / peer["objective"] - 1)
            verdict = "or more: HiGHS unfinished" if np.isnan(difference) else f"to objectives {difference:.0e} apart"
            memory = ours["peak_gb"] / peer["peak_gb"]
            print(f"{hours:>7} h  {memory:.2f} of the memory, and {ratio:.1f} times as fast in CPU time, {verdict}")
        for hours in args.growth:
            run(iterations, paths[hours])


if __name__ == "__main__":
    main()
