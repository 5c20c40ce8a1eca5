"""report.html: one file that needs no network."""

import base64
from importlib import resources
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup

from firmcap.config.base import value_in
from firmcap.config.study import FIRST_BEST, MODELS, StudyConfig
from firmcap.report import capacity_market, charts, comparison, overview, tradeoff, weather
from firmcap.report.agents import drawing, exit_in_words
from firmcap.report.fee import fee_section
from firmcap.report.findings import basis, idle_rules, number, period, rules_in_words, scenario_label, world_in_words
from firmcap.report.palette import COST_LOOKS, INCOME_LOOKS, MODEL_COLOURS, look, rule_colours, stacked
from firmcap.report.parameters import as_frame, stored_tables
from firmcap.report.premiums import premium_section
from firmcap.report.results import Results
from firmcap.report.valuation import valuation_section
from firmcap.report.words import under
from firmcap.report.zone_map import zone_map
from firmcap.study.metrics import ALL_ZONES, csv_text


def report_html(results: Results) -> str:
    study, summary = results.config, results.summary
    zones = [*study.zones, ALL_ZONES]
    models = [model for model in MODELS if any(model in run.models for run in study.runs.values())]
    sweeps = comparison.sweep_points(comparison.judged(results.levels), study)
    parameters = stored_tables(results.folder, study)
    downloads = _downloads(results, sweeps, as_frame(parameters))
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("firmcap.report"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False, "sort_keys": False}
    environment.globals |= {
        "number": number,
        "period": period,
        "rules_in_words": rules_in_words,
        "idle_rules": idle_rules,
    }
    environment.globals |= {"scenario_label": scenario_label, "first_best": FIRST_BEST, "basis": basis, "under": under}
    plotly = (resources.files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    return environment.get_template("report.html").render(
        study=study,
        zones=zones,
        first_zone=comparison.zones_by_interest(study)[0],
        models=models,
        indicators=comparison.indicators(summary),
        expected=comparison.has_expected_costs(summary),
        earlier_equilibrium=comparison.has_earlier_equilibrium(study),
        world=world_in_words(results.levels, study),
        warnings=results.warnings,
        key_findings=results.key_findings,
        featured=results.cheapest_alternative,
        drawn=drawing(study),
        agents_exit=exit_in_words(study),
        findings={zone: results.findings(zone) for zone in zones},
        cells=_cells(results),
        sweeps=sweeps.drop_duplicates("sweep")[["sweep", "key"]].to_numpy().tolist(),
        downloads={
            name: (text, base64.b64encode(csv_text(t).encode()).decode()) for name, (text, t) in downloads.items()
        },
        contracts=[row.dropna().to_dict() for _, row in results.capacity_payments.iterrows()],
        parameters=parameters,
        premiums=premium_section(summary),
        fee=fee_section(results),
        valuation=valuation_section(results),
        solves=_solves(summary),
        paths=_paths(study),
        saved_config=(results.folder / "config.yaml").read_text(encoding="utf-8"),
        data=_chart_data(results, models, sweeps),
        plotly=Markup(plotly),
    )


def _cells(results: Results) -> dict[tuple[str, str, str], list[dict[str, Any]]]:
    """By zone, scenario and metric, a record for each comparable model: its change, or else its level."""
    cells: dict[tuple[str, str, str], list[dict[str, Any]]] = {}
    for table in (results.levels, comparison.welfare_losses(results.levels), results.effects):
        for key, rows in table.groupby(["zone", "scenario", "metric"], sort=False).indices.items():
            records = (dict(zip(table.columns, row, strict=True)) for row in table.iloc[rows].to_numpy())
            cells[key] = [_known(record) for record in records if record["comparable"]]
    return cells


def _known(record: dict[Any, Any]) -> dict[str, Any]:
    """Without the range over the seeds where there is none."""
    return {key: value for key, value in record.items() if key not in comparison.SEED_RANGE or pd.notna(value)}


def _chart_data(results: Results, models: list[Any], sweeps: pd.DataFrame) -> dict[str, Any]:
    study = results.config
    if comparison.has_expected_costs(results.summary):
        costs = comparison.cost_changes(results.summary, results.effects, study)
    else:
        costs = results.excess_costs.query("comparable").drop(columns="share")
    technologies, levels = stacked(charts.fleet_technologies(study)), comparison.judged(results.levels)
    weeks, auctions = {}, {}
    for name, run in study.runs.items():
        outcomes = {str(model): results.outcome(model, name) for model in run.models}
        weeks[name], auctions[name] = charts.worst_weeks(outcomes, run), capacity_market.auctions(outcomes, run)
    return {
        "reference": study.reference,
        "scenarios": [[name, scenario_label(name, study)] for name in study.runs],
        "models": {model: MODEL_COLOURS[model] for model in models},
        "technologies": [{"name": name, **look(name)._asdict()} for name in technologies],
        "costParts": {name: part._asdict() for name, part in COST_LOOKS.items()},
        "metrics": charts.YEARLY,
        "indicators": [
            {"metric": i.metric, "title": _title(i, study), "unit": i.unit}
            for i in comparison.indicators(results.summary)
        ],
        "yearly": charts.yearly(results.summary, study),
        "tradeoff": {
            "points": overview.points(levels, study).drop(columns="title").to_dict("records"),
            "colours": rule_colours(study),
            "benchmark": FIRST_BEST,
            "lostLoad": tradeoff.LOST_LOAD,
            "cost": tradeoff.cost_label(levels),
        },
        "map": zone_map(results.folder, levels, study),
        "spread": weather.spread(results.by_weather),
        "auctions": auctions,
        "income": capacity_market.income_charts(results.income),
        "incomeParts": {name: part._asdict() for name, part in INCOME_LOOKS.items()},
        "weeks": weeks,
        "costs": costs.to_dict("records"),
        "sweeps": [_known(row) for row in sweeps.drop(columns=["key", "unit", "comparable"]).to_dict("records")],
    }


def _title(indicator: comparison.Indicator, study: StudyConfig) -> str:
    scope = "all zones" if indicator.system_wide else ""
    return ", ".join(filter(None, [indicator.label, basis(indicator, study), period(indicator, study), scope]))


def _downloads(results: Results, sweeps: pd.DataFrame, parameters: pd.DataFrame) -> dict[str, tuple[str, pd.DataFrame]]:
    summary = results.summary
    milestones = summary[summary["year"].isin({year for run in results.config.runs.values() for year in run.years})]

    def by_year(metrics: list[str], key: str) -> pd.DataFrame:
        rows = milestones[milestones["metric"].isin(metrics)]
        index = ["model", "scenario", "zone", key, "unit"]
        return rows.pivot_table(index=index, columns="year", values="value", sort=False).round(3).reset_index()

    tables = {
        "indicators": ("each indicator by model, scenario and zone", results.levels),
        "effects": ("changes from the baseline, with the verdicts", results.effects),
        "excess_costs": (
            "cost above the planner's fleet in the reference year without outages, bn EUR/a",
            results.excess_costs,
        ),
        "capacity": ("capacity by technology in the milestone years", by_year(["capacity"], "technology")),
        "milestones": ("the charts' metrics in the milestone years", by_year(charts.charted(summary), "metric")),
        "capacity_payments": (
            "capacity payments, million EUR/a, and prices, EUR/kW/a, with short contracts apart",
            results.capacity_payments,
        ),
        "income": ("what each technology earns, EUR/kW/a", results.income),
        "by_weather": ("lost load, h/a, and payments and cost, bn EUR/a, by weather year", results.by_weather),
        "parameters": ("the auction parameters of each zone with a buyer", parameters),
        "sweeps": ("the indicators against each swept value", sweeps),
    }
    if results.by_seed is not None:
        tables["by_seed"] = ("the agents' indicators and their changes under each seed", results.by_seed)
    labels = {name: run.world.label for name, run in results.config.runs.items()}
    return {name: (text, t.assign(weather=t["scenario"].map(labels))) for name, (text, t) in tables.items() if len(t)}


def _solves(summary: pd.DataFrame) -> list[tuple[str, ...]]:
    """By model and scenario, the largest gap and residual of any year."""
    worst = summary[summary["metric"].str.startswith("solver_")].groupby(["model", "scenario", "metric"])["value"].max()

    def text(*key: str) -> str:
        return f"{worst[key]:.1e}" if key in worst.index else "n/a"

    solves = summary[["model", "scenario"]].drop_duplicates().to_numpy()
    return [(*solve, text(*solve, "solver_gap"), text(*solve, "solver_residual")) for solve in solves]


def _paths(study: StudyConfig) -> dict[str, list[float]]:
    """The main inputs in each milestone year."""
    system = study.system
    paths = {f"Demand in {zone}, TWh/a": path for zone in study.zones if (path := system.demand_twh.get(zone))}
    paths |= {
        f"Price of {fuel}, EUR/MWh of heat": path for fuel, path in system.fuel_prices.items() if any(path.values())
    }
    paths["Price of CO2, EUR/t"] = system.co2_price
    return {name: [value_in(path, year) for year in study.years] for name, path in paths.items()}
