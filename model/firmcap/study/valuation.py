"""Projects valued on a study's outcomes: StRe@M's case, and what each market design is worth to them."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from firmcap.config.base import Section, nearest, value_in
from firmcap.config.design import Design
from firmcap.config.system import SystemConfig
from firmcap.config.technologies import TechnologiesConfig
from firmcap.config.valuation import CapacityMarket, Project, ValuationConfig
from firmcap.errors import InputError
from firmcap.market.mechanisms import mechanism_of
from firmcap.network.costs import marginal_costs, operating_columns
from firmcap.outcome import VARIABLES
from firmcap.study.metrics import mean_weights, paid_price
from firmcap.valuation.business import Valuation, value_project
from firmcap.valuation.capacity import Contract, contract
from firmcap.valuation.finance import finance_of
from firmcap.valuation.history import activation_of
from firmcap.valuation.plant import Plant, plant_of
from firmcap.valuation.spot import spot_schedule

logger = logging.getLogger(__name__)

_WEEK_H = 168
_READ = ("price", "capacity_price", "capacity", "storage_energy", "contracted", "contracted_firm")


class Setting(Section):
    """The sections of a scenario's config that a project depends on."""

    design: Design
    system: SystemConfig
    technologies: TechnologiesConfig


@dataclass(frozen=True)
class Site:
    """One zone and year of a model's outcome."""

    outcome: xr.Dataset
    setting: Setting | None
    """Without it, only the prices are known."""
    zone: str
    year: int

    def __post_init__(self) -> None:
        zones, years = (self.outcome[name].to_numpy().tolist() for name in ("zone", "year"))
        if self.zone not in zones:
            raise InputError(f"zone: the outcome has no zone '{self.zone}'; {nearest(self.zone, zones)}")
        if self.year not in years:
            raise InputError(f"year: the outcome has no year {self.year}, only {', '.join(map(str, years))}")

    @property
    def prices(self) -> "pd.Series[float]":
        values = paid_price(self.outcome).sel(zone=self.zone, year=self.year).to_numpy()
        return pd.Series(values, pd.date_range(f"{self.year}-01-01", periods=len(values), freq="h", tz="UTC"))

    def project(self, project: Project, config: ValuationConfig) -> Project:
        """The project, with this year's fuel and CO2 in its variable cost if it `runs_like` one of the study's."""
        plant_of(project, config)
        option = config.technologies[project.technology].runs_like
        if project.variable_cost is not None or not self.setting or option not in self.setting.technologies.thermal:
            return project
        return project.model_copy(update={"variable_cost": float(self._entrant(self.setting, option)["marginal_cost"])})

    def capacity_market(
        self, project: Project, config: ValuationConfig, price: float | None = None, *, with_limits: bool = False
    ) -> CapacityMarket | None:
        """The terms that the zone offers the project in this year, or at `price`, if it pays for capacity at all.

        Only a central buyer sells long contracts, and a project takes one only at a price above that of later years.
        A caller `with_limits` applies the stop-loss itself.
        """
        setting = self.setting
        if not setting or not (rules := setting.design.rules(self.zone)).pays_for_capacity:
            return None
        mechanism = mechanism_of(setting.design, self.zone)
        plant, option = plant_of(project, config), config.technologies[project.technology].runs_like
        kind = "plant" if plant.energy_mwh is None else "storage"
        if option in setting.technologies.thermal and not mechanism.admits_co2(
            1e3 * self._entrant(setting, option)["co2_t_per_mwh"]
        ):
            logger.warning("%s: %s is above the CO2 limit, and gets no contract", self.zone, project.technology)
            return None
        lacking = "no penalty" if with_limits else "no stop-loss and no penalty"
        if (
            (rules.stop_loss and not with_limits)
            or rules.penalty_price
            or rules.penalty_hours
            or rules.pricing == "pay_as_bid"
        ):
            _warn_once(f"{self.zone}: a project gets the clearing price, with {lacking}")
        price = max(float(self._own("capacity_price")), 0.0) if price is None else price
        later_price = self._mean_price() if config.later_capacity_price is None else config.later_capacity_price
        return CapacityMarket(
            price=price,
            required_hours=rules.required_hours,
            derating=self._derating(setting, project, config),
            strike_price=mechanism.strike_price(partial(self._entrant, setting)),
            empty_store_risk=rules.empty_store_risk,
            contract_years=mechanism.contract_years(project.technology, kind) if price > later_price else 1,
            later_price=later_price,
        )

    def _mean_price(self) -> float:
        """The zone's capacity price over all years of the outcome. A single auction says nothing of later ones."""
        prices = self.outcome["capacity_price"].sel(zone=self.zone).clip(min=0.0)
        if self.setting:  # by then the project is an existing unit
            paid = partial(mechanism_of(self.setting.design, self.zone).price_for, existing=True)
            prices = prices.copy(data=[paid(price) for price in prices.to_numpy()])
        return float(mean_weights(prices["year"].to_numpy()) @ prices.to_numpy()) if prices.size > 1 else 0.0

    def _derating(self, setting: Setting, project: Project, config: ValuationConfig) -> float | None:
        """None where the project goes by its duration."""
        mechanism, plant = mechanism_of(setting.design, self.zone), plant_of(project, config)
        if mechanism.rules.derating != "table":
            return self._efc(setting, project, config) if mechanism.rules.derating == "efc" else None
        if plant.energy_mwh is None:
            return mechanism.factor(config.technologies[project.technology].runs_like or project.technology)
        return mechanism.factor(project.technology, 1.0, plant.energy_mwh / plant.power_mw, "storage")

    def _efc(self, setting: Setting, project: Project, config: ValuationConfig) -> float:
        """A store's factor is interpolated, by duration, between those of the zone's contracted stores."""
        plant = plant_of(project, config)
        if plant.energy_mwh is None:
            option = setting.technologies.thermal.get(config.technologies[project.technology].runs_like or "")
            return 1 - option.forced_outage_rate if option else 1.0
        names = ("storage_energy", "capacity", "contracted_firm", "contracted")
        energy, power, firm, contracted = map(self._own, names)
        known = (energy > 0) & (contracted > 1e-3)
        if not known.any():
            logger.warning("%s has no store under contract in %d to take a derating factor from", self.zone, self.year)
        hours, factors = energy[known] / power[known], firm[known] / contracted[known]
        order = hours.argsort()
        return min(float(np.interp(plant.energy_mwh / plant.power_mw, [0, *hours[order]], [0, *factors[order]])), 1.0)

    def _entrant(self, setting: Setting, option: str | None) -> "pd.Series[float]":
        """A new plant's running costs. With no `option`, those of the one that costs least to build."""
        known, system = setting.technologies, setting.system
        option = option or min(known.thermal, key=lambda o: value_in(known.thermal[o].investment_eur_per_kw, self.year))
        plant = pd.DataFrame([operating_columns(known.thermal[option], self.year, known)])
        fuel_prices = {fuel: value_in(path, self.year) for fuel, path in system.fuel_prices.items()}
        return plant.assign(
            marginal_cost=marginal_costs(plant, fuel_prices, value_in(system.co2_price, self.year))
        ).iloc[0]

    def _own(self, name: str) -> np.ndarray:
        return self.outcome[name].sel(zone=self.zone, year=self.year).to_numpy()


