# The central planner (docs/planner.md).
planner:
  foresight: perfect # or myopic
  exit: mothball # or permanent, none: how plant may leave early; with either it may also run longer
  time_steps: 2920 # merged steps a year, on which the fleet is chosen; null is every hour, about three times slower
  unit_classes: 2 # cost classes into which the existing units of a zone and technology are merged
  method: auto # or direct, structured
  stress_steps: 2000 # about this many steps of stress windows a year, beside the bulk year
  rent_tolerance: 0.05 # of an asset's yearly cost, between its scarcity rent and the Monte Carlo's
  gap: 1.0e-4
  solver: highs # for the direct method
