# An example of a sweep: snakemake --cores 8 all --configfile config/sweep.yaml
# Each value becomes a scenario (hours_2, hours_4, ...), and the report plots the outcomes against the values.

name: sweep
zones: [FR, IT, CH]
years: [2020, 2050]
models: [planner]
only: [EOM, hours]
figures: []

sweeps:
  hours:
    scenario: CRM-08-limit_low
    key: design.required_hours
    values: [2, 4, 8, 12]
