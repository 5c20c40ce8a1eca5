"""One year: the auctions, entry and exit that deliver in it, then its day-ahead market and its accounts."""

import logging
import math
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
import xarray as xr

from firmcap.agents.contracts import Contract, settle
from firmcap.agents.curves import VARIABLES, curve_variables
from firmcap.agents.day_ahead import Trading, trade_year
from firmcap.agents.incumbents import Record
from firmcap.agents.investment import Investors
from firmcap.agents.planning import Known, Plan, Run, plan_year, with_fees
from firmcap.errors import InputError
from firmcap.market.accounts import Contracts, assets_and_terms, year_outcome
from firmcap.market.coupling import Indices
from firmcap.market.fee_accounts import fee_outcome
from firmcap.market.options import strike_prices
from firmcap.market.payback import option_rent
from firmcap.network.system import Array, System
from firmcap.optimise.standing import with_standing

logger = logging.getLogger(__name__)

EXTRAS = {
    "cost_start_up": ("EUR/a", "start-up costs, which cost_operation leaves out"),
    "undelivered": ("MWh/a", "scheduled discharge that stores were too empty to bid"),
    "auction_shortfall": ("MW", "firm capacity that the central buyer wanted and was not offered"),
    "utility_additions": ("MW", "new power commissioned in this year, by owner"),
    "expected_price": ("EUR/MWh", "mean price in the investors' last forecast of this year"),
    "lifetime_capacity_price": ("EUR/MW/a", "the capacity price if new units had contracts for their whole lives"),
    "short_contract_payment": ("EUR/a", "the part of the capacity payments that such contracts would save"),
    "weather_year": ("1", "the weather year that was drawn, counted from 1"),
    "forecast_step_error": ("1", "largest gap between a margin decided on and the hourly one, over the yearly cost"),
    "cycles": ("1", "technologies of a zone whose entry or exit did not converge"),
    "forecasts": ("1", "price forecasts that the investors made for this year"),
} | VARIABLES


@dataclass
class State:
    """All that one year hands to the next."""

    known: Known = field(default_factory=Known)
    level_mwh: dict[str, float] | None = None
    """Deliverable energy by store; None before the first year."""
    owned_mw: list[list[float]] | None = None
    """What each utility has built, by zone."""

    @classmethod
    def restored(cls, saved: dict[str, Any]) -> Self:
        """From its `asdict`, as JSON gives it back."""
        known = saved["known"]
        contracts = {name: Contract(*contract) for name, contract in known["contracts"].items()}
        fields: dict[str, Any] = {"known": Known(**known | {"contracts": contracts, "left": Record(**known["left"])})}
        return cls(**saved | fields)


def run_year(run: Run, year: int, system: System, state: State) -> xr.Dataset:
    """Decide what is in the market in `year`, trade through that year, and bring `state` up to date."""
    check_system(system)
    whole = state.known.fleet(system, year)
    system, names = state.known.left.standing(whole), whole.assets.index
    state.known.contracts = {k: c for k, c in state.known.contracts.items() if c.last_year >= year and k in names}
    strikes = strike_prices(system, run.design).to_numpy()
    if state.known.mark_up_rent is None and np.isfinite(strikes).any():
        # No year has been traded yet, so bidders try one with the fleet as it stands.
        _, trial, _ = _trade(run, year - 1, system.built(pd.Series(dtype=float)), state)
        state.known.mark_up_rent = _mark_up_rent(system, trial, strikes)

    plan = plan_year(run, year, system, state.known)
    investors, auctions, blocks = plan.investors, plan.auctions, plan.position.blocks
    state.known = known = plan.remembered(state.known)
    plan.warn(str(year))
    candidates, generators = pd.Index(investors.names)[investors.new], system.generators.index
    new_mw = pd.Series(blocks[investors.new] * investors.block_mw, candidates)
    capacity = new_mw + system.assets["p_nom_min"].reindex(candidates)
    known.built_mw |= capacity[new_mw > 0].to_dict()
    known.contracts |= _new_contracts(year, plan)
    out_mw = pd.Series(investors.out_mw(blocks), generators)
    standing = known.left.enter(system, out_mw, run.config)

    fleet, trading, weather = _trade(run, year, system.resized(standing["in_market"]).built(capacity), state)
    state.level_mwh = dict(zip(fleet.stores.index, trading.level_mwh.tolist(), strict=True))
    known.mark_up_rent = _mark_up_rent(fleet, trading, strikes)
    merchant_mw = (pd.Series(investors.out_mw(auctions.winners), generators) - out_mw).add(
        new_mw - auctions.winners[investors.new] * investors.block_mw, fill_value=0.0
    )
    contracts = settle(fleet, trading.dispatch, run.design, plan.terms, auctions.results, known.contracts, merchant_mw)

    owned = np.array(state.owned_mw or np.zeros((len(system.zones), run.config.utilities)))
    shares = _share_projects(investors, blocks[investors.new], owned, _draws(run, year, "lots"))
    state.owned_mw = (owned + shares).tolist()
    awards, zones = auctions.awards, range(len(system.zones))
    outcome = year_outcome(year, fleet, trading.dispatch, run.design, contracts, residual=plan.equilibrium.residual)
    outcome.update(assets_and_terms(system, fleet, plan.terms, run.design))
    outcome.update(fee_outcome(fleet, trading.dispatch, run.design))
    if run.config.exit != "none":
        outcome = with_standing(outcome, whole.with_capacity(capacity), standing)
    outcome.update(curve_variables({z: own.curves for z, own in auctions.results.items() if own.curves}, len(zones)))
    if run.world.is_uncertain:
        outcome["weather_year"] = float(weather + 1)
    return outcome.assign(
        cost_start_up=("zone", trading.start_up_eur),
        undelivered=("zone", trading.undelivered_mwh),
        auction_shortfall=("zone", [awards[z].shortfall_mw if z in awards else 0.0 for z in zones]),
        lifetime_capacity_price=("zone", [auctions.lifetime_price.get(z, 0.0) for z in zones]),
        short_contract_payment=("zone", _short_contract_eur(fleet, contracts, known.contracts, plan)),
        utility_additions=(("zone", "utility"), shares),
        expected_price=("zone", investors.mean_price(plan.position)),
        forecast_step_error=plan.step_error,
        cycles=float(len(plan.equilibrium.cycles)),
        forecasts=float(investors.forecasts),
    ).assign_coords(utility=np.arange(1, run.config.utilities + 1))


