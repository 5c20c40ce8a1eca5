"""What a model may ask of a zone's capacity mechanism: its terms, its payback, its settlement and its description.

What a mechanism lacks has a neutral answer, such as no strike price or a reserve of 0 MW, so no model needs to know
which mechanism it has.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from firmcap.config.base import nearest
from firmcap.config.design import Design, Rules
from firmcap.errors import InputError
from firmcap.market.demand_curve import DemandCurve
from firmcap.market.margins import StoreLimits
from firmcap.network.system import Array, System


def duration_factor(discharge_h: ArrayLike, required_h: ArrayLike) -> Array:
    """min(discharge hours / required hours, 1): Fraunholz, Keles and Fichtner, Eq. 10.

    `discharge_h` is how long a full store delivers its full power, after the losses of discharging.
    """
    return np.minimum(np.divide(discharge_h, required_h), 1.0)


Entrant = Callable[[str | None], "pd.Series[float]"]
"""Gives a row of `System.entrants` for a `strike_technology`."""


def entrant(system: System, technology: str | None, field: str = "strike_technology") -> "pd.Series[float]":
    """The costs and emissions of the new plant that the design's `field` names, or else of the system's `peaker`."""
    table = system.entrants
    if technology is None:
        if system.peaker is None:
            raise InputError(f"design.{field}: there is no plant to stand for a new entrant")
        return system.peaker
    if technology not in table.index:
        raise InputError(f"design.{field}: no '{technology}' can be built; {nearest(technology, table.index)}")
    return table.loc[technology]


@dataclass(frozen=True)
class Mechanism:
    """What a model may ask of any zone's mechanism."""

    rules: Rules
    price_cap: float = Design.model_fields["price_cap"].default

    supports_capacity: ClassVar[bool] = True
    """Whether any capacity is paid beside the energy market, inside it or as a reserve."""
    holds_auction: ClassVar[bool] = False
    """Whether the target must be contracted, at the price that this takes."""

    @property
    def standard_h(self) -> float | None:
        """The loss-of-load expectation that sets the target, if one does."""
        return None

    @property
    def foreign(self) -> str:
        """What is made of the borders' entry capacity."""
        return "none"

    @property
    def must_meet_target(self) -> bool:
        """Whether an auction goes to any price."""
        return self.holds_auction and not self.rules.is_capped

    @property
    def caps_existing_pay(self) -> bool:
        return bool(np.isfinite(self.price_for(np.inf, True)))

    @property
    def limits_co2(self) -> bool:
        return False

    @property
    def has_limits(self) -> bool:
        """Whether what a contract leaves its holder is not just the price less the payback."""
        return False

    @property
    def reserve_mw(self) -> float:
        """The capacity held outside the market."""
        return 0.0

    def target_mw(self, peak_residual_mw: float) -> float | None:
        """The firm capacity wanted by the firm ratio; None if firm capacity is not paid for."""
        return self.rules.firm_ratio * peak_residual_mw if self.rules.pays_for_capacity else None

    def factor(self, technology: str, available: float = 1.0, hours: float = np.inf, kind: str = "plant") -> float:
        """Firm MW per MW of a unit whose `available` power lasts for `hours`. A derived EFC takes its place."""
        rules = self.rules
        if rules.derating == "table" and rules.pays_for_capacity:
            listed = {name.casefold(): factor for name, factor in rules.derating_table.items()}
            if (factor := listed.get(technology.casefold(), listed.get(kind))) is not None:
                return factor * (available > 0)
            if rules.storage_derating and np.isfinite(hours):
                known = np.array([(0.0, 0.0), *sorted(rules.storage_derating.items())])
                return available * float(np.interp(hours, known[:, 0], known[:, 1]))
        return available * float(duration_factor(hours, rules.required_hours))

    @property
    def corners_h(self) -> list[float]:
        """The durations between which a store's `factor` is straight."""
        return sorted({self.rules.required_hours, *self.rules.storage_derating} - {0.0})

    def contract_years(self, technology: str = "", kind: str = "plant") -> int:
        """For how long a new unit is sure of the capacity price."""
        return 1

    def is_in_time(self, building_time: float) -> bool:
        """Whether a new unit can be built between the auction and delivery."""
        return True

    def admits_co2(self, g_per_kwh: ArrayLike, kg_per_kw: ArrayLike = np.nan) -> NDArray[np.bool_]:
        """Whether plant may hold a contract. `kg_per_kw` are an existing plant's emissions in a year, if known."""
        return np.ones(np.shape(g_per_kwh), bool)

    def demand(self, target_mw: float, new: Entrant) -> DemandCurve:
        """The firm capacity that an auction buys at each price, in EUR."""
        return DemandCurve((0.0,))

    def existing_bid(self, needed: ArrayLike) -> Array:
        """What an existing unit bids that needs this much; infinite if it stays out."""
        return np.asarray(needed, float)

    def price_for(self, price: float, existing: ArrayLike) -> Array:
        """What new and `existing` units get under one price, where the auction clears at `price`."""
        return np.full(np.shape(existing), price, float)

    def paid(self, price: ArrayLike, bid: ArrayLike, mark_up: float) -> Array:
        """What a winner gets of its `price_for`. Under pay-as-bid it has marked up its bid by this share of the gap."""
        return np.asarray(price, float)

    def charges(
        self, pay: ArrayLike, firm_mw: ArrayLike, paybacks: ArrayLike, missed_mwh: ArrayLike
    ) -> tuple[Array, Array]:
        """The payback within the stop-loss, and the penalty, of a contract for `firm_mw` in a year with this `pay`."""
        return np.asarray(paybacks, float), np.zeros(np.shape(missed_mwh))

    def pot_eur(self, system: System, target_mw: float) -> float:
        """The sum a year that all firm capacity shares."""
        return 0.0

    def strike_price(self, new: Entrant) -> float | None:
        """EUR/MWh; None if no option is sold."""
        return None

    def payback(
        self, prices: Array, strike: float, firm_mw: float, hours: "float | Array", store: StoreLimits | None
    ) -> float:
        """EUR over `prices`, from a contract for `firm_mw`. `store` is None for a plant."""
        return 0.0

    def settle(
        self,
        mw: "pd.Series[float]",
        factors: "pd.Series[float]",
        price: "pd.Series[float] | float",
        payback_per_mw: "pd.Series[float] | Array",
        long_mw: "pd.Series[float] | float" = 0.0,
        long_payment_eur: "pd.Series[float] | float" = 0.0,
        penalty_per_mw: "pd.Series[float] | float" = 0.0,
    ) -> pd.DataFrame:
        """A year of the zone's contracts, as `Contracts.by_asset`.

        The nameplate power `mw` is paid this year's `price` for its firm part. `long_mw` is under contracts of several
        years, whose payment was fixed when they were signed. Both pay back, and penalties come off their payments.
        """
        contracted = mw + long_mw
        payment, penalty = mw * factors * price + long_payment_eur, contracted * penalty_per_mw
        money = {"payment_eur": payment - penalty, "payback_eur": contracted * payback_per_mw, "penalty_eur": penalty}
        return pd.DataFrame({"mw": contracted, "firm_mw": contracted * factors, **money})

    def reserve_cost_and_co2(self, system: System, output_mwh: float) -> tuple[float, float]:
        """The yearly cost of holding and running the reserve, and its emissions."""
        return 0.0, 0.0

    def describe(self) -> str:
        """The mechanism and its main terms, in a line."""
        raise NotImplementedError

    def _target_and_derating_in_words(self) -> str:
        rules = self.rules
        words = {"efc": "EFC derating", "table": "derating by table"}
        derating = words.get(rules.derating, f"{rules.required_hours:g} h for full credit")
        if self.standard_h:
            return f"standard of {self.standard_h:g} h/a, {derating}"
        if rules.firm_ratio != 1:
            return f"target {rules.firm_ratio:g} \N{MULTIPLICATION SIGN} peak, {derating}"
        return derating

    def _entrant_cost(self, new: Entrant) -> float:
        """EUR per MW and year of the best new entrant."""
        if "capital_cost" not in (plant := new(self.rules.strike_technology)):
            raise InputError("design.strike_technology: no plant can be built, so there is no cost of new entry")
        return plant["capital_cost"]
