"""The compiled Monte Carlo: outages, the dispatch of each time step, and the derivatives of unserved energy."""

from firmcap.adequacy.kernel.layout import EEU, Probes, Records, State, Year, compiled
from firmcap.adequacy.kernel.outages import draw_margins, fail, stream_of
from firmcap.adequacy.kernel.worth import price_tape, value_probes
from firmcap.adequacy.kernel.year import run_year
from firmcap.kernels import recompile_after_edits
from firmcap.network.system import Array


@compiled
def run_samples(
    year: Year, state: State, probes: Probes, seed: int, weather: int, first: int, risk: Array, worth: Array
) -> int:
    """Add samples from `first` on to `risk` (sample, zone, measure) and `worth` (sample, metric, probe).

    Returns the rows that the last sample left on the tapes.
    """
    system, rows = len(state.zones) - 1, 0
    for i in range(len(risk)):
        draw_margins(year, stream_of(seed, weather, first + i), state.zones, state.net)
        rows = run_year(year, state, risk[i])
        for metric in range(len(probes.weights)):
            at_risk = False
            for z in range(system):
                at_risk = at_risk or probes.weights[metric, z] * risk[i, z, EEU] > 0
            if at_risk:
                price_tape(year, state, rows, probes.weights[metric])
                value_probes(year, state.zone_tape, rows, probes, worth[i, metric])
    return rows


@compiled
def draw_outages(units: Records, seed: int, weather: int, draw: int, start: Array, change: Array) -> None:
    """Add the outages of `run_samples` to the step-to-step changes in each unit's row. No unit has a profile."""
    for u in range(len(units)):
        fail(units[u], stream_of(seed, weather, draw), start, change, change)


for kernel in (run_samples, draw_outages):
    kernel.enable_caching()  # with all that it calls
recompile_after_edits(run_samples, draw_outages)
