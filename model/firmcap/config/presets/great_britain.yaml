# Great Britain: the Capacity Market, four years ahead. The standard is 3 h.
#   [regulations]  The Electricity Capacity Regulations 2014, regulations 11 and 14
#   [NESO]         its Capacity Market Register and its derating factors, for 2029/30
#   [press]        the parameters as Current± and Utility Week report them
mechanism: central_buyer
currency: GBP
exchange_rate: 0.857 # [ECB] mean of 2025
expected_scarcity_h: 3 # [press]
net_cone: 49000 # [press]
demand_curve: # [press]
  - {mw: -1500, price: 75000}
  - {net_cones: 1}
  - {mw: 1500, price: 0}
existing_cap: 25000 # [press] the price-taker threshold
existing_cap_on: bid # [press]
pricing: one_price # [regulations]
contract_years: 15 # [regulations] 3 and 9 years, for smaller investments, are not represented
contract_years_of: {demand_response: 1} # [assumed] it seldom spends enough for a longer one
lead_years: 4 # [regulations]
strike_technology: null # there is no strike price; none of the sources names one
penalty_hours: 24 # [press] a 24th of the clearing price for each MWh
penalty_limit: 1 # [Norton Rose Fulbright] the limit of twice a month's pay is not represented
co2_limit_g_per_kwh: 550 # [press]
co2_limit_kg_per_kw: 350 # [assumed] as in Regulation (EU) 2019/943, Art. 22(4)
derating: table
derating_table: # [NESO]
  {ccgt: 0.9079, ocgt: 0.9296, nuclear: 0.7554, biomass: 0.8877, reservoir: 0.904, run_of_river: 0.904,
   demand_response: 0.8558, wind_offshore: 0.0781, wind_onshore: 0.0635, solar: 0.0596}
storage_derating: {8.4: 0.922} # [NESO] its table lies within 0.0022 of this line
foreign: bids # [regulations] there the links bid, and not the plant behind them
entry_share: 0.6 # [NESO] the middle of the links' factors of 0.49 to 0.71
