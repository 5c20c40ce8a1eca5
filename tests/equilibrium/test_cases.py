"""The solver and its checker, on cases other than the paper's."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from firmcap.cli import main
from firmcap.equilibrium import Case, solution, solve_case
from firmcap.equilibrium.case import plants_of
from firmcap.equilibrium.conditions import residuals
from firmcap.equilibrium.paper import BASE_CASE, paper_case
from firmcap.equilibrium.refurbishment import refurbishable, stable
from firmcap.equilibrium.solution import listed_equilibrium, sampled_equilibrium
from firmcap.errors import InputError, SolveError

MECHANISMS = ["energy_only", "capacity_pot", "reliability_options"]
seeds = st.integers(0, 2**32 - 1)


def random_case(seed, most_firms=4, **changes):
    """From kW to 100 GW, with tied costs, empty firms, and units that never or always fail."""
    rng = np.random.default_rng(seed)
    mw, periods = 10 ** rng.uniform(-3, 5), rng.integers(1, 7)
    hours = rng.uniform(1, 2000, periods) if rng.random() < 0.5 else np.ones(periods)
    technologies = {
        f"t{k}": {
            "investment": float(rng.choice([45e3, rng.uniform(1e3, 2e5)])),
            "maintenance": float(rng.choice([0, 10, rng.uniform(0, 5e4)])),
            "marginal_cost": float(rng.choice([0, 40, rng.uniform(1, 200)])),
            "reliability": float(rng.choice([0, 1, 0.999, rng.uniform(0.5, 1)], p=[0.05, 0.15, 0.1, 0.7])),
        }
        for k in range(rng.integers(1, 4))
    }
    firms = {
        f"f{f}": {
            t: float(mw * rng.choice([0, 0.2, rng.uniform(0, 0.5), 3])) for t in technologies if rng.random() < 0.7
        }
        for f in range(rng.integers(1, most_firms + 1))
    }
    data = {
        "mechanism": MECHANISMS[rng.integers(3)],
        "demand": {
            "intercept_mw": (mw * rng.uniform(0.1, 1, periods)).tolist(),
            "slope": mw * 10 ** rng.uniform(-6, -2),
            "period_hours": hours.tolist(),
        },
        "technologies": technologies,
        "firms": firms,
        "target_mw": float(mw * rng.choice([0, 0.4, rng.uniform(0.3, 2)])),
        "strike_price": float(rng.choice([0, 40, rng.uniform(20, 500)])),
        "pot": float(mw * rng.choice([0, 45e3, rng.uniform(1, 1e5)])),
    }
    return Case(**data | changes)


def small_case(**changes):
    data = {
        "mechanism": "energy_only",
        "demand": {"intercept_mw": [1000], "slope": 0.5, "period_hours": 100},
        "technologies": {"gas": {"investment": 40_000, "maintenance": 100, "marginal_cost": 50, "reliability": 1}},
        "firms": {"a": {"gas": 300}},
    }
    return Case(**data | changes)


@settings(max_examples=300)
@given(seeds)
def test_random_cases_meet_the_conditions(seed):
    (market,) = solve_case(random_case(seed))
    assert market.residual < 1e-6
    assert min(market.profit.values()) >= -1e-6 * max(market.consumer_payment, 1e-3)


def test_energy_only_closed_form():
    """The price pays for new plant, 50 + 40,000 / 100, and demand at that price is what is installed."""
    (market,) = solve_case(small_case())
    assert market.expected_price == pytest.approx([450])
    assert market.installed_mw == pytest.approx(1000 - 0.5 * 450)
    assert market.profit["a"] == pytest.approx(300 * (40_000 - 100))
    assert market.not_unique == []


def test_a_large_pot_is_spent_on_idle_plant():
    (market,) = solve_case(small_case(mechanism="capacity_pot", pot=8e7))
    assert (market.installed_mw, market.capacity_price) == pytest.approx((2000, 40_000))


def test_a_target_that_existing_plant_just_meets_has_many_prices():
    case = small_case(mechanism="reliability_options", target_mw=1200, strike_price=50, firms={"a": {"gas": 1200}})
    (market,) = solve_case(case)
    assert market.capacity_price == pytest.approx(100)
    assert market.not_unique == ["the capacity price, of which the lowest is given"]


def test_exit_among_equal_firms_is_marked_as_not_unique():
    (market,) = solve_case(small_case(firms={"a": {"gas": 900}, "b": {"gas": 900}}))
    assert market.installed_mw == pytest.approx(1000 - 0.5 * 51)
    assert market.not_unique == ["which of the plants that just break even stay or are built"]


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_equals_a_general_solver_on_the_whole_programme(mechanism):
    """Capacities and the output of every state are variables, and no merit order is used."""
    technologies = {
        "base": {"investment": 9, "maintenance": 1.5, "marginal_cost": 1, "reliability": 0.8},
        "peak": {"investment": 3, "maintenance": 2.5, "marginal_cost": 4, "reliability": 0.7},
    }
    case = small_case(
        mechanism=mechanism,
        demand={"intercept_mw": [6, 14], "slope": 0.7},
        technologies=technologies,
        firms={"a": {"base": 5}, "b": {"peak": 3}},
        pot=12,
        target_mw=13,
        strike_price=4,
    )
    up = np.array([[a, b, 1, 1] for a in (1, 0) for b in (1, 0)])
    probability = np.outer([0.8, 0.2], [0.7, 0.3]).ravel()

    def loss(x):
        output = x[4:].reshape(2, 4, 4)
        demand = output.sum(axis=2)
        welfare = (np.array([[6], [14]]) - demand / 2) * demand / 0.7 - output @ [1, 4, 1, 4]
        pot = 12 * np.log(x[:4].sum()) * (mechanism == "capacity_pot")
        return x[:4] @ [1.5, 2.5, 9, 3] - welfare.sum(axis=0) @ probability - pot

    def room(x):
        target = 13 * (mechanism == "reliability_options")
        return np.append(up * x[:4] - x[4:].reshape(2, 4, 4), x[:4].sum() - target)

    bounds = [(0, 5), (0, 3)] + [(0, None)] * 34
    constraints = {"type": "ineq", "fun": room}
    best = minimize(loss, np.ones(36), bounds=bounds, constraints=constraints, method="SLSQP", tol=1e-12)
    _, point = listed_equilibrium(case)
    assert np.append([5, 3] - point.exit, point.investment) == pytest.approx(best.x[:4], abs=2e-3)


@pytest.mark.parametrize("mechanism", MECHANISMS[1:])
def test_the_checker_notices_each_fault(mechanism):
    case = paper_case("base", mechanism)
    _, point = listed_equilibrium(case)
    rarest = point.price.copy()
    rarest[4, -1] *= 0.999
    faults = {
        "energy balance (6, 13)": {"price": rarest},
        "investment (21, 28)": {"capacity_price": point.capacity_price + 1},
        "exit (24, 31)": {"exit": point.exit + 1},
        "capacity (25-26, 33-34)": {"investment": point.investment - [0, 0, 1]},
        "generation (22-23, 29-30)": {"generation": lambda p: point.generation(p)[:, ::-1]},
        "probabilities (1)": {
            "available": point.available[:-1],
            "price": point.price[:, :-1],
            "generation": lambda p: point.generation(p)[:-1],
        },
    }
    if mechanism == "capacity_pot":
        faults["pot (7)"] = {"capacity_price": point.capacity_price * 1.001}
    else:
        faults["target (14)"] = faults["option limit (36)"] = {"options": point.options * 0.99}
        faults["options (32)"] = {"capacity_price": 100.0}
    assert faults.keys() == residuals(case, point).keys()
    for name, change in faults.items():
        assert residuals(case, replace(point, **change))[name] > 1e-5, name


def test_a_point_that_fails_the_check_is_no_result(monkeypatch):
    monkeypatch.setattr(solution, "equilibrium_capacity", lambda *_: (np.array([300.0, 400.0]), 0.0))
    with pytest.raises(SolveError, match="investment"):
        solve_case(small_case())


@settings(max_examples=15)
@given(seeds, st.sampled_from([0.0, 0.03, 0.3]))
def test_nash_equilibria_equal_a_search_of_all_deviations(seed, cost):
    case = random_case(seed, most_firms=2, refurbishment=True, refurbishment_cost=cost)
    units = refurbishable(case)
    choices = [frozenset(c) for size in range(len(units) + 1) for c in itertools.combinations(units, size)]
    markets = {choice: listed_equilibrium(case, choice)[0] for choice in choices}
    slack = 1e-8 * max(market.consumer_payment for market in markets.values())
    expected = {
        choice
        for choice in choices
        if not any(
            markets[other].profit[firm] > markets[choice].profit[firm] + slack
            for firm in case.firms
            for other in choices
            if all(owner == firm for owner, _ in choice ^ other)
        )
    }
    assert {frozenset(market.refurbished) for market in solve_case(case)} == expected


def test_games_with_no_equilibrium_and_with_two():
    pennies = np.array([[1, -1], [-1, 1], [-1, 1], [1, -1]])
    assert not stable(pennies, [1, 2], 0.0).any()
    assert stable(pennies[:, [0, 0]], [1, 2], 0.0).tolist() == [True, False, False, True]


def many_units(count, **changes):
    sizes = np.random.default_rng(1).uniform(0.5, 1.5, count) * 1400 / count
    names = ["baseload", "midmerit", "peaking"]
    firms = {f"firm {i}": {names[i % 3]: float(mw)} for i, mw in enumerate(sizes)}
    return Case(**paper_case("british_reliability", "capacity_pot").model_dump() | {"firms": firms} | changes)


def test_sampling_agrees_with_listing_within_its_stated_error():
    case = many_units(12)
    exact, sampled = listed_equilibrium(case)[0], sampled_equilibrium(case)
    for name, error in sampled.standard_error.items():
        assert np.all(np.abs(getattr(sampled, name) - getattr(exact, name)) <= 4 * error + 1e-4), name
    assert 0 < sampled.standard_error["investment_mw"] < 0.03 * exact.investment_mw
    assert sampled.highest_price_probability[4] == pytest.approx(np.prod(1 - plants_of(case).reliability[:12]))


def test_many_units_are_sampled_reproducibly():
    first, again, other = (solve_case(many_units(40, samples=2000, seed=seed))[0] for seed in (1, 1, 2))
    assert first.investment_mw == again.investment_mw != other.investment_mw
    assert first.residual < 1e-6


@pytest.mark.parametrize(
    ("count", "changes", "field"),
    [(400, {}, "firms"), (13, {"refurbishment": True}, "refurbishment"), (30, {"samples": 10**8}, "samples")],
)
def test_cases_that_are_too_large_are_refused(count, changes, field):
    with pytest.raises(InputError, match=f"big.yaml: {field}: "):
        solve_case(many_units(count, **changes), "big.yaml")


def write_case(tmp_path, **changes):
    path = tmp_path / "case.yaml"
    path.write_text(yaml.safe_dump(yaml.safe_load(BASE_CASE.read_text()) | changes))
    return str(path)


def test_command(capsys):
    assert main(["equilibrium", str(BASE_CASE), "--mechanism", "capacity_pot", "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (round(answer["investment_mw"], 2), answer["exit_mw"]) == (173.71, 0)
    assert answer["capacity_price"] * answer["installed_mw"] == pytest.approx(67.5e6 * 0.10169)
    assert len(answer["expected_price"]) == 5
    assert main(["equilibrium", str(BASE_CASE)]) == 0
    assert "Not unique: the split of investment among firms" in capsys.readouterr().out


def test_firms_may_be_numbered_or_own_nothing_and_one_period_needs_no_list(tmp_path, capsys):
    path = write_case(tmp_path, firms={1: {"peaking": 900}, 2: None}, demand={"intercept_mw": 1500, "slope": 0.14})
    assert main(["equilibrium", path, "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (list(answer["profit"]), answer["investment_mw"]) == (["1", "2"], pytest.approx(600))


def test_command_lists_all_equilibria_or_says_that_there_is_none(tmp_path, capsys, monkeypatch):
    firms = paper_case("overcapacity", "capacity_pot").firms
    path = write_case(tmp_path, firms=firms, refurbishment=True, refurbishment_cost=0.05)
    assert main(["equilibrium", path]) == 0
    assert capsys.readouterr().out.count(" refurbishes ") == 3
    monkeypatch.setattr("firmcap.equilibrium.solve_case", lambda *_: [])
    assert main(["equilibrium", path]) == 0
    assert "pure strategies: none" in capsys.readouterr().out
    assert main(["equilibrium", path, "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["equilibria"], answer["investment_mw"]) == ([], None)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"strike": 1}, "strike: unknown key; the nearest valid name is 'strike_price'"),
        ({"target_mw": None}, "target_mw: is required for reliability_options"),
        ({"firms": {"a": {"peeking": 1}}}, "firms.a.peeking: unknown technology; the nearest valid name is 'peaking'"),
        ({"firms": {"a": {"peaking": -1}}}, "firms.a.peaking: "),
        ({"pot": float("nan")}, "pot: "),
        ({"demand": {"intercept_mw": [1], "slope": -0.14}}, "demand.slope: is the MW by which demand falls"),
        ({"firms": {False: {"peaking": 1}}}, "firms.0.[key]: YAML reads a name such as NO"),
        ({"demand": {"intercept_mw": [1, 2, 3], "slope": 1, "period_hours": [1, 2]}}, "demand: period_hours: "),
    ],
)
def test_bad_cases_name_file_field_and_cause(tmp_path, capsys, changes, message):
    path = write_case(tmp_path, **changes)
    assert main(["equilibrium", path]) == 2
    assert f"{path}: {message}" in capsys.readouterr().err
