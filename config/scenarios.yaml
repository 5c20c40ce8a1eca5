# A scenario is a named set of overrides of the study. Add one here, and only its jobs run.
# The first six are those of "On the role of electricity storage in capacity remuneration mechanisms", Tables 3, 4 and 6.
# strike_factor is the strike price as a multiple of the variable cost of a new open-cycle gas turbine.

scenarios:
  EOM:
    design: {capacity_mechanisms: false}
  CRM-08:
    design: {required_hours: 8}
  CRM-08-limit_high:
    design: {required_hours: 8, strike_factor: 1.5}
  CRM-08-limit_low:
    design: {required_hours: 8, strike_factor: 1.0}
  CRM-04-limit_low:
    design: {required_hours: 4, strike_factor: 1.0}
  CRM-12-limit_low:
    design: {required_hours: 12, strike_factor: 1.0}
  # As CRM-08, but the regulator derives the factors and the target from the Monte Carlo (docs/adequacy.md).
  CRM-efc:
    design: {derating: efc, lole_standard_h: 3}
  # What society would build: an energy-only market whose price cap is the value of lost load. Any scenario of this
  # name gets that cap, and welfare_loss is measured from its planner.
  first-best:
    models: [planner]
    design: {capacity_mechanisms: false}
