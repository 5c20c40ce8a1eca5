"""The colour and name of each technology and model, the same in every figure and in the report.

The colours are from the sets of Okabe and Ito and of Paul Tol, which stay distinct under colour blindness. There are
more technologies than such colours, so a hatch marks a variant, such as carbon capture. Models also differ in their
markers.
"""

import zlib
from collections.abc import Iterable
from itertools import cycle
from typing import NamedTuple

from firmcap.config.study import FIRST_BEST, StudyConfig


class Look(NamedTuple):
    label: str
    colour: str
    hatch: str = ""


TECHNOLOGIES = {
    "nuclear": Look("Nuclear", "#882255"),
    "lignite": Look("Lignite", "#666633"),
    "lignite_ccs": Look("Lignite with CCS", "#666633", "/"),
    "coal": Look("Coal", "#555555"),
    "coal_ccs": Look("Coal with CCS", "#555555", "/"),
    "biomass": Look("Biomass", "#117733"),
    "waste": Look("Waste", "#BBCC33"),
    "geothermal": Look("Geothermal", "#FFAABB"),
    "chp": Look("Gas with heat", "#D55E00", "."),
    "coal_chp": Look("Coal with heat", "#555555", "."),
    "other": Look("Other thermal", "#BBBBBB"),
    "oil": Look("Oil", "#000000"),
    "ccgt": Look("Gas, combined cycle", "#D55E00"),
    "ccgt_ccs": Look("Gas with CCS", "#D55E00", "/"),
    "ocgt": Look("Gas turbine", "#EECC66"),
    "reservoir": Look("Reservoir", "#CCDDEE"),
    "pumped_hydro": Look("Pumped hydro", "#332288"),
    "battery": Look("Existing batteries", "#44AA99", "/"),
    "li_ion_1h": Look("Li-ion, 1 h", "#A6E1CF", "/"),
    "li_ion_2h": Look("Li-ion, 2 h", "#56B4E9", "/"),
    "li_ion_4h": Look("Li-ion, 4 h", "#56B4E9"),
    "li_ion_8h": Look("Li-ion, 8 h", "#0072B2", "/"),
    "li_ion_10h": Look("Li-ion, 10 h", "#0072B2"),
    "redox_flow_10h": Look("Redox flow, 10 h", "#AA4499"),
    "caes_10h": Look("Compressed air, 10 h", "#CC79A7"),
    "etes_4h": Look("Thermal store, 4 h", "#A6E1CF"),
    "etes_10h": Look("Thermal store, 10 h", "#009E73"),
    "iron_air_100h": Look("Iron-air, 100 h", "#AA4499", "/"),
    "interruptible_load": Look("Interruptible load", "#EE3377"),
    "flexible_load": Look("Flexible load", "#EE3377", "/"),
    "run_of_river": Look("Run-of-river", "#44AA99"),
    "wind_onshore": Look("Onshore wind", "#88CCEE"),
    "wind_offshore": Look("Offshore wind", "#4477AA"),
    "solar": Look("Solar", "#F0E442"),
    "import": Look("Imports from outside", "#BBBBBB", "/"),
    "export": Look("Exports to outside", "#BBBBBB", "."),
}
"""In the order of stacking."""

SERIES = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
"""For what is neither a technology nor a model."""

MODEL_COLOURS = dict(zip(("planner", "agents", "equilibrium"), SERIES, strict=False))
MODEL_MARKERS = dict(zip(MODEL_COLOURS, "os^", strict=True))

_RULES = ("#0077BB", "#33BBEE", "#009988", "#EE7733", "#EE3377", "#332288", "#CC3311", "#999933")
_BASELINE, _BENCHMARK = "#222222", "#DDAA33"

MECHANISM_LOOKS = {
    "energy_only": Look("Energy-only market", "#D5D8DC"),
    "strategic_reserve": Look("Strategic reserve", "#EEDD88"),
    "central_buyer": Look("Capacity auction", "#88CCEE"),
    "capacity_pot": Look("Capacity pot", "#A6E1CF"),
}

INCOME_LOOKS = {
    "expected_energy_margin": Look("Energy, in ordinary hours", "#DDCC77"),
    "expected_scarcity_rent": Look("Energy, in scarcity", "#CC6677"),
    "capacity_payment": Look("Capacity payments", "#332288"),
    "expected_payback": Look("Paid back above the strike price", "#88CCEE"),
}
"""By metric of summary.csv."""

COST_LOOKS = {
    "investment": Look("Investment", "#332288"),
    "operation": Look("Operation", "#DDCC77"),
    "unserved": Look("Unserved energy", "#CC6677"),
    "reserve": Look("Strategic reserve", "#88CCEE"),
}


def rule_colours(study: StudyConfig) -> dict[str, str]:
    fixed, others = {study.reference: _BASELINE, FIRST_BEST: _BENCHMARK}, cycle(_RULES)
    return {name: fixed.get(name) or next(others) for name in study.runs}


def look(technology: str) -> Look:
    """A technology that a user added is cross-hatched, in a colour that follows from its name."""
    return TECHNOLOGIES.get(technology) or Look(technology, SERIES[zlib.crc32(technology.encode()) % len(SERIES)], "x")


def stacked(technologies: Iterable[str]) -> list[str]:
    names = set(technologies)
    return [name for name in TECHNOLOGIES if name in names] + sorted(names - TECHNOLOGIES.keys())
