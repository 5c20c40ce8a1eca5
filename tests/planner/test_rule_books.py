"""Each rule of a central buyer in the planner and the equilibrium, against accounts that share no code with them."""

import numpy as np
import pandas as pd
import pytest

from firmcap.cli import main
from firmcap.config.adequacy import AdequacyConfig
from firmcap.config.design import PRESETS, Design
from firmcap.config.planner import PlannerConfig
from firmcap.equilibrium.firms import solve_network
from firmcap.errors import InputError
from firmcap.market.accounts import year_outcome
from firmcap.planner import plan_network
from firmcap.study.yardstick_options import Options
from planner_cases import lp_margin, one_zone, solve

CAP, STEPS, REPEATS = 3000, 48, 8760 / 48 / 20
CURVE = [{"share": 0.8, "price": 90e3}, {"net_cones": 1}, {"share": 1.1, "mw": 20, "price": 0}]
SLOPED = {"demand_curve": CURVE, "net_cone": 30e3}
OPTION = {"strike_price": 300}
RULES = {
    "none": {},
    "curve": SLOPED,
    "curve and option": SLOPED | OPTION,
    "derived net CONE": {"demand_curve": CURVE},
    "width": {"demand_curve_width": 0.2},
    "cap": {"new_cap": 15e3},
    "cap and option": {"new_cap": 30e3} | OPTION,
    "cap on existing pay": {"new_cap": 90e3, "existing_cap": 8e3, "existing_cap_on": "payment"},
    "cap on existing pay and option": SLOPED | OPTION | {"existing_cap": 8e3, "existing_cap_on": "payment"},
    "cap on existing bids": {"existing_cap": 8e3},
    "pay-as-bid": {"pricing": "pay_as_bid", "contract_years": 3, "lead_years": 1},
    "indexed strike": {"strike_factor": 1, "strike_efficiency": 0.3, "strike_adder": 50},
    "stop-loss": OPTION | {"stop_loss": 0.3},
    "stop-loss and curve": SLOPED | OPTION | {"stop_loss": 0.3},
    "penalty": {"penalty_price": 2000},
    "penalty of the pay": {"penalty_hours": 4, "penalty_limit": 0.5},
    "CO2": {"co2_limit_g_per_kwh": 550},
    "CO2 and curve": SLOPED | OPTION | {"co2_limit_g_per_kwh": 550},
    "table": {"derating": "table", "derating_table": {"OCGT": 0.9, "coal": 0.7}, "storage_derating": {2: 0.5, 8: 0.8}},
    "deducted": {"foreign": "deducted", "entry_mw": {"B": 40}},
    "foreign bids": {"foreign": "bids", "entry_mw": {"B": 40}} | OPTION,
    "foreign bids and curve": SLOPED | OPTION | {"foreign": "bids", "entry_share": 0.8},
}


def two_zones():
    """A is tight and has old plant that is costly to keep; B has plant to spare except at A's very peak."""
    hour = np.arange(STEPS)
    network = one_zone(700 + 250 * np.sin(hour * np.pi / 12) + 2.1 * hour + 150 * (hour == 30))
    network.snapshot_weightings["objective"] = REPEATS
    network.add("Bus", "B")
    network.add("Load", "B", bus="B", p_set=400 + 100 * np.sin(hour * np.pi / 12))
    network.add("Link", "AB", bus0="A", bus1="B", p_nom=60, p_min_pu=-1)
    columns = ["bus", "carrier", "p_nom", "marginal_cost", "co2_t_per_mwh", "fixed_om", "forced_outage_rate"]
    rows = {
        "coal": ("A", "coal", 300, 40, 0.9, 45e3, 0.08),
        "gas": ("A", "ccgt", 300, 70, 0.4, 15e3, 0.05),
        "oil": ("A", "oil", 60, 200, 0.5, 35e3, 0.1),
        "B gas": ("B", "ccgt", 520, 75, 0.4, 0, 0.05),
    }
    for name, row in rows.items():
        network.add("Generator", name, **dict(zip(columns, row, strict=True)))
    new = {"p_nom_extendable": True, "marginal_cost": 120, "efficiency": 0.4, "co2_t_per_mwh": 0.5, "fixed_om": 0.0}
    for zone, cost in (("A", 60e3), ("B", 60e3)):
        network.add(
            "Generator", f"{zone} ocgt", bus=zone, carrier="ocgt", capital_cost=cost, forced_outage_rate=0.05, **new
        )
    store = {"max_hours": 3, "efficiency_store": 0.9, "cyclic_state_of_charge": True, "p_nom_max": 30}
    network.add("StorageUnit", "battery", bus="A", p_nom_extendable=True, capital_cost=40e3, **store)
    return network


