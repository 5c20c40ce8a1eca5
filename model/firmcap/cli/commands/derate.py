"""firmcap derate: derating factors for storage, from its marginal equivalent firm capacity."""

import argparse
import math
from typing import TYPE_CHECKING

from firmcap.cli import Output
from firmcap.cli.sampling import add_depth, add_sampling, naming_outages, numbers, settings_of, weighted_fleet
from firmcap.errors import InputError

if TYPE_CHECKING:
    from firmcap.adequacy import Fleet, Risk

HELP = "derive derating factors for stores of given durations"

_NEAR = 2.0
"""An LOLE within this factor of the standard still gives that standard's derating factors."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_sampling(parser, samples=2000)
    parser.add_argument("--hours", required=True, metavar="H,H,...", help="how long each store delivers its full power")
    parser.add_argument("--efficiency", type=float, default=1.0, help="of the round trip (default: 1)")
    parser.add_argument("--zone", help="value stores in this zone by its own EEU (default: spread like peak load)")
    parser.add_argument("--lole", type=float, metavar="H", help="first add or remove firm capacity to reach this LOLE")
    add_depth(parser, "value stores by")


def run(args: argparse.Namespace) -> Output:
    from firmcap.adequacy import Store, firm_to_meet, marginal_efc, simulate
    from firmcap.network.system import UNEQUAL_WEIGHTS

    settings, hours = settings_of(args), list(dict.fromkeys(numbers(args.hours, "hours")))
    if not all(0 < h < math.inf for h in hours):
        raise InputError(f"command line: hours: each must be above 0 and finite, not '{args.hours}'")
    if not 0 < args.efficiency <= 1:
        raise InputError(f"command line: efficiency: must be above 0 and at most 1, not {args.efficiency:g}")
    fleet = weighted_fleet(args)
    if not fleet.chronological:
        raise InputError(f"{args.network}: snapshots: {UNEQUAL_WEIGHTS}")
    firm_mw, shifted = 0.0, []
    if args.lole is not None:
        firm = firm_to_meet(fleet, args.lole, settings, zone=args.zone, threads=args.threads)
        fleet, firm_mw = fleet.plus_firm(firm), float(firm.sum())
        lole_h = _reached(fleet, simulate(fleet, settings, threads=args.threads), args)
        shifted = [f"\nAt an LOLE of {lole_h:.3g} h, with {firm_mw:+.6g} MW of firm capacity."]
    peaks = fleet.load.max(axis=(0, 1)).clip(min=1e-9)
    shares = {args.zone: 1.0} if args.zone else dict(zip(fleet.zones, peaks / peaks.sum(), strict=True))
    stores = [[Store(f"{h:g}", mw, mw * h, zone, args.efficiency) for zone, mw in shares.items()] for h in hours]
    values = marginal_efc(fleet, stores, settings, metric=fleet.unserved, zone=args.zone, threads=args.threads)
    lines = [f"{h:>7} {row['value']:7.1%} +- {row['se']:.1%}" for h, row in values.iterrows()]
    data = {"factors": values["value"].to_dict(), "factors_se": values["se"].to_dict(), "firm_mw": firm_mw}
    return naming_outages(
        Output(data, "\n".join(["  hours  firm share of power, +- one standard error", *lines, *shifted])), args
    )


def _reached(fleet: "Fleet", risk: "Risk", args: argparse.Namespace) -> float:
    """The LOLE of a fleet that was brought to the standard, unless it jumped past it."""
    lole_h = float(risk.zones.loc[args.zone, "lole_h"] if args.zone else risk.system["lole_h"])
    if args.lole / _NEAR <= lole_h <= args.lole * _NEAR:
        return lole_h
    step_h, causes = fleet.weights.min(), []
    if step_h > args.lole:
        causes.append(f"one time step stands for {step_h:g} h, more than the standard")
    if not fleet.failing_units():
        causes.append("no unit can fail (forced_outage_rate)")
    elif step_h / (risk.samples * len(risk.weather)) > args.lole / _NEAR:
        causes.append(f"{risk.samples} samples are too few to resolve it")
    raise InputError(
        f"{args.network}: lole: no amount of firm capacity gives an LOLE near {args.lole:g} h: it jumps past it to "
        f"{lole_h:g} h, since {' and '.join(causes) or 'many steps fall short at once'}"
    )
