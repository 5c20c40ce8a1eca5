"""Networks that are not zonal, and an accountant who reads only PyPSA's results."""

import numpy as np
import pandas as pd
import pypsa

from firmcap.network.reduction import without_model


def grid(steps=24, seed=0):
    """Three buses in two countries on a ring of lines, with old plant, wind, and plant and batteries to build."""
    rng, hour = np.random.default_rng(seed), np.arange(steps)
    n = pypsa.Network(snapshots=pd.date_range("2030-01-01", periods=steps, freq="h"))
    n.snapshot_weightings = n.snapshot_weightings.astype(float)
    n.snapshot_weightings[["objective", "generators"]] = 8760 / steps
    n.add("Carrier", ["gas", "coal"], co2_emissions=[0.2, 0.34])
    buses = ["north", "south", "abroad"]
    n.add("Bus", buses, country=["DE", "DE", "FR"])
    n.add("Line", buses, suffix=" line", bus0=buses, bus1=np.roll(buses, 1), x=[0.1, 0.2, 0.1], s_nom=[30, 60, 25])
    for k, bus in enumerate(buses):
        load = 100 + 40 * np.sin(hour * np.pi / 12 + k) + 15 * rng.random(steps)
        n.add("Load", bus, bus=bus, p_set=load)
        n.add("Generator", f"{bus} wind", bus=bus, p_nom=60 * (2 - k), p_max_pu=rng.random(steps))
        n.add("Generator", f"{bus} coal", bus=bus, carrier="coal", p_nom=40, marginal_cost=30 + k, efficiency=0.4)
        new = {"bus": bus, "p_nom_extendable": True, "carrier": "gas"}
        n.add("Generator", f"{bus} ccgt", capital_cost=110e3 + 1e3 * k, marginal_cost=60, efficiency=0.58, **new)
        n.add("Generator", f"{bus} ocgt", capital_cost=50e3 + 1e3 * k, marginal_cost=110, efficiency=0.38, **new)
    battery = {"max_hours": 4, "efficiency_store": 0.9, "cyclic_state_of_charge": True}
    n.add("StorageUnit", "battery", bus="south", p_nom_extendable=True, capital_cost=38e3, **battery)
    return n


def add_store(n, name, bus, store, charger, discharger, carrier="battery"):
    n.add("Bus", f"{name} bus", carrier=carrier)
    n.add("Store", name, bus=f"{name} bus", **{"e_cyclic": True} | store)
    n.add("Link", f"{name} charger", bus0=bus, bus1=f"{name} bus", **charger)
    n.add("Link", f"{name} discharger", bus0=f"{name} bus", bus1=bus, **discharger)
    return n


def with_sized_store(n, bus="north", charger_cost=4e3, discharger_cost=12e3):
    new = {"p_nom_extendable": True, "efficiency": 0.95}
    store = {"e_nom_extendable": True, "capital_cost": 4.5e3}
    return add_store(
        n, "cells", bus, store, new | {"capital_cost": charger_cost}, new | {"capital_cost": discharger_cost}
    )


def with_fuel_and_heat(n):
    n.add("Bus", ["gas", "heat"], carrier=["gas", "heat"])
    n.add("Generator", "gas supply", bus="gas", carrier="gas", p_nom_extendable=True, marginal_cost=30)
    n.add("Load", "heating", bus="heat", p_set=20)
    new = {"bus0": "gas", "p_nom_extendable": True}
    n.add("Link", "boiler", bus1="heat", efficiency=0.9, capital_cost=5e3, **new)
    n.add("Link", "chp", bus1="south", bus2="heat", efficiency=0.4, efficiency2=0.4, capital_cost=40e3, **new)
    n.add("Link", "engine", bus1="abroad", efficiency=0.35, capital_cost=16e3, **new)


def with_co2_cap(n):
    n.add("GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=", constant=0.85e6)


def with_dc_link(n):
    n.add("Link", "cable", bus0="north", bus1="abroad", efficiency=0.95, p_nom_extendable=True, capital_cost=9e3)


