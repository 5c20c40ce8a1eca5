# The config behind summary.csv and report.html, with every default filled in. Versions:
#   python 3.11.7
#   firmcap 0.1.0
#   highspy 1.16.0
#   linopy 0.10.1
#   matplotlib 3.11.2
#   netCDF4 1.7.6
#   numba 0.68.1
#   numpy 2.4.6
#   pandas 3.1.2
#   piqp 0.7.0
#   plotly 7.2.0
#   pydantic 2.14.4
#   pypsa 1.4.0
#   scikit-learn 1.9.1
#   scipy 1.17.1
#   snakemake 9.27.2
#   xarray 2026.9.0
format_version: 1
name: small
zones:
- BE
years:
- 2020
- 2024
discount_rate: 0.07
models:
- planner
- agents
- equilibrium
scenarios:
  EOM:
    design:
      capacity_mechanisms: false
  CRM-08:
    design:
      required_hours: 8
  CRM-08-limit_high:
    design:
      required_hours: 8
      strike_factor: 1.5
  CRM-08-limit_low:
    design:
      required_hours: 8
      strike_factor: 1.0
  CRM-04-limit_low:
    design:
      required_hours: 4
      strike_factor: 1.0
  CRM-12-limit_low:
    design:
      required_hours: 12
      strike_factor: 1.0
  CRM-efc:
    design:
      derating: efc
      lole_standard_h: 3
sweeps: {}
only:
- EOM
- CRM-08-limit_low
baseline: null
figures: []
design:
  mechanism: energy_only
  firm_ratio: 1.0
  derating: duration
  required_hours: 8.0
  lole_standard_h: null
  strike_price: null
  strike_factor: null
  strike_technology: ocgt
  empty_store_risk: regulator
  contract_years: 15
  demand_curve_width: 0.0
  reserve_mw: 0.0
  reserve_technology: ocgt
  pot_eur: null
  fee_reference_price: null
  fee_measure: hyperbolic
  price_cap: 3000.0
  capacity_mechanisms: true
  zones:
    FR:
      mechanism: central_buyer
    IT:
      mechanism: central_buyer
    PL:
      mechanism: central_buyer
    DE:
      mechanism: strategic_reserve
      reserve_mw: 2000.0
    BE:
      mechanism: central_buyer
      reserve_mw: 750.0
