"""What each scenario changes, in each model."""

import textwrap
from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from firmcap.config.study import StudyConfig
from firmcap.report.comparison import BY_METRIC, Indicator, indicators, welfare_losses
from firmcap.report.findings import basis, period, scenario_label
from firmcap.report.palette import MODEL_COLOURS, MODEL_MARKERS
from firmcap.report.plot import Plot, styled
from firmcap.report.words import listed
from firmcap.study.metrics import ALL_ZONES

_COLUMNS = 4
_OF_SYSTEM = ("expected_cost", "common_cost", "welfare_loss", "storage_capacity", "thermal_capacity", "co2")
_OF_ZONE = ("lole", "eeu", "expected_consumer_payment", "consumer_payment_p95", "consumer_payment", "storage_capacity")
"""Each row of panels shows the first of these that the study has."""
_CONFLICT = "#FBEFD0"
_SEEDS: dict[str, Any] = {"color": MODEL_COLOURS["agents"], "linewidth": 5.0, "alpha": 0.35}


@styled
def headline(levels: pd.DataFrame, effects: pd.DataFrame, study: StudyConfig, zones: Sequence[str]) -> Plot:
    """Changes from the baseline in all zones and in `zones`; in a study with no other scenario, its own values."""
    changes, known = len(effects) > 0, {indicator.metric for indicator in indicators(levels)}
    wanted = {ALL_ZONES: _OF_SYSTEM} | dict.fromkeys(zones, _OF_ZONE)
    shown = {zone: [metric for metric in metrics if metric in known][:_COLUMNS] for zone, metrics in wanted.items()}
    data = effects if changes else levels[levels["metric"] != "welfare_loss"].assign(verdict="", sign=1)
    data = pd.concat([data, welfare_losses(levels).assign(verdict="")])[data.columns]
    panels = pd.DataFrame([(zone, metric) for zone in shown for metric in shown[zone]], columns=["zone", "metric"])
    data = data.merge(panels)
    scenarios = [name for name in study.runs if name in set(data["scenario"])]
    models = [model for model in MODEL_MARKERS if model in set(data["model"])]
    figure = Figure(figsize=(9.0, 1.1 + len(shown) * (0.85 + 0.3 * len(scenarios))))
    grid = figure.subplots(len(shown), _COLUMNS, squeeze=False, sharey=True)
    for row, (zone, metrics) in zip(grid, shown.items(), strict=True):
        for axes, metric in zip(row, metrics, strict=False):
            rows = data[(data["zone"] == zone) & (data["metric"] == metric)]
            _dots(axes, rows, "change" if changes and metric != "welfare_loss" else "value", scenarios, models)
            _name(axes, BY_METRIC[metric], zone, study)
    labels = [textwrap.fill(scenario_label(name, study), 26) for name in scenarios]
    grid[0, 0].set(yticks=range(len(scenarios)), yticklabels=labels, ylim=(len(scenarios) - 0.5, -0.5))
    handles: list[Line2D | Patch] = [
        Line2D([], [], color=MODEL_COLOURS[model], marker=MODEL_MARKERS[model], linestyle="", label=model.capitalize())
        for model in models
    ]
    if (data["sign"] == 0).any():
        handles.append(Line2D([], [], color="grey", marker="o", mfc="white", linestyle="", label="No clear difference"))
    if data["error"].any():
        handles.append(Line2D([], [], color="grey", label="Two standard errors"))
    if "seed_min" in data:
        handles.append(Line2D([], [], **_SEEDS, label=f"Range of {len(study.agents_seeds)} seeds"))
    if (data["verdict"] == "conflict").any():
        handles.append(Patch(color=_CONFLICT, label="The models find opposite signs"))
    figure.legend(handles=handles, loc="outside lower center", ncols=6 if len(handles) <= 6 else 4)
    weather = {name: study.runs[name].world.label for name in scenarios}
    but = " (welfare loss is a level)" if "welfare_loss" in known else ""
    title = f"Change from '{study.titles[study.reference]}'{but}" if changes else "By model"
    scope = "with" if "expected_cost" in known else "with costs of one year without outages, and lost load with"
    title += f", {scope} outages in {listed(dict.fromkeys(weather.values()))}"
    figure.suptitle(textwrap.fill(title, 110), size=10)
    return Plot(figure, data.assign(weather=data["scenario"].map(weather)))


def _name(axes: Axes, indicator: Indicator, zone: str, study: StudyConfig) -> None:
    label = indicator.label if indicator.label.isupper() else indicator.label.lower()
    axes.set_title(textwrap.fill(f"{'All zones' if zone == ALL_ZONES else zone}: {label}", 28))
    axes.set_xlabel(f"{indicator.unit}, {period(indicator, study)}\n{basis(indicator, study)}".strip())


def _dots(axes: Axes, rows: pd.DataFrame, column: str, scenarios: list[str], models: list[str]) -> None:
    for scenario in rows.loc[rows["verdict"] == "conflict", "scenario"].unique():
        axes.axhspan(scenarios.index(scenario) - 0.5, scenarios.index(scenario) + 0.5, color=_CONFLICT, linewidth=0)
    for position, model in enumerate(models):
        own = rows[rows["model"] == model]
        y = [scenarios.index(name) + 0.25 * (position - (len(models) - 1) / 2) for name in own["scenario"]]
        low, high = (own[column] + side * own["error"] for side in (-2, 2))
        axes.hlines(y, low, high, color=MODEL_COLOURS[model], linewidth=1.0)
        if model == "agents" and "seed_min" in own:
            axes.hlines(y, own["seed_min"], own["seed_max"], **_SEEDS)
        fills = [MODEL_COLOURS[model] if sign else "white" for sign in own["sign"]]
        axes.scatter(own[column], y, 18, fills, marker=MODEL_MARKERS[model], edgecolors=MODEL_COLOURS[model], zorder=3)
    for edge in range(1, len(scenarios)):
        axes.axhline(edge - 0.5, color="#E4E4E4", linewidth=0.5)
    axes.axvline(0, color="black", linewidth=0.6)
    least = 2 * BY_METRIC[rows["metric"].iloc[0]].least if len(rows) else 1.0
    axes.update_datalim([(-least, 0), (least, 0)])  # so that solver noise is not magnified into an effect
    axes.margins(x=0.08)
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.grid(False)
    axes.spines["left"].set_visible(False)
    axes.tick_params(axis="y", length=0)
