"""The plants and stores that a network's components make up.

A link or process from a fuel bus is a plant, and a store with its charging and discharging links is one storage asset.
So an asset has parts, each of which adds to its `power` (MW of electricity), its `charge` (MW of electricity drawn) or
its `energy` (MWh that it holds) in proportion to the part's own size.
"""

import numpy as np
import pandas as pd
import pypsa

from firmcap.network.checks import NOMINAL, active
from firmcap.network.roles import SHEDDING

POWER, CHARGE, ENERGY = "power", "charge", "energy"
KEY = ["kind", "name"]
_STOCK_H = 168.0
"""A store that nothing fills is a stock of fuel if it lasts this long at full power. Assumed."""
_CONVERSION = {"source": str, "sink": str, "limit": str, "rate": str} | dict.fromkeys(
    ("per_unit", "efficiency", "pu", "marginal_cost", "co2"), float
)


def usual(network: pypsa.Network, kind: str, attribute: str) -> "pd.Series[float]":
    """An attribute of the active components, as its mean where it varies."""
    table, series = active(network, kind), network.components[kind].dynamic.get(attribute, pd.DataFrame())
    return series.mean().reindex(table.index).astype(float).fillna(table[attribute].astype(float))


def suppliers(network: pypsa.Network, kind: str) -> pd.DataFrame:
    """The active generators or storage units whose output is supply."""
    table = active(network, kind)
    return table[table["sign"] > 0]


def sizes_of(network: pypsa.Network) -> pd.DataFrame:
    """By `KEY`, each active component's `given`, `least`, `most` and `solved` size, and its `cost` per unit."""
    tables = {}
    for kind, size in NOMINAL.items():
        table = active(network, kind)
        grows, given = table[f"{size}_extendable"].astype(bool), table[size].astype(float)
        ends = {"least": "min", "most": "max", "solved": "opt"}
        tables[kind] = table[["active", "build_year", "lifetime"]].assign(
            **{name: table[f"{size}_{end}"].where(grows, given).astype(float) for name, end in ends.items()},
            given=given,
            extendable=grows,
            cost=network.components[kind].periodized_cost.to_pandas() if len(table) else 0.0,
        )
    return pd.concat(tables, names=KEY)


def conversions_of(network: pypsa.Network) -> pd.DataFrame:
    """Each way in which a link or process can take from a `source` bus and give to a `sink`.

    A unit of its size gives `per_unit` times the attribute `limit`, whose usual value is `pu`. `marginal_cost` and
    `co2` (what it passes to a bus of that carrier) are per MWh given. `rate` names the attribute behind `per_unit`.
    """
    found = [pd.DataFrame(columns=[*KEY, *_CONVERSION]).astype(_CONVERSION)]
    is_co2 = network.buses["carrier"].str.casefold().isin(["co2", "co2 atmosphere"])
    for kind in ("links", "processes"):
        if (table := active(network, kind)).empty:
            continue
        ports = network.components[kind].ports
        of_link = {port: {"0": "", "1": "efficiency"}.get(port, f"efficiency{port}") for port in ports}
        attributes = of_link if kind == "links" else {port: f"rate{port}" for port in ports}
        bus = table[[f"bus{port}" for port in ports]].fillna("").set_axis(ports, axis=1)
        rates = pd.DataFrame({p: usual(network, kind, a) if a else -1.0 for p, a in attributes.items()}, table.index)
        for limit, sign in (("p_max_pu", 1), ("p_min_pu", -1)):
            rate, pu, rows = sign * rates.where(bus != "", 0.0), sign * usual(network, kind, limit), range(len(table))
            first, emitted = (
                (rate < 0).to_numpy().argmax(axis=1),
                rate.where(bus.isin(is_co2.index[is_co2])).sum(axis=1),
            )
            taken, cost = -rate.to_numpy()[rows, first], sign * usual(network, kind, "marginal_cost")
            for port in ports:
                given = rate[port].where((rate[port] > 0) & (taken > 0) & (pu > 0))
                ends = {"source": bus.to_numpy()[rows, first], "sink": bus[port], "rate": attributes[port]}
                per_mwh = {"marginal_cost": cost / given, "co2": emitted / given, "efficiency": given / taken}
                one = pd.DataFrame(ends | per_mwh | {"per_unit": given, "pu": pu, "limit": limit, "kind": kind})
                found.append(one[given.notna()].rename_axis("name").reset_index())
    return pd.concat([one for one in found if len(one)] or found[:1], ignore_index=True)


