# One PyPSA network for each zone, and the coupled network that all models start from.

from firmcap.network.bundle import FILES

# A user's files are no `input`, so that a missing one is reported with every other fault. Their content is a parameter.
OWN_FILES = [file for run in STUDY.runs.values() for file in (*run.system.own_files(STUDY.zones), *weather_files(run))]


rule check_inputs:
    input:
        [RESOURCES / name for name in FILES],
    output:
        table=f"{RESULTS}/inputs.csv",
    log:
        f"{LOGS}/check_inputs.log",
    benchmark:
        f"{BENCHMARKS}/check_inputs.tsv"
    conda:
        "../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=1000,
    params:
        runs=data_of_runs,
        files=lambda wildcards: fingerprint(OWN_FILES),
        source=source("scripts/check_inputs.py"),
    script:
        "../scripts/check_inputs.py"


rule network:
    input:
        [RESOURCES / name for name in FILES],
        [ancient(rules.check_inputs.output.table)] if OWN_FILES else [],
    output:
        zones=[f"{RESULTS}/networks/{{variant}}/zones/{zone}.nc" for zone in STUDY.zones],
        network=f"{RESULTS}/networks/{{variant}}/coupled.nc",
    log:
        f"{LOGS}/networks/{{variant}}.log",
    benchmark:
        f"{BENCHMARKS}/networks/{{variant}}.tsv"
    priority: 40
    conda:
        "../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=1000,
    params:
        config=sections("zones", "years", "discount_rate", "system", "technologies"),
        files=lambda wildcards: fingerprint(config_of(wildcards).system.own_files(STUDY.zones)),
        source=source("scripts/network.py"),
    script:
        "../scripts/network.py"
