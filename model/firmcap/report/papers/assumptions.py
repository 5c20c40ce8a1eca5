"""Figs. 5, 6 and 11 of "On the role of electricity storage in capacity remuneration mechanisms", on our inputs."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from firmcap.inputs.networks import read_network
from firmcap.network.system import System
from firmcap.network.years import system_in_year
from firmcap.report.palette import look
from firmcap.report.plot import Plot, panels, stack, styled, technology_legend

_BURNT_BY = {"uranium": "nuclear", "gas": "ccgt"}


@styled
def existing_plant(network: Path, zones: Sequence[str]) -> Plot:
    rows = []
    for year, system in _systems(network):
        plants = system.generators.query("not variable and not demand_response")
        mw = plants.groupby(["bus", "technology"])["p_nom"].sum()
        rows += [(zone, year, technology, value / 1e3) for (zone, technology), value in mw.items() if zone in zones]
    data = pd.DataFrame(rows, columns=["zone", "year", "technology", "capacity_gw"])
    figure, (axes,) = panels(1, len(zones), 2.9, sharey=True)
    for panel, zone in zip(axes, zones, strict=True):
        stack(panel, data[data["zone"] == zone].pivot(index="year", columns="technology", values="capacity_gw"))
        panel.set(title=f"{zone}, with no new investment")
    axes[0].set(ylabel="Thermal capacity (GW)", ylim=(0, None))
    technology_legend(figure, data["technology"])
    return Plot(figure, data)


@styled
def renewables(network: Path, zones: Sequence[str], small_plant: Sequence[str]) -> Plot:
    """`small_plant` are the technologies of constant output that count as renewable."""
    rows = []
    for year, system in _systems(network):
        plants, stores = system.generators, system.stores
        available = plants.assign(mwh=system.weights @ system.max_pu * plants["p_nom"])
        available = available[plants["variable"] | plants["technology"].isin(small_plant)]
        inflow = stores.assign(mwh=system.weights @ system.inflow)[stores["reservoir"]]
        mwh = pd.concat([available, inflow]).groupby(["bus", "technology"])["mwh"].sum().to_dict()
        mwh |= {(zone, "demand"): load for zone, load in zip(system.zones, system.weights @ system.load, strict=True)}
        rows += [(zone, year, name, value / 1e6) for (zone, name), value in mwh.items() if zone in zones]
    data = pd.DataFrame(rows, columns=["zone", "year", "series", "energy_twh"])
    figure, (axes,) = panels(1, len(zones), 2.9, sharey=True)
    for panel, zone in zip(axes, zones, strict=True):
        table = data[data["zone"] == zone].pivot(index="year", columns="series", values="energy_twh")
        demand = panel.plot(table.pop("demand"), color="black", label="Demand")
        stack(panel, table)
        panel.set(title=f"{zone}, before curtailment")
    axes[0].set(ylabel="Renewables and demand (TWh/a)", ylim=(0, None))
    technology_legend(figure, set(data["series"]) - {"demand"}, demand)
    return Plot(figure, data)


@styled
def prices(network: Path) -> Plot:
    meta = read_network(network).meta
    paths = {fuel: path for fuel, path in meta["paths"]["fuel_prices"].items() if any(path)}
    data = pd.DataFrame({f"{fuel}_eur_per_mwh": path for fuel, path in paths.items()})
    data = data.assign(co2_eur_per_t=meta["paths"]["co2_price"]).set_axis(data.index + meta["first_year"])
    data = data.loc[: meta["last_year"]].rename_axis("year")
    figure, ((fuels, carbon),) = panels(1, 2, 2.4)
    for position, fuel in enumerate(paths):
        style = {"color": look(_BURNT_BY.get(fuel, fuel)).colour, "linestyle": ("-", "--", ":")[position % 3]}
        fuels.plot(data[f"{fuel}_eur_per_mwh"], label=fuel.capitalize(), **style)
    carbon.plot(data["co2_eur_per_t"], color="black")
    fuels.set(title="Fuel", ylabel="Price (EUR/MWh of heat)", ylim=(0, None))
    carbon.set(title="CO2", ylabel="Price (EUR/t)", ylim=(0, None))
    figure.legend(loc="outside lower center", ncols=6)
    return Plot(figure, data.reset_index())


def _systems(path: Path) -> Iterator[tuple[int, System]]:
    network = read_network(path)
    for year in range(network.meta["first_year"], network.meta["last_year"] + 1):
        yield year, system_in_year(network, year, vintages=())
