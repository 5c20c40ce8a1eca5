"""firmcap plan: least-cost expansion of a user's PyPSA network, with or without a central buyer of capacity."""

import argparse
import logging
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from firmcap.cli import Output
from firmcap.cli.rules import PRESETS, rule_values
from firmcap.cli.sampling import add_network_options, naming_outages
from firmcap.errors import InputError

if TYPE_CHECKING:
    from firmcap.config.adequacy import AdequacyConfig
    from firmcap.config.design import Design
    from firmcap.optimise.pathway import Plan
    from firmcap.optimise.result import PlannedYear

logger = logging.getLogger(__name__)

HELP = "plan a PyPSA network at least cost, with or without a capacity market"
_CAP = 3000.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("network", metavar="NETWORK", help="a PyPSA netCDF file or CSV folder")
    add_options(parser.add_argument)


def add_options(add: Callable[..., argparse.Action]) -> None:
    """Those that `firmcap equilibrium` has too."""
    add("--price-cap", type=float, default=_CAP, metavar="EUR", help="the cost of a MWh unserved (default: 3000)")
    add(
        "--firm-ratio", type=float, metavar="R", help="each zone buys R times its peak residual demand as firm capacity"
    )
    add("--required-hours", type=float, metavar="H", help="the duration that earns a store full credit (default: 8)")
    add("--strike", type=float, metavar="EUR", help="contracts are reliability options with this strike price")
    add(
        "--empty-store-risk", choices=["regulator", "operator"], help="who pays for an empty store (default: regulator)"
    )
    add("--preset", choices=PRESETS, metavar="NAME", help=f"each zone has this rule book: {', '.join(PRESETS)}")
    add("--rules", metavar="FILE", help="a YAML file with the keys of a study's `design`; options override it")
    add_network_options(add)
    add("--weather", nargs="+", default=[], metavar="NETWORK", help="the same network in further weather years")
    add("--outages", action="store_true", help="invest against forced outages too")
    add("--samples", type=int, metavar="N", help="draws of outages in each weather year (default: 200)")
    add("--seed", type=int, metavar="S", help="fixes those draws (default: 0)")
    add("--exit", choices=["none", "mothball", "permanent"], help="how plant with a fixed_om may leave (default: none)")
    add("--method", choices=["auto", "direct", "structured"], default="auto", help="how to solve (default: auto)")
    add("--gap", type=float, default=1e-4, help="the largest proven relative gap (default: 1e-4)")
    add("--threads", type=int, default=1, metavar="N", help="cores for the solver (default: 1)")
    add("--output", metavar="NETWORK", help="write the solved network to this .nc file or new CSV folder")


def run(args: argparse.Namespace) -> Output:
    from firmcap.planner import plan_network

    data = solve(args, args.network, plan_network)[0]
    headline = f"cost {data['objective']:,.0f} EUR, proven within {data['gap']:.0e} of the least"
    return naming_outages(Output(data, table(data, headline)), args)


def solve(args: argparse.Namespace, source: str, model: Callable[..., "Plan"]) -> tuple[dict[str, Any], "Plan"]:
    """Run `plan_network`, or a `model` like it, with the options. Returns what --json prints, and the plan."""
    from firmcap.config.base import parse
    from firmcap.config.planner import PlannerConfig
    from firmcap.inputs.networks import check_destination, read_network, write_network
    from firmcap.network.reduction import weights_of
    from firmcap.optimise.networks import capacities, capacity_prices
    from firmcap.planner import solved_network

    design = _design(args)
    settings = parse(
        PlannerConfig, {"method": args.method, "gap": args.gap, "exit": args.exit or "none"}, "command line"
    )
    if args.threads < 1:
        raise InputError(f"command line: threads: must be at least 1, not {args.threads}")
    if args.output:
        check_destination(args.output)
    outages, network = _outages(args), read_network(source)
    # A year that is named twice is twice as likely.
    weather = {path + " " * args.weather[:k].count(path): read_network(path) for k, path in enumerate(args.weather)}
    options = {"weather": weather, "outages": outages, "zones": args.zones, "typical_outages": args.typical_outages}
    result = model(network, design, settings, threads=args.threads, source=source, **options)
    if args.output:
        write_network(solved_network(network, result), args.output)

    prices, weights = capacity_prices(result), weights_of(network)
    periods = {year: _period(planned, prices.loc[year].to_dict()) for year, planned in result.years.items()}

    def mean(key: str) -> float:
        return float(sum(weights[year] * period[key] for year, period in periods.items()) / sum(weights.values()))

    data = {
        "objective": result.objective,
        "capacity": capacities(network, result).to_dict(),
        "capacity_price": (prices.T @ [weights[year] for year in prices.index] / sum(weights.values())).to_dict(),
        "gap": result.gap,
        "payback_residual": result.residual,
        "lole_h": mean("lole_h"),
        "eeu_mwh": mean("eeu_mwh"),
        "weather_years": 1 + len(weather),
        "samples": outages.samples if outages else 0,
        "periods": periods,
        "model": "zonal" if result.network is None else "pypsa",
        "rules_without_effect": result.rules_without_effect,
    }
    return data, result


