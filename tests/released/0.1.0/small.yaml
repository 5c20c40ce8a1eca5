name: small
zones: [BE]
years: [2020, 2024]
only: [EOM, CRM-08-limit_low]
figures: []
design: {zones: {BE: {mechanism: central_buyer}}}
planner: {time_steps: 200}
agents: {forecast_steps: 100}
equilibrium: {zones: [BE], days: 6, tight_days: 2, outage_states: 2, exit: none}
adequacy: {samples: 4}
valuation:
  projects: [{technology: li_ion, power_mw: 10}]
  case: {samples: 2, products: [de_2024], year_with_reserve: false}
