# Italy: Terna's auction of reliability options for 2027, as one zone. The standard is 3 h.
#   [ARERA]  resolution 199/2024, as pv magazine Italia reports it
#   [third]  Ashurst, Modo Energy and EnergyCuE on the rules
mechanism: central_buyer
expected_scarcity_h: 3 # [third]
net_cone: 72000 # [ARERA] the curve's central point
demand_curve: # prices [ARERA], volumes [assumed]
  - {share: 0.97, price: 86000}
  - {net_cones: 1}
  - {share: 1.05, price: 0}
existing_cap: 47000 # [ARERA]
existing_cap_on: payment # [third] each category has its own price
pricing: one_price # [third]
contract_years: 15 # [third]
lead_years: 4 # [third]
strike_technology: null
strike_factor: 1 # [third] a gas turbine's variable cost; here that of the cheapest new plant
empty_store_risk: regulator # [assumed]
stop_loss: null # [assumed] none was found
co2_limit_g_per_kwh: 550 # [third]
co2_limit_kg_per_kw: 350 # [Regulation (EU) 2019/943] Art. 22(4)
derating: duration # [assumed] in place of the published tables
required_hours: 8 # [assumed]
foreign: bids # [third] foreign areas have their own price
