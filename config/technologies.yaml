# Technologies. Money is real EUR. A path runs over the year of commissioning; docs/data.md says how to override one.
#   [paper]    "On the role of electricity storage in capacity remuneration mechanisms", Tables 8 and 9
#   [DIETER]   the input data of dieterpy 1.6.2 (DIW Berlin)
#   [assumed]  a round figure that was not checked against a source
technologies:
  # t per MWh of heat [DIETER]. Biomass and waste count as free of CO2 [assumed].
  fuel_co2: {uranium: 0, lignite: 0.399, coal: 0.337, gas: 0.201, oil: 0.266, biomass: 0, waste: 0, geothermal: 0}
  capture_rate: 0.9 # [assumed]

  # Investment options; system.fleet.bans withdraws one. The first two lines of each are [paper], which gives only the
  # end points of learning: the shape between them, and the third line, are [assumed].
  thermal:
    coal: {fuel: coal, block_mw: 600, efficiency: {2015: 0.45, 2050: 0.48}, lifetime: 40, building_time: 4,
      investment_eur_per_kw: 1800, fixed_om_eur_per_kw: 60, variable_om: 6,
      availability: 0.85, forced_outage_rate: 0.08, mean_time_to_repair: 50, start_up_h: 6, start_up_eur_per_mw: 80}
    coal_ccs: {fuel: coal, block_mw: 600, efficiency: {2015: 0.36, 2050: 0.41}, lifetime: 40, building_time: 4,
      investment_eur_per_kw: {2015: 3143, 2050: 2677}, fixed_om_eur_per_kw: 60, variable_om: 30, carbon_capture: true,
      availability: 0.85, forced_outage_rate: 0.08, mean_time_to_repair: 50, start_up_h: 6, start_up_eur_per_mw: 80}
    lignite: {fuel: lignite, block_mw: 800, efficiency: {2015: 0.43, 2050: 0.47}, lifetime: 40, building_time: 4,
      investment_eur_per_kw: 1500, fixed_om_eur_per_kw: 30, variable_om: 7,
      availability: 0.85, forced_outage_rate: 0.08, mean_time_to_repair: 50, start_up_h: 9, start_up_eur_per_mw: 100}
    lignite_ccs: {fuel: lignite, block_mw: 800, efficiency: {2015: 0.30, 2050: 0.33}, lifetime: 40, building_time: 4,
      investment_eur_per_kw: {2015: 3840, 2050: 3324}, fixed_om_eur_per_kw: 30, variable_om: 34, carbon_capture: true,
      availability: 0.85, forced_outage_rate: 0.08, mean_time_to_repair: 50, start_up_h: 9, start_up_eur_per_mw: 100}
    ccgt: {fuel: gas, block_mw: 400, efficiency: {2015: 0.60, 2050: 0.62}, lifetime: 30, building_time: 4,
      investment_eur_per_kw: 800, fixed_om_eur_per_kw: 20, variable_om: 5,
      availability: 1.0, forced_outage_rate: 0.05, mean_time_to_repair: 40, start_up_h: 3, start_up_eur_per_mw: 50}
    ccgt_ccs: {fuel: gas, block_mw: 400, efficiency: {2015: 0.49, 2050: 0.52}, lifetime: 30, building_time: 4,
      investment_eur_per_kw: {2015: 1216, 2050: 1078}, fixed_om_eur_per_kw: 20, variable_om: 18, carbon_capture: true,
      availability: 1.0, forced_outage_rate: 0.05, mean_time_to_repair: 40, start_up_h: 3, start_up_eur_per_mw: 50}
    ocgt: {fuel: gas, block_mw: 400, efficiency: {2015: 0.40, 2050: 0.42}, lifetime: 30, building_time: 2,
      investment_eur_per_kw: 400, fixed_om_eur_per_kw: 15, variable_om: 3,
      availability: 1.0, forced_outage_rate: 0.05, mean_time_to_repair: 24, start_up_h: 0.25, start_up_eur_per_mw: 20}

  # All [paper], but for cost_curve [assumed]: battery costs fall at a constant rate, as on a learning curve.
  storage:
    li_ion_4h: {block_mw: 300, hours: 4, efficiency: {2015: 0.85, 2050: 0.95}, lifetime: {2015: 20, 2050: 30},
      building_time: 2, investment_eur_per_kw: {2015: 3149, 2050: 572}, fixed_om_eur_per_kw: {2015: 63, 2050: 11},
      cost_curve: exponential}
    li_ion_10h: {block_mw: 300, hours: 10, efficiency: {2015: 0.85, 2050: 0.95}, lifetime: {2015: 20, 2050: 30},
      building_time: 2, investment_eur_per_kw: {2015: 7643, 2050: 1388}, fixed_om_eur_per_kw: {2015: 153, 2050: 28},
      cost_curve: exponential}
    redox_flow_10h: {block_mw: 300, hours: 10, efficiency: {2015: 0.75, 2050: 0.85}, lifetime: {2015: 20, 2050: 30},
      building_time: 2, investment_eur_per_kw: {2015: 4206, 2050: 892}, fixed_om_eur_per_kw: {2015: 84, 2050: 18},
      cost_curve: exponential}
    caes_10h: {block_mw: 300, hours: 10, efficiency: {2015: 0.60, 2050: 0.75}, lifetime: 30,
      building_time: 2, investment_eur_per_kw: 1095, fixed_om_eur_per_kw: 22}
    etes_4h: {block_mw: 300, hours: 4, efficiency: {2015: 0.50, 2050: 0.60}, lifetime: 40,
      building_time: 2, investment_eur_per_kw: 600, fixed_om_eur_per_kw: 12}
    etes_10h: {block_mw: 300, hours: 10, efficiency: {2015: 0.50, 2050: 0.60}, lifetime: 40,
      building_time: 2, investment_eur_per_kw: 672, fixed_om_eur_per_kw: 13}

  # Units that exist in 2020. Coal, lignite and gas take lifetime, O&M and the efficiency of 2015 from [paper].
  # The nuclear efficiency is [DIETER]; the rest is [assumed].
  existing:
    nuclear: {fuel: uranium, efficiency: 0.337, lifetime: 50, fixed_om_eur_per_kw: 100, variable_om: 8,
      availability: 0.8, forced_outage_rate: 0.05, mean_time_to_repair: 150, start_up_h: 24, start_up_eur_per_mw: 150}
    lignite: {fuel: lignite, efficiency: {1960: 0.31, 2015: 0.43}, lifetime: 40, fixed_om_eur_per_kw: 30, variable_om: 7,
      availability: 0.85, forced_outage_rate: 0.08, mean_time_to_repair: 50, start_up_h: 9, start_up_eur_per_mw: 100}
    coal: {fuel: coal, efficiency: {1960: 0.33, 2015: 0.45}, lifetime: 40, fixed_om_eur_per_kw: 60, variable_om: 6,
      availability: 0.85, forced_outage_rate: 0.08, mean_time_to_repair: 50, start_up_h: 6, start_up_eur_per_mw: 80}
    ccgt: {fuel: gas, efficiency: {1970: 0.40, 2015: 0.60}, lifetime: 30, fixed_om_eur_per_kw: 20, variable_om: 5,
      availability: 1.0, forced_outage_rate: 0.05, mean_time_to_repair: 40, start_up_h: 3, start_up_eur_per_mw: 50}
    ocgt: {fuel: gas, efficiency: {1970: 0.30, 2015: 0.40}, lifetime: 30, fixed_om_eur_per_kw: 15, variable_om: 3,
      availability: 1.0, forced_outage_rate: 0.05, mean_time_to_repair: 24, start_up_h: 0.25, start_up_eur_per_mw: 20}
    oil: {fuel: oil, efficiency: {1970: 0.30, 2015: 0.38}, lifetime: 40, fixed_om_eur_per_kw: 15, variable_om: 3,
      availability: 1.0, forced_outage_rate: 0.08, mean_time_to_repair: 24, start_up_h: 1, start_up_eur_per_mw: 30}

  # One generator per zone, of constant capacity; availability covers all outages [assumed].
  # Biomass, waste and geothermal plant run for support payments or heat, so their fuels have a price of 0.
  # Their start-up times, which only the inflexibility fee reads, are those of coal and of ccgt [assumed].
  small_plant:
    biomass: {fuel: biomass, efficiency: 0.35, variable_om: 0, availability: 0.55, start_up_h: 6, renewable: true}
    geothermal: {fuel: geothermal, efficiency: 1.0, variable_om: 0, availability: 0.75, start_up_h: 6, renewable: true}
    waste: {fuel: waste, efficiency: 0.25, variable_om: 0, availability: 0.55, start_up_h: 6}
    other: {fuel: gas, efficiency: 0.45, variable_om: 3, availability: 0.8, start_up_h: 3} # industrial gases and mixed fuels

  pumped_hydro: {hours: 7, efficiency: 0.8} # [DIETER]

  # All [assumed]. The existing MW are rounded totals for 2025 from ENTSO-E's European Resource Adequacy Assessment 2023,
  # most of whose bands cost 300 to 2,000 EUR/MWh. The potential is about 2% of peak load.
  demand_response:
    interruptible_load: {activation_price: 500, hours_per_day: 8, existing_mw: {DE: 250, FR: 4200, BE: 1900, AT: 200}}
    flexible_load: {activation_price: 500, hours_per_day: 4, cost_eur_per_kw: 20,
      potential_mw: {DE: 1600, FR: 1800, IT: 1100, BE: 300, NL: 400, DK: 100, PL: 500, CZ: 200, AT: 200, CH: 200}}

  # For the models whose `exit` is not `none`. All [assumed].
  retirement:
    mothball_share: 0.3
    closure_eur_per_kw: 30
    life_extension:
      ccgt: {years: 10, investment_eur_per_kw: 150}
      ocgt: {years: 10, investment_eur_per_kw: 100}
