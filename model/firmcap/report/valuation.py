"""The report's section on storage projects."""

import base64
from typing import Any

import numpy as np
import pandas as pd

from firmcap.config.study import StudyConfig
from firmcap.report.catalogue import weather_behind
from firmcap.report.findings import number, scenario_label
from firmcap.report.papers import valuation as published
from firmcap.report.papers.valuation import Table
from firmcap.report.plot import Plot
from firmcap.report.results import Results
from firmcap.study.metrics import mean_weights
from firmcap.study.valued import PUBLISHED_PROJECTS, TABLES, valued

_OPERATIONS = {"spot_only": "spot only", "committed": "with aFRR, committed", "foresight": "upper bound"}


def valuation_section(results: Results) -> dict[str, Any] | None:
    """What the template shows; None if the study valued nothing."""
    config = results.config.valuation
    files = {name: results.folder / "valuation" / f"{name}.csv" for name in TABLES}
    if not config.enabled or not all(path.is_file() for path in files.values()):
        return None
    week, designs = files["week"], pd.read_csv(files["designs"], dtype={"scenario": str, "zone": str})
    year = pd.read_csv(files["year"])
    projects = [
        (_image(published.dispatch(files["dispatch"], position)), published.accounts(week, position))
        for position in range(min(len(config.projects), PUBLISHED_PROJECTS))
    ]
    case = valued(results.config)
    solves = [(case.model, case.scenario), *case.solves]
    in_states = [(model, name) for model, name in solves if results.config.runs[name].invests_in_states(model)]
    return {
        "config": config,
        "case": case,
        "weather": weather_behind(results.config, solves),
        "expected_prices": any(model != "agents" for model, _ in in_states),
        "drawn_prices": any(model == "agents" for model, _ in in_states),
        "drawn_case": case.model == "agents" and solves[0] in in_states,
        "designs": [_designs(rows, results.config) for _, rows in designs.groupby(["zone", "model"], sort=False)],
        "year": _year(year, config.cost_case),
        "capacity_years": _capacity_years(year),
        "projects": projects,
        "profits": published.profits(week),
        "cost_effectiveness": _image(published.cost_effectiveness(week)),
        "files": TABLES,
    }


def design_worth(designs: pd.DataFrame) -> pd.DataFrame:
    """From designs.csv, the means over the years in EUR per kW and year, with milestones joined by straight lines.

    The `income` is the spot margin plus the capacity payment less paybacks. A project that would lose by the contract
    over these years does not sign it.
    """

    def mean(rows: pd.DataFrame) -> "pd.Series[float]":
        money = rows[["spot_margin", "capacity_payment", "payback", "fixed_cost"]]
        return money.T @ mean_weights(rows["year"].to_numpy()) / 1e3

    means = designs.groupby(["model", "zone", "scenario", "project"], sort=False).apply(mean, include_groups=False)
    contract = (means["capacity_payment"] - means["payback"]).clip(lower=0)
    return means.assign(contract=contract, income=means["spot_margin"] + contract).reset_index()


def _designs(rows: pd.DataFrame, study: StudyConfig) -> Table:
    worth, first = design_worth(rows), rows.iloc[0]
    lines = [
        [
            scenario_label(str(scenario), study),
            *(f"{number(row.income)} ({number(row.contract)})" for row in own.itertuples()),
        ]
        for scenario, own in worth.groupby("scenario", sort=False)
    ]
    costs = worth.drop_duplicates("project")
    lines.append(["Fixed cost", *map(number, costs["fixed_cost"])])
    years = "\N{EN DASH}".join(map(str, dict.fromkeys([rows["year"].min(), rows["year"].max()])))
    return Table(f"{first['zone']}, {first['model']}, {years}", ["Scenario", *costs["project"]], lines, worth)


def _year(year: pd.DataFrame, cost_case: str) -> Table:
    lines = []
    for (project, operation), cases in year.groupby(["project", "operation"], sort=False):
        row = cases.set_index("cost_case").loc[cost_case]
        mean, error, *spread = (row[f"profit_{x}"] / row["power_mw"] / 1e3 for x in ("mean", "se", "p10", "p50", "p90"))
        npv = " / ".join(number(value) for value in cases["npv"] / cases["power_mw"] / 1e3)
        irr = "none" if np.isnan(row["irr"]) else f"{number(100 * row['irr'])}%"
        profit = number(mean) + (f" ±{number(error)}" if error else "")
        label = f"{project}: {_OPERATIONS[operation]}"
        lines.append([label, profit, *map(number, spread), f"{row['chance_of_loss']:.0%}", irr, npv])
    header = ["", "Profit, EUR/kW/a", "P10", "P50", "P90", "Chance of loss", "IRR"]
    return Table("", [*header, "NPV at low / base / high costs, EUR/kW"], lines, year)


def _capacity_years(year: pd.DataFrame) -> str:
    """What NPV and IRR take the capacity market to pay. The terms are the same for all projects."""
    if "contract_years" not in year:
        return "An earlier version valued these projects, and paid any capacity price of this year for life."
    terms = year.iloc[0]
    if np.isnan(terms["contract_years"]):
        return ""
    first, later = (number(terms[name] / 1e3) for name in ("capacity_price", "later_capacity_price"))
    return (
        f"The capacity price of {first} EUR per firm kW and year is paid for the first {terms['contract_years']:g} of "
        f"its years, and the profit is that of such a year. Later years are assumed to offer {later} "
        "(valuation.later_capacity_price), which a project takes if it exceeds the payback."
    )


def _image(plot: Plot) -> str:
    return f"data:image/png;base64,{base64.b64encode(plot._repr_png_()).decode()}"
