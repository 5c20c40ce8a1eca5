# The agents with further seeds, and their fleets in the same states as all others. `config_of` puts the seed in.


use rule agents as agents_seed with:
    output:
        outcome=SEED_OUTCOME,
        network=f"{RESULTS}/seeds/{{seed}}/agents/{{scenario}}/network.nc",
    log:
        f"{LOGS}/seeds/{{seed}}/agents/{{scenario}}.log",
    benchmark:
        f"{BENCHMARKS}/seeds/{{seed}}/agents/{{scenario}}.tsv"


use rule adequacy_batch as adequacy_batch_seed with:
    input:
        network=network_of,
        outcome=SEED_OUTCOME,
    output:
        f"{RESULTS}/seeds/{{seed}}/adequacy/{{model}}/{{scenario}}/batch-{{batch}}.json",
    log:
        f"{LOGS}/seeds/{{seed}}/adequacy/{{model}}/{{scenario}}/batch-{{batch}}.log",
    benchmark:
        f"{BENCHMARKS}/seeds/{{seed}}/adequacy/{{model}}/{{scenario}}/batch-{{batch}}.tsv"
    wildcard_constraints:
        model="agents",
        batch=r"\d+",


rule scores_seed:
    input:
        network=network_of,
        outcomes=[SEED_OUTCOME],
        batches=batch_files,
    output:
        adequacy=[f"{RESULTS}/seeds/{{seed}}/adequacy/agents/{{scenario}}.csv"],
        yardstick=f"{RESULTS}/seeds/{{seed}}/yardstick/{{scenario}}.nc",
    log:
        f"{LOGS}/seeds/{{seed}}/scores/{{scenario}}.log",
    benchmark:
        f"{BENCHMARKS}/seeds/{{seed}}/scores/{{scenario}}.tsv"
    conda:
        "../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=scoring_memory,
        runtime=60,
    params:
        config=scoring_config,
        source=source("scripts/scores.py"),
    script:
        "../scripts/scores.py"
