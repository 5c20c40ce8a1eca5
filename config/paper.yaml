# The planner on every hour, in five-year steps: snakemake --cores 8 all --configfile config/paper.yaml
# docs/planner.md gives the time and memory of one scenario.

name: paper
years: [2020, 2025, 2030, 2035, 2040, 2045, 2050]

planner: {time_steps: null, exit: none}

# The paper has no demand response, exit, life extension or aversion to risk.
technologies: {demand_response: {interruptible_load: null, flexible_load: null}}
agents: {in_states: false, hurdle_premium: null, exit: none, store_last_resort: false, look_ahead_years: 5,
  forecast_steps: 2190}
equilibrium: {risk_aversion: 0, exit: none, outage_states: 0, time_steps: null}

# As in the paper, the models see one year without outages. The scores draw outages in that year.
states: {invest: false, synthetic: {years: 0}}
adequacy: {samples: 200}
