# Today's Europe, from 2026: `make today`. docs/today.md explains it, and sets its results beside real ones.
# A path in the form [[year, value], ...] replaces that of the default study. Money is real EUR.
#   [list]      resources/plants_2025.csv, from powerplantmatching 0.9.1
#   [ENTSO-E]   the Transparency Platform: installed capacity for 2025 (2023 for DK), and load of 2024
#   [ERAA]      the fleet workbook of ENTSO-E's European Resource Adequacy Assessment 2023
#   [JRC]       the JRC hydro-power plant database
#   [Ember]     its reference net transfer capacities for 2024, 2030 and 2040
#   [DEA]       the Danish Energy Agency's data sheets for energy storage of May 2025, in EUR of 2020
#   [costs]     PyPSA's technology-data for 2025, 2030 and 2040
#   [DIETER]    the input data of dieterpy 1.6.2, a scenario for 2030
#   [fitted]    set on the prices of 2023 alone: docs/backcast.md
#   [assumed]   a round figure that was not checked against a source
name: today
title: Europe from 2026
years: [2026, 2030, 2035]
figures: []
only: [EOM, rule-books, foreign-capacity, one-standard, first-best]

design:
  price_cap: 4000 # the limit of the coupled day-ahead market

scenarios:
  rule-books: # each buyer counts on imports, and pays nobody for them
    title: Today's rule books
    design:
      zones:
        DE: {preset: germany, lole_standard_h: 2.77, foreign: deducted}
        FR: {preset: france, lole_standard_h: 2, foreign: deducted}
        IT: {preset: italy, lole_standard_h: 3, foreign: deducted}
        BE: {preset: belgium, lole_standard_h: 3, foreign: deducted}
        PL: {preset: poland, lole_standard_h: 3, foreign: deducted}
  foreign-capacity: # plant abroad may bid, as EU law asks
    title: Rule books open to plant abroad
    design:
      zones:
        DE: {preset: germany, lole_standard_h: 2.77}
        FR: {preset: france, lole_standard_h: 2}
        IT: {preset: italy, lole_standard_h: 3}
        BE: {preset: belgium, lole_standard_h: 3}
        PL: {preset: poland, lole_standard_h: 3}
  one-standard:
    title: One standard in every zone
    design:
      mechanism: central_buyer
      derating: efc
      lole_standard_h: 3
      zones: {DE: {mechanism: central_buyer}, BE: {mechanism: central_buyer}}