system:
  added_zones: []
  base_year: 2020
  demand_twh:
    DE:
      2020: 530.0
      2030: 552.0
      2050: 635.0
    FR:
      2020: 470.0
      2030: 472.0
      2050: 543.0
    IT:
      2020: 320.0
      2030: 360.0
      2050: 414.0
    BE:
      2020: 85.0
      2030: 89.0
      2050: 102.0
    NL:
      2020: 113.0
      2030: 119.0
      2050: 137.0
    DK:
      2020: 35.0
      2030: 47.0
      2050: 54.0
    PL:
      2020: 168.0
      2030: 208.0
      2050: 239.0
    CZ:
      2020: 66.0
      2030: 72.0
      2050: 83.0
    AT:
      2020: 70.0
      2030: 77.0
      2050: 89.0
    CH:
      2020: 59.0
      2030: 59.0
      2050: 68.0
  fuel_prices:
    uranium: 1.69
    lignite:
      2020: 1.5
      2030: 3.96
    coal:
      2020: 7.5
      2030: 9.72
    gas:
      2020: 13.0
      2030: 31.68
    oil:
      2020: 28.0
      2030: 78.48
    biomass: 0.0
    waste: 0.0
    geothermal: 0.0
  co2_price:
    2020: 24.8
    2050: 150.0
  renewables:
    capacity_mw:
      DE:
        wind_onshore:
          2050: 130000.0
        wind_offshore:
          2050: 45000.0
        solar:
          2050: 170000.0
      FR:
        wind_onshore:
          2050: 75000.0
        wind_offshore:
          2050: 25000.0
        solar:
          2050: 95000.0
      IT:
        wind_onshore:
          2050: 40000.0
        wind_offshore:
          2050: 10000.0
        solar:
          2050: 125000.0
      BE:
        wind_onshore:
          2050: 10000.0
        wind_offshore:
          2050: 8000.0
        solar:
          2050: 20000.0
      NL:
        wind_onshore:
          2050: 12000.0
        wind_offshore:
          2050: 22000.0
        solar:
          2050: 32000.0
      DK:
        wind_onshore:
          2050: 7000.0
        wind_offshore:
          2050: 9000.0
        solar:
          2050: 6000.0
      PL:
        wind_onshore:
          2050: 42000.0
        solar:
          2050: 40000.0
      CZ:
        wind_onshore:
          2050: 10000.0
        solar:
          2050: 17000.0
      AT:
        wind_onshore:
          2050: 11000.0
        solar:
          2050: 20000.0
      CH:
        wind_onshore:
          2050: 1500.0
        solar:
          2050: 18000.0
    share:
      2050: 0.8
  reservoirs:
    FR:
      inflow_twh: 17.6
      storage_twh: 4.0
    IT:
      inflow_twh: 6.5
      storage_twh: 5.36
    AT:
      inflow_twh: 5.3
      storage_twh: 2.39
    CH:
      inflow_twh: 19.0
      storage_twh: 8.8
    DE:
      inflow_twh: 1.2
      storage_twh: 0.25
    CZ:
      inflow_twh: 1.0
      storage_twh: 0.15
    PL:
      inflow_twh: 0.1
      storage_twh: 0.03
  borders:
    share_of_bundled:
      2020: 0.7
      2030: 1.0
    capacity_mw:
      DK-NL: 700.0
    table: null
  fleet:
    lists: {}
    capacity_mw:
      IT:
        solar: 20900.0
      NL:
        solar: 7200.0
      CH:
        solar: 2500.0
        wind_onshore: 75.0
        biomass: 230.0
        waste: 420.0
    extra_units:
      CH nuclear Beznau 1:
        zone: CH
        technology: nuclear
        capacity_mw: 365.0
        build_year: 1969
      CH nuclear Beznau 2:
        zone: CH
        technology: nuclear
        capacity_mw: 365.0
        build_year: 1972
      CH nuclear Goesgen:
        zone: CH
        technology: nuclear
        capacity_mw: 1010.0
        build_year: 1979
      CH nuclear Leibstadt:
        zone: CH
        technology: nuclear
        capacity_mw: 1220.0
        build_year: 1984
    last_year:
      FR nuclear 1978-1: 2019
      FR nuclear 1978-2: 2019
      DE nuclear 1984-1: 2021
      DE nuclear 1985-1: 2021
      DE nuclear 1986-1: 2021
      BE nuclear 1982-1: 2022
      BE nuclear 1983-1: 2022
      NL nuclear 1973-1: 2033
      CH nuclear Beznau 1: 2032
      CH nuclear Beznau 2: 2032
    phase_out:
      DE:
        nuclear: 2022
        coal: 2038
        lignite: 2038
      FR:
        coal: 2026
      IT:
        coal: 2025
      BE:
        nuclear: 2035
        coal: 2016
      NL:
        coal: 2029
      DK:
        coal: 2028
      AT:
        coal: 2020
    overdue_years: 15
    bans:
      coal:
      - CH
      coal_ccs:
      - CH
      lignite:
      - FR
      - IT
      - BE
      - NL
      - DK
      - AT
      - CH
      lignite_ccs:
      - FR
      - IT
      - BE
      - NL
      - DK
      - AT
      - CH
  weather:
    first_month: 1
    series: {}
    year: null
  accept_slips: false
