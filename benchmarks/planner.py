"""How the planner's cost grows with the number of hours and of states. `speed.py` sets it beside stock PyPSA.

    python benchmarks/planner.py --growth 876 8760 87600
    python benchmarks/planner.py --states 8 64 640 --limit 300    # weather years and outages

The case is the ten zones of the default study in 2040, with four candidates in each and no capacity market. Fewer than
8,760 hours are means over equal steps; more repeat the year. Each solve runs in a process of its own on one thread.

`--states` takes the 8 hourly climate years of ENTSO-E's ERAA 2023 from `--weather`, each with an eighth of the states'
draws, and plans on a whole bulk year. The file has no single zones for the small countries: BE and NL take
the shapes of the Benelux, DK those of Scandinavia, and AT, CH and CZ those of Germany. Beside it, one programme over
every hour and stock PyPSA's stochastic optimisation double in size until one solve takes over half of `--limit`.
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
import pandas as pd
import pypsa

from firmcap.adequacy.states import FleetInStates
from firmcap.config.loading import load_study
from firmcap.inputs.networks import read_network, write_network
from firmcap.logs import log_to_stderr
from firmcap.network.coarsen import merge_units
from firmcap.network.coupling import couple
from firmcap.network.extract import system_of
from firmcap.network.states import States, Steps
from firmcap.network.study_states import states_in
from firmcap.network.system import Array, System
from firmcap.network.years import system_in_year
from firmcap.network.zones import build_zone

ROOT = Path(__file__).parents[1]
PLAIN = ["planner={exit: none, bulk_weeks: null, time_steps: 2920, stress_steps: 2000, rent_tolerance: 0.05}"]
PLAIN += ["technologies={demand_response: {interruptible_load: null, flexible_load: null}}"]
"""What the peers can represent too."""
YEAR, PRICE_CAP = 2040, 3000.0
CANDIDATES = ["ocgt", "ccgt", "li_ion_4h", "etes_10h"]
STOCK_GAP = 1e-7
"""The gap at which the structured method stops by default, so HiGHS is asked for no more."""

ERAA = ROOT.parent / "shared/data/weather/eraa2023_TY2025_hourly_8years.parquet"
ERAA_YEARS = 8
PROXIES = {"BE": "BENELUX", "NL": "BENELUX", "DK": "SCANDINAVIA", "AT": "DE", "CH": "DE", "CZ": "DE"}
COLUMNS = {"demand": "load", "wind_onshore": "wind_on", "wind_offshore": "wind_off", "solar": "solar"}

Figures = dict[str, float]


def study_system() -> System:
    study, resources = load_study(ROOT / "config", settings=PLAIN), ROOT / "resources"
    span: dict[str, Any] = {"first_year": 2020, "last_year": YEAR, "discount_rate": study.discount_rate}
    zones = [build_zone(zone, study.system, study.technologies, **span, resources=resources) for zone in study.zones]
    system = system_in_year(couple(zones, study.system, resources=resources), YEAR, [YEAR])
    kept = system.assets.query("(not p_nom_extendable and p_nom > 0) or technology in @CANDIDATES")
    return system.only(kept.index)


def eraa_states(system: System, path: Path, count: int) -> States:
    """`count` states: the first weather years if there are fewer than 8, and else as many draws of each."""
    table, years = pd.read_parquet(path), min(count, ERAA_YEARS)
    profiles = {}
    for zone in system.zones:
        for kind, column in COLUMNS.items():
            values = table[f"{PROXIES.get(zone, zone)}_{column}"].to_numpy(float).reshape(ERAA_YEARS, -1)
            if values.any():
                profiles[zone, kind] = (values / values.mean() if kind == "demand" else values)[:years]
    return states_in(system, profiles, load_study(ROOT / "config", settings=PLAIN).adequacy).to_invest_in(
        count // years
    )


def in_states(states: States, every_hour: bool = False) -> Figures:
    from firmcap.planner import plan

    settings = load_study(ROOT / "config", settings=PLAIN).planner
    if every_hour:
        settings = settings.model_copy(update={"time_steps": None, "every_state_up_to": 10**9, "method": "structured"})
    system = merge_units(states.system, settings.unit_classes)
    result = plan({YEAR: system}, settings=settings, states={YEAR: states})
    gw = result.capacity.groupby(system.assets["technology"]).sum() / 1e3
    return {"objective": result.objective, "residual": result.residual, **{f"{name}_gw": gw[name] for name in gw.index}}


def stock_in_states(states: States, hours: int, limit_s: float) -> Figures:
    """PyPSA's scenarios, on means over equal steps. Existing units fail as in each state, and new ones on average."""
    merged, fleet, year = merge_units(states.system, 2), FleetInStates(states), np.arange(8760)
    each = {
        f"{w} {d}": as_network(fleet.system_at(Steps.joined([(w, d, year)]), merged, new_plant_fails=False), hours)
        for w in range(states.weather_count)
        for d in states.draws
    }
    network = with_shedding(next(iter(each.values())).copy())
    network.set_scenarios(dict.fromkeys(each, 1 / len(each)))
    for kind, attribute in (("loads", "p_set"), ("generators", "p_max_pu")):
        series = {name: own.get_switchable_as_dense(kind, attribute) for name, own in each.items()}
        network.components[kind].dynamic[attribute] = pd.concat(series, axis=1, names=["scenario", "name"])
    return stock(network, "hipo", limit_s)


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
    variable = np.ptp(system.max_pu, axis=0) > 0
    steady, weather = generators[~variable], generators[variable]
    network.add("Generator", steady.index, **steady[sizing], p_max_pu=system.max_pu[0, ~variable])
    network.add("Generator", weather.index, **weather[sizing], p_max_pu=series(system.max_pu[:, variable]))
    storage = [*sizing, "max_hours", "p_min_pu", "efficiency_store", "efficiency_dispatch", "cyclic_state_of_charge"]
    fed = system.inflow.any(axis=0)
    network.add("StorageUnit", stores.index[~fed], **stores.loc[~fed, storage])
    network.add("StorageUnit", stores.index[fed], **stores.loc[fed, storage], inflow=series(system.inflow[:, fed]))
    network.add("Link", links.index, **links[["bus0", "bus1", "p_nom", "p_min_pu", "p_max_pu"]])
    return network


