"""The arguments that the Monte Carlo commands share."""

import argparse
import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from firmcap.cli import Output
from firmcap.errors import InputError

if TYPE_CHECKING:
    from firmcap.adequacy import Fleet
    from firmcap.config.adequacy import AdequacyConfig


def add_sampling(
    parser: argparse.ArgumentParser, samples: int, network: str = "a PyPSA netCDF file or CSV folder"
) -> None:
    parser.add_argument("network", metavar="NETWORK", help=network)
    parser.add_argument(
        "--weather", nargs="+", default=[], metavar="NETWORK", help="the same fleet in further weather years"
    )
    add_network_options(parser.add_argument)
    parser.add_argument("--period", type=int, metavar="YEAR", help="the investment period (default: the first)")
    parser.add_argument("--samples", type=int, default=samples, help=f"outage histories (default: {samples})")
    parser.add_argument("--seed", type=int, default=0, help="fixes every random draw (default: 0)")
    parser.add_argument(
        "--recharge",
        choices=("surplus", "overnight"),
        default="surplus",
        help="stores recharge from surplus with their losses (default), or fully each midnight",
    )
    parser.add_argument(
        "--reservoir-start", type=float, default=1.0, metavar="SHARE", help="how full reservoirs start (default: 1)"
    )
    parser.add_argument("--threads", type=int, help="default: all cores; the answer does not depend on it")


def add_network_options(add: Callable[..., argparse.Action]) -> None:
    add(
        "--zones",
        metavar="COLUMN|bus|all",
        help="group the buses into zones (default: bus for a zonal network; else country if they have one, else all)",
    )
    add("--typical-outages", action="store_true", help="give plant without an outage rate that of its carrier")


def fleet_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `read_fleet`."""
    return {name: getattr(args, name) for name in ("zones", "period", "typical_outages")}


def naming_outages(answer: Output, args: argparse.Namespace) -> Output:
    """An answer that rests on typical outages says so."""
    from firmcap.network.outage_rates import SOURCES

    if not args.typical_outages:
        return answer
    return Output(
        answer.data | {"typical_outages": SOURCES}, f"{answer.text}\n\nTypical outages are assumed: {SOURCES}."
    )


def add_depth(parser: argparse.ArgumentParser, use: str) -> None:
    parser.add_argument(
        "--depth", type=float, metavar="MW", help=f"{use} EEU weighted by depth: a MWh at this shortfall counts double"
    )


def weighted_fleet(args: argparse.Namespace) -> "Fleet":
    """The fleet of a command that has `add_sampling` and `add_depth`."""
    from firmcap.adequacy.fleet import LEAST_DEPTH_MW
    from firmcap.adequacy.networks import read_fleet

    if args.depth is not None and not LEAST_DEPTH_MW <= args.depth < math.inf:
        raise InputError(f"command line: depth: must be at least {LEAST_DEPTH_MW:g} MW and finite, not {args.depth:g}")
    return replace(read_fleet([args.network, *args.weather], **fleet_options(args)), depth_mw=args.depth)


def settings_of(args: argparse.Namespace, **more: Any) -> "AdequacyConfig":
    from firmcap.config.adequacy import AdequacyConfig
    from firmcap.config.base import parse

    if args.threads is not None and not 1 <= args.threads <= 1024:
        raise InputError(f"command line: threads: must be from 1 to 1024, not {args.threads}")
    given = {name: getattr(args, name) for name in ("samples", "seed", "recharge", "reservoir_start")}
    return parse(AdequacyConfig, given | more, "command line")


def numbers(text: str, option: str, separator: str = ",") -> list[float]:
    try:
        return [float(part) for part in text.split(separator)]
    except ValueError:
        raise InputError(f"command line: {option}: expected numbers between '{separator}', not '{text}'") from None
