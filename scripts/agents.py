"""Simulate one scenario with the agents."""

import json
import shutil
from pathlib import Path
from typing import Any

from firmcap.agents import simulate
from firmcap.config.adequacy import AdequacyConfig
from firmcap.config.agents import AgentsConfig
from firmcap.config.design import Design
from firmcap.config.states import StatesConfig
from firmcap.inputs.networks import read_network, write_network
from firmcap.network.years import with_additions
from firmcap.outcome import write_outcome
from firmcap.study.job import job

snakemake: Any

with job(snakemake) as config:
    network, design = read_network(snakemake.input.network), Design.model_validate(config["design"])
    regulator = None
    if any(design.rules(zone).derives_terms for zone in network.buses.index):
        from firmcap.study import efc

        regulator = efc.regulator(design, *efc.settings_in(config, network))
    # Not an output of the rule, since Snakemake deletes those when a job fails.
    checkpoint = Path(snakemake.output.outcome).parent / "checkpoint"
    outcome = simulate(
        network,
        design,
        AgentsConfig.model_validate(config["agents"]),
        years=config["years"],
        discount_rate=config["discount_rate"],
        scenario=snakemake.wildcards.scenario,
        regulator=regulator,
        checkpoint=checkpoint,
        checkpoint_key=json.dumps([snakemake.params.source, config], sort_keys=True, default=str),
        states=(states := StatesConfig.model_validate(config.get("states", {}))),
        adequacy=AdequacyConfig.model_validate(config.get("adequacy", {})),
    )
    if regulator and states.weather_count > 1 and "states" not in outcome.attrs:
        outcome.attrs["states"] = f"the regulator's: {states.label}"
    write_network(with_additions(network, outcome["additions"]), snakemake.output.network)
    write_outcome(outcome, snakemake.output.outcome)
    shutil.rmtree(checkpoint)