def parts_of(
    network: pypsa.Network, zone: "pd.Series[str]", conversions: pd.DataFrame, roles: pd.DataFrame
) -> pd.DataFrame:
    """A row for each part: its `asset`, whether that `is_store`, its `zone`, `measure`, `KEY` and `per_unit`.

    The part of a link also has its columns of `conversions_of`, with those of its fuel in `marginal_cost` and `co2`.
    `held_at` is the bus of a storage asset's stores.
    """
    sizes, found = sizes_of(network), []
    for kind in ("generators", "storage_units"):
        table = suppliers(network, kind).query("bus in @zone.index")
        own = {"per_unit": table["sign"], "zone": table["bus"].map(zone), "kind": kind, "measure": POWER}
        found.append(pd.DataFrame(own).assign(name=table.index, asset=table.index, is_store=kind == "storage_units"))
    crossing = conversions[conversions["source"].isin(zone.index) != conversions["sink"].isin(zone.index)]
    giving = crossing[crossing["sink"].isin(zone.index)].drop_duplicates(KEY)
    giving = giving.assign(zone=giving["sink"].map(zone), measure=POWER)
    fuels, limited = _fuels(network, zone, conversions, roles, sizes)
    stores, held = active(network, "stores"), []
    usable = (usual(network, "stores", "e_max_pu") - usual(network, "stores", "e_min_pu")).clip(lower=0.0)
    for bus, own_stores in stores[~stores["bus"].isin(fuels.index)].groupby("bus", sort=False):
        names = own_stores.index
        parts = pd.DataFrame({"kind": "stores", "name": names, "per_unit": usable[names], "measure": ENERGY})
        if bus in zone.index:  # nothing limits its power but the length of a step
            hourly = parts["per_unit"] / network.snapshot_weightings["stores"].min()
            flows = [parts.assign(measure=one, per_unit=hourly, efficiency=1.0) for one in (POWER, CHARGE)]
            found += [one.assign(asset=names, zone=zone[bus], is_store=True, held_at=bus) for one in (parts, *flows)]
            continue
        out, into = giving[giving["source"] == bus], crossing[crossing["sink"] == bus]
        filled = len(into) or bus in limited.index
        if out["zone"].nunique() == 1 and (filled or _is_brief(own_stores, out, sizes)):
            out = out.assign(per_unit=out["per_unit"] * out["pu"])
            into = into.assign(per_unit=into["per_unit"] * into["pu"] / into["efficiency"], measure=CHARGE)
            place = {"asset": names[0], "zone": out["zone"].iloc[0], "is_store": True, "held_at": bus}
            found += [one.assign(**place) for one in (parts, out, into)]
            held.append(bus)
    fuels = pd.concat([fuels, limited]).groupby(level=0).first()
    plants = giving[giving["source"].isin(fuels.index) & ~giving["source"].isin(held)]
    fuel = fuels.reindex(plants["source"]).set_axis(plants.index).div(plants["efficiency"], axis=0)
    costs = {"variable_om": plants["marginal_cost"], "marginal_cost": plants["marginal_cost"] + fuel["marginal_cost"]}
    co2 = plants["co2"].where(plants["co2"] != 0, fuel["co2"]).clip(lower=0.0)
    found.insert(1, plants.assign(asset=plants["name"], is_store=False, co2=co2, **costs))
    columns = [*KEY, "asset", "is_store", "zone", "measure", "held_at", "variable_om", *_CONVERSION]
    table = pd.concat([one for one in found if len(one)] or found[:1], ignore_index=True).reindex(columns=columns)
    return _named_apart(table.astype({"is_store": bool}))


def _is_brief(stores: pd.DataFrame, out: pd.DataFrame, sizes: pd.DataFrame) -> bool:
    intake = (out["per_unit"] / out["efficiency"] * out.join(sizes, on=KEY)["least"]).sum()
    return 0 < stores["e_initial"].sum() < _STOCK_H * intake and not stores["e_cyclic"].any()


