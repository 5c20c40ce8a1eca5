"""`firmcap storage`: the business case of a storage project."""

import argparse
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from firmcap.cli import Output
from firmcap.cli.reading import add_reading, reading_of
from firmcap.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from firmcap.config.study import StudyConfig
    from firmcap.config.valuation import CapacityMarket, Project, ValuationConfig
    from firmcap.study.valuation import Site
    from firmcap.valuation import Valuation

HELP = "value a storage project on the spot, reserve and capacity markets"

logger = logging.getLogger(__name__)

_PROJECT = {
    "technology": "technology",
    "power": "power_mw",
    "energy": "energy_mwh",
    "efficiency": "efficiency",
    "variable_cost": "variable_cost",
    "investment": "investment_eur_per_kw",
}
_RESERVE = {name: name for name in ("products", "pooled", "samples", "seed", "scale")}
_HISTORY = {"history": "files", "up": "up", "down": "down", "resample": "use"}
_CAPACITY = {"capacity_price": "price", "strike": "strike_price"} | {
    name: name for name in ("required_hours", "derating", "empty_store_risk", "contract_years")
}
"""Each option's key in the config."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("prices", metavar="PRICES", nargs="+", help="files of spot prices, or a study's outcome.nc")
    add("--column", metavar="NAME", help="the column of prices, if the file has several")
    add("--exchange-rate", type=float, metavar="RATE", help="for prices in another currency: its units per EUR")
    add("--zone", help="of an outcome")
    add("--year", type=int, help="of an outcome (default: its last; with --life, its second)")
    add("--config", metavar="FILE", help="a YAML file with a `valuation` section; options override it")
    add("--output", metavar="DIR", help="write samples.csv and summary.csv, and with --reserve dispatch.csv")
    add = parser.add_argument_group("the project", "what is left out is the technology's").add_argument
    kinds = "li_ion (default), vanadium_flow, fixed_speed_hydro, variable_speed_hydro or gas_turbine, at the"
    kinds += " costs of 2016; or li_ion_2025, li_ion_2030 or iron_air_2030"
    add("--technology", metavar="T", help=kinds)
    add("--power", type=float, metavar="MW", help="of charging and of discharging")
    add("--energy", type=float, metavar="MWH", help="what a full store delivers")
    add("--efficiency", type=float, metavar="E", help="of the round trip, from 0 to 1, all lost on charging")
    add("--variable-cost", type=float, metavar="EUR", help="per MWh of output: wear, or fuel and CO2")
    add("--investment", type=float, metavar="EUR", help="per kW for the whole plant, in place of the technology's")
    add("--cost-case", choices=("low", "base", "high"), help="(default: base)")
    add("--levies", action="store_const", const=True, help="pay levies and grid fees on charging")
    add = parser.add_argument_group("the project's life", "on a study's outcome.nc").add_argument
    add("--life", action="store_true", help="value each year from --year on, with ageing and over the weather years")
    add("--weather-years", type=int, metavar="N", help="how many of them to trade in each year (default: 6)")
    add = parser.add_argument_group("the reserve market").add_argument
    add("--reserve", action="store_true", help="also sell aFRR")
    add("--products", metavar="NAME", help="the product rules: de_2024 (default), de_2015 or unrestricted")
    add("--pooled", action="store_const", const=True, help="bid in a pool, so that there is no minimum bid")
    add("--samples", type=int, metavar="N", help="of activation (default: 100)")
    add("--seed", type=int, metavar="S", help="(default: 0)")
    add("--scale", type=float, metavar="F", help="a factor on activated volumes (default: 1)")
    add("--history", metavar="FILE", nargs="+", help="files or a folder of activation, to fit the process to")
    add("--up", metavar="NAME", help="the history's column of upward activation, or without --down of net activation")
    add("--down", metavar="NAME", help="its column of downward activation")
    add("--resample", action="store_const", const="resample", help="draw whole days of the history in place of a fit")
    add("--threads", type=int, metavar="N", help="(default: all cores)")
    add = parser.add_argument_group("the capacity market", "an outcome brings its own terms").add_argument
    add("--capacity-price", type=float, metavar="EUR", help="per firm MW and year")
    add("--contract-years", type=int, metavar="N", help="for how long that price is paid (default: 15)")
    later = "per firm MW and year after that (default: an outcome's mean, or else 0)"
    add("--later-capacity-price", type=float, metavar="EUR", help=later)
    add("--required-hours", type=float, metavar="H", help="the duration that earns full credit (default: 8)")
    add("--derating", type=float, metavar="F", help="firm MW per MW, in place of that by duration")
    add("--strike", type=float, metavar="EUR", help="per MWh, of a reliability option (default: none)")
    add("--empty-store-risk", choices=("regulator", "operator"), help="(default: regulator)")
    add_reading(parser)


def run(args: argparse.Namespace) -> Output:
    from firmcap.cli.business_case import as_data, as_text, caveats
    from firmcap.study.workflow import real_cores
    from firmcap.valuation import value_project
    from firmcap.valuation.currency import EUR

    if not args.reserve:
        _refuse(args, [*_RESERVE, *_HISTORY], "needs --reserve")
    if args.threads is not None and args.threads < 1:
        raise InputError(f"command line: threads: must be at least 1, not {args.threads}")
    site, study = _site(args) if Path(args.prices[0]).suffix == ".nc" else (None, None)
    config = _config(args, study.runs[site.outcome.attrs["scenario"]].valuation.model_dump() if site and study else {})
    project = _project(args, config)
    if args.life:
        return _over_life(args, site, study, project, config)
    _refuse(args, ["weather_years"], "needs --life")
    if site:
        project = site.project(project, config)
    else:
        _refuse(args, ["zone", "year"], "is for a study's outcome.nc; choose among a file's prices with --column")
    capacity = _capacity(args, site, project, config)
    prices, currency = (site.prices, EUR) if site else _prices(args)
    found = value_project(
        prices,
        project,
        config,
        reserve=args.reserve,
        capacity=capacity,
        threads=args.threads or real_cores(),
        currency=currency,
        exchange_rate=args.exchange_rate,
    )
    if args.output:
        _write(found, Path(args.output))
    return Output(as_data(found) | {"caveats": caveats(found)}, as_text(found))


def _over_life(
    args: argparse.Namespace,
    site: "Site | None",
    study: "StudyConfig | None",
    project: "Project",
    config: "ValuationConfig",
) -> Output:
    from firmcap.cli.life import life_answer
    from firmcap.inputs.networks import read_network
    from firmcap.study.life import WEATHER_YEARS, value_life, with_offers_at_cost
    from firmcap.study.metrics import write_table

    if site is None or study is None:
        raise InputError(f"{args.prices[0]}: --life needs an outcome.nc in the results of a finished study")
    if args.reserve:
        raise InputError(
            "command line: --reserve is for one year's prices; --life counts the spot and capacity markets"
        )
    _refuse(args, [*_CAPACITY, "later_capacity_price"], "does not go with --life, which takes each year's own terms")
    if args.weather_years is not None and args.weather_years < 1:
        raise InputError(f"command line: weather-years: must be at least 1, not {args.weather_years}")
    scenario, results = site.outcome.attrs["scenario"], Path(args.prices[0]).absolute().parents[2]
    network = read_network(results / "networks" / study.variant(scenario) / "coupled.nc")
    run, count = study.runs[scenario], args.weather_years or WEATHER_YEARS
    life, at_cost = (value_life(network, site, one, project, config, count) for one in (run, with_offers_at_cost(run)))
    if args.output:
        for name, table in (("years", life.by_year), ("samples", life.samples), ("summary", life.summary)):
            write_table(table.reset_index(), Path(args.output) / f"{name}.csv")
    return life_answer(life, at_cost, site, project, config)


def _prices(args: argparse.Namespace) -> tuple["pd.Series[float]", str]:
    """The spot prices in the user's files, and their currency."""
    from firmcap.inputs.series import read_series
    from firmcap.valuation.currency import EUR, currency_of

    series = read_series(args.prices, reading_of(args), calendar=False)
    name = series.find(args.column, "price")
    currency = currency_of(series, name)
    if currency is None:
        logger.warning("%s: %s: states no currency, and is taken as EUR/MWh; see --unit", series.source, name)
    if args.exchange_rate is not None and currency in (None, EUR):
        raise InputError(
            f"{series.source}: {name}: is taken as EUR, so --exchange-rate does not apply; if it is in another "
            "currency, say so with --unit, as in --unit DKK/MWh"
        )
    return series.pick(name), currency or EUR


