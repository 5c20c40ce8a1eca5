# The central planner: one job for each scenario, from a start that they share. These jobs are the longest, so go first.


rule planner_start:
    input:
        network=f"{RESULTS}/networks/{{variant}}/coupled.nc",
    output:
        f"{RESULTS}/networks/{{variant}}/shortlist.json",
    log:
        f"{LOGS}/planner_start/{{variant}}.log",
    benchmark:
        f"{BENCHMARKS}/planner_start/{{variant}}.tsv"
    priority: 30
    conda:
        "../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=lambda wildcards: 1000 + 20 * len(STUDY.zones) * len(config_of(wildcards).years),
    params:
        # The study's own planner settings, so that no scenario's overrides rerun the others.
        config=lambda wildcards: STUDY.sections("planner") | sections("years", "discount_rate")(wildcards),
        source=source("scripts/planner_start.py", without="adequacy"),
    script:
        "../scripts/planner_start.py"


rule neighbour:
    input:
        network=f"{RESULTS}/networks/{{variant}}/coupled.nc",
        candidates=f"{RESULTS}/networks/{{variant}}/shortlist.json",
    output:
        f"{RESULTS}/networks/{{variant}}/neighbour.json",
    log:
        f"{LOGS}/neighbour/{{variant}}.log",
    benchmark:
        f"{BENCHMARKS}/neighbour/{{variant}}.tsv"
    priority: 40
    conda:
        "../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=lambda wildcards: 1000 + 110 * len(STUDY.zones) * len(config_of(wildcards).years),
    params:
        config=lambda wildcards: STUDY.sections("planner", "design")
        | adequacy_sections(STUDY)
        | sections("years", "discount_rate")(wildcards),
        source=source("scripts/neighbour.py"),
    script:
        "../scripts/neighbour.py"


rule planner:
    input:
        network=network_of,
        start=start_of("planner"),
    output:
        outcome=f"{RESULTS}/planner/{{scenario}}/outcome.nc",
        network=f"{RESULTS}/planner/{{scenario}}/network.nc",
    log:
        f"{LOGS}/planner/{{scenario}}.log",
    benchmark:
        f"{BENCHMARKS}/planner/{{scenario}}.tsv"
    priority: 30
    conda:
        "../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=lambda wildcards: 1000 + 110 * len(STUDY.zones) * len(config_of(wildcards).years),
    params:
        config=model_sections("planner"),
        source=model_source("planner"),
    script:
        "../scripts/planner.py"
