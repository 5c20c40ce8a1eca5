"""A study: its zones, years and models, every section of the config, and the scenarios that override them."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from firmcap import limits
from firmcap.config.adequacy import AdequacyConfig
from firmcap.config.agents import AgentsConfig
from firmcap.config.base import Name, Section, merged, nearest
from firmcap.config.design import Design, laid_over
from firmcap.config.equilibrium import EquilibriumConfig
from firmcap.config.planner import PlannerConfig
from firmcap.config.states import StatesConfig
from firmcap.config.system import SystemConfig
from firmcap.config.technologies import BATTERY, TechnologiesConfig
from firmcap.config.valuation import ValuationConfig

Model = Literal["planner", "agents", "equilibrium"]
MODELS: tuple[Model, ...] = get_args(Model)

_SHAPE_THE_STRESS = ("exit", "unit_classes", "bulk_weeks", "time_steps", "stress_steps", "every_state_up_to")
NETWORK_INPUTS = ("zones", "years", "discount_rate", "system", "technologies")
"""The keys that a study's network is built from."""

FORMAT_VERSION = 1
"""Rises when a release adds keys or values that an earlier one would misread."""

FIRST_BEST = "first-best"
"""The scenario from whose planner `welfare_loss` is measured.

Its price cap is the value of lost load, and its plant may leave as freely as that of any other model in the study.
"""

STUDY_WIDE = (
    "format_version",
    "name",
    "zones",
    "scenarios",
    "sweeps",
    "only",
    "baseline",
    "seeds",
    "figures",
    "valuation",
)
"""The keys that a scenario cannot override."""


def _distinct(values: list[Any]) -> list[Any]:
    if repeated := [value for position, value in enumerate(values) if value in values[:position]]:
        raise ValueError(f"{repeated[0]} is listed twice")
    return values


def _rising(years: list[int]) -> list[int]:
    if years != sorted(set(years)):
        raise ValueError("list each year once, in rising order")
    return years


def _model(name: Any) -> Any:
    if name not in MODELS:
        raise ValueError(f"unknown model '{name}'; {nearest(name, MODELS)}")
    return name


def _as_written(value: Any) -> Any:
    """Turn a constant path back into its number, or an override by year would interpolate from the year 0."""
    if not isinstance(value, dict):
        return value
    return value[0] if list(value) == [0] else {key: _as_written(item) for key, item in value.items()}


Models = Annotated[list[Annotated[Model, BeforeValidator(_model)]], Field(min_length=1), AfterValidator(_distinct)]
Seeds = Annotated[list[Annotated[int, Field(ge=0)]], Field(max_length=limits.SEEDS), AfterValidator(_distinct)]
Years = Annotated[list[Annotated[int, Field(ge=1990, le=2100)]], Field(min_length=1), AfterValidator(_rising)]
Overrides = Annotated[dict[str, Any], BeforeValidator(lambda value: {} if value is None else value)]


class Sweep(Section):
    """One scenario for each value of one setting."""

    key: str
    """The setting, with dots between its levels: `design.required_hours`, `design.zones.FR.firm_ratio`."""
    values: Annotated[list[bool | int | float | str], Field(min_length=2), AfterValidator(_distinct)]
    """Each gives a scenario, named after the sweep and the value."""
    scenario: Name | None = None
    """The scenario in which the setting varies; null is the study's own values."""
    models: Models | None = None
    """The models that solve the sweep; null is those of `scenario`."""

    def points(self, name: str) -> Iterator[tuple[str, Any]]:
        """The name of each scenario of the sweep called `name`, with its value."""
        return ((f"{name}_{value}", value) for value in self.values)

    def overrides(self, value: Any) -> dict[str, Any]:
        for level in reversed(self.key.split(".")):
            value = {level: value}
        return dict(value) | ({"models": self.models} if self.models else {})


