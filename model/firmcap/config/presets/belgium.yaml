# Belgium: Elia's auction of reliability options, four years ahead. The standard is 3 h.
#   [Elia]   its description of the mechanism
#   [third]  reports of the auction for 2026/27
mechanism: central_buyer
expected_scarcity_h: 3 # [news.belgium.be]
net_cone: 56500 # [assumed]
demand_curve: # three points [third], their places [assumed]
  - {share: 0.97, net_cones: 1.5}
  - {net_cones: 1}
  - {price: 0}
existing_cap: 22700 # [third] the cap for contracts of one year
existing_cap_on: payment # [Elia] under pay-as-bid a cap on bids is one on payments
pricing: pay_as_bid # [Elia]
bid_mark_up: 0.5 # [assumed]
contract_years: 15 # [Elia] 3 and 8 years, for smaller investments, are not represented
contract_years_of: {demand_response: 1} # [assumed]
lead_years: 4 # [Elia]
strike_technology: null
strike_price: 400 # [assumed]
empty_store_risk: regulator # [assumed]
stop_loss: 1 # [Elia]
co2_limit_g_per_kwh: 550 # [Regulation (EU) 2019/943] Art. 22(4)
co2_limit_kg_per_kw: 350 # [Regulation (EU) 2019/943] Art. 22(4)
derating: duration # [assumed] in place of the published tables
required_hours: 7 # [assumed]
foreign: bids # [netztransparenz.de] through an auction for each border
