"""How one figure is drawn from a study's result files."""

import importlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Recipe:
    function: str
    """`module.function`, in `firmcap.report.papers`."""
    files: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    """Its arguments that are files, relative to the study's results."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """Its other arguments."""
    weather: str = ""
    """The weather years that its results depend on, if more than the reference year."""

    @property
    def module(self) -> str:
        return self.function.partition(".")[0]

    def paths(self, results: str | Path) -> dict[str, Path | list[Path]]:
        return {
            key: Path(results, names) if isinstance(names, str) else [Path(results, name) for name in names]
            for key, names in self.files.items()
        }

    def inputs(self, results: str | Path) -> list[Path]:
        return [path for own in self.paths(results).values() for path in (own if isinstance(own, list) else [own])]

    def draw(self, results: str | Path) -> Any:
        """The `Plot`. Its module is imported only now, since most need large libraries."""
        module = importlib.import_module(f"firmcap.report.papers.{self.module}")
        plot = getattr(module, self.function.partition(".")[2])(**self.paths(results), **self.options)
        return plot.in_weather(self.weather) if self.weather else plot
