"""firmcap auction: buy capacity against a reliability standard."""

import argparse

from firmcap.cli import Output
from firmcap.cli.reading import add_reading, reading_of
from firmcap.cli.sampling import add_depth, add_sampling, naming_outages, numbers, settings_of, weighted_fleet
from firmcap.errors import InputError

HELP = "meet a reliability standard at least cost from bids of plants, stores, wind and sun"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_sampling(parser, samples=2000)
    parser.add_argument(
        "bids", metavar="BIDS", help="a table: name, power_mw, energy_mwh or blank, price_eur; for wind or sun, profile"
    )
    standard = parser.add_mutually_exclusive_group(required=True)
    standard.add_argument("--eeu", type=float, metavar="MWH", help="the most expected energy unserved")
    standard.add_argument("--lole", type=float, metavar="H", help="the most loss-of-load expectation")
    standard.add_argument(
        "--voll", type=float, metavar="EUR", help="buy while it is cheaper than this per MWh unserved"
    )
    parser.add_argument("--clock", action="store_true", help="one descending clock, with EFCs fixed in advance")
    parser.add_argument(
        "--demand-curve", metavar="EUR:MW,EUR:MW,...", help="a clock that buys along this curve of price per firm MW"
    )
    add_depth(parser, "in --eeu, --voll and the EFCs, use")
    add_reading(parser, series=False)


def run(args: argparse.Namespace) -> Output:
    from firmcap.adequacy import Standard, descending_clock, iterated_auction, read_bids

    settings, curve = settings_of(args), None
    if args.eeu is not None:
        standard = Standard("eeu_mwh" if args.depth is None else "weighted_eeu_mwh", args.eeu)
    else:
        standard = Standard("voll", args.voll) if args.lole is None else Standard("lole_h", args.lole)
    if args.demand_curve is not None:
        points = [numbers(point, "demand-curve", ":") for point in args.demand_curve.split(",")]
        if any(len(point) != 2 for point in points):
            raise InputError(f"command line: demand-curve: each point must be EUR:MW, not '{args.demand_curve}'")
        curve = [(price, mw) for price, mw in points]
    fleet = weighted_fleet(args)
    bids = read_bids(args.bids, fleet, reading_of(args))
    try:
        if args.clock or curve:
            award = descending_clock(fleet, bids, standard, settings, demand_curve=curve, threads=args.threads)
        else:
            award = iterated_auction(fleet, bids, standard, settings, threads=args.threads)
    except InputError as error:
        raise InputError(f"{args.bids}: {error}") from None

    risk = award.risk.system
    data = {name: getattr(award, name) for name in ("accepted", "clearing_price", "cost", "payment", "lumpy", "rounds")}
    lines = [
        award.bids.rename_axis(None).to_string(float_format="{:,.1f}".format, na_rep="-"),
        f"\nclearing price  {award.clearing_price:,.2f} EUR per firm MW",
        f"cost            {award.cost:,.0f} EUR asked by {len(award.accepted)} accepted bids",
        f"payment         {award.payment:,.0f} EUR as cleared",
        f"EEU             {risk['eeu_mwh']:.5g} +- {risk['eeu_mwh_se']:.2g} MWh",
        f"LOLE            {risk['lole_h']:.4g} +- {risk['lole_h_se']:.2g} h",
    ]
    if args.depth is not None:
        lines.append(f"weighted EEU    {risk['weighted_eeu_mwh']:.5g} +- {risk['weighted_eeu_mwh_se']:.2g} MWh")
    if award.lumpy:
        lines.append(f"No one price supports this set. The lumpy bids are: {', '.join(award.lumpy)}")
    return naming_outages(Output(data | risk | {"bids": award.bids.to_dict("index")}, "\n".join(lines)), args)
