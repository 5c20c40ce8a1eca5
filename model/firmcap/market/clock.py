"""The central buyer's descending clock auction.

The price falls, and each block leaves when it falls below the block's bid. Existing units that miss no money bid the
floor and never leave. The clock stops when one more exit would leave the buyer short, and all who remain are paid the
last price.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmcap.market.demand_curve import DUST_MW, DemandCurve
from firmcap.network.system import Array


class Award(NamedTuple):
    price: float
    """EUR per firm MW and year."""
    accepted: NDArray[np.bool_]
    """By block."""
    existing_share: float
    """The share of each existing unit that is contracted; below 1 only at the floor."""
    shortfall_mw: float
    """Firm capacity that the buyer wanted at that price and was not offered."""


def descending_clock(
    demand: DemandCurve,
    contracted_mw: float,
    existing_mw: float,
    block_mw: Array,
    block_bid: Array,
    floor: float = 0.0,
) -> Award:
    """Clear one auction. All volumes are firm MW; `contracted_mw` is under longer contracts and does not bid.

    Blocks are whole, so the last one may take the total past the demand. Of equal bids, the later leaves first.
    """
    accepted, block_bid = np.ones(len(block_mw), dtype=bool), np.maximum(block_bid, floor)
    supply, price, left_at = contracted_mw + existing_mw + float(np.sum(block_mw)), floor, np.inf
    for block in np.argsort(block_bid, kind="stable")[::-1]:
        if supply - block_mw[block] < demand.quantity(block_bid[block]) - DUST_MW:
            price = float(block_bid[block])
            break
        accepted[block], supply, left_at = False, supply - block_mw[block], block_bid[block]
    price = max(price, min(demand.price(supply), left_at))
    wanted = demand.quantity(price)
    spare = max(supply - wanted, 0.0) if price == floor and not accepted.any() else 0.0
    share = max(1 - spare / existing_mw, 0.0) if existing_mw > 0 else 1.0
    return Award(price, accepted, share, wanted - supply if wanted - supply > DUST_MW else 0.0)
