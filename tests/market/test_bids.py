import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from firmcap.errors import InputError
from firmcap.market.arbitrage import arbitrage_margin
from firmcap.market.bids import Project, bid_constants, derated_bids, simple_bid, tipping_points
from firmcap.market.clock import descending_clock
from firmcap.market.demand_curve import DemandCurve
from firmcap.market.two_period import TwoPeriods

rates = st.sampled_from([0.0, 0.03, 0.08])
projects = st.builds(Project, st.floats(1e5, 3e6), st.floats(0, 6e4), st.integers(15, 40), st.integers(1, 4), rates)


@given(projects, st.floats(0.1, 1), st.integers(1, 15))
def test_a_project_paid_its_bid_breaks_even_year_by_year(project, derating, contract_years):
    margins = np.linspace(2000, 0, project.lifetime)
    bid = project.capacity_bid(margins, derating, contract_years)
    building = [-project.investment / project.building_time] * project.building_time
    running = margins - project.fixed_om + bid * derating * (np.arange(project.lifetime) < contract_years)
    flows = np.concatenate([building, running])
    assert flows @ (1 + project.discount_rate) ** -np.arange(len(flows), dtype=float) == pytest.approx(0, abs=1e-5)


@given(projects, st.floats(0, 4e5), st.floats(0.1, 1), st.integers(1, 50))
def test_eq_6_is_eq_4_with_a_constant_margin(p, margin, derating, years):
    k = bid_constants(p.fixed_om / p.investment, p.lifetime, p.building_time, years, p.discount_rate)
    bid = p.capacity_bid(np.full(p.lifetime, margin), derating, years)
    assert simple_bid(p.investment, margin, derating, *k) == pytest.approx(bid, abs=1e-4)


def test_a_lifetime_of_n_years_is_n_payments():
    project = Project(300.0, 5.0, 30, 2, 0.0)
    assert (project.annuity(0), project.difference_costs(10), project.difference_costs(20)) == (-15, 150, 0)
    with pytest.raises(InputError, match="30 years"):
        project.net_present_value(np.zeros(31))


def test_the_tipping_points_of_fig_2():
    offers = {"plant": (60.0, np.inf), "small": (20.0, 4.0), "large": (40.0, 10.0), "never": (50.0, 4.0)}
    assert tipping_points(offers).to_numpy().tolist() == [[8, "small", "large"], [15, "large", "plant"]]


@given(st.lists(st.tuples(st.floats(1, 99), st.floats(1, 12) | st.just(np.inf)), min_size=1, max_size=5))
@example([(1.0, 1.0), (1.0, 2.0)])  # equal bids, of which one rises first
def test_tipping_points_give_the_cheapest_bid_at_every_duration(values):
    offers = {str(i): value for i, value in enumerate(values)}
    bids, points = derated_bids(offers, np.geomspace(0.5, 2000, 200)), tipping_points(offers)
    winners = np.array([bids.iloc[0].idxmin(), *points["after"]])[points["required_h"].searchsorted(bids.index)]
    assert bids.to_numpy()[np.arange(200), winners.astype(int)] == pytest.approx(bids.min(axis=1).to_numpy())


def test_the_papers_example_needs_300_eur_unless_the_regulator_bears_the_risk():
    table = TwoPeriods(0, 3000, 120, 120, 0.9).margins()
    assert table["break_even_cost"].tolist() == pytest.approx([300, 300, 12])
    assert (table["store"] > table["plant"]).tolist() == [False, False, True]


@given(st.floats(0, 20), st.floats(50, 900), st.floats(1, 3), st.floats(0.5, 1))
def test_two_periods_agree_with_table_1_and_with_optimal_arbitrage(low, cost, factor, efficiency):
    example = TwoPeriods(low, 3000, cost * factor, cost, efficiency)
    table, box = example.margins(), example.areas()
    a, b, c, d, e, f = (box["end"] - box["start"]) * (box["top"] - box["bottom"])
    assert table["plant"].tolist() == pytest.approx([b + c + d + e, d + e, d + e], abs=1e-9)
    assert table["store"].tolist() == pytest.approx([b + d + f - a, d + f - a - c, d + f - a], abs=1e-9)
    assert np.allclose(table["store"] - table["plant"], cost - table["break_even_cost"])
    for case, high in (("1", 3000), ("2b", cost * factor)):
        best = arbitrage_margin([low, high], 1.0, efficiency_store=efficiency)
        assert table.loc[case, "store"] == pytest.approx(best)


def test_the_clock_stops_at_the_last_block_that_is_needed():
    award = descending_clock(DemandCurve((1000,)), 100, 500, np.full(4, 300.0), np.array([70.0, 20, 90, 50]))
    assert (award.price, award.accepted.tolist(), award.existing_share) == (50, [False, True, False, True], 1)


def test_a_surplus_clears_at_zero_and_a_shortfall_is_reported():
    award = descending_clock(DemandCurve((1000,)), 200, 1600, np.array([300.0]), np.array([0.0]))
    assert (award.price, award.accepted.any(), award.existing_share) == (0, False, 0.5)
    assert descending_clock(DemandCurve((1000,)), 0, 600, np.array([300.0]), np.array([9.0])).shortfall_mw == 100


def test_a_sloping_demand_curve_sets_the_price_between_two_bids():
    award = descending_clock(DemandCurve((900, 1100), (100, 0)), 0, 1000, np.full(2, 40.0), np.array([10.0, 45.0]))
    assert (award.price, award.accepted.tolist()) == (pytest.approx(30), [True, False])


@given(st.lists(st.floats(0, 200), min_size=12, max_size=20), st.floats(0, 1300), st.sampled_from([0, 0.1]))
def test_nobody_regrets_the_clock(bids, existing, width):
    demand, bids = DemandCurve((1000 - 1000 * width, 1000 + 1000 * width), (100 * (width > 0), 0)), np.array(bids)
    award = descending_clock(demand, 0, existing, np.full(len(bids), 100.0), bids)
    assert (bids[award.accepted] <= award.price).all() and (bids[~award.accepted] >= award.price).all()
    bought = existing * award.existing_share + 100 * award.accepted.sum()
    assert -1e-5 <= bought - demand.quantity(award.price) < 100
