"""Each mechanism answers for its own terms, and gives a neutral answer for all others."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from firmcap.config.design import MECHANISM_KEYS, Design
from firmcap.errors import InputError
from firmcap.market.mechanism import entrant
from firmcap.market.mechanisms import mechanism_of
from firmcap.network.extract import system_of
from planner_cases import one_zone

EVERY_KEY = {
    "firm_ratio": 1.5,
    "required_hours": 4,
    "lole_standard_h": 3,
    "strike_factor": 2,
    "contract_years": 7,
    "demand_curve_width": 0.1,
    "reserve_mw": 10,
}
NEUTRAL = dict.fromkeys(("target", "standard", "strike")) | {"years": 1, "bought": 0, "pot": 0, "reserve": (0, 0)}
OWN = {
    "energy_only": {},
    "strategic_reserve": {"reserve": (10 * 50e3 + 100 * 80, 100 * 0.5)},
    "central_buyer": {"target": 150, "standard": 3, "strike": 160, "years": 7, "bought": pytest.approx(165)},
    "capacity_pot": {"target": 150, "pot": 150 * 50e3},
}


@pytest.fixture(scope="module")
def system():
    network, costs = one_zone([100, 50]), {"capital_cost": 50e3, "marginal_cost": 80, "co2_t_per_mwh": 0.5}
    network.add("Generator", "new", bus="A", carrier="ocgt", p_nom_extendable=True, **costs)
    return system_of(network)


@pytest.mark.parametrize("name", MECHANISM_KEYS)
def test_a_mechanism_reads_only_its_own_keys(system, name):
    mechanism = mechanism_of(Design(mechanism=name, **EVERY_KEY), "A")
    answers = {
        "target": mechanism.target_mw(100),
        "standard": mechanism.standard_h,
        "strike": mechanism.strike_price(partial(entrant, system)),
        "years": mechanism.contract_years(),
        "bought": mechanism.demand(150, partial(entrant, system)).quantity(0),
        "pot": mechanism.pot_eur(system, 150),
        "reserve": mechanism.reserve_cost_and_co2(system, 100),
    }
    assert answers == NEUTRAL | OWN[name]
    assert mechanism.rules.derives_terms == ("standard" in OWN[name])
    assert mechanism.payback(np.array([100.0, 200.0]), 160, 2, 1.0, None) == (80 if "strike" in OWN[name] else 0)


def test_a_long_contract_keeps_its_payment_and_pays_back_like_any_other():
    mw, factors, payback, long_mw, long_eur = (pd.Series([value], ["plant"]) for value in (60.0, 0.5, 3.0, 40.0, 7.0))
    settled = mechanism_of(Design(mechanism="central_buyer"), "A").settle(mw, factors, 10, payback, long_mw, long_eur)
    assert settled.loc["plant"].tolist() == [100, 50, 307, 300, 0]


def test_a_model_refuses_a_key_only_where_the_mechanism_reads_it():
    Design(mechanism="capacity_pot", lole_standard_h=3).require("toy", ["A"], MECHANISM_KEYS, ["lole_standard_h"])
    with pytest.raises(InputError, match=r"design\.derating: the toy model cannot represent efc \(A\)"):
        Design(mechanism="capacity_pot", derating="efc").require("toy", ["A"], MECHANISM_KEYS, ["derating"])
