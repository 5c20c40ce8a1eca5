# France: the central auction that RTE holds from 2026, four years ahead. The standard is 2 h.
#   [Commission]  its approval of the mechanism
#   [third]       UFE on the design, and reports of the auction of July 2026
mechanism: central_buyer
expected_scarcity_h: 2 # [third]
net_cone: 60000 # [assumed]
demand_curve: # three points around the target [third], their places [assumed]
  - {share: 0.97, net_cones: 1.5}
  - {net_cones: 1}
  - {share: 1.05, price: 0}
existing_cap: 15000 # [third]
existing_cap_on: payment # [third]
pricing: one_price # [third]
contract_years: 15 # [third]
contract_years_of: {demand_response: 1} # [assumed]
lead_years: 4 # [Commission]
strike_technology: null # [assumed] no strike price and no rate of penalty were found
co2_limit_g_per_kwh: 550 # [Regulation (EU) 2019/943] Art. 22(4)
co2_limit_kg_per_kw: 350 # [Regulation (EU) 2019/943] Art. 22(4)
derating: duration # [assumed] in place of the published tables
required_hours: 10 # [assumed] the peak hours of a winter day
foreign: bids # [Commission]
