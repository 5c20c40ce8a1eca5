from dataclasses import asdict
from functools import cache
from itertools import permutations
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from agents_cases import RATE, YEAR, fixed_fleet, small_system
from firmcap.agents import Strategies
from firmcap.agents.buyer import buyers_of
from firmcap.agents.central_buyer import _bids, _fill, expectation, hold_auctions
from firmcap.agents.contracts import Result, settle
from firmcap.agents.investment import Investors
from firmcap.agents.planning import Run
from firmcap.agents.year import State, run_year
from firmcap.config.agents import AgentsConfig
from firmcap.config.design import Design
from firmcap.errors import InputError
from firmcap.market.bids import Project, bid_constants
from firmcap.market.derating import FirmTerms, firm_terms
from planner_cases import lp_margin

SYSTEM = small_system()
PEAK = SYSTEM.residual_demand().max(axis=0)[0]
STORES = ["battery", "thermal_store"]


@cache
def year(regulator=None, **rules):
    """Zone A has a central buyer, B a strategic reserve."""
    zones = {"A": {"mechanism": "central_buyer"}, "B": {"mechanism": "strategic_reserve", "reserve_mw": 30}}
    run, state = Run(Design(zones=zones, **rules), AgentsConfig(), RATE, regulator=regulator), State()
    return run_year(run, YEAR, SYSTEM, state), run, state


def test_the_target_is_bought_at_one_price_from_derated_units():
    outcome = year()[0]
    a = outcome.sel(zone="A")
    assert PEAK <= a["contracted_firm"].sum() < PEAK + 25
    assert a["capacity_price"] > 0 and np.allclose(a["capacity_payment"], a["contracted_firm"] * a["capacity_price"])
    factors = (a["contracted_firm"] / a["contracted"]).sel(technology=["coal", "pumped", "reservoir"])
    assert factors.values == pytest.approx([0.9, 7 * 0.85 / 8, 1])
    assert not outcome["contracted"].sel(zone=["B", "C"]).any() and not outcome["payback"].any()


def test_when_capacity_is_so_ample_that_it_earns_nothing_the_price_is_a_turbines_eq_4_bid():
    price = year(firm_ratio=2.5, contract_years=10)[0]["capacity_price"].sel(zone="A")
    assert price == pytest.approx(Project(400e3, 15e3, 30, 2, RATE).capacity_bid(0.0, 1.0, 10), rel=0.01)


def test_new_units_keep_their_price_while_existing_ones_get_each_years():
    first, run, state = year(contract_years=2)
    state = State.restored(asdict(state))
    second, third = (run_year(run, YEAR + n, SYSTEM, state).sel(zone="A") for n in (1, 2))
    new = first["capacity_payment"].sel(zone="A").where(first["additions"].sel(zone="A") > 0).sum()
    assert second["capacity_price"] == 0 and second["capacity_payment"].sum() == pytest.approx(new) and new > 0
    assert second["contracted_firm"].sum() == pytest.approx(PEAK) and third["capacity_payment"].sum() == 0


def test_in_case_2a_every_firm_mw_pays_the_whole_option():
    a = year(strike_price=110.0, empty_store_risk="operator")[0].sel(zone="A")
    rent = np.maximum(a["price"] - 110, 0).sum().item() * SYSTEM.repeats
    assert (a["payback"] / a["contracted_firm"]).to_series().dropna().to_numpy() == pytest.approx(rent)


def test_in_case_2b_a_store_pays_for_the_hours_in_which_it_could_deliver_its_firm_power():
    a = year(strike_price=110.0)[0].sel(zone="A")
    rent = np.maximum(a["price"].to_numpy().astype(float) - 110, 0)
    paid = (a["payback"] / a["contracted"]).to_series() / SYSTEM.repeats
    factor, pumped = 7 * 0.85 / 8, SYSTEM.stores.assign(marginal_cost=0.0).loc["pumped"]
    assert paid["pumped"] == pytest.approx(lp_margin(pumped, rent, np.ones(len(rent)), factor))
    assert paid["pumped"] < 0.99 * factor * rent.sum(), "some hours are excused"
    assert paid["coal"] == pytest.approx(0.9 * rent.sum())


