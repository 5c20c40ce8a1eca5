from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agents_cases import RATE, YEAR, small_system
from firmcap.agents import Strategies
from firmcap.agents.candidates import life_of
from firmcap.agents.game import LARGEST_GAIN, find_equilibrium
from firmcap.agents.investment import Investors
from firmcap.agents.planning import STEP_TOLERANCE, Known, Run, plan_year
from firmcap.agents.strategies import expected_margin
from firmcap.agents.year import State, run_year
from firmcap.config.agents import AgentsConfig
from firmcap.config.design import Design
from firmcap.config.planner import PlannerConfig
from firmcap.errors import InputError, SolveError
from firmcap.market.bids import Project
from firmcap.market.coupling import clear_markets
from firmcap.market.margins import plant_margins
from firmcap.planner import plan

CAP = 3000.0


def play(system, strategies=None, **settings):
    investors = Investors(system, RATE, CAP, AgentsConfig(**settings), strategies or Strategies())
    nothing = np.zeros(len(investors.candidates), dtype=np.int64)
    return investors, find_equilibrium(investors, investors.at(nothing), nothing, nothing == 0)


@pytest.mark.parametrize("seed", range(3))
def test_no_zone_gains_by_adding_or_dropping_a_block_in_the_plain_market(seed):
    system = small_system(stores=False, seed=seed)
    investors, found = play(system, investor_uncertainty=0.0)
    built = pd.Series(found.position.blocks * 25.0, [c.name for c in investors.candidates])
    links, plants = system.links, system.generators

    def profit(capacity):
        mw = system.max_pu * capacity.reindex(plants.index).fillna(plants["p_nom"]).to_numpy()
        borders = (links["zone0"], links["zone1"], system.flow_max, system.flow_min)
        prices = clear_markets(system.load, plants["zone"], mw, system.marginal_cost, *borders, CAP).price
        return plant_margins(system, prices) / plants["capital_cost"] - 1

    assert not found.cycles and (built > 0).sum() >= 4
    rounding = 0.02  # forecast prices are rounded by up to 0.25%, in thousands of hours
    assert profit(built)[built.index[built > 0]].min() > -rounding
    # Blocks in the market are judged on a forecast, but the next one on a model of it.
    assert max(profit(built + 25.0 * (built.index == name))[name] for name in built.index) < LARGEST_GAIN / 2


def test_no_zone_gains_by_adding_or_dropping_a_block_when_stores_compete():
    investors, found = play(small_system())
    here, steps = found.position, np.eye(len(investors.candidates), dtype=np.int64)
    assert {c.discharge_h > 0 for c in np.array(investors.candidates)[here.blocks > 0]} == {0, 1}

    def gain(position, index):
        return sum(investors.margins(position, index)) / investors.needed(index) - 1

    for index, step in enumerate(steps):
        assert here.blocks[index] == 0 or gain(investors.at(here.blocks, here), index) >= -LARGEST_GAIN
        assert gain(investors.at(here.blocks + step, here), index) <= LARGEST_GAIN


@pytest.mark.parametrize(("zones", "seed"), [("A", 0), ("A", 1), ("ABC", 0)])
def test_with_small_blocks_the_agents_reach_the_planners_cost(zones, seed):
    system = small_system(zones=tuple(zones), block_mw=2.0, seed=seed)
    best = plan({YEAR: system}, Design(), PlannerConfig(method="direct")).objective
    outcome = run_year(Run(Design(), AgentsConfig(start_up_costs=False), RATE), YEAR, system, State())
    cost = (outcome["cost_investment"] + outcome["cost_operation"] + outcome["cost_unserved"]).sum().item()
    assert best < cost < 1.01 * best


def test_a_game_without_an_equilibrium_is_reported_with_what_could_still_be_gained(caplog, monkeypatch):
    """Each of three projects pays 50% more than its cost unless the next one is built."""

    def margins(investors, position, index):
        return 1.5 * investors.needed(index) * (not position.blocks[(index + 1) % 3]), 0.0

    system = small_system(stores=False)
    system = system.only(system.generators.index.drop(["A ccgt", "B ccgt", "C ccgt"]))
    system = replace(system, generators=system.generators.replace({"p_nom_max": {np.inf: 25.0}}))
    monkeypatch.setattr(Investors, "margins", margins)
    outcome = run_year(Run(Design(), AgentsConfig(), RATE), YEAR, system, State())
    assert outcome["cycles"] > 0 and outcome["residual"].item() == pytest.approx(0.5)
    assert "2030: investment did not converge over" in caplog.text