def _period(planned: "PlannedYear", capacity_price: dict[Any, Any]) -> dict[str, Any]:
    from firmcap.planner.awards import tables_of

    zones, expected = planned.system.zones, planned.expected
    return {
        "capacity_price": capacity_price,
        "target_mw": planned.terms.target_mw.to_dict(),
        "contracts": tables_of(planned)[1].to_dict("index"),
        "unserved_mwh": dict(zip(zones, expected.eeu_mwh.tolist(), strict=True)),
        "zone_lole_h": dict(zip(zones, expected.lole_h[:-1].tolist(), strict=True)),
        "lole_h": float(expected.lole_h[-1]),
        "eeu_mwh": float(expected.eeu_mwh.sum()),
        "foreign": planned.contracts.foreign.reset_index().to_dict("records"),
        "in_market_mw": planned.standing["in_market"].to_dict(),
    }


def _outages(args: argparse.Namespace) -> "AdequacyConfig | None":
    from firmcap.config.adequacy import AdequacyConfig
    from firmcap.config.base import parse

    given = {name: getattr(args, name) for name in ("samples", "seed") if getattr(args, name) is not None}
    # A single draw has no standard error, which a plan does not need.
    single = given.get("samples") == 1
    settings = parse(AdequacyConfig, given | ({"samples": 2} if single else {}), "command line")
    if args.typical_outages and not args.outages:
        raise InputError("command line: --typical-outages: has no effect without --outages")
    if given and not args.outages:
        logger.warning("command line: --%s: has no effect without --outages", next(iter(given)))
    return settings.model_copy(update=given) if args.outages else None


def _design(args: argparse.Namespace) -> "Design":
    from firmcap.config.base import parse
    from firmcap.config.design import Design

    book = rule_values(args)
    for option, needed in (("required_hours", "firm_ratio"), ("strike", "firm_ratio"), ("empty_store_risk", "strike")):
        if getattr(args, option) is not None and getattr(args, needed) is None and not book:
            raise InputError(f"command line: --{option}: has no effect without --{needed}".replace("_", "-"))
    values = {
        "price_cap": None if args.price_cap is _CAP else args.price_cap,
        "mechanism": None if args.firm_ratio is None else "central_buyer",
        "firm_ratio": args.firm_ratio,
        "required_hours": args.required_hours,
        "strike_price": args.strike,
        "empty_store_risk": args.empty_store_risk,
    }
    given = {key: value for key, value in values.items() if value is not None}
    if args.rules:
        parse(Design, book, args.rules)
    design = parse(Design, book | given | ({"strike_factor": None} if "strike_price" in given else {}), "command line")
    if args.required_hours is not None and design.derating == "table" and design.storage_derating:
        raise InputError("command line: --required-hours: has no effect, since the rule book derates stores by table")
    return design


def table(data: dict[str, Any], headline: str) -> str:
    """`headline` is for a single state."""
    from firmcap.market.rule_table import in_words

    width = max(map(len, [*data["capacity"], *data["capacity_price"]])) + 6
    lines = [headline, ""]
    if data["weather_years"] > 1 or data["samples"]:
        draws = f"{data['samples']} draws of outages in each" if data["samples"] else "no outages"
        lines[0] = f"expected cost {data['objective']:,.0f} EUR; weather years: {data['weather_years']}, with {draws}"
    lines += [f"{'':{width}} {'MW':>14}"]
    lines += [f"{name:{width}} {mw:14,.6g}" for name, mw in data["capacity"].items()]
    for year, period in data["periods"].items():
        if left := {name: mw for name, mw in period["in_market_mw"].items() if mw < data["capacity"][name]}:
            lines += ["", f"after exit{f' in {year}' if year else ''}, the market keeps"]
            lines += [f"{name:{width}} {mw:14,.6g}" for name, mw in left.items()]
    lines += [
        "",
        f"{'':{width}} {'capacity price':>14} {'unserved':>14} {'LOLE':>8}",
        f"{'':{width}} {'EUR/MW/a':>14} {'MWh/a':>14} {'h/a':>8}",
    ]
    for year, period in data["periods"].items():
        for zone, price in period["capacity_price"].items():
            label = f"{zone} {year or ''}"
            unserved, lole = period["unserved_mwh"][zone], period["zone_lole_h"][zone]
            lines.append(f"{label:{width}} {price:14,.0f} {unserved:14,.6g} {lole:8,.4g}")
    borders = [(year, one) for year, period in data["periods"].items() for one in period["foreign"]]
    lines += [""] * bool(borders)
    for year, one in borders:
        lines.append(
            f"{one['zone']} buys {one['firm_mw']:,.0f} of at most {one['entry_mw']:,.0f} firm MW in {one['neighbour']}"
            f"{f' in {year}' if year else ''}, at {one['price']:,.0f} EUR/MW/a"
        )
    idle = in_words(data["rules_without_effect"])
    return "\n".join([*lines, "", *idle] if idle else lines)
