"""Score each model's fleets in one scenario: adequacy, the yardstick, common cost and the auction parameters."""

from pathlib import Path
from typing import Any

from firmcap.inputs.networks import read_network
from firmcap.outcome import read_outcome
from firmcap.study.job import job
from firmcap.study.metrics import write_table
from firmcap.study.scoring import Scoring
from firmcap.study.yardstick_rows import write_values
from firmcap.study.zone_parameters import write_tables

snakemake: Any

with job(snakemake) as config:
    inputs, outputs = snakemake.input, snakemake.output
    scoring = Scoring.of(read_network(inputs.network), config, snakemake.wildcards.scenario, snakemake.threads)
    outcomes = {outcome.attrs["model"]: outcome for outcome in map(read_outcome, inputs.outcomes)}
    for outcome, path in zip(outcomes.values(), outputs.adequacy, strict=True):
        batches = [batch for batch in inputs.batches if Path(batch).parent == Path(path).with_suffix("")]
        write_table(scoring.adequacy_rows(outcome, batches), path)
    write_values(scoring.values(outcomes), outputs.yardstick)
    if "costs" in outputs.keys():  # noqa: SIM118 - iterating over it gives the files; further seeds have neither
        write_table(scoring.cost_rows(outcomes), outputs.costs)
        model, outcome = next(iter(outcomes.items()))
        year, tables = scoring.parameters(outcome)
        write_tables(tables, model, year, outputs.parameters)
