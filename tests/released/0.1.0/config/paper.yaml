# The planner on every hour, in five-year steps: snakemake --cores 8 all --configfile config/paper.yaml
# docs/planner.md gives the time and memory of one scenario.

name: paper
years: [2020, 2025, 2030, 2035, 2040, 2045, 2050]

planner: {time_steps: null}
