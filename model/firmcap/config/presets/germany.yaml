# Germany: the tenders of the StromVKG of July 2026, here for the whole target. The real ones buy fixed volumes of
# mostly new plant.
#   [act]    the StromVKG, with its section or annex
#   [third]  reports of the tender of September 2026
mechanism: central_buyer
expected_scarcity_h: 2.77 # [third]
new_cap: 244000 # [third]
pricing: pay_as_bid # [act] 74
bid_mark_up: 0.5 # [assumed]
contract_years: 15 # [act] 12 to 14; 7 years, for smaller investments, are not represented
contract_years_of: {demand_response: 1} # [assumed]
lead_years: 5 # [third] delivery from November 2031
# [act] annex 7: (gas / 0.903 + 0.2016 CO2) / 0.37 + 200. The 0.903 brings a quoted gas price to the lower heating
# value, in which firmcap's fuel prices are already.
strike_technology: null
strike_factor: 1 # [act] annex 7
strike_efficiency: 0.37 # [act] annex 7
strike_adder: 200 # [act] annex 7
empty_store_risk: operator # [act] 81
stop_loss: null # [act] 81
penalty_hours: 24 # [assumed] the act has no fixed rate
penalty_limit: 2 # [act] 76 to 80
co2_limit_g_per_kwh: 550 # [act] 9
derating: table
derating_table: # [act] annex 4
  {ccgt: 0.85, ocgt: 0.85, biomass: 0.84, reservoir: 0.82, run_of_river: 0.94, wind_offshore: 0.09, wind_onshore: 0.04,
   solar: 0.02}
storage_derating: {9.99: 0, 10: 0.58, 12: 0.66, 16: 0.77, 20: 0.85, 24: 0.89} # [act] annex 4, for batteries: none below 10 h
foreign: bids # [act] 18 and 19
