"""The business case of one project on one price series."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property
from typing import get_args

import numpy as np
import pandas as pd

from firmcap.config.valuation import CapacityMarket, CostCase, Project, ValuationConfig
from firmcap.errors import InputError
from firmcap.network.system import Array
from firmcap.valuation.capacity import Contract, contract, renewal
from firmcap.valuation.currency import EUR, check_exchange
from firmcap.valuation.finance import Finance, finance_of
from firmcap.valuation.history import Activation, activation_of, step_h
from firmcap.valuation.market import eligibility, settle_spot
from firmcap.valuation.operation import Operation
from firmcap.valuation.plant import YEAR_H, Plant, plant_of
from firmcap.valuation.spot import spot_schedule

logger = logging.getLogger(__name__)

_LARGEST_PRICE = 1e9


@dataclass(frozen=True)
class Valuation:
    """Money is in `currency` over the price series, unless a name says that it is yearly."""

    project: Project
    config: ValuationConfig
    plant: Plant
    hours: float
    """The length of the price series."""
    contract: Contract
    """The first contract. Profits are those of a year under it."""
    accounts: pd.DataFrame
    """Energy and money before fixed costs, by `operation` (spot_only, committed, foresight) and `sample`."""
    eligibility: pd.DataFrame
    operation: Operation | None = None
    activation: Activation | None = None
    capacity: CapacityMarket | None = None
    """The contract's terms, with the `later_price` that was assumed."""
    price_currency: str = EUR
    exchange_rate: float | None = None
    """Of `price_currency` per EUR."""

    @property
    def currency(self) -> str:
        """EUR, unless the prices are in another and there is no rate. All that is net of fixed costs is then NaN."""
        return EUR if self.exchange_rate else self.price_currency

    @property
    def later_contract(self) -> Contract:
        """That of each year after the first contract has ended."""
        price = self.capacity.later_price if self.capacity else None
        return renewal(self.contract, self.plant, self.hours, price or 0.0)

    @property
    def spot_profit_eur(self) -> float:
        """The exact margin from the spot market alone, with perfect foresight, and empty at the start and the end."""
        return float(self.accounts["margin"].iloc[0])

    @cached_property
    def samples(self) -> pd.DataFrame:
        """The accounts down to `profit`, in the config's cost case."""
        return self._with_costs(finance_of(self.project, self.config))

    @cached_property
    def summary(self) -> pd.DataFrame:
        """By `cost_case` and `operation`: the distribution of profit, and the NPV and IRR of the mean margin."""
        rows, per_year = {}, YEAR_H / self.hours
        for case in get_args(CostCase):
            finance = finance_of(self.project, self.config, case)
            for operation, own in self._with_costs(finance).groupby("operation", sort=False):
                profit = own["profit"]
                income = own["margin"].mean() + self._capacity_income(finance) if self.currency == EUR else np.nan
                yearly = (per_year * income, per_year * own["drawn_mwh"].mean())
                rows[case, operation] = {
                    "profit_mean": profit.mean(),
                    "profit_se": profit.sem() if len(own) > 1 else 0.0,
                    **{f"profit_p{share}": profit.quantile(share / 100) for share in (10, 50, 90)},
                    "chance_of_loss": (profit < 0).where(profit.notna()).astype(float).mean(),
                    "investment": finance.investment_eur,
                    "yearly_fixed_cost": finance.fixed_eur,
                    "yearly_profit": per_year * profit.mean(),
                    "npv": finance.npv(*yearly),
                    "irr": finance.irr(*yearly),
                }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["cost_case", "operation"])

    def dispatch(self, sample: int = 1) -> pd.DataFrame:
        """The quarter hours of one sample, counted from 1, under the committed policy and with foresight."""
        if self.operation is None or not 1 <= sample <= self.operation.samples:
            raise InputError(f"sample: there is no sample {sample} of the reserve market in this valuation")
        return self.operation.dispatch(sample - 1)

    def _capacity_income(self, finance: Finance) -> Array:
        """Payments less paybacks over the length of the prices, in each year of operation."""
        first_years = min(self.capacity.contract_years, finance.costs.lifetime_years) if self.capacity else 0
        return np.where(finance.years <= first_years, self.contract.net_eur, self.later_contract.net_eur)

    def _with_costs(self, finance: Finance) -> pd.DataFrame:
        table = self.accounts.assign(
            capacity_payment=self.contract.payment_eur,
            payback=self.contract.payback_eur,
            later_levies=finance.mean_later_levy * self.accounts["drawn_mwh"],
            fixed_cost=finance.fixed_eur * self.hours / YEAR_H if self.currency == EUR else np.nan,
        )
        costs = table[["payback", "later_levies", "fixed_cost"]].sum(axis=1, skipna=False)
        return table.assign(profit=table["margin"] + table["capacity_payment"] - costs)


def value_project(
    prices: "pd.Series[float]",
    project: Project,
    config: ValuationConfig | None = None,
    *,
    reserve: bool | Activation = False,
    capacity: CapacityMarket | None = None,
    threads: int = 1,
    currency: str = EUR,
    exchange_rate: float | None = None,
) -> Valuation:
    """Value a price-taking project on spot `prices` (per MWh, by interval start), and on the other markets asked for.

    `reserve` may be an earlier valuation's `activation`, which saves reading and fitting a history again. All other
    money is in EUR, so prices in another `currency` need an `exchange_rate` (per EUR) for more than the spot margin.
    """
    config, step = config or ValuationConfig(), step_h(prices)
    plant = plant_of(project, config)
    in_eur = {"a variable cost": plant.variable_cost, "levies": config.charge_levies}
    check_exchange(currency, exchange_rate, in_eur | {"reserve prices": reserve, "capacity terms": capacity})
    if exchange_rate:
        prices = prices / exchange_rate
    values = prices.to_numpy(float)
    if (faulty := ~(np.abs(values) <= _LARGEST_PRICE)).any():
        raise InputError(f"prices: {values[faulty][0]:g} at {prices.index[faulty][0]} is not a price per MWh")
    spot = settle_spot(plant, values, spot_schedule(plant, values, step), step)
    rows: list[dict[str, float | str]] = [{"operation": "spot_only", "sample": 1, **spot}]
    eligible, operation, activation = eligibility(plant, project.technology, config), None, None
    if reserve:
        activation = activation_of(config.reserve) if reserve is True else reserve
        if obstacle := eligible.at["aFRR", "obstacle"]:
            logger.warning("%s sells no aFRR under %s: %s", project.technology, config.reserve.products, obstacle)
        bidder = replace(plant, regulates=()) if obstacle else plant
        operation = Operation(bidder, prices, config.products[config.reserve.products], activation)
        rows += sorted(operation.accounts(threads), key=lambda row: row["operation"])
    if capacity and capacity.later_price is None:
        capacity = capacity.model_copy(update={"later_price": config.later_capacity_price or 0.0})
    signed = contract(plant, values, step, capacity) if capacity else Contract()
    found = (len(values) * step, signed, pd.DataFrame(rows), eligible, operation, activation)
    return Valuation(project, config, plant, *found, capacity, currency, exchange_rate)
