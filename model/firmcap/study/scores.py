"""The adequacy of a model's fleets: in one job or in batches, and as rows of summary.csv."""

import json
import logging
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pandas as pd
import xarray as xr

from firmcap.adequacy import Fleet, Risk, merge, simulate
from firmcap.config.adequacy import AdequacyConfig
from firmcap.config.states import StatesConfig
from firmcap.files import write_text
from firmcap.study.metrics import ALL_ZONES, rows_of

logger = logging.getLogger(__name__)

_METRICS = {"lole": ("lole_h", "h/a"), "eeu": ("eeu_mwh", "MWh/a"), "lolf": ("lolf", "1/a")}


def score(
    fleets: Iterable[tuple[int, Fleet]], settings: AdequacyConfig, batch: int | None = None, threads: int = 1
) -> dict[int, Risk]:
    """The risk of each year's fleet: in all samples and weather years, or in one of `settings.batches`."""
    risks = {}
    for year, fleet in fleets:
        samples, weather = (None, None) if batch is None else settings.batches(len(fleet.load))[batch]
        risks[year] = risk = simulate(fleet, settings, samples=samples, weather=weather, threads=threads)
        logger.info("%d: some zone loses load in %.1f h, by %d samples", year, risk.system["lole_h"], risk.samples)
    return risks


def write_batch(risks: Mapping[int, Risk], path: str | Path) -> None:
    write_text(path, json.dumps({year: risk.to_json() for year, risk in risks.items()}))


def read_batches(paths: Sequence[str | Path]) -> dict[int, Risk]:
    """The risks that one job would have found, from the files of its batches."""
    batches = [json.loads(Path(path).read_text(encoding="utf-8")) for path in paths]
    return {int(year): merge([Risk.from_json(batch[year]) for batch in batches]) for year in batches[0]}


def score_rows(risks: Mapping[int, Risk], model: str, scenario: str) -> pd.DataFrame:
    """By year and zone: LOLE, EEU and the number of events with their errors, and the events' mean duration.

    `_se_outages` takes the weather years as given. With several, `_se` also counts their choice, by the spread of
    their means, and there is each zone's LOLE in its worst one.
    """

    def table(risk: Risk) -> pd.DataFrame:
        return pd.concat([risk.zones, pd.DataFrame(risk.system, [ALL_ZONES])]).rename_axis("zone")

    scores = pd.concat({year: table(risk) for year, risk in risks.items()}, names=["year"])
    sources = {"": "", "_se": "_se", "_se_outages": "_se"}
    columns = {
        name + suffix: (scores[key + source], unit)
        for name, (key, unit) in _METRICS.items()
        for suffix, source in sources.items()
    }
    columns["event_duration"] = (scores["lole_h"] / scores["lolf"], "h")
    if any(len(risk.weather) > 1 for risk in risks.values()):
        each = {(year, k): table(risk.in_weather(k)) for year, risk in risks.items() for k in risk.weather}
        by_weather = pd.concat(each, names=["year", "k"]).groupby(["year", "zone"])
        columns |= {f"{name}_se": (by_weather[key].sem(), unit) for name, (key, unit) in _METRICS.items()}
        columns["lole_worst_weather"] = (by_weather["lole_h"].max(), "h/a")
    values = {
        name: xr.DataArray.from_series(column).assign_attrs(units=unit) for name, (column, unit) in columns.items()
    }
    return rows_of(values, model, scenario)


def weather_rows(world: StatesConfig, years: Sequence[int], model: str, scenario: str) -> pd.DataFrame:
    """For each year, how many weather years its scores and expectations rest on, and whether they are synthetic."""
    facts = {"weather_years": world.weather_count, "weather_synthetic": world.is_synthetic}
    values = {
        name: xr.DataArray(float(value), [("year", list(years))], attrs={"units": "1"}) for name, value in facts.items()
    }
    return rows_of(values, model, scenario)
