"""Settings of the central planner."""

from typing import Literal

from pydantic import Field

from firmcap.config.base import Section

Exit = Literal["mothball", "permanent", "none"]


class PlannerConfig(Section):
    foresight: Literal["perfect", "myopic"] = "perfect"
    """Solve all milestone years together, or one after another with no view of the later ones."""
    exit: Exit = "none"
    """Plant may be mothballed or close, may only close, or must stay. Unless it must stay, it may also run longer."""
    time_steps: int | None = Field(None, ge=1)
    """Optimise on about this many merged time steps a year, then dispatch the fleet hourly; null is every hour."""
    unit_classes: int = Field(2, ge=1)
    """The existing units of a zone and technology are merged into this many classes of cost."""
    last_period_years: int | None = Field(None, ge=1)
    """The years that the last milestone stands for; null is as many as the one before it."""
    method: Literal["auto", "direct", "structured"] = "auto"
    """`direct` hands the model to `solver`; `structured` is firmcap's own method; `auto` picks, and falls back."""
    gap: float = Field(1e-4, ge=1e-8, le=1e-2)
    """The largest relative gap between an answer's cost and its proven lower bound."""
    solver: str = "highs"
    """The linopy solver for the direct method."""
    solver_options: dict[str, str | bool | int | float] = Field(default_factory=dict)
    """Passed on to that solver."""
    payback_tolerance: float = Field(0.005, gt=0, le=0.1)
    """Paybacks have converged when none is off by more than this share of the asset's yearly cost."""
    every_state_up_to: int = Field(1_000_000, ge=0)
    """Variables of a period up to which the programme holds every state in full; five times this with reservoirs."""
    bulk_weeks: int | None = Field(None, ge=4, le=52)
    """The weeks of that bulk year, which `time_steps` then merges; null is all. Fewer keep more steps to a day."""
    stress_steps: int = Field(2000, ge=100)
    """A larger one holds a bulk year and stress windows. Those of a period are thinned to about this many steps."""
    rent_tolerance: float = Field(0.02, gt=0, le=0.2)
    """Scarcity rents have converged when each is the Monte Carlo's, within this share of the asset's yearly cost."""
    max_rounds: int = Field(60, ge=1)
    """The most solves spent on paybacks, rents and candidates, at each time resolution."""