system:
  base_year: 2025

  # 2025 is the load of 2024 [ENTSO-E], but for FR [RTE] and for DE, IT and AT, whose reported load lacks what
  # industry and roofs supply themselves [assumed]. 2030 [DIETER], but no lower than 2025. 2035 is 8% more [assumed].
  demand_twh:
    DE: [[2025, 510], [2030, 552], [2035, 596]]
    FR: [[2025, 449], [2030, 472], [2035, 510]]
    IT: [[2025, 312], [2030, 360], [2035, 389]]
    BE: [[2025, 81], [2030, 89], [2035, 96]]
    NL: [[2025, 115], [2030, 119], [2035, 129]]
    DK: [[2025, 37], [2030, 47], [2035, 51]]
    PL: [[2025, 164], [2030, 208], [2035, 225]]
    CZ: [[2025, 61], [2030, 72], [2035, 78]]
    AT: [[2025, 65], [2030, 77], [2035, 83]]
    CH: [[2025, 60], [2030, 60], [2035, 65]]

  # EUR/MWh of heat. 2025 is the World Bank's mean for European gas (11.96 USD/MMBtu, of which 0.9 is usable heat) and
  # for South African coal (94.6 USD/t of 6.98 MWh), at 1.13 USD/EUR [assumed]. Later gas, and oil, are [costs].
  fuel_prices:
    gas: [[2025, 40.1], [2030, 28.4], [2040, 25.6]]
    coal: 12.0
    lignite: 3.96 # [DIETER]
    oil: 43
  co2_price: [[2025, 73.5], [2026, 77.6], [2035, 120]] # EU auctions in 2025 and in early 2026; 2035 [assumed]

  renewables:
    share: null
    # What [ERAA] expects for 2030 and 2033, reached three and five years late [assumed].
    capacity_mw:
      DE: {wind_onshore: [[2033, 115000], [2038, 133500]], wind_offshore: [[2033, 30500], [2038, 42500]], solar: [[2033, 215000], [2038, 270900]]}
      FR: {wind_onshore: [[2033, 31300], [2038, 36100]], wind_offshore: [[2033, 3900], [2038, 11600]], solar: [[2033, 42300], [2038, 54300]]}
      IT: {wind_onshore: [[2033, 18400], [2038, 19800]], wind_offshore: [[2033, 8500], [2038, 12400]], solar: [[2033, 74600], [2038, 89600]]}
      BE: {wind_onshore: [[2033, 5200], [2038, 6200]], wind_offshore: [[2033, 5800]], solar: [[2033, 13600], [2038, 16300]]}
      NL: {wind_onshore: [[2033, 9100], [2038, 10000]], wind_offshore: [[2033, 16500], [2038, 25200]], solar: [[2033, 59300], [2038, 69300]]}
      DK: {wind_onshore: [[2033, 7300], [2038, 7500]], wind_offshore: [[2033, 8300], [2038, 16300]], solar: [[2033, 17700], [2038, 20400]]}
      PL: {wind_onshore: [[2033, 13800]], wind_offshore: [[2033, 9600], [2038, 10900]], solar: [[2033, 21700], [2038, 22900]]}
      CZ: {wind_onshore: [[2033, 1000], [2038, 1700]], solar: [[2033, 11400], [2038, 12100]]}
      AT: {wind_onshore: [[2033, 9000], [2038, 11100]], solar: [[2033, 12000], [2038, 17400]]}
      CH: {wind_onshore: [[2033, 300], [2038, 600]], solar: [[2033, 9800], [2038, 13500]]}

  weather: # the bundle has no Polish offshore wind, so it takes the Danish [assumed]
    year: 2018
    series: {PL: {wind_offshore: {file: resources/profiles.csv, column: DK wind_offshore}}}

  borders:
    share_of_bundled: 0
    one_way_mw: # [Ember]
      AT-CH: 1200
      CH-AT: 1200
      AT-CZ: 900
      CZ-AT: 900
      AT-DE: {2024: 4900, 2030: 7500}
      DE-AT: {2024: 4900, 2030: 7500}
      AT-IT: {2024: 625, 2030: 875, 2040: 1375}
      IT-AT: {2024: 145, 2030: 695, 2040: 1195}
      BE-DE: 1000
      DE-BE: 1000
      BE-FR: {2024: 650, 2030: 2800, 2040: 3800}
      FR-BE: {2024: 2000, 2030: 4300, 2040: 5300}
      BE-NL: {2024: 1400, 2030: 3400, 2040: 5400}
      NL-BE: {2024: 950, 2030: 3400, 2040: 4400}
      CH-DE: {2024: 4000, 2030: 4200, 2040: 4500}
      DE-CH: {2024: 2200, 2030: 4400, 2040: 5000}
      CH-FR: {2024: 1300, 2030: 2200}
      FR-CH: {2024: 3200, 2030: 4500}
      CH-IT: {2024: 4422, 2030: 5772}
      IT-CH: {2024: 1910, 2030: 3110}
      CZ-DE: {2024: 2800, 2030: 2600}
      DE-CZ: {2024: 2600, 2030: 2500}
      CZ-PL: {2024: 800, 2030: 600}
      PL-CZ: 800
      DE-DK: {2024: 3500, 2030: 6500}
      DK-DE: {2024: 3485, 2030: 6500}
      DE-FR: {2024: 3000, 2030: 4800}
      FR-DE: {2024: 3000, 2030: 4800}
      DE-NL: {2024: 3950, 2030: 5000}
      NL-DE: {2024: 3950, 2030: 5000}
      DE-PL: {2024: 500, 2030: 2000}
      PL-DE: 3000
      DK-NL: 700
      NL-DK: 700
      FR-IT: {2024: 5100, 2030: 4605}
      IT-FR: {2024: 3300, 2030: 2310}

  # MW are [Ember]. Prices, spreads and the shares that are there in scarcity are [assumed].
  outside:
    Britain:
      price: {2025: 92, 2030: 75}
      spread: 0.2
      scarcity_share: 0.4
      surplus_share: 0.2 # [fitted]
      import_mw:
        FR: {2024: 4000, 2030: 5600, 2040: 8725}
        NL: {2024: 1000, 2030: 2800}
        BE: 1000
        DK: {2024: 800, 2030: 1400, 2040: 2800}
        DE: {2027: 0, 2030: 1400, 2040: 2800}
    Iberia:
      price: {2025: 65, 2030: 55}
      spread: 0.2
      scarcity_share: 0.6
      surplus_share: 0.2 # [fitted]
      import_mw: {FR: {2024: 2300, 2030: 5000, 2040: 6500}}
      export_mw: {FR: {2024: 2700, 2030: 5000, 2040: 6500}}
    Scandinavia:
      price: 60
      spread: 0.2
      scarcity_share: 0.7
      surplus_share: 0.2 # [fitted]
      import_mw: {DE: {2024: 2015, 2030: 2715, 2040: 3415}, DK: 3647, NL: {2024: 640, 2030: 700}, PL: 600}
      export_mw: {DK: 4047}

  seasons:
    availability:
      all: # [ERAA]: 54 days of maintenance for reactors and 27 for other large plant, 15% of them from October to March
        nuclear: [0.96, 0.96, 0.96, 0.75, 0.75, 0.75, 0.75, 0.75, 0.75, 0.96, 0.96, 0.96]
        lignite: &maintained [0.98, 0.98, 0.98, 0.87, 0.87, 0.87, 0.87, 0.87, 0.87, 0.98, 0.98, 0.98]
        coal: *maintained
        ccgt: *maintained
      FR: # [assumed]; with forced outages it allows 385 TWh, where 2024 had 362
        nuclear: [0.88, 0.85, 0.76, 0.68, 0.64, 0.63, 0.67, 0.66, 0.68, 0.71, 0.78, 0.86]
    must_run: # [assumed]
      all:
        chp: &heat [0.9, 0.9, 0.75, 0.55, 0.4, 0.35, 0.35, 0.35, 0.4, 0.55, 0.75, 0.9]
        coal_chp: *heat
        nuclear: 0.6
        biomass: 0.85
        waste: 1

  fleet:
    lists:
      plants: {file: resources/plants_2025.csv}
    extra_units: {CH nuclear Beznau 1: null, CH nuclear Beznau 2: null, CH nuclear Goesgen: null, CH nuclear Leibstadt: null}
    # The [list] is scaled to these totals, which are [ENTSO-E] with three exceptions. Coal and oil are [ERAA] where that
    # leaves out plant in reserve or with heat. Gas is the reported gas and other plant, less `chp`. Reactors are net MW.
    thermal_mw:
      DE: {lignite: 15176, coal: 12786, gas: 31728, oil: 2821}
      FR: {nuclear: 62990, lignite: 0, coal: 1813, gas: 7441, oil: 1331} # 61,370 MW and Flamanville 3
      IT: {coal: 2362, gas: 39373, oil: 866}
      BE: {nuclear: 3929, gas: 7895, oil: 140}
      NL: {nuclear: 486, coal: 4012, gas: 14512, oil: 0}
      DK: {coal: 588, gas: 1568, oil: 823}
      PL: {lignite: 6951, coal: 13182, gas: 5255}
      CZ: {nuclear: 4040, lignite: 5337, coal: 599, gas: 1240}
      AT: {gas: 4235, oil: 125}
      CH: {nuclear: 2970}
    # [ENTSO-E]. From [ERAA] are `chp`, Swiss plant, Danish and Italian solar, and Dutch and Danish biomass.
    capacity_mw:
      DE: {wind_onshore: 63192, wind_offshore: 9215, solar: 86408, run_of_river: 3901, reservoir: 1449, pumped_hydro: 9384,
           biomass: 9166, waste: 1863, other: 0, chp: 9080}
      FR: {wind_onshore: 24606, wind_offshore: 1483, solar: 21238, run_of_river: 11884, reservoir: 8787, pumped_hydro: 5543,
           biomass: 1403, waste: 968, other: 0, chp: 5800}
      IT: {wind_onshore: 12233, wind_offshore: 30, solar: 39954, run_of_river: 10317, reservoir: 4548, pumped_hydro: 7245,
           biomass: 1539, waste: 671, other: 0, chp: 8689}
      BE: {wind_onshore: 3396, wind_offshore: 2261, solar: 8789, run_of_river: 200, pumped_hydro: 1319,
           biomass: 731, waste: 367, other: 0, chp: 1499}
      NL: {wind_onshore: 6967, wind_offshore: 4739, solar: 27259, biomass: 418, waste: 670, other: 0, chp: 4207}
      DK: {wind_onshore: 4860, wind_offshore: 2646, solar: 5860, biomass: 2021, waste: 385, other: 0}
      PL: {wind_onshore: 10293, solar: 17705, run_of_river: 322, reservoir: 468, pumped_hydro: 1525,
           biomass: 636, other: 0, coal_chp: 6486}
      CZ: {wind_onshore: 366, solar: 4415, run_of_river: 340, reservoir: 767, pumped_hydro: 1172,
           biomass: 870, waste: 100, other: 0, coal_chp: 2012}
      AT: {wind_onshore: 4035, solar: 8254, run_of_river: 5895, reservoir: 2532, pumped_hydro: 3512,
           biomass: 549, waste: 128, other: 0, chp: 845}
      CH: {wind_onshore: 215, solar: 4820, run_of_river: 4215, reservoir: 7869, pumped_hydro: 4200,
           biomass: 368, waste: 581}
    storage_mwh: # pumped hydro is [JRC], but for PL and CZ [ERAA]; batteries are the sums of the [list]
      DE: {pumped_hydro: 39878, battery: 5465}
      FR: {pumped_hydro: 83383, battery: 1115}
      IT: {pumped_hydro: 401195, battery: 5861}
      BE: {pumped_hydro: 5710, battery: 935}
      NL: {battery: 719}
      DK: {battery: 374}
      PL: {pumped_hydro: 7660, battery: 887}
      CZ: {pumped_hydro: 6000, battery: 43}
      AT: {pumped_hydro: 662090, battery: 136}
      CH: {pumped_hydro: 572240, battery: 47}
    # The [list] has each plant's planned year of closing, and Belgium's two reactors run on to 2035.
    phase_out:
      DE: {nuclear: 2023}
      FR: {coal: 2027}
      IT: {coal: 2028} # in Sardinia; the mainland's close in 2026
    bans: {coal: all, coal_ccs: all, lignite: all, lignite_ccs: all, ccgt_ccs: all,
           li_ion_10h: all, redox_flow_10h: all, caes_10h: all, etes_4h: all, etes_10h: all}

