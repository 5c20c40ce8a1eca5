"""firmcap clear: one capacity auction under a rule book."""

import argparse

from firmcap.cli import Output
from firmcap.cli.reading import add_reading, reading_of
from firmcap.cli.rules import PRESETS, rule_values
from firmcap.errors import InputError

HELP = "run one capacity auction on a list of bids, under a country's rule book or your own"

_SHOWN = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("bids", metavar="BIDS", help="a table: name, power_mw, energy_mwh or blank, and price_eur for the whole bid")
    add("--target", type=float, required=True, metavar="MW", help="the firm capacity that the buyer wants")
    add("--preset", choices=PRESETS, metavar="NAME", help=f"a rule book: {', '.join(PRESETS)}")
    add("--rules", metavar="FILE", help="a YAML file of a zone's rules, which override the preset's")
    add("--zone", metavar="ZONE", help="the buyer's zone; bids in any other are abroad")
    add("--plot", metavar="FILE", help="draw the supply and demand curves to this .png, .svg or .pdf file")
    add_reading(parser, series=False)


def run(args: argparse.Namespace) -> Output:
    from firmcap.config.base import parse
    from firmcap.config.design import Design
    from firmcap.market.bid_list import clear_bid_list, read_bid_list
    from firmcap.market.mechanisms import mechanism_of
    from firmcap.market.rule_table import without_effect

    source = args.rules or "command line"
    design = parse(Design, rule_values(args) or {"mechanism": "central_buyer"}, source)
    if design.zones and args.zone is None:
        raise InputError(f"{source}: zones: say with --zone whose rules apply")
    rules, table = design.rules(args.zone or ""), read_bid_list(args.bids, reading_of(args))
    try:
        found = clear_bid_list(table, rules, args.target, args.zone)
    except InputError as error:
        where = "command line" if str(error).startswith(("target", "zone")) else source
        raise InputError(f"{where}: {str(error).removeprefix('design.')}") from None
    if args.plot:
        from firmcap.report.auction import draw_auction

        draw_auction(found, rules.currency, args.plot)

    bids, money, idle = found.bids.drop(columns="bidding"), rules.currency, without_effect("clear", rules)
    data = {
        "clearing_price": found.price,
        "awarded_mw": found.awarded_mw,
        "accepted": list(bids.index[bids["accepted"]]),
        "payment": float(bids["payment"].sum()),
        "currency": money,
        "shortfall_mw": found.shortfall_mw,
        "foreign_price": found.foreign_price,
        "demand_curve": list(zip(found.demand.mw, found.demand.prices, strict=True)),
        "rules_without_effect": idle,
        "bids": bids.to_dict("index"),
    }
    formats = {"factor": "{:.3f}".format, "firm_mw": "{:,.1f}".format, "accepted": ("no", "yes").__getitem__}
    shown = bids.sort_values("bid", kind="stable").rename_axis(None).astype({"accepted": int})
    lines = [
        mechanism_of(design, args.zone or "").describe(),
        "",
        shown.to_string(formatters=formats, float_format="{:,.0f}".format, na_rep="-", max_rows=_SHOWN),
        "",
        f"clearing price  {found.price:,.0f} {money} per firm MW and year",
        f"awarded         {found.awarded_mw:,.1f} firm MW, for a target of {args.target:,g}",
        f"payment         {data['payment']:,.0f} {money} a year",
        *(f"price in {name}: {price:,.0f} {money}" for name, price in found.foreign_price.items()),
    ]
    if found.shortfall_mw:
        lines.append(f"The buyer wanted {found.shortfall_mw:,.1f} firm MW more at that price.")
    lines.append(f"Left to the bids: {', '.join(idle)}.")
    return Output(data, "\n".join(lines))
