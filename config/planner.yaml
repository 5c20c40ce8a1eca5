# The central planner (docs/planner.md).
planner:
  foresight: perfect # or myopic
  exit: mothball # or permanent, none: how plant may leave early; with either it may also run longer
  bulk_weeks: 10 # weeks that stand for the ordinary hours of all states; null is a whole year
  time_steps: 840 # into which their hours are merged; with `states.invest: false`, raise it to 2920 or null
  unit_classes: 2 # cost classes into which the existing units of a zone and technology are merged
  method: auto # or direct, structured
  stress_steps: 700 # about this many steps of stress windows a year, beside the bulk year
  rent_tolerance: 0.15 # of an asset's yearly cost, between its scarcity rent and the Monte Carlo's
  gap: 1.0e-4
  solver: highs # for the direct method
