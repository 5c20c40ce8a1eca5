"""Networks for the planner's tests, and checks that share no code with it."""

import numpy as np
import pandas as pd
import pypsa

from firmcap.config.design import Design
from firmcap.config.planner import PlannerConfig
from firmcap.planner import plan_network


def solve(network, design=None, **settings):
    return plan_network(network, design, PlannerConfig(**settings))


def one_zone(load, hours=1.0):
    network = pypsa.Network()
    network.set_snapshots(range(len(load)))
    for column in network.snapshot_weightings:
        network.snapshot_weightings[column] = np.broadcast_to(hours, len(load)).astype(float)
    network.add("Bus", "A")
    network.add("Load", "demand", bus="A", p_set=np.asarray(load, float))
    return network


def random_network(seed, steps=None, periods=None, scale=None, hours=None):
    """One to four zones with plant, wind, stores and reservoirs, tied costs and empty assets, from kW to 100 GW."""
    rng = np.random.default_rng(seed)
    steps = steps or int(rng.choice([1, 2, 7, 24, 60]))
    periods = periods or [[2030], [2030], [2020, 2025], [2020, 2025, 2030, 2040]][rng.integers(4)]
    scale = scale or 10 ** rng.uniform(-3, 5)
    hours = rng.choice([1.0, 3.0], steps) if hours is None else np.full(steps, hours)
    zones = list("ABCD"[: rng.integers(1, 5)])
    n = pypsa.Network()
    n.set_snapshots(range(steps))
    n.snapshot_weightings.loc[:, :] = hours[:, None]
    n.snapshot_weightings["objective"] *= 8760 / hours.sum() / rng.choice([1, 10, 30])
    year_share = n.snapshot_weightings["objective"].sum() / 8760
    if len(periods) > 1:
        n.set_investment_periods(periods)
        lengths = np.diff([*periods, periods[-1] + 10])
        n.investment_period_weightings["objective"] = lengths * 1.05 ** -(np.array(periods) - periods[0] * 1.0)
    count = len(n.snapshots)
    n.add("Bus", zones)
    per_period = {"cyclic_state_of_charge_per_period": True} if len(periods) > 1 else {}
    for zone in zones:
        size = scale * rng.choice([1, 1, 0.1])
        wave = np.sin(np.arange(count) * rng.uniform(0.2, 0.6) + rng.uniform(0, 6))
        n.add("Load", f"{zone} load", bus=zone, p_set=size * (0.6 + 0.25 * wave + 0.15 * rng.random(count)))
        wind = np.clip(
            0.3 + 0.4 * np.sin(np.arange(count) * 0.3 + rng.uniform(0, 6)) + rng.normal(0, 0.15, count), 0, 1
        )
        buildable = {"p_nom_extendable": True, "capital_cost": 110e3 * year_share} if rng.random() < 0.2 else {}
        n.add("Generator", f"{zone} wind", bus=zone, p_nom=size * rng.choice([0, 1, 2.5]), p_max_pu=wind, **buildable)
        for k in range(rng.integers(0, 4)):
            old = {"p_nom": size * rng.choice([0, 0.1, 0.3]), "marginal_cost": rng.choice([10, 60, 60, 120])}
            life = {"build_year": 2000, "lifetime": rng.choice([23, 35, 60]), "p_max_pu": rng.choice([1, 0.8])}
            n.add("Generator", f"{zone} old {k}", bus=zone, **old, **life)
        for year in periods:
            new = {"bus": zone, "p_nom_extendable": True, "build_year": year, "lifetime": rng.choice([12, 30])}
            n.add("Generator", f"{zone} peaker {year}", capital_cost=45e3 * year_share, marginal_cost=120, **new)
            limits = {"p_nom_max": size * rng.choice([np.inf, np.inf, 0.1, 0])}
            n.add("Generator", f"{zone} base {year}", capital_cost=90e3 * year_share, marginal_cost=60, **new, **limits)
            for duration in rng.choice([2, 4, 10], rng.integers(0, 3), replace=False):
                n.add(
                    "StorageUnit",
                    f"{zone} store {duration} h {year}",
                    capital_cost=(rng.uniform(15e3, 50e3) + 4e3 * duration) * year_share,
                    max_hours=duration,
                    efficiency_store=rng.choice([0.6, 0.9, 1]),
                    efficiency_dispatch=rng.choice([0.9, 1]),
                    standing_loss=rng.choice([0, 0, 0.01]),
                    cyclic_state_of_charge=True,
                    **new,
                    **per_period,
                )
        if rng.random() < 0.4:
            water = {"inflow": size * 0.05 * rng.random(count) * (rng.random(count) < 0.7), "p_min_pu": 0}
            n.add(
                "StorageUnit",
                f"{zone} lake",
                bus=zone,
                p_nom=0.2 * size,
                max_hours=500,
                cyclic_state_of_charge=True,
                **water,
                **per_period,
            )
        if rng.random() < 0.4:
            mw = size * rng.choice([0, 0.1])
            start = {"state_of_charge_initial": 2 * mw, "state_of_charge_initial_per_period": len(periods) > 1}
            n.add(
                "StorageUnit",
                f"{zone} pump",
                bus=zone,
                p_nom=mw,
                max_hours=6,
                efficiency_store=0.75,
                marginal_cost=rng.choice([0, 2]),
                **start,
            )
    for a, b in zip(zones, [*zones[1:], zones[0]], strict=True):
        if a != b:
            n.add(
                "Link",
                f"{a}-{b}",
                bus0=a,
                bus1=b,
                p_nom=scale * rng.choice([0, 0.05, 0.3]),
                p_min_pu=rng.choice([-1, -0.5, 0]),
            )
    return n


