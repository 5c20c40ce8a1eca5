"""The capacity mechanisms, each as one object: its terms, its payback, its settlement and its description.

A model gets a zone's object from `mechanism_of` and asks it. What a mechanism lacks has a neutral answer, such as no
strike price or a reserve of 0 MW, so no model needs to know which mechanism it has.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from firmcap.config.base import nearest
from firmcap.config.design import Design, MechanismName, Rules
from firmcap.errors import InputError
from firmcap.market.demand_curve import DemandCurve
from firmcap.market.margins import StoreLimits
from firmcap.market.payback import payback
from firmcap.network.system import Array, System, numbers_in


def duration_factor(discharge_h: ArrayLike, required_h: ArrayLike) -> Array:
    """min(discharge hours / required hours, 1): Fraunholz, Keles and Fichtner, Eq. 10.

    `discharge_h` is how long a full store delivers its full power, after the losses of discharging.
    """
    return np.minimum(np.divide(discharge_h, required_h), 1.0)


Entrant = Callable[[str | None], "pd.Series[float]"]
"""Gives a row of `System.entrants` for a `strike_technology`."""


def entrant(system: System, technology: str | None, field: str = "strike_technology") -> "pd.Series[float]":
    """The costs and emissions of the new plant that the design's `field` names. With none, it is the cheapest to hold.

    Where no plant can be built, the dearest to run stands in, and has no `capital_cost`.
    """
    table, plants = system.entrants, system.generators.query("not variable and not shedding and not demand_response")
    if technology is None:
        others = system.generators["technology"].drop(plants.index)
        if len(table := table[~table.index.isin(others)]):
            return table.loc[table["capital_cost"].idxmin()]
        if plants.empty:
            raise InputError(f"design.{field}: there is no plant to stand for a new entrant")
        plants = plants.assign(variable_om=numbers_in(plants, "variable_om"))
        return plants.loc[plants["marginal_cost"].idxmax(), table.columns.drop("capital_cost")]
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
    def foreign(self) -> str:
        return self.rules.foreign

    @property
    def limits_co2(self) -> bool:
        return self.rules.co2_limit_g_per_kwh is not None

    @property
    def has_limits(self) -> bool:
        rules = self.rules
        pays_less = self.limits_co2 or self.caps_existing_pay
        return bool(pays_less or rules.stop_loss or rules.penalty_price or rules.penalty_hours)

    def contract_years(self, technology: str = "", kind: str = "plant") -> int:
        own = self.rules.contract_years_of
        return own.get(technology, own.get(kind, self.rules.contract_years))

    def is_in_time(self, building_time: float) -> bool:
        return self.rules.lead_years is None or building_time <= self.rules.lead_years

    def admits_co2(self, g_per_kwh: ArrayLike, kg_per_kw: ArrayLike = np.nan) -> NDArray[np.bool_]:
        limit, yearly = self.rules.co2_limit_g_per_kwh, self.rules.co2_limit_kg_per_kw
        too_much = np.asarray(g_per_kwh) > (np.inf if limit is None else limit * (1 + 1e-9))
        return ~too_much | (np.asarray(kg_per_kw) <= (-np.inf if yearly is None else yearly))

    def net_cone(self, new: Entrant) -> float:
        """EUR per firm MW and year. A derived one is the entrant's cost less what it keeps of its hours in scarcity."""
        rules = self.rules
        if rules.net_cone is not None:
            return rules.net_cone / rules.exchange_rate
        cost, plant, strike = self._entrant_cost(new), new(rules.strike_technology), self.strike_price(new)
        hours, firm = self.standard_h or rules.expected_scarcity_h, self.factor(str(plant.name))
        margin = hours * max(self.price_cap - plant["marginal_cost"], 0.0)
        paid_back = 0.0 if strike is None else hours * max(self.price_cap - strike, 0.0)
        if not (firm > 0 and (net := (cost - margin) / firm + paid_back) > 0):
            cause = f"pays its way in {hours:g} h at the price cap" if firm > 0 else "counts for nothing"
            raise InputError(f"design.net_cone: cannot be derived, since a new '{plant.name}' {cause}; give it")
        return net

    def demand(self, target_mw: float, new: Entrant) -> DemandCurve:
        rules, curve = self.rules, DemandCurve((target_mw,))
        if width := rules.demand_curve_width:
            ends = ((1 - width) * target_mw, (1 + width) * target_mw)
            curve = DemandCurve(ends, (2 * self._entrant_cost(new), 0.0))
        elif points := rules.demand_curve:
            net_cone = self.net_cone(new) if any(point.net_cones for point in points) else 0.0
            mw = tuple(point.share * target_mw + point.mw for point in points)
            prices = tuple((p.price or 0.0) / rules.exchange_rate + (p.net_cones or 0.0) * net_cone for p in points)
            if (np.diff(mw) < 0).any() or (np.diff(prices) > 0).any():
                found = ", ".join(
                    f"{p * rules.exchange_rate:,.0f} at {q:,.0f} MW" for q, p in zip(mw, prices, strict=True)
                )
                raise InputError(f"design.demand_curve: the volume must rise and the price fall, but it has {found}")
            curve = DemandCurve(mw, prices, prices[0])
        cap = np.inf if rules.new_cap is None else rules.new_cap / rules.exchange_rate
        return curve.capped(cap) if cap < curve.cap else curve

    def _existing_cap(self, on: str) -> float:
        rules = self.rules
        binds = rules.existing_cap is not None and rules.existing_cap_on == on
        return (rules.existing_cap or 0.0) / rules.exchange_rate if binds else np.inf

    def existing_bid(self, needed: ArrayLike) -> Array:
        bid = np.minimum(needed, self._existing_cap("bid"))
        return np.where(bid > self._existing_cap("payment"), np.inf, bid)

    def price_for(self, price: float, existing: ArrayLike) -> Array:
        return np.where(existing, min(price, self._existing_cap("payment")), price)

    def paid(self, price: ArrayLike, bid: ArrayLike, mark_up: float) -> Array:
        given_up = (1 - mark_up) * (self.rules.pricing == "pay_as_bid")
        return np.asarray(price, float) - given_up * np.subtract(price, bid)

    def charges(
        self, pay: ArrayLike, firm_mw: ArrayLike, paybacks: ArrayLike, missed_mwh: ArrayLike
    ) -> tuple[Array, Array]:
        rules, pay, firm_mw = self.rules, np.asarray(pay, float), np.asarray(firm_mw, float)
        price = pay / np.where(firm_mw > 0, firm_mw, np.inf)
        penalty = np.asarray(missed_mwh) * (price / rules.penalty_hours if rules.penalty_hours else rules.penalty_price)
        return (
            np.minimum(paybacks, rules.stop_loss * pay if rules.stop_loss else np.inf),
            np.minimum(penalty, rules.penalty_limit * pay if rules.penalty_limit else np.inf),
        )

    def strike_price(self, new: Entrant) -> float | None:
        rules = self.rules
        if rules.strike_factor is None:
            return rules.strike_price
        plant = new(rules.strike_technology)
        cost = plant["marginal_cost"]
        # PyPSA's default efficiency of 1 says nothing of a plant's fuel.
        if rules.strike_efficiency and plant["efficiency"] < 1:
            cost = (cost - plant["variable_om"]) * plant["efficiency"] / rules.strike_efficiency
        return max(rules.strike_factor * cost + rules.strike_adder, rules.strike_floor)

    def payback(
        self, prices: Array, strike: float, firm_mw: float, hours: "float | Array", store: StoreLimits | None
    ) -> float:
        return payback(prices, strike, firm_mw, hours, store, self.rules.empty_store_risk)

    def describe(self) -> str:
        rules = self.rules
        book = f" under the rule book {rules.preset}" if rules.preset else ""
        words = [f"central buyer{book}", self._target_and_derating_in_words()]
        if rules.strike_factor is not None:
            plain = not (rules.strike_efficiency or rules.strike_adder or rules.strike_floor)
            cost = f"{rules.strike_factor:g} \N{MULTIPLICATION SIGN} {rules.strike_technology or 'peaker'} cost"
            words.append(f"strike {cost}" if plain else "strike indexed to fuel and CO2")
        elif rules.strike_price is not None:
            words.append(f"strike {rules.strike_price:g} EUR/MWh")
        further = {
            "sloping demand": rules.demand_curve or rules.demand_curve_width,
            "pay-as-bid": rules.pricing == "pay_as_bid",
            "imports off the target": rules.foreign == "deducted",
            "open to foreign bids": rules.foreign == "bids",
        }
        return ", ".join(words + [name for name, holds in further.items() if holds])


class CapacityPot(Mechanism):
    """A fixed sum a year, shared among all firm capacity at `pot.pot_price`.

    By default the pot is the target times the yearly cost of the best new entrant, so that the price is above that
    cost when capacity is short of the target, and below it when there is more.
    """

    def pot_eur(self, system: System, target_mw: float) -> float:
        return (
            target_mw * self._entrant_cost(partial(entrant, system))
            if self.rules.pot_eur is None
            else self.rules.pot_eur
        )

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
    return _BY_NAME[rules.mechanism](rules, design.price_cap)
