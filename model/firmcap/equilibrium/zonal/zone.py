"""One zone in one year, as the equilibrium sees it: classes of plant, on representative days in outage states."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from firmcap.config.equilibrium import EquilibriumConfig
from firmcap.equilibrium.zonal.days import HOURS, Days, choose_days
from firmcap.equilibrium.zonal.outages import OutageStates, merge_outages
from firmcap.errors import InputError
from firmcap.network.system import Array, System, numbers_in, unit_counts

Index = NDArray[np.int64]


@dataclass(frozen=True)
class Border:
    """Hourly trade, as another model decided it."""

    net_import: Array
    """MW."""
    recall_price: Array
    """EUR/MWh at which the zone may buy its exports back; the price cap or more makes them firm."""


@dataclass(frozen=True)
class Zone:
    """A block is one representative day in one outage state. Series are by block and hour of the day."""

    system: System
    border: Border
    days: Days
    outages: OutageStates
    blocks: Index
    """The block of each state and representative. A day at mean availability has the same block in all states."""
    day: Index
    """The representative of each block."""
    weight: Array
    """By block, how many days a year it is expected to occur."""
    group: Index
    """The class of each asset: generators, then stores, which each have a class of their own."""
    share: Array
    """Each asset's share of its class."""
    classes: pd.DataFrame
    """`least` and `most` MW, and `cost`: the EUR per MW and year that holding less would save."""
    available: Array
    """Output per MW, by block, hour and class of generator."""
    marginal_cost: Array

    def series(self, hourly: Array) -> Array:
        return self.days.mean(hourly)[self.day]

    def calendar(self, values: Array, state: int) -> Array:
        """The hourly year in which every tight day is in one state."""
        by_day = values[self.blocks[state][self.days.of_day]]
        return by_day.reshape(len(by_day) * HOURS, *values.shape[2:])

    def by_class(self, values: "pd.Series[float]") -> Array:
        """The mean over each class of a value per MW, given by asset name."""
        names = self.system.generators.index.append(self.system.stores.index)
        weighted = self.share * values.reindex(names).fillna(0.0).to_numpy(float)
        return np.bincount(self.group, weighted, len(self.classes)).astype(float)


def one_zone(system: System, name: str) -> System:
    """The load and assets of a zone, without its links."""
    position, assets = system.zones.get_loc(name), system.assets
    own = system.only(assets.index[(assets["zone"] == position) & (assets["p_nom_max"] > 0)])
    return replace(
        own,
        zones=system.zones[[position]],
        load=system.load[:, [position]],
        generators=own.generators.assign(zone=0),
        stores=own.stores.assign(zone=0),
        links=system.links.iloc[:0],
        flow_max=system.flow_max[:, :0],
        flow_min=system.flow_min[:, :0],
    )


def outage_rates(table: pd.DataFrame, settings: EquilibriumConfig) -> Array:
    return numbers_in(table, "forced_outage_rate") * (settings.outage_states > 0)


def prepare(system: System, border: Border, price_cap: float, settings: EquilibriumConfig) -> Zone:
    """`system` holds one zone."""
    _check(system)
    residual = system.residual_demand()[:, 0]
    net = residual - border.net_import
    need = net - np.maximum(-border.net_import, 0.0) * np.clip(1 - border.recall_price / price_cap, 0.0, 1.0)
    days = choose_days(residual, net, need, settings.days)
    group, share, classes = _classes(system, settings)
    generators, count = system.generators, len(classes) - len(system.stores)
    members = np.eye(count)[group[: len(generators)]] * share[: len(generators), None]
    outages, lost = _outages(system, group[: len(generators)], members, settings)

    representatives, states = len(days.counts), len(outages.probability)
    tight = np.argsort(-days.mean(need).max(axis=1), kind="stable")[: settings.tight_days if states > 1 else 0]
    blocks = np.tile(np.arange(representatives), (states, 1))
    blocks[1:, tight] = representatives + np.arange((states - 1) * len(tight)).reshape(states - 1, len(tight))
    day = np.concatenate([np.arange(representatives), np.tile(tight, states - 1)])
    probability = np.zeros((len(day), states))
    probability[blocks, np.arange(states)[:, None]] = outages.probability[:, None]
    in_block = probability @ lost / probability.sum(axis=1, keepdims=True)
    return Zone(
        system=system,
        border=border,
        days=days,
        outages=outages,
        blocks=blocks,
        day=day,
        weight=days.counts[day] * probability.sum(axis=1) * system.repeats,
        group=group,
        share=share,
        classes=classes,
        available=days.mean(system.max_pu @ members)[day] * (1 - in_block[:, None, :]),
        marginal_cost=days.mean(system.marginal_cost @ members)[day],
    )


