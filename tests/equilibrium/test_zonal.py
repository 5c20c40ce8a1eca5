"""One zone with its trade given, against the planner and economic identities."""

import numpy as np
import pandas as pd
import pypsa
import pytest

from firmcap.config.design import Design
from firmcap.config.equilibrium import EquilibriumConfig
from firmcap.config.planner import PlannerConfig
from firmcap.equilibrium.zonal import Border, solve_zone
from firmcap.errors import InputError, SolveError
from firmcap.market.derating import FirmTerms, firm_terms
from firmcap.network.extract import system_of
from firmcap.planner import plan

PLAIN = {"outage_states": 0, "exit": "none", "elastic_share": 0}


def empty(load):
    network = pypsa.Network()
    network.set_snapshots(range(len(load)))
    network.snapshot_weightings["objective"] = 8760 / len(load)
    network.add("Bus", "A")
    network.add("Load", "demand", bus="A", p_set=load)
    network.add("StorageUnit", "none", bus="A", cyclic_state_of_charge=True)  # With a store, steps stay one hour long.
    return network


def zone_network(seed=0, days=5, stores=True):
    rng, hour = np.random.default_rng(seed), np.arange(24 * days)
    daily = np.repeat(rng.uniform(0.8, 1.1, days), 24)
    network = empty(daily * (800 - 200 * np.cos(hour * np.pi / 12)) + rng.normal(0, 15, len(hour)))
    wind = np.clip(np.repeat(rng.random(days * 4), 6) + rng.normal(0, 0.05, len(hour)), 0, 1)
    network.add("Generator", "wind", bus="A", carrier="wind", p_nom=700, p_max_pu=wind)
    for i, (carrier, cost, om) in enumerate([("coal", 30, 5e4), ("coal", 38, 5e4), ("oil", 200, 9e4)]):
        extra = {"forced_outage_rate": 0.1, "fixed_om": om}
        network.add("Generator", f"old {i}", bus="A", carrier=carrier, p_nom=120, marginal_cost=cost, **extra)
    for name, capital, cost in (("ccgt", 95e3, 60), ("ocgt", 50e3, 100)):
        extra = {"p_nom_extendable": True, "forced_outage_rate": 0.05}
        network.add("Generator", name, bus="A", carrier=name, capital_cost=capital, marginal_cost=cost, **extra)
    if stores:
        store = {"bus": "A", "cyclic_state_of_charge": True}
        inflow = 25 * (hour < len(hour) / 3)
        network.add("StorageUnit", "lake", p_nom=60, max_hours=2 * days, p_min_pu=0, inflow=inflow, **store)
        losses = {"efficiency_store": 0.9, "efficiency_dispatch": 0.9, "standing_loss": 0.002}
        network.add("StorageUnit", "pump", p_nom=30, max_hours=6, **losses, **store)
        for name, hours, cost, efficiency in (("a", 1, 45e3, 0.5), ("b", 4, 60e3, 0.9), ("c", 12, 140e3, 0.4)):
            extra = {"p_nom_extendable": True, "efficiency_store": efficiency}
            network.add("StorageUnit", name, capital_cost=cost, max_hours=hours, **extra, **store)
    return network


def solve(network, design=None, border=None, terms=None, **values):
    system = system_of(network)
    return solve_zone(system, "A", design or Design(), EquilibriumConfig(**values), border=border, terms=terms)


def system_cost(found):
    return float(sum(found.outcome[f"cost_{part}"].sum() for part in ("investment", "operation", "unserved")))


BUYER = {"mechanism": "central_buyer", "firm_ratio": 1.1}
DESIGNS = {
    "energy only": Design(),
    "low cap": Design(price_cap=400),
    "central buyer": Design(**BUYER),
    "case 2a": Design(**BUYER, strike_price=70, empty_store_risk="operator"),
    "case 2b": Design(**BUYER, strike_price=70),
}


@pytest.mark.parametrize("name", DESIGNS)
def test_equals_the_planner_without_outages_exit_or_elastic_demand(name):
    network, design = zone_network(), DESIGNS[name]
    planned = plan({0: system_of(network)}, design, PlannerConfig(method="direct", payback_tolerance=1e-4))
    found = solve(network, design, tolerance=1e-4, **PLAIN)
    assert system_cost(found) == pytest.approx(planned.objective, rel=1e-4 if name == "case 2b" else 1e-6)
    assert found.built.to_dict() == pytest.approx(planned.capacity.to_dict(), abs=0.5)
    assert found.built["b"] > 10  # A store that is not on the first shortlist.
    price = planned.years[0].contracts.price.get("A", 0.0)
    assert found.outcome["capacity_price"].item() == pytest.approx(price, rel=2e-3)