class StudyConfig(Section):
    """All that a study is run with. `firmcap.config.loading.load_study` reads and checks one."""

    format_version: int = Field(FORMAT_VERSION, ge=1, le=FORMAT_VERSION)
    """The version of the config's format. Every later release reads it."""
    name: Name = "default"
    """Results go to `results/<name>/`."""
    title: str | None = Field(None, min_length=1, max_length=120)
    """What the report calls the study or, in a scenario, that scenario; null is its name."""
    zones: Annotated[list[Name], Field(min_length=1), AfterValidator(_distinct)]
    """Borders to the zones that are left out are closed."""
    years: Years = Field(default_factory=lambda: [2020, 2030, 2040, 2050])
    """The milestone years. The agents run every year from the first to the last."""
    discount_rate: float = Field(0.07, ge=0, lt=1)
    """Real, per year."""
    models: Models = Field(default_factory=lambda: list(MODELS))
    """The models that solve each scenario."""
    scenarios: Annotated[dict[Name, Overrides], Field(min_length=1)]
    """By name, the values in which each scenario departs from the study's."""
    sweeps: dict[Name, Sweep] = Field(default_factory=dict)
    """By name, lists of values that expand into scenarios."""
    only: Annotated[list[Name], Field(min_length=1), AfterValidator(_distinct)] | None = None
    """The scenarios and sweeps to run, in this order; null is all."""
    baseline: Name | None = None
    """The scenario that effects are measured from; null is the first that is run."""
    seeds: Seeds = Field(default_factory=list)
    """Further values of `agents.seed`, each run in every scenario that has the agents. The report shows their range."""
    figures: list[Literal["storage", "pot", "fee", "efc", "valuation"]] = Field(default_factory=list)
    """The papers whose figures `all` also draws."""
    design: Design = Design()
    system: SystemConfig
    technologies: TechnologiesConfig
    states: StatesConfig = StatesConfig()
    planner: PlannerConfig = PlannerConfig()
    agents: AgentsConfig = AgentsConfig()
    equilibrium: EquilibriumConfig = EquilibriumConfig()
    adequacy: AdequacyConfig = AdequacyConfig()
    valuation: ValuationConfig = ValuationConfig()

    @model_validator(mode="before")
    @classmethod
    def _within_the_limit(cls, values: Any) -> Any:
        """Count before anything is validated, which takes time for each scenario."""
        scenarios, sweeps = (values.get(key) if isinstance(values, dict) else None for key in ("scenarios", "sweeps"))
        lists = [s.get("values") for s in sweeps.values() if isinstance(s, dict)] if isinstance(sweeps, dict) else []
        count = sum(len(group) for group in (scenarios, *lists) if isinstance(group, dict | list))
        if count > limits.SCENARIOS:
            raise ValueError(f"scenarios: with the sweeps there are {count:,}, and the limit is {limits.SCENARIOS:,}")
        return values

    def overrides(self, name: str) -> dict[str, dict[str, Any]]:
        """By scenario, the overrides that the scenario or sweep `name` stands for."""
        if name not in self.sweeps:
            return {name: self.scenarios[name]}
        sweep = self.sweeps[name]
        base = self.scenarios[sweep.scenario] if sweep.scenario else {}
        return {point: laid_over(base, sweep.overrides(value)) for point, value in sweep.points(name)}

    @cached_property
    def titles(self) -> dict[str, str]:
        """Each scenario that is run, in words. Two that have the same title get their names too."""
        titles = {name: str(own.get("title") or name) for name, own in self.scenarios.items()}
        for name, sweep in self.sweeps.items():
            base, key = self.scenarios.get(sweep.scenario or "", {}).get("title"), sweep.key.rpartition(".")[2]
            titles |= {point: f"{base}, with {key} {value}" if base else point for point, value in sweep.points(name)}
        count = Counter(titles[name] for name in self.runs)
        return {name: titles[name] + f" ({name})" * (count[titles[name]] > 1) for name in self.runs}

    def as_written(self) -> dict[str, Any]:
        """Every value, in the form that a config file gives it."""
        return _as_written(self.model_dump())

    def overridden(self, overrides: dict[str, Any]) -> "StudyConfig":
        return StudyConfig.model_validate(laid_over(self.as_written(), overrides))

    @cached_property
    def runs(self) -> dict[str, "StudyConfig"]:
        """The full config of each scenario that is run, the points of sweeps included."""
        chosen = self.only or [*self.scenarios, *self.sweeps]
        runs = {run: self.overridden(values) for name in chosen for run, values in self.overrides(name).items()}
        if FIRST_BEST in self.scenarios.keys() & runs:
            own = runs[FIRST_BEST].design
            exits = {getattr(run, m).exit for run in runs.values() for m in run.models}
            freest = {
                "planner": {"exit": next(how for how in ("mothball", "permanent", "none") if how in exits | {"none"})}
            }
            best = freest | ({"design": {"price_cap": own.voll}} if own.value_of_lost_load else {})
            runs[FIRST_BEST] = self.overridden(merged(best, self.scenarios[FIRST_BEST]))
        return runs

    def elastic_demand(self, scenario: str) -> tuple[float, float]:
        """For a scenario's planner, a share of peak load and the price up to which it withdraws.

        Only `first-best` has any: as much as any equilibrium, and as cheap.
        """
        runs = [run for run in self.runs.values() if "equilibrium" in run.models and run.equilibrium.elastic_share]
        if scenario != FIRST_BEST or not runs:
            return 0.0, 0.0
        return max(run.equilibrium.elastic_share for run in runs), min(run.design.price_cap for run in runs)

    def has_neighbour(self, scenario: str, model: str) -> bool:
        """Whether the model can start this scenario from the stress windows of the planner under the study's design.

        Both must have the same states, price cap and assets. No start is worth the rounds of a regulator's terms.
        """
        run = self.runs[scenario]
        own, elastic = run.planner, self.elastic_demand(scenario)[0]
        if model == "equilibrium":
            own, elastic = run.equilibrium.solver_settings(own), run.equilibrium.elastic_share
        return (
            self.states.invest
            and not (elastic or (model == "equilibrium" and not run.equilibrium.outage_states))
            and not any(self.design.rules(zone).derives_terms for zone in self.zones)
            and (run.world, run.adequacy, run.design.price_cap) == (self.world, self.adequacy, self.design.price_cap)
            and all(getattr(own, key) == getattr(self.planner, key) for key in _SHAPE_THE_STRESS)
        )

    def invests_in_states(self, model: str) -> bool:
        """Whether the model decides against weather years and outages, and not in the reference year alone."""
        return self.states.invest and (model != "agents" or self.agents.in_states)

    @property
    def agents_runs(self) -> dict[str, "StudyConfig"]:
        """The `runs` that have the agents."""
        return {name: run for name, run in self.runs.items() if "agents" in run.models}

    @property
    def agents_seeds(self) -> list[int]:
        """The seed behind summary.csv, and then the further ones; empty unless the agents run with further ones."""
        runs = list(self.agents_runs.values())
        return [runs[0].agents.seed, *self.seeds] if runs and self.seeds else []

    def with_seed(self, seed: int) -> "StudyConfig":
        return self.overridden({"agents": {"seed": seed}})

    @property
    def world(self) -> StatesConfig:
        """`states`, with the user's weather years and their series from whichever section gives them."""
        weather = self.states.weather if self.states.weather.years else self.adequacy.weather
        return self.states.model_copy(update={"weather": weather.with_series_of(self.system.weather)})

    @property
    def reference(self) -> str:
        """The scenario that effects are measured from."""
        return self.baseline or next(iter(self.runs))

    def sections(self, *keys: str) -> dict[str, Any]:
        """These top-level values as plain data."""
        values = self.model_dump(include=set(keys))
        return {key: values[key] for key in keys}

    def technology_kinds(self) -> dict[str, str]:
        """Whether a technology is `thermal` or `storage`. Wind, sun, run-of-river and reservoirs are neither."""
        known = self.technologies
        thermal, storage = [*known.existing, *known.small_plant, *known.thermal], ["pumped_hydro", *known.storage]
        storage += [BATTERY] if known.battery else []
        return dict.fromkeys(thermal, "thermal") | dict.fromkeys(storage, "storage")

    def variant(self, scenario: str) -> str:
        """The name of the scenario's network: `base`, or else a fingerprint of the inputs that it is built from."""
        return self._variants[scenario]

    @cached_property
    def _variants(self) -> dict[str, str]:
        base = self.sections(*NETWORK_INPUTS)
        inputs = {name: run.sections(*NETWORK_INPUTS) for name, run in self.runs.items()}
        return {
            name: "base" if own == base else f"variant-{hashlib.sha256(repr(own).encode()).hexdigest()[:8]}"
            for name, own in inputs.items()
        }
