"""firmcap parameters: what a regulator publishes before an auction, from a network or a finished study."""

import argparse
import logging
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from firmcap.cli import Output
from firmcap.cli.rules import PRESETS, rule_values
from firmcap.cli.sampling import add_sampling, fleet_options, naming_outages, numbers, settings_of
from firmcap.errors import InputError

if TYPE_CHECKING:
    from firmcap.config.adequacy import AdequacyConfig
    from firmcap.study.parameters import Costs, Parameters

HELP = "derive an auction's standard, target, derating factors, entry capacities and demand curve"

logger = logging.getLogger(__name__)

_SAMPLES = 2000
_SAMPLING = ("samples", "seed", "recharge", "reservoir_start")
_OF_A_STUDY = ("year", "scenario", "model")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_sampling(parser, _SAMPLES, "a PyPSA netCDF file or CSV folder; or a study's results folder or outcome.nc")
    parser.set_defaults(**dict.fromkeys(_SAMPLING))  # a study has its own
    add = parser.add_argument
    add("--voll", type=float, metavar="EUR", help="the value of lost load, per MWh")
    add("--cone", type=float, metavar="EUR_PER_MW", help="the fixed cost of new entry, per derated MW and year")
    add("--variable-cone", type=float, metavar="EUR", help="the new entrant's cost per MWh (default: 0)")
    add("--price-cap", type=float, metavar="EUR", help="make the demand curve net of the scarcity rent at this price")
    add("--preset", choices=PRESETS, metavar="NAME", help=f"take the demand curve of a rule book: {', '.join(PRESETS)}")
    add("--rules", metavar="FILE", help="take it from this YAML file of a zone's rules")
    add("--zone", help="needed if several zones have load")
    add("--hours", metavar="H,H,...", help="the stores to derate (default: 0.5,1,2,3,4,6,8,12)")
    add("--efficiency", type=float, default=1.0, help="of their round trip (default: 1)")
    method = parser.add_mutually_exclusive_group().add_argument
    method("--precision", type=float, metavar="SHARE", help="sample on to this relative error of the LOLE")
    method("--exact", action="store_true", help="convolve outages for the target and curve; needs no storage or links")
    add("--step", type=float, metavar="MW", help="with --exact, round outages to this grid")
    add = parser.add_argument_group("a finished study", "its costs and sampling are the defaults").add_argument
    add("--year", type=int, help="default: its second milestone")
    add("--scenario", help="default: the first with a buyer")
    add("--model", help="whose fleet (default: the scenario's first model)")


def run(args: argparse.Namespace) -> Output:
    from firmcap.config.base import parse
    from firmcap.config.design import Design
    from firmcap.study.parameters import HOURS, under_rules

    hours = HOURS if args.hours is None else numbers(args.hours, "hours")
    if not all(0 < h < math.inf for h in hours):
        raise InputError(f"command line: hours: each must be above 0 and finite, not '{args.hours}'")
    if not 0 < args.efficiency <= 1:
        raise InputError(f"command line: efficiency: must be above 0 and at most 1, not {args.efficiency:g}")
    if args.step is not None and not args.exact:
        raise InputError("command line: step: applies only with --exact")
    options = {"hours": hours, "efficiency": args.efficiency, "threads": args.threads}
    options |= {"exact": args.exact, "step_mw": args.step}
    design = parse(Design, book, args.rules or "command line") if (book := rule_values(args)) else None
    found, whose = (_of_study if _is_study(Path(args.network)) else _of_network)(args, options)
    data = asdict(under_rules(found, design.rules(found.zone)) if design else found) | whose
    return naming_outages(Output(data, _text(data)), args)


def _is_study(path: Path) -> bool:
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    if path.name == "outcome.nc":
        return True
    return not (path / "buses.csv").exists() and any((path / name).exists() for name in ("config.yaml", "networks"))


def _of_network(args: argparse.Namespace, options: dict[str, Any]) -> tuple["Parameters", dict[str, Any]]:
    from firmcap.adequacy.networks import read_system_and_fleet
    from firmcap.config.adequacy import AdequacyConfig
    from firmcap.study.parameters import parameters

    for name in ("voll", "cone", *_OF_A_STUDY):
        if (getattr(args, name) is None) != (name in _OF_A_STUDY):
            cause = "applies only to" if name in _OF_A_STUDY else "must be given, except for"
            raise InputError(f"command line: {name}: {cause} a finished study, and {args.network} is none")
    costs, settings = _costs(args, {}), _settings(args, AdequacyConfig(samples=_SAMPLES))
    system, fleet = read_system_and_fleet([args.network, *args.weather], **fleet_options(args))
    loaded = [zone for zone, load in zip(fleet.zones, fleet.load.T, strict=True) if load.max() > 0]
    with _naming(args.network):
        return parameters(system, fleet, _zone(args.zone, fleet.zones, loaded, "load"), costs, settings, **options), {}


