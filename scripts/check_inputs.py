"""Read every file of every scenario before anything is solved, and name all faults at once."""

from pathlib import Path
from typing import Any

import pandas as pd

from firmcap.config.sources import WeatherYears
from firmcap.config.system import SystemConfig
from firmcap.config.technologies import TechnologiesConfig
from firmcap.files import write_text
from firmcap.network.problems import Problems
from firmcap.network.zone_data import read_zones
from firmcap.study.job import job

snakemake: Any

with job(snakemake):
    problems = Problems()
    tables: dict[tuple[str, str], pd.Series] = {}
    for scenario, config in snakemake.params.runs.items():
        with problems.caught():
            data = read_zones(
                config["zones"],
                SystemConfig.model_validate(config["system"]),
                TechnologiesConfig.model_validate(config["technologies"]),
                config["years"][0],
                config["years"][-1],
                Path(snakemake.input[0]).parent,
                WeatherYears.model_validate(config["weather"]),
            )
            tables |= {(scenario, zone): data.summary(zone) for zone in config["zones"]}
    problems.refuse()
    table = pd.concat(tables).rename_axis(["scenario", "zone", "quantity", "technology"]).rename("value")
    write_text(Path(snakemake.output.table), table.to_csv(float_format="%.6g", lineterminator="\n"))
