"""Derive the auction parameters of each zone with a buyer, in one fleet of one scenario."""

from typing import Any

import firmcap.study.startup  # noqa: F401
from firmcap.config.adequacy import AdequacyConfig
from firmcap.config.design import Design
from firmcap.config.states import StatesConfig
from firmcap.config.technologies import TechnologiesConfig
from firmcap.inputs.networks import read_network
from firmcap.network.built import fleet_in_year
from firmcap.network.study_states import weather_years
from firmcap.outcome import read_outcome
from firmcap.study.buyers import auction_year, buyers, sampling
from firmcap.study.job import job
from firmcap.study.zone_parameters import StudyYear, tables_of, write_tables

snakemake: Any

with job(snakemake) as config:
    network, outcome = read_network(snakemake.input.network), read_outcome(snakemake.input.outcome)
    design, year = Design.model_validate(config["design"]), auction_year(config["years"])
    fleet = StudyYear(
        fleet_in_year(network, outcome, year),
        design,
        TechnologiesConfig.model_validate(config["technologies"]),
        weather_years(network, StatesConfig.model_validate(config["states"])),
    )
    settings = sampling(AdequacyConfig.model_validate(config["adequacy"]))
    tables = tables_of(fleet, buyers(design, network.buses.index), settings, snakemake.threads)
    write_tables(tables, outcome.attrs["model"], year, snakemake.output[0])
