"""Findings in words. Every sentence is put together from the results; none is written beforehand."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from firmcap.config.design import Design
from firmcap.config.study import FIRST_BEST, MODELS, StudyConfig
from firmcap.market.mechanisms import mechanism_of
from firmcap.market.rule_table import in_words, without_effect_by_zone
from firmcap.report.agents import agents_in_words, drawing
from firmcap.report.comparison import (
    BY_METRIC,
    SEED_RANGE,
    Indicator,
    has_earlier_equilibrium,
    has_expected_costs,
    indicators,
    thresholds,
    welfare_losses,
)
from firmcap.report.words import listed, under
from firmcap.study.metrics import ALL_ZONES, COST_PARTS

_LONGEST_STEP_H = 6.0
_UNSPOKEN = ("thermal_capacity", "co2", "price_demand_weighted")
_OF_OWN_MARKET = ("co2", "consumer_payment", "price_demand_weighted")
_PART_NAMES = dict(zip(COST_PARTS, ("investment", "operation", "unserved energy", "the reserve"), strict=True))


def number(value: float, signed: bool = False) -> str:
    """About three significant digits, never in powers of ten."""
    decimals = 0 if abs(value) >= 100 else 1 if abs(value) >= 10 else 2 if abs(value) >= 0.01 else 3
    if round(value, decimals) == 0:
        return "0"
    return f"{value:{'+' if signed else ''},.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def basis(indicator: Indicator, study: StudyConfig) -> str:
    """What an indicator is measured in or against, in this study."""
    return "own market" if indicator.metric in _OF_OWN_MARKET and drawing(study) else indicator.basis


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


def idle_rules(run: StudyConfig) -> list[str]:
    """The rules of a scenario that cannot matter in its planner and its equilibrium."""
    solved = set(run.models) - {"agents"}
    return in_words(without_effect_by_zone("planner", run.design, run.zones)) if solved else []


def scenario_label(name: str, study: StudyConfig) -> str:
    return study.titles[name] + " (benchmark)" * (name == FIRST_BEST)


def coarse_steps(study: StudyConfig) -> Iterator[str]:
    """A warning for each model that chose its fleet on time steps too long to show a day."""
    for model in ("planner", "equilibrium"):
        lengths = [_step_h(run, model) for run in study.runs.values() if model in run.models]
        if max(lengths, default=0.0) > _LONGEST_STEP_H:
            yield (
                f"The {model} chose its fleet on time steps of {max(lengths):.0f} hours on average, which hide the "
                f"daily spread that short stores live on. Its storage is not to be trusted. Raise {model}.time_steps."
            )


def _step_h(run: StudyConfig, model: str) -> float:
    steps = (run.equilibrium.time_steps if model == "equilibrium" else None) or run.planner.time_steps
    weeks = run.planner.bulk_weeks if run.states.invest else None
    return (168 * weeks if weeks else 8760) / steps if steps else 1.0


def world_in_words(levels: pd.DataFrame, study: StudyConfig) -> list[str]:
    """What the fleets were valued in and judged by, and what their investors saw of it."""
    expected = has_expected_costs(levels)
    worlds: dict[str, list[str]] = {}
    for name, run in study.runs.items():
        draws = f"{'at least ' if run.adequacy.precision else ''}{run.adequacy.samples:,} draws of outages"
        world = f"{run.world.label}, with {draws}{' in each' if run.world.weather_count > 1 else ''}"
        value = f", and lost load at {run.design.voll:,.0f} EUR/MWh" if expected else ""
        worlds.setdefault(world + value, []).append(name)
    sentences = [
        f"{'Every fleet is' if len(worlds) == 1 else f'The fleets of {listed(names)} are'} "
        f"{'valued' if expected else 'scored for lost load'} in {world}."
        for world, names in worlds.items()
    ]
    if has_earlier_equilibrium(study):
        sentences.append(
            "The equilibrium is that of an earlier release: it solved single zones in the reference year, with the "
            "planner's cross-border flows. Its cost is shown only if it solved every zone."
        )
    if not expected:
        return [
            "This study has no expected costs, so costs and payments are judged by the reference year without outages, "
            "with lost load at the price cap. That gives a capacity market no credit for the reliability that it buys. "
            "Run the study again to get them.",
            *sentences,
        ]
    sentences += [*_investors(study), *agents_in_words(study)]
    if not (levels["metric"] == "welfare_loss").any():
        sentences.append(
            f"With no {FIRST_BEST} fleet to measure welfare loss from, fleets are compared by expected cost."
        )
    return sentences


def _investors(study: StudyConfig) -> Iterator[str]:
    """What sets the models' investors apart, besides their behaviour."""
    runs = {model: {name: run for name, run in study.runs.items() if model in run.models} for model in MODELS}
    no_outages = [name for name, run in runs["equilibrium"].items() if not run.equilibrium.outage_states]
    investing = {model: [name for name, run in runs[model].items() if run.invests_in_states(model)] for model in MODELS}
    if has_earlier_equilibrium(study):
        investing["equilibrium"] = []
    if seeing := {model: under(names, runs[model]) for model, names in investing.items() if names}:
        clauses = [
            f"{_invest([model for model in seeing if seeing[model] == where])} against "
            f"{'them' if position else 'this weather and these risks of outage'}{where}"
            for position, where in enumerate(dict.fromkeys(seeing.values()))
        ]
        if blind := [model for model in MODELS if runs[model] and model not in seeing]:
            clauses[-1] += (
                f", but the {_invest(blind)} for the reference year alone. "
                "Part of the gap between the models is that, and not behaviour"
            )
        yield f"The {'; the '.join(clauses)}."
        if no_outages and "equilibrium" in seeing:
            yield f"Under {listed(no_outages)}, however, the equilibrium sees no outages."
    elif len(no_outages) < len(runs["equilibrium"]):
        yield "Investors see only the reference year, and only the equilibrium allows for outages."
    else:
        yield "Investors see only the reference year without outages."
    weights = pd.Series([run.equilibrium.risk_aversion for run in runs["equilibrium"].values()], dtype=float)
    if weights.any():
        yield f"The equilibrium's firms give their worst states an assumed weight of {_span(weights)}."


