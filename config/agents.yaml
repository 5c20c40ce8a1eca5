# The agent-based market (docs/agents.md). Values without a source are assumed; the paper states none of them.
agents:
  seed: 0  # fixes the weather years, outages and forecast errors that are drawn, and the sharing of projects
  in_states: true  # each year draws a weather year and outages, and investors expect the mean over all states
  bidders: energy_only  # they expect no auction's capacity, as in the paper; target_met: they foresee it
  look_ahead_years: 10  # the long-term forecast is made this often, for 1, 2 and 4 times as many years ahead
  # Added to the discount rate. Gas turbines and batteries are near the values of ENTSO-E's adequacy assessment;
  # other plant is taken to be like a CCGT, and other stores like batteries.
  hurdle_premium: {ocgt: 0.06, ccgt: 0.045, ccgt_ccs: 0.045, coal: 0.045, coal_ccs: 0.045, lignite: 0.045,
                   lignite_ccs: 0.045, li_ion_4h: 0.03, li_ion_10h: 0.03, redox_flow_10h: 0.03, caes_10h: 0.03,
                   etes_4h: 0.03, etes_10h: 0.03}
  contracted_premium_share: 0.5  # of that premium, on the payments of a capacity contract
  exit: mothball  # plant that expects a loss leaves the market, and plant that expects a profit runs longer
  mothball_years: 5  # it closes after so long
  store_last_resort: true  # stores leave their schedule to avert a shortage
  forecast_error: 0.015  # standard deviation of the error in residual demand, over the zone's mean demand
  error_persistence: 0.9  # its correlation from hour to hour
  start_up_costs: true  # plants spread them over their expected running hours
  avoid_restarts: false  # true: plants also offer below cost in troughs, which lowers mean prices and widens spreads
  year_end_fill: 0.6  # how full stores start the run, and plan to end each year
  investor_uncertainty: 0.005  # the error that investors allow for; more makes them expect more scarcity
  forecast_steps: 1460  # time steps of the investors' price forecast; margins are corrected on hourly ones
  stress_steps: 1000  # hours around shortages, from which they expect the prices of scarcity
  utilities: 4  # in each zone
  max_forecasts: 2000  # an investment game that needs more is an error
