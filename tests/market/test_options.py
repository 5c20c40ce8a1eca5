"""The payback of a reliability option, as the planner, the equilibrium, the agents and the valuation all see it."""

import numpy as np
import pandas as pd
import pypsa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmcap.config.design import Design
from firmcap.market.derating import firm_terms
from firmcap.market.options import paybacks
from firmcap.market.payback import payback
from firmcap.market.two_period import TwoPeriods
from firmcap.network.extract import system_of
from firmcap.valuation import CapacityMarket, Project, value_project
from planner_cases import lp_margin


def with_store(steps, hours, efficiency):
    network = pypsa.Network(snapshots=range(steps))
    network.add("Bus", "A")
    network.add("Load", "demand", bus="A", p_set=1.0)
    network.add("Generator", "plant", bus="A", p_nom=1)
    network.add("StorageUnit", "store", bus="A", p_nom=1, max_hours=hours, efficiency_store=efficiency)
    return system_of(network)


def in_the_models_and_the_valuation(prices, hours, efficiency, **terms):
    """EUR per MW over the prices."""
    system, design = with_store(len(prices), hours, efficiency), Design(mechanism="central_buyer", **terms)
    modelled = paybacks(system, np.array(prices, float)[:, None], firm_terms(system, design).factors, design)
    series = pd.Series(prices, pd.date_range("2024-01-01", periods=len(prices), freq="h"), dtype=float)
    project = Project(power_mw=1, energy_mwh=hours, efficiency=efficiency)
    valued = value_project(series, project, capacity=CapacityMarket(price=0, **terms))
    return modelled["store"] / system.repeats, valued.contract.payback_eur


@pytest.mark.parametrize(("case", "risk", "eur"), [("2a", "operator", 190), ("2b", "regulator", 152)])
def test_two_periods_pay_back_what_eq_8_says(case, risk, eur):
    """Case 2b is area B of Fig. 1, even though the store then loses by running: 0.8 * 110 < 100."""
    paper = TwoPeriods(price_low=100, price_high=300, strike_price=110, variable_cost=105, efficiency=0.8)
    assert paper.store_margin("1") - paper.store_margin(case) == pytest.approx(eur)
    found = in_the_models_and_the_valuation(
        [100, 300], 1, 0.8, required_hours=1, strike_price=110, empty_store_risk=risk
    )
    assert found == pytest.approx((eur, eur))


@pytest.mark.parametrize(
    ("risk", "scarce_h", "paid_h"), [("regulator", 3, 3), ("regulator", 12, 8), ("operator", 12, 12)]
)
def test_a_derated_store_is_excused_once_it_has_given_its_firm_power_for_the_required_hours(risk, scarce_h, paid_h):
    prices = [0] * 4 + [500] * scarce_h
    found = in_the_models_and_the_valuation(prices, 2, 0.9, required_hours=8, strike_price=100, empty_store_risk=risk)
    assert found == pytest.approx([2 / 8 * paid_h * 400] * 2)


@settings(max_examples=60)
@given(
    prices=st.lists(st.integers(-100, 300) | st.just(3000), min_size=2, max_size=30),
    strike=st.integers(0, 300),
    hours=st.sampled_from([0.5, 2.0, 10.0]),
    factor=st.sampled_from([0.05, 0.25, 0.7, 1.0]),
    efficiency=st.sampled_from([0.5, 0.9, 1.0]),
    standing_loss=st.sampled_from([0.0, 0.02]),
    step_h=st.sampled_from([0.25, 1.0, 3.0]),
)
def test_an_excused_store_never_pays_back_more_than_a_penalised_one(
    prices, strike, hours, factor, efficiency, standing_loss, step_h
):
    """The bound is checked on the linear programme, which knows nothing of case 2a."""
    prices, steps = np.array(prices, float), np.full(len(prices), step_h)
    limits = {"energy_mwh": hours, "charge_mw": 1.0, "efficiency_store": efficiency, "standing_loss": standing_loss}
    excused, penalised = (payback(prices, strike, factor, steps, limits, risk) for risk in ("regulator", "operator"))
    store = pd.Series(limits | {"max_hours": hours, "efficiency_dispatch": 1.0, "marginal_cost": 0.0})
    programme = lp_margin(store, np.maximum(prices - strike, 0), steps, factor)
    assert penalised == pytest.approx(factor * step_h * sum(max(price - strike, 0) for price in prices))
    assert excused == pytest.approx(programme, abs=1e-5) and -1e-5 <= programme <= penalised + 1e-5
