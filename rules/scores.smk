# What is found out about each scenario's fleets: adequacy, the yardstick, common cost and the auction parameters.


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
        mem_mb=sampling_memory,
    params:
        config=sampling_config,
        source=source("scripts/adequacy_batch.py"),
    script:
        "../scripts/adequacy_batch.py"


# A rule's outputs are fixed, so the scenarios that have other models than the study's get a rule of their own.
for models, scenarios in scenarios_by_models().items():

    rule:
        name:
            "scores" if list(models) == STUDY.models else f"scores_of_{'_'.join(models)}"
        input:
            network=network_of,
            outcomes=[f"{RESULTS}/{model}/{{scenario}}/outcome.nc" for model in models],
            batches=batch_files,
        output:
            adequacy=[f"{RESULTS}/adequacy/{model}/{{scenario}}.csv" for model in models],
            yardstick=f"{RESULTS}/yardstick/{{scenario}}.nc",
            costs=f"{RESULTS}/common_cost/{{scenario}}.csv",
            parameters=f"{RESULTS}/parameters/{{scenario}}.json",
        log:
            f"{LOGS}/scores/{{scenario}}.log",
        benchmark:
            f"{BENCHMARKS}/scores/{{scenario}}.tsv"
        wildcard_constraints:
            scenario=one_of(scenarios),
        priority: 5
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
