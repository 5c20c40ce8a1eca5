"""The study's answer in one chart: lost load against welfare loss, for each rule and model."""

import textwrap

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from firmcap.config.study import FIRST_BEST, StudyConfig
from firmcap.report.findings import period
from firmcap.report.overview import cost_indicator, points
from firmcap.report.palette import MODEL_MARKERS, rule_colours
from firmcap.report.plot import PAGE_IN, Plot, styled
from firmcap.report.words import listed

LOST_LOAD = "Hours a year with lost load in any zone"
_MOST_IN_LEGEND = 14


def cost_label(levels: pd.DataFrame) -> str:
    cost = cost_indicator(levels)
    what = {"welfare_loss": ": cost above the first best", "common_cost": " of one year without outages"}
    return f"{cost.label}{what.get(cost.metric, '')}, bn EUR a year"


@styled
def tradeoff(levels: pd.DataFrame, study: StudyConfig) -> Plot:
    table, colours = points(levels, study), rule_colours(study)
    figure = Figure(figsize=(PAGE_IN, 3.3))
    axes = figure.subplots()
    for _, row in table.iterrows():
        place, colour = (row["lole"], row["cost"]), colours[row["scenario"]]
        axes.errorbar(*place, row["cost_error"], row["lole_error"], color=colour, linewidth=0.7, alpha=0.45)
        marker, size = ("*", 11) if row["scenario"] == FIRST_BEST else (MODEL_MARKERS[row["model"]], 6.5)
        axes.plot(*place, marker, color=colour, markersize=size, mec="white", mew=0.5, zorder=3, clip_on=False)
    rules = table.drop_duplicates("scenario").set_index("scenario")["title"]
    # The indent keeps a title that starts with an underscore, which Matplotlib 3.9 would leave out of the legend.
    handles = [
        Line2D([], [], color=colour, marker="*" if name == FIRST_BEST else "o", ms=7, ls="", label=title)
        for name, colour in colours.items()
        if (title := textwrap.fill(rules.get(name, ""), 37, initial_indent=" ", subsequent_indent=" "))
    ][:_MOST_IN_LEGEND]
    models = table.loc[table["scenario"] != FIRST_BEST, "model"].unique()
    handles += [
        Line2D([], [], color="black", mfc="white", marker=MODEL_MARKERS[model], ms=6, ls="", label=f" Model: {model}")
        for model in models
    ]
    if handles:
        figure.legend(handles=handles, loc="outside right center", handletextpad=0.1)
    weather = listed(dict.fromkeys(run.world.label for run in study.runs.values()))
    note = f"Over outages in {weather}; lines are one standard error. Cost: {period(cost_indicator(levels), study)}."
    axes.set(xlabel=LOST_LOAD, ylabel=cost_label(levels).replace(", ", ",\n"), xlim=(0, None))
    axes.set_title(f"{study.title or study.name}: lower and further left is better")
    figure.supxlabel(note, x=0.01, ha="left")
    return Plot(figure, table.assign(weather=weather))
