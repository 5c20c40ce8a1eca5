"""The yardstick: what a fleet costs society and consumers in every state, whichever model built it.

One bulk year is dispatched with shedding at `top` (see `adequacy.bulk`). The Monte Carlo adds each state's scarcity:

    cost  = fixed costs + running cost with shedding at top + (value of lost load - top) * unserved energy + reserve
            + (activation price - top) * demand response that is dearer than top
    price = price with shedding at top + (price cap - top) * the worth of one more MWh (see `FleetInStates`)

What holds with shedding at top is the bulk year's on average, and differs between states by `SupplyCurves`.
"""

import logging
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from firmcap.adequacy.bulk import bulk_steps, top_price
from firmcap.adequacy.kernel.layout import LOSS_MW
from firmcap.adequacy.states import FleetInStates, Scarcity
from firmcap.adequacy.supply_curves import SupplyCurves, net_demand_of
from firmcap.config.adequacy import AdequacyConfig
from firmcap.config.design import Design
from firmcap.config.planner import PlannerConfig
from firmcap.market.accounts import operating_cost, response_cost, response_mw
from firmcap.market.mechanisms import mechanism_of
from firmcap.market.reserve import cover_shortfall
from firmcap.network.built import fleet_in_year
from firmcap.network.states import States, Steps
from firmcap.network.study_states import states_in
from firmcap.network.system import Array, System, numbers_in
from firmcap.network.weather import Profiles
from firmcap.network.years import system_in_year
from firmcap.optimise.pathway import cost_and_prices
from firmcap.study.common_cost import annuities, change_of_fixed_costs, running_fleet, same_fleet
from firmcap.study.metrics import ALL_ZONES, consumer_payment, with_total
from firmcap.study.yardstick_income import INCOME, ScarcityRents, energy_margins, representatives
from firmcap.study.yardstick_options import Options

logger = logging.getLogger(__name__)

_UNITS = {"scarcity_hours": "h/a", "lole": "h/a", "eeu": "MWh/a"}
"""All other values are in EUR/a."""
_LOOSE_CAP = 50
"""Times the dearest plant's cost: a price cap that has no bearing on `top_price`."""
_REPORT_EVERY_S = 10.0


@dataclass(frozen=True)
class Yardstick:
    """What all fleets of one milestone year are valued by."""

    states: States
    steps: Steps
    """Of the bulk year."""
    top: float
    design: Design
    settings: PlannerConfig
    milestones: Sequence[int] = ()

    @classmethod
    def of(cls, offered: States, design: Design, settings: PlannerConfig, milestones: Sequence[int] = ()) -> Self:
        """From the states of the year's system with its candidates, so that no fleet or design shapes the bulk year."""
        plants = ~offered.system.generators["demand_response"].to_numpy(bool)
        loose = _LOOSE_CAP * offered.system.marginal_cost.max(axis=0)[plants].max(initial=1.0)
        top = min(top_price(offered.system, loose), design.price_cap)
        return cls(offered, bulk_steps(offered), top, design, settings, milestones)

    def value(self, fleet: System, contracts: Mapping[str, xr.Dataset]) -> dict[str, xr.Dataset]:
        """A fixed fleet's values by zone, weather year and draw, under each model's `contracts`, and its `INCOME`.

        These are one year of an outcome. Consumer payments are NaN in the zones that it does not cover.
        """
        run = _Operation(self, fleet)
        technologies = pd.Index(sorted({name for own in contracts.values() for name in own.indexes["technology"]}))
        alike = (own.reindex(technology=technologies, fill_value=0.0) for own in contracts.values())
        options = [Options.of(run.running, self.design, own) for own in alike]
        states = [run.accounts(state, options) for state in run.states()]
        sums = {name: np.array([state[name] for state in states]) for name in states[0]}
        for name, in_bulk in run.bulk_accounts(options).items():
            sums[name] += in_bulk - sums.pop(f"{name}_at_top").mean(axis=0)
        held, output = self._reserve_cost(fleet, sums["reserve_output"]), sums["reserve_output"]
        values = {
            "cost_operation": sums["running_cost"],
            "cost_unserved": self.design.voll * sums["eeu"],
            "cost_reserve": held,
            "cost_demand_response": sums["response_cost"] + response_cost(run.bulk, run.dispatch),
            **{name: sums[name] for name in _UNITS},
        }
        income = energy_margins(run.bulk, run.dispatch), run.rents.mean()
        result, coords = {}, {"zone": list(fleet.zones), "technology": technologies.astype(object)}
        for k, (model, own) in enumerate(contracts.items()):
            capacity = own["capacity_payment"].sum("technology").to_series().reindex(fleet.zones).to_numpy()
            payback = sums["payback"][:, k]
            paid = consumer_payment(sums["energy"], capacity - payback.sum(axis=2), held, output, self.design)
            fixed = np.broadcast_to(annuities(fleet) + change_of_fixed_costs(own, fleet.zones), held.shape)
            of_model = {"cost_investment": fixed, "consumer_payment": paid}
            parts = xr.align(*income, xr.DataArray(payback.mean(axis=0), coords), join="outer", fill_value=0.0)
            earned = {
                name: with_total(eur.assign_attrs(units="EUR/a")) for name, eur in zip(INCOME, parts, strict=True)
            }
            result[model] = self._labelled(values | of_model, sums["system_lole"]).assign(earned)
        return result

    def _reserve_cost(self, fleet: System, output_mwh: Array) -> Array:
        cost = np.zeros_like(output_mwh)
        for z, zone in enumerate(fleet.zones):
            mechanism = mechanism_of(self.design, zone)
            levels, level = np.unique(output_mwh[:, z], return_inverse=True)
            cost[:, z] = np.array([mechanism.reserve_cost_and_co2(fleet, mwh)[0] for mwh in levels])[level]
        return cost

    def _labelled(self, values: Mapping[str, Array], system_lole: Array) -> xr.Dataset:
        """Arrays by state and zone, with the whole system as one more zone."""
        totals = {name: array.sum(axis=1) for name, array in values.items()}
        totals |= {"lole": system_lole, "scarcity_hours": np.full(len(system_lole), np.nan)}
        states = self.states
        coords = {"zone": [*states.system.zones, ALL_ZONES], "weather": range(states.weather_count)}
        result = xr.Dataset(coords=coords | {"draw": states.draws})
        for name, array in values.items():
            by_zone = np.vstack([array.T, totals[name]]).reshape(-1, states.weather_count, len(states.draws))
            result[name] = (("zone", "weather", "draw"), by_zone, {"units": _UNITS.get(name, "EUR/a")})
        return result