def with_transformer(n):
    n.add("Bus", "town", country="DE")
    n.add("Transformer", "substation", bus0="south", bus1="town", x=0.1, s_nom=25)
    n.add("Load", "town", bus="town", p_set=20 + 6 * (np.arange(len(n.snapshots)) == 7))


def with_ramps(n):
    n.generators.loc[n.generators.index.str.contains("coal|ccgt"), ["ramp_limit_up", "ramp_limit_down"]] = 0.2


def with_commitment(n):
    coal = n.generators.index.str.contains("coal")
    n.generators.loc[coal, ["p_min_pu", "start_up_cost", "marginal_cost"]] = [0.6, 2e5, 58.0]
    n.generators.loc[coal, "committable"] = True


def with_carrier_limit(n):
    n.buses.loc["south", "nom_max_gas"] = 20.0


def with_typical_days(n):
    n.snapshot_weightings["objective"] *= np.where(np.arange(len(n.snapshots)) < len(n.snapshots) / 2, 1.7, 0.3)


def with_periods(n):
    n.set_investment_periods([2030, 2040])
    n.investment_period_weightings["objective"] = [8.0, 5.0]
    n.generators.loc[n.generators.index.str.contains("coal"), ["build_year", "lifetime"]] = [2000, 35.0]
    n.add(
        "Generator", "late", bus="north", p_nom_extendable=True, capital_cost=45e3, marginal_cost=100, build_year=2040
    )


def with_scenarios(n):
    n.set_scenarios({"mild": 0.7, "cold": 0.3})
    n.loads_t.p_set.loc[:, "cold"] = n.loads_t.p_set["cold"].to_numpy() * 1.2
    n.generators.loc[("cold", "north coal"), "marginal_cost"] = 70.0


def with_process(n):
    n.add("Bus", "oil", carrier="oil")
    n.add("Generator", "oil supply", bus="oil", p_nom=1e4, marginal_cost=45)
    n.add("Process", "genset", bus0="oil", bus1="north", rate0=-3, rate1=1, p_nom_extendable=True, capital_cost=44e3)


FEATURES = {
    "lines": lambda n: None,
    "transformer": with_transformer,
    "store": with_sized_store,
    "lossy link": with_dc_link,
    "fuel and heat": with_fuel_and_heat,
    "process": with_process,
    "co2 cap": with_co2_cap,
    "ramps": with_ramps,
    "commitment": with_commitment,
    "carrier limit": with_carrier_limit,
    "typical days": with_typical_days,
    "periods": with_periods,
    "scenarios": with_scenarios,
}


def featuring(*names, **options):
    n = grid(**options)
    for name in names:
        FEATURES[name](n)
    return n


def single(network):
    """Each scenario with its chance."""
    if not network.has_scenarios:
        return [(network, 1.0)]
    return [(without_model(network).get_scenario(name), p) for name, p in network.scenario_weightings["weight"].items()]


def stock_with_shedding(network, price_cap=3000.0):
    """PyPSA's own optimum, with a generator at the cap beside each electric load."""
    n, first = network.copy(), single(network)[0][0]
    loads = first.loads[first.loads.bus.map(first.buses.carrier).isin(["AC", "DC", "electricity"])]
    n.add("Generator", loads.index, suffix=" unserved", bus=loads.bus.to_numpy(), p_nom=1e7, marginal_cost=price_cap)
    options = {"include_objective_constant": True, "output_flag": False, "mip_rel_gap": 1e-7}
    assert n.optimize(multi_investment_periods=n.has_investment_periods, **options) == ("ok", "optimal")
    return n.objective


