"""Solve the market equilibrium of one scenario."""

import json
from pathlib import Path
from typing import Any

from firmcap.config.adequacy import AdequacyConfig
from firmcap.config.design import Design
from firmcap.config.equilibrium import EquilibriumConfig
from firmcap.config.planner import PlannerConfig
from firmcap.config.states import StatesConfig
from firmcap.inputs.networks import read_network, write_network
from firmcap.network.years import with_additions
from firmcap.outcome import read_outcome, write_outcome
from firmcap.study.equilibrium import equilibrium_of_study
from firmcap.study.job import job

snakemake: Any

with job(snakemake) as config:
    network = read_network(snakemake.input.network)
    outcome = equilibrium_of_study(
        network,
        Design.model_validate(config["design"]),
        EquilibriumConfig.model_validate(config["equilibrium"]),
        PlannerConfig.model_validate(config["planner"]),
        years=config["years"],
        discount_rate=config["discount_rate"],
        scenario=snakemake.wildcards.scenario,
        adequacy=AdequacyConfig.model_validate(config["adequacy"]),
        states=StatesConfig.model_validate(config["states"]),
        start=json.loads(Path(snakemake.input.start).read_text(encoding="utf-8")),
        planner=next(map(read_outcome, snakemake.input.planner), None),
        threads=snakemake.threads,
    )
    write_network(with_additions(network, outcome["additions"]), snakemake.output.network)
    write_outcome(outcome, snakemake.output.outcome)