@pytest.mark.parametrize("required_hours", [2, 8])
def test_a_store_bids_for_the_payback_that_it_would_be_charged(required_hours):
    """On a forecast that comes true, the option raises each bid by k1 times the settled payback per firm MW."""
    investors, plain, *_ = auction(required_hours=required_hours)
    _, buyer, design, terms = auction(required_hours=required_hours, strike_price=75.0)
    position = investors.at(np.array([30 if c.technology == "ocgt" else 2 for c in investors.candidates]))
    assert not position.spikes.rent.any()
    without, with_option = _bids(plain, investors, position), _bids(buyer, investors, position)
    came_true = SimpleNamespace(price=position.outlook.price)
    awards = {0: Result(SimpleNamespace(price=0.0, existing_share=1.0), 0.0, 0.0, {}, {}, {})}
    settled = settle(fixed_fleet(SYSTEM), came_true, design, terms, awards, {}, pd.Series(dtype=float))
    charged = settled.by_asset.eval("payback_eur / firm_mw")[[investors.candidates[i].name for i in without]]
    k1 = bid_constants(0.0, 30, 2, 15, RATE)[0]
    assert [with_option[i] - bid for i, bid in without.items()] == pytest.approx(k1 * charged.to_numpy())
    assert 0 < charged["A battery"] < charged["A ocgt"]


def test_case_2a_raises_the_price_by_the_option_and_case_2b_favours_stores():
    """With no derating, a store can lose no more to the option than a plant does."""
    plain, operator, regulator = (
        year(firm_ratio=0.9, required_hours=4, **rules)[0].sel(zone="A")
        for rules in ({}, {"strike_price": 110.0, "empty_store_risk": "operator"}, {"strike_price": 110.0})
    )
    assert operator["capacity_price"] > plain["capacity_price"]
    stores = [outcome["additions"].reindex(technology=STORES).sum() for outcome in (plain, operator, regulator)]
    assert abs(stores[1] - stores[0]) <= 25 < stores[2] - stores[0]  # a block is 25 MW


def test_a_sloping_demand_curve_buys_less_when_capacity_is_dearer_than_the_entrant():
    a = year(firm_ratio=1.5, demand_curve_width=0.2)[0].sel(zone="A")
    wanted = 1.5 * PEAK * (1 + 0.2 * (1 - a["capacity_price"] / 48e3))
    assert wanted - 1e-6 <= a["contracted_firm"].sum() < min(wanted + 25, 1.5 * PEAK)


def test_the_strategic_reserve_serves_only_its_own_zone_at_the_cap():
    outcome = year()[0]
    assert (outcome["reserve_output"] > 0).values.tolist() == [False, True, False]
    assert outcome["cost_reserve"].sel(zone="B") > 30 * 48e3


def test_a_regulator_sets_the_terms():
    def no_stores(year, system):
        terms = firm_terms(system, Design(mechanism="central_buyer"))
        return FirmTerms(terms.factors.mask(system.assets["is_store"], 0.0), terms.target_mw * 0 + 700)

    a = year(no_stores)[0].sel(zone="A")
    assert 700 <= a["contracted"].sel(technology=["coal", "ccgt", "ocgt"]).sum() - 21 < 725
    assert a["contracted"].reindex(technology=[*STORES, "pumped"]).sum() == 0
    with pytest.raises(InputError, match="regulator: A"):
        year(lambda year, system: firm_terms(system, Design()))


def auction(**rules):
    design = Design(zones={"A": {"mechanism": "central_buyer"}}, **rules)
    investors, terms = (
        Investors(SYSTEM, RATE, design.price_cap, AgentsConfig(), Strategies()),
        firm_terms(SYSTEM, design),
    )
    return investors, buyers_of(SYSTEM, design, terms, {}, investors)[0], design, terms


def test_case_2a_adds_the_same_to_the_bids_of_plants_and_stores():
    """Eq. 9, and it holds for derated stores too, since they sell the option on their firm capacity only."""
    investors, plain, *_ = auction()
    position = investors.at(np.full(len(investors.candidates), 5))
    without, operator = (
        _bids(buyer, investors, position)
        for buyer in (plain, auction(strike_price=110.0, empty_store_risk="operator")[1])
    )
    rent = investors.weights @ np.maximum(position.outlook.price[:, 0] - 110, 0) + position.spikes.rent[0]
    k1 = bid_constants(0.0, 30, 2, 15, RATE)[0]
    assert position.spikes.rent[0] > 0
    assert [operator[i] - bid for i, bid in without.items()] == pytest.approx([k1 * rent] * 4)


