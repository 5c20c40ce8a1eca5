"""The capacity mechanisms, each as one object: its terms, its payback, its settlement and its description.

A model gets a zone's object from `mechanism_of` and asks it. What a mechanism lacks has a neutral answer, such as no
strike price or a reserve of 0 MW, so no model needs to know which mechanism it has.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from firmcap.config.base import nearest
from firmcap.config.design import Design, MechanismName, Rules
from firmcap.errors import InputError
from firmcap.market.clock import CapacityDemand
from firmcap.market.margins import StoreLimits
from firmcap.market.payback import payback
from firmcap.network.system import Array, System


def duration_factor(discharge_h: ArrayLike, required_h: ArrayLike) -> Array:
    """min(discharge hours / required hours, 1): Fraunholz, Keles and Fichtner, Eq. 10.

    `discharge_h` is how long a full store delivers its full power, after the losses of discharging.
    """
    return np.minimum(np.divide(discharge_h, required_h), 1.0)


def entrant(system: System, technology: str, field: str) -> "pd.Series[float]":
    """The costs and emissions of the new plant that the design's `field` names."""
    if technology not in system.entrants.index:
        raise InputError(
            f"design.{field}: no '{technology}' can be built; {nearest(technology, system.entrants.index)}"
        )
    return system.entrants.loc[technology]


@dataclass(frozen=True)
class Mechanism:
    """What a model may ask of any zone's mechanism."""

    rules: Rules

    supports_capacity: ClassVar[bool] = True
    """Whether any capacity is paid beside the energy market, inside it or as a reserve."""
    holds_auction: ClassVar[bool] = False
    """Whether the target must be contracted, at the price that this takes."""

    @property
    def standard_h(self) -> float | None:
        """The loss-of-load expectation that sets the target, if one does."""
        return None

    @property
    def contract_years(self) -> int:
        """For how long a new unit is sure of the capacity price."""
        return 1

    @property
    def reserve_mw(self) -> float:
        """The capacity held outside the market."""
        return 0.0

    def target_mw(self, peak_residual_mw: float) -> float | None:
        """The firm capacity wanted by the firm ratio; None if firm capacity is not paid for."""
        return self.rules.firm_ratio * peak_residual_mw if self.rules.pays_for_capacity else None

    def storage_factor(self, discharge_h: ArrayLike) -> Array:
        """Firm MW per MW of a store, under derating by duration."""
        return duration_factor(discharge_h, self.rules.required_hours)

    def demand(self, system: System, target_mw: float) -> CapacityDemand:
        """The firm capacity that an auction buys at each price."""
        return CapacityDemand(0.0)

    def pot_eur(self, system: System, target_mw: float) -> float:
        """The sum a year that all firm capacity shares."""
        return 0.0

    def strike_price(self, variable_cost: Callable[[str], float]) -> float | None:
        """EUR/MWh, given the `variable_cost` of a new plant of any technology; None if no option is sold."""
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
        price: float,
        payback_per_mw: "pd.Series[float] | Array",
        long_mw: "pd.Series[float] | float" = 0.0,
        long_payment_eur: "pd.Series[float] | float" = 0.0,
    ) -> pd.DataFrame:
        """A year of the zone's contracts, as `Contracts.by_asset`.

        The nameplate power `mw` is paid this year's `price` for its firm part. `long_mw` is under contracts of several
        years, whose payment was fixed when they were signed. Both pay back.
        """
        contracted = mw + long_mw
        money = {"payment_eur": mw * factors * price + long_payment_eur, "payback_eur": contracted * payback_per_mw}
        return pd.DataFrame({"mw": contracted, "firm_mw": contracted * factors, **money})

    def reserve_cost_and_co2(self, system: System, output_mwh: float) -> tuple[float, float]:
        """The yearly cost of holding and running the reserve, and its emissions."""
        return 0.0, 0.0

    def describe(self) -> str:
        """The mechanism and its main terms, in a line."""
        raise NotImplementedError

    def _target_and_derating_in_words(self) -> str:
        rules = self.rules
        derating = "EFC derating" if rules.derating == "efc" else f"{rules.required_hours:g} h for full credit"
        if self.standard_h:
            return f"standard of {self.standard_h:g} h/a, {derating}"
        if rules.firm_ratio != 1:
            return f"target {rules.firm_ratio:g} \N{MULTIPLICATION SIGN} peak, {derating}"
        return derating

    def _entrant_cost(self, system: System) -> float:
        """EUR per MW and year of the best new entrant."""
        return entrant(system, self.rules.strike_technology, "strike_technology")["capital_cost"]


