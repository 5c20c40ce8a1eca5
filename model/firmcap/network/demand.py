"""The demand at a network's buses, and the part of each load that is served."""

import numpy as np
import pandas as pd
import pypsa


def by_bus(network: pypsa.Network, power: pd.DataFrame, bus: "pd.Series[str]") -> pd.DataFrame:
    """Sum the columns of `power`, which lie at `bus`."""
    sums = power[bus.index].astype(float).T.groupby(bus).sum().T
    return sums.reindex(columns=network.buses.index, fill_value=0.0)


def _wanted_and_drawn(network: pypsa.Network) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each load's `p_set`, and the MW that it takes. An inactive one has neither, and one that gives takes none."""
    loads = network.loads
    wanted = network.get_switchable_as_dense("Load", "p_set").loc[:, loads["active"]]
    wanted = wanted.reindex(columns=loads.index, fill_value=0.0)
    return wanted, (wanted * -loads["sign"]).clip(lower=0.0)


def demand_by_bus(network: pypsa.Network) -> pd.DataFrame:
    """MW by snapshot and bus."""
    return by_bus(network, _wanted_and_drawn(network)[1], network.loads["bus"])


def served(network: pypsa.Network, unserved: pd.DataFrame) -> pd.DataFrame:
    """Each load's `p_set`, less its share of its bus's `unserved` demand."""
    (wanted, drawn), bus = _wanted_and_drawn(network), network.loads["bus"]
    share = (unserved / by_bus(network, drawn, bus).replace(0.0, np.nan)).reindex(columns=bus)
    return wanted * (1 - (drawn > 0) * share.fillna(0.0).to_numpy())
