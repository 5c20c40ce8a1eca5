"""A project's costs over its life, and what its margins are worth against them.

    yearly fixed cost = present value of investment, reinvestment and upkeep / sum over years n of (1 + wacc)^-n

Money is real and before tax. Present values are at the start of operation, and each year's money flows at its end.
"""

import math
from dataclasses import dataclass

import numpy as np

from firmcap.config.valuation import CostCase, Costs, Project, ValuationConfig
from firmcap.network.costs import KW_PER_MW
from firmcap.network.system import Array
from firmcap.valuation.plant import plant_of

_RATES = np.geomspace(0.1, 101, 700) - 1
"""Rates of return are sought from -90% to 10,000%."""


@dataclass(frozen=True)
class Finance:
    costs: Costs
    investment_eur: float
    construction_years: float
    """The investment is spent evenly over this time, and bears interest until operation starts."""
    later_levy: Array
    """EUR per MWh drawn in each year of operation, from exemptions that have run out."""

    @property
    def years(self) -> Array:
        return np.arange(1.0, self.costs.lifetime_years + 1)

    @property
    def fixed_eur(self) -> float:
        """The yearly fixed cost."""
        return -self.npv(0.0) / float(self._discount(self.costs.wacc).sum())

    @property
    def mean_later_levy(self) -> float:
        """The constant levy that has the present value of `later_levy`."""
        return float(np.average(self.later_levy, weights=self._discount(self.costs.wacc)))

    def npv(self, margin_eur: "float | Array", drawn_mwh: float = 0.0, rate: float | None = None) -> float:
        """EUR, from one margin or one for each of `years`, and the yearly charging. `rate` defaults to the WACC."""
        costs, years = self.costs, self.years
        rate = costs.wacc if rate is None else rate
        renewed = (years % costs.reinvest_after_years == 0) & (years < costs.lifetime_years)
        upkeep = self.investment_eur * (costs.fixed_om_share + costs.reinvestment_share * renewed)
        growth = self.construction_years * math.log1p(rate)
        built = self.investment_eur * (math.expm1(growth) / growth if growth else 1.0)
        return float(self._discount(rate) @ (margin_eur - drawn_mwh * self.later_levy - upkeep)) - built

    def irr(self, margin_eur: "float | Array", drawn_mwh: float = 0.0) -> float:
        """The highest rate at which the NPV is zero; reinvestment can make several.

        NaN if there is none, or if the margins do not even cover upkeep and reinvestment.
        """
        if self.npv(margin_eur, drawn_mwh, 0.0) <= -self.investment_eur:
            return math.nan
        gains = [self.npv(margin_eur, drawn_mwh, rate) > 0 for rate in _RATES]
        if gains[-1] or not any(gains):
            return math.nan
        last = np.flatnonzero(gains)[-1]
        low, high = _RATES[last : last + 2]
        for _ in range(45):
            middle = (low + high) / 2
            low, high = (middle, high) if self.npv(margin_eur, drawn_mwh, middle) > 0 else (low, middle)
        return float(low)

    def _discount(self, rate: float) -> Array:
        return (1 + rate) ** -self.years


def finance_of(project: Project, config: ValuationConfig, case: CostCase | None = None) -> Finance:
    """The project's finances in one of Table 18's cost cases, by default the config's."""
    plant, technology = plant_of(project, config), config.technologies[project.technology]
    costs: Costs = getattr(technology, case or config.cost_case)
    per_kw = costs.investment_eur_per_kw
    if plant.energy_mwh and technology.hours:
        per_kw *= 1 + technology.energy_cost_share * (plant.energy_mwh / plant.power_mw / technology.hours - 1)
    later_levy = np.zeros(costs.lifetime_years)
    for levy in config.levies.values() if config.charge_levies else ():
        if project.technology in levy.exempt and levy.exempt_years:
            later_levy[levy.exempt_years :] += levy.eur_per_mwh
    investment_eur = (project.investment_eur_per_kw or per_kw) * KW_PER_MW * plant.power_mw
    return Finance(costs, investment_eur, costs.construction_years * config.interest_during_construction, later_levy)