def with_shedding(network: pypsa.Network) -> pypsa.Network:
    buses, peak = network.buses.index, network.loads_t.p_set.max().to_numpy()
    network.add("Generator", buses, suffix=" unserved", bus=buses, p_nom=2 * peak, marginal_cost=PRICE_CAP)
    return network


def stock(network: pypsa.Network, algorithm: str, limit_s: float) -> Figures:
    network = network if network.has_scenarios else with_shedding(network)
    options = {"solver": algorithm, "run_crossover": "off", "ipm_optimality_tolerance": STOCK_GAP, "threads": 1}
    status = network.optimize(io_api="direct", include_objective_constant=False, time_limit=limit_s, **options)
    if status[1] not in ("optimal", "time_limit", "unknown"):  # the last is HiGHS giving up for lack of progress
        raise SystemExit(f"HiGHS ended with {status}")
    return {"objective": network.objective if status[1] == "optimal" else np.nan}


def iterations(network: pypsa.Network) -> Figures:
    """The interior point method alone, for the cost of one iteration."""
    from firmcap.config.design import Design
    from firmcap.optimise.model import build_model
    from firmcap.optimise.pathway import period_of
    from firmcap.optimise.solve.barrier import Barrier
    from firmcap.optimise.solve.program import Program

    program = Program(build_model([period_of(YEAR, system_of(network), 1.0, Design())], PRICE_CAP))
    barrier, start = Barrier(program), time.process_time()
    answer = barrier.solve(program.cost, 1e-4)
    each = (time.process_time() - start) / barrier.iterations
    return {
        "iterations": barrier.iterations,
        "each_s": each,
        "gap": program.gap(program.cost @ answer.primal, answer.bound),
    }


def _timed(contender: Callable[..., Figures], case: Path | States, *options: object) -> Figures:
    log_to_stderr()
    os.dup2(2, 1)  # HiGHS shows its progress on standard output
    network = read_network(case) if isinstance(case, Path) else case
    wall, cpu = time.perf_counter(), time.process_time()
    figures = contender(network, *options)
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    return figures | {"wall_s": time.perf_counter() - wall, "cpu_s": time.process_time() - cpu, "peak_gb": peak_gb}


def run(contender: Callable[..., Figures], case: Path | States, *options: object) -> Figures:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        figures = pool.submit(_timed, contender, case, *options).result()
    shown = "  ".join(f"{key} {value:.{9 if key == 'objective' else 4}g}" for key, value in figures.items())
    size = f"{case.stem:>7} h" if isinstance(case, Path) else f"{case.count:>4} states"
    print(f"{size}  {contender.__name__} {options or ''}  {shown}", flush=True)
    return figures


def race_in_states(system: System, weather: Path, counts: list[int], limit_s: float) -> None:
    ours = {count: run(in_states, eraa_states(system, weather, count)) for count in counts}
    for count, figures in ours.items():
        ratio = figures["cpu_s"] / ours[counts[0]]["cpu_s"]
        print(f"{count / counts[0]:g} times the states take {ratio:.1f} times as long", flush=True)
    if not np.isfinite(limit_s):
        return
    for count in (2, 4, 8, 16, 32, 64):
        exact = run(in_states, states := eraa_states(system, weather, count), True)
        if exact["cpu_s"] > limit_s / 2 or exact["peak_gb"] > 6:
            break
    near = ours.get(count) or run(in_states, states)
    faster, apart = exact["cpu_s"] / near["cpu_s"], near["objective"] / exact["objective"] - 1
    print(f"{count:>4} states  {faster:.1f} times as fast as every hour, with an expected cost {apart:+.2%} apart")
    for hours in (73, 146, 292, 584, 1095, 2190):
        if run(stock_in_states, eraa_states(system, weather, ERAA_YEARS), hours, limit_s)["cpu_s"] > limit_s / 2:
            break


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--growth", type=int, nargs="*", default=[], help="sizes at which to time one iteration")
    parser.add_argument("--states", type=int, nargs="*", default=[], help="numbers of states, each a multiple of 8")
    parser.add_argument("--weather", type=Path, default=ERAA, metavar="PARQUET", help="the ERAA years")
    parser.add_argument("--limit", type=float, default=np.inf, metavar="SECONDS", help="stop HiGHS after this long")
    args = parser.parse_args()
    if not args.growth + args.states or any(8760 % hours and hours % 8760 for hours in args.growth):
        parser.error("give --states, or --growth with divisors or multiples of 8760")
    if args.states and (any(count % ERAA_YEARS for count in args.states) or not args.weather.is_file()):
        parser.error(f"--states needs multiples of {ERAA_YEARS}, and the file {args.weather}")
    log_to_stderr()
    units = study_system()
    system = merge_units(units, load_study(ROOT / "config", settings=PLAIN).planner.unit_classes)
    with tempfile.TemporaryDirectory() as folder:
        for hours in [24, *args.growth] if args.growth else []:  # the first compiles the kernels
            write_network(as_network(system, hours), path := Path(folder) / f"{hours}.nc")
            run(iterations, path)
    if args.states:
        race_in_states(units, args.weather, args.states, args.limit)


if __name__ == "__main__":
    main()