def profits(solved, awards):
    """By asset that is built strictly between its bounds: its profit over its capital cost, from PyPSA's tables.

    A store is counted with the links at its bus. Emissions are charged at the dual of their cap.
    """
    weights = solved.investment_period_weightings["objective"] if solved.has_investment_periods else None
    rows = []
    for n, chance in single(solved):
        period = 1.0 if weights is None else weights.reindex(n.snapshots, level=0)
        hours, price = n.snapshot_weightings["objective"] * period, n.buses_t.marginal_price / chance
        caps = n.global_constraints.query("type == 'primary_energy'")
        for kind, size in {
            "generators": "p",
            "storage_units": "p",
            "links": "p",
            "processes": "p",
            "stores": "e",
        }.items():
            c = n.components[kind]
            for name, row in c.static.iterrows():
                ports = [(row[f"bus{k}"], f"p{k}") for k in c.ports if row[f"bus{k}"]]
                sign = -1 if kind in ("links", "processes") else 1
                earned = sum(sign * hours @ (price[bus] * c.dynamic[p][name]) for bus, p in ports)
                output = c.dynamic["p_dispatch" if kind == "storage_units" else "p"][name]
                earned -= hours @ (output * n.get_switchable_as_dense(c.name, "marginal_cost")[name])
                if kind == "generators" and len(caps):
                    tonnes = n.snapshot_weightings["generators"] @ output / row.efficiency
                    earned += caps.mu.sum() * tonnes * n.carriers.co2_emissions.get(row.carrier, 0.0)
                years = 1.0 if weights is None else sum(w for y, w in weights.items() if c.get_active_assets(y)[name])
                mw, least, most = (row[f"{size}_nom_{end}"] for end in ("opt", "min", "max"))
                store = n.stores.index[n.stores.bus.isin([bus for bus, _ in ports])]
                free = row[f"{size}_nom_extendable"] and (
                    least + 1e-3 < mw < most - 1e-3 or (len(store) and least == 0)
                )
                rows.append(
                    (store[0] if len(store) else name, chance * earned, chance * years * row.capital_cost * mw, free)
                )
    table = pd.DataFrame(rows, columns=["asset", "earned", "cost", "free"]).groupby("asset")
    table = table[["earned", "cost"]].sum()[table["free"].all()].query("cost > 1e-3")
    paid = awards.contracts["payment_eur"] - awards.contracts["payback_eur"]
    paid = paid if weights is None else paid.mul(weights, level=0).groupby("asset").sum()
    return (table["earned"] + paid.reindex(table.index, fill_value=0.0)) / table["cost"] - 1


def firm_and_wanted(solved, zone, ratio, required_h=8.0, period=None):
    """By zone, the firm MW that stand in the solved network, and `ratio` times the peak residual demand.

    `zone` is that of each electricity bus. Renewables are the generators whose `p_max_pu` varies.
    """
    firm, residuals = pd.Series(0.0, zone.unique()), []
    for n, _ in single(solved):
        wind = n.generators.loc[n.generators_t.p_max_pu.columns]
        load = n.get_switchable_as_dense("Load", "p_set").T.groupby(n.loads.bus.map(zone)).sum().T
        output = (n.generators_t.p_max_pu * wind.p_nom_opt).T.groupby(wind.bus.map(zone)).sum().T
        residuals.append(load.sub(output, fill_value=0.0).loc[slice(None) if period is None else period])

    def alive(kind):
        return n.components[kind].static[n.components[kind].get_active_assets(period)]

    plants, units, links = alive("generators").drop(wind.index), alive("storage_units"), alive("links")
    plants = plants[plants.bus.isin(zone.index) & ~plants.index.str.contains("shedding")]
    parts = [(plants.bus, plants.p_nom_opt * plants.p_max_pu)]
    lasting = (units.max_hours * units.efficiency_dispatch / required_h).clip(upper=units.p_max_pu)
    parts.append((units.bus, units.p_nom_opt * lasting))
    links = links[~links.bus0.isin(zone.index) & links.bus1.isin(zone.index)]
    energy = links.bus0.map(n.stores.groupby("bus").e_nom_opt.sum()).astype(float)
    parts.append((links.bus1, links.efficiency * np.fmin(links.p_nom_opt, energy / required_h)))
    parts.append((n.processes.bus1, n.processes.p_nom_opt * n.processes.rate1))
    for bus, mw in parts:
        firm = firm.add(mw.groupby(bus.map(zone)).sum(), fill_value=0.0)
    return firm, ratio * pd.concat(residuals).max().clip(lower=0.0).reindex(firm.index, fill_value=0.0)