def design_of(rules, ratio=0.9):
    return Design(zones={"A": {"mechanism": "central_buyer", "firm_ratio": ratio} | rules})


def strike_of(rules):
    if rules.strike_factor:
        return max(120 * 0.4 / (rules.strike_efficiency or 0.4) + rules.strike_adder, rules.strike_floor)
    return rules.strike_price or np.inf


def accounts(network, rules, year):
    """By asset of zone A, per MW: its margin, factor, pay, payback and penalty."""
    price, auction, rows = year.dispatch.price[:, 0], year.contracts.price["A"], {}
    rent, short = np.maximum(price - strike_of(rules), 0), np.maximum(price - 200, 0) / (CAP - 200)
    for name, asset in pd.concat([network.generators, network.storage_units]).query("bus == 'A'").iterrows():
        if name == "battery":
            factor = np.interp(3, [2, 8], [0.5, 0.8]) if rules.derating == "table" else 3 / 8
            margin = lp_margin(asset, price, np.ones(STEPS))
            payback = lp_margin(asset, rent, np.ones(STEPS), factor)
            missed = factor * short.sum() - lp_margin(asset, short, np.ones(STEPS), factor)
        else:
            factor = {"ocgt": 0.9, "coal": 0.7}.get(asset.carrier, 1) if rules.derating == "table" else 1
            margin, payback = np.maximum(price - asset.marginal_cost, 0).sum(), factor * rent.sum()
            missed = factor * short.sum() * asset.forced_outage_rate
        capped = rules.existing_cap_on == "payment" and not asset.p_nom_extendable
        paid = min(auction, rules.existing_cap) if capped else auction
        rate = paid / rules.penalty_hours if rules.penalty_hours else rules.penalty_price
        pay, may = factor * paid, not (rules.co2_limit_g_per_kwh and name == "coal")
        payback = min(REPEATS * payback, pay * rules.stop_loss if rules.stop_loss else np.inf)
        penalty = min(REPEATS * missed * rate, pay * rules.penalty_limit if rules.penalty_limit else np.inf)
        rows[name] = (REPEATS * margin, factor, may * pay, may * payback, may * penalty)
    return pd.DataFrame.from_dict(rows, "index", columns=["margin", "factor", "pay", "payback", "penalty"])


def wanted_mw(rules, target, price):
    if rules.demand_curve:
        net_cone = rules.net_cone or 60e3 - 3 * (CAP - 120)
        mw = np.interp(price, [0, net_cone, 90e3], [1.1 * target + 20, target, 0.8 * target])
    else:
        mw = target * (1 + rules.demand_curve_width * (1 - price / 60e3))
    return mw * (price <= (rules.new_cap or np.inf))


@pytest.fixture(scope="module")
def network():
    return two_zones()


@pytest.fixture(scope="module")
def plans(network):
    found = {}

    def plan(name, method="direct"):
        if (name, method) not in found:
            found[name, method] = solve(network, design_of(RULES[name]), exit="permanent", method=method)
        return found[name, method]

    return plan


HARDEST = ("cap on existing pay and option", "stop-loss and curve", "CO2 and curve", "foreign bids and curve")