def _write(found: "Valuation", folder: Path) -> None:
    from firmcap.study.metrics import write_table
    from firmcap.study.valuation import summary_table

    tables = {"samples": found.samples, "summary": summary_table(found)}
    for name, table in (tables | ({"dispatch": found.dispatch()} if found.operation else {})).items():
        write_table(table.assign(currency=found.currency), folder / f"{name}.csv")


def _given(args: argparse.Namespace, keys: dict[str, str]) -> dict[str, Any]:
    return {key: value for option, key in keys.items() if (value := getattr(args, option)) is not None}


def _refuse(args: argparse.Namespace, options: list[str], cause: str) -> None:
    for option in options:
        if getattr(args, option) is not None:
            raise InputError(f"command line: --{option.replace('_', '-')} {cause}")


def _site(args: argparse.Namespace) -> tuple["Site", "StudyConfig | None"]:
    """An outcome's zone and year, and the study that it belongs to."""
    from firmcap.config.base import read_yaml
    from firmcap.config.loading import study_of
    from firmcap.outcome import read_outcome
    from firmcap.study.valuation import Setting, Site, check_whole

    path = Path(args.prices[0])
    if len(args.prices) > 1:
        raise InputError(f"{path}: an outcome is valued on its own, not joined with other files")
    _refuse(args, ["column"], "is for a file of prices; choose in an outcome with --zone and --year")
    _refuse(args, ["exchange_rate"], "is for a file of prices; an outcome's are in EUR")
    if args.reading_unit:
        raise InputError("command line: --unit is for a file of prices; an outcome's are in EUR/MWh")
    outcome, setting = read_outcome(path), None
    with _naming(path):
        check_whole(outcome)
    zones, saved = outcome["zone"].to_numpy().tolist(), path.absolute().parent.parent.parent / "config.yaml"
    if args.zone is None and len(zones) > 1:
        raise InputError(f"{path}: zone: choose one with --zone: {', '.join(zones)}")
    study = study_of([(str(saved), read_yaml(saved))]) if saved.is_file() else None
    if study and (own := study.runs.get(outcome.attrs["scenario"])):
        setting = Setting.model_validate(own.sections(*Setting.model_fields))
    else:
        logger.warning("%s: is not in a finished study, so only its prices are used, and not its market design", path)
    with _naming(path):
        usual = outcome["year"][:2][-1] if args.life else outcome["year"][-1]
        site = Site(outcome, setting, args.zone or zones[0], int(usual) if args.year is None else args.year)
    return site, study if setting else None


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """Put the file's name before any complaint about its content."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _config(args: argparse.Namespace, values: dict[str, Any]) -> "ValuationConfig":
    from firmcap.config.base import merged, parse, read_yaml
    from firmcap.config.valuation import ValuationConfig

    if args.config:
        section = read_yaml(args.config).get("valuation")
        if not isinstance(section, dict):
            raise InputError(f"{args.config}: valuation: expected this section, with `key: value` lines below it")
        values = merged(values, section)
        parse(ValuationConfig, values, f"{args.config}: valuation")
    reserve, history = _given(args, _RESERVE), _given(args, _HISTORY)
    if args.history and args.reading_timezone:
        history["reading"] = {"timezone": args.reading_timezone}
    options = _given(args, {"cost_case": "cost_case", "levies": "charge_levies"})
    options |= _given(args, {"later_capacity_price": "later_capacity_price"})
    options["reserve"] = reserve | ({"history": history} if history else {})
    return parse(ValuationConfig, merged(values, options), "command line")


def _project(args: argparse.Namespace, config: "ValuationConfig") -> "Project":
    from firmcap.config.base import nearest, parse
    from firmcap.config.valuation import Project

    project = parse(Project, _given(args, _PROJECT), "command line")
    name = project.technology
    if name not in config.technologies:
        raise InputError(f"command line: technology: unknown technology '{name}'; {nearest(name, config.technologies)}")
    if config.technologies[name].hours is None and (project.energy_mwh or project.efficiency):
        logger.warning("%s stores nothing, so --energy and --efficiency do not apply; see --variable-cost", name)
        return project.model_copy(update={"energy_mwh": None, "efficiency": None})
    return project


def _capacity(
    args: argparse.Namespace, site: "Site | None", project: "Project", config: "ValuationConfig"
) -> "CapacityMarket | None":
    from firmcap.config.base import parse
    from firmcap.config.valuation import CapacityMarket

    given = _given(args, _CAPACITY)
    price = parse(CapacityMarket, given, "command line").price if "price" in given else None
    offered = site.capacity_market(project, config, price) if site else None
    if offered is None and price is None:
        _refuse(args, [*_CAPACITY, "later_capacity_price"], "needs --capacity-price")
        return None
    if args.required_hours is not None:
        _refuse(args, ["derating"], "takes the place of --required-hours; give one of them")
    terms = offered.model_dump(exclude={"derating"} if args.required_hours else None) if offered else {}
    return parse(CapacityMarket, terms | given, "command line")