technologies:
  fuel_co2:
    uranium: 0.0
    lignite: 0.399
    coal: 0.337
    gas: 0.201
    oil: 0.266
    biomass: 0.0
    waste: 0.0
    geothermal: 0.0
  capture_rate: 0.9
  thermal:
    coal:
      block_mw: 600.0
      lifetime: 40.0
      building_time: 4
      investment_eur_per_kw: 1800.0
      fixed_om_eur_per_kw: 60.0
      cost_curve: linear
      fuel: coal
      efficiency:
        2015: 0.45
        2050: 0.48
      variable_om: 6.0
      carbon_capture: false
      availability: 0.85
      forced_outage_rate: 0.08
      mean_time_to_repair: 50.0
      start_up_h: 6.0
      start_up_eur_per_mw: 80.0
    coal_ccs:
      block_mw: 600.0
      lifetime: 40.0
      building_time: 4
      investment_eur_per_kw:
        2015: 3143.0
        2050: 2677.0
      fixed_om_eur_per_kw: 60.0
      cost_curve: linear
      fuel: coal
      efficiency:
        2015: 0.36
        2050: 0.41
      variable_om: 30.0
      carbon_capture: true
      availability: 0.85
      forced_outage_rate: 0.08
      mean_time_to_repair: 50.0
      start_up_h: 6.0
      start_up_eur_per_mw: 80.0
    lignite:
      block_mw: 800.0
      lifetime: 40.0
      building_time: 4
      investment_eur_per_kw: 1500.0
      fixed_om_eur_per_kw: 30.0
      cost_curve: linear
      fuel: lignite
      efficiency:
        2015: 0.43
        2050: 0.47
      variable_om: 7.0
      carbon_capture: false
      availability: 0.85
      forced_outage_rate: 0.08
      mean_time_to_repair: 50.0
      start_up_h: 9.0
      start_up_eur_per_mw: 100.0
    lignite_ccs:
      block_mw: 800.0
      lifetime: 40.0
      building_time: 4
      investment_eur_per_kw:
        2015: 3840.0
        2050: 3324.0
      fixed_om_eur_per_kw: 30.0
      cost_curve: linear
      fuel: lignite
      efficiency:
        2015: 0.3
        2050: 0.33
      variable_om: 34.0
      carbon_capture: true
      availability: 0.85
      forced_outage_rate: 0.08
      mean_time_to_repair: 50.0
      start_up_h: 9.0
      start_up_eur_per_mw: 100.0
    ccgt:
      block_mw: 400.0
      lifetime: 30.0
      building_time: 4
      investment_eur_per_kw: 800.0
      fixed_om_eur_per_kw: 20.0
      cost_curve: linear
      fuel: gas
      efficiency:
        2015: 0.6
        2050: 0.62
      variable_om: 5.0
      carbon_capture: false
      availability: 1.0
      forced_outage_rate: 0.05
      mean_time_to_repair: 40.0
      start_up_h: 3.0
      start_up_eur_per_mw: 50.0
    ccgt_ccs:
      block_mw: 400.0
      lifetime: 30.0
      building_time: 4
      investment_eur_per_kw:
        2015: 1216.0
        2050: 1078.0
      fixed_om_eur_per_kw: 20.0
      cost_curve: linear
      fuel: gas
      efficiency:
        2015: 0.49
        2050: 0.52
      variable_om: 18.0
      carbon_capture: true
      availability: 1.0
      forced_outage_rate: 0.05
      mean_time_to_repair: 40.0
      start_up_h: 3.0
      start_up_eur_per_mw: 50.0
    ocgt:
      block_mw: 400.0
      lifetime: 30.0
      building_time: 2
      investment_eur_per_kw: 400.0
      fixed_om_eur_per_kw: 15.0
      cost_curve: linear
      fuel: gas
      efficiency:
        2015: 0.4
        2050: 0.42
      variable_om: 3.0
      carbon_capture: false
      availability: 1.0
      forced_outage_rate: 0.05
      mean_time_to_repair: 24.0
      start_up_h: 0.25
      start_up_eur_per_mw: 20.0
  storage:
    li_ion_4h:
      block_mw: 300.0
      lifetime:
        2015: 20.0
        2050: 30.0
      building_time: 2
      investment_eur_per_kw:
        2015: 3149.0
        2050: 572.0
      fixed_om_eur_per_kw:
        2015: 63.0
        2050: 11.0
      cost_curve: exponential
      hours: 4.0
      efficiency:
        2015: 0.85
        2050: 0.95
    li_ion_10h:
      block_mw: 300.0
      lifetime:
        2015: 20.0
        2050: 30.0
      building_time: 2
      investment_eur_per_kw:
        2015: 7643.0
        2050: 1388.0
      fixed_om_eur_per_kw:
        2015: 153.0
        2050: 28.0
      cost_curve: exponential
      hours: 10.0
      efficiency:
        2015: 0.85
        2050: 0.95
    redox_flow_10h:
      block_mw: 300.0
      lifetime:
        2015: 20.0
        2050: 30.0
      building_time: 2
      investment_eur_per_kw:
        2015: 4206.0
        2050: 892.0
      fixed_om_eur_per_kw:
        2015: 84.0
        2050: 18.0
      cost_curve: exponential
      hours: 10.0
      efficiency:
        2015: 0.75
        2050: 0.85
    caes_10h:
      block_mw: 300.0
      lifetime: 30.0
      building_time: 2
      investment_eur_per_kw: 1095.0
      fixed_om_eur_per_kw: 22.0
      cost_curve: linear
      hours: 10.0
      efficiency:
        2015: 0.6
        2050: 0.75
    etes_4h:
      block_mw: 300.0
      lifetime: 40.0
      building_time: 2
      investment_eur_per_kw: 600.0
      fixed_om_eur_per_kw: 12.0
      cost_curve: linear
      hours: 4.0
      efficiency:
        2015: 0.5
        2050: 0.6
    etes_10h:
      block_mw: 300.0
      lifetime: 40.0
      building_time: 2
      investment_eur_per_kw: 672.0
      fixed_om_eur_per_kw: 13.0
      cost_curve: linear
      hours: 10.0
      efficiency:
        2015: 0.5
        2050: 0.6
  existing:
    nuclear:
      fuel: uranium
      efficiency: 0.337
      variable_om: 8.0
      carbon_capture: false
      availability: 0.8
      forced_outage_rate: 0.05
      mean_time_to_repair: 150.0
      start_up_h: 24.0
      start_up_eur_per_mw: 150.0
      lifetime: 50
      fixed_om_eur_per_kw: 100.0
    lignite:
      fuel: lignite
      efficiency:
        1960: 0.31
        2015: 0.43
      variable_om: 7.0
      carbon_capture: false
      availability: 0.85
      forced_outage_rate: 0.08
      mean_time_to_repair: 50.0
      start_up_h: 9.0
      start_up_eur_per_mw: 100.0
      lifetime: 40
      fixed_om_eur_per_kw: 30.0
    coal:
      fuel: coal
      efficiency:
        1960: 0.33
        2015: 0.45
      variable_om: 6.0
      carbon_capture: false
      availability: 0.85
      forced_outage_rate: 0.08
      mean_time_to_repair: 50.0
      start_up_h: 6.0
      start_up_eur_per_mw: 80.0
      lifetime: 40
      fixed_om_eur_per_kw: 60.0
    ccgt:
      fuel: gas
      efficiency:
        1970: 0.4
        2015: 0.6
      variable_om: 5.0
      carbon_capture: false
      availability: 1.0
      forced_outage_rate: 0.05
      mean_time_to_repair: 40.0
      start_up_h: 3.0
      start_up_eur_per_mw: 50.0
      lifetime: 30
      fixed_om_eur_per_kw: 20.0
    ocgt:
      fuel: gas
      efficiency:
        1970: 0.3
        2015: 0.4
      variable_om: 3.0
      carbon_capture: false
      availability: 1.0
      forced_outage_rate: 0.05
      mean_time_to_repair: 24.0
      start_up_h: 0.25
      start_up_eur_per_mw: 20.0
      lifetime: 30
      fixed_om_eur_per_kw: 15.0
    oil:
      fuel: oil
      efficiency:
        1970: 0.3
        2015: 0.38
      variable_om: 3.0
      carbon_capture: false
      availability: 1.0
      forced_outage_rate: 0.08
      mean_time_to_repair: 24.0
      start_up_h: 1.0
      start_up_eur_per_mw: 30.0
      lifetime: 40
      fixed_om_eur_per_kw: 15.0
  small_plant:
    biomass:
      fuel: biomass
      efficiency: 0.35
      variable_om: 0.0
      carbon_capture: false
      availability: 0.55
      forced_outage_rate: 0.0
      mean_time_to_repair: 50.0
      start_up_h: 6.0
      start_up_eur_per_mw: 0.0
      renewable: true
    geothermal:
      fuel: geothermal
      efficiency: 1.0
      variable_om: 0.0
      carbon_capture: false
      availability: 0.75
      forced_outage_rate: 0.0
      mean_time_to_repair: 50.0
      start_up_h: 6.0
      start_up_eur_per_mw: 0.0
      renewable: true
    waste:
      fuel: waste
      efficiency: 0.25
      variable_om: 0.0
      carbon_capture: false
      availability: 0.55
      forced_outage_rate: 0.0
      mean_time_to_repair: 50.0
      start_up_h: 6.0
      start_up_eur_per_mw: 0.0
      renewable: false
    other:
      fuel: gas
      efficiency: 0.45
      variable_om: 3.0
      carbon_capture: false
      availability: 0.8
      forced_outage_rate: 0.0
      mean_time_to_repair: 50.0
      start_up_h: 3.0
      start_up_eur_per_mw: 0.0
      renewable: false
  pumped_hydro:
    hours: 7.0
    efficiency: 0.8