@pytest.mark.parametrize(
    ("name", "method"), [*((name, "direct") for name in RULES), *((name, "structured") for name in HARDEST)]
)
def test_under_each_rule_assets_break_even_payments_add_up_and_the_result_is_on_the_curve(network, plans, name, method):
    result, rules = plans(name, method), design_of(RULES[name]).rules("A")
    year, slack = result.years[0], 0.006 * 60e3
    table, price = accounts(network, rules, year), year.contracts.price["A"]
    assets = pd.concat([network.generators, network.storage_units]).loc[table.index]
    mw = year.system.assets["p_nom"].reindex(table.index, fill_value=0.0)
    gain = table.pay - table.payback - table.penalty
    profit = table.margin + gain.clip(lower=0) - assets.capital_cost.where(assets.p_nom_extendable, assets.fixed_om)
    most = assets.p_nom_max.where(assets.p_nom_extendable, assets.p_nom)
    assert ((mw > 0.1) & (mw < most - 0.1)).any()
    assert (profit[mw > 0.1] > -slack).all() and (profit[mw < most - 0.1] < slack).all(), profit

    signed = year.contracts.at_home.reindex(table.index, fill_value=0.0)
    assert signed.mw[gain > slack].to_numpy() == pytest.approx(mw[gain > slack], abs=0.1)
    assert (signed.mw[gain < -slack] < 0.1).all()
    assert signed.firm_mw.to_numpy() == pytest.approx(signed.mw * table.factor)
    for column, per_mw in (
        ("payment", table.pay - table.penalty),
        ("payback", table.payback),
        ("penalty", table.penalty),
    ):
        assert signed[f"{column}_eur"].to_numpy() == pytest.approx(signed.mw * per_mw, rel=1e-4, abs=1)

    target = 0.9 * network.loads_t.p_set["demand"].max() - 40 * (rules.foreign == "deducted")
    capped = (rules.existing_cap_on == "payment") & ~assets.p_nom_extendable
    unpaid = ((mw - signed.mw) * table.factor)[capped | (table.pay == 0)].sum()
    bought = signed.firm_mw.sum() + unpaid + year.contracts.foreign.firm_mw.sum()
    assert 0 < price <= (rules.new_cap or np.inf)
    assert (
        wanted_mw(rules, target, price + slack / 2) - 0.1 <= bought <= wanted_mw(rules, target, price - slack / 2) + 0.1
    )


@pytest.mark.parametrize("name", list(RULES)[1:])
def test_a_rule_changes_the_result_unless_the_plan_names_it_as_without_effect(plans, name):
    def result(plan):
        contracts = plan.years[0].contracts
        return [plan.objective, contracts.price["A"], *contracts.by_asset.sum()]

    named = set(plans(name).rules_without_effect["A"]) - {"contract length"}
    assert bool(named) == (result(plans(name)) == pytest.approx(result(plans("none")), rel=1e-6))


def test_foreign_capacity_meets_a_target_at_less_cost_and_has_a_price_of_its_own(network, plans):
    alone = solve(network, design_of(OPTION), exit="permanent")
    year = plans("foreign bids").years[0]
    assert plans("foreign bids").objective < alone.objective and plans("deducted").objective < plans("none").objective
    border, abroad = year.contracts.foreign.loc["A", "B"], year.contracts.abroad
    option = REPEATS * np.maximum(year.dispatch.price[:, 0] - 300, 0).sum()
    assert (border.firm_mw, border.price) == pytest.approx((40, option)) and option < year.contracts.price["A"]
    assert abroad.sum()[["firm_mw", "payment_eur", "payback_eur"]].tolist() == pytest.approx([40, *[40 * option] * 2])


@pytest.mark.parametrize("method", ["direct", "structured"])
def test_no_megawatt_is_sold_to_two_buyers(network, method):
    """B's own buyer wants all of its old plant, so what A buys there must be built, and is paid B's price."""
    dearer = network.copy()
    dearer.generators.loc["A ocgt", "capital_cost"] = 90e3
    design = Design(mechanism="central_buyer", firm_ratio=1.2, foreign="bids", entry_share=1)
    year = solve(dearer, design, method=method).years[0]
    signed, assets, foreign = year.contracts.by_asset, year.system.assets, year.contracts.foreign
    assert (signed.mw <= assets.p_nom[signed.index] + 1e-3).all()
    assert foreign.firm_mw.to_dict() == pytest.approx({("A", "B"): 60, ("B", "A"): 0}, abs=0.01)
    assert assets.p_nom[assets.bus == "B"].sum() == pytest.approx(1.2 * 500 + 60, abs=0.01)
    assert foreign.price["A", "B"] == pytest.approx(year.contracts.price["B"], rel=1e-4)
    assert foreign.price["A", "B"] < year.contracts.price["A"]


