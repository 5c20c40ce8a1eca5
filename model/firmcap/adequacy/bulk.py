"""Bulk years: a year's worth of stretches from all states, which together cost as much to serve as the states do.

Once the price of shedding, `top`, is so high that dispatch already sheds as little as it can,

    cost with shedding at any higher price = cost with shedding at top + (that price - top) * least unserved energy

The first part differs little between states, so a bulk year stands for all of them. The second comes from a few days.
"""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from firmcap.adequacy.states import FleetInStates
from firmcap.network.states import States, Steps
from firmcap.network.system import Array, System

_STRETCH_H = 168
"""A week, so that stores meet real sequences of days."""
_LEVELS = (0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.97, 0.99, 0.998)
"""The quantiles of residual demand above which a bulk year is to hold as much energy as the states."""
_FEWEST_STATES = 64
"""To choose stretches from, where there are as many."""
_MARGIN = 1.02
"""Keeps shedding clearly dearer than anything that avoids it."""
_LEAST_TOP = 0.01
"""Of the price cap, for a system without running costs."""


def top_price(system: System, price_cap: float) -> float:
    """The price of shedding in a bulk year: above every plant, and above the dearest new plant's power once stored.

    Demand response may be dearer. It then has no part in a bulk year, and is a level of `FleetInStates`.
    """
    table, stores = system.generators, system.stores
    cost = system.marginal_cost.max(axis=0)
    runs = ~(table["shedding"] | table["demand_response"]).to_numpy(bool) & (cost < price_cap)
    new = runs & table["p_nom_extendable"].to_numpy(bool) & (cost > 0)
    round_trip = (stores["efficiency_store"] * stores["efficiency_dispatch"])[stores["p_min_pu"] < 0].to_numpy(float)
    stored = cost[new if new.any() else runs].max(initial=0.0) / round_trip.min(initial=1.0)
    dearest = max(cost[runs].max(initial=0.0), stored + stores["marginal_cost"].to_numpy(float).max(initial=0.0))
    return float(np.clip(_MARGIN * dearest, _LEAST_TOP * price_cap, price_cap))


def bulk_steps(states: States, years: int = 1, weeks: int | None = None) -> Steps:
    """The steps of `years` bulk years. Each week is that week of one state.

    The states are chosen so that the duration curve of residual demand, outages included, is that of all states, in
    each zone and in their sum, and so is the mean of every other series. Candidates have no part in this.

    A year of fewer `weeks` has one for each of that many equal parts of the calendar: see `as_a_year`.
    """
    draws = states.draws[: math.ceil(max(_FEWEST_STATES, 4 * years) / states.weather_count)]
    hours = states.system.hours
    firsts = np.unique((hours.cumsum() - hours) // _STRETCH_H, return_index=True)[1]
    features, stretches = _features(replace(states, draws=draws), firsts), np.split(np.arange(len(hours)), firsts[1:])
    whole = int(hours.sum() // _STRETCH_H)
    if weeks and weeks < whole:
        parts = np.array_split(np.arange(whole), weeks)
        # Parts of unequal length count alike, so the sum is to be that of the year, not that of the parts' means.
        features = features[:, :whole] - features[:, :whole].mean(axis=(0, 1))
        offered = [np.resize(part, len(parts[0])) for part in parts]
    else:
        features, offered = features - features.mean(axis=0), [np.array([j]) for j in range(len(stretches))]
    choices = features[:, np.transpose(offered)].reshape(-1, len(offered), features.shape[2])
    chosen = np.divmod(_matching(_weighted(choices, len(states.system.zones)), years), len(offered[0]))
    return Steps.joined(
        [
            (state // len(draws), draws[state % len(draws)], stretches[part[week]])
            for year in zip(*chosen, strict=True)
            for part, state, week in zip(offered, *year, strict=True)
        ]
    )


def as_a_year(bulk: System, year: System) -> System:
    """A `bulk` system of whole years, or of some weeks, weighted to stand for one `year`.

    In fewer weeks the seasons pass sooner, so the energy that a store holds beyond a week's shrinks with them.
    """
    share = bulk.hours.sum() / year.hours.sum()
    if share > 1 - 1e-9:
        return replace(bulk, repeats=bulk.repeats / round(share), cycles=round(share))
    hours = bulk.stores["max_hours"]
    shorter = hours - (1 - share) * (hours - _STRETCH_H).clip(lower=0.0)
    return replace(bulk, repeats=bulk.repeats / share, stores=bulk.stores.assign(max_hours=shorter))


def _features(states: States, firsts: np.ndarray) -> Array:
    """By state, stretch and feature: what a bulk year is to match."""
    system, fleet = states.system, FleetInStates(states)
    table, zones, year = system.generators, len(system.zones), np.arange(len(system.hours))
    plants = table.query("not (variable or shedding or demand_response or p_nom_extendable)")
    dear = plants["marginal_cost"] > plants.groupby("zone")["marginal_cost"].transform("mean")
    groups = pd.concat([plants["zone"] + zones * dear, pd.Series({"": 2 * zones - 1})])
    renewables = system.only(table.index[table["variable"]])
    others = [years for (name, _), years in states.series.items() if name != "load"]
    summing = sparse.csr_array((system.hours, year, np.append(firsts, len(year))))
    rows, levels = [], np.zeros(0)
    for weather in range(states.weather_count):
        residual = states.weather_at(Steps.joined([(weather, 0, year)]), renewables).residual_demand()
        series = np.array([years[weather] for years in others]).reshape(-1, len(year)).T.copy()
        summed = summing @ series
        for draw in states.draws:
            lost = fleet.lost_mw(weather, draw, year, groups)
            tight = residual + lost[:, :zones] + lost[:, zones:]
            tight = np.column_stack([tight, tight.sum(axis=1)])
            levels = levels if len(levels) else np.quantile(tight, _LEVELS, axis=0)
            above = [summing @ np.maximum(tight - level, 0.0) for level in levels]
            together = (summing * (tight[:, -1] - levels[len(levels) // 2, -1])) @ series
            rows.append(np.hstack([*above, summing @ tight, summing @ lost, summed, together]))
    return np.array(rows)


def _weighted(features: Array, zones: int) -> Array:
    """Departures from the mean, by choice, stretch and feature, in typical departures."""
    spread = np.sqrt(features.var(axis=0).sum(axis=0))
    # The sum over the zones decides most of the cost, so it counts as much as all the zones together.
    weights = np.ones(features.shape[2])
    weights[zones : (len(_LEVELS) + 1) * (zones + 1) : zones + 1] = zones
    return features * np.divide(weights, spread, out=np.zeros_like(spread), where=spread > 1e-9 * spread.max())


def _matching(features: Array, years: int) -> np.ndarray:
    """By bulk year and stretch, the state that brings the sum of the features nearest to zero, one at a time."""
    count, stretches, _ = features.shape
    chosen = np.arange(years * stretches).reshape(years, stretches) % count
    total = features[chosen, np.arange(stretches)].sum(axis=(0, 1))
    improved = True
    while improved:
        improved = False
        for year, j in np.ndindex(chosen.shape):
            rest = total - features[chosen[year, j], j]
            distance = ((rest + features[:, j]) ** 2).sum(axis=1)
            if distance.min() < (1 - 1e-3) * distance[chosen[year, j]] - 1e-12:
                chosen[year, j], improved = distance.argmin(), True
                total = rest + features[chosen[year, j], j]
    return chosen