class _State(NamedTuple):
    trace: Scarcity
    weather: System
    """The fleet's renewables and stores in the state's weather year."""
    net_demand: Array
    lost_mw: Array


class _Operation:
    """One fleet, dispatched in the bulk year and followed through every state."""

    def __init__(self, yardstick: Yardstick, fleet: System) -> None:
        self.top, self.design, steps = yardstick.top, yardstick.design, yardstick.steps
        states, cap = replace(yardstick.states, system=fleet), self.design.price_cap
        self.fleet = FleetInStates(states, None, representatives(fleet).index, (self.top, cap))
        self.rents = ScarcityRents(fleet, self.fleet.valued, cap - self.top)
        self.running = running_fleet(fleet, yardstick.settings, yardstick.milestones)
        self.bulk = self.fleet.system_at(steps, self.running, new_plant_fails=False)
        self.dispatch = cost_and_prices(self.bulk, self.top, yardstick.settings)
        table = self.running.generators
        self._weathered = self.running.only(table.index[table["variable"]].append(self.running.stores.index))
        # The plant whose outages the bulk year holds.
        self._old = fleet.generators.query("new_mw == 0 and not variable and not demand_response")
        net_demand = net_demand_of(self.fleet.states.weather_at(steps, self._weathered))
        for weather, draw in set(zip(steps.weather.tolist(), steps.draw.tolist(), strict=True)):
            own = (steps.weather == weather) & (steps.draw == draw)
            net_demand[own] += self._lost_mw(weather, draw)[steps.step[own]]
        self.curves = SupplyCurves(self.bulk, net_demand, self.dispatch.price)
        self._saved = self._saved_by_outages()

    def _lost_mw(self, weather: int, draw: int) -> Array:
        """By step and zone."""
        lost = np.zeros(self.running.load.shape)
        some = self.fleet.lost_mw(weather, draw, np.arange(len(lost)), self._old["zone"])
        lost[:, : some.shape[1]] = some
        return lost

    def _saved_by_outages(self) -> Array:
        """EUR/MWh by zone: a plant that is out costs the price less its own fuel, or nothing if it would not run."""
        old, zone = self._old, self._old["zone"].to_numpy(int)
        out_mw = old["p_nom"].to_numpy(float) * numbers_in(old, "forced_outage_rate")
        prices = np.quantile(self.dispatch.price, np.linspace(0.005, 0.995, 100), axis=0)
        fuel = np.minimum(prices[:, zone], old["marginal_cost"].to_numpy(float)).mean(axis=0)
        saved, mw = self.running.by_zone(np.array([out_mw * fuel, out_mw]), zone)
        return np.divide(saved, mw, out=np.zeros_like(mw), where=mw > 0)

    def states(self) -> Iterator[_State]:
        states, reported = self.fleet.states, time.monotonic()
        year = np.arange(len(self.running.hours))
        for count, trace in enumerate(self.fleet.traces()):
            if trace.draw == states.draws[0]:
                weather = states.weather_at(Steps.joined([(trace.weather, 0, year)]), self._weathered)
                net_demand = net_demand_of(weather)
            lost = self._lost_mw(trace.weather, trace.draw)
            self.rents.add(trace)
            yield _State(trace, weather, net_demand + lost, lost)
            if time.monotonic() > reported + _REPORT_EVERY_S:
                logger.info("%d of %d states", count + 1, states.count)
                reported = time.monotonic()

    def bulk_accounts(self, options: Sequence[Options]) -> dict[str, Array]:
        """What the bulk year gives for the mean of the `_at_top` sums of `accounts`."""
        bulk, prices = self.bulk, self.dispatch.price
        return {
            "running_cost": operating_cost(bulk, self.dispatch) + self.top * bulk.weights @ self.dispatch.unserved,
            "energy": bulk.weights @ (prices * (bulk.load - response_mw(bulk, self.dispatch))),
            "payback": np.array([own.payback(prices, bulk) for own in options]),
        }

    def accounts(self, state: _State, options: Sequence[Options]) -> dict[str, Array]:
        """A state's yearly sums by zone. Those named `_at_top` are with shedding at top, for the whole load."""
        trace, load, weights, cap = state.trace, state.weather.load, state.weather.weights, self.design.price_cap
        at_top = self.curves.prices(state.net_demand)
        at_top[trace.steps] = np.maximum(at_top[trace.steps], self.top * trace.worths[0])
        prices, scarce = at_top.copy(), trace.worth.any()
        prices[trace.steps] += (cap - self.top) * trace.worth
        stressed, reserve = weights[trace.steps], cover_shortfall(trace.unserved, self.running.zones, self.design)
        unserved = np.where(trace.unserved - reserve > LOSS_MW, trace.unserved - reserve, 0.0)
        cost = self.curves.cost(state.net_demand) - self._saved * (weights @ state.lost_mw)
        paybacks = np.array([own.payback(at_top, state.weather) for own in options])
        with_scarcity = np.array([own.payback(prices, state.weather) for own in options]) if scarce else paybacks
        response = -np.diff(trace.lacking, axis=0)
        response_eur = self.fleet.levels[1:] @ (stressed @ response)
        withdrawn = stressed @ (prices[trace.steps] * response.sum(axis=0))
        return {
            "running_cost_at_top": cost,
            "running_cost": cost - self.top * stressed @ trace.lacking[0] + response_eur,
            "response_cost": response_eur,
            "energy_at_top": weights @ (at_top * load),
            "energy": weights @ (prices * load) - cap * stressed @ unserved - withdrawn,
            "payback_at_top": paybacks,
            "payback": with_scarcity,
            "reserve_output": stressed @ reserve,
            "scarcity_hours": stressed @ trace.worths[-1],
            "eeu": stressed @ unserved,
            "lole": stressed @ (unserved > 0),
            "system_lole": stressed @ unserved.any(axis=1),
        }


