"""What a zonal network may hold: one that firmcap's own programme describes in full, with each bus a zone."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import pypsa

from firmcap.network.checks import Rule, active, check_faults, named, out_of_range, refuse
from firmcap.network.roles import SHEDDING, running_cost
from firmcap.network.steps import step_lengths

_ASSET = {"bus", "active", "build_year", "lifetime", "p_nom", "p_min_pu", "p_max_pu"}
_SIZING = {"p_nom_extendable", "p_nom_min", "p_nom_max"}
_COSTS = {"capital_cost", "overnight_cost", "discount_rate", "fom_cost"}
_CYCLE = {"cyclic_state_of_charge", "cyclic_state_of_charge_per_period"}
_START = {"state_of_charge_initial", "state_of_charge_initial_per_period"}
_LOSSES = {"efficiency_store", "efficiency_dispatch", "standing_loss"}

# component: (attributes that are honoured, those of them that may vary in time)
_HONOURED = {
    "generators": (
        _ASSET | _SIZING | _COSTS | {"marginal_cost", "efficiency"},
        {"p_min_pu", "p_max_pu", "marginal_cost", "efficiency"},
    ),
    "storage_units": (
        _ASSET | _SIZING | _COSTS | _CYCLE | _START | _LOSSES | {"marginal_cost", "max_hours", "inflow"},
        {"inflow"},
    ),
    "links": (_ASSET | {"bus0", "bus1"}, {"p_min_pu", "p_max_pu"}),
    "loads": ({"bus", "active", "p_set"}, {"p_set"}),
}
# Labels, power-flow data, and what PyPSA itself reads only for committable or extendable components.
_WITHOUT_EFFECT = {
    *("name", "type", "carrier", "control", "q_set", "weight", "length", "terrain_factor", "cyclic_delay", "p_init"),
    *("start_up_cost", "shut_down_cost", "stand_by_cost", "min_up_time", "min_down_time", "up_time_before"),
    *("down_time_before", "ramp_limit_start_up", "ramp_limit_shut_down", "p_nom_min", "p_nom_max", *_COSTS),
    *("maintenance_duration", "maintenance_pu", "maintenance_events"),
}
_ABSENT = ("lines", "transformers", "stores", "processes", "global_constraints")
_NEGATIVE: Rule = (lambda v: v >= 0, "below 0")
_POSITIVE: Rule = (lambda v: v <= 0, "above 0")
_INFINITE: Rule = (np.isfinite, "infinite")
_RANGES: dict[str, dict[str, Rule]] = {
    "generators": {"p_nom": _INFINITE, "p_min_pu": _NEGATIVE},
    "storage_units": dict.fromkeys(("p_max_pu", "inflow", "marginal_cost", "state_of_charge_initial"), _NEGATIVE)
    | {"p_nom": _INFINITE, "p_min_pu": _POSITIVE},
    "links": {"p_nom": _INFINITE, "p_max_pu": _NEGATIVE, "p_min_pu": _POSITIVE},
    "loads": {},
}


class Beyond(NamedTuple):
    """Something that a zonal network lacks."""

    kind: str
    names: pd.Index
    detail: str = ""

    def __str__(self) -> str:
        return self.kind.replace("_", " ") + (f" with {self.detail}" if self.detail else "")

    @property
    def refusal(self) -> str:
        which = f" {named(self.names)}" if len(self.names) else ""
        return f"{self.kind}{which}: {f'{self.detail}: ' if self.detail else ''}not supported in a zonal network"


def check_network(network: pypsa.Network, source: str) -> pd.DataFrame:
    """Raise one InputError that lists all that is wrong with the network, or not zonal. Returns `roles_of` it."""
    if network.has_scenarios:
        refuse([Beyond("scenarios", network.scenarios).refusal], source)
    roles = check_faults(network, source)
    refuse([one.refusal for one in beyond_zonal(network, roles)], source)
    return roles


def beyond_zonal(network: pypsa.Network, roles: pd.DataFrame) -> list[Beyond]:
    """For a network without faults or scenarios."""
    found = [Beyond(kind, active(network, kind).index) for kind in _ABSENT]
    carriers = network.buses["carrier"].replace({"DC": "AC", "": "AC", "electricity": "AC"})
    found.append(Beyond("buses", carriers.index[carriers != carriers.iloc[0]], "other carriers"))
    found.append(Beyond("carriers", network.carriers.index[np.isfinite(network.carriers["max_growth"])], "max_growth"))
    # A generator that stands for shedding may be infinite, and may count in kW by its `sign`.
    table = network.generators
    shedding = table.index[(roles["role"] == SHEDDING) & ~table["p_nom_extendable"] & (table["sign"] > 0)]
    for kind, rules in _RANGES.items():
        own = [*_not_honoured(network, kind)]
        own += [Beyond(kind, names, f"{column} {how}") for names, column, how, _ in out_of_range(network, kind, rules)]
        for one in own:
            exempt = kind == "generators" and one.detail in ("sign", "p_nom infinite")
            found.append(one._replace(names=one.names.difference(shedding)) if exempt else one)
    return [one for one in (*found, *_assets_beyond(network)) if len(one.names)]


def limits_on_carriers(network: pypsa.Network) -> Iterator[Beyond]:
    """What bears only on investment."""
    candidates = pd.concat([network.generators, network.storage_units]).query("active and p_nom_extendable")
    for column in map(str, network.buses):
        if limit := re.fullmatch(r"nom_m(?:in|ax)_(.+)", column):
            limited = candidates["carrier"].isin([limit[1], re.sub(r"_\d+$", "", limit[1])])
            buses = network.buses.index[network.buses[column].notna()].intersection(candidates["bus"][limited])
            if len(buses):
                yield Beyond("buses", buses, column)


def _not_honoured(network: pypsa.Network, kind: str) -> Iterator[Beyond]:
    component, table = network.components[kind], active(network, kind)
    honoured, may_vary = _HONOURED[kind]
    inputs = component.defaults[component.defaults["status"].str.startswith("Input")]
    for attribute, default in inputs["default"].items():
        varying = table.index.intersection(component.dynamic.get(attribute, pd.DataFrame()).columns)
        if attribute in honoured:
            if attribute not in may_vary:
                yield Beyond(kind, varying, f"a varying {attribute}")
        elif attribute in table and attribute not in _WITHOUT_EFFECT:
            differs = table.index[_differs(table[attribute], default)]
            if len(varying):
                differs = differs.union(varying[_differs(component.dynamic[attribute][varying], default).any()])
            yield Beyond(kind, differs, attribute)
        if component.has_piecewise(attribute):
            yield Beyond(kind, table.index, f"a piecewise {attribute}")


def _differs(values: "pd.Series | pd.DataFrame", default: object) -> "pd.Series | pd.DataFrame":
    return values.notna() if pd.isna(default) else values != default


def _assets_beyond(network: pypsa.Network) -> Iterator[Beyond]:
    generators, stores = active(network, "generators"), active(network, "storage_units")
    for kind, table in (("generators", generators), ("storage_units", stores)):
        if len(table):
            cost = network.components[kind].periodized_cost.to_pandas()[table.index]
            yield Beyond(kind, table.index[cost < 0], "capital_cost below 0")
    yield Beyond("storage_units", generators.index.intersection(stores.index), "the name of a generator")
    largest = stores["p_nom_max"].where(stores["p_nom_extendable"], stores["p_nom"]) * stores["max_hours"]
    overfull = (stores["state_of_charge_initial"] > largest) & ~stores[sorted(_CYCLE)].any(axis=1)
    yield Beyond("storage_units", stores.index[overfull], "state_of_charge_initial above p_nom * max_hours")
    if (running_cost(network)[generators.index] < 0).any():  # it would waste energy that is offered below zero
        sinks = (stores["efficiency_store"] == 0) & (stores["p_min_pu"] < 0)
        yield Beyond("storage_units", stores.index[sinks], "efficiency_store 0 and p_min_pu below 0")
    if len(network.investment_periods) > 1:
        per_period = stores["cyclic_state_of_charge_per_period"] | stores["state_of_charge_initial_per_period"]
        yield Beyond("storage_units", stores.index[~per_period], "no cyclic_state_of_charge_per_period")
    weightings = network.snapshot_weightings
    periods = [rows for _, rows in weightings.groupby(level=0)] if network.has_investment_periods else [weightings]
    if not all(step_lengths(rows, has_stores=True).chronological for rows in periods):
        yield Beyond("storage_units", stores.index, "typical days of unequal weight")
