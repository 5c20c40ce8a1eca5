"""Settings of the market equilibrium on a study's zones."""

from collections.abc import Iterator, Sequence
from typing import Literal, Self

from pydantic import Field, model_validator

from firmcap.config.base import Name, Section
from firmcap.config.planner import Exit, PlannerConfig
from firmcap.errors import InputError

_DEFAULT_ZONES = ["FR", "IT"]
_WITHOUT_EFFECT = {
    "zones": "the equilibrium covers all zones",
    "flows_from": "the equilibrium finds its own trade",
    "exports": "the equilibrium finds its own trade",
    "days": "the time steps are those of equilibrium.time_steps",
    "tight_days": "outages are drawn for every hour",
}


class EquilibriumConfig(Section):
    """The solver, its gap and the tolerance of rents are those of `planner`."""

    risk_aversion: float = Field(default=0.0, ge=0, le=1)
    """The weight that a firm puts on its worst fifth of states, beside its mean; 0 is neutral."""
    exit: Exit = "mothball"
    """Plant may be mothballed and then close, may only close, or must stay. Unless it must, it may also run longer."""
    time_steps: int | None = Field(default=None, ge=1)
    """Merged time steps a year; null is `planner.time_steps`."""
    stress_steps: int | None = Field(default=None, ge=100)
    """About this many steps of stress windows a year; null is `planner.stress_steps`."""
    unit_classes: int = Field(default=2, ge=1)
    """The existing units of a technology are merged into this many classes of cost."""
    tolerance: float = Field(default=0.005, gt=0, le=0.1)
    """Paybacks and premiums have converged when none is off by more than this share of the asset's yearly cost."""
    max_rounds: int = Field(default=40, ge=1)
    """The most solves spent on one milestone year."""
    elastic_share: float = Field(default=0.05, ge=0, le=1)
    """This share of peak load is demand response at prices up to the cap, but not for the other models; 0 is none."""
    outage_states: int = Field(default=4, ge=0, le=12)
    """0 is no forced outages. With any other number they are drawn as `states.samples` says, even without `invest`."""
    zones: list[Name] = Field(default_factory=_DEFAULT_ZONES.copy, min_length=1)
    """No effect: all zones are solved together."""
    flows_from: Name | None = None
    """No effect: the equilibrium finds its own trade."""
    exports: Literal["recallable", "firm"] = "recallable"
    """No effect, but in `solve_zone`: whether the zone may buy back its exports."""
    days: int = Field(default=24, ge=4)
    """No effect: see `time_steps`."""
    tight_days: int = Field(default=6, ge=0)
    """No effect: outages are drawn for every hour."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(set(self.zones)) < len(self.zones):
            raise ValueError("zones: a zone is given twice")
        return self

    def solver_settings(self, planner: PlannerConfig) -> PlannerConfig:
        """The settings under which `planner` solves the problem of risk-neutral firms."""
        own: dict[str, object] = {"exit": self.exit, "unit_classes": self.unit_classes, "max_rounds": self.max_rounds}
        own |= {"time_steps": self.time_steps or planner.time_steps, "payback_tolerance": self.tolerance}
        return planner.model_copy(
            update=own | {"stress_steps": self.stress_steps or planner.stress_steps, "foresight": "myopic"}
        )

    def changed_meanings(self) -> Iterator[str]:
        """A warning for each value that does not mean what it did for the equilibrium of single zones."""
        usual = EquilibriumConfig()
        for key, reason in _WITHOUT_EFFECT.items():
            if getattr(self, key) != getattr(usual, key):
                yield f"equilibrium.{key}: has no effect, since {reason}"
        if self.outage_states not in (0, usual.outage_states):
            yield "equilibrium.outage_states: only 0 has an effect; states.samples sets the draws of outages"
        if self.elastic_share:
            yield (
                f"equilibrium.elastic_share: {self.elastic_share:g} of peak load is taken as bands of demand response, "
                "which may hold contracts; for the same in all models, use technologies.demand_response in its place"
            )

    def focus(self, study_zones: Sequence[str]) -> list[str]:
        """Those of `zones` that a study has, or else its first. No model uses this."""
        found = [zone for zone in self.zones if zone in study_zones]
        if not found and self.zones != _DEFAULT_ZONES:
            raise InputError(f"equilibrium.zones: none of {', '.join(self.zones)} is among the study's zones")
        return found or [study_zones[0]]

    def flows_scenario(self, scenario: str, planned: Sequence[str]) -> str:
        """`flows_from`, `scenario` or the first, among the `planned` scenarios. No model uses this."""
        if not planned or (self.flows_from and self.flows_from not in planned):
            raise InputError(f"equilibrium.flows_from: no such scenario runs the planner on the network of {scenario}")
        return self.flows_from or (scenario if scenario in planned else planned[0])
