# What joins the scenarios: summary.csv and the report.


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
        parameters=[f"{RESULTS}/parameters/{scenario}.json" for scenario in STUDY.runs],
        yardstick=rules.summary.input.yardstick,
        network=f"{RESULTS}/networks/{STUDY.variant(STUDY.reference)}/coupled.nc",
    output:
        page=report(f"{RESULTS}/report.html", category="Report"),
        headline=multiext(f"{RESULTS}/figures/headline", ".pdf", ".png", ".csv"),
        tradeoff=multiext(f"{RESULTS}/figures/tradeoff", ".pdf", ".png", ".csv"),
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
