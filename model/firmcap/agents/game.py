"""Entry and exit in blocks, as a game between the zones for one year of delivery.

A block belongs in the market if it gains at the prices forecast with it there. In equilibrium every block in the market
does, and no further one would. Forecasts are dear, so after each the players give their best responses to a `Response`
model of it, and the result is forecast in turn. The game ends when nobody moves away from a forecast.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from firmcap.agents.investment import Investors, Position
from firmcap.agents.response import Response, response_at
from firmcap.market.coupling import Indices
from firmcap.network.system import Array

LARGEST_GAIN = 0.1
"""Of its yearly cost: a block that would gain more than this by moving is reported."""
TOLERANCE, _WIDENING = 0.01, 1.25
"""Of a block's yearly cost, the gain for which it moves. It widens as players turn back, up to `LARGEST_GAIN`."""
_CAUTION = np.array([1.0, 0.6, 2.0])
"""What a player's caution is multiplied by if it rests, goes on in its last direction, or turns back."""
_PATIENCE = 200
"""After so many forecasts every further move doubles it, which ends swings that are too slow to raise it."""
_UNCOMPETITIVE = 0.7
"""A store that covers less than this share of what the best in its zone does is not valued again until the end."""
_ROUGHLY, _EARLY_SAMPLES = 0.5, 2
"""Shortages are sampled anew if the game would end far from the last sample, and so often before then, once gains are
below that share of costs."""
_MOST_TURNS, _MOST_TRIALS, _MOST_LATE_ENTRIES = 8, 2, 4
_ROOM = 2.0
"""Times the peak load of all zones. No candidate grows by more, even if its margin should never fall."""


class Equilibrium(NamedTuple):
    position: Position
    residual: float
    """The most that a block would still gain by entering or leaving, over its yearly cost."""
    cycles: list[str]
    """The players for whom that is above `LARGEST_GAIN`."""


def find_equilibrium(
    investors: Investors,
    start: Position,
    committed: Indices,
    free: NDArray[np.bool_],
    first_tolerance: float = TOLERANCE,
) -> Equilibrium:
    """Let the `free` players add and drop blocks, on top of the `committed` ones, until none wants to."""
    room = np.append(np.ceil(_ROOM * investors.peaks.sum() / investors.block_mw), investors.most[~investors.new])
    least = np.where(free, committed, start.blocks)
    most = np.where(free, np.minimum(investors.most, least + room), start.blocks)
    here, everyone, scale = investors.resampled(start), most > least, investors.yearly_cost
    valued, tolerance, samples, late_entries = everyone, first_tolerance, 0, 0
    caution, last_move, trust = np.ones(len(scale)), np.zeros(len(scale)), np.ones(2)
    model, patience = response_at(investors, here, valued), investors.forecasts + _PATIENCE
    while True:
        limits = (least, np.where(valued, most, here.blocks), tolerance * scale)
        blocks, gains = best_responses(model.stiffened(trust, caution), here.blocks, *limits)
        move = blocks - here.blocks
        early = samples < _EARLY_SAMPLES and (gains < _ROUGHLY * scale).all()
        if (early or not move.any()) and (fresh := investors.resampled(here)) is not here:
            here, samples, model = fresh, samples + 1, response_at(investors, fresh, valued)
            if samples <= _EARLY_SAMPLES:
                tolerance, caution, last_move = first_tolerance, np.ones(len(scale)), 0 * last_move
        elif move.any():
            turn = np.sign(move * last_move).astype(int)
            factor = _CAUTION[turn] if investors.forecasts < patience else 1.0 + (turn != 0)
            caution, last_move = np.maximum(caution * factor, 1.0), np.where(move != 0, move, last_move)
            tolerance = min(tolerance * _WIDENING, LARGEST_GAIN) if (turn < 0).any() else tolerance
            valued = valued & ~((blocks == 0) & _uncompetitive(investors, model, here.blocks))
            here, before = investors.at(blocks, here), model
            model = response_at(investors, here, valued)
            trust = before.learned(trust, model, move, valued)
        elif (valued != everyone).any():
            valued, model = everyone, response_at(investors, here, everyone)
        else:
            # Caution keeps out a block that lost when it last came. If the others have moved since, it may gain now.
            predicted = best_responses(model.stiffened(trust, np.ones(len(scale))), here.blocks, *limits)[1] / scale
            entrant, gain, trial = _best_entry(investors, here, predicted)
            if gain > 0 and gain > LARGEST_GAIN * scale[entrant] and late_entries < _MOST_LATE_ENTRIES:
                here, model, late_entries = trial, response_at(investors, trial, valued), late_entries + 1
                caution[entrant] = np.sqrt(caution[entrant])
                continue
            gains[entrant : entrant + 1] = np.maximum(gains[entrant : entrant + 1], gain)
            cycling = [investors.names[index] for index in np.flatnonzero(gains > LARGEST_GAIN * scale)]
            return Equilibrium(here, float((gains / scale).max(initial=0.0)), cycling)


