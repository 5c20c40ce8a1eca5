# Poland: PSE's main auction for 2029, five years ahead. The standard is 3 h.
#   [act]         the Capacity Market Act, Dz.U. 2023 poz. 2131
#   [parameters]  the regulation on the auction for 2029, Dz.U. 2024 poz. 1154
mechanism: central_buyer
currency: PLN
exchange_rate: 4.24 # [ECB] mean of 2025
expected_scarcity_h: 3 # [Dz.U. 2024 poz. 1389] section 3
net_cone: 488000 # [parameters]
# The curve lies 10% below and 107% above the 5,424 MW still to be bought. A model's target is all firm capacity, so
# these volumes are given in MW.
demand_curve: # [parameters]
  - {mw: -542, net_cones: 1.1}
  - {net_cones: 1}
  - {mw: 5804, price: 120}
existing_cap: 182000 # [parameters] the price takers' limit
existing_cap_on: bid # [act]
pricing: one_price # [act]
contract_years: 15 # [act]
contract_years_of: {demand_response: 1} # [assumed] the act allows 5 years after an investment
lead_years: 5 # [act]
strike_technology: null # [act] there is no strike price
penalty_price: 1308 # [URE] PLN 5,629.97 for 2024, at that year's rate
penalty_limit: 2 # [act] there of the year's highest clearing price
co2_limit_g_per_kwh: 550 # [Regulation (EU) 2019/943] Art. 22(4); Poland's exemption for coal ends with 2028
co2_limit_kg_per_kw: 350 # [Regulation (EU) 2019/943] Art. 22(4)
derating: table
derating_table: # [parameters]
  {coal: 0.9269, lignite: 0.9269, ccgt: 0.9379, ocgt: 0.931, nuclear: 0.9451, reservoir: 0.9609, pumped_hydro: 0.9609,
   run_of_river: 0.384, demand_response: 1, wind_offshore: 0.2158, wind_onshore: 0.1379, solar: 0.028}
storage_derating: {4: 0.1339} # [press] for 2030; it was 0.613 for 2029. A shorter store offers what it holds for 4 h
foreign: bids # [act]
