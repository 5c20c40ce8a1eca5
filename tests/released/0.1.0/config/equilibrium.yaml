# The market equilibrium on the study's zones. docs/equilibrium.md says what it simplifies.
equilibrium:
  zones: [FR, IT]       # focus zones, each solved on its own; those that are not in the study are left out
  flows_from: null      # the scenario whose planner gives the flows; null is this one, or else the first with a planner
  days: 24              # representative days a year
  tight_days: 6         # how many of them are solved in every outage state
  outage_states: 4      # 1 is mean availability; 0 is no forced outages
  elastic_share: 0.05   # assumed: the share of load that withdraws between a price of zero and the cap
  exit: mothball        # mothball (for one milestone), permanent or none
  exports: recallable   # recallable (at the dearest neighbour's price) or firm
  unit_classes: 2       # cost classes for the existing units of a technology
  tolerance: 0.005      # on paybacks, as a share of an asset's yearly cost
  max_rounds: 40
