# The uncertain world, and the Monte Carlo that scores every fleet in it: docs/states.md and docs/adequacy.md.

states:
  invest: true # the planner invests against the states; false is the reference year without outages
  samples: 4 # draws of outages in each weather year, to invest against
  synthetic: {years: 30} # made from the reference year (docs/weather.md), unless `weather` lists your own

adequacy:
  samples: 2 # fresh draws of outages in each weather year, for each fleet; raise it if there are few years
  precision: null # or sample on until the errors of the system's LOLE and EEU are within this share
  max_samples: 1000000 # where a run to `precision` stops at the latest
  samples_per_job: 2000 # more are split into jobs, which merge to exactly the answer of one
  weather_years_per_job: 50 # likewise
  seed: 0
  recharge: surplus # stores recharge from spare generation with their losses; or overnight, fully and freely
  reservoir_start: 1.0 # how full reservoirs are in the first hour; other stores start full
  reservoir_keeps_h: 168 # water beyond this many hours at full power may recharge other stores; assumed
  mean_time_to_repair_h: 50 # for units that have an outage rate but no repair time; assumed

  # How the terms of `design.derating: efc` and `design.lole_standard_h` are found.
  regulator:
    samples: 48 # behind each of the agents' auctions and of the planner's first rounds
    reference_lole_h: 3 # without a standard, EFCs are taken in the fleet brought to this LOLE; assumed
    coarse_steps: 1460 # time steps of the planner's first rounds; enough to show daily cycles
    max_rounds: 30
    factor_tolerance: 0.03 # a factor has settled when it is this close to the marginal EFC, beyond its standard error
    lole_tolerance: 0.1 # the standard is met when the LOLE is within this share of it

  # The auction example of Zachary, Wilson and Dent (2019), section 6. Assumed, except the number of samples.
  example:
    zone: BE # its winter demand and wind stand in for Britain's
    samples: 100
    forced_outage_rate: 0.1
    price_eur_per_mw: 30000 # the median ask per MW of equivalent firm capacity
    price_spread: 0.2 # the standard deviation of the logarithm of the asks
