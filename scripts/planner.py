"""Plan one scenario."""

import json
from pathlib import Path
from typing import Any

from firmcap.config.adequacy import AdequacyConfig
from firmcap.config.design import Design
from firmcap.config.planner import PlannerConfig
from firmcap.config.states import StatesConfig
from firmcap.inputs.networks import read_network, write_network
from firmcap.network.elastic import ElasticDemand
from firmcap.network.years import with_additions
from firmcap.outcome import write_outcome
from firmcap.study.job import job
from firmcap.study.planning import plan_study

snakemake: Any

with job(snakemake) as config:
    network = read_network(snakemake.input.network)
    outcome = plan_study(
        network,
        Design.model_validate(config["design"]),
        PlannerConfig.model_validate(config["planner"]),
        years=config["years"],
        discount_rate=config["discount_rate"],
        scenario=snakemake.wildcards.scenario,
        adequacy=AdequacyConfig.model_validate(config["adequacy"]) if "adequacy" in config else None,
        states=StatesConfig.model_validate(config.get("states", {})),
        start=json.loads(Path(snakemake.input.start).read_text(encoding="utf-8")),
        elastic=ElasticDemand(*config["elastic_demand"]),
        threads=snakemake.threads,
    )
    write_network(with_additions(network, outcome["additions"]), snakemake.output.network)
    write_outcome(outcome, snakemake.output.outcome)