def test_a_hurdle_premium_is_a_higher_discount_rate_of_which_contracts_bear_a_share():
    config = AgentsConfig(hurdle_premium={"ocgt": 0.06}, contracted_premium_share=0.5)
    projects = {c.technology: c.project for c in Investors(small_system(), RATE, CAP, config, Strategies()).candidates}
    assert projects["ccgt"].annuity(0.0) == pytest.approx(Project(800e3, 20e3, 30, 2, RATE).annuity(0.0))
    merchant, certain = (Project(400e3, 15e3, 30, 2, RATE + premium) for premium in (0.06, 0.03))
    assert projects["ocgt"].annuity(0.0) == pytest.approx(merchant.annuity(0.0))
    bid = merchant.difference_costs(1e4) / certain.present_value(15)
    assert projects["ocgt"].capacity_bid(1e4, 1.0, 15) == pytest.approx(bid)
    system = small_system(stores=False)
    premiums = ({}, {"ocgt": 0.2, "ccgt": 0.2})
    neutral, averse = (play(system, hurdle_premium=premium)[1].position.blocks.sum() for premium in premiums)
    assert averse < neutral


@given(
    st.lists(st.floats(0, 3e5), min_size=4, max_size=4), st.integers(5, 40), st.sampled_from([0, 1e-300, 0.03, 0.13])
)
def test_one_margin_for_the_life_has_the_value_of_a_margin_for_each_year(margins, lifetime, rate):
    project, years = Project(400e3, 15e3, lifetime, 2, rate), [YEAR, YEAR + 5, YEAR + 10, YEAR + 20]
    life = life_of(project, YEAR, [[year, margin, 0.0] for year, margin in zip(years[1:], margins[1:], strict=True)])
    yearly = np.interp(YEAR + np.arange(lifetime), years, margins)
    assert project.net_present_value(life.margin(margins[0])) == pytest.approx(
        project.net_present_value(yearly), abs=1e-3
    )


def test_investors_wait_for_good_years_and_hold_back_before_bad_ones():
    system = small_system(zones=("A",), stores=False, block_mw=5.0)

    def built(later_margin):
        later = {key: [[YEAR + 2, later_margin, 0.0]] for key in ("0 ccgt", "0 ocgt") if later_margin is not None}
        return plan_year(Run(Design(), AgentsConfig(), RATE), YEAR, system, Known(later=later)).position.blocks.sum()

    assert built(0.0) < built(None) == built(1e6)


def test_margins_on_merged_steps_are_corrected_to_the_hourly_ones_or_else_reported(caplog):
    system, run = small_system(), Run(Design(), AgentsConfig(forecast_steps=250), RATE)
    found = plan_year(run, YEAR, system, Known())
    investors, position = found.investors, found.position
    exact = Investors(system, RATE, CAP, AgentsConfig(), Strategies())
    there = exact.at(position.blocks, exact.at(position.blocks), rounds=20)
    each = range(len(exact.candidates))
    hourly, used = (
        np.array([who.margins(at, i)[0] for i in each]) for who, at in ((exact, there), (investors, position))
    )
    assert (abs(used - investors.offsets - hourly) / exact.yearly_cost).max() > 2 * STEP_TOLERANCE
    assert (abs(used - hourly) / exact.yearly_cost).max() < STEP_TOLERANCE

    coarse = replace(run, config=AgentsConfig(forecast_steps=60))
    assert not caplog.text and run_year(coarse, YEAR, system, State())["forecast_step_error"] > STEP_TOLERANCE
    assert "agents.forecast_steps is too coarse" in caplog.text


def test_the_annuity_is_the_margin_less_the_networks_capital_cost():
    system = small_system()
    for candidate in Investors(system, RATE, CAP, AgentsConfig(), Strategies()).candidates:
        assert candidate.project.annuity(1e5) == pytest.approx(1e5 - system.assets["capital_cost"][candidate.name])


def test_investors_who_distrust_price_spikes_build_less():
    def cautious(candidate, prices, hours):
        return expected_margin(candidate, np.minimum(prices, 500.0), hours)

    system = small_system(stores=False)
    blocks = [play(system, strategies)[1].position.blocks.sum() for strategies in (None, Strategies(margin=cautious))]
    assert 0 < blocks[1] < blocks[0]


def test_a_limit_on_a_candidate_holds():
    system = small_system(stores=False)
    limited = system.generators["p_nom_max"].mask(system.generators["p_nom_extendable"], 60.0)
    blocks = play(replace(system, generators=system.generators.assign(p_nom_max=limited)))[1].position.blocks
    assert blocks.tolist() == [2] * 6


def test_an_unfinished_game_and_a_missing_block_size_are_errors():
    system = small_system(stores=False)
    with pytest.raises(SolveError, match="max_forecasts"):
        play(system, max_forecasts=3)
    with pytest.raises(InputError, match=r"block_mw.*A ccgt"):
        play(replace(system, generators=system.generators.drop(columns="block_mw")))


def test_a_slow_swing_over_a_cliff_in_the_margin_comes_to_an_end(monkeypatch):
    """Small steps up and one large step down would else cancel in the players' caution."""

    def margins(investors, position, index):
        return (1.5 if position.blocks[0] <= 30 else 0.3) * investors.needed(index), 0.0

    system = small_system(zones=("A",), stores=False, block_mw=5.0)
    monkeypatch.setattr(Investors, "margins", margins)
    investors, found = play(system.only(system.generators.index.drop("A ocgt")), max_forecasts=400)
    assert found.position.blocks[0] == 30 and investors.forecasts > 100