planner:
  foresight: perfect
  time_steps: 200
  unit_classes: 2
  last_period_years: null
  method: auto
  gap: 0.0001
  solver: highs
  solver_options: {}
  payback_tolerance: 0.005
  max_rounds: 60
agents:
  seed: 0
  forecast_error: 0.015
  error_persistence: 0.9
  start_up_costs: true
  avoid_restarts: false
  year_end_fill: 0.6
  investor_uncertainty: 0.005
  forecast_steps: 100
  utilities: 4
  max_forecasts: 2000
equilibrium:
  zones:
  - BE
  flows_from: null
  days: 6
  tight_days: 2
  outage_states: 2
  elastic_share: 0.05
  exit: none
  exports: recallable
  unit_classes: 2
  tolerance: 0.005
  max_rounds: 40
adequacy:
  samples: 4
  precision: null
  max_samples: 1000000
  samples_per_job: 2000
  weather_years_per_job: 1
  seed: 0
  recharge: surplus
  reservoir_start: 1.0
  reservoir_keeps_h: 168.0
  mean_time_to_repair_h: 50.0
  weather:
    first_month: 1
    series: {}
    years: []
  regulator:
    samples: 48
    reference_lole_h: 3.0
    coarse_steps: 1460
    max_rounds: 30
    factor_tolerance: 0.03
    lole_tolerance: 0.1
  example:
    zone: BE
    samples: 100
    forced_outage_rate: 0.1
    price_eur_per_mw: 30000.0
    price_spread: 0.2
