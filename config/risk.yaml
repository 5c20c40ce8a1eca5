# How much do the results depend on the firms' aversion to risk, which is assumed?
#   snakemake --cores 8 all --configfile config/risk.yaml
# docs/equilibrium.md gives the results.

name: risk
models: [equilibrium]
only: [EOM-w, CRM-08-w, CRM-08-limit_low-w, first-best]
figures: []
valuation: {enabled: false}

states: {samples: 8}
adequacy: {samples: 8}
planner: {bulk_weeks: null, time_steps: 2920, stress_steps: 2000, rent_tolerance: 0.05}
equilibrium: {time_steps: 1460, stress_steps: 1200}

sweeps:
  EOM-w: {scenario: EOM, key: equilibrium.risk_aversion, values: [0, 0.25, 0.5]}
  CRM-08-w: {scenario: CRM-08, key: equilibrium.risk_aversion, values: [0, 0.25, 0.5]}
  CRM-08-limit_low-w: {scenario: CRM-08-limit_low, key: equilibrium.risk_aversion, values: [0, 0.25, 0.5]}