def _best_entry(investors: Investors, here: Position, predicted: Array) -> tuple[int, float, Position]:
    """Of the candidates predicted to gain much, the one whose next block gains most on a forecast with it there."""
    best = (0, 0.0, here)
    for index in np.argsort(-predicted * investors.new)[:_MOST_TRIALS]:
        if investors.new[index] and predicted[index] > LARGEST_GAIN and here.blocks[index] < investors.most[index]:
            trial = investors.at(here.blocks + (np.arange(len(predicted)) == index), here)
            gain = sum(investors.margins(trial, index)) - investors.needed(index)
            if gain / investors.yearly_cost[index] > best[1] / investors.yearly_cost[best[0]]:
                best = (int(index), gain, trial)
    return best


def _uncompetitive(investors: Investors, model: Response, blocks: Indices) -> NDArray[np.bool_]:
    cover, best = model.cover(blocks) * investors.new, np.zeros(len(investors.peaks))
    np.maximum.at(best, investors.zone, cover * (investors.most == np.inf))
    stores = [one.discharge_h > 0 for one in investors.candidates] + [False] * len(investors.incumbents)
    return np.array(stores) & (cover < _UNCOMPETITIVE * np.maximum(best[investors.zone], 1.0))


@njit(cache=True)
def best_responses(
    model: Response, start: Indices, least: Indices, most: Array, tolerance: Array
) -> tuple[Indices, Array]:
    """The worst losing block leaves, or else the best new one comes, until none would gain its `tolerance`.

    Also gives, by player, the most that it could gain by one move from the `start`.
    """
    blocks, count = start.copy(), len(start)
    bulk, scarce, turns = np.zeros(count), np.zeros(count), np.zeros(count, np.int64)
    direction, first, gains = np.zeros(count, np.int64), True, np.zeros(count)
    while True:
        mover, step, best = -1, 0, 0.0
        for i in range(count):
            if turns[i] > _MOST_TURNS:
                continue
            if blocks[i] > least[i]:
                loss = -_gain(model, i, blocks[i] - 1, bulk[i], scarce[i])
                gains[i] = max(gains[i], loss) if first else gains[i]
                if loss > tolerance[i] and (step >= 0 or loss > best):
                    mover, step, best = i, -1, loss
            if blocks[i] < most[i] and (step >= 0 or first):
                mw = model.mw[i, min(blocks[i], model.mw.shape[1] - 1)]
                gain = _gain(
                    model, i, blocks[i], bulk[i] + mw * model.bulk_fall[i, i], scarce[i] + mw * model.scarce_fall[i, i]
                )
                gains[i] = max(gains[i], gain) if first else gains[i]
                if gain > tolerance[i] and step >= 0 and gain > best:
                    mover, step, best = i, 1, gain
        if mover < 0:
            return blocks, gains
        mw = step * model.mw[mover, min(blocks[mover] + min(step, 0), model.mw.shape[1] - 1)]
        bulk += mw * model.bulk_fall[mover]
        scarce += mw * model.scarce_fall[mover]
        turns[mover] += direction[mover] * step < 0
        blocks[mover], direction[mover], first = blocks[mover] + step, step, False


@njit(cache=True, inline="always")
def _gain(model: Response, i: int, block: int, bulk_fall: float, scarce_fall: float) -> float:
    block = min(block, model.mw.shape[1] - 1)
    bulk = model.bulk[i, block]
    bulk = bulk * np.exp(-bulk_fall / bulk) if bulk_fall > 0 and bulk > 0 else bulk - min(bulk_fall, 0.0)
    whole = model.scarce[i] + model.latent[i]
    scarce = whole * np.exp(min(-scarce_fall / whole, 20.0)) - model.latent[i]
    return bulk + scarce - model.needed[i, block]