technologies:
  thermal: # [costs]
    ccgt: {efficiency: [[2025, 0.57], [2030, 0.58], [2040, 0.59]], lifetime: 25, variable_om: 5.7, start_up_eur_per_mw: 140,
      investment_eur_per_kw: [[2025, 1142], [2030, 1109], [2040, 1089]], fixed_om_eur_per_kw: 37}
    ocgt: {efficiency: [[2025, 0.405], [2030, 0.41], [2040, 0.42]], lifetime: 25, variable_om: 6,
      investment_eur_per_kw: [[2025, 594], [2030, 581], [2040, 566]], fixed_om_eur_per_kw: 10.5}
  storage:
    # [DEA]: 86, 84, 74 and 73 EUR/kW for power, and 245, 195, 185 and 175 EUR/kWh for cells and the rest of the project.
    li_ion_1h: &lithium {hours: 1, investment_eur_per_kw: [[2025, 331], [2030, 279], [2035, 259], [2040, 248]],
      fixed_om_eur_per_kw: 8.4, efficiency: 0.91, lifetime: [[2025, 15], [2030, 20], [2035, 25]], building_time: 1,
      block_mw: 300, cost_curve: linear}
    li_ion_2h: {<<: *lithium, hours: 2, investment_eur_per_kw: [[2025, 576], [2030, 474], [2035, 444], [2040, 423]]}
    li_ion_4h: {<<: *lithium, hours: 4, investment_eur_per_kw: [[2025, 1066], [2030, 864], [2035, 814], [2040, 773]]}
    li_ion_8h: {<<: *lithium, hours: 8, investment_eur_per_kw: [[2025, 2046], [2030, 1644], [2035, 1554], [2040, 1473]]}
    # [costs], which takes them from the maker; the building time is [assumed].
    iron_air_100h: {hours: 100, investment_eur_per_kw: [[2025, 3160], [2030, 2103], [2040, 1402]], block_mw: 300,
      fixed_om_eur_per_kw: [[2025, 32], [2030, 21], [2040, 17]], efficiency: [[2025, 0.41], [2030, 0.43], [2040, 0.47]],
      lifetime: 17.5, building_time: 2}
  # Lifetimes are [assumed]; no law ends that of a French reactor. A warm start is [ERAA], with its fuel at 2025's prices.
  existing:
    nuclear: {lifetime: 60}
    lignite: {lifetime: 50, start_up_eur_per_mw: 215}
    coal: {lifetime: 50, start_up_eur_per_mw: 235}
    ccgt: {lifetime: 35, start_up_eur_per_mw: 140}
    ocgt: {lifetime: 45, start_up_eur_per_mw: 55}
    oil: {lifetime: 50}
  small_plant: # [assumed]; the efficiency is after a credit for the heat
    chp: {fuel: gas, efficiency: 0.5, variable_om: 3, availability: 0.8, start_up_h: 3}
    coal_chp: {fuel: coal, efficiency: 0.45, variable_om: 4, availability: 0.8, start_up_h: 6}
  battery: {hours: 2, efficiency: 0.88} # [assumed]
  demand_response: # [ERAA] for 2025; the potential is what it adds by 2033, or about 2% of peak load if that is more
    interruptible_load: {existing_mw: {DE: 946, FR: 4200, IT: 1657, BE: 1882, NL: 783, AT: 200}}
    flexible_load: {potential_mw: {DE: 5000, BE: 1200, NL: 1100, AT: 500}}

# These keep the study within a quarter of an hour. docs/today.md says how to add the other two models.
models: [agents]
adequacy: {samples: 8}
planner: {bulk_weeks: 13, time_steps: 1092, rent_tolerance: 0.1}
agents:
  forecast_steps: 2190
  look_ahead_years: 5
  bidders: target_met # they foresee what the auction builds; else all would bid on the same spreads
  hurdle_premium: {li_ion_1h: 0.03, li_ion_2h: 0.03, li_ion_8h: 0.03, iron_air_100h: 0.03}
  minimum_load: 0.4 # [ERAA]
  renewable_offers: {-5: 0.15, -20: 0.25, -60: 0.3, -200: 0.3} # [assumed]
  scheduled_share: {pumped_hydro: 0.5, reservoir: 0.6} # [fitted]
  water_value_band: 0.5 # [fitted]

valuation:
  projects:
    - {technology: li_ion_2030, power_mw: 100, energy_mwh: 200}
    - {technology: li_ion_2030, power_mw: 100}
    - {technology: iron_air_2030, power_mw: 100}
  zones: [DE, FR, IT]
  case: {samples: 4, products: [de_2024], year_with_reserve: false}