def value_fleets(
    network: pypsa.Network,
    outcomes: Mapping[str, xr.Dataset],
    years: Sequence[int],
    design: Design,
    settings: PlannerConfig,
    adequacy: AdequacyConfig,
    weather: Profiles | None = None,
) -> xr.Dataset:
    """The fleets of one scenario, by model, year, zone, weather year and draw. Equal fleets are dispatched once."""
    by_year = []
    for year in years:
        offered = states_in(system_in_year(network, year, years), weather, adequacy)
        offered = replace(offered, draws=offered.draws[: max(adequacy.samples_per_job, 2)])
        yardstick = Yardstick.of(offered, design, settings, years)
        fleets = {model: fleet_in_year(network, outcome, year) for model, outcome in outcomes.items()}
        values: dict[str, xr.Dataset] = {}
        for model, fleet in fleets.items():
            if model not in values:
                equal = [other for other in fleets if other not in values and same_fleet(fleet, fleets[other])]
                logger.info("%d: valuing the fleet of the %s in %d states", year, " and ".join(equal), offered.count)
                values |= yardstick.value(fleet, {other: outcomes[other].sel(year=year) for other in equal})
        models = pd.Index(outcomes, object, name="model")
        by_year.append(xr.concat([values[model] for model in outcomes], models, join="outer", fill_value=0.0))
    return xr.concat(by_year, pd.Index(years, name="year"), join="outer", fill_value=0.0).transpose(
        "model", "year", ...
    )
