# The auction example of Zachary, Wilson and Dent.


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
