# The agent-based market (docs/agents.md). The paper states none of these values: all are assumed.
agents:
  seed: 0  # fixes the forecast errors and the sharing of projects
  forecast_error: 0.015  # standard deviation of the error in residual demand, over the zone's mean demand
  error_persistence: 0.9  # its correlation from hour to hour
  start_up_costs: true  # plants spread them over their expected running hours
  avoid_restarts: false  # true: plants also offer below cost in troughs, which lowers mean prices and widens spreads
  year_end_fill: 0.6  # how full stores start the run, and plan to end each year
  investor_uncertainty: 0.005  # the error that investors allow for; more makes them expect more scarcity
  forecast_steps: 2190  # time steps of the investors' price forecast; 8760 is hourly and four times slower
  utilities: 4  # in each zone
  max_forecasts: 2000  # an investment game that needs more is an error
