"""Entry capacities, against cases worked by hand and a brute force that shares no code with the Monte Carlo."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from firmcap.adequacy import Border, Fleet, Generator, Store
from firmcap.adequacy.entry import entry_capacities
from firmcap.config.adequacy import AdequacyConfig

TWICE = AdequacyConfig(samples=2)


def entry(load, borders, resources=(), **more):
    """A negative load is power to spare."""
    return entry_capacities(Fleet.of(load, resources, borders=tuple(borders), **more), TWICE)["mw"].to_dict()


def least_squares(weights, bounds, constraint):
    found = minimize(
        lambda x: weights @ x**2,
        np.zeros(len(weights)),
        jac=lambda x: 2 * weights * x,
        bounds=bounds,
        constraints=constraint,
        method="SLSQP",
        options={"ftol": 1e-13, "maxiter": 300},
    )
    assert constraint["fun"](found.x).min() > -1e-6
    return found.x


def one_hour(need, ends, limits):
    """Which zones are short, and what each keeps of each neighbour's power, by two quadratic programmes."""
    into = np.array([[(z == b) - (z == a) for a, b in ends] for z in range(len(need))], float)
    bounds, lack = [(-backward, forward) for forward, backward in limits], np.maximum(need, 0)
    # The least sum of shed^2 / lack sheds as little as can be, and in proportion to what each zone lacks.
    both = np.hstack([into, np.eye(len(need))])
    served = {"type": "ineq", "fun": lambda x: both @ x - need, "jac": lambda x: both}
    weights = np.append(np.zeros(len(ends)), 1 / np.where(lack > 0, lack, 1))
    shed = least_squares(weights, bounds + [(0, mw) for mw in lack], served)[len(ends) :]
    served = {"type": "ineq", "fun": lambda x: into @ x - need + shed + 1e-7, "jac": lambda x: into}
    flows, kept = least_squares(np.ones(len(ends)), bounds, served), np.zeros((len(need), len(need)))
    for (a, b), mw in zip(ends, flows, strict=True):
        kept[b, a], kept[a, b] = max(mw, 0), max(-mw, 0)
    return shed > 1e-4, kept * ((need - shed) / np.maximum(kept.sum(axis=1), 1e-6))[:, None]


def brute_force(states, ends, limits):
    """By zone and neighbour, from (probability, need by zone) for every hour of every state."""
    hours = [(chance, *one_hour(need, ends, limits)) for chance, need in states]
    lole = sum(chance * short for chance, short, _ in hours)
    return sum(chance * short[:, None] * kept for chance, short, kept in hours) / np.where(lole, lole, np.nan)[:, None]


def test_entry_capacity_is_the_mean_import_in_short_hours_of_every_state_of_outages():
    load = {"A": [1.9, 2.6, 1.0], "B": [0.3, 1.15, 0.2], "C": [0.75, 0.1, 1.3]}
    units = [
        Generator(f"unit {k}", mw, z, 1.0, 0.2, 1.0)
        for k, (z, mw) in enumerate(zip("AABC", [1, 0.7, 1.5, 1.1], strict=True))
    ]
    ends, limits = [(0, 1), (0, 2), (1, 2)], [(0.3, 0.5), (0.45, 0.6), (0.25, 0.2)]
    states = []
    for up in product((0, 1), repeat=len(units)):
        supply = np.bincount([0, 0, 1, 2], np.multiply(up, [unit.power_mw for unit in units]))
        states += [(np.where(up, 0.8, 0.2).prod(), hour - supply) for hour in np.array(list(load.values())).T]
    exact = brute_force(states, ends, limits)
    borders = tuple(Border("ABC"[a], "ABC"[b], *mw) for (a, b), mw in zip(ends, limits, strict=True))
    found = entry_capacities(Fleet.of(load, units, borders=borders), AdequacyConfig(samples=2000))
    assert len(found) == 6 and found["se"].between(1e-4, 0.01).all()
    for (zone, neighbour), row in found.iterrows():
        assert row["mw"] == pytest.approx(exact["ABC".index(zone), "ABC".index(neighbour)], abs=3 * row["se"])


@given(st.integers(0, 10**6))
def test_any_meshed_grid_agrees_with_the_brute_force_in_any_order_of_links(seed):
    rng = np.random.default_rng(seed)
    zones = "ABCDE"[: rng.integers(3, 6)]
    ends = [pair for pair in combinations(range(len(zones)), 2) if pair == (0, 1) or rng.random() < 0.8]
    limits, need = rng.integers(0, 5, (len(ends), 2)) / 4, rng.uniform(-1.5, 2.5, (3, len(zones)))
    exact = brute_force([(1.0, hour) for hour in need], ends, limits)
    borders = [Border(zones[a], zones[b], *mw) for (a, b), mw in zip(ends, limits, strict=True)]
    found = entry(dict(zip(zones, need.T, strict=True)), [borders[k] for k in rng.permutation(len(borders))])
    assert len(found) == 2 * len(ends)
    assert found == pytest.approx(
        {(z, n): exact[zones.index(z), zones.index(n)] for z, n in found}, abs=1e-3, nan_ok=True
    )


def test_power_in_transit_is_sold_once():
    """B lacks twice what C does, so it keeps 60 of A's 90 MW and passes on 30."""
    found = entry({"A": [-500], "B": [200], "C": [100]}, [Border("A", "B", 90, 90), Border("B", "C", 90, 90)])
    assert [found["B", "A"], found["B", "C"], found["C", "B"]] == pytest.approx([60, 0, 30])
    assert np.isnan(found["A", "B"])


def test_parallel_links_are_one_border_and_hours_count_by_their_weight():
    links = [Border("A", "B", 0, np.array([10.0, 40, 99])), Border("B", "A", 20, 0), Border("A", "A", 5, 5)]
    found = entry({"A": [100, 100, 50], "B": [-500] * 3}, links, hours=np.array([3.0, 1, 9]), chronological=False)
    assert found["A", "B"] == pytest.approx((3 * 30 + 60) / 4)


def test_a_neighbours_store_counts_until_it_is_empty_and_a_reserve_ends_short_hours():
    case = {"A": [100, 100, 100, 60], "B": [0] * 4}, [Border("A", "B", np.inf, np.inf)], [Store("s", 40, 100, "B")]
    assert entry(*case)["A", "B"] == pytest.approx((40 + 40 + 20 + 0) / 4)
    assert entry(*case, reserve_mw={"A": 70})["A", "B"] == pytest.approx(20)


def test_a_zone_without_borders_has_no_entry_capacity(town):
    assert entry_capacities(town, TWICE).empty


def test_the_error_is_the_spread_over_seeds(random_region):
    fleet, settings = random_region(3, days=1), AdequacyConfig(samples=25)
    fleet = replace(fleet, borders=fleet.borders[:2]).plus_firm(-100.0)
    runs = [entry_capacities(fleet, settings.model_copy(update={"seed": k}), zones=["B"]) for k in range(40)]
    mw, se = np.array(runs).T
    assert mw.std(axis=1, ddof=1) == pytest.approx(np.sqrt((se**2).mean(axis=1)), rel=0.3)


def test_the_error_counts_the_choice_of_weather_years():
    fleet = Fleet.of({"A": [[100], [100]], "B": [[-20], [-40]]}, borders=(Border("A", "B", 90, 90),))
    assert entry_capacities(fleet, TWICE).loc["A", "B"].tolist() == pytest.approx([30, 10])
