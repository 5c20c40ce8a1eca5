# Monte Carlo adequacy: the score of every fleet, auction parameters, and the example of Zachary, Wilson and Dent.


rule adequacy_batch:
    input:
        network=network_of,
        outcome=f"{RESULTS}/{{model}}/{{scenario}}/outcome.nc",
    output:
        f"{RESULTS}/adequacy/{{model}}/{{scenario}}/batch-{{batch}}.json",
    log:
        f"{LOGS}/adequacy/{{model}}/{{scenario}}/batch-{{batch}}.log",
    benchmark:
        f"{BENCHMARKS}/adequacy/{{model}}/{{scenario}}/batch-{{batch}}.tsv"
    wildcard_constraints:
        batch=r"\d+",
    conda:
        "../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=scoring_memory,
    params:
        config=scoring_config,
        source=source("scripts/adequacy.py"),
    script:
        "../scripts/adequacy.py"


rule adequacy:
    input:
        network=network_of,
        outcome=f"{RESULTS}/{{model}}/{{scenario}}/outcome.nc",
        batches=batch_files,
    output:
        scores=f"{RESULTS}/adequacy/{{model}}/{{scenario}}.csv",
    log:
        f"{LOGS}/adequacy/{{model}}/{{scenario}}.log",
    benchmark:
        f"{BENCHMARKS}/adequacy/{{model}}/{{scenario}}.tsv"
    conda:
        "../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=scoring_memory,
    params:
        config=scoring_config,
        source=source("scripts/adequacy.py"),
    script:
        "../scripts/adequacy.py"


rule parameters:
    input:
        network=network_of,
        outcome=lambda w: f"{RESULTS}/{config_of(w).models[0]}/{w.scenario}/outcome.nc",
    output:
        f"{RESULTS}/parameters/{{scenario}}.json",
    log:
        f"{LOGS}/parameters/{{scenario}}.log",
    benchmark:
        f"{BENCHMARKS}/parameters/{{scenario}}.tsv"
    conda:
        "../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=scoring_memory,
    params:
        config=lambda w: scoring_config(w) | config_of(w).sections("technologies"),
        source=source("scripts/parameters.py"),
    script:
        "../scripts/parameters.py"


rule adequacy_example:
    input:
        profiles=RESOURCES / "profiles.csv",
    output:
        summary=f"{RESULTS}/efc_auction/summary.csv",
        bids=f"{RESULTS}/efc_auction/bids.csv",
        figure1=f"{RESULTS}/efc_auction/figure1.csv",
        figure2=f"{RESULTS}/efc_auction/figure2.csv",
        figure3=f"{RESULTS}/efc_auction/figure3.csv",
    log:
        f"{LOGS}/adequacy_example.log",
    benchmark:
        f"{BENCHMARKS}/adequacy_example.tsv"
    conda:
        "../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=800,
    params:
        config=sections("adequacy"),
        source=source("scripts/adequacy_example.py"),
    script:
        "../scripts/adequacy_example.py"
