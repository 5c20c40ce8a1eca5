# The papers' figures and tables. One job draws all that need the same kind of input, and each name is a target.

for group, recipes in figure_groups().items():

    rule:
        name:
            f"figures_{group}"
        input:
            sorted({file for recipe in recipes.values() for file in recipe.inputs(RESULTS)}),
        output:
            [f"{RESULTS}/figures/{figure}.{suffix}" for figure in recipes for suffix in ("pdf", "png", "csv")],
        log:
            f"{LOGS}/figures/{group}.log",
        benchmark:
            f"{BENCHMARKS}/figures/{group}.tsv"
        conda:
            "../envs/environment.yaml"
        threads: 1
        resources:
            mem_mb=1500,
        params:
            recipes={figure: vars(recipe) for figure, recipe in recipes.items()},
            source=source("scripts/figures.py", f"model/firmcap/report/papers/{group.partition('_')[0]}.py"),
        script:
            "../scripts/figures.py"


for figure in FIGURES:

    rule:
        name:
            figure
        input:
            f"{RESULTS}/figures/{figure}.pdf",
