"""The auction parameters of a study's zone: in a model's fleet of one year, at the study's own VOLL and CONE."""

import json
import logging
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from firmcap.config.adequacy import AdequacyConfig
from firmcap.config.design import Design
from firmcap.config.technologies import TechnologiesConfig
from firmcap.errors import InputError, SolveError
from firmcap.files import write_text
from firmcap.market.mechanism import entrant
from firmcap.market.mechanisms import mechanism_of
from firmcap.network.system import System
from firmcap.network.weather import Profiles
from firmcap.study.parameters import Costs, Parameters, parameters
from firmcap.study.states import fleet_under

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class StudyYear:
    """A model's fleet in one year of a scenario."""

    system: System
    design: Design
    technologies: TechnologiesConfig
    weather: Profiles

    def costs(self, zone: str) -> dict[str, float]:
        """The study's `Costs`. The new entrant is the zone's `strike_technology`, derated by its availability."""
        plant = entrant(self.system, self.design.rules(zone).strike_technology)
        option = self.technologies.thermal[str(plant.name)]
        cone = plant["capital_cost"] / (option.availability * (1 - option.forced_outage_rate))
        return {"voll": self.design.voll, "cone": float(cone), "variable_cone": float(plant["marginal_cost"])}

    def parameters(self, zone: str, costs: Costs, settings: AdequacyConfig, **options: Any) -> Parameters:
        """`options` are those of `parameters`."""
        fleet = fleet_under(self.system, self.design, self.weather)
        found = parameters(self.system, fleet, zone, costs, settings, **options)
        if not (mechanism := mechanism_of(self.design, zone)).holds_auction:
            return found
        note = f"The study's own buyer did not use these figures, but its rule: {mechanism.describe()}."
        return replace(found, notes=[*found.notes, note])


def tables_of(year: StudyYear, zones: list[str], settings: AdequacyConfig, threads: int) -> dict[str, dict[str, Any]]:
    """By zone, its `Parameters`, or else the `problem`: a study does not fail for want of this table."""
    tables = {}
    for zone in zones:
        try:
            tables[zone] = asdict(year.parameters(zone, Costs(**year.costs(zone)), settings, threads=threads))
        except (InputError, SolveError) as error:
            logger.warning("%s has no auction parameters: %s", zone, error)
            tables[zone] = {"problem": str(error)}
    return tables


def write_tables(tables: Mapping[str, Any], model: str, year: int, path: str | Path) -> None:
    write_text(path, json.dumps({"model": model, "year": year, "zones": tables}, indent=1))
