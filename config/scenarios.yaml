# A scenario is a named set of overrides of the study. Add one here, and only its jobs run.
# Its title is what the report calls it.
# The first six are those of "On the role of electricity storage in capacity remuneration mechanisms", Tables 3, 4 and 6.
# strike_factor is the strike price as a multiple of the variable cost of a new open-cycle gas turbine.

scenarios:
  EOM:
    title: Energy-only market
    design: {capacity_mechanisms: false}
  CRM-08:
    title: Capacity auctions
    design: {required_hours: 8}
  CRM-08-limit_high:
    title: Auctions with a high strike price
    design: {required_hours: 8, strike_factor: 1.5}
  CRM-08-limit_low:
    title: Auctions with a low strike price
    design: {required_hours: 8, strike_factor: 1.0}
  CRM-04-limit_low:
    title: Low strike price, 4 h stores count fully
    design: {required_hours: 4, strike_factor: 1.0}
  CRM-12-limit_low:
    title: Low strike price, stores need 12 h
    design: {required_hours: 12, strike_factor: 1.0}
  # As CRM-08, but the regulator derives the factors and the target from the Monte Carlo (docs/adequacy.md).
  CRM-efc:
    title: Auctions to a reliability standard
    design: {derating: efc, lole_standard_h: 3}
  # What society would build: an energy-only market whose price cap is the value of lost load. Any scenario of this
  # name gets that cap, and welfare_loss is measured from its planner.
  first-best:
    title: First best
    models: [planner]
    design: {capacity_mechanisms: false}
