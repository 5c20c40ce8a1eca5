"""Score one model's fleets in one scenario, in one batch of weather years and draws of outages."""

from typing import Any

from firmcap.inputs.networks import read_network
from firmcap.outcome import read_outcome
from firmcap.study.job import job
from firmcap.study.scores import write_batch
from firmcap.study.scoring import Scoring

snakemake: Any

with job(snakemake) as config:
    scoring = Scoring.of(read_network(snakemake.input.network), config, snakemake.wildcards.scenario, snakemake.threads)
    risks = scoring.risks(read_outcome(snakemake.input.outcome), int(snakemake.wildcards.batch))
    write_batch(risks, snakemake.output[0])
