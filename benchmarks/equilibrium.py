"""The time that the paper's equilibrium takes, and what a study's equilibria come to.

    python benchmarks/equilibrium.py                        # the paper's cases, beside linopy with HiGHS
    python benchmarks/equilibrium.py --study results/risk   # welfare losses, premiums and residuals of a finished study

The peer solves the paper's base case under reliability options as one quadratic programme over all outage states.
"""

import os

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[_variable] = "1"

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

import linopy
import pandas as pd
import xarray as xr

from firmcap.config.study import FIRST_BEST
from firmcap.equilibrium import Case, solve_case
from firmcap.equilibrium.case import plants_of
from firmcap.equilibrium.paper import paper_case, paper_tables
from firmcap.equilibrium.states import list_states
from firmcap.logs import log_to_stderr
from firmcap.planner import period_weights
from firmcap.report.results import Results
from firmcap.study.metrics import COST_PARTS
from firmcap.study.yardstick_rows import difference, percentile

T = TypeVar("T")


def timed(label: str, work: Callable[[], T]) -> tuple[T, float]:
    wall, cpu = time.perf_counter(), time.process_time()
    result = work()
    cpu = time.process_time() - cpu
    print(f"{label:<44}{cpu:9.3f} s CPU {time.perf_counter() - wall:9.3f} s wall", flush=True)
    return result, cpu


def whole_programme(case: Case) -> tuple[str, float, float]:
    """The solver's status, the investment, and the price of the last period with all units out."""
    plants = plants_of(case)
    states = list_states(plants.reliability)
    plant, state = pd.RangeIndex(len(plants.limit_mw), name="plant"), pd.RangeIndex(len(states.available), name="state")
    period = pd.RangeIndex(len(case.demand.intercept_mw), name="period")
    intercept, probability = xr.DataArray(case.demand.intercept_mw, [period]), xr.DataArray(states.probability, [state])
    model = linopy.Model()
    capacity = model.add_variables(0, xr.DataArray(plants.limit_mw, [plant]))
    output = model.add_variables(0, coords=[period, state, plant])
    withdrawn = model.add_variables(0, coords=[period, state])
    model.add_constraints(output - capacity * xr.DataArray(states.available, [state, plant]) <= 0)
    model.add_constraints(output.sum("plant") + withdrawn == intercept.broadcast_like(withdrawn.labels))
    model.add_constraints(capacity.sum() >= case.target_mw)
    running = (output * (probability * xr.DataArray(plants.marginal_cost, [plant]))).sum()
    lost = (withdrawn * (probability / (2 * case.demand.slope)) * withdrawn).sum()
    model.add_objective(lost + running + (capacity * xr.DataArray(plants.fixed_cost, [plant])).sum())
    _, status = model.solve("highs", threads=1, output_flag=False, time_limit=20.0, progress=False)
    investment = capacity.solution.to_numpy()[~plants.existing].sum()
    return status, float(investment), float(withdrawn.solution[-1, -1]) / case.demand.slope


def paper() -> None:
    tables, _ = timed("all the paper's cases", paper_tables)
    print(f"  largest residual {tables['cases']['residual'].max():.1e}")
    case = paper_case("base", "reliability_options")
    (market,), ours = timed("base case, firmcap", partial(solve_case, case))
    (status, investment, highest), peer = timed("base case, linopy with HiGHS", partial(whole_programme, case))
    print(f"  firmcap: {market.investment_mw:.2f} MW, highest price {market.highest_price[-1]:.2f}")
    print(f"  HiGHS ({status}): {investment:.2f} MW, highest price {highest:.2f}; {peer / ours:.0f} times the CPU")


def study(folder: Path) -> None:
    """Discounted means over the milestones, with the standard error of the welfare loss taken state by state."""
    results = Results(folder)
    config, rows = results.config, {}
    weights = pd.Series(period_weights(config.years, config.discount_rate)).rename_axis("year").to_xarray()
    weights = weights / weights.sum()

    def values(name: str, model: str) -> xr.Dataset:
        found = xr.load_dataset(folder / "yardstick" / f"{name}.nc").sel(model=model)
        return found.assign(cost=sum(found[f"cost_{part}"] for part in COST_PARTS))

    best = values(FIRST_BEST, "planner")["cost"].sel(zone="all") @ weights
    for name, run in config.runs.items():
        for model in run.models:
            own, outcome = values(name, model), results.outcome(model, name).sel(year=config.years)
            system, buyers = own.sel(zone="all"), [z for z in config.zones if config.design.rules(z).pays_for_capacity]
            loss, error = difference(system["cost"] @ weights, best)
            paid = own["consumer_payment"].sel(zone=buyers).sum("zone")
            premium = outcome.get("risk_premium_total", 0 * outcome["co2"])
            rows[name, model] = {
                "cost": (system["cost"] @ weights).mean().item() / 1e9,
                "loss": loss.item() / 1e9,
                "error": error.item() / 1e9,
                "LOLE": system["lole"].mean(["weather", "draw"]).round(1).to_numpy(),
                "premiums": (premium.sum("zone") @ weights).item() / 1e9,
                "at buyers": (premium.sel(zone=buyers).sum("zone") @ weights).item() / 1e9,
                "they pay": (paid @ weights).mean().item() / 1e9,
                "p95": (percentile(paid, 0.95)[0] @ weights).item() / 1e9,
                "residual": outcome["residual"].max().item(),
            }
    print("Money is in bn EUR/a. Buyers are the zones that the study's own design gives a capacity payment.")
    print(pd.DataFrame.from_dict(rows, orient="index").round(2).to_string())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--study", type=Path, help="the results folder of a study that has the scenario first-best")
    args = parser.parse_args()
    log_to_stderr()
    if args.study:
        study(args.study)
    else:
        paper()


if __name__ == "__main__":
    main()
