# Ireland and Northern Ireland: reliability options of the Single Electricity Market, four years ahead.
#   [SEMO]   the market operator's guide and its notices of the strike price
#   [SEMC]   decisions of the SEM Committee
#   [third]  Frontier Economics on the auction of 2019, and the Electricity Association of Ireland
mechanism: central_buyer
expected_scarcity_h: 6.5 # [assumed]
net_cone: 92300 # [assumed] twice the cap for existing plant
demand_curve: # [assumed] a cap of 1.5 times net CONE is reported for 2017
  - {net_cones: 1.5}
  - {net_cones: 1}
  - {share: 1.15, price: 0}
existing_cap: 46150 # [third]
existing_cap_on: bid # [third]
pricing: one_price # [third]
contract_years: 10 # [third]
lead_years: 4 # [third]
strike_technology: null
strike_factor: 1 # [assumed]
strike_efficiency: 0.15 # [assumed] of a peaker that runs briefly
strike_floor: 500 # [SEMO] the strike price of May 2025
empty_store_risk: operator # [SEMO] the option is paid whether a unit runs or not
stop_loss: 1.5 # [assumed] [SEMO] confirms a limit, without its size
co2_limit_g_per_kwh: 550 # [SEMC]
co2_limit_kg_per_kw: 350 # [Regulation (EU) 2019/943] Art. 22(4)
derating: duration # [assumed] in place of the published tables
required_hours: 8 # [assumed]
foreign: bids # [SEMO] there the links bid, and not the plant behind them