def test_the_curve_moves_with_a_target_that_new_wind_lowers(network):
    windy = network.copy()
    wind = {"p_max_pu": 0.4 + 0.2 * np.cos(np.arange(STEPS)), "capital_cost": 30e3, "p_nom_max": 300}
    windy.add("Generator", "wind", bus="A", carrier="wind", p_nom_extendable=True, **wind)
    design = design_of(SLOPED)
    result = solve(windy, design)
    year = result.years[0]
    target = 0.9 * (windy.loads_t.p_set["demand"] - result.capacity["wind"] * wind["p_max_pu"]).max()
    assert result.capacity["wind"] > 50 and year.terms.target_mw["A"] == pytest.approx(target)
    wanted = wanted_mw(design.rules("A"), target, year.contracts.price["A"])
    assert year.contracts.by_asset.firm_mw.sum() == pytest.approx(wanted, abs=0.5)


def test_a_stop_loss_holds_in_each_year_and_not_on_the_mean(network):
    """One of two years has all the scarcity, so half of the limit is paid back on average."""
    mild = network.copy()
    mild.loads_t.p_set *= 0.7
    year = plan_network(network, design_of(OPTION | {"stop_loss": 0.2}, 0.85), weather=[mild]).years[0]
    plants = year.contracts.by_asset.drop("battery", errors="ignore")
    assert plants.payback_eur.sum() == pytest.approx(0.1 * plants.payment_eur.sum()) and year.contracts.price["A"] > 0


@pytest.mark.parametrize("preset", PRESETS)
def test_averse_firms_run_each_preset_against_outages(network, preset, caplog):
    design, outages = Design(preset=preset), AdequacyConfig(samples=3)
    result = solve_network(network, design, PlannerConfig(exit="permanent"), risk_aversion=0.5, outages=outages)
    year, rules = result.years[0], design.rules("A")
    cap = (
        rules.new_cap or rules.demand_curve[0].price or rules.demand_curve[0].net_cones * rules.net_cone
    ) / rules.exchange_rate
    assert 0 < year.contracts.price["A"] <= cap * (1 + 1e-9) and result.residual <= 0.005
    assert "coal" not in year.contracts.by_asset.index and "300 MW of coal emit over 550" in caplog.text
    assert {"contract length", "lead time"} <= result.rules_without_effect["A"].keys()


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"foreign": "bids", "entry_mw": {"C": 1}}, "entry_mw: A has no border with 'C'"),
        ({"demand_curve": CURVE, "expected_scarcity_h": 30}, "net_cone: cannot be derived"),
        ({"demand_curve": CURVE, "net_cone": 1e5}, "demand_curve: the volume must rise and the price fall"),
        ({"co2_limit_g_per_kwh": 450}, "infeasible: A must contract"),
    ],
)
def test_rules_that_do_not_fit_the_network_are_refused(network, rules, message):
    with pytest.raises(InputError, match=message):
        solve(network, design_of(rules))


def test_the_command_takes_a_file_of_rules_and_names_those_without_effect(network, tmp_path, capsys):
    network.export_to_netcdf(tmp_path / "two.nc")
    (tmp_path / "rules.yaml").write_text("price_cap: 2000\nzones: {A: {preset: germany, entry_mw: {B: 25}}}")
    assert main(["plan", str(tmp_path / "two.nc"), "--rules", str(tmp_path / "rules.yaml")]) == 0
    out = capsys.readouterr().out
    direct = solve(network, Design(price_cap=2000, zones={"A": {"preset": "germany", "entry_mw": {"B": 25}}}))
    assert f"cost {direct.objective:,.0f} EUR" in out and "A buys 25 of at most 25 firm MW in B" in out
    assert "pay-as-bid (A) has no effect" in out


def test_the_yardstick_applies_the_stop_loss_to_an_outcomes_contracts(network, plans):
    design, year = design_of(RULES["stop-loss"]), plans("stop-loss").years[0]
    outcome = year_outcome(0, year.system, year.dispatch, design, year.contracts)
    found = Options.of(year.system, design, outcome).payback(np.full((STEPS, 2), float(CAP)), year.system).sum(axis=1)
    plants = year.contracts.by_asset.drop("battery", errors="ignore")  # a store earns nothing at a flat price
    assert found.tolist() == pytest.approx([0.3 * plants["payment_eur"].sum(), 0])
