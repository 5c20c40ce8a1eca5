# Do the default study's findings hold with twice the time steps and twice the states? docs/results.md says.
#   snakemake --cores 8 all --configfile config/double.yaml
#   python benchmarks/resolution.py results/default results/double

name: double
figures: []
valuation: {enabled: false}

planner: {bulk_weeks: 20, time_steps: 1680, stress_steps: 1400, rent_tolerance: 0.1}
agents: {forecast_steps: 2920, stress_steps: 2000}
states: {samples: 8}
adequacy: {samples: 4}
