"""The papers' figures that a study can draw, and what each is drawn from. The Snakefile makes a rule of each."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from firmcap.config.study import StudyConfig
from firmcap.report.recipe import Recipe
from firmcap.study.valued import PUBLISHED_PROJECTS, valued

_STRIKES = ("CRM-08", "CRM-08-limit_high", "CRM-08-limit_low")
_DURATIONS = ("CRM-04-limit_low", "CRM-08-limit_low", "CRM-12-limit_low")


def paper_figures(study: StudyConfig) -> dict[str, Recipe]:
    """By name, the figures for which the study has the scenarios. A name begins with the key of its paper."""
    recipes = dict(_storage_inputs(study)) | dict(_storage_results(study)) | dict(_fee(study))
    for number in range(1, 9):
        recipes[f"pot_fig{number:02}"] = Recipe(
            "pot.cases", {"table": "pot_and_options/figures.csv"}, {"number": number}
        )
    recipes["pot_table5"] = Recipe("pot.prices", {"table": "pot_and_options/table5.csv"})
    for number, name in enumerate(("shortfall", "continuity", "smoothness"), start=1):
        recipes[f"efc_fig{number:02}"] = Recipe(f"efc.{name}", {"table": f"efc_auction/figure{number}.csv"})
    case = valued(study) if study.valuation.enabled else None
    weather = weather_behind(study, [(case.model, case.scenario)] if case else [])
    recipes |= {name: replace(recipe, weather=weather) for name, recipe in _valuation(study)}
    return dict(sorted(recipes.items()))


def weather_behind(study: StudyConfig, solves: Iterable[tuple[str, str]]) -> str:
    """The weather years that these models' outcomes of these scenarios depend on; empty for the reference year alone.

    A model may invest against them, and a regulator may derive its terms from them.
    """
    labels = []
    for model, scenario in solves:
        run = study.runs[scenario]
        derived = any(run.design.rules(zone).derives_terms for zone in run.zones)
        if (derived or run.invests_in_states(model)) and (run.world.is_synthetic or run.world.weather.years):
            labels.append(run.world.label)
    return " and ".join(dict.fromkeys(labels))


def _valuation(study: StudyConfig) -> Iterator[tuple[str, Recipe]]:
    if not study.valuation.enabled:
        return
    week, dispatch = {"table": "valuation/week.csv"}, {"table": "valuation/dispatch.csv"}
    for position in range(min(len(study.valuation.projects), PUBLISHED_PROJECTS)):
        yield f"valuation_fig{38 + position}", Recipe("valuation.dispatch", dispatch, {"position": position})
        yield f"valuation_table{19 + position}", Recipe("valuation.printed_table", week, {"position": position})
    yield "valuation_fig41", Recipe("valuation.cost_effectiveness", week)
    yield "valuation_table22", Recipe("valuation.printed_table", week)


def _fee(study: StudyConfig) -> Iterator[tuple[str, Recipe]]:
    """`fee_study` shows the first sweep of the reference price that the agents run and that includes 0."""
    yield "fee_fig01", Recipe("fee.blackout")
    yield "fee_fig02", Recipe("fee.merit_orders")
    for number in (1, 2, 3):
        yield f"fee_table{number}", Recipe("fee.table", options={"number": number})
    for name, sweep in study.sweeps.items():
        runs = [study.runs[point] for point, _ in sweep.points(name) if point in study.runs]
        zones = [zone for zone in study.zones if len({run.design.rules(zone).fee_reference_price for run in runs}) > 1]
        if zones and 0 in sweep.values and all("agents" in run.models for run in runs):
            prices = {point: float(value) for point, value in sweep.points(name)}
            weather = weather_behind(study, [("agents", point) for point in prices if point in study.runs])
            options = {"prices": prices, "zones": zones}
            yield "fee_study", Recipe("fee.effects", {"summary": "summary.csv"}, options, weather)
            return


def _zones(study: StudyConfig) -> list[str]:
    """France and Italy, as in the paper, or else the study's first zones."""
    return list(dict.fromkeys([*(zone for zone in ("FR", "IT") if zone in study.zones), *study.zones]))[:2]


def _storage_inputs(study: StudyConfig) -> Iterator[tuple[str, Recipe]]:
    network, zones = {"network": f"networks/{study.variant(study.reference)}/coupled.nc"}, _zones(study)
    small_plant = study.runs[study.reference].technologies.small_plant
    renewable = [name for name, plant in small_plant.items() if plant.renewable]
    yield "storage_fig01", Recipe("stylised.two_periods")
    yield "storage_fig02", Recipe("stylised.tipping")
    yield "storage_fig05", Recipe("assumptions.existing_plant", network, {"zones": zones})
    yield "storage_fig06", Recipe("assumptions.renewables", network, {"zones": zones, "small_plant": renewable})
    yield "storage_fig11", Recipe("assumptions.prices", network)


def _storage_results(study: StudyConfig) -> Iterator[tuple[str, Recipe]]:
    """The figures show the agents, which are the paper's model, or else the next that ran. The tables show all."""
    if "EOM" not in study.runs:
        return
    zones, eom = _zones(study), study.runs["EOM"]
    model = next(model for model in ("agents", "planner", "equilibrium") if model in eom.models)
    baseline, kinds = f"{model}/EOM/outcome.nc", eom.technology_kinds()
    for name, kind in (("storage_fig07", "thermal"), ("storage_fig08", "storage")):
        options = {"technologies": [t for t in kinds if kinds[t] == kind], "label": f"{kind.capitalize()} capacity"}
        weather = weather_behind(study, [(model, "EOM")])
        yield name, Recipe("storage.pathway", {"outcome": baseline}, options | {"zones": zones}, weather)
    for figure, table, scenarios in (("fig09", "table5", _STRIKES), ("fig10", "table7", _DURATIONS)):
        runs = {name: study.runs[name] for name in scenarios if name in study.runs}
        alike = [name for name, run in runs.items() if model in run.models and run.years == eom.years]
        if alike:
            files = {"baseline": baseline, "outcomes": [f"{model}/{name}/outcome.nc" for name in alike]}
            weather = weather_behind(study, [(model, name) for name in ("EOM", *alike)])
            options = {"zones": zones, "technologies": [*kinds, *eom.technologies.demand_response]}
            yield f"storage_{figure}", Recipe("storage.differences", files, options, weather)
        if runs:
            solves = [(m, name) for name, run in ({"EOM": eom} | runs).items() for m in run.models]
            files = {"outcomes": [f"{m}/{name}/outcome.nc" for m, name in solves]}
            yield f"storage_{table}", Recipe("storage.scarcity", files, {"zones": zones}, weather_behind(study, solves))