def _fuels(
    network: pypsa.Network, zone: "pd.Series[str]", conversions: pd.DataFrame, roles: pd.DataFrame, sizes: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """By bus, the `marginal_cost` and `co2` of a MWh: where there is always enough, and where there is some."""
    emits = network.carriers["co2_emissions"].astype(float)

    def cheapest(kind: str, table: pd.DataFrame) -> pd.DataFrame:
        of_bus = table["bus"].map(network.buses["carrier"]).map(emits)
        co2 = table["carrier"].map(emits).replace(0.0, np.nan).astype(float).fillna(of_bus).fillna(0.0)
        offers = pd.DataFrame({"marginal_cost": usual(network, kind, "marginal_cost")[table.index], "co2": co2})
        return offers.set_axis(table["bus"]).sort_values("marginal_cost").groupby(level=0).first()

    table = suppliers(network, "generators").query("bus not in @zone.index")
    table = table[roles["role"][table.index] != SHEDDING]
    pu = usual(network, "generators", "p_max_pu")[table.index]
    steady = ~(network.generators_t["p_max_pu"].std().reindex(table.index) > 0) & (pu > 0)
    most = (table["p_nom_max"].where(table["p_nom_extendable"], table["p_nom"]) * pu * table["sign"])[steady]
    leaving = conversions.drop_duplicates([*KEY, "limit"]).join(sizes, on=KEY)
    intake = (leaving["per_unit"] / leaving["efficiency"] * leaving["least"]).groupby(leaving["source"]).sum()
    supply = most.groupby(table["bus"]).sum()
    enough = supply.index[(supply > 0) & (supply >= intake.reindex(supply.index, fill_value=0.0))]
    stores = active(network, "stores").query("bus not in @zone.index")
    stocks = stores[~stores["e_cyclic"] & ((stores["e_initial"] > 0) | (stores["e_min_pu"] < 0))]
    charged = conversions["sink"][conversions["source"].isin(zone.index)]
    stocks = stocks[~stocks["bus"].isin([*charged, *table["bus"]])]
    brief = [bus for bus, own in stocks.groupby("bus") if _is_brief(own, conversions.query("source == @bus"), sizes)]
    plenty = [cheapest("generators", table[table["bus"].isin(enough)]), cheapest("stores", stocks).drop(brief)]
    fuels, onward = pd.concat(plenty), conversions[~conversions["sink"].isin(zone.index)]
    while len(new := onward[onward["source"].isin(fuels.index) & ~onward["sink"].isin(fuels.index)]):
        passed = fuels.loc[new["source"]].set_axis(new.index).div(new["efficiency"], axis=0)
        passed = (passed + new[["marginal_cost"]].assign(co2=0.0)).set_axis(new["sink"])
        fuels = pd.concat([fuels, passed.sort_values("marginal_cost").groupby(level=0).first()])
    loads = active(network, "loads")
    fed = loads["bus"][(usual(network, "loads", "p_set") * loads["sign"] > 0) & ~loads["bus"].isin(zone.index)]
    some = [cheapest("generators", table[pu > 0]), cheapest("stores", stocks), pd.DataFrame(0.0, fed, fuels.columns)]
    return fuels, pd.concat(some).groupby(level=0).first().drop(fuels.index, errors="ignore")


def _named_apart(parts: pd.DataFrame) -> pd.DataFrame:
    """PyPSA lets components of two kinds share a name. The later asset then has its kind in brackets."""
    owner = parts["kind"].mask(parts["held_at"].notna(), "stores")
    taken = owner != owner.groupby(parts["asset"]).transform("first")
    return parts.assign(
        asset=parts["asset"].mask(taken, parts["asset"] + " (" + owner + ")") if taken.any() else parts["asset"]
    )


def has_free_discharger(parts: pd.DataFrame) -> bool:
    """Whether one asset's parts, with their sizes, put the cost of its power on the charger, as PyPSA-Eur's do."""
    power, charge = (parts["cost"][parts["extendable"].astype(bool) & (parts["measure"] == m)] for m in (POWER, CHARGE))
    return len(power) > 0 and bool((power <= 0).all() and (charge > 0).any())