def _draws(run: Run, year: int, of: Literal["errors", "lots", "state"]) -> np.random.Generator:
    return np.random.default_rng([run.config.seed, year, ["errors", "lots", "state"].index(of)])


def _trade(run: Run, year: int, fleet: System, state: State) -> tuple[System, Trading, int]:
    """The fleet in the state that is drawn for the year, its market, and the number of the weather year."""
    fleet, weather = run.world.drawn(fleet, _draws(run, year, "state"))
    rules = (run.design.price_cap, run.config, run.strategies, _draws(run, year, "errors"))
    return fleet, trade_year(with_fees(fleet, run.design), _levels(fleet, state, run), *rules), weather


def _mark_up_rent(system: System, trading: Trading, strikes: Array) -> list[float]:
    price = trading.dispatch.price
    return (system.weights @ (option_rent(price, strikes) - option_rent(price - trading.mark_up, strikes))).tolist()


def _short_contract_eur(fleet: System, contracts: Contracts, running: dict[str, Contract], plan: Plan) -> Array:
    """By zone: of this year's price for those on one-year contracts, and of its own price for each longer contract."""
    table, total = contracts.at_home, np.zeros(len(fleet.zones))
    zone = fleet.assets["zone"]
    for z in plan.auctions.results:
        long = [contract for name, contract in running.items() if zone.get(name) == z]
        own, paid = table[zone[table.index] == z], plan.auctions.results[z].existing_paid
        yearly = own["payment_eur"].sum() + own["penalty_eur"].sum() - sum(contract.payment_eur for contract in long)
        share = max(1 - plan.auctions.lifetime_price[z] / paid, 0.0) if paid > 0 else 0.0
        total[z] = yearly * share + sum(contract.short_contract_eur for contract in long)
    return total


def check_system(system: System) -> None:
    plants = system.generators
    if (system.hours != 1).any():
        raise InputError("network: snapshot_weightings: the agents trade in steps of one hour")
    is_free = plants["variable"] & (system.marginal_cost[0] <= 0)
    may_have_minimum = ~(plants["p_nom_extendable"] | is_free).to_numpy(bool)
    for field_name, faulty, cause in (
        ("p_min_pu", (system.min_pu[0] != 0) & ~may_have_minimum, "have a minimum output only for existing plant"),
        ("p_nom_extendable", plants["p_nom_extendable"] & plants["variable"], "do not build renewables"),
    ):
        if faulty.any():
            raise InputError(f"network: {field_name}: the agents {cause} ('{plants.index[faulty][0]}')")


def _new_contracts(year: int, plan: Plan) -> dict[str, Contract]:
    investors, auctions, contracts = plan.investors, plan.auctions, {}
    for index in np.flatnonzero(auctions.winners[investors.new]):
        candidate, mw = investors.candidates[index], float(auctions.winners[index] * investors.block_mw[index])
        result, firm_mw = auctions.results[candidate.zone], float(mw * plan.terms.factors[candidate.name])
        price, years = result.paid[candidate.name], min(result.years[candidate.name], candidate.project.lifetime)
        surcharge = firm_mw * max(price - result.lifetime_price, 0.0)
        contracts[candidate.name] = Contract(mw, firm_mw * price, year + math.ceil(years) - 1, surcharge)
    return contracts


def _levels(fleet: System, state: State, run: Run) -> Array:
    """Stores start the run at the level at which they plan to end each year. New ones start empty."""
    stores = fleet.stores
    if state.level_mwh is not None:
        return np.array([state.level_mwh.get(name, 0.0) for name in stores.index], dtype=float)
    size = stores["p_nom"] * stores["max_hours"] * stores["efficiency_dispatch"]
    return run.config.year_end_fill * size.to_numpy(float)


def _share_projects(investors: Investors, blocks: Indices, owned: Array, rng: np.random.Generator) -> Array:
    """New MW by zone and utility. Blocks go in random order to the utility that has built least, with ties by lot."""
    shares = np.zeros_like(owned)
    for index in rng.permutation(np.repeat(np.arange(len(blocks)), blocks)):
        zone = investors.zone[index]
        totals = owned[zone] + shares[zone]
        shares[zone, rng.choice(np.flatnonzero(totals == totals.min()))] += investors.block_mw[index]
    return shares
