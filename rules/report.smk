# What joins the models: the common cost and the yardstick of all fleets, summary.csv and the report.


rule common_cost:
    input:
        network=network_of,
        outcomes=lambda w: [f"{RESULTS}/{model}/{w.scenario}/outcome.nc" for model in config_of(w).models],
    output:
        costs=f"{RESULTS}/common_cost/{{scenario}}.csv",
    log:
        f"{LOGS}/common_cost/{{scenario}}.log",
    benchmark:
        f"{BENCHMARKS}/common_cost/{{scenario}}.tsv"
    conda:
        "../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=2500,
    params:
        config=sections("years", "design", "planner"),
        source=source("scripts/common_cost.py"),
    script:
        "../scripts/common_cost.py"


rule yardstick:
    input:
        network=network_of,
        outcomes=lambda w: [f"{RESULTS}/{model}/{w.scenario}/outcome.nc" for model in config_of(w).models],
    output:
        f"{RESULTS}/yardstick/{{scenario}}.nc",
    log:
        f"{LOGS}/yardstick/{{scenario}}.log",
    benchmark:
        f"{BENCHMARKS}/yardstick/{{scenario}}.tsv"
    conda:
        "../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=lambda w: 1000 + scoring_memory(w),
    params:
        config=yardstick_config,
        source=source("scripts/yardstick.py"),
    script:
        "../scripts/yardstick.py"


rule summary:
    input:
        **seed_files(),
        outcomes=[f"{RESULTS}/{model}/{scenario}/outcome.nc" for model, scenario in SOLVES],
        costs=[f"{RESULTS}/common_cost/{scenario}.csv" for scenario in STUDY.runs],
        adequacy=[f"{RESULTS}/adequacy/{model}/{scenario}.csv" for model, scenario in SOLVES],
        yardstick=[f"{RESULTS}/yardstick/{scenario}.nc" for scenario in STUDY.runs],
    output:
        summary=f"{RESULTS}/summary.csv",
        config=f"{RESULTS}/config.yaml",
        seeds=[f"{RESULTS}/seeds.csv"] if STUDY.agents_seeds else [],
    log:
        f"{LOGS}/summary.log",
    benchmark:
        f"{BENCHMARKS}/summary.tsv"
    conda:
        "../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=1500 + 100 * len(STUDY.seeds),
    params:
        record=lambda w: support.record(STUDY),
        source=source("scripts/summary.py"),
    script:
        "../scripts/summary.py"


rule report:
    input:
        rules.summary.input.outcomes,
        VALUATION,
        summary=rules.summary.output.summary,
        config=rules.summary.output.config,
        seeds=rules.summary.output.seeds,
        parameters=[
            f"{RESULTS}/parameters/{name}.json" for name, run in STUDY.runs.items() if buyers(run.design, STUDY.zones)
        ],
    output:
        page=report(f"{RESULTS}/report.html", category="Report"),
        headline=multiext(f"{RESULTS}/figures/headline", ".pdf", ".png", ".csv"),
    log:
        f"{LOGS}/report.log",
    benchmark:
        f"{BENCHMARKS}/report.tsv"
    conda:
        "../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=1500 + 100 * len(STUDY.seeds),
    params:
        source=source("scripts/report.py", "model/firmcap/report/templates"),
    script:
        "../scripts/report.py"
