"""A finished study, for scripts and notebooks."""

from functools import cached_property
from pathlib import Path

import pandas as pd
import xarray as xr

from firmcap.config.base import nearest, read_yaml
from firmcap.config.loading import study_of
from firmcap.config.study import StudyConfig
from firmcap.errors import InputError
from firmcap.outcome import read_outcome
from firmcap.report import comparison
from firmcap.report.agents import step_warnings
from firmcap.report.capacity_market import income
from firmcap.report.catalogue import paper_figures
from firmcap.report.comparison import judged
from firmcap.report.contracts import capacity_payments, contracts_in_words
from firmcap.report.findings import coarse_steps, findings, world_in_words
from firmcap.report.headline import headline
from firmcap.report.overview import Overview
from firmcap.report.plot import Plot
from firmcap.report.seeds import by_seed, seed_range
from firmcap.report.tradeoff import tradeoff
from firmcap.report.weather import by_weather
from firmcap.study.metrics import ALL_ZONES, read_rows
from firmcap.study.seeds import read_seeds


class Results:
    """The results in a folder such as results/default."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        saved = self.folder / "config.yaml"
        if not saved.is_file():
            raise InputError(f"{saved}: no such file, so this is not a finished study; run the workflow to its end")
        self.config: StudyConfig = study_of([(str(saved), read_yaml(saved))])

    @cached_property
    def summary(self) -> pd.DataFrame:
        """summary.csv."""
        return read_rows(self.folder / "summary.csv")

    @cached_property
    def seeds(self) -> pd.DataFrame | None:
        """seeds.csv; None if the agents ran with one seed."""
        return read_seeds(self.folder / "seeds.csv") if self.config.agents_seeds else None

    @cached_property
    def by_seed(self) -> pd.DataFrame | None:
        """The agents' indicators under each seed, with their changes from the baseline; None if there is one seed."""
        return None if self.seeds is None else by_seed(self.seeds, self.config)

    @cached_property
    def levels(self) -> pd.DataFrame:
        """Each indicator as one figure for the whole horizon, by model, scenario and zone."""
        levels = comparison.levels(self.summary, self.config)
        return levels if self.by_seed is None else levels.merge(seed_range(self.by_seed, "value"), "left")

    @cached_property
    def effects(self) -> pd.DataFrame:
        """Each indicator's change from the baseline scenario, and whether the models agree on its sign."""
        ranges = None if self.by_seed is None else seed_range(self.by_seed, "change")
        return comparison.effects(self.levels, self.summary, self.config, ranges)

    @cached_property
    def excess_costs(self) -> pd.DataFrame:
        """What each fleet costs above the planner's in the reference year without outages, by part, in bn EUR/a."""
        return comparison.excess_costs(self.summary, self.config)

    @cached_property
    def capacity_payments(self) -> pd.DataFrame:
        """Mean capacity payments and prices, with the part apart that the agents' short contracts cause; or no rows."""
        return capacity_payments(self.summary, self.config)

    @cached_property
    def warnings(self) -> list[str]:
        """What casts doubt on the results, under any seed."""
        return [*step_warnings(self.summary if self.seeds is None else self.seeds), *coarse_steps(self.config)]

    @cached_property
    def by_weather(self) -> pd.DataFrame:
        """Each fleet's `lole` (h/a), consumer `payment` and `cost` (bn EUR/a), by zone and weather year."""
        return by_weather(self.folder, self.config)

    @cached_property
    def income(self) -> pd.DataFrame:
        """What each technology earns from energy, scarcity and its contracts, in EUR/kW/a."""
        return income(self.summary, self.config)

    @cached_property
    def _overview(self) -> Overview:
        return Overview(judged(self.levels), judged(self.effects), self.summary, self.by_weather, self.config)

    @cached_property
    def key_findings(self) -> list[str]:
        """The report's first sentences: the cheapest rule, lost load, who pays, what is built, and how sure that is."""
        return self._overview.sentences()

    @property
    def cheapest_alternative(self) -> str | None:
        """The scenario that `key_findings` compares with the baseline."""
        return self._overview.featured

    def outcome(self, model: str, scenario: str) -> xr.Dataset:
        """One model's outcome of one scenario, with its hourly series."""
        _require(scenario, list(self.config.runs), "scenario")
        _require(model, list(self.config.runs[scenario].models), f"model of {scenario}")
        return read_outcome(self.folder / model / scenario / "outcome.nc")

    def outcomes(self, model: str) -> xr.Dataset:
        """A model's yearly results in all its scenarios, along a `scenario` dimension. Hourly series are left out."""
        runs = self.config.runs
        _require(model, list(dict.fromkeys(name for run in runs.values() for name in run.models)), "model")
        names = [name for name, run in runs.items() if model in run.models]
        parts = [self.outcome(model, name) for name in names]
        parts = [part.drop_dims(set(part.dims) - {"year", "zone", "technology"}) for part in parts]
        technologies = sorted({name for part in parts for name in part["technology"].to_numpy().tolist()})
        parts = [part.reindex(technology=technologies, fill_value=0.0) for part in parts]
        index = pd.Index(names, name="scenario", dtype=object)
        return xr.concat(parts, index, join="outer", data_vars="all", combine_attrs="drop_conflicts")

    def findings(self, zone: str = ALL_ZONES) -> list[str]:
        """Any `warnings`, the report's sentences for a zone, and those on the world in which the fleets were valued."""
        _require(zone, [*self.config.zones, ALL_ZONES], "zone")
        found = findings(judged(self.levels), judged(self.effects), self.excess_costs, self.config, zone)
        found += contracts_in_words(self.capacity_payments, zone)
        return self.warnings + found + world_in_words(self.levels, self.config)

    def figure(self, name: str = "headline") -> Plot:
        """Draw a figure of figures/ afresh: `tradeoff`, `headline`, or one of the papers' such as `storage_fig09`."""
        recipes = paper_figures(self.config)
        _require(name, ["tradeoff", "headline", *recipes], "figure")
        if name == "tradeoff":
            return tradeoff(judged(self.levels), self.config)
        if name != "headline":
            return recipes[name].draw(self.folder)
        zones = comparison.zones_by_interest(self.config)[:2]
        return headline(judged(self.levels), judged(self.effects), self.config, zones)


def _require(name: str, valid: list[str], kind: str) -> None:
    if name not in valid:
        raise InputError(f"unknown {kind}: '{name}'; {nearest(name, valid)}")
