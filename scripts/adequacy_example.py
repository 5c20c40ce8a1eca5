"""Run the auction example of Zachary, Wilson and Dent's section 6 on bundled data."""

from pathlib import Path
from typing import Any

from firmcap.adequacy.example import bundled_winter, paper_example
from firmcap.config.adequacy import AdequacyConfig
from firmcap.files import write_text
from firmcap.study.job import job

snakemake: Any

with job(snakemake) as config:
    settings = AdequacyConfig.model_validate(config["adequacy"])
    demand, wind = bundled_winter(Path(snakemake.input.profiles).parent, settings.example.zone)
    for name, table in paper_example(demand, wind, settings, snakemake.threads).items():
        write_text(snakemake.output[name], table.to_csv(index=False))
