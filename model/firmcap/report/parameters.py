"""The table of a zone's auction parameters, for the report and for `firmcap parameters`."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from firmcap.config.study import StudyConfig
from firmcap.study.buyers import buyers


class Row(NamedTuple):
    label: str
    value: float
    se: float | None
    unit: str

    def text(self, value: float | None) -> str:
        """`value` or `se`, to the digits that suit the row."""
        decimals = {"h/a": 2, "%": 1}.get(self.unit, 0 if abs(self.value) >= 100 else 1)
        return "" if value is None else f"{round(value, decimals) + 0.0:,.{decimals}f}"


def groups(found: Mapping[str, Any]) -> dict[str, list[Row]]:
    """The rows under each heading, from the fields of `study.parameters.Parameters`."""

    def rows(unit: str, **labels: str) -> list[Row]:
        given = (key for key in labels if found[key] is not None)
        return [Row(labels[key], found[key], found.get(f"{key}_se"), unit) for key in given]

    entry = [
        Row(name, mw, found["entry_capacity_mw_se"][name], "MW") for name, mw in found["entry_capacity_mw"].items()
    ]
    table = {
        "Reliability standard": [
            *rows("EUR/MWh", voll="Value of lost load", variable_cone="Variable CONE", price_cap="Price cap"),
            *rows("EUR/MW/a", cone="CONE per derated MW", net_cone="Net CONE"),
            *rows("h/a", lole_standard_h="Standard", lole_h="LOLE at the target"),
        ],
        "Target, derated": [
            *rows(
                "MW", plants_mw="Plants", stores_mw="Stores, limited demand response", firm_mw="Lacking (+) or spare"
            ),
            *rows("MW", target_mw="Target within the zone"),
            *(rows("MW", target_with_imports_mw="Target with imports") if entry else ()),
        ],
        f"Derating of storage, {found['efficiency']:.0%} round trip": [
            Row(f"{hours} h", 100 * share, 100 * found["factors_se"][hours], "%")
            for hours, share in found["factors"].items()
        ],
        "Maximum entry capacity": entry,
        f"Demand curve, {'before' if found['net_cone'] is None else 'net of'} scarcity rent": [
            Row(f"{mw:,.{0 if abs(found['target_mw']) >= 1000 else 2}f} MW", price, se, "EUR/MW/a")
            for (mw, price), se in zip(found["demand_curve"], found["demand_curve_se"], strict=True)
        ],
    }
    return {heading: own for heading, own in table.items() if own}


def stored_tables(folder: Path, study: StudyConfig) -> dict[tuple[str, str], dict[str, Any]]:
    """By scenario and zone, what the workflow wrote, with its `model` and `year`. Earlier releases wrote nothing."""
    tables = {}
    for scenario, run in study.runs.items():
        path, zones = folder / "parameters" / f"{scenario}.json", buyers(run.design, study.zones)
        if zones and path.is_file():
            saved = json.loads(path.read_text(encoding="utf-8"))
            for zone, found in saved["zones"].items():
                rows = {} if "problem" in found else groups(found)
                tables[scenario, zone] = found | {"model": saved["model"], "year": saved["year"], "groups": rows}
    return tables


def as_frame(tables: Mapping[tuple[str, str], Mapping[str, Any]]) -> pd.DataFrame:
    """One row for each figure of the `stored_tables`."""
    rows = [
        (found["model"], scenario, zone, found["year"], heading, *row)
        for (scenario, zone), found in tables.items()
        for heading, own in found["groups"].items()
        for row in own
    ]
    return pd.DataFrame(rows, columns=["model", "scenario", "zone", "year", "table", *Row._fields])
