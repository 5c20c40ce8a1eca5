"""The risk premium of each asset at an answer's prices, without a contract and with one (see `market.risk`).

Where the programme holds every state, margins come from its prices. Otherwise a state's margin is the Monte Carlo's
scarcity rent, and what the asset earns below the price `top` in that weather year.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from firmcap.adequacy.supply_curves import SupplyCurves, net_demand_of
from firmcap.config.design import Design
from firmcap.market.margins import margins_by_cycle
from firmcap.market.options import paybacks
from firmcap.market.risk import firms_of, premiums
from firmcap.network.states import Steps
from firmcap.network.system import Array
from firmcap.optimise.period import Period
from firmcap.optimise.sample import Sample
from firmcap.optimise.signals import CLEAR_GAIN, Signals

_MOST_FEEDBACK = 0.8


@dataclass(frozen=True)
class Premiums:
    """EUR per MW and year, by asset."""

    merchant: "pd.Series[float]"
    contracted: "pd.Series[float]"
    feedback: Array
    """By zone, the share of a rise in its plants' rent that comes back as premium, and so calls for a further rise."""


class Risk:
    """One period's firms. What they earn below `top` in each weather year is found once, at the first prices."""

    def __init__(self, offered: Period, design: Design) -> None:
        self.offered, self.design = offered, design
        self._prices: list[Array] = []
        self._below_top = pd.DataFrame(), pd.DataFrame()

    def premiums(
        self, period: Period, sample: Sample, seen: Signals, fleet: "pd.Series[float]", rent: "pd.Series[float]"
    ) -> Premiums:
        """`fleet` holds the extendable assets in the programme, and `rent` is what they were paid beside its prices."""
        system, assets = period.system, period.system.assets
        if sample.top is None:
            margin = margins_by_cycle(system, seen.price).to_numpy()
            payback = seen.charges_by_cycle
        else:
            deciding = assets.index.isin(fleet.index) | (~assets["p_nom_extendable"] & (seen.payback > 0))
            margin, payback = (
                np.repeat(part.reindex(columns=assets.index).fillna(0.0).to_numpy(), len(sample.states.draws), axis=0)
                for part in self._by_weather(period, sample, seen.price, fleet, assets.index[deciding])
            )
            if seen.scarcity_by_state:
                margin, payback = margin + seen.scarcity_by_state[0].to_numpy(), payback + seen.scarcity_by_state[1]
        mw = fleet.reindex(assets.index).fillna(assets["p_nom_min"]).to_numpy(float) + 1e-6 * sample.peaks.max()
        merchant, contracted = (
            pd.Series(premiums(np.asarray(one), sample.risk_aversion, firms_of(assets), mw), assets.index)
            for one in (margin, margin - payback)
        )
        return Premiums(merchant, contracted, _feedback(period, seen, rent, merchant, contracted))

    def _by_weather(
        self, period: Period, sample: Sample, price: Array, fleet: "pd.Series[float]", names: pd.Index
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The margins and paybacks below `top`, by weather year, of these assets at least."""
        states, offered = sample.states, self.offered.system
        if states.weather_count == 1:
            return pd.DataFrame(index=[0]), pd.DataFrame(index=[0])
        years = [Steps.joined([(k, 0, np.arange(len(offered.hours)))]) for k in range(states.weather_count)]
        if not self._prices:
            table = offered.generators
            weathered = offered.with_capacity(fleet).only(table.index[table["variable"]].append(offered.stores.index))
            bulk = states.weather_at(sample.steps, weathered)
            merged = np.searchsorted(period.system.hours.cumsum(), bulk.hours.cumsum() - bulk.hours / 2)
            curves = SupplyCurves(bulk, net_demand_of(bulk), price[merged])
            self._prices = [curves.prices(net_demand_of(states.weather_at(year, weathered))) for year in years]
            self._below_top = pd.DataFrame(index=range(len(years))), pd.DataFrame(index=range(len(years)))
        if len(new := names.difference(self._below_top[0].columns)):
            own, found = offered.only(new), []
            for year, prices in zip(years, self._prices, strict=True):
                system = states.weather_at(year, own)
                found.append(
                    (
                        margins_by_cycle(system, prices).mean(),
                        paybacks(system, prices, period.paid_factors, self.design),
                    )
                )
            margin, payback = (pd.DataFrame(list(rows)) for rows in zip(*found, strict=True))
            self._below_top = self._below_top[0].join(margin), self._below_top[1].join(payback)
        return self._below_top


def _feedback(
    period: Period,
    seen: Signals,
    rent: "pd.Series[float]",
    merchant: "pd.Series[float]",
    contracted: "pd.Series[float]",
) -> Array:
    plants = period.plants
    names, zone = plants.index, plants["zone"].to_numpy(int)
    earned = (seen.margin + rent)[names]
    gain = seen.contract_gain(plants, merchant - contracted) / plants["capital_cost"]
    feedback = np.zeros(len(period.system.zones))
    np.maximum.at(feedback, zone, (merchant[names] / earned).where(earned > 0, 0.0).to_numpy(float))
    feedback[
        zone[(gain > CLEAR_GAIN) & period.system.zones[zone].isin(period.terms.target_mw.index.difference(period.pots))]
    ] = 0
    return feedback.clip(max=_MOST_FEEDBACK)
