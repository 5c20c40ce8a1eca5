# The market equilibrium: on the study's zones, and on the cases of Lynch and Devine.


rule equilibrium:
    input:
        network=network_of,
        start=start_of("equilibrium"),
        planner=derived_terms,
    output:
        outcome=f"{RESULTS}/equilibrium/{{scenario}}/outcome.nc",
        network=f"{RESULTS}/equilibrium/{{scenario}}/network.nc",
    log:
        f"{LOGS}/equilibrium/{{scenario}}.log",
    benchmark:
        f"{BENCHMARKS}/equilibrium/{{scenario}}.tsv"
    priority: 20
    conda:
        "../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=1000 + 200 * len(STUDY.zones),
    params:
        config=model_sections("equilibrium"),
        source=source("scripts/equilibrium.py"),
    script:
        "../scripts/equilibrium.py"


rule equilibrium_cases:
    output:
        cases=f"{RESULTS}/pot_and_options/cases.csv",
        periods=f"{RESULTS}/pot_and_options/periods.csv",
        figures=f"{RESULTS}/pot_and_options/figures.csv",
        table5=f"{RESULTS}/pot_and_options/table5.csv",
    log:
        f"{LOGS}/equilibrium_cases.log",
    benchmark:
        f"{BENCHMARKS}/equilibrium_cases.tsv"
    conda:
        "../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=500,
    params:
        source=source("scripts/equilibrium_cases.py", "model/firmcap/equilibrium/pot_and_options.yaml"),
    script:
        "../scripts/equilibrium_cases.py"
