"""The map: where the zones are, what joins them, and which mechanism each has."""

import json
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from firmcap.config.study import StudyConfig
from firmcap.inputs.networks import read_network
from firmcap.network.years import system_in_year
from firmcap.report.findings import rules_in_words
from firmcap.report.palette import MECHANISM_LOOKS

_RADIUS = 100
"""Of the ring on which zones stand that are no countries of Europe."""


def zone_map(folder: Path, levels: pd.DataFrame, study: StudyConfig) -> dict[str, Any]:
    text = (resources.files("firmcap.report") / "templates" / "outlines.json").read_text(encoding="utf-8")
    countries = json.loads(text)["countries"]
    if set(study.zones) <= countries.keys():
        centres = {zone: countries[zone]["centre"] for zone in study.zones}
    else:
        turns = np.linspace(0, 2 * np.pi, len(study.zones), endpoint=False)
        places = (_RADIUS * np.column_stack([-np.cos(turns), np.sin(turns)])).round().tolist()
        countries, centres = {}, dict(zip(study.zones, places, strict=True))
    lole = levels[levels["metric"] == "lole"].groupby(["scenario", "zone"])["value"].agg(["min", "max"])

    def state(name: str, zone: str) -> dict[str, str]:
        design = study.runs[name].design
        hours = lole.loc[(name, zone)].round(1) if (name, zone) in lole.index else ()
        return {
            "mechanism": design.rules(zone).mechanism,
            "rules": rules_in_words(design, zone),
            "lole": "\N{EN DASH}".join(dict.fromkeys(f"{h:.1f}" if h < 10 else f"{h:,.0f}" for h in hours)),
        }

    year = study.runs[study.reference].years[-1]
    return {
        "countries": countries,
        "centres": centres,
        "year": year,
        "borders": _borders(folder / "networks" / study.variant(study.reference) / "coupled.nc", year),
        "looks": {name: look._asdict() for name, look in MECHANISM_LOOKS.items()},
        "zones": {name: {zone: state(name, zone) for zone in study.zones} for name in study.runs},
    }


def _borders(path: Path, year: int) -> list[dict[str, Any]]:
    """The GW of each border in both directions; none if the network was not kept."""
    if not path.is_file():
        return []
    system = system_in_year(read_network(path), year, [])
    ends, limits = system.links[["bus0", "bus1"]].to_numpy().tolist(), (system.flow_max, -system.flow_min)
    gw = np.transpose([mw.max(axis=0, initial=0.0) / 1e3 for mw in limits]).round(2).tolist()
    return [{"ends": both, "gw": own} for both, own in zip(ends, gw, strict=True) if max(own) > 0]
