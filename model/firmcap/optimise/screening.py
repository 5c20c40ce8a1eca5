"""Find a sample's stress windows for a fleet, and fit them to the Monte Carlo at that fleet.

The windows foresee each shortage, and start with full stores and reservoirs. The Monte Carlo's stores do neither, so
it finds more scarcity in the same days: with much storage, twice as much. Corrections of that size would overshoot,
so the windows' probabilities are first scaled to give the same scarcity.
"""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from firmcap.adequacy.stress import shortages, stress_windows
from firmcap.config.planner import PlannerConfig
from firmcap.market.derating import FirmTerms
from firmcap.market.risk import premiums
from firmcap.network.system import numbers_in
from firmcap.optimise.model import build_model
from firmcap.optimise.period import Period
from firmcap.optimise.sample import Rents, Sample
from firmcap.optimise.signals import rent_in_windows, worth_in_windows
from firmcap.optimise.solve.methods import Solver

_SMALLER = 0.005
"""Of each zone's peak load: windows are found for a fleet this much smaller, so that they hold if it shrinks."""
_FEW_STATES = 60
"""Enough to tell roughly how much plant a fleet lacks."""
_MANY_STATES = 64
"""With fewer, one state decides so much of the Monte Carlo's rents that more steps are the better way to be exact."""
_SCALES = (0.5, 4.0)
"""The range of the factor on the windows' probabilities."""
_MOST_STEPS = 6
_NEAR = 0.15
"""The search for a first fleet ends with scarcity within this share of what pays for a plant."""


def screened(
    sample: Sample, offered: Period, capacity: "pd.Series[float]", settings: PlannerConfig
) -> tuple[Sample, "pd.Series[float]", Rents | None]:
    """The sample for a fleet near `capacity`; the rents that its windows miss there; and those of the Monte Carlo."""
    states, no_rents = sample.states, pd.Series(dtype=float)
    sample = replace(sample, screenings=sample.screenings + 1)
    if sample.top is None or sample.top >= sample.price_cap:
        return replace(sample, capacity=capacity), no_rents, None
    most_steps = settings.stress_steps * max(_MANY_STATES / states.count, 1.0)
    few = replace(sample, states=replace(states, draws=states.draws[: math.ceil(_FEW_STATES / states.weather_count)]))
    if stress_windows(few.fleet(capacity), 0.0, most_steps * few.states.count / states.count).thinned:
        capacity = _with_plant_that_pays(few, offered, capacity)
        windows = stress_windows(few.fleet(capacity), -_SMALLER * sample.peaks, most_steps)
        if windows.thinned:  # these states alone have more than are needed
            return _fitted(replace(sample, capacity=capacity, windows=windows), offered, capacity, settings)
    # Where the last windows were too few for this fleet, the next may well be too, so they get more room.
    smaller = _SMALLER * (1 if sample.windows is None or sample.is_corrected else 3) * sample.peaks
    windows = stress_windows(sample.fleet(capacity), -smaller, most_steps)
    sample = replace(sample, capacity=capacity, windows=windows)
    return _fitted(sample, offered, capacity, settings) if sample.is_corrected else (sample, no_rents, None)


def _with_plant_that_pays(sample: Sample, offered: Period, capacity: "pd.Series[float]") -> "pd.Series[float]":
    """The fleet with more of each zone's cheapest peaking plant, until scarcity alone no longer pays for it."""
    plants = offered.plants.query("marginal_cost < @sample.price_cap and p_max_pu > 0")
    there = plants["p_max_pu"] * (1 - numbers_in(plants, "forced_outage_rate"))
    paying_h = plants["capital_cost"] / (there * (sample.price_cap - plants["marginal_cost"]))
    least, peaks = capacity.reindex(plants.index, fill_value=0.0), sample.peaks
    table = plants[["zone"]].assign(paying_h=paying_h, room=(plants["p_nom_max"] - least).clip(0.0, peaks.sum()))
    table = table[table["room"] > _SMALLER / 10 * peaks[table["zone"].to_numpy(int)]].sort_values("paying_h")
    zone, before = table["zone"].to_numpy(int), table.groupby("zone")["room"].cumsum() - table["room"]
    most, more = offered.system.by_zone(table["room"].to_numpy(float), zone), np.zeros(len(peaks))

    def fleet() -> "pd.Series[float]":
        return (least[table.index] + (more[zone] - before).clip(0.0, table["room"])).combine_first(capacity)

    step, last = np.ones(len(peaks)), np.zeros(len(peaks))
    for _ in range(_MOST_STEPS * min(math.ceil(_FEW_STATES / sample.states.count), 3) if len(table) else 0):
        found = shortages(sample.fleet(fleet()))
        worth_h = found.scarcity_h - premiums(found.scarcity_by_state, sample.risk_aversion)
        marginal_h = table[before <= more[zone]].groupby("zone")["paying_h"].max().reindex(range(len(peaks)))
        excess = np.log(np.maximum(worth_h / marginal_h.fillna(np.inf).to_numpy(), 1 / math.e))
        if (np.abs(excess.clip(np.where(more > 0, -np.inf, 0.0), np.where(more < most, np.inf, 0.0))) < _NEAR).all():
            break
        step, last = np.where(excess * last < 0, step / 2, step), excess
        more = (more + step * found.decay_mw(peaks) * peaks / peaks.sum() * excess).clip(0.0, most)
    return fleet()


def _fitted(
    sample: Sample, offered: Period, capacity: "pd.Series[float]", settings: PlannerConfig
) -> tuple[Sample, "pd.Series[float]", Rents]:
    nothing, rents = pd.Series(dtype=float), sample.rents(capacity, offered.system)
    if sample.windows is None or not len(sample.windows.window):
        return replace(sample, stiffness=rents.local_slope), nothing, rents
    stress = sample.stress(offered)
    fixed = replace(stress, system=stress.system.built(capacity))
    windows, shedding_cost = Period(0, fixed.system, 1.0, FirmTerms(nothing, nothing), nothing, stress=fixed).parts(0)[
        1
    ]
    solver = Solver(build_model([windows], shedding_cost), settings)
    worth = worth_in_windows(solver.program, solver.solve(), windows, stress)
    own = (stress.system.weights * shedding_cost) @ worth @ sample.peaks
    scale = float(np.clip(np.mean(rents.firm, axis=0) @ sample.peaks / max(own, 1e-9), *_SCALES))
    wanted = (rents.assets[0] + rents.assets[1]) / 2
    missed = wanted - scale * rent_in_windows(stress, worth).reindex(wanted.index, fill_value=0.0)
    windows_found = replace(sample.windows, chance=scale * sample.windows.chance)
    return replace(sample, windows=windows_found, stiffness=rents.local_slope), missed, rents
