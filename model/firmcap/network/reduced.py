"""Any network as a System: its plants, stores and loads in their zones, and the sum of what crosses each border."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pypsa

from firmcap.network.checks import BRANCHES, active, branch_ends
from firmcap.network.extract import build_system, cycling, is_active, steps_of
from firmcap.network.parts import (
    CHARGE,
    ENERGY,
    KEY,
    POWER,
    conversions_of,
    has_free_discharger,
    parts_of,
    sizes_of,
    suppliers,
    usual,
)
from firmcap.network.roles import PLANT, SHEDDING, UNLIMITED, peak_load
from firmcap.network.system import System

_OWN_COLUMNS = ["carrier", "build_year", "lifetime", "active"]
_OUTAGE_COLUMNS = ["forced_outage_rate", "mean_time_to_repair", "block_mw", "co2_t_per_mwh", "co2_kg_per_kw"]
_SIZING = {"p_nom": "given", "p_nom_min": "least", "p_nom_max": "most"}
_OF_STORAGE_UNITS = (
    "p_max_pu",
    "p_min_pu",
    "efficiency_store",
    "efficiency_dispatch",
    "standing_loss",
    "marginal_cost",
)
LONG_H = 1e6
"""The duration of a storage asset whose power and energy are yet to be sized, and of one without a limit."""


@dataclass(frozen=True)
class Zoned:
    """A network without scenarios, with the `zone` of each electricity bus."""

    network: pypsa.Network
    zone: "pd.Series[str]"
    roles: pd.DataFrame
    source: str

    @cached_property
    def conversions(self) -> pd.DataFrame:
        return conversions_of(self.network)

    @cached_property
    def parts(self) -> pd.DataFrame:
        return parts_of(self.network, self.zone, self.conversions, self.roles)

    @cached_property
    def sizes(self) -> pd.DataFrame:
        return sizes_of(self.network)

    @cached_property
    def one_inverter(self) -> list[str]:
        """The storage assets whose power counts only up to their charger's: see `has_free_discharger`."""
        stores = self.alive(self.parts[self.parts["held_at"].notna()], None).groupby("asset", sort=False)
        return [str(asset) for asset, parts in stores if has_free_discharger(parts)]

    @cached_property
    def short_of_fuel(self) -> list[str]:
        """The plants that can be built larger than their bus's supply of fuel can always feed."""
        plants = self.alive(self.parts[~self.parts["is_store"] & self.parts["source"].notna()], None)
        intake = (plants["per_unit"] / plants["efficiency"] * plants["most"]).groupby(plants["source"]).sum()
        supply = {bus: self._supply(str(bus), None, None) for bus in intake.index}
        needed = intake.clip(upper=self._finite(np.inf))
        short = [bus for bus, mw in supply.items() if mw is not None and np.min(mw) < needed[bus]]
        return plants["asset"][plants["source"].isin(short) & plants["extendable"].astype(bool)].tolist()

    def alive(self, table: pd.DataFrame, period: int | None, built: "pd.Series[float] | None" = None) -> pd.DataFrame:
        """The rows of a table with a `KEY` that are there in the period, with their `sizes`, or fixed as `built`."""
        sizes = self.sizes
        if built is not None:
            sizes = sizes.assign(**dict.fromkeys(_SIZING.values(), built.reindex(sizes.index)), extendable=False)
        table = table.join(sizes, on=KEY) if len(table) else table.reindex(columns=[*table, *sizes])
        return table[is_active(table.astype({"active": bool}), period)]

    def system(self, period: int | None, built: "pd.Series[float] | None" = None) -> System:
        """With its candidates, or with each component at the size `built`, by `KEY`. Empty assets stay."""
        network, parts = self.network, self.alive(self.parts, period, built)
        generators, of_generators = self._generators(parts[~parts["is_store"]], period, built)
        stores, inflow = self._stores(parts[parts["is_store"]], period, built)
        links, of_links = self._borders(period, built)
        loads = active(network, "loads").query("bus in @self.zone.index")
        demand = self._varying("loads", "p_set", loads.index)
        loads = loads.assign(bus=loads["bus"].map(self.zone), p_set=-loads["sign"] * loads["p_set"])
        series = of_generators | of_links | {("storage_units", "inflow"): inflow}
        series["loads", "p_set"] = demand * -loads["sign"][demand.columns]
        roles = self.roles.reindex(generators.index).fillna({"role": PLANT, "by_profile": False})
        tables = {"generators": generators, "storage_units": stores, "links": links, "loads": loads}
        tables = {kind: table.rename_axis("name") for kind, table in tables.items()}
        steps, zones = steps_of(network, period), pd.Index(self.zone.unique())
        return build_system(network, tables, series, roles, steps=steps, zones=zones, source=self.source)

    def _varying(self, kind: str, attribute: str, names: pd.Index) -> pd.DataFrame:
        series = self.network.components[kind].dynamic.get(attribute, pd.DataFrame(index=self.network.snapshots))
        return series[series.columns.intersection(names)]

    def _at(self, kind: str, attribute: str, name: str) -> "pd.Series[float] | float":
        component = self.network.components[kind]
        return component.dynamic.get(attribute, {}).get(name, component.static.at[name, attribute])

    def _given_pu(self, way: "pd.Series") -> "pd.Series[float] | float":
        """What a conversion can give, as a share of its size times `per_unit`."""
        sign, kind, name = 1 if way["limit"] == "p_max_pu" else -1, way["kind"], way["name"]
        rate = sign * self._at(kind, way["rate"], name) if way["rate"] else 1.0
        return np.maximum(sign * self._at(kind, way["limit"], name), 0.0) * np.maximum(rate, 0.0) / way["per_unit"]

    def _in_mw(self, parts: pd.DataFrame) -> pd.DataFrame:
        """The columns of assets that have one part each, with `name` the component's."""
        mw = {column: parts[size] * parts["per_unit"] for column, size in _SIZING.items()}
        mw["p_nom"] = mw["p_nom"].map(self._finite)
        more = {"p_nom_extendable": parts["extendable"].astype(bool), "capital_cost": parts["cost"] / parts["per_unit"]}
        return pd.DataFrame(mw | more | {"bus": parts["zone"], "sign": 1.0}).set_axis(parts["asset"])

    def _finite(self, mw: float) -> float:
        return mw if np.isfinite(mw) else UNLIMITED * max(peak_load(self.network), 1.0)

    def _generators(
        self, parts: pd.DataFrame, period: int | None, built: "pd.Series[float] | None"
    ) -> tuple[pd.DataFrame, dict[tuple[str, str], pd.DataFrame]]:
        own, burning = (parts[(parts["kind"] == "generators") == is_own] for is_own in (True, False))
        table = self.network.generators.loc[own["name"]]
        costs = self._varying("generators", "marginal_cost", table.index)
        costs, available = costs / table["sign"][costs.columns], self._varying("generators", "p_max_pu", table.index)
        limits = {"p_max_pu": table["p_max_pu"].clip(lower=0.0), "p_min_pu": 0.0}
        table = table.assign(marginal_cost=table["marginal_cost"] / table["sign"], **limits, **self._in_mw(own))
        plants, shares = [], {}
        intake = (burning["per_unit"] / burning["efficiency"] * burning["given"]).groupby(burning["source"]).sum()
        supply = {bus: self._supply(str(bus), period, built) for bus in intake.index}
        for _, part in burning.iterrows():
            link, share, fuel = self._own_columns(part), self._given_pu(part), supply[part["source"]]
            if fuel is not None and not part["extendable"] and intake[part["source"]] > 0:
                share = np.minimum(share, fuel / intake[part["source"]])
            if np.ndim(share):
                shares[part["asset"]] = share
            co2 = link.get("co2_t_per_mwh", np.nan)
            running = {name: part[name] for name in ("marginal_cost", "variable_om", "efficiency")}
            running |= {
                "p_max_pu": float(np.max(share)),
                "p_min_pu": 0.0,
                "fuel": self.network.buses.at[part["source"], "carrier"],
            }
            plants.append(link | running | {"co2_t_per_mwh": part["co2"] if pd.isna(co2) else co2})
        if plants:
            added = pd.DataFrame(plants, burning["asset"]).assign(**self._in_mw(burning))
            table = pd.concat([table, added]) if len(table) else added
        available = pd.concat([available.clip(lower=0.0), pd.DataFrame(shares, available.index)], axis=1)
        return table, {("generators", "p_max_pu"): available, ("generators", "marginal_cost"): costs}

    def _own_columns(self, part: "pd.Series") -> dict[str, object]:
        table = self.network.components[part["kind"]].static
        return table.loc[part["name"], table.columns.intersection([*_OWN_COLUMNS, *_OUTAGE_COLUMNS])].to_dict()

    def _inflow(self, bus: str, period: int | None, built: "pd.Series[float] | None") -> "pd.Series[float] | float":
        """MW that generators and negative loads can bring to a bus of another carrier."""
        table = suppliers(self.network, "generators").query("bus == @bus")
        names = table.index[self.roles["role"][table.index] != SHEDDING]
        rows = self.alive(pd.DataFrame({"kind": "generators", "name": names}), period, built)
        mw = rows["most" if built is None and bus not in set(self.network.stores["bus"]) else "given"].clip(upper=1e12)
        flows = [
            size * table.at[n, "sign"] * self._at("generators", "p_max_pu", n)
            for n, size in zip(rows["name"], mw, strict=True)
        ]
        loads = active(self.network, "loads").query("bus == @bus")
        flows += [sign * self._at("loads", "p_set", str(name)) for name, sign in loads["sign"].items()]
        return sum(np.maximum(flow, 0.0) for flow in flows)

    def _supply(
        self, bus: str, period: int | None, built: "pd.Series[float] | None"
    ) -> "pd.Series[float] | float | None":
        """The most fuel that a bus gives; None if stores or links add to it, or a model decided it."""
        sized = active(self.network, "generators").query("bus == @bus")["p_nom_extendable"]
        steady = self._varying("generators", "p_max_pu", sized.index).empty
        if bus in {*active(self.network, "stores")["bus"], *self.conversions["sink"]}:
            return None
        return self._inflow(bus, period, None if sized.any() and steady else built)

    def _stores(
        self, parts: pd.DataFrame, period: int | None, built: "pd.Series[float] | None"
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        network, own = self.network, parts[parts["kind"] == "storage_units"]
        means = {name: usual(network, "storage_units", name) for name in _OF_STORAGE_UNITS}
        means["p_max_pu"], means["p_min_pu"] = means["p_max_pu"].clip(lower=0.0), means["p_min_pu"].clip(upper=0.0)
        table = cycling(active(network, "storage_units").assign(**means), period).loc[own["name"]]
        table = table.set_axis(own["asset"]).assign(
            **self._in_mw(own), inflow=table["inflow"].clip(lower=0.0).to_numpy()
        )
        inflow = self._varying("storage_units", "inflow", pd.Index(own["name"])).clip(lower=0.0)
        inflow, rows = inflow.rename(columns=dict(zip(own["name"], own["asset"], strict=True))), {}
        for asset, its in parts[parts["held_at"].notna()].groupby("asset", sort=False):
            if {POWER, ENERGY} <= set(its["measure"]):
                rows[asset], flow = self._storage_asset(its, period, built)
                inflow[asset] = flow
        if rows:
            added = pd.DataFrame.from_dict(rows, orient="index")
            table = pd.concat([table, added]) if len(table) else added
        return table, inflow

    def _storage_asset(
        self, parts: pd.DataFrame, period: int | None, built: "pd.Series[float] | None"
    ) -> tuple[dict[str, object], "pd.Series[float] | float"]:
        """As a storage unit that holds what it can deliver, with its inflow."""
        mw, (out, into) = measures(parts, "given"), (_efficiency(parts, measure) for measure in (POWER, CHARGE))
        if parts["asset"].iloc[0] in self.one_inverter:
            mw[POWER] = min(mw[POWER], mw[CHARGE])
        first, bus = parts[parts["measure"] == ENERGY].iloc[0], parts["held_at"].iloc[0]
        stores = self.network.stores.loc[parts["name"][parts["measure"] == ENERGY]]
        inflow = 0.0 if bus in self.zone.index else out * self._inflow(bus, period, built)
        flags = ["e_cyclic"] if period is None else ["e_cyclic", "e_cyclic_per_period"]
        initial, power = out * stores["e_initial"].sum(), self._finite(mw[POWER])
        energy = mw[ENERGY] if (parts["measure"] == CHARGE).any() or np.any(inflow) else min(mw[ENERGY], initial)
        grows = bool(parts["extendable"][parts["measure"] != CHARGE].any())
        row = self._own_columns(parts[parts["measure"] == POWER].iloc[0])
        row |= {name: value for name, value in self._own_columns(first).items() if pd.notna(value) and value != ""}
        row |= {
            "bus": first["zone"],
            "p_nom": power,
            "p_nom_extendable": grows,
            **{column: measures(parts, size)[POWER] for column, size in list(_SIZING.items())[1:]},
            "capital_cost": (parts["cost"] / parts["per_unit"])[parts["extendable"].astype(bool)].clip(0, None).sum(),
            "max_hours": LONG_H if grows else min(energy / power, LONG_H) if power > 0 else 0.0,
            "p_max_pu": 1.0,
            "p_min_pu": -self._finite(mw[CHARGE]) / power if power > 0 else -1.0,
            "efficiency_store": min(into * out, 1.0),
            "efficiency_dispatch": 1.0,
            "standing_loss": usual(self.network, "stores", "standing_loss")[stores.index].mean(),
            "marginal_cost": 0.0,
            "inflow": 0.0,
            "cyclic_state_of_charge": bool(stores[flags].any(axis=None)),
            "state_of_charge_initial": initial,
        }
        return row, inflow

    def _borders(
        self, period: int | None, built: "pd.Series[float] | None"
    ) -> tuple[pd.DataFrame, dict[tuple[str, str], pd.DataFrame]]:
        """A link of 1 MW for each pair of zones, whose limits per unit are the MW that arrive."""
        ends = branch_ends(self.network).reset_index().assign(per_unit=1.0)
        both_ways = [ends.rename(columns={a: "source", b: "sink"}) for a, b in (("bus0", "bus1"), ("bus1", "bus0"))]
        ways = [self.conversions, *both_ways]
        table = pd.concat([one for one in ways if len(one)] or ways[:1], ignore_index=True)
        table = table.assign(leaves=table["source"].map(self.zone), enters=table["sink"].map(self.zone))
        table = self.alive(table.dropna(subset=["leaves", "enters"]).query("leaves != enters"), period, built)
        order, limits = list(self.zone.unique()), dict[tuple[str, str], list]()
        for _, way in table.iterrows():
            share = self._at(way["kind"], "s_max_pu", way["name"]) if way["kind"] in BRANCHES else self._given_pu(way)
            mw = self._finite(max(way["given"], way["least"]) * way["per_unit"])
            a, b = sorted((way["leaves"], way["enters"]), key=order.index)
            limits.setdefault((a, b), [0.0, 0.0])[way["leaves"] != a] += mw * share
        names = [f"{a}-{b}" for a, b in limits]
        links = pd.DataFrame(list(limits), names, ["bus0", "bus1"]).assign(p_nom=1.0)
        series = {}
        for side, (attribute, sign) in enumerate((("p_max_pu", 1), ("p_min_pu", -1))):
            values = {name: sign * both[side] for name, both in zip(names, limits.values(), strict=True)}
            links[attribute] = [float(np.mean(one)) for one in values.values()]
            varying = {name: one for name, one in values.items() if np.ndim(one)}
            series["links", attribute] = pd.DataFrame(varying, self.network.snapshots)
        return links, series


def _efficiency(parts: pd.DataFrame, measure: str) -> float:
    """Of a storage asset's links: their mean by fixed size, or else the lowest."""
    own = parts[parts["measure"] == measure]
    if own["efficiency"].nunique() < 2:
        return float(own["efficiency"].max()) if len(own) else 1.0
    mw = (own["per_unit"] * own["given"]).clip(upper=1e12)
    return float(np.average(own["efficiency"], weights=mw) if mw.any() else own["efficiency"].min())


def deliverable(parts: pd.DataFrame) -> "pd.Series[float]":
    """The `per_unit` of one asset's parts, with its energy counted after the losses of discharging."""
    return parts["per_unit"] * np.where(parts["measure"] == ENERGY, _efficiency(parts, POWER), 1.0)


def measures(parts: pd.DataFrame, size: str) -> "pd.Series[float]":
    """One storage asset's power, charge and deliverable energy, with its parts at the size in this column."""
    sums = (deliverable(parts) * parts[size]).groupby(parts["measure"]).sum()
    return sums.reindex([POWER, CHARGE, ENERGY], fill_value=0.0)


def same_sizes(scenarios: list[System]) -> list[System]:
    """Each fixed generator at its largest size, and less available where it is smaller. Stores keep their least."""
    if len(scenarios) == 1:
        return scenarios
    fixed = ~scenarios[0].generators["p_nom_extendable"].to_numpy(bool)
    mw = np.array([one.generators["p_nom"] for one in scenarios], float)
    share = np.divide(mw, mw.max(axis=0), out=np.ones(mw.shape), where=fixed & (mw.max(axis=0) > 0))
    columns = [*_SIZING, "max_hours"]
    least = pd.concat([one.stores[columns] for one in scenarios]).groupby(level=0, sort=False).min()
    largest = pd.Series(mw.max(axis=0), scenarios[0].generators.index)
    return [
        replace(
            one.resized(largest),
            max_pu=one.max_pu if (own == 1).all() else one.max_pu * own,
            stores=one.stores.assign(**least),
        )
        for one, own in zip(scenarios, share, strict=True)
    ]
