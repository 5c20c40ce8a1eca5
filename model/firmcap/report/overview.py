"""The report's first screen: each rule's lost load and cost, and five sentences on the rule that costs least."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from firmcap.config.study import FIRST_BEST, StudyConfig
from firmcap.report.comparison import BY_METRIC, Indicator, over_years, thresholds
from firmcap.report.words import listed
from firmcap.study.metrics import ALL_ZONES

_MONEY = "bn EUR a year"
_COUNTS = {2: "both", 3: "all three"}
_MOST_NAMED = 4


def cost_indicator(levels: pd.DataFrame) -> Indicator:
    """Welfare loss, or what stands for it in a study without a first best or without expected costs."""
    known = set(levels["metric"])
    return BY_METRIC[next((metric for metric in ("welfare_loss", "expected_cost") if metric in known), "common_cost")]


def points(levels: pd.DataFrame, study: StudyConfig) -> pd.DataFrame:
    """By model and scenario, the whole system's `lole` and `cost`, each with its standard error."""
    system = levels[levels["zone"] == ALL_ZONES]

    def of(metric: str, name: str) -> pd.DataFrame:
        rows = system.loc[system["metric"] == metric, ["model", "scenario", "value", "error"]]
        return rows.rename(columns={"value": name, "error": f"{name}_error"})

    table = of("lole", "lole").merge(of(cost_indicator(levels).metric, "cost"))
    return table.assign(title=table["scenario"].map(study.titles))