@cache
def _warn_once(text: str) -> None:
    logger.warning("%s", text)


def check_whole(outcome: xr.Dataset) -> None:
    """Refuse an outcome that was cut or edited so that it lacks what a `Site` reads."""
    if "scenario" not in outcome.attrs:
        raise InputError("scenario: this attribute of an outcome is missing")
    for name in _READ:
        dims = VARIABLES[name][0]
        if name not in outcome or set(outcome[name].dims) != set(dims):
            raise InputError(f"{name}: an outcome must have this variable, by {', '.join(dims)}")
        if not outcome[name].size or not np.isfinite(outcome[name]).all():
            raise InputError(f"{name}: has missing values")
    if (outcome["year"].diff("year") <= 0).any():
        raise InputError("year: an outcome's years must rise")


def named_projects(config: ValuationConfig) -> dict[str, Project]:
    """The config's projects, each under a name of its own."""
    named: dict[str, Project] = {}
    for number, project in enumerate(config.projects, start=1):
        plant = plant_of(project, config)
        name = f"{config.technologies[project.technology].label}, {plant.power_mw:g} MW"
        name += f", {plant.energy_mwh / plant.power_mw:.3g} h" if plant.energy_mwh else ""
        named[f"{name} ({number})" if name in named else name] = project
    return named