@pytest.mark.parametrize(("seed", "design"), list(enumerate([DESIGNS["case 2b"], Design(mechanism="capacity_pot")])))
def test_energy_and_money_add_up(seed, design):
    network = zone_network(seed)
    system, rng = system_of(network), np.random.default_rng(seed)
    border = Border(np.repeat(rng.normal(0, 80, 20), 6), np.repeat(rng.uniform(40, 400, 20), 6))
    outcome = solve(network, design, border, outage_states=0).outcome.isel(zone=0)
    yearly = {key: float(outcome[key].sum()) * system.repeats for key in outcome if "hour" in outcome[key].dims}
    supplied = float((outcome["generation"] - outcome["charging"]).sum()) + yearly["net_import"] + yearly["unserved"]
    assert supplied == pytest.approx(yearly["demand"], rel=1e-5)
    assert yearly["demand"] + yearly["demand_response"] == pytest.approx(system.load.sum() * system.repeats)
    assert yearly["net_import"] - outcome["exports_recalled"] == pytest.approx(border.net_import.sum() * system.repeats)
    assert outcome["generation"].sel(technology="lake") <= system.inflow.sum() * system.repeats * (1 + 1e-6)
    level, stores = outcome["state_of_charge"].to_numpy(), outcome.drop_sel(technology="lake")
    assert level.min() >= 0
    assert level.max() <= stores["storage_energy"].sum() + 1e-2
    power = stores["capacity"].where(stores["storage_energy"] > 0).sum()
    assert np.abs(level - np.roll(level, 1)).max() <= power + 1
    assert outcome["residual"] <= 0.005
    firm, target = float(outcome["contracted_firm"].sum()), firm_terms(system, design).target_mw.get("A", 0.0)
    assert outcome["capacity_payment"].sum() == pytest.approx(firm * outcome["capacity_price"].item())
    if design.mechanism == "capacity_pot":
        assert outcome["capacity_payment"].sum() == pytest.approx(target * 50e3, rel=1e-5)
    else:
        assert firm == pytest.approx(target, rel=1e-5)


def test_outages_call_for_more_plant_and_unprofitable_plant_leaves():
    network = zone_network(days=2, stores=False)
    network.generators["block_mw"] = 50.0 * network.generators["p_nom_extendable"]
    certain, risky = (solve(network, outage_states=count, elastic_share=0) for count in (0, 4))
    assert system_cost(certain) < system_cost(risky)
    assert certain.built.sum() < risky.built.sum()
    assert risky.exit.to_dict() == {"old 2": 120}
    assert solve(network, **PLAIN).exit.empty


def test_elastic_demand_withdraws_in_bands_below_the_cap(caplog):
    network = empty(np.full(24, 100.0))
    network.add("Generator", "old", bus="A", p_nom=85, marginal_cost=10)
    outcome = solve(network, elastic_share=0.3).outcome
    assert [float(outcome[name].mean()) for name in ("demand_response", "price")] == pytest.approx([15, 1500])
    assert outcome["cost_demand_response"].item() == pytest.approx(8760 * (10 * 500 + 5 * 1500))
    assert "elastic_share" in caplog.text


def test_the_reserve_covers_each_state_and_leaves_the_market_alone():
    network = empty(np.full(24, 100.0))
    network.add("Generator", "old", bus="A", p_nom=100, marginal_cost=10, forced_outage_rate=0.5)
    network.add("Generator", "ocgt", bus="A", p_nom_extendable=True, capital_cost=1e9, marginal_cost=90)
    design = Design(mechanism="strategic_reserve", reserve_mw=60)
    outcome = solve(network, design, outage_states=2, elastic_share=0).outcome
    short = outcome["shortage_probability"].to_numpy()
    assert short == pytest.approx(0.5, abs=3 * 0.5 / 400**0.5)
    assert outcome["unserved"].to_numpy() == pytest.approx(short * 40, rel=1e-4)
    assert outcome["reserve_output"].item() == pytest.approx(short.mean() * 60 * 8760, rel=1e-4)


def test_exports_are_bought_back_before_load_is_shed_unless_they_are_firm():
    network = empty(np.full(24, 100.0))
    network.add("Generator", "old", bus="A", p_nom=120, marginal_cost=10)
    border = Border(np.full(24, -50.0), np.full(24, 80.0))
    recallable, firm = (solve(network, None, border, exports=how, **PLAIN).outcome for how in ("recallable", "firm"))
    names = ("price", "net_import", "unserved")
    assert [float(recallable[name].mean()) for name in names] == pytest.approx([80, -20, 0], abs=1e-3)
    assert [float(firm[name].mean()) for name in names] == pytest.approx([3000, -50, 30], abs=1e-3)


def test_a_regulator_sets_the_factors_and_the_target():
    network = zone_network()
    factors = pd.Series(1.0, system_of(network).assets.index).mask(lambda f: f.index == "wind", 0.0)
    design, terms = Design(mechanism="central_buyer", derating="efc"), FirmTerms(factors, pd.Series({"A": 1500.0}))
    found = solve(network, design, terms=terms, **PLAIN)
    assert found.outcome["contracted_firm"].sum() == pytest.approx(1500)
    assert found.built["a"] > 300  # The cheapest MW, now that one hour earns full credit.


@pytest.mark.parametrize(
    ("rules", "field"),
    [
        ({"mechanism": "central_buyer", "derating": "efc"}, "derating"),
        ({"mechanism": "central_buyer", "lole_standard_h": 3}, "lole_standard_h"),
        ({"mechanism": "capacity_pot", "derating": "efc"}, "derating"),
        ({"mechanism": "central_buyer", "firm_ratio": 2}, "firm_ratio: infeasible"),
    ],
)
def test_designs_that_cannot_be_met_are_refused(rules, field):
    network = empty(np.full(24, 100.0))
    network.add("Generator", "old", bus="A", p_nom=120)
    with pytest.raises(InputError, match=field):
        solve(network, Design(**rules))


def test_an_iteration_that_has_not_converged_is_no_result():
    with pytest.raises(SolveError, match="did not converge in 1 rounds"):
        solve(zone_network(), Design(mechanism="capacity_pot"), max_rounds=1)


def test_keys_whose_meaning_differs_are_named():
    assert list(EquilibriumConfig(elastic_share=0, outage_states=0).changed_meanings()) == []
    changed = EquilibriumConfig(zones=["BE"], flows_from="EOM", days=6, tight_days=2, outage_states=2, exports="firm")
    named = {warning.split(":")[0].removeprefix("equilibrium.") for warning in changed.changed_meanings()}
    assert named == changed.model_fields_set | {"elastic_share"}