class EnergyOnly(Mechanism):
    """Capacity earns only what it earns in the energy market."""

    supports_capacity = False

    def describe(self) -> str:
        return "energy-only market"


class StrategicReserve(Mechanism):
    """Plant held outside the market and run only for its own zone's unserved demand.

    The price stays at the cap while it runs, so it changes neither the dispatch nor the investment in the market.
    """

    @property
    def reserve_mw(self) -> float:
        return self.rules.reserve_mw

    def reserve_cost_and_co2(self, system: System, output_mwh: float) -> tuple[float, float]:
        if self.reserve_mw == 0:
            return 0.0, 0.0
        plant = entrant(system, self.rules.reserve_technology, "reserve_technology")
        cost = self.reserve_mw * plant["capital_cost"] + output_mwh * plant["marginal_cost"]
        return cost, output_mwh * plant["co2_t_per_mwh"]

    def describe(self) -> str:
        return f"strategic reserve of {self.reserve_mw:,g} MW"


class CentralBuyer(Mechanism):
    """One buyer contracts a target of firm capacity. With a strike price, the contracts are reliability options."""

    holds_auction = True

    @property
    def standard_h(self) -> float | None:
        return self.rules.lole_standard_h

    @property
    def contract_years(self) -> int:
        return self.rules.contract_years

    def demand(self, system: System, target_mw: float) -> CapacityDemand:
        width = self.rules.demand_curve_width
        return CapacityDemand(target_mw, width, self._entrant_cost(system)) if width else CapacityDemand(target_mw)

    def strike_price(self, variable_cost: Callable[[str], float]) -> float | None:
        if self.rules.strike_factor is not None:
            return self.rules.strike_factor * variable_cost(self.rules.strike_technology)
        return self.rules.strike_price

    def payback(
        self, prices: Array, strike: float, firm_mw: float, hours: "float | Array", store: StoreLimits | None
    ) -> float:
        return payback(prices, strike, firm_mw, hours, store, self.rules.empty_store_risk)

    def describe(self) -> str:
        rules, words = self.rules, f"central buyer, {self._target_and_derating_in_words()}"
        if rules.strike_factor is not None:
            return f"{words}, strike {rules.strike_factor:g} \N{MULTIPLICATION SIGN} {rules.strike_technology} cost"
        return words if rules.strike_price is None else f"{words}, strike {rules.strike_price:g} EUR/MWh"


class CapacityPot(Mechanism):
    """A fixed sum a year, shared among all firm capacity at `pot.pot_price`.

    By default the pot is the target times the yearly cost of the best new entrant, so that the price is above that
    cost when capacity is short of the target, and below it when there is more.
    """

    def pot_eur(self, system: System, target_mw: float) -> float:
        return target_mw * self._entrant_cost(system) if self.rules.pot_eur is None else self.rules.pot_eur

    def describe(self) -> str:
        return f"capacity pot, {self._target_and_derating_in_words()}"


_BY_NAME: dict[MechanismName, type[Mechanism]] = {
    "energy_only": EnergyOnly,
    "strategic_reserve": StrategicReserve,
    "central_buyer": CentralBuyer,
    "capacity_pot": CapacityPot,
}


def mechanism_of(design: Design, zone: str) -> Mechanism:
    rules = design.rules(zone)
    return _BY_NAME[rules.mechanism](rules)
