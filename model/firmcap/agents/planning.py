"""The decisions for one year of delivery: the regulator's terms, the auctions, and then entry and exit."""

import logging
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from firmcap.agents.buyer import buyers_of
from firmcap.agents.candidates import Later, key_of
from firmcap.agents.central_buyer import Auctions, expectation, hold_auctions
from firmcap.agents.contracts import Contract
from firmcap.agents.game import TOLERANCE, Equilibrium, find_equilibrium
from firmcap.agents.incumbents import Record
from firmcap.agents.investment import Investors, Position
from firmcap.agents.strategies import Strategies
from firmcap.agents.world import World
from firmcap.config.agents import AgentsConfig
from firmcap.config.design import Design
from firmcap.market.coupling import Indices
from firmcap.market.derating import FirmTerms, Regulator, firm_terms
from firmcap.market.fee_accounts import generator_fees
from firmcap.market.mechanisms import mechanism_of
from firmcap.network.system import System, distinct_steps

logger = logging.getLogger(__name__)

STEP_TOLERANCE = 0.05
"""Of a candidate's yearly cost: by how much the margin that it decided on may differ from the hourly one."""
_MOST_CORRECTIONS = 12
_FAR_TOLERANCE = 0.03


@dataclass(frozen=True)
class Run:
    """What stays the same from year to year."""

    design: Design
    config: AgentsConfig
    discount_rate: float
    strategies: Strategies = field(default_factory=Strategies)
    regulator: Regulator | None = None
    world: World = field(default_factory=World)


@dataclass
class Known:
    """What the agents know when they plan."""

    built_mw: dict[str, float] = field(default_factory=dict)
    contracts: dict[str, Contract] = field(default_factory=dict)
    left: Record = field(default_factory=Record)
    later: Later = field(default_factory=dict)
    mark_up_rent: list[float] | None = None
    """By zone, what the last year's start-up mark-ups added to the payback of a firm MW."""
    blocks: dict[str, int] = field(default_factory=dict)
    offsets: dict[str, float] = field(default_factory=dict)
    """By `key_of` a candidate, the last plan and its `Investors.offsets`. The next search starts from them."""
    far_blocks: dict[str, int] = field(default_factory=dict)
    """The same for the last year of the long-term forecast."""

    def fleet(self, system: System, year: int) -> System:
        """`system` with the candidates of the years before `year` as they were built."""
        assets = system.assets
        earlier = assets.loc[assets["build_year"] < year, "p_nom_min"]
        return system.with_capacity(pd.Series(self.built_mw, dtype=float).reindex(earlier.index).fillna(earlier))


class Plan(NamedTuple):
    investors: Investors
    terms: FirmTerms
    auctions: Auctions
    equilibrium: Equilibrium
    step_error: float
    """The largest gap between a margin that was decided on and the hourly one, over the candidate's yearly cost."""

    @property
    def position(self) -> Position:
        return self.equilibrium.position

    def warn(self, when: str) -> None:
        """Of all that falls short in the plan."""
        for zone, award in self.auctions.awards.items():
            if award.shortfall_mw > 1e-4 * self.investors.peaks[zone]:
                name = self.investors.system.zones[zone]
                logger.warning("%s: the auction in %s is %.0f MW short", when, name, award.shortfall_mw)
        if self.step_error > STEP_TOLERANCE:
            logger.warning(
                "%s: agents.forecast_steps is too coarse: a margin differs from the hourly one by %.1f%% of the unit's "
                "yearly cost",
                *(when, 100 * self.step_error),
            )
        if self.equilibrium.cycles:
            logger.warning(
                "%s: investment did not converge over %s; a block would still gain %.1f%% of its cost by moving",
                *(when, ", ".join(self.equilibrium.cycles), 100 * self.equilibrium.residual),
            )

    def remembered(self, known: Known) -> Known:
        keys = [key_of(candidate) for candidate in self.investors.candidates]
        blocks, offsets = self.position.blocks[self.investors.new].tolist(), self.investors.offsets.tolist()
        return replace(
            known, blocks=dict(zip(keys, blocks, strict=True)), offsets=dict(zip(keys, offsets, strict=True))
        )