def winter(seed, steps=840, zones="AB", stores=True, **peaker):
    """Five weeks of two small zones. Only the series depend on the seed."""
    rng, hour = np.random.default_rng(seed), np.arange(steps)
    n = pypsa.Network(snapshots=hour)
    n.snapshot_weightings["objective"] = 2.0
    year_share = 2 * steps / 8760

    def slow():
        return np.convolve(rng.normal(size=steps + 47), np.ones(48) / 48**0.5, "valid")

    cold, breeze = slow(), slow()
    for k, zone in enumerate(zones):
        n.add("Bus", zone)
        n.add("Load", zone, bus=zone, p_set=750 + 150 * np.sin(hour * np.pi / 12 + k / 2) + 50 * cold + 20 * slow())
        n.add("Generator", f"{zone} wind", bus=zone, p_nom=400, p_max_pu=(0.3 + 0.15 * (breeze + slow())).clip(0, 1))
        fails = {"forced_outage_rate": 0.08, "mean_time_to_repair": 24.0}
        n.add("Generator", f"{zone} old", bus=zone, p_nom=420, block_mw=70.0, marginal_cost=20, **fails)
        new = {"bus": zone, "p_nom_extendable": True}
        n.add("Generator", f"{zone} base", capital_cost=200e3 * year_share, marginal_cost=60, **new)
        n.add("Generator", f"{zone} peaker", capital_cost=100e3 * year_share, marginal_cost=120, **new, **peaker)
        if stores:
            battery = {"max_hours": 4, "efficiency_store": 0.85, "cyclic_state_of_charge": True}
            n.add("StorageUnit", f"{zone} battery", capital_cost=95e3 * year_share, **battery, **new)
    if len(zones) > 1:
        n.add("Link", "A-B", bus0="A", bus1="B", p_nom=80, p_min_pu=-1)
    return n


def random_design(seed, network, empty_store_risk):
    rng = np.random.default_rng([seed, 1])
    kinds = [
        {"mechanism": "energy_only"},
        {"mechanism": "strategic_reserve", "reserve_mw": 1.0},
        {"mechanism": "central_buyer"},
        {"mechanism": "central_buyer", "strike_price": 120.0, "empty_store_risk": "operator"},
        {"mechanism": "central_buyer", "strike_price": 150.0, "empty_store_risk": empty_store_risk},
    ]
    zones = {zone: kinds[rng.integers(5)] for zone in network.buses.index}
    return Design(zones=zones, firm_ratio=float(rng.choice([0.5, 1, 1.2])), required_hours=float(rng.choice([4, 8])))


def stock_objective(network, price_cap=3000.0):
    """The optimum that PyPSA finds, with a generator at the cap for unserved energy."""
    n = network.copy()
    n.add("Generator", n.buses.index, suffix=" unserved", bus=n.buses.index, p_nom=1e7, marginal_cost=price_cap)
    status = n.optimize(
        multi_investment_periods=n.has_investment_periods, include_objective_constant=True, output_flag=False
    )
    assert status == ("ok", "optimal")
    return n.objective


def lp_margin(store, prices, hours, discharge=1):
    """A cyclic store's best margin per MW, as a linear programme."""
    from scipy import optimize, sparse

    steps, eye = len(prices), sparse.eye_array(len(prices))
    before = sparse.csr_array(
        ((1 - store.standing_loss) ** hours, (np.arange(steps), np.arange(-1, steps - 1) % steps))
    )
    rows = sparse.hstack(
        [
            eye - before,
            sparse.diags_array(-hours * store.efficiency_store),
            sparse.diags_array(hours / store.efficiency_dispatch),
        ]
    )
    cost = np.concatenate([np.zeros(steps), hours * prices, hours * (store.marginal_cost - prices)])
    bounds = [(0, store.max_hours)] * steps + [(0, 1)] * steps + [(0, discharge)] * steps
    return -optimize.linprog(cost, A_eq=rows, b_eq=np.zeros(steps), bounds=bounds).fun


