"""Solve the market equilibrium of one scenario's focus zones."""

from typing import Any

import firmcap.study.startup  # noqa: F401
from firmcap.config.design import Design
from firmcap.config.equilibrium import EquilibriumConfig
from firmcap.equilibrium.zonal.study import solve_study, solved_network
from firmcap.inputs.networks import read_network, write_network
from firmcap.outcome import read_outcome, write_outcome
from firmcap.study.efc import regulator_of
from firmcap.study.job import job

snakemake: Any

with job(snakemake) as config:
    network, planner = read_network(snakemake.input.network), read_outcome(snakemake.input.planner)
    design, settings = Design.model_validate(config["design"]), EquilibriumConfig.model_validate(config["equilibrium"])
    scenario = snakemake.wildcards.scenario
    # Terms that the planner derived hold only for the design that it was run with.
    derived = any(design.rules(zone).derives_terms for zone in network.buses.index)
    regulator = regulator_of(planner, design) if derived and planner.attrs["scenario"] == scenario else None
    outcome = solve_study(network, config["years"], planner, design, settings, regulator=regulator, scenario=scenario)
    write_outcome(outcome, snakemake.output.outcome)
    write_network(solved_network(network, outcome), snakemake.output.network)
