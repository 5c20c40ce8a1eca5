"""Find a sample's stress windows for a fleet, and fit them to the Monte Carlo at that fleet.

The windows foresee each shortage, and start with full stores and reservoirs. The Monte Carlo's stores do neither, so
it finds more scarcity in the same days: with much storage, twice as much. Corrections of that size would overshoot,
so the windows' probabilities are first scaled to give the same scarcity.
"""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from firmcap.adequacy.states import FleetInStates
from firmcap.adequacy.stress import shortages, stress_windows
from firmcap.config.planner import PlannerConfig
from firmcap.market.derating import FirmTerms
from firmcap.network.states import States
from firmcap.network.system import numbers_in
from firmcap.optimise.constraints.damping import new_plants
from firmcap.optimise.model import build_model
from firmcap.optimise.period import Period
from firmcap.optimise.sample import Sample
from firmcap.optimise.signals import rent_in_windows, worth_in_windows
from firmcap.optimise.solve.methods import Solver

_SMALLER = 0.005
"""Of each zone's peak load: windows are found for a fleet this much smaller, so that they hold if it shrinks."""
_FEW_STATES = 120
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
) -> tuple[Sample, "pd.Series[float]"]:
    """The sample for a fleet near `capacity`, and the rents that its windows miss there."""
    states, no_rents = sample.states, pd.Series(dtype=float)
    sample = replace(sample, screenings=sample.screenings + 1)
    if sample.top is None or sample.top >= sample.price_cap:
        return replace(sample, capacity=capacity), no_rents
    most_steps = settings.stress_steps * max(_MANY_STATES / states.count, 1.0)
    few = replace(states, draws=states.draws[: math.ceil(_FEW_STATES / states.weather_count)])
    if stress_windows(FleetInStates(few, capacity), 0.0, most_steps * few.count / states.count).thinned:
        capacity = _with_plant_that_pays(few, offered, capacity, sample.price_cap)
        windows = stress_windows(FleetInStates(few, capacity), -_SMALLER * sample.peaks, most_steps)
        if windows.thinned:  # these states alone have more than are needed
            return _fitted(replace(sample, capacity=capacity, windows=windows), offered, capacity, settings)
    # Where the last windows were too few for this fleet, the next may well be too, so they get more room.
    smaller = _SMALLER * (1 if sample.windows is None or sample.is_corrected else 3) * sample.peaks
    windows = stress_windows(FleetInStates(states, capacity), -smaller, most_steps)
    sample = replace(sample, capacity=capacity, windows=windows)
    return _fitted(sample, offered, capacity, settings) if sample.is_corrected else (sample, no_rents)


def _with_plant_that_pays(
    states: States, offered: Period, capacity: "pd.Series[float]", price_cap: float
) -> "pd.Series[float]":
    """The fleet with more of each zone's peaking plant, until scarcity alone no longer pays for it."""
    plants = new_plants(offered).query("marginal_cost < @price_cap and p_max_pu > 0")
    there = plants["p_max_pu"] * (1 - numbers_in(plants, "forced_outage_rate"))
    paying_h = plants["capital_cost"] / (there * (price_cap - plants["marginal_cost"]))
    peakers = plants.loc[paying_h.groupby(plants["zone"]).idxmin()]
    zone, peaks = peakers["zone"].to_numpy(int), np.abs(states.system.load).max(axis=0)
    least = capacity.reindex(peakers.index, fill_value=0.0)
    mw = least
    for _ in range(_MOST_STEPS * min(math.ceil(_FEW_STATES / states.count), 3) if len(peakers) else 0):
        found = shortages(FleetInStates(states, mw.combine_first(capacity)))
        excess = np.log(np.maximum(found.scarcity_h[zone] / paying_h[peakers.index], 1 / math.e))
        if (excess.where(mw > least, excess.clip(lower=0.0)).abs() < _NEAR).all():
            break
        mw = (mw + found.decay_mw(peaks) * peaks[zone] / peaks.sum() * excess).clip(least, peakers["p_nom_max"])
    return mw.combine_first(capacity)


def _fitted(
    sample: Sample, offered: Period, capacity: "pd.Series[float]", settings: PlannerConfig
) -> tuple[Sample, "pd.Series[float]"]:
    stress, nothing = sample.stress(offered), pd.Series(dtype=float)
    fixed = replace(stress, system=stress.system.built(capacity))
    windows, shedding_cost = Period(0, fixed.system, 1.0, FirmTerms(nothing, nothing), nothing, stress=fixed).parts(0)[
        1
    ]
    solver = Solver(build_model([windows], shedding_cost), settings)
    worth = worth_in_windows(solver.program, solver.solve(), windows, stress)
    rents = sample.rents(capacity)
    own = (stress.system.weights * shedding_cost) @ worth @ sample.peaks
    scale = float(np.clip(np.mean(rents.firm, axis=0) @ sample.peaks / max(own, 1e-9), *_SCALES))
    wanted = (rents.assets[0] + rents.assets[1]) / 2
    missed = wanted - scale * rent_in_windows(stress, worth).reindex(wanted.index, fill_value=0.0)
    windows_found = sample.windows and replace(sample.windows, chance=scale * sample.windows.chance)
    return replace(sample, windows=windows_found, stiffness=rents.local_slope), missed