def plan_year(run: Run, year: int, system: System, known: Known, far: bool = False) -> Plan:
    """`system` is what is standing, with the year's candidates. Each game is played until its margins were right.

    A `far` year, which is only a forecast, is planned once and roughly, and with no auction unless bidders foresee it.
    """
    running = {name: c for name, c in known.contracts.items() if c.last_year >= year}
    costs = (run.discount_rate, run.design.price_cap, run.config, run.strategies)
    investors = Investors(with_fees(system, run.design), *costs, run.world, pd.Index(list(running)))
    investors.look_ahead(year, known.later)
    keys, in_market = [key_of(candidate) for candidate in investors.candidates], known.left.in_market_mw(system)
    investors.offsets[:] = [known.offsets.get(key, 0.0) for key in keys]
    guess = [known.blocks.get(key, 0) for key in keys] + [one.blocks_with(in_market) for one in investors.incumbents]
    first = np.minimum(guess, investors.most).astype(np.int64)
    target_met, tolerance = run.config.bidders == "target_met", _FAR_TOLERANCE if far else TOLERANCE
    buying = np.array(
        [mechanism_of(run.design, zone).holds_auction and (target_met or not far) for zone in system.zones]
    )
    first[buying[investors.zone] & investors.new] = 0
    position = investors.at(investors.up_to_the_peak(first) if far else first)
    if not known.offsets:
        investors.correct(position)

    def decide(terms: FirmTerms, position: Position) -> Plan:
        expected = (known.mark_up_rent, investors.out_mw(position.blocks))
        buyers = buyers_of(system, run.design, terms, running, investors, *expected) if buying.any() else []
        errors = [0.0, 0.0]
        for _ in range(_MOST_CORRECTIONS if buyers else 0):
            position = expectation(buyers, investors, position, target_met)
            errors[0] = 0.0 if far else investors.correct(position)
            if errors[0] <= STEP_TOLERANCE:
                break
        held = hold_auctions(buyers, investors, position, target_met)
        position = held.position
        for _ in range(1 if far else _MOST_CORRECTIONS):
            found = find_equilibrium(investors, position, held.winners, np.ones(len(first), bool), tolerance)
            position, errors[1] = found.position, investors.correct(found.position)
            if errors[1] <= STEP_TOLERANCE:
                break
        # What later years use of a far plan are its margins, and they have the offsets that were just found.
        return Plan(investors, terms, held, found, 0.0 if far else max(errors))

    if not (run.regulator and buying.any()):
        return decide(firm_terms(system, run.design), position)
    position = find_equilibrium(investors, position, 0 * first, ~buying[investors.zone] | investors.new).position
    draft = decide(run.regulator(year, _under_way(system, investors, position.blocks)), position)
    # What wins lowers its own worth and the neighbours' plans, so the terms are set anew for the fleet of a trial.
    return decide(run.regulator(year, _under_way(system, investors, draft.position.blocks)), position)


def _under_way(system: System, investors: Investors, blocks: Indices) -> System:
    """`system` with what is planned as the minimum of each candidate, and without the plant that plans to be out."""
    planned = pd.Series(blocks[investors.new] * investors.block_mw, investors.names[: len(investors.candidates)])
    system = system.resized(system.generators["p_nom"] - investors.out_mw(blocks))
    generators, stores = (
        table.assign(p_nom_min=table["p_nom_min"] + planned.reindex(table.index, fill_value=0.0))
        for table in (system.generators, system.stores)
    )
    return replace(system, generators=generators, stores=stores)


def with_fees(system: System, design: Design) -> System:
    """The system as its owners see it: to them the inflexibility fee is a variable cost."""
    if not any(design.rules(zone).fee_reference_price for zone in system.zones):
        return system
    fees, table = generator_fees(system, design), system.generators
    return replace(
        system,
        generators=table.assign(fee=fees, marginal_cost=table["marginal_cost"] + fees),
        marginal_cost=np.broadcast_to(distinct_steps(system.marginal_cost) + fees, system.marginal_cost.shape),
    )
