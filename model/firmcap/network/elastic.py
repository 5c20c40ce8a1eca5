"""Elastic demand as bands of demand response."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from firmcap.network.system import System

_BANDS = 3
"""Each activation price costs one more pass of the Monte Carlo."""


class ElasticDemand(NamedTuple):
    """A `share` of each zone's peak load, which withdraws evenly between a price of zero and `highest_price`."""

    share: float = 0.0
    highest_price: float = 0.0

    def added_to(self, system: System) -> System:
        if not self.share:
            return system
        zone, band = np.divmod(np.arange(len(system.zones) * _BANDS), _BANDS)
        mw = self.share / _BANDS * system.load.max(axis=0).clip(min=0.0)[zone]
        names = [f"{system.zones[z]} elastic_demand {k + 1}" for z, k in zip(zone, band, strict=True)]
        table = pd.DataFrame({"zone": zone, "technology": "elastic_demand", "p_nom": mw}, pd.Index(names, dtype=object))
        return system.with_generators(
            table.assign(demand_response=True), 1.0, self.highest_price * (band + 0.5) / _BANDS
        )