def _invest(models: Sequence[str]) -> str:
    who = listed(f"the {model}" for model in models).removeprefix("the ")
    return f"{who} invest{'s' * (len(models) == 1 and 'agents' not in models)}"


def findings(
    levels: pd.DataFrame, effects: pd.DataFrame, excess: pd.DataFrame, study: StudyConfig, zone: str
) -> list[str]:
    """What the study shows for a zone, or for `all`, from the `judged` tables of `firmcap.report.comparison`."""
    place = "the whole system" if zone == ALL_ZONES else zone
    own = effects[(effects["zone"] == zone) & (effects["scenario"] != FIRST_BEST)]
    levels_here = levels[levels["zone"] == zone]
    sentences = [*_agreement(own, place), *_seeds(own, study, place)]
    for indicator in indicators(levels):
        if indicator.metric == "welfare_loss":
            sentences += _welfare(levels_here, study, place)
        elif indicator.metric not in _UNSPOKEN:
            when = ", ".join(filter(None, [basis(indicator, study), period(indicator, study)]))
            subject = f"{indicator.label} in {'the whole system' if indicator.system_wide else place} ({when})"
            changes, values = (table[table["metric"] == indicator.metric] for table in (own, levels_here))
            if len(changes):
                sentences.append(f"{subject}, against {study.reference}: {'; '.join(_directions(changes))}.")
            elif len(values):
                parts = (f"{_with_error(r)} ({r.model}, {r.scenario})" for r in values.itertuples())
                sentences.append(f"{subject} is {listed(parts)}.")
    excess = excess[excess["comparable"]]
    return [*sentences, *(_timing(excess) if has_expected_costs(levels) else _efficiency(excess, study))]


def _with_error(row: Any) -> str:
    return f"{number(row.value)}{f' ±{number(row.error)}' if row.error else ''} {row.unit}"


def _welfare(levels: pd.DataFrame, study: StudyConfig, place: str) -> Iterator[str]:
    """What the benchmark is, and how far each model's fleets are from it. `levels` are those of one zone."""

    def is_benchmark(table: pd.DataFrame) -> "pd.Series[bool]":
        return (table["model"] == "planner") & (table["scenario"] == FIRST_BEST)

    losses, clauses = welfare_losses(levels), []
    for model, rows in losses[~is_benchmark(losses)].groupby("model", sort=False):
        parts = []
        for (_, sign), own in rows.groupby([rows["scenario"] != study.reference, -rows["sign"]]):
            size = _with_error(own.iloc[0]) if len(own) == 1 else f"{_span(own['value'])} bn EUR/a"
            parts.append(f"{size if sign else 'no clear difference'} under {listed(own['scenario'])}")
        clauses.append(f"For the {model}: {'; '.join(parts)}.")
    if clauses:
        yield (
            f"Welfare loss is the whole system's expected cost above that of the {FIRST_BEST} fleet "
            f"({period(BY_METRIC['welfare_loss'], study)}). {' '.join(clauses)}"
        )
    for row in levels[is_benchmark(levels) & (levels["metric"] == "lole")].itertuples():
        yield (
            f"The {FIRST_BEST} fleet is a benchmark, not a capacity market: it is what the planner builds if prices "
            f"may rise to {study.runs[FIRST_BEST].design.price_cap:,.0f} EUR/MWh. "
            f"Its loss of load in {place} is {_with_error(row)}."
        )


