"""Solve every case of Lynch and Devine's section 4."""

from typing import Any

from firmcap.equilibrium.paper import paper_tables
from firmcap.files import write_text
from firmcap.study.job import job

snakemake: Any

with job(snakemake):
    for name, table in paper_tables().items():
        write_text(snakemake.output[name], table.to_csv(index=False))