@pytest.mark.parametrize("rules", [{}, {"strike_price": 110.0}])
def test_no_swap_of_one_block_lowers_the_auctions_price(rules):
    investors, buyer, *_ = auction(**rules)
    expected = expectation([buyer], investors, investors.at(0 * investors.zone), target_met=True)
    found = hold_auctions([buyer], investors, expected, target_met=True)
    compared = 0
    for leaving, coming in permutations(buyer.derating, 2):
        if found.winners[leaving]:
            blocks = found.position.blocks.copy()
            blocks[leaving] -= 1
            _fill(blocks, buyer, {coming: 0.0}, investors)
            swapped = investors.at(blocks, found.position, rounds=2)
            if swapped.spikes.rent[0] > found.position.spikes.rent[0]:
                continue  # more shortage lowers all bids, but undercuts none
            bids, compared = _bids(buyer, investors, swapped), compared + 1
            assert max(bids[i] for i in bids if blocks[i]) > 0.98 * found.awards[0].price
    assert compared >= 2


def test_bidders_who_expect_no_auction_count_on_spikes_that_the_auction_removes():
    """They ask too little without a strike price, and a strike price takes those spikes out of their bids."""

    plants = small_system(("A",), stores=False)

    def price(bidders, **rules):
        design = Design(zones={"A": {"mechanism": "central_buyer"}}, firm_ratio=1.5, **rules)
        outcome = run_year(Run(design, AgentsConfig(bidders=bidders), RATE), YEAR, plants, State())
        return outcome["capacity_price"].item()

    assert price("energy_only") < 0.2 * price("target_met")
    assert price("energy_only", strike_price=110.0, empty_store_risk="operator") > 0.8 * 48e3


def test_bids_cover_the_payback_that_start_up_mark_ups_cause():
    """With ample capacity, only mark-ups lift the price above the dearest plant's cost."""
    ample = SYSTEM.with_capacity(pd.Series(900.0, ["A ocgt", "B ocgt", "C ocgt"]))
    design = Design(mechanism="central_buyer", strike_price=110.0, empty_store_risk="operator")

    def second_year(start_up_costs):
        run, state = Run(design, AgentsConfig(start_up_costs=start_up_costs), RATE), State()
        return [run_year(run, YEAR + n, ample, state) for n in range(2)][1]

    marked_up, plain = second_year(True), second_year(False)
    assert marked_up["payback"].sum() > 10 * plain["payback"].sum()
    paid_back = marked_up["payback"].sum("technology") / marked_up["contracted_firm"].sum("technology")
    assert marked_up["capacity_price"].values == pytest.approx(paid_back.values, rel=0.15)


def test_what_short_contracts_cost_is_the_gap_to_contracts_for_life():
    short, life = (year(firm_ratio=2.5, contract_years=years)[0].sel(zone="A") for years in (10, 30))
    assert short["lifetime_capacity_price"] == pytest.approx(life["capacity_price"].item(), rel=0.01)
    gap = short["capacity_payment"].sum() - life["capacity_payment"].sum()
    assert short["short_contract_payment"] == pytest.approx(gap.item(), rel=0.02) and gap > 0
    assert life["short_contract_payment"] == pytest.approx(0.0, abs=1e-3)


def test_the_regulator_sees_what_other_zones_plan_to_build_and_then_what_its_terms_would_bring_about():
    seen = []

    def watchful(year, system):
        seen.append(system.assets.query("p_nom_extendable").groupby("bus")["p_nom_min"].sum())
        return firm_terms(system, Design(mechanism="central_buyer", firm_ratio=1.5 if len(seen) == 1 else 1.2))

    outcome, _, _ = year(watchful)
    before, trial = seen
    assert (before[["B", "C"]] > 100).all()
    assert trial["A"] > before["A"] and trial[["B", "C"]].sum() < before[["B", "C"]].sum()
    direct, _, _ = year(firm_ratio=1.2)
    assert outcome["firm_target"].sel(zone="A") == direct["firm_target"].sel(zone="A")
    assert before["A"] < outcome["additions"].sel(zone="A").sum() < trial["A"]
