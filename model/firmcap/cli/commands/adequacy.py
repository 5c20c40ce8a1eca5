"""firmcap adequacy: the risk of losing load in a user's network."""

import argparse
import logging
from typing import Any

from firmcap.cli import Output
from firmcap.cli.sampling import add_depth, add_sampling, naming_outages, settings_of, weighted_fleet
from firmcap.errors import InputError

HELP = "estimate LOLE, EEU and loss-of-load frequency by Monte Carlo"

logger = logging.getLogger(__name__)

_LABELS = {"lole_h": "LOLE h", "eeu_mwh": "EEU MWh", "lolf": "events", "weighted_eeu_mwh": "weighted EEU MWh"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_sampling(parser, samples=2000)
    method = parser.add_mutually_exclusive_group()
    method.add_argument("--precision", type=float, metavar="SHARE", help="sample on to this relative standard error")
    method.add_argument(
        "--exact", action="store_true", help="convolve outages instead; needs no storage, links or limit on hours a day"
    )
    parser.add_argument("--step", type=float, metavar="MW", help="with --exact, round outages to this grid")
    add_depth(parser, "also give")


def run(args: argparse.Namespace) -> Output:
    import pandas as pd

    from firmcap.adequacy import convolve, simulate

    settings = settings_of(args, precision=args.precision)
    if args.step is not None and not args.exact:
        raise InputError("command line: step: applies only with --exact")
    fleet = weighted_fleet(args)
    if args.exact:
        try:
            zones = convolve(fleet, args.step)
        except InputError as error:
            raise InputError(f"{args.network}: {error}") from None
        # Zones without links fail independently, but the hours in which any fails need more than their sums.
        lole = zones["lole_h"].iloc[0] if len(zones) == 1 else None
        data: dict[str, Any] = {"lole_h": lole, "eeu_mwh": zones["eeu_mwh"].sum(), "lolf": None}
        data |= {"lole_h_se": 0.0, "eeu_mwh_se": 0.0, "lolf_se": None, "zones": zones.to_dict("index")}
        if args.depth is not None:  # as does the depth of their joint shortfall
            weighted = zones["weighted_eeu_mwh"].iloc[0] if len(zones) == 1 else None
            data |= {"weighted_eeu_mwh": weighted, "weighted_eeu_mwh_se": 0.0}
        return naming_outages(
            Output(data, zones.rename(columns=_LABELS).rename_axis(None).to_string(float_format="{:.6g}".format)), args
        )

    risk = simulate(fleet, settings, threads=args.threads)
    zones = {
        zone: row | {"durations_h": risk.durations(zone).to_dict()} for zone, row in risk.zones.to_dict("index").items()
    }
    durations = risk.durations()
    data = risk.system | {"zones": zones, "durations_h": durations.to_dict(), "samples": risk.samples}
    rows = [*(zones.items() if len(zones) > 1 else ()), ("all zones", risk.system)]
    labels = {key: label for key, label in _LABELS.items() if key in data}
    table = pd.DataFrame(
        [{label: f"{row[key]:.5g} +- {row[key + '_se']:.2g}" for key, label in labels.items()} for _, row in rows],
        [name for name, _ in rows],
    )
    text = f"{table.to_string()}\n\nOver {fleet.weights.sum():,.6g} h, +- one standard error. "
    text += f"{risk.with_loss} of {risk.samples * len(risk.weather)} samples lost load."
    if not fleet.chronological:
        logger.warning("%s: snapshots: events are counted as if each step lasted as long as it weighs", args.network)
    elif len(durations):
        mean_h = risk.system["lole_h"] / risk.system["lolf"]
        text += f"\nEvents last {mean_h:.3g} h on average and at most {durations.index.max()} h."
    return naming_outages(Output(data, text), args)
