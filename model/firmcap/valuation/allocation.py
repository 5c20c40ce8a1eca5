"""The split of a plant between the spot market and aFRR, with foresight of prices and activation.

For each block, a regulating range [low, high] and reserves `up` and `down`, each nothing or at least the minimum bid.
For each quarter hour in it, a spot position:

    low + down <= position <= high - up                       no megawatt is sold twice
    output = position + share_up * up - share_down * down     activation, pro rata
    level gains efficiency * -output, or loses output         never both
    sustain * up <= level <= energy - sustain * efficiency * down

A store starts empty, and what it holds at the end is worth nothing.
"""

from dataclasses import dataclass

import numpy as np

from firmcap.network.system import Array
from firmcap.valuation.market import Calls, Market
from firmcap.valuation.plant import Plant, Schedule
from firmcap.valuation.search import search

_MENU = 3
"""Sizes of reserve on the first menu, in each direction. For a single quarter hour two are enough."""


@dataclass(frozen=True)
class Allocation(Schedule):
    """A schedule, with the limits of output in each quarter hour."""

    lowest: Array
    highest: Array


def allocate(plant: Plant, market: Market, calls: Calls, spare: float = 0.0, margin_h: float = 0.0) -> Allocation:
    """The best schedule found if `calls` are known.

    For each MW of reserve, a cautious plan keeps `spare` MW free to trade its energy back, and `margin_h` MWh on top
    of the sustain time.
    """
    power, lengths = plant.power_mw, np.diff(market.edges)
    gain = market.capacity_price + calls.pay - market.spot[:, None] * calls.share * (1.0, -1.0)
    sell = market.spot - plant.variable_cost
    if plant.energy_mwh is None:
        modes = _modes(plant, market.min_bid_mw / power, 0.0, 0.0)
        output, offers = _generator(sell, calls.share, gain, market.edges, modes, _menu(modes, plant, 0.0, 0.0, 2))
    else:
        sustain_h = market.sustain_h + margin_h
        modes = _modes(plant, market.min_bid_mw / power, sustain_h, spare)
        steps = np.column_stack([(market.spot + plant.levy) / plant.efficiency, sell, calls.share, gain])
        store = (plant.energy_mwh / power, float(plant.efficiency), float(sustain_h), float(spare))
        coupled = bool(lengths.max() > 1 or sustain_h)
        menu = _menu(modes, plant, sustain_h, spare, _MENU if coupled else 2)
        output, offers = search(steps, market.edges, store, modes, menu, refine=coupled)
    lowest, highest, up, down = power * np.repeat(offers, lengths, axis=0).T
    return Allocation(power * output, up, down, np.zeros_like(output), lowest, highest)


def _most(plant: Plant, width: float, sustain_h: float, spare: float, other: float, upward: bool) -> float:
    """The largest reserve in one direction beside `other` in the opposite one, as shares of power."""
    most = min(1.0, width / (1 + spare) - other)
    if plant.energy_mwh is None or not sustain_h:
        return most
    room = plant.energy_mwh / plant.power_mw / sustain_h
    return min(most, room - plant.efficiency * other if upward else (room - other) / plant.efficiency)


def _modes(plant: Plant, min_bid: float, sustain_h: float, spare: float) -> Array:
    """No reserve, and then each regulating range with each set of directions that the plant is large enough for."""
    rows = [(0.0 if plant.energy_mwh is None else -1.0, 1.0, 0.0, 0.0, 0.0, 0.0)]
    for low, high in plant.regulates:
        for up, down in ((True, True), (True, False), (False, True)) if min_bid else ((True, True),):
            most_up = up * _most(plant, high - low, sustain_h, spare, min_bid * down, upward=True)
            most_down = down * _most(plant, high - low, sustain_h, spare, min_bid * up, upward=False)
            if most_up >= min_bid * up - 1e-12 and most_down >= min_bid * down - 1e-12:
                rows.append((low, high, min_bid * up, most_up, min_bid * down, most_down))
    return np.array(rows, dtype=float)


def _menu(modes: Array, plant: Plant, sustain_h: float, spare: float, sizes: int) -> Array:
    """For each mode, a grid over its reserves that reaches their limits."""
    rows = []
    for number, (low, high, least_up, most_up, least_down, most_down) in enumerate(modes):
        beside_most_down = _most(plant, high - low, sustain_h, spare, most_down, upward=True)
        for up in np.unique([*np.linspace(least_up, most_up, sizes), np.clip(beside_most_down, least_up, most_up)]):
            limit = np.clip(_most(plant, high - low, sustain_h, spare, up, upward=False), least_down, most_down)
            rows += [(number, up, down) for down in np.unique(np.linspace(least_down, limit, sizes))]
    return np.array(rows, dtype=float)


def _generator(
    spread: Array, share: Array, gain: Array, edges: np.ndarray, modes: Array, menu: Array
) -> tuple[Array, Array]:
    """Exact: with nothing to store, blocks are independent, and profit is linear in the reserves of a mode."""
    offers = np.column_stack([modes[menu[:, 0].astype(int), :2], menu[:, 1:]])
    high, low = spread > 0, spread <= 0
    output_per_offer = np.column_stack([low, high, share[:, 0] - high, low - share[:, 1]])
    profit_per_offer = spread[:, None] * output_per_offer + np.column_stack([np.zeros_like(gain), gain])
    chosen = offers[(np.add.reduceat(profit_per_offer, edges[:-1]) @ offers.T).argmax(axis=1)]
    return (output_per_offer * np.repeat(chosen, np.diff(edges), axis=0)).sum(axis=1), chosen
