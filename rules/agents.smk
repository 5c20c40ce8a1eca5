# The agent-based market: one job for each scenario.


rule agents:
    input:
        network=network_of,
    output:
        outcome=f"{RESULTS}/agents/{{scenario}}/outcome.nc",
        network=f"{RESULTS}/agents/{{scenario}}/network.nc",
    log:
        f"{LOGS}/agents/{{scenario}}.log",
    benchmark:
        f"{BENCHMARKS}/agents/{{scenario}}.tsv"
    priority: 10
    conda:
        "../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=lambda wildcards: 2000 if config_of(wildcards).invests_in_states("agents") else 1500,
    params:
        config=model_sections("agents"),
        source=model_source("agents"),
        strategies=lambda wildcards: STRATEGY_CODE.get(wildcards.scenario),
    script:
        "../scripts/agents.py"
