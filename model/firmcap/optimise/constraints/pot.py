"""A capacity pot: firms take its price, pot / firm capacity, as given (Lynch and Devine, Eq. 7).

    sum_k f[k] * contracted[k] >= sum_j piece[j],   0 <= piece[j] <= width[j]
    cost = -weight * sum_j price[j] * piece[j],   with the pot's price in the middle of each piece

That is the cost -pot * log(firm capacity) in straight pieces, and the dual is the capacity price. The pieces are finest
about one firm capacity, which `optimise.fixed_point` moves until the dual is the pot's price.
"""

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from firmcap.market.pot import pot_price
from firmcap.optimise.period import POT_RANGE, Period

_GROWING = np.sinh(np.linspace(-9, 9, 73))
_ENDS = np.append(0.0, POT_RANGE ** (_GROWING / _GROWING[-1]))
"""Of the pieces, as multiples of that firm capacity. The finest is a ten-thousandth of it."""


def add_pot(
    model: linopy.Model, period: Period, zone: str, firm: linopy.LinearExpression
) -> list[linopy.LinearExpression]:
    pot = period.pots[zone]
    ends, pieces = pot.near_mw * _ENDS, pd.RangeIndex(len(_ENDS) - 1, name="piece")
    piece = model.add_variables(0, xr.DataArray(np.diff(ends), [pieces]), name=period.name(f"pot_{zone}"))
    model.add_constraints(firm - piece.sum() >= 0, name=period.name(f"firm_capacity_{zone}"))
    price = np.array([pot_price(pot.eur, mw) for mw in (ends[:-1] + ends[1:]) / 2])
    return [(piece * xr.DataArray(-period.weight * price, [pieces])).sum()]