def _of_study(args: argparse.Namespace, options: dict[str, Any]) -> tuple["Parameters", dict[str, Any]]:
    from firmcap.inputs.networks import read_network
    from firmcap.network.built import fleet_in_year
    from firmcap.network.study_states import weather_years
    from firmcap.report.results import Results
    from firmcap.study.buyers import auction_year, buyers, sampling
    from firmcap.study.zone_parameters import StudyYear

    if args.weather:
        raise InputError("command line: weather: a study has its own weather years")
    for name in (name for name, value in fleet_options(args).items() if value):
        raise InputError(f"command line: {name.replace('_', '-')}: is for a network, and {args.network} is a study")
    folder, chosen = Path(args.network), {"scenario": args.scenario, "model": args.model}
    if folder.is_file():
        folder = folder.resolve()
        own = {"scenario": folder.parent.name, "model": folder.parent.parent.name}
        if other := [name for name in own if chosen[name] not in (None, own[name])]:
            raise InputError(f"command line: {other[0]}: {args.network} is the outcome of '{own[other[0]]}'")
        folder, chosen = folder.parent.parent.parent, own
    results = Results(folder)
    study = results.config
    with _naming(args.network):
        wanted = [args.zone] if args.zone in study.zones else study.zones
        buying = (name for name, run in study.runs.items() if buyers(run.design, wanted))
        scenario = chosen["scenario"] or next(buying, study.reference)
        run = study.runs.get(scenario, study)
        model, year = chosen["model"] or run.models[0], auction_year(run.years) if args.year is None else args.year
        outcome = results.outcome(model, scenario)
        if year not in (years := outcome.indexes["year"]):
            raise InputError(f"year: the {model} has no fleet for {year}, only for {', '.join(map(str, years))}")
        zone = _zone(args.zone, study.zones, buyers(run.design, study.zones), "a buyer")
    coupled = folder / "networks" / study.variant(scenario) / "coupled.nc"
    network = read_network(coupled if coupled.exists() else folder / model / scenario / "network.nc")
    fleet = StudyYear(
        fleet_in_year(network, outcome, year), run.design, run.technologies, weather_years(network, run.world)
    )
    costs, settings = _costs(args, fleet.costs(zone)), _settings(args, sampling(run.adequacy))
    with _naming(args.network):
        found = fleet.parameters(zone, costs, settings, **options)
    return found, {"year": year, "scenario": scenario, "model": model, "weather": run.world.label}


@contextmanager
def _naming(source: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _zone(given: str | None, zones: Sequence[str], likely: Sequence[str], why: str) -> str:
    from firmcap.config.base import nearest

    if given is not None and given not in zones:
        raise InputError(f"zone: there is no zone '{given}'; {nearest(given, zones)}")
    if given is not None or len(zones) == 1:
        return given or zones[0]
    if len(likely) != 1:
        raise InputError(f"zone: give --zone, since there are several ({', '.join(likely or zones)})")
    logger.warning("zone: taken to be %s, the only one with %s", likely[0], why)
    return likely[0]


def _costs(args: argparse.Namespace, defaults: dict[str, float]) -> "Costs":
    from firmcap.study.parameters import Costs

    given = {name: getattr(args, name) for name in ("voll", "cone", "variable_cone", "price_cap")}
    with _naming("command line"):
        return Costs(**defaults | {name: value for name, value in given.items() if value is not None})


def _settings(args: argparse.Namespace, defaults: "AdequacyConfig") -> "AdequacyConfig":
    given = {name: getattr(args, name) for name in (*_SAMPLING, "precision")}
    return settings_of(args, **defaults.model_dump() | {k: v for k, v in given.items() if v is not None})


def _text(data: dict[str, Any]) -> str:
    import textwrap

    from firmcap.report.parameters import groups

    whose = (
        f" in {data['year']}, from the fleet of the {data['model']} under {data['scenario']}" if "year" in data else ""
    )
    weather = data.get("weather") or f"{data['weather_years']} weather year{'s' * (data['weather_years'] > 1)}"
    lines = [f"Zone {data['zone']}{whose}.", f"{data['samples']} draws of outages in {weather}; +- one standard error."]
    for heading, rows in groups(data).items():
        lines += ["", heading]
        for row in rows:
            error = "" if row.se is None else f"+- {row.text(row.se)}"
            lines.append(f"  {row.label:<32}{row.text(row.value):>10} {error:<10} {row.unit}")
    notes = [textwrap.fill(note, 100, initial_indent="- ", subsequent_indent="  ") for note in data["notes"]]
    return "\n".join([*lines, "", *notes])