valuation:
  technologies:
    li_ion:
      label: Lithium-ion
      power_mw: 1.0
      hours: 2.0
      efficiency: 0.9
      variable_cost: 0.0
      runs_like: null
      regulates:
      - - -1.0
        - 1.0
      response_s: 1.0
      energy_cost_share: 0.8
      low:
        investment_eur_per_kw: 782.0
        construction_years: 0.25
        lifetime_years: 20
        reinvest_after_years: 3
        reinvestment_share: 0.15
        fixed_om_share: 0.02
        wacc: 0.04
      base:
        investment_eur_per_kw: 1384.0
        construction_years: 0.5
        lifetime_years: 25
        reinvest_after_years: 5
        reinvestment_share: 0.29
        fixed_om_share: 0.025
        wacc: 0.05
      high:
        investment_eur_per_kw: 2013.0
        construction_years: 1.0
        lifetime_years: 30
        reinvest_after_years: 7
        reinvestment_share: 0.43
        fixed_om_share: 0.03
        wacc: 0.06
    vanadium_flow:
      label: Vanadium flow
      power_mw: 1.0
      hours: 2.0
      efficiency: 0.75
      variable_cost: 0.0
      runs_like: null
      regulates:
      - - -1.0
        - 1.0
      response_s: 1.0
      energy_cost_share: 0.5
      low:
        investment_eur_per_kw: 996.0
        construction_years: 0.25
        lifetime_years: 20
        reinvest_after_years: 6
        reinvestment_share: 0.12
        fixed_om_share: 0.02
        wacc: 0.03
      base:
        investment_eur_per_kw: 1053.0
        construction_years: 0.5
        lifetime_years: 25
        reinvest_after_years: 8
        reinvestment_share: 0.14
        fixed_om_share: 0.0277
        wacc: 0.04
      high:
        investment_eur_per_kw: 1284.0
        construction_years: 1.0
        lifetime_years: 30
        reinvest_after_years: 10
        reinvestment_share: 0.2
        fixed_om_share: 0.03
        wacc: 0.06
    fixed_speed_hydro:
      label: Fixed-speed pumped hydro
      power_mw: 252.0
      hours: 8.0
      efficiency: 0.8
      variable_cost: 0.0
      runs_like: null
      regulates:
      - - 0.3
        - 1.0
      response_s: 60.0
      energy_cost_share: 0.2
      low:
        investment_eur_per_kw: 828.0
        construction_years: 4.0
        lifetime_years: 40
        reinvest_after_years: 60
        reinvestment_share: 0.0
        fixed_om_share: 0.0025
        wacc: 0.04
      base:
        investment_eur_per_kw: 1274.0
        construction_years: 5.0
        lifetime_years: 50
        reinvest_after_years: 60
        reinvestment_share: 0.0
        fixed_om_share: 0.005
        wacc: 0.05
      high:
        investment_eur_per_kw: 1911.0
        construction_years: 6.0
        lifetime_years: 60
        reinvest_after_years: 60
        reinvestment_share: 0.0
        fixed_om_share: 0.01
        wacc: 0.06
    variable_speed_hydro:
      label: Variable-speed pumped hydro
      power_mw: 255.5
      hours: 8.0
      efficiency: 0.8
      variable_cost: 0.0
      runs_like: null
      regulates:
      - - 0.3
        - 1.0
      - - -1.0
        - -0.6
      response_s: 60.0
      energy_cost_share: 0.2
      low:
        investment_eur_per_kw: 870.0
        construction_years: 4.0
        lifetime_years: 40
        reinvest_after_years: 60
        reinvestment_share: 0.0
        fixed_om_share: 0.0025
        wacc: 0.04
      base:
        investment_eur_per_kw: 1338.0
        construction_years: 5.0
        lifetime_years: 50
        reinvest_after_years: 60
        reinvestment_share: 0.0
        fixed_om_share: 0.005
        wacc: 0.05
      high:
        investment_eur_per_kw: 2007.0
        construction_years: 6.0
        lifetime_years: 60
        reinvest_after_years: 60
        reinvestment_share: 0.0
        fixed_om_share: 0.01
        wacc: 0.06
    gas_turbine:
      label: Gas turbine
      power_mw: 51.0
      hours: null
      efficiency: 1.0
      variable_cost: 95.0
      runs_like: ocgt
      regulates:
      - - 0.4
        - 1.0
      response_s: 120.0
      energy_cost_share: 0.0
      low:
        investment_eur_per_kw: 826.0
        construction_years: 0.75
        lifetime_years: 20
        reinvest_after_years: 10
        reinvestment_share: 0.1
        fixed_om_share: 0.02
        wacc: 0.04
      base:
        investment_eur_per_kw: 950.0
        construction_years: 1.0
        lifetime_years: 25
        reinvest_after_years: 15
        reinvestment_share: 0.15
        fixed_om_share: 0.04
        wacc: 0.05
      high:
        investment_eur_per_kw: 1188.0
        construction_years: 1.5
        lifetime_years: 30
        reinvest_after_years: 20
        reinvestment_share: 0.2
        fixed_om_share: 0.06
        wacc: 0.06
  products:
    de_2015:
      timezone: Europe/Berlin
      afrr:
        min_bid_mw: 5.0
        block_h: 12.0
        sustain_h: 4.0
        response_s: 300.0
        symmetric: false
        first_block_h: 8.0
        capacity_price_up:
        - 0.0
        capacity_price_down:
        - 0.0
      fcr:
        min_bid_mw: 1.0
        block_h: 168.0
        sustain_h: 0.25
        response_s: 30.0
        symmetric: true
      mfrr:
        min_bid_mw: 5.0
        block_h: 4.0
        sustain_h: 0.25
        response_s: 900.0
        symmetric: false
    de_2024:
      timezone: Europe/Berlin
      afrr:
        min_bid_mw: 1.0
        block_h: 4.0
        sustain_h: 1.0
        response_s: 300.0
        symmetric: false
        first_block_h: 0.0
        capacity_price_up:
        - 4.9
        - 9.6
        - 17.0
        - 10.1
        - 21.3
        - 15.9
        capacity_price_down:
        - 7.4
        - 6.3
        - 13.5
        - 26.6
        - 8.7
        - 2.5
      fcr:
        min_bid_mw: 1.0
        block_h: 4.0
        sustain_h: 0.25
        response_s: 30.0
        symmetric: true
      mfrr:
        min_bid_mw: 1.0
        block_h: 4.0
        sustain_h: 1.0
        response_s: 750.0
        symmetric: false
    unrestricted:
      timezone: Europe/Berlin
      afrr:
        min_bid_mw: 0.0
        block_h: 0.25
        sustain_h: 0.0
        response_s: 300.0
        symmetric: false
        first_block_h: 0.0
        capacity_price_up:
        - 0.0
        capacity_price_down:
        - 0.0
      fcr:
        min_bid_mw: 1.0
        block_h: 168.0
        sustain_h: 0.25
        response_s: 30.0
        symmetric: true
      mfrr:
        min_bid_mw: 5.0
        block_h: 4.0
        sustain_h: 0.25
        response_s: 900.0
        symmetric: false
  levies:
    eeg:
      eur_per_mwh: 63.5
      exempt:
      - li_ion
      - vanadium_flow
      - fixed_speed_hydro
      - variable_speed_hydro
      exempt_years: null
    grid_fee:
      eur_per_mwh: 10.0
      exempt:
      - fixed_speed_hydro
      - variable_speed_hydro
      exempt_years: 20
    concession:
      eur_per_mwh: 1.1
      exempt: []
      exempt_years: null
    chp:
      eur_per_mwh: 0.4
      exempt: []
      exempt_years: null
    stromnev:
      eur_per_mwh: 0.5
      exempt: []
      exempt_years: null
    offshore:
      eur_per_mwh: 0.3
      exempt: []
      exempt_years: null
    ablav:
      eur_per_mwh: 0.1
      exempt: []
      exempt_years: null
  charge_levies: false
  cost_case: base
  interest_during_construction: true
  reserve:
    products: de_2024
    pooled: false
    process:
      persistence: 0.822
      location: 0.0
      scale: 9.0
      up:
        constant: 51.917
        per_mw: 0.033
        per_spot: 0.0
        location: -0.666
        scale: 4.188
      down:
        constant: 0.572
        per_mw: 0.062
        per_spot: 0.25
        location: -0.949
        scale: 5.407
    history: null
    fit: thesis
    scale: 1.0
    procured_mw: 2000.0
    full_call_mw: null
    price_limit: 9999.0
    samples: 100
    seed: 0
    shortfall_penalty: 100.0
    margins:
    - - 0.0
      - 0.25
    - - 0.05
      - 0.25
    - - 0.2
      - 0.25
    training_samples: 16
  enabled: true
  projects:
  - technology: li_ion
    power_mw: 10.0
    energy_mwh: null
    efficiency: null
    variable_cost: null
    investment_eur_per_kw: null
  case:
    model: null
    scenario: null
    zone: null
    year: null
    first_day: 32
    samples: 2
    year_with_reserve: false
    products:
    - de_2024
  zones: null
  models:
  - planner
  - agents
