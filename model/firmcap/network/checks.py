"""The faults of a PyPSA network: values that no model could make sense of. They are refused by name."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
import pandas as pd
import pypsa

from firmcap.errors import InputError
from firmcap.inputs.cells import quoted
from firmcap.network.roles import roles_of

NOMINAL = {
    **dict.fromkeys(("generators", "storage_units", "links", "processes"), "p_nom"),
    **{"stores": "e_nom", "lines": "s_nom", "transformers": "s_nom"},
}
"""The attribute that is each kind of component's size."""
BRANCHES = ("lines", "transformers")

Rule = tuple[Callable[[np.ndarray], np.ndarray], str]
_FINITE: Rule = (np.isfinite, "must be a finite number")
_NOT_NEGATIVE: Rule = (lambda v: np.isfinite(v) & (v >= 0), "must be finite and not negative")
_SIZE: Rule = (lambda v: v >= 0, "must be a number and not negative")
_LOSS: Rule = (lambda v: (v >= 0) & (v < 1), "must be at least 0 and below 1")
_SIGN: Rule = (lambda v: np.isfinite(v) & (v != 0), "must be finite and not 0")
_RUNS = dict.fromkeys(("p_min_pu", "p_max_pu", "marginal_cost"), _FINITE)
_RANGES: dict[str, dict[str, Rule]] = {
    "generators": _RUNS | {"sign": _SIGN},
    "storage_units": _RUNS
    | dict.fromkeys(("inflow", "state_of_charge_initial"), _FINITE)
    | {
        "max_hours": _NOT_NEGATIVE,
        "efficiency_store": (lambda v: (v >= 0) & (v <= 1), "must be from 0 to 1"),
        "efficiency_dispatch": (lambda v: (v > 0) & (v <= 1), "must be above 0 and at most 1"),
        "standing_loss": _LOSS,
    },
    "links": _RUNS | {"efficiency": _FINITE},
    "processes": _RUNS,
    "stores": dict.fromkeys(("e_min_pu", "e_max_pu", "e_initial", "marginal_cost"), _FINITE) | {"standing_loss": _LOSS},
    "lines": {"s_max_pu": _NOT_NEGATIVE, "x": _FINITE},
    "transformers": {"s_max_pu": _NOT_NEGATIVE, "x": _FINITE},
    "loads": {"p_set": _FINITE, "sign": _SIGN},
}
_MOST_SHOWN = 20


def check_faults(network: pypsa.Network, source: str) -> pd.DataFrame:
    """Raise one InputError that lists all that is wrong with a network without scenarios. Returns `roles_of` it."""
    refuse(list(_beyond_checking(network)), source)
    found = list(_weightings(network))
    for kind, rules in _RANGES.items():
        if size := NOMINAL.get(kind):
            rules = {size: _SIZE, f"{size}_min": _NOT_NEGATIVE, "capital_cost": _FINITE} | rules
        for names, attribute, demand, value in out_of_range(network, kind, rules):
            found.append(f"{kind} {named(names)}: {attribute}: {demand}, not {value}")
        found += _unknown_buses(network, kind)
    refuse(found or [*_inconsistent(network), *_unusable_costs(network)], source)
    return roles_of(network)


def refuse(found: list[str], source: str) -> None:
    if len(found) > _MOST_SHOWN:
        found[_MOST_SHOWN:] = [f"and {len(found) - _MOST_SHOWN} more"]
    if found:
        raise InputError("\n".join(f"{source}: {problem}" for problem in found))


def named(names: pd.Index) -> str:
    return quoted(list(names), 3)


def active(network: pypsa.Network, kind: str) -> pd.DataFrame:
    table: pd.DataFrame = network.components[kind].static
    return table[table["active"]] if "active" in table else table


def branch_ends(network: pypsa.Network) -> pd.DataFrame:
    """`bus0` and `bus1` of the active lines and transformers, by kind and name."""
    ends = {kind: active(network, kind)[["bus0", "bus1"]] for kind in BRANCHES}
    return pd.concat(ends, names=["kind", "name"])


def out_of_range(
    network: pypsa.Network, kind: str, rules: Mapping[str, Rule]
) -> Iterator[tuple[pd.Index, str, str, str]]:
    """The rows that break a rule, with its attribute and its words, and the first such value."""
    table = active(network, kind)
    for attribute, (holds, demand) in rules.items() if len(table) else ():
        series = network.components[kind].dynamic.get(attribute, pd.DataFrame())
        series = series[table.index.intersection(series.columns)]
        constant = table[attribute].drop(series.columns)
        if len(bad := constant[~holds(constant.to_numpy(float))]):
            yield bad.index, attribute, demand, f"{bad.iloc[0]:g}"
        steps, columns = np.nonzero(~holds(series.to_numpy(float)))
        if len(steps):
            value, when = series.iloc[steps[0], columns[0]], series.index[steps[0]]
            when = ", ".join(map(str, when)) if isinstance(when, tuple) else when
            yield series.columns[pd.unique(columns)], attribute, demand, f"{value:g} at {when}"


