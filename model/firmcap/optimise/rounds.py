"""One solve of the loop in `optimise.fixed_point`: what it chose, what it found, and which of its errors matter."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import linopy
import numpy as np
import pandas as pd

from firmcap.network.system import Array
from firmcap.optimise.period import Period
from firmcap.optimise.price_terms import MERCHANT_PREMIUM, RENT, ByYear, PriceTerms, Search
from firmcap.optimise.shortlist import Shortlist
from firmcap.optimise.signals import Signals
from firmcap.optimise.solve.program import Answer, Program

_NEGLIGIBLE = 1e-4
"""Of the largest load, or of an asset's size. An interior point stays about this far from its bounds."""


@dataclass(frozen=True)
class Round:
    assumed: PriceTerms
    terms: list[linopy.LinearExpression]
    answer: Answer
    fleets: ByYear
    """The MW in the market of each extendable asset in the programme."""
    signals: dict[int, Signals]
    found: PriceTerms
    profit: "pd.Series[float]"
    """Of each candidate, with the rents and premiums assumed."""
    profit_of_staying: "pd.Series[float]"
    """Of each plant that may leave, in its worst period."""
    counted: np.ndarray
    """The price terms that bear on the answer."""
    error: Array
    excused: Array
    """How much of each error no solve can be asked to remove, since the Monte Carlo's rents jump."""
    jumps: Array
    """How far two states can move each rent."""

    @property
    def excess_error(self) -> float:
        return float((np.abs(self.error) - self.excused).max(initial=0.0))

    @property
    def residual(self) -> float:
        """The largest error in a term, or in the profit that rent and premium together leave a merchant."""
        return float(np.abs([*self.error, self.error[RENT] - self.error[MERCHANT_PREMIUM]]).max(initial=0.0))


@dataclass(frozen=True)
class Sizes:
    """The MW that an answer chose."""

    periods: Sequence[Period]
    built: "pd.Series[float]"
    fleets: ByYear
    contracted: ByYear
    negligible_mw: float

    @classmethod
    def of(cls, periods: Sequence[Period], program: Program, answer: Answer) -> Self:
        def values(name: str) -> "pd.Series[float]":
            if name not in program.model.variables:
                return pd.Series(dtype=float)
            names = program.model.variables[name].indexes["asset"]
            return pd.Series(answer.primal[program.columns(name)].clip(min=0.0), names)

        built, fleets = values("capacity"), {}
        for period in periods:
            there = built.combine_first(period.system.generators["p_nom_max"][period.existing])
            fleets[period.year] = values(period.name("in_market")).combine_first(there)
        return cls(
            periods, built, fleets, {p.year: values(p.name("contracted")) for p in periods}, _NEGLIGIBLE * program.size
        )

    def counted(
        self, search: Search, shortlist: Shortlist, profit: "pd.Series[float]", gain: Array, tolerance: float
    ) -> np.ndarray:
        """Which terms matter. None does to an asset whose size and contract would stay at their bounds.

        With the terms found, `profit` is that of one more MW, and `gain` that of putting one more under contract.
        """
        index, names = search.index, search.index.get_level_values(1)
        assets, profit = pd.concat([p.system.assets for p in self.periods]).set_axis(index), profit.reindex(index)
        mw = pd.concat(self.fleets).reindex(index).fillna(assets["p_nom_min"])
        signed = pd.concat(self.contracted).reindex(index, fill_value=0.0)
        there = (mw > self.negligible_mw) | names.isin(self.built.index[self.built > self.negligible_mw])
        held = names.isin(shortlist.staying) & (assets["p_nom"] > 0)
        can_move = profit.notna() & ~held & ~((mw >= assets["p_nom_max"] - self.negligible_mw) & (profit >= 0))
        can_sign = np.where(gain > 0, signed < mw * (1 - _NEGLIGIBLE), signed > mw * _NEGLIGIBLE)
        for_contract = search.is_charged & can_sign & (mw > 0) & (there | profit.isna())
        for_size, hedged = can_move & (there | (profit > tolerance)), search.is_charged & (gain > 0)
        payback = (for_contract | (can_move & (there | (profit > -tolerance)))) & ~names.isin(shortlist.left_out)
        return np.array([payback, for_size, (for_size & ~hedged) | for_contract, (for_size & hedged) | for_contract])
