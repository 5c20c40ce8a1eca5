"""The strategic reserves of all zones."""

import numpy as np
import pandas as pd

from firmcap.config.design import Design
from firmcap.market.mechanisms import mechanism_of
from firmcap.network.system import Array, System


def reserve_mw(zones: pd.Index, design: Design) -> Array:
    return np.array([mechanism_of(design, zone).reserve_mw for zone in zones])


def cover_shortfall(shortfall: Array, zones: pd.Index, design: Design) -> Array:
    """The reserve's output, MW by step and zone, given the demand that the market left unserved."""
    return np.minimum(shortfall, reserve_mw(zones, design))


def reserve_cost_and_co2(system: System, output_mwh: Array, design: Design) -> tuple[Array, Array]:
    """By zone, the yearly cost of holding and running the reserve, and its emissions."""
    outputs = zip(system.zones, output_mwh, strict=True)
    cost, co2 = np.transpose([mechanism_of(design, zone).reserve_cost_and_co2(system, mwh) for zone, mwh in outputs])
    return cost, co2
