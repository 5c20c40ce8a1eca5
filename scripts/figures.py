"""Draw some of the papers' figures."""

from pathlib import Path
from typing import Any

from firmcap.report.recipe import Recipe
from firmcap.study.job import job

snakemake: Any

with job(snakemake):
    folder = Path(snakemake.output[0]).parent
    for name, recipe in snakemake.params.recipes.items():
        Recipe(**recipe).draw(folder.parent).save(folder / name)
