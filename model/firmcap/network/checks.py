"""What a PyPSA network may hold. Whatever the models would not honour is refused by name."""

import re
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
import pypsa

from firmcap.errors import InputError
from firmcap.network.roles import SHEDDING, roles_of, running_cost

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
        {"p_min_pu", "p_max_pu", "marginal_cost"},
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

Exempt = dict[tuple[str, str], pd.Index]
"""By component and attribute, the rows that a rule passes over."""
Rule = tuple[Callable[[np.ndarray], np.ndarray], str]
_FINITE: Rule = (np.isfinite, "must be a finite number")
_NOT_NEGATIVE: Rule = (lambda v: np.isfinite(v) & (v >= 0), "must be finite and not negative")
_SIZES = {"p_nom": _NOT_NEGATIVE, "p_nom_min": _NOT_NEGATIVE, "capital_cost": _NOT_NEGATIVE, "p_max_pu": _NOT_NEGATIVE}
_RANGES: dict[str, dict[str, Rule]] = {
    "generators": _SIZES | {"p_min_pu": _NOT_NEGATIVE, "marginal_cost": _FINITE},
    "storage_units": _SIZES
    | dict.fromkeys(("max_hours", "inflow", "marginal_cost", "state_of_charge_initial"), _NOT_NEGATIVE)
    | {
        "efficiency_store": (lambda v: (v >= 0) & (v <= 1), "must be from 0 to 1"),
        "efficiency_dispatch": (lambda v: (v > 0) & (v <= 1), "must be above 0 and at most 1"),
        "standing_loss": (lambda v: (v >= 0) & (v < 1), "must be at least 0 and below 1"),
        "p_min_pu": (lambda v: np.isfinite(v) & (v <= 0), "must be finite and not positive"),
    },
    "links": {
        "p_nom": _NOT_NEGATIVE,
        "p_max_pu": _NOT_NEGATIVE,
        "p_min_pu": (lambda v: np.isfinite(v) & (v <= 0), "must be finite and not positive"),
    },
    "loads": {"p_set": _FINITE},
}
_MOST_SHOWN = 20


def check_network(network: pypsa.Network, source: str) -> pd.DataFrame:
    """Raise one InputError that lists all that is wrong with the network or beyond firmcap's models.

    What a generator may hold depends on its role. Returns the roles that it was checked in, as from `roles_of`.
    """
    _refuse(list(_beyond_checking(network)), source)
    found = list(_whole_network(network))
    roles = roles_of(network)
    exempt = _free_in_shedding(network.generators, roles["role"])
    for kind in _HONOURED:
        found += [*_not_honoured(network, kind, exempt), *_out_of_range(network, kind, exempt)]
        found += _unknown_buses(network, kind)
    _refuse(found or [*_inconsistent(network), *_unusable_costs(network)], source)
    return roles


def check_expansion(network: pypsa.Network, source: str) -> None:
    """Refuse what bears only on investment, and which the planner would not honour."""
    candidates = pd.concat([network.generators, network.storage_units]).query("active and p_nom_extendable")
    found = []
    for column in map(str, network.buses):
        if limit := re.fullmatch(r"nom_m(?:in|ax)_(.+)", column):
            limited = candidates["carrier"].isin([limit[1], re.sub(r"_\d+$", "", limit[1])])
            buses = network.buses.index[network.buses[column].notna()].intersection(candidates["bus"][limited])
            if len(buses):
                found.append(
                    f"buses {_named(buses)}: {column}: a limit on a carrier's capacity at a bus is not supported; "
                    f"set p_{column[:7]} on its generators or storage units instead"
                )
    _refuse(found, source)


def _refuse(found: list[str], source: str) -> None:
    if len(found) > _MOST_SHOWN:
        found[_MOST_SHOWN:] = [f"and {len(found) - _MOST_SHOWN} more"]
    if found:
        raise InputError("\n".join(f"{source}: {problem}" for problem in found))


def _named(names: pd.Index) -> str:
    shown = ", ".join(f"'{name}'" for name in names[:3])
    return shown + (f" and {len(names) - 3} more" if len(names) > 3 else "")


