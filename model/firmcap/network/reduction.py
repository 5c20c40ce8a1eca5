"""A user's network in zones: what its buses are, whether it is zonal as it stands, and its Systems."""

import copy
from dataclasses import dataclass, replace
from typing import Self

import linopy
import numpy as np
import pandas as pd
import pypsa

from firmcap.errors import InputError
from firmcap.network.buses import EACH_BUS, electric_buses, zones_of
from firmcap.network.checks import check_faults
from firmcap.network.extract import steps_of, zonal_systems
from firmcap.network.parts import conversions_of
from firmcap.network.reduced import Zoned
from firmcap.network.system import Array, System
from firmcap.network.zonal import Beyond, beyond_zonal


@dataclass(frozen=True)
class Reduction:
    network: pypsa.Network
    scenarios: list[Zoned]
    """One for a network without scenarios."""
    chances: Array
    by: str
    """What the buses are grouped by: `bus`, `all` or a column."""
    beyond: list[Beyond]
    """Empty if the network is zonal, and each zone is one bus."""

    @classmethod
    def of(cls, network: pypsa.Network, source: str, zones: str | None = None) -> Self:
        """Check the network. By default each bus of a zonal one is a zone; for any other, see `zones_of`."""
        names, singles, chances = [None], [network], np.ones(1)
        if network.has_scenarios:
            names, chances = list(network.scenarios), network.scenario_weightings["weight"].to_numpy(float)
            if not ((chances > 0).all() and np.isclose(chances.sum(), 1.0)):
                raise InputError(f"{source}: scenarios: weight: each must be above 0, and their sum 1")
            singles = list(map(without_model(network).get_scenario, names))
        roles = [
            check_faults(one, source + (f": scenario {name}" if name else ""))
            for name, one in zip(names, singles, strict=True)
        ]
        first, conversions = singles[0], conversions_of(singles[0])
        beyond = [Beyond("scenarios", network.scenarios)] * network.has_scenarios + beyond_zonal(first, roles[0])
        buses = electric_buses(first, conversions, roles[0], source) if beyond else first.buses.index
        zone, by = zones_of(first, buses, conversions, zones or (None if beyond else EACH_BUS), source)
        if not zone.is_unique:
            beyond.append(Beyond("zones", pd.Index(zone[zone.duplicated()].unique()), "several buses"))
        return cls(network, [Zoned(one, zone, roles[0], source) for one in singles], chances, by, beyond)

    @property
    def first(self) -> Zoned:
        return self.scenarios[0]

    @property
    def periods(self) -> dict[int, int | None]:
        """By its key in a plan, each investment period; a network without any has the period None under 0."""
        return {int(period): int(period) for period in self.network.investment_periods} or {0: None}

    @property
    def weights(self) -> dict[int, float]:
        return weights_of(self.network)

    def steps(self, year: int) -> "np.ndarray | slice":
        """The snapshots of one of the `periods`."""
        return steps_of(self.network, self.periods[year])

    def zonal_systems(self) -> dict[int, System]:
        """Of a network with nothing `beyond`."""
        zones = pd.Index(self.first.zone, name="zone")
        systems = zonal_systems(self.network, self.first.roles, self.first.source)
        return {year: replace(system, zones=zones) for year, system in systems.items()}


def model_of(network: pypsa.Network) -> linopy.Model | None:
    """PyPSA's own property logs a warning where there is none."""
    return vars(network).get("_model")


def without_model(network: pypsa.Network) -> pypsa.Network:
    """A copy. PyPSA's own refuses a network that it has solved."""
    model = model_of(network)
    return copy.deepcopy(network, {} if model is None else {id(model): None})


def without_results(network: pypsa.Network) -> pypsa.Network:
    """A copy without the model and the series of an earlier solve."""
    fresh = without_model(network)
    for component in fresh.components:
        outputs = component.defaults.index[component.defaults["status"] == "Output"]
        for name in outputs.intersection(list(component.dynamic)):
            component.dynamic[name] = component.dynamic[name].iloc[:, :0]
    return fresh


def weights_of(network: pypsa.Network) -> dict[int, float]:
    """What a euro counts in each investment period; a network without periods has the one period 0."""
    if not network.has_investment_periods:
        return {0: 1.0}
    return {int(period): float(weight) for period, weight in network.investment_period_weightings["objective"].items()}
