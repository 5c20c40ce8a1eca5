"""Plan the study's own design, from whose stress windows the planner and the equilibrium start its scenarios."""

import json
from pathlib import Path
from typing import Any

from firmcap.config.adequacy import AdequacyConfig
from firmcap.config.design import Design
from firmcap.config.planner import PlannerConfig
from firmcap.config.states import StatesConfig
from firmcap.files import atomic_path
from firmcap.inputs.networks import read_network
from firmcap.optimise.milestones import Milestones
from firmcap.study.job import job
from firmcap.study.planning import Problem, neighbour

snakemake: Any

with job(snakemake) as config:
    network, settings = read_network(snakemake.input.network), PlannerConfig.model_validate(config["planner"])
    problem = Problem(
        network,
        Milestones.of(network, config["years"], settings),
        Design.model_validate(config["design"]),
        settings,
        config["discount_rate"],
        AdequacyConfig.model_validate(config["adequacy"]),
        StatesConfig.model_validate(config["states"]),
        snakemake.threads,
    )
    start = neighbour(problem, json.loads(Path(snakemake.input.candidates).read_text(encoding="utf-8")))
    with atomic_path(snakemake.output[0]) as scratch:
        scratch.write_text(json.dumps(start), encoding="utf-8")