def _beyond_checking(network: pypsa.Network) -> Iterator[str]:
    """Faults that leave no sense in looking for others."""
    if network.has_scenarios:
        yield "scenarios: stochastic networks are not supported"
        return
    if "paths" in network.meta and "first_year" in network.meta:
        yield (
            "meta: paths: this is a study's network, which holds the assets of all its years at once; take one year "
            "of it with firmcap.network.years.in_year(network, YEAR), or find the study's scores in its summary.csv"
        )
    if network.buses.empty:
        yield "buses: there are none"
    for kind in ("buses", "carriers", *_HONOURED):
        names = network.components[kind].static.index
        if names.has_duplicates:
            yield f"{kind} {_named(names[names.duplicated()].unique())}: name: is given twice"


def _free_in_shedding(table: pd.DataFrame, role: "pd.Series[str]") -> Exempt:
    """A generator that stands for shedding may be infinite, and may count in kW by its `sign`."""
    fixed = (role == SHEDDING) & ~table["p_nom_extendable"]
    return {
        ("generators", "p_nom"): table.index[fixed & (table["p_nom"] == np.inf)],
        ("generators", "sign"): table.index[fixed & (table["sign"] > 0) & np.isfinite(table["sign"])],
    }


def _whole_network(network: pypsa.Network) -> Iterator[str]:
    for kind in _ABSENT:
        table = network.components[kind].static
        names = table.index[table["active"]] if "active" in table else table.index
        if len(names):
            yield (
                f"{kind} {_named(names)}: {network.components[kind].name} components are not supported; "
                "firmcap models buses, loads, generators, storage units and links"
            )
    carriers = set(network.buses["carrier"].replace({"DC": "AC", "": "AC", "electricity": "AC"}))
    if len(carriers) > 1:
        yield f"buses: carrier: every bus is an electricity zone, but there are {', '.join(sorted(carriers))}"
    limited = network.carriers.index[np.isfinite(network.carriers["max_growth"])]
    if len(limited):
        yield f"carriers {_named(limited)}: max_growth: not supported"
    for column in ("objective", "stores"):
        weights = network.snapshot_weightings.reindex(columns=[column]).to_numpy(float)
        if not (np.isfinite(weights) & (weights > 0)).all():
            yield f"snapshots: {column}: every weighting must be a positive number"
    weights = network.investment_period_weightings.reindex(columns=["objective"]).to_numpy(float)
    if not (np.isfinite(weights) & (weights > 0)).all():
        yield "investment_periods: objective: every weighting must be a positive number"


def _not_honoured(network: pypsa.Network, kind: str, exempt: Exempt) -> Iterator[str]:
    component = network.components[kind]
    table = component.static[component.static["active"]]
    honoured, may_vary = _HONOURED[kind]
    inputs = component.defaults[component.defaults["status"].str.startswith("Input")]
    for attribute, default in inputs["default"].items():
        varying = table.index.intersection(component.dynamic.get(attribute, pd.DataFrame()).columns)
        if attribute in honoured:
            if len(varying) and attribute not in may_vary and attribute != "efficiency":
                yield f"{kind} {_named(varying)}: {attribute}: may not vary in time"
        elif attribute in table and attribute not in _WITHOUT_EFFECT:
            differs = table.index[_differs(table[attribute], default)].drop(
                exempt.get((kind, attribute), []), errors="ignore"
            )
            if len(varying):
                differs = differs.union(varying[_differs(component.dynamic[attribute][varying], default).any()])
            if len(differs):
                yield f"{kind} {_named(differs)}: {attribute}: not supported; leave it at PyPSA's default ({default!r})"
        if component.has_piecewise(attribute):
            yield f"{kind}: {attribute}: piecewise curves are not supported"


def _differs(values: "pd.Series | pd.DataFrame", default: object) -> "pd.Series | pd.DataFrame":
    return values.notna() if pd.isna(default) else values != default


def _out_of_range(network: pypsa.Network, kind: str, exempt: Exempt) -> Iterator[str]:
    component = network.components[kind]
    table = component.static[component.static["active"]]
    for attribute, (holds, demand) in _RANGES[kind].items():
        series = component.dynamic.get(attribute, pd.DataFrame())
        series = series[table.index.intersection(series.columns)]
        constant = table[attribute].drop([*series.columns, *exempt.get((kind, attribute), [])], errors="ignore")
        bad = constant[~holds(constant.to_numpy(float))]
        if len(bad):
            yield f"{kind} {_named(bad.index)}: {attribute}: {demand}, not {bad.iloc[0]:g}"
        steps, columns = np.nonzero(~holds(series.to_numpy(float)))
        if len(steps):
            value, when = series.iloc[steps[0], columns[0]], series.index[steps[0]]
            when = ", ".join(map(str, when)) if isinstance(when, tuple) else when
            yield f"{kind} {_named(series.columns[pd.unique(columns)])}: {attribute}: {demand}, not {value:g} at {when}"