def _beyond_checking(network: pypsa.Network) -> Iterator[str]:
    """Faults that leave no sense in looking for others."""
    if "paths" in network.meta and "first_year" in network.meta:
        yield (
            "meta: paths: this is a study's network, which holds the assets of all its years at once; take one year "
            "of it with firmcap.network.years.in_year(network, YEAR), or find the study's scores in its summary.csv"
        )
    if network.buses.empty:
        yield "buses: there are none"
    for kind in ("buses", "carriers", *_RANGES):
        names = network.components[kind].static.index
        if names.has_duplicates:
            yield f"{kind} {named(names[names.duplicated()].unique())}: name: is given twice"


def _weightings(network: pypsa.Network) -> Iterator[str]:
    for column in ("objective", "stores"):
        weights = network.snapshot_weightings.reindex(columns=[column]).to_numpy(float)
        if not (np.isfinite(weights) & (weights > 0)).all():
            yield f"snapshots: {column}: every weighting must be a positive number"
    weights = network.investment_period_weightings.reindex(columns=["objective"]).to_numpy(float)
    if not (np.isfinite(weights) & (weights > 0)).all():
        yield "investment_periods: objective: every weighting must be a positive number"


def _unknown_buses(network: pypsa.Network, kind: str) -> Iterator[str]:
    component, table = network.components[kind], active(network, kind)
    for port in component.ports:
        bus = table[f"bus{port}"]
        lost = bus[~bus.isin(network.buses.index) & ((bus.fillna("") != "") | (port in ("", "0", "1")))]
        if len(lost):
            yield f"{kind} {named(lost.index)}: bus{port}: there is no bus '{lost.iloc[0]}'"
    for attribute in _RANGES[kind].keys() & component.dynamic.keys():
        strays = component.dynamic[attribute].columns.difference(component.static.index)
        if len(strays):
            yield f"{kind} {named(strays)}: {attribute}: a time series is given, but no such component exists"


def _inconsistent(network: pypsa.Network) -> Iterator[str]:
    for kind, size in NOMINAL.items():
        table = active(network, kind)
        crossed = table.index[table[f"{size}_extendable"] & ~(table[f"{size}_min"] <= table[f"{size}_max"])]
        if len(crossed):
            yield f"{kind} {named(crossed)}: {size}_max: must be at least {size}_min"
    table = active(network, "generators").query("not committable")
    varies = table.index.isin(network.generators_t["p_min_pu"].columns)
    lowest = network.generators_t["p_max_pu"].min().reindex(table.index).fillna(table["p_max_pu"])
    doubtful = table.index[(table["p_min_pu"] > lowest) | varies]
    least, most = (network.get_switchable_as_dense("Generator", a, inds=doubtful) for a in ("p_min_pu", "p_max_pu"))
    if len(crossed := doubtful[(least > most).any()[doubtful]]):
        cause = "p_max_pu: must not be below p_min_pu" if lowest[crossed[0]] < 0 else "p_min_pu: exceeds p_max_pu"
        yield f"generators {named(crossed)}: {cause}"


def _unusable_costs(network: pypsa.Network) -> Iterator[str]:
    """What keeps PyPSA from turning an `overnight_cost` into the cost of a period."""
    hours = np.unique(network.nyears) * 8760
    for kind in NOMINAL:
        table = network.components[kind].static
        annuitised = table[table["overnight_cost"].notna()]
        if len(undated := annuitised.index[annuitised["active"] & annuitised["discount_rate"].isna()]):
            yield f"{kind} {named(undated)}: discount_rate: is needed with overnight_cost"
        elif len(annuitised) and len(hours) > 1:
            yield (
                f"{kind} {named(annuitised.index)}: overnight_cost: PyPSA cannot spread it over investment periods of "
                f"unequal length ({hours[0]:,.10g} to {hours[-1]:,.10g} h); give capital_cost, or weigh them equally"
            )
        elif len(table):
            cost = network.components[kind].periodized_cost.to_pandas()[table["active"]]
            if len(bad := cost[~np.isfinite(cost)]):
                yield (
                    f"{kind} {named(bad.index)}: overnight_cost, discount_rate, lifetime, fom_cost: they give a cost "
                    f"of {bad.iloc[0]:g}, which {_FINITE[1]}"
                )
