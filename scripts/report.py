"""Write report.html and the study's own two figures."""

from pathlib import Path
from typing import Any

from firmcap.files import write_text
from firmcap.report.page import report_html
from firmcap.report.results import Results
from firmcap.study.job import job

snakemake: Any

with job(snakemake):
    results = Results(Path(snakemake.input.summary).parent)
    for name in ("tradeoff", "headline"):
        results.figure(name).save(results.folder / "figures" / name)
    write_text(snakemake.output.page, report_html(results))
