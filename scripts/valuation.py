"""Value the study's projects: StRe@M's case, and each market design."""

from pathlib import Path
from typing import Any

from firmcap.config.valuation import ValuationConfig
from firmcap.outcome import read_outcome
from firmcap.study.job import job
from firmcap.study.metrics import write_table
from firmcap.study.valuation import Setting, Site, case_tables, design_table
from firmcap.study.valued import Valued

snakemake: Any

with job(snakemake) as sections:
    config, chosen = ValuationConfig.model_validate(sections["valuation"]), Valued(**snakemake.params.valued)
    settings = {name: Setting.model_validate(values) for name, values in snakemake.params.settings.items()}
    results = Path(snakemake.output.week).parents[1]
    case = read_outcome(results / chosen.model / chosen.scenario / "outcome.nc")
    tables = case_tables(Site(case, settings[chosen.scenario], chosen.zone, chosen.year), config)
    outcomes = (read_outcome(results / model / scenario / "outcome.nc") for model, scenario in chosen.solves)
    tables["designs"] = design_table(outcomes, settings, chosen.zones, config)
    for name, table in tables.items():
        write_table(table, snakemake.output[name])
