"""Findings in words. Every sentence is put together from the results; none is written beforehand."""

from collections.abc import Iterable, Iterator

import pandas as pd

from firmcap.config.design import Design
from firmcap.config.study import StudyConfig
from firmcap.market.mechanisms import mechanism_of
from firmcap.report.comparison import BY_METRIC, Indicator
from firmcap.study.metrics import ALL_ZONES, COST_PARTS

_HEADLINES = ("lole", "storage_capacity", "consumer_payment")
_PART_NAMES = dict(zip(COST_PARTS, ("investment", "operation", "unserved energy", "the reserve"), strict=True))


def number(value: float, signed: bool = False) -> str:
    """About three significant digits, never in powers of ten."""
    decimals = 0 if abs(value) >= 100 else 1 if abs(value) >= 10 else 2
    if round(value, decimals) == 0:
        return "0"
    return f"{value:{'+' if signed else ''},.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def listed(words: Iterable[str]) -> str:
    *most, last = words
    return f"{', '.join(most)} and {last}" if most else last


def period(indicator: Indicator, study: StudyConfig) -> str:
    """The years that an indicator stands for."""
    years = study.runs[study.reference].years
    if indicator.over == "last" or len(years) == 1:
        return str(years[-1])
    return "discounted mean" if indicator.over == "discounted" else f"mean {years[0]}\N{EN DASH}{years[-1]}"


def rules_in_words(design: Design, zone: str) -> str:
    """One zone's market design in a line."""
    fee = design.rules(zone).fee_reference_price
    return mechanism_of(design, zone).describe() + (f", inflexibility fee at {fee:g} EUR/MWh" if fee else "")


def findings(
    levels: pd.DataFrame, effects: pd.DataFrame, excess: pd.DataFrame, study: StudyConfig, zone: str
) -> list[str]:
    """What the study shows for a zone, or for `all`, from the tables of `firmcap.report.comparison`."""
    place = "the whole system" if zone == ALL_ZONES else zone
    own = effects[(effects["zone"] == zone) & effects["comparable"]]
    sentences = list(_agreement(own, place))
    for metric in _HEADLINES:
        indicator = BY_METRIC[metric]
        subject = f"{indicator.label} in {place} ({period(indicator, study)})"
        changes = own[own["metric"] == metric]
        values = levels[(levels["zone"] == zone) & (levels["metric"] == metric)]
        if len(changes):
            sentences.append(f"{subject}, against {study.reference}: {'; '.join(_directions(changes))}.")
        elif len(values):
            parts = (f"{number(r.value)} {r.unit} ({r.model}, {r.scenario})" for r in values.itertuples())
            sentences.append(f"{subject} is {listed(parts)}.")
    return sentences + list(_efficiency(excess[excess["comparable"]], study))


def _agreement(effects: pd.DataFrame, place: str) -> Iterator[str]:
    verdicts = effects.drop_duplicates(["scenario", "metric"])["verdict"].value_counts()
    agree, partly, conflict = (int(verdicts.get(verdict, 0)) for verdict in ("agree", "partly", "conflict"))
    if total := agree + partly + conflict:
        yield (
            f"Of {total} effects in {place} that several models estimate, the models agree on {agree}, "
            f"find opposite signs for {conflict}, and differ on whether there is a change for {partly}."
        )
    elif len(effects):
        yield f"Only one model estimates each effect in {place}, so none is checked against another."


def _directions(changes: pd.DataFrame) -> Iterator[str]:
    """A clause for each group of scenarios in which the models move in the same way."""
    groups: dict[tuple[tuple[str, int], ...], list[str]] = {}
    for scenario, rows in changes.groupby("scenario", sort=False):
        groups.setdefault(tuple(zip(rows["model"], rows["sign"], strict=True)), []).append(str(scenario))
    for pattern, scenarios in groups.items():
        everywhere = len(groups) == 1 and len(scenarios) > 1
        rows = changes[changes["scenario"].isin(scenarios)]
        moves = []
        for sign, word in ((-1, "lower"), (1, "higher"), (0, "no clear change")):
            if models := [model for model, own in pattern if own == sign]:
                size = f" by {_span(rows.loc[rows['sign'] == sign, 'change'].abs())} {rows['unit'].iloc[0]}"
                who = "every model" if len(models) == len(pattern) > 1 else f"the {listed(models)}"
                moves.append(f"{word}{size if sign else ''} for {who}")
        yield f"under {'every other scenario' if everywhere else listed(scenarios)}, {', '.join(moves)}"


def _span(values: "pd.Series[float]") -> str:
    return " to ".join(dict.fromkeys([number(values.min()), number(values.max())]))


def _efficiency(excess: pd.DataFrame, study: StudyConfig) -> Iterator[str]:
    compared = excess[(excess["model"] != "planner") | (excess["scenario"] != excess["benchmark"])]
    for (benchmark, model), rows in compared.groupby(["benchmark", "model"], sort=False):
        whose = "the agents'" if model == "agents" else f"the {model}'s"
        fleets = f"{len(rows)} fleets cost" if len(rows) > 1 else f"{rows['scenario'].iloc[0]} fleet costs"
        other = "other " if model == "planner" and len(rows) > 1 else ""
        dearest = rows.loc[rows["total"].idxmax()]
        part = _PART_NAMES[dearest[list(COST_PARTS)].astype(float).idxmax()]
        cause = f"; under {dearest.scenario}, the dearest, " if len(rows) > 1 else "; "
        yield (
            f"In all zones, {whose} {other}{fleets} {_span(rows['total'])} bn EUR/a ({_span(100 * rows['share'])}%) "
            f"more than the planner's {benchmark} fleet"
        ) + (f"{cause}the largest part is {part}." if dearest["total"] > BY_METRIC["common_cost"].least else ".")
        if rows["timing"].abs().max() > BY_METRIC["common_cost"].least:
            yield (
                f"That leaves out {_span(rows['timing'])} bn EUR/a for building between the milestone years, which "
                "the planner need not serve."
            )
    gaps = compared["benchmark"].map({name: run.planner.gap for name, run in study.runs.items()})
    if len(cheaper := compared[compared["share"] < -gaps.astype(float)]):
        names = listed(f"{row.model} under {row.scenario}" for row in cheaper.itertuples())
        yield f"Some fleets cost less than that benchmark ({names}), so it is not the least possible cost here."
