"""Figs. 38-41 and Tables 19-22 of the StRe@M study, redone on a study's prices."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from firmcap.report.findings import number
from firmcap.report.palette import SERIES
from firmcap.report.plot import PAGE_IN, Plot, styled, table_figure

_PRINTED = {
    ("variable_speed_hydro", 255.5): (55.9, 64.5, 1201, 639, 379, 180),
    ("fixed_speed_hydro", 252): (25.6, 30.3, 606, 285, 349, -28.6),
    ("li_ion", 10): (1.06, 3.48, 66.9, 2.71, 3.2, 61.5),
}
"""The means of the eight samples in Tables 19-21, in the order of `_LINES`. They are shown only for comparison."""
_LINES = (
    "Generation (GWh)",
    "Charging (GWh)",
    "Revenue (k EUR)",
    "Variable costs (k EUR)",
    "Fixed costs (k EUR)",
    "Profit (k EUR)",
)
_SHOWN_SAMPLES = 8


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    data: pd.DataFrame


def _project(data: pd.DataFrame, position: int) -> pd.DataFrame:
    return data[data["project"] == data["project"].unique()[position]]


def _first_products(table: Path) -> pd.DataFrame:
    data = pd.read_csv(table, dtype={"products": str})
    return data[data["products"] == data["products"].iloc[0]]


@styled
def dispatch(table: Path, position: int) -> Plot:
    """Figs. 38-40: a project's first sample, with perfect foresight as in StRe@M."""
    data = _project(pd.read_csv(table), position).query("operation == 'foresight'")
    days = np.arange(len(data) + 1) / 96
    figure = Figure(figsize=(PAGE_IN, 4.4))
    price, power, held, level = figure.subplots(4, sharex=True, height_ratios=[1, 2.4, 1, 1])
    spot, up, down = (data[name].to_numpy() for name in ("spot_mw", "called_up_mw", "called_down_mw"))
    price.stairs(data["spot_price"], days, baseline=None, color="black", linewidth=0.7)
    power.stairs(data["output_mw"], days, fill=True, color="#EECC66", label="Output")
    power.stairs(spot + up, days, baseline=spot, fill=True, color=SERIES[1], label="Upward aFRR")
    power.stairs(spot - down, days, baseline=spot, fill=True, color=SERIES[0], label="Downward aFRR")
    power.stairs(spot, days, baseline=None, color="black", linewidth=0.3, label="Spot position")
    held.stairs(data["held_up_mw"], days, fill=True, color=SERIES[1])
    held.stairs(-data["held_down_mw"], days, fill=True, color=SERIES[0])
    level.plot(days, [0, *data["level_mwh"]], color=SERIES[2], linewidth=0.9)
    first = data.iloc[0]
    title = f"{first['project']}: sample 1 with perfect foresight, {first['products']} products"
    price.set(ylabel="Spot price\n(EUR/MWh)", title=title)
    power.set(ylabel="Power (MW)")
    held.set(ylabel="Reserve\nheld (MW)")
    level.set(ylabel="Stored\n(MWh)", xlabel=f"Days from {first['time'][:10]}", xlim=(0, days[-1]))
    figure.align_ylabels()
    figure.legend(loc="outside lower center", ncols=4)
    return Plot(figure, data)


def accounts(table: Path, position: int) -> Table:
    """Tables 19-21: one project's week by sample."""
    data = _project(_first_products(table), position)
    own, first = data[data["operation"] == "foresight"], data.iloc[0]
    revenue = own[["spot_sales", "reserve_capacity", "reserve_energy", "capacity_payment"]].sum(axis=1)
    variable = own[["spot_purchases", "variable_cost", "levies", "later_levies", "payback"]].sum(axis=1)
    values = (own["generated_mwh"], own["drawn_mwh"], revenue, variable, own["fixed_cost"], own["profit"])
    printed = _PRINTED.get((first["technology"], first["power_mw"]), [None] * len(_LINES))
    rows = [_row(*line) for line in zip(_LINES, values, printed, strict=True)]
    rows.append(_row("Profit if committed (k EUR)", data.loc[data["operation"] == "committed", "profit"], None))
    title = f"{first['project']}: one week with perfect foresight, {first['products']} products"
    return Table(title, _header(len(own)), rows, data)


def profits(table: Path) -> Table:
    """Table 22: every project's profit by sample."""
    data, rows = _first_products(table).query("operation == 'foresight'"), []
    for name, own in data.groupby("project", sort=False):
        printed = _PRINTED.get((own["technology"].iloc[0], own["power_mw"].iloc[0]))
        rows.append(_row(str(name), own["profit"], printed[-1] if printed else None))
    title = f"Profit in the week with perfect foresight, k EUR, {data['products'].iloc[0]} products"
    return Table(title, _header(data["sample"].max()), rows, data)


def _header(samples: int) -> list[str]:
    return ["Sample", *map(str, range(1, min(samples, _SHOWN_SAMPLES) + 1)), "Mean", "StRe@M"]


def _row(label: str, values: "pd.Series[float]", printed: float | None) -> list[str]:
    thousands = [*values.iloc[:_SHOWN_SAMPLES], values.mean()]
    return [label, *(number(value / 1e3) for value in thousands), "" if printed is None else number(printed)]


@styled
def printed_table(table: Path, position: int | None = None) -> Plot:
    found = profits(table) if position is None else accounts(table, position)
    return Plot(table_figure(found.title, found.header, found.rows, 0.35 if position is None else 0.22), found.data)


@styled
def cost_effectiveness(table: Path) -> Plot:
    """Fig. 41: the week's profit per MW in each sample, under each set of product rules."""
    data = pd.read_csv(table, dtype={"products": str})
    data = data.assign(profit_per_mw=data["profit"] / data["power_mw"])
    projects, by_products = list(data["project"].unique()), data.groupby("products", sort=False)
    figure = Figure(figsize=(PAGE_IN, 1.1 + 0.38 * len(projects)))
    (grid,) = figure.subplots(1, len(by_products), squeeze=False, sharex=True, sharey=True)
    looks = {
        "spot_only": (-0.22, "Spot only", "black", "D"),
        "committed": (0.0, "With aFRR, committed", SERIES[0], "o"),
        "foresight": (0.22, "With aFRR, perfect foresight", SERIES[1], "^"),
    }
    for axes, (products, rows) in zip(grid, by_products, strict=True):
        for operation, (offset, label, colour, marker) in looks.items():
            own = rows[rows["operation"] == operation]
            place = own["project"].map(projects.index) + offset
            axes.plot(own["profit_per_mw"] / 1e3, place, marker, color=colour, markersize=3, alpha=0.6, label=label)
        axes.axvline(0, color="black", linewidth=0.6)
        axes.set(title=f"{products} products", xlabel="Profit (EUR/kW a week)", ylim=(len(projects) - 0.5, -0.5))
        axes.set_yticks(range(len(projects)), [name.replace(", ", "\n", 1) for name in projects])
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return Plot(figure, data[["project", "products", "operation", "sample", "profit", "profit_per_mw"]])
