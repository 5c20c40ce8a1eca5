"""The supply and demand curves of each auction, as an outcome keeps them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from firmcap.market.demand_curve import DemandCurve
from firmcap.network.system import Array

_CORNERS = 64

VARIABLES = {
    "auction_supply": ("MW", "firm capacity offered at up to auction_bid, with what counts without bidding"),
    "auction_bid": ("EUR/MW/a", "the bid at each corner of the supply curve"),
    "auction_demand": ("MW", "firm capacity wanted at auction_demand_price"),
    "auction_demand_price": ("EUR/MW/a", "the price at each corner of the demand curve; 0 at all of a fixed target"),
    "auction_volume": ("MW", "firm capacity bought, with what counts without bidding"),
}


class Curves(NamedTuple):
    supply: Array
    """See `Cleared.supply`."""
    demand: DemandCurve
    bought_mw: float


def curve_variables(curves: Mapping[int, Curves], zones: int) -> dict[str, Any]:
    """One year of the `VARIABLES`, from the curves by zone. They are 0 in a zone without an auction."""
    corners, bought = np.zeros((4, zones, _CORNERS)), np.zeros(zones)
    for zone, own in curves.items():
        corners[:2, zone], bought[zone] = _resampled(own.supply), own.bought_mw
        corners[2:, zone] = _resampled(np.array([own.demand.mw, own.demand.prices]))
    values = [*((("zone", "corner"), rows) for rows in corners), ("zone", bought)]
    return dict(zip(VARIABLES, values, strict=True)) if curves else {}


def _resampled(corners: Array) -> Array:
    """A curve with fewer corners repeats some, and one with more loses some."""
    return corners[:, np.linspace(0, corners.shape[1] - 1, _CORNERS).round().astype(int)]
