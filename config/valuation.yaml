# Storage projects valued on the study's prices. docs/valuation.md has the presets that these values are laid over.
# `firmcap storage PRICES --config config/valuation.yaml` reads this file too.
valuation:
  enabled: true
  projects: # a missing size or efficiency is the technology's; the first three are those of StRe@M
    - {technology: variable_speed_hydro}
    - {technology: fixed_speed_hydro}
    - {technology: li_ion, power_mw: 10}
    - {technology: vanadium_flow, power_mw: 10}
    - {technology: gas_turbine}
  cost_case: base # low, base or high: the columns of StRe@M's Table 18, in EUR of 2016
  charge_levies: false # the German levies and grid fees of 2016 on charging
  later_capacity_price: null # EUR per firm MW and year after the first contract; assumed: null is the zone's mean in the study
  reserve:
    products: de_2024 # de_2024, de_2015 or unrestricted
    scale: 1.0 # on all activated volumes
    history: null # files of activation to fit or resample; null is StRe@M's process for 2015
  case: # StRe@M's case: by default the agents' prices for Germany in the baseline's last year
    first_day: 32 # 1 February
    samples: 8
    products: [unrestricted, de_2015, de_2024]
  zones: null # where the market designs are compared; null is the first zone with a capacity market