def case_tables(site: Site, config: ValuationConfig) -> dict[str, pd.DataFrame]:
    """The `week` by product rules and sample, the `dispatch` of its first sample, and the summary of the `year`."""
    case, prices = config.case, site.prices
    week = prices.iloc[24 * (case.first_day - 1) :].iloc[:_WEEK_H]
    if len(week) < _WEEK_H:
        raise InputError(f"valuation.case.first_day: the outcome's {len(prices)} hours end before that week does")
    activation = activation_of(config.reserve.model_copy(update={"samples": case.samples}))
    weeks, dispatches, years = [], [], []
    for name, listed in named_projects(config).items():
        project = site.project(listed, config)
        market = site.capacity_market(project, config)
        labels = {"project": name, "technology": project.technology}
        for products in case.products:
            under = config.model_copy(update={"reserve": config.reserve.model_copy(update={"products": products})})
            found = value_project(week, project, under, reserve=activation, capacity=market)
            weeks.append(_labelled(found.samples, **labels, products=products, power_mw=found.plant.power_mw))
            if products == case.products[0]:
                dispatches.append(_labelled(found.dispatch(), **labels, products=products))
        found = value_project(prices, project, config, reserve=case.year_with_reserve and activation, capacity=market)
        years.append(_labelled(summary_table(found), **labels, power_mw=found.plant.power_mw))
        logger.info("valued %s", name)
    return {"week": pd.concat(weeks), "dispatch": pd.concat(dispatches), "year": pd.concat(years)}


def summary_table(found: Valuation) -> pd.DataFrame:
    """The summary as it is written to a file, with the capacity prices that its NPV and IRR rest on."""
    terms = found.capacity
    return found.summary.reset_index().assign(
        capacity_price=terms.price if terms else np.nan,
        contract_years=terms.contract_years if terms else np.nan,
        later_capacity_price=terms.later_price if terms else np.nan,
    )


def _labelled(table: pd.DataFrame, **labels: Any) -> pd.DataFrame:
    return pd.concat([pd.DataFrame(labels, table.index), table], axis=1)


def design_table(
    outcomes: Iterable[xr.Dataset], settings: Mapping[str, Setting], zones: list[str], config: ValuationConfig
) -> pd.DataFrame:
    """Each project's year on the spot and capacity markets of each outcome, in EUR per MW. It sells no reserve."""
    rows = []
    for outcome in outcomes:
        model, scenario = outcome.attrs["model"], outcome.attrs["scenario"]
        for zone in (zone for zone in zones if zone in outcome["zone"]):
            for year in outcome["year"].to_numpy().tolist():
                site = Site(outcome, settings[scenario], zone, year)
                rows += [(model, scenario, zone, year, *row) for row in _design_rows(site, config)]
        logger.info("valued the design of %s in %s", scenario, model)
    money = ["spot_margin", "capacity_payment", "payback", "fixed_cost"]
    return pd.DataFrame(rows, columns=["model", "scenario", "zone", "year", "project", "derating", *money])


def _design_rows(site: Site, config: ValuationConfig) -> Iterator[tuple[Any, ...]]:
    prices = site.prices.to_numpy()
    for name, listed in named_projects(config).items():
        project = site.project(listed, config)
        plant, market = plant_of(project, config), site.capacity_market(project, config)
        finance, signed = finance_of(project, config), contract(plant, prices, 1.0, market) if market else Contract()
        money = (_margin(plant, prices, finance.mean_later_levy), *signed[1:], finance.fixed_eur)
        yield name, signed.derating, *(eur / plant.power_mw for eur in money)


def _margin(plant: Plant, prices: np.ndarray, later_levy: float) -> float:
    output = spot_schedule(plant, prices, 1.0)
    return float(prices @ output - plant.running_cost(output).sum() + later_levy * output.clip(max=0).sum())
