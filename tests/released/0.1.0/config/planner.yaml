# The central planner (docs/planner.md).
planner:
  foresight: perfect # or myopic
  time_steps: 2920 # merged steps a year, on which the fleet is chosen; null is every hour, about three times slower
  unit_classes: 2 # cost classes into which the existing units of a zone and technology are merged
  method: auto # or direct, structured
  gap: 1.0e-4
  solver: highs # for the direct method