def _unknown_buses(network: pypsa.Network, kind: str) -> Iterator[str]:
    component = network.components[kind]
    table = component.static[component.static["active"]]
    for port in ("bus0", "bus1") if kind == "links" else ("bus",):
        lost = table[port][~table[port].isin(network.buses.index)]
        if len(lost):
            yield f"{kind} {_named(lost.index)}: {port}: there is no bus '{lost.iloc[0]}'"
    for attribute in _HONOURED[kind][1]:
        strays = component.dynamic[attribute].columns.difference(component.static.index)
        if len(strays):
            yield f"{kind} {_named(strays)}: {attribute}: a time series is given, but no such component exists"


def _inconsistent(network: pypsa.Network) -> Iterator[str]:
    generators, stores = (table[table["active"]] for table in (network.generators, network.storage_units))
    twice = generators.index.intersection(stores.index)
    if len(twice):
        yield f"storage_units {_named(twice)}: name: a generator has the same name"
    for kind, table in (("generators", generators), ("storage_units", stores)):
        crossed = table.index[table["p_nom_extendable"] & ~(table["p_nom_min"] <= table["p_nom_max"])]
        if len(crossed):
            yield f"{kind} {_named(crossed)}: p_nom_max: must be at least p_nom_min"
    series = network.generators_t["p_min_pu"].columns
    must_run = generators.index[(generators["p_min_pu"] > 0) | generators.index.isin(series)]
    least, most = (network.get_switchable_as_dense("Generator", a, inds=must_run) for a in ("p_min_pu", "p_max_pu"))
    if (least > most).any(axis=None):
        yield f"generators {_named(must_run[(least > most).any()[must_run]])}: p_min_pu: exceeds p_max_pu"
    largest = stores["p_nom_max"].where(stores["p_nom_extendable"], stores["p_nom"]) * stores["max_hours"]
    overfull = stores.index[(stores["state_of_charge_initial"] > largest) & ~stores[sorted(_CYCLE)].any(axis=1)]
    if len(overfull):
        yield f"storage_units {_named(overfull)}: state_of_charge_initial: exceeds p_nom * max_hours"
    sinks = stores.index[(stores["efficiency_store"] == 0) & (stores["p_min_pu"] < 0)]
    if len(sinks) and (running_cost(network)[generators.index] < 0).any():
        yield (
            f"storage_units {_named(sinks)}: efficiency_store: at 0 it would waste energy that is offered below zero; "
            "for a reservoir, set p_min_pu to 0"
        )
    if len(network.investment_periods) > 1:
        per_period = stores["cyclic_state_of_charge_per_period"] | stores["state_of_charge_initial_per_period"]
        if not per_period.all():
            yield (
                f"storage_units {_named(stores.index[~per_period])}: cyclic_state_of_charge_per_period: "
                "must be set (or state_of_charge_initial_per_period), since stores do not carry energy between periods"
            )


def _unusable_costs(network: pypsa.Network) -> Iterator[str]:
    """What keeps PyPSA from turning an `overnight_cost` into the cost of a period."""
    hours = np.unique(network.nyears) * 8760
    for kind in ("generators", "storage_units"):
        table = network.components[kind].static
        annuitised = table[table["overnight_cost"].notna()]
        if len(undated := annuitised.index[annuitised["active"] & annuitised["discount_rate"].isna()]):
            yield f"{kind} {_named(undated)}: discount_rate: is needed with overnight_cost"
        elif len(annuitised) and len(hours) > 1:
            yield (
                f"{kind} {_named(annuitised.index)}: overnight_cost: PyPSA cannot spread it over investment periods of "
                f"unequal length ({hours[0]:,.10g} to {hours[-1]:,.10g} h); give capital_cost, or weigh them equally"
            )
        elif len(table):
            cost = network.components[kind].periodized_cost.to_pandas()[table["active"]]
            if len(bad := cost[~_NOT_NEGATIVE[0](cost)]):
                yield (
                    f"{kind} {_named(bad.index)}: overnight_cost, discount_rate, lifetime, fom_cost: they give a cost "
                    f"of {bad.iloc[0]:g}, which {_NOT_NEGATIVE[1]}"
                )
