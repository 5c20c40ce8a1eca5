"""Finished studies made of outcomes with round numbers, so that every figure in a report can be worked out by hand."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from firmcap.config.loading import load_study
from firmcap.config.study import FIRST_BEST
from firmcap.outcome import VARIABLES, assemble, write_outcome
from firmcap.report.results import Results
from firmcap.study.metrics import COLUMNS, COST_PARTS, write_table
from firmcap.study.summary import outcome_rows, summary
from firmcap.study.workflow import record

CONFIG = Path(__file__).parents[2] / "config"
HOURS = 24 * 21
TECHNOLOGIES = ["ccgt", "li_ion_4h", "reservoir", "solar"]
PEAK = 24 * 12 + 18


def fake_outcome(model, scenario, zones, years, storage_mw=1000.0, short_mw=0.0):
    """1,000 MW of demand at 50 EUR/MWh. In the last year there is `storage_mw`, and one hour lacks `short_mw`."""
    coords = {"zone": zones, "technology": TECHNOLOGIES, "hour": np.arange(HOURS)}
    parts = []
    for year in years:
        data = {
            name: (dims[1:], np.zeros([len(coords[d]) for d in dims[1:]])) for name, (dims, *_) in VARIABLES.items()
        }
        part = xr.Dataset(data, coords | {"year": year}).assign(gap=1e-5 if model == "planner" else np.nan)
        stored = storage_mw if year == years[-1] else 1000.0
        part["capacity"][:] = [3000.0, stored, 500.0, 9000.0]
        part["storage_energy"][:] = [0.0, 4 * stored, 1e6, 0.0]
        part["demand"][:], part["price"][:], part["co2"][:] = 1000.0, 50.0, 2e6
        if short_mw and year == years[-1]:
            part["unserved"][:, PEAK], part["price"][:, PEAK] = short_mw, 3000.0
        parts.append(part)
    return assemble(parts, model, scenario)


_DEFAULTS = {
    "lole": 10.0,
    "se": 0.1,
    "costs": (1e9, 2e9, 0.0, 0.0),
    "payment": 5e9,
    "paired_se": 0.05e9,
    "more": {},
}
COST_PER_HOUR = 0.1e9


def _expected_cost(own):
    return sum(own["costs"]) + COST_PER_HOUR * own["lole"]


def _scores(own):
    """Each hour of lost load adds `COST_PER_HOUR` to the reference year's `costs`. Levels of money are unsure."""
    lole, se, costs, payment = (own[key] for key in ("lole", "se", "costs", "payment"))
    scores = {"lole": lole, "lole_se": se, "eeu": 1e3 * lole, "eeu_se": 1e3 * se, "common_cost": sum(costs)}
    money = {"expected_cost": _expected_cost(own), "expected_consumer_payment": payment}
    money["consumer_payment_p95"] = 2 * payment
    scores |= money | {f"{name}_se": 1e9 for name in money}
    for part, cost in zip(COST_PARTS, costs, strict=True):
        scores |= {f"common_cost_{part}": cost, f"expected_cost_{part}": cost}
    scores["expected_cost_unserved"] += COST_PER_HOUR * lole
    return scores


def _paired(study, settings, model, scenario):
    """Differences from the baseline and from the first-best fleet, for scenarios on the same network."""
    own, scores = settings[model, scenario], {}
    alike = {key: other for key, other in settings.items() if study.variant(key[1]) == study.variant(scenario)}
    if scenario != study.reference and (base := alike.get((model, study.reference))):
        if study.runs[scenario].design.voll == study.runs[study.reference].design.voll:
            scores["expected_cost_change"] = _expected_cost(own) - _expected_cost(base)
        scores["expected_consumer_payment_change"] = own["payment"] - base["payment"]
    if best := alike.get(("planner", FIRST_BEST)):
        scores["welfare_loss"] = _expected_cost(own) - _expected_cost(best)
    return scores | {f"{name}_se": own["paired_se"] for name in scores}


def fake_study(folder, *settings, values=None):
    """Write a study's results.

    `values` has, by (model, scenario), storage_mw, short_mw or any key of `_DEFAULTS`; `more` is other metrics.
    """
    study, tables = load_study(CONFIG, settings=settings), []
    solves = [(model, scenario) for scenario, run in study.runs.items() for model in run.models]
    given = {solve: _DEFAULTS | (values or {}).get(solve, {}) for solve in solves}
    for (model, scenario), own in given.items():
        run = study.runs[scenario]
        zones = run.zones[:1] if model == "equilibrium" else run.zones
        years = range(run.years[0], run.years[-1] + 1) if model == "agents" else run.years
        outcome = fake_outcome(model, scenario, zones, years, **{key: own[key] for key in own.keys() - _DEFAULTS})
        write_outcome(outcome, folder / model / scenario / "outcome.nc")
        rows = [
            (model, scenario, zone, year, "", metric, value, "1")
            for zone in [*run.zones, "all"]
            for year in run.years
            for metric, value in (_scores(own) | _paired(study, given, model, scenario) | own["more"]).items()
            if zone == "all" or not metric.startswith("welfare_loss")
        ]
        tables += [outcome_rows(outcome, run), pd.DataFrame(rows, columns=COLUMNS)]
    write_table(summary(study, tables), folder / "summary.csv")
    (folder / "config.yaml").write_text(record(study), encoding="utf-8")
    return Results(folder)