def _agreement(effects: pd.DataFrame, place: str) -> Iterator[str]:
    verdicts = effects.drop_duplicates(["scenario", "metric"])["verdict"].value_counts()
    agree, partly, conflict = (int(verdicts.get(verdict, 0)) for verdict in ("agree", "partly", "conflict"))
    if total := agree + partly + conflict:
        yield (
            f"Of {total} effects in {place} that several models estimate, the models agree on {agree}, "
            f"find opposite signs for {conflict}, and differ on whether there is a clear difference for {partly}."
        )
    elif len(effects):
        yield f"Only one model estimates each effect in {place}, so none is checked against another."


def _seeds(effects: pd.DataFrame, study: StudyConfig, place: str) -> Iterator[str]:
    """Which of the agents' effects another seed undoes or turns round, of those that are large enough to count."""
    if "seed_min" in effects and len(rows := effects.dropna(subset="seed_min")):
        large = rows[SEED_RANGE].abs().max(axis=1) > thresholds(rows)
        turning = rows[large & (rows["seed_min"] * rows["seed_max"] <= 0)]
        opening = f"Over {len(study.agents_seeds)} seeds, each compared with {study.reference} under the same seed,"
        whose = f"of the agents' {len(rows)} effects in {place}"
        if turning.empty:
            yield f"{opening} none {whose} depends on the seed for its sign."
        else:
            by_metric = turning.groupby("metric", sort=False)["scenario"]
            which = "; ".join(f"{BY_METRIC[str(metric)].label} under {listed(names)}" for metric, names in by_metric)
            verb = "depends on the seed for its sign" if len(turning) == 1 else "depend on the seed for their sign"
            yield f"{opening} {len(turning)} {whose} {verb}, which is no clear difference: {which}."


def _directions(changes: pd.DataFrame) -> Iterator[str]:
    """A clause for each group of scenarios in which the models move in the same way."""
    groups: dict[tuple[tuple[str, int], ...], list[str]] = {}
    for scenario, rows in changes.groupby("scenario", sort=False):
        groups.setdefault(tuple(zip(rows["model"], rows["sign"], strict=True)), []).append(str(scenario))
    for pattern, scenarios in groups.items():
        everywhere = len(groups) == 1 and len(scenarios) > 2
        rows = changes[changes["scenario"].isin(scenarios)]
        moves = []
        for sign, word in ((-1, "lower"), (1, "higher"), (0, "no clear difference")):
            if models := [model for model, own in pattern if own == sign]:
                size = f" by {_span(rows.loc[rows['sign'] == sign, 'change'].abs())} {rows['unit'].iloc[0]}"
                who = f"{'every' if sign else 'any'} model" if len(models) == len(MODELS) else f"the {listed(models)}"
                moves.append(f"{word}{size if sign else ''} for {who}")
        where = f"all {len(scenarios)} scenarios compared" if everywhere else listed(scenarios)
        yield f"under {where}, {', '.join(moves)}"


def _span(values: "pd.Series[float]") -> str:
    return " to ".join(dict.fromkeys([number(values.min()), number(values.max())]))


def _efficiency(excess: pd.DataFrame, study: StudyConfig) -> Iterator[str]:
    """For a study without expected costs, whose planner sought the least cost of the reference year."""
    compared = excess[(excess["model"] != "planner") | (excess["scenario"] != excess["benchmark"])]
    for (benchmark, model), rows in compared.groupby(["benchmark", "model"], sort=False):
        whose = "the agents'" if model == "agents" else f"the {model}'s"
        fleets = f"{len(rows)} fleets cost" if len(rows) > 1 else f"{rows['scenario'].iloc[0]} fleet costs"
        other = "other " if model == "planner" and len(rows) > 1 else ""
        dearest = rows.loc[rows["total"].idxmax()]
        part = _PART_NAMES[dearest[list(COST_PARTS)].astype(float).idxmax()]
        cause = f"; under {dearest.scenario}, the dearest, " if len(rows) > 1 else "; "
        yield (
            f"In the reference year without outages, {whose} {other}{fleets} {_span(rows['total'])} bn EUR/a "
            f"({_span(100 * rows['share'])}%) more than the planner's {benchmark} fleet in all zones"
        ) + (f"{cause}the largest part is {part}." if dearest["total"] > BY_METRIC["common_cost"].least else ".")
    yield from _timing(compared)


def _timing(excess: pd.DataFrame) -> Iterator[str]:
    timing = excess.loc[excess["model"] == "agents", "timing"]
    if timing.abs().max() > BY_METRIC["common_cost"].least:
        yield (
            f"The agents bear a cost of {_span(timing)} bn EUR/a for building between the milestone years, which the "
            "planner need not serve (whole system, reference year without outages)."
        )