def _check(system: System) -> None:
    generators, stores = system.generators, system.stores
    if len(system.hours) % HOURS or (system.hours != 1).any():
        raise InputError("network: snapshots: the equilibrium needs whole days of hourly steps")
    refused = {
        "p_min_pu: must-run output": generators.index[system.min_pu.any(axis=0)],
        "p_nom_extendable: new wind or sun": generators.index[generators["variable"] & generators["p_nom_extendable"]],
        "cyclic_state_of_charge: a store that is not cyclic": stores.index[~stores["cyclic_state_of_charge"]],
    }
    for what, names in refused.items():
        if len(names):
            raise InputError(f"network: '{names[0]}': {what} cannot be represented in the equilibrium")


def _classes(system: System, settings: EquilibriumConfig) -> tuple[Index, Array, pd.DataFrame]:
    """Merge fixed generators that differ only a little in marginal cost."""
    table, stores = system.generators, system.stores
    new = table["p_nom_extendable"].to_numpy(bool)
    saved = numbers_in(table, "fixed_om") * (settings.exit != "none") * ~table["variable"].to_numpy(bool)
    keys = pd.DataFrame(
        {
            "kind": np.where(new, table.index, table["technology"]),
            "new": new,
            "variable": table["variable"].to_numpy(bool),
            "built": table["new_mw"].to_numpy() > 0,
            "available": system.max_pu.mean(axis=0),
            "rate": outage_rates(table, settings),
            "saved": saved,
        }
    )
    alike = pd.Series(system.marginal_cost.mean(axis=0)).groupby(keys.groupby(list(keys)).ngroup())
    place = ((alike.obj - alike.transform("min")) / alike.transform(np.ptp)).fillna(0.0)
    keys["cost_class"] = np.minimum(place * settings.unit_classes // 1, settings.unit_classes - 1)
    plants = keys.groupby(list(keys)).ngroup().to_numpy(np.int64)
    group = np.concatenate([plants, plants.max(initial=-1) + 1 + np.arange(len(stores))])

    def both(name: str) -> Array:
        return np.concatenate([numbers_in(table, name), numbers_in(stores, name)])

    extendable, saved = both("p_nom_extendable") > 0, np.append(saved, np.zeros(len(stores)))
    size = np.where(extendable, 1.0, both("p_nom"))
    share = size / np.bincount(group, size)[group]
    classes = {
        "least": np.where(~extendable & (saved > 0), 0.0, both("p_nom_min")),
        "most": both("p_nom_max"),
        "cost": share * np.where(extendable, both("capital_cost"), saved),
    }
    return group, share, pd.DataFrame({name: np.bincount(group, values) for name, values in classes.items()})


def _outages(system: System, group: Index, members: Array, settings: EquilibriumConfig) -> tuple[OutageStates, Array]:
    """The states, and the share of each class that is out in each. Candidates are always at their mean."""
    table = system.generators
    rate, fixed = outage_rates(table, settings), ~(table["p_nom_extendable"] | table["variable"]).to_numpy(bool)
    units = unit_counts(table, table["p_nom"]).astype(int)
    mw = numbers_in(table, "p_nom") * system.max_pu.mean(axis=0) * fixed
    each = np.repeat(np.arange(len(table)), units * fixed)
    count = members.shape[1]
    outages = merge_outages(mw[each] / units[each], rate[each], group[each], count, max(settings.outage_states, 1))
    total = np.bincount(group, mw, count)
    mean = np.tile(rate @ members, (len(outages.probability), 1))
    return outages, np.clip(np.divide(outages.out_mw, total, out=mean, where=total > 0), 0.0, 1.0)
