"""Which of a study's outcomes the valuation reads. The Snakefile needs this before any job runs."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from firmcap.config.base import nearest
from firmcap.config.study import StudyConfig
from firmcap.errors import InputError
from firmcap.inputs.folders import files_in

TABLES = ("week", "dispatch", "year", "designs")
"""The CSV files in a study's valuation/ folder."""


PUBLISHED_PROJECTS = 3
"""The first so many projects have StRe@M's figure of dispatch and table of accounts."""


class Valued(NamedTuple):
    model: str
    scenario: str
    zone: str
    year: int
    """These four are the prices of StRe@M's case."""
    zones: list[str]
    solves: Sequence[tuple[str, str]]
    """The zones, and each model and scenario, in which the market designs are compared."""

    @property
    def outcomes(self) -> list[str]:
        """Their files, from the study's results."""
        return [f"{m}/{s}/outcome.nc" for m, s in dict.fromkeys([(self.model, self.scenario), *self.solves])]


def valued(study: StudyConfig) -> Valued:
    """The config's choices, with its nulls filled in."""
    config, case = study.valuation, study.valuation.case
    scenario = _one_of(case.scenario or study.reference, list(study.runs), "case.scenario")
    run = study.runs[scenario]
    model = _one_of(case.model or ("agents" if "agents" in run.models else run.models[0]), run.models, "case.model")
    zone = _one_of(case.zone or ("DE" if "DE" in study.zones else study.zones[0]), study.zones, "case.zone")
    year, years = case.year or run.years[-1], run.years
    if year not in (range(years[0], years[-1] + 1) if model == "agents" else years):
        raise InputError(f"valuation.case.year: {year} is not a year that {model} solves; the milestones are {years}")
    paying = [
        name for name in study.zones if any(run.design.rules(name).pays_for_capacity for run in study.runs.values())
    ]
    zones = [_one_of(name, study.zones, "zones") for name in dict.fromkeys(config.zones or paying[:1] or [zone])]
    models = dict.fromkeys(config.models)
    solves = [(m, name) for m in models for name, run in study.runs.items() if m in run.models]
    return Valued(model, scenario, zone, year, zones, solves)


def _one_of(name: str, valid: list, field: str) -> str:
    if name not in valid:
        raise InputError(f"valuation.{field}: '{name}' is not solved in this study; {nearest(name, valid)}")
    return name


def history_files(study: StudyConfig) -> list[str]:
    """The user's files of activation, with those in a folder listed singly, so that an edit to any is noticed."""
    history = study.valuation.reserve.history
    found: list[Path] = []
    for name in [*history.files, *(history.spot_files or ()), *(history.error_files or ())] if history else ():
        path = Path(name)
        if not path.exists():
            raise InputError(f"valuation.reserve.history: {path}: no such file or folder")
        found += files_in(path)
    return [str(path) for path in found]
