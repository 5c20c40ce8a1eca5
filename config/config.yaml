# The default study. This file is read after the other files of this folder, so it can override any of their sections.
# docs/config.md lists every key.

format_version: 1
name: default # results go to results/default/
title: null # what the report calls the study; null is its name
zones: [DE, FR, IT, BE, NL, DK, PL, CZ, AT, CH]
years: [2020, 2030, 2040, 2050] # milestones; the agents run every year from the first to the last
discount_rate: 0.07 # real, per year; assumed
models: [planner, agents, equilibrium]
only: null # the scenarios and sweeps to run; null is all of those in scenarios.yaml
baseline: null # effects are measured from this scenario; null is the first that is run
figures: [storage, pot, fee, efc, valuation] # the papers whose figures are drawn

# The market rules. Values at this level hold in every zone, unless `zones` says otherwise.
design:
  price_cap: 3000 # EUR/MWh, at which the models shed load
  value_of_lost_load: 17340 # EUR/MWh, in expected costs; the figure behind Belgium's reliability standard of 2021
  mechanism: energy_only # or strategic_reserve, central_buyer, capacity_pot
  firm_ratio: 1.0 # the firm capacity target over peak residual demand
  required_hours: 8 # the discharge duration that earns a store full credit
  empty_store_risk: regulator # or operator: who pays the option while a store is empty
  contract_years: 15 # assumed
  zones: # which zone has which mechanism is assumed, and so are the sizes of the reserves
    FR: {mechanism: central_buyer}
    IT: {mechanism: central_buyer}
    PL: {mechanism: central_buyer}
    DE: {mechanism: strategic_reserve, reserve_mw: 2000}
    BE: {mechanism: strategic_reserve, reserve_mw: 750}
