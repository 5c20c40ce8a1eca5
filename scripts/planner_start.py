"""Find the candidates with which the planner starts every scenario."""

import json
from typing import Any

from firmcap.config.planner import PlannerConfig
from firmcap.files import atomic_path
from firmcap.inputs.networks import read_network
from firmcap.study.job import job
from firmcap.study.planning import likely_candidates

snakemake: Any

with job(snakemake) as config:
    candidates = likely_candidates(
        read_network(snakemake.input.network),
        PlannerConfig.model_validate(config["planner"]),
        years=config["years"],
        discount_rate=config["discount_rate"],
    )
    with atomic_path(snakemake.output[0]) as scratch:
        scratch.write_text(json.dumps(candidates), encoding="utf-8")