@dataclass(frozen=True)
class Overview:
    """From the `judged` tables of `comparison`, and `weather.by_weather`."""

    levels: pd.DataFrame
    effects: pd.DataFrame
    summary: pd.DataFrame
    by_weather: pd.DataFrame
    study: StudyConfig

    @cached_property
    def _cost(self) -> str:
        return "expected_cost" if (self.levels["metric"] == "expected_cost").any() else "common_cost"

    @cached_property
    def _costs(self) -> pd.DataFrame:
        """The change from the baseline by rule and model, cheapest first, for the rules that most models solved."""
        rows = self.effects[(self.effects["metric"] == self._cost) & (self.effects["zone"] == ALL_ZONES)]
        table = rows.pivot(index="scenario", columns="model", values="change").drop(FIRST_BEST, errors="ignore")
        table = table.reindex([name for name in self.study.runs if name in table.index], columns=rows["model"].unique())
        if table.empty:
            return table
        table = table.loc[:, table.loc[table.count(axis=1).idxmax()].notna()].dropna()
        if self.study.reference != FIRST_BEST:
            table = pd.concat([pd.DataFrame(0.0, [self.study.reference], table.columns), table])
        return table.loc[table.mean(axis=1).sort_values(kind="stable").index]

    @cached_property
    def featured(self) -> str | None:
        """The cheapest rule besides the baseline, which the sentences compare with it."""
        return next((name for name in self._costs.index if name != self.study.reference), None)

    def sentences(self) -> list[str]:
        if self.featured is None:
            return list(self._alone())
        return [self._cheapest(), self._reliability(), *self._payments(), self._fleet(), self._certainty()]

    def _title(self, scenario: str | None) -> str:
        return f"\N{LEFT DOUBLE QUOTATION MARK}{self.study.titles[str(scenario)]}\N{RIGHT DOUBLE QUOTATION MARK}"

    def _effects(self, metric: str, zone: str | None = ALL_ZONES) -> pd.DataFrame:
        rows = self.effects[(self.effects["scenario"] == self.featured) & (self.effects["metric"] == metric)]
        rows = rows[rows["model"].isin(self._costs.columns)]
        return rows[rows["zone"] == zone] if zone else rows[rows["zone"] != ALL_ZONES]

    def _cheapest(self) -> str:
        costs, design = self._costs, self.study.runs[self.study.reference].design
        best, favourite, count = costs.index[: 1 + self._is_tied], costs.idxmin(), len(costs.columns)
        value = f"counting lost load at {design.voll:,.0f} EUR/MWh"
        value = value if self._cost == "expected_cost" else "in one year without outages"
        others = [
            f"for the {listed(map(str, models.index))} it is {self._title(str(rule))}"
            for rule, models in favourite[~favourite.isin(best)].groupby(favourite, sort=False)
        ]
        if self._is_tied:
            where = f"with no clear difference between them{' in most models' * (count > 1)}"
            text = f"{listed(map(self._title, best))} cost society least, {where}"
        else:
            where = f"in {_COUNTS[count]} models" if count > 1 else f"for the {costs.columns[0]}"
            text = f"{self._title(best[0])} costs society least {'on average over the models' if others else where}"
        return f"{text}, {value}{f'; {listed(others)}' if others else ''}."

    @cached_property
    def _is_tied(self) -> bool:
        """Whether most models cannot tell the two cheapest rules apart."""
        return len(self._costs) > 1 and 2 * self._models_without_gap(*self._costs.index[:2]) > len(self._costs.columns)

    def _reliability(self) -> str:
        lole, cost = self._effects("lole"), _change(self._effects(self._cost), _MONEY)
        leads = self._costs.index[0] == self.featured
        who = "it" if leads and not self._is_tied else self._title(self.featured)
        verb = "cuts" if (lole["change"] < 0).all() else "raises" if (lole["change"] > 0).all() else "takes"
        lights = (
            f"{verb} the hours with lost load from {_span(lole['baseline'])} to {_span(lole['value'])} a year"
            if lole["sign"].any()
            else "makes no clear difference to lost load"
        )
        costs = f"costs {cost}" if cost else "costs about as much"
        return f"Against {self._title(self.study.reference)}, {who} {lights}, and {costs}."

    def _payments(self) -> Iterator[str]:
        metric = "expected_consumer_payment" if self._cost == "expected_cost" else "consumer_payment"
        if (bill := self._effects(metric)).empty:
            return
        paid = over_years(self.summary, self.study, "capacity_payment_total", "mean").unstack("scenario") / 1e9
        more = (paid[self.featured] - paid[self.study.reference]).unstack("model")[self._costs.columns]
        buying = [zone for zone in self.study.zones if (more.loc[zone].abs() > BY_METRIC[metric].least).any()]
        total = _change(bill, _MONEY) or "about as much as before"
        if buying:
            capacity = _change(more.loc[buying].sum().to_frame("change").assign(sign=1), _MONEY)
            text = f"Consumers in {_zones(buying)} pay {capacity} for capacity; with energy, all together pay {total}"
        else:
            text = f"Consumers pay {total}"
        signs = self._effects(metric, None).groupby("zone", sort=False)["sign"]
        moves = {"rise": signs.min().loc[lambda least: least > 0], "fall": signs.max().loc[lambda most: most < 0]}
        clauses = [f"{verb} in {_zones(list(zones.index))}" for verb, zones in moves.items() if len(zones)]
        yield f"{text}, and bills {listed(clauses)}." if clauses and len(self.study.zones) > 1 else f"{text}."

    def _fleet(self) -> str:
        kinds = {"thermal plant": "thermal_capacity", "storage": "storage_capacity"}
        parts = (
            f"{change} {kind}" if (change := _change(self._effects(metric), "GW")) else f"as much {kind} as before"
            for kind, metric in kinds.items()
        )
        return f"By {self.study.runs[self.study.reference].years[-1]} there is {', and '.join(parts)}."

    def _certainty(self) -> str:
        own = self._effects(self._cost)
        direction = np.sign(own["change"].mean())
        clear, count = int((own["sign"] == direction).sum()) * bool(direction), len(own)
        what = "The saving" if direction < 0 else "The added cost" if direction > 0 else "A difference in cost"
        where = f"{_COUNTS[count] if clear == count else f'{clear} of the {count}'} models" if count > 1 else ""
        text = f"{what} is {'beyond' if clear else 'within'} sampling error{f' in {where}' if where and clear else ''}"
        others = self._costs.index.difference([self.featured, self.study.reference], sort=False)
        unsure = {rule: self._models_without_gap(str(self.featured), rule) for rule in others}
        if close := sum(2 * models > count for models in unsure.values()):
            text += f", and {close} other rule{'s come' if close > 1 else ' comes'} within that error of it"
        elif rival := next((rule for rule, models in unsure.items() if models), None):
            text += f", but one model cannot tell this rule from {self._title(rival)}"
        return f"{text}; {self._errors()}."

    def _models_without_gap(self, one: str, other: str) -> int:
        """How many models find no clear difference in cost between two rules, weather year by weather year."""
        count = 0
        for row, least in zip((own := self._effects(self._cost)).itertuples(), thresholds(own), strict=True):
            years = self.by_weather.query("model == @row.model and zone == @ALL_ZONES")
            costs = years.pivot(index="weather_year", columns="scenario", values="cost")
            if len(costs) > 1 and {one, other} <= set(costs):
                error = (costs[one] - costs[other]).sem()
            else:
                changes = self.effects.query("model == @row.model and zone == @ALL_ZONES and metric == @self._cost")
                error = np.linalg.norm(changes.loc[changes["scenario"].isin([one, other]), "error"])
            count += abs(np.ptp(self._costs.loc[[one, other], str(row.model)].to_numpy())) <= max(2 * error, least)
        return count

    def _errors(self) -> str:
        weather = self.study.runs[self.study.reference].world.label
        return f"the errors cover outages in {weather}, not the time steps, assumed costs or behaviour of investors"

    def _alone(self) -> Iterator[str]:
        table = points(self.levels, self.study).query("scenario == @self.study.reference")
        yield f"No other rule in this study can be compared with {self._title(self.study.reference)}."
        if len(table):
            cost = f"{cost_indicator(self.levels).label.lower()} is {_span(table['cost'])} {_MONEY}"
            yield f"Under it, load is lost in {_span(table['lole'])} hours a year, and the {cost}."
            yield f"In the chart, {self._errors()}."


def _rounded(value: float) -> str:
    """Two significant digits."""
    return f"{float(f'{value:.2g}'):,.{max(1 - int(np.floor(np.log10(abs(value)))), 0)}f}" if abs(value) > 5e-4 else "0"


def _span(values: Iterable[float]) -> str:
    """From the least to the greatest of the models."""
    values = sorted(values)
    return "\N{EN DASH}".join(dict.fromkeys(map(_rounded, (values[0], values[-1]))))


def _change(rows: pd.DataFrame, unit: str) -> str:
    """Empty if no model finds a clear one."""
    if not rows["sign"].any():
        return ""
    low, high = rows["change"].min(), rows["change"].max()
    if low < 0 < high and "0" not in (_rounded(low), _rounded(high)):
        return f"between {_rounded(-low)} {unit} less and {_rounded(high)} more"
    size = _span(rows["change"].abs()) if rows["sign"].all() else f"up to {_rounded(max(-low, high))}"
    return f"{size} {unit} {'less' if -low > high else 'more'}"


def _zones(zones: list[str]) -> str:
    return listed(zones) if len(zones) <= _MOST_NAMED else f"{len(zones)} zones"
