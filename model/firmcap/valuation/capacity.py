"""What a capacity contract pays a project, and what its reliability option takes back."""

from typing import NamedTuple

from firmcap.config.valuation import CapacityMarket
from firmcap.market.margins import StoreLimits
from firmcap.market.mechanism import duration_factor
from firmcap.market.payback import payback
from firmcap.network.system import Array
from firmcap.valuation.plant import YEAR_H, Plant


class Contract(NamedTuple):
    """All of a plant's power under contract, for as long as a price series lasts."""

    derating: float = 0.0
    payment_eur: float = 0.0
    payback_eur: float = 0.0

    @property
    def net_eur(self) -> float:
        return self.payment_eur - self.payback_eur


def contract(plant: Plant, prices: Array, step_h: float, market: CapacityMarket) -> Contract:
    """The payback follows the rules of `market.payback`, on the spot market alone."""
    factor = market.derating
    if factor is None and plant.energy_mwh is not None:
        factor = float(duration_factor(plant.energy_mwh / plant.power_mw, market.required_hours))
    factor = 1.0 if factor is None else factor
    firm_mw, strike = factor * plant.power_mw, market.strike_price
    store = None
    if plant.energy_mwh is not None:
        store = StoreLimits(
            energy_mwh=plant.energy_mwh, charge_mw=plant.power_mw, efficiency_store=plant.efficiency, initial_mwh=0.0
        )
    paid_back = 0.0 if strike is None else payback(prices, strike, firm_mw, step_h, store, market.empty_store_risk)
    return Contract(factor, _payment(firm_mw, market.price, len(prices) * step_h), paid_back)


def renewal(first: Contract, plant: Plant, hours: float, price: float) -> Contract:
    """A yearly contract at `price`, once the `first` has ended; none unless it pays more than it takes back."""
    renewed = first._replace(payment_eur=_payment(first.derating * plant.power_mw, price, hours))
    return renewed if renewed.net_eur > 0 else Contract()


def _payment(firm_mw: float, price: float, hours: float) -> float:
    return firm_mw * price * hours / YEAR_H
