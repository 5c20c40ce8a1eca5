"""Build the network of each zone, and join them by their cross-border capacities."""

from pathlib import Path
from typing import Any

from firmcap.config.system import SystemConfig
from firmcap.config.technologies import TechnologiesConfig
from firmcap.inputs.networks import read_network, write_network
from firmcap.network.coupling import couple
from firmcap.network.zones import build_zone
from firmcap.study.job import job

snakemake: Any

with job(snakemake) as config:
    system, resources = SystemConfig.model_validate(config["system"]), Path(snakemake.input[0]).parent
    for zone, path in zip(config["zones"], snakemake.output.zones, strict=True):
        network = build_zone(
            zone,
            system,
            TechnologiesConfig.model_validate(config["technologies"]),
            first_year=config["years"][0],
            last_year=config["years"][-1],
            discount_rate=config["discount_rate"],
            resources=resources,
        )
        write_network(network, path)
    zones = [read_network(path) for path in snakemake.output.zones]
    write_network(couple(zones, system, resources=resources), snakemake.output.network)
