"""All that is found out about a scenario's fleets once the models have built them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd
import pypsa
import xarray as xr

from firmcap.adequacy import Risk
from firmcap.config.adequacy import AdequacyConfig
from firmcap.config.design import Design
from firmcap.config.planner import PlannerConfig
from firmcap.config.states import StatesConfig
from firmcap.config.technologies import TechnologiesConfig
from firmcap.network.built import fleet_in_year
from firmcap.network.study_states import weather_years
from firmcap.network.weather import Profiles
from firmcap.study.buyers import auction_year, buyers, sampling
from firmcap.study.common_cost import common_costs, cost_rows
from firmcap.study.scores import read_batches, score, score_rows, weather_rows
from firmcap.study.states import fleet_under
from firmcap.study.yardstick import value_fleets
from firmcap.study.zone_parameters import StudyYear, tables_of


@dataclass(frozen=True)
class Scoring:
    network: pypsa.Network
    scenario: str
    config: Mapping[str, Any]
    design: Design
    adequacy: AdequacyConfig
    world: StatesConfig
    weather: Profiles
    threads: int

    @classmethod
    def of(cls, network: pypsa.Network, config: Mapping[str, Any], scenario: str, threads: int = 1) -> Self:
        """`config` has the sections of the scenario's config, as plain data."""
        design, adequacy = Design.model_validate(config["design"]), AdequacyConfig.model_validate(config["adequacy"])
        world = StatesConfig.model_validate(config["states"])
        return cls(network, scenario, config, design, adequacy, world, weather_years(network, world), threads)

    @property
    def _dispatch(self) -> tuple[Sequence[int], Design, PlannerConfig]:
        return self.config["years"], self.design, PlannerConfig.model_validate(self.config["planner"])

    def risks(self, outcome: xr.Dataset, batch: int | None = None) -> dict[int, Risk]:
        systems = ((year, fleet_in_year(self.network, outcome, year)) for year in self.config["years"])
        fleets = ((year, fleet_under(system, self.design, self.weather)) for year, system in systems)
        return score(fleets, self.adequacy, batch, self.threads)

    def adequacy_rows(self, outcome: xr.Dataset, batches: Sequence[str] = ()) -> pd.DataFrame:
        """From the files of its `batches`, if other jobs have sampled them."""
        risks, whose = (
            read_batches(batches) if batches else self.risks(outcome),
            (outcome.attrs["model"], self.scenario),
        )
        return pd.concat([score_rows(risks, *whose), weather_rows(self.world, list(risks), *whose)])

    def values(self, outcomes: Mapping[str, xr.Dataset]) -> xr.Dataset:
        values = value_fleets(self.network, outcomes, *self._dispatch, self.adequacy, self.weather)
        return values.assign_attrs(scenario=self.scenario, weather_years=self.world.label)

    def cost_rows(self, outcomes: Mapping[str, xr.Dataset]) -> pd.DataFrame:
        costs = common_costs(self.network, outcomes, *self._dispatch)
        return pd.concat([cost_rows(by_year, model, self.scenario) for model, by_year in costs.items()])

    def parameters(self, outcome: xr.Dataset) -> tuple[int, dict[str, dict[str, Any]]]:
        """The year of the first auction, and the parameters of each zone with a buyer."""
        year, zones = auction_year(self.config["years"]), buyers(self.design, self.network.buses.index)
        technologies = TechnologiesConfig.model_validate(self.config["technologies"])
        fleet = StudyYear(fleet_in_year(self.network, outcome, year), self.design, technologies, self.weather)
        return year, tables_of(fleet, zones, sampling(self.adequacy), self.threads)
