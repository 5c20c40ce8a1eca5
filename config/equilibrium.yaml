# The market equilibrium (docs/equilibrium.md). Its solver and its tolerance of rents are those of planner.yaml.
equilibrium:
  risk_aversion: 0.5 # assumed: a firm's weight on its worst fifth of states; config/risk.yaml varies it
  exit: mothball # or permanent, none
  time_steps: null # merged steps; null is the planner's
  stress_steps: null # likewise, for the stress windows
  elastic_share: 0 # demand response is in technologies.yaml, for all models
  unit_classes: 2 # cost classes for the existing units of a technology
  tolerance: 0.005 # on paybacks and premiums, as a share of an asset's yearly cost
  max_rounds: 40