def returns(network, design, result):
    """For each plant and store that could be built: MW, and earnings over cost at the plan's prices."""
    earned, cost = {}, {}
    for year, planned in result.years.items():
        several = network.has_investment_periods
        weight = network.investment_period_weightings.at[year, "objective"] if several else 1.0
        weightings = network.snapshot_weightings.loc[year] if several else network.snapshot_weightings
        counted, hours = weightings["objective"].to_numpy(), weightings["stores"].to_numpy()
        for table in (network.generators, network.storage_units):
            for name, asset in table[table.p_nom_extendable].iterrows():
                if "wind" in name or (several and not asset.build_year <= year < asset.build_year + asset.lifetime):
                    continue
                rules, price = (
                    design.rules(asset.bus),
                    planned.dispatch.price[:, network.buses.index.get_loc(asset.bus)],
                )
                capped = np.minimum(price, np.inf if rules.strike_price is None else rules.strike_price)
                if "max_hours" in asset:
                    factor = min(asset.max_hours * asset.efficiency_dispatch / rules.required_hours, 1)
                    margin = lp_margin(asset, price, hours) * counted[0] / hours[0]
                else:
                    factor, margin = 1.0, counted @ np.maximum(price - asset.marginal_cost, 0)
                payback = factor * counted @ (price - capped)
                if "max_hours" in asset and rules.empty_store_risk == "regulator" and payback:
                    free = asset.mask(asset.index == "marginal_cost", 0.0)
                    payback = lp_margin(free, price - capped, hours, factor) * counted[0] / hours[0]
                contract = max(factor * planned.contracts.price.get(asset.bus, 0.0) - payback, 0)
                earned[name] = earned.get(name, 0) + weight * (margin + contract)
                cost[name] = cost.get(name, 0) + weight * asset.capital_cost
    most = pd.concat([network.generators.p_nom_max, network.storage_units.p_nom_max])
    ratio = pd.Series(earned) / pd.Series(cost)
    return pd.DataFrame({"mw": result.capacity[ratio.index], "ratio": ratio, "most": most[ratio.index]})


def assert_zero_profit(network, design, result):
    table = returns(network, design, result)
    peak = network.loads_t.p_set.max(axis=None)
    built, has_room = table.mw > 1e-4 * peak, table.mw < table.most - 1e-4 * peak
    assert (table.ratio[built] > 0.99).all(), table[built]
    assert (table.ratio[has_room] < 1.01).all(), table[has_room]


def assert_physical(result):
    """Energy balances, limits hold, and no store charges and discharges at once."""
    for planned in result.years.values():
        system, d = planned.system, planned.dispatch
        negligible = 1e-5 * np.abs(system.load).max()
        generators, stores, links = system.generators, system.stores, system.links
        supply = d.unserved + system.by_zone(d.generation, generators.zone)
        supply += system.by_zone(d.discharge - d.charge, stores.zone)
        supply += system.by_zone(d.flow, links.zone1) - system.by_zone(d.flow, links.zone0)
        assert np.abs(supply - system.load).max() < negligible
        assert (d.generation <= system.max_pu * generators.p_nom.to_numpy() + negligible).all()
        assert not np.minimum(d.charge, d.discharge).any()
        assert (d.state_of_charge <= (stores.p_nom * stores.max_hours).to_numpy(float) + negligible).all()
        assert (d.price[d.unserved > 0] > 0.98 * 3000).all()


def solve_both_ways(network, design):
    """The direct and the structured method's answers, each checked on its own."""
    results = [solve(network, design, method=method) for method in ("direct", "structured")]
    for result in results:
        assert result.gap <= 1e-4
        assert_physical(result)
        assert_zero_profit(network, design, result)
    return results


def compare_methods(seed):
    """Solve a random case both ways. Returns how far the costs differ, as a share.

    Operators bear the risk of empty stores here, so that there is one least cost.
    """
    network = random_network(seed)
    direct, fast = solve_both_ways(network, random_design(seed, network, "operator"))
    # The objective leaves out what is installed already, as PyPSA's does; the gap is a share of the whole.
    paid_for = network.generators.eval("capital_cost * p_nom * p_nom_extendable").sum()
    return abs(fast.objective - direct.objective) / max(abs(direct.objective) + paid_for, 1e-9)


def excusing_case(seed):
    """The random case with the regulator bearing that risk in some zone, or None if it draws no such zone.

    Its answer is a fixed point and not a least cost, and there may be several.
    """
    network = random_network(seed)
    design = random_design(seed, network, "regulator")
    return (network, design) if design != random_design(seed, network, "operator") else None
