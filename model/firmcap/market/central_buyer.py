"""The rule book of a central buyer. `market.auction` holds its auction."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firmcap.errors import InputError
from firmcap.market.demand_curve import DemandCurve
from firmcap.market.margins import StoreLimits
from firmcap.market.mechanism import Entrant, Mechanism
from firmcap.market.payback import payback
from firmcap.network.system import Array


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
