"""What all figures share: one style, sizes for print, and files that carry their data."""

import functools
import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any, ParamSpec

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from firmcap.files import atomic_path
from firmcap.report.palette import look, stacked
from firmcap.study.metrics import write_table

COLUMN_IN, PAGE_IN = 3.5, 7.2
"""The widths of a journal's column and page. Text is 7 to 8.5 pt at these sizes."""

_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#E4E4E4",
    "grid.linewidth": 0.5,
    "figure.constrained_layout.use": True,
    "figure.titlesize": 8.5,
    "figure.labelsize": 7,
    "hatch.linewidth": 0.6,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
    "text.parse_math": False,
}

P = ParamSpec("P")

logging.getLogger("fontTools").setLevel(logging.WARNING)  # it reports every glyph table that a PDF embeds


@dataclass(frozen=True)
class Plot:
    """A Matplotlib figure and the data that it shows. A notebook displays it."""

    figure: Figure
    data: pd.DataFrame

    def save(self, stem: str | Path) -> None:
        """Write `stem`.pdf, `stem`.png and `stem`.csv."""
        for suffix in ("pdf", "png"):
            self.draw_to(Path(f"{stem}.{suffix}"))
        write_table(self.data, f"{stem}.csv")

    def draw_to(self, path: Path) -> None:
        with atomic_path(path) as scratch, mpl.rc_context(_STYLE):
            self.figure.savefig(scratch, metadata={"CreationDate": None} if path.suffix == ".pdf" else {})

    def in_weather(self, label: str) -> "Plot":
        """The plot with the weather years that it depends on, above the figure and in a column of the data."""
        with mpl.rc_context(_STYLE):
            self.figure.suptitle(f"{self.figure.get_suptitle()}\nResults depend on {label}".strip(), wrap=True)
        return Plot(self.figure, self.data.assign(weather=label))

    def _repr_png_(self) -> bytes:
        with BytesIO() as image, mpl.rc_context(_STYLE):
            self.figure.savefig(image, format="png", dpi=120)
            return image.getvalue()


def styled(draw: Callable[P, Plot]) -> Callable[P, Plot]:
    """Draw in the common style, and leave the caller's Matplotlib settings alone."""

    @functools.wraps(draw)
    def in_style(*args: P.args, **kwargs: P.kwargs) -> Plot:
        with mpl.rc_context(_STYLE):
            return draw(*args, **kwargs)

    return in_style


def panels(rows: int, columns: int, height_in: float, **shared: Any) -> tuple[Figure, Any]:
    """A figure one column wide, or a page wide if it has several panels abreast, and its 2-D array of axes."""
    figure = Figure(figsize=(COLUMN_IN if columns == 1 else PAGE_IN, height_in))
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def stack(axes: Axes, table: pd.DataFrame) -> None:
    """Bars by year (rows) and technology (columns), with gains above zero and losses below it."""
    years = table.index.to_numpy()
    width = 0.85 if len(years) < 2 or np.diff(years).min() == 1 else 0.5 * np.diff(years).min()
    above, below = np.zeros((2, len(years)))
    for technology in stacked(table.columns):
        values = table[technology].fillna(0.0).to_numpy()
        axes.bar(years, values, width, bottom=np.where(values >= 0, above, below), **_fill(technology))
        above, below = above + values.clip(min=0), below + values.clip(max=0)
    axes.axhline(0, color="black", linewidth=0.6)
    axes.use_sticky_edges = False
    if width > 1 or len(years) < 3:
        axes.set_xticks(years)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))


def technology_legend(figure: Figure, technologies: Iterable[str], more: Sequence[Any] = ()) -> None:
    handles = [*(Patch(label=look(name).label, **_fill(name)) for name in stacked(technologies)), *more]
    if handles:
        figure.legend(handles=handles, loc="outside lower center", ncols=5 if figure.get_figwidth() > COLUMN_IN else 2)


def _fill(technology: str) -> dict[str, Any]:
    _, colour, hatch = look(technology)
    return {"facecolor": colour, "hatch": hatch * 5, "edgecolor": "white", "linewidth": 0}


def table_figure(title: str, header: Sequence[str], rows: Sequence[Sequence[str]], first_width: float) -> Figure:
    """A page-wide table with rules above and below. `first_width` is the first column's share of the width."""
    head_lines = max(text.count("\n") + 1 for text in header)
    lines = len(rows) + head_lines
    figure = Figure(figsize=(PAGE_IN, 0.19 * lines + 0.17 * title.count("\n") + 0.45))
    axes = figure.subplots()
    axes.set(xlim=(0, 1), ylim=(lines + 0.4, -0.2), title=title)
    axes.axis("off")
    edges = np.linspace(first_width, 1, len(header))
    for y, cells in [(head_lines - 0.1, header), *((head_lines + 1.1 + k, row) for k, row in enumerate(rows))]:
        for column, text in enumerate(cells):
            axes.text(edges[column] if column else 0, y, text, ha="right" if column else "left", va="bottom", size=7.5)
    axes.hlines([-0.1, head_lines + 0.1, lines + 0.3], 0, 1, color="black", linewidth=0.6)
    return figure
