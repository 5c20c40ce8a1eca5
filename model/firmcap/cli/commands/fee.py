"""`firmcap fee`: one hour's market under an inflexibility fee."""

import argparse
import math
from typing import TYPE_CHECKING

from firmcap.cli import Output
from firmcap.cli.reading import add_reading, reading_of
from firmcap.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from firmcap.market.fee_clearing import FeeMarket, FeeSweep

HELP = "clear a list of plants under an inflexibility fee, and share the fees among the reserve"

_ROWS_SHOWN = 40
_HEADINGS = {
    "capacity_mw": "MW",
    "marginal_cost": "cost EUR/MWh",
    "flexibility": "flexibility",
    "offer": "offer EUR/MWh",
    "dispatch_mw": "runs MW",
    "fee": "fee EUR/h",
    "profit": "profit EUR/h",
    "reserve_payment": "reserve EUR/h",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plants", metavar="PLANTS", help="a table: name, capacity_mw, marginal_cost, start_up_h")
    parser.add_argument("--reference-price", type=float, metavar="EUR", help="the fee per MWh at no flexibility")
    parser.add_argument("--demand", type=float, metavar="MW", required=True)
    parser.add_argument("--sweep", action="store_true", help="find each reference price that changes the merit order")
    parser.add_argument(
        "--measure",
        choices=["hyperbolic", "exponential"],
        default="hyperbolic",
        help="the flexibility of a plant that starts in t hours: 1 / (1 + t) by default, or 2 to the power of -t",
    )
    parser.add_argument("--price-cap", type=float, metavar="EUR", help="the price in a shortfall (default 3000)")
    parser.add_argument("--pay-running", action="store_true", help="pay flexible plants as reserve even if they run")
    add_reading(parser, series=False)


def run(args: argparse.Namespace) -> Output:
    for name in ("reference_price", "demand", "price_cap"):
        if (value := getattr(args, name)) is not None and not 0 <= value < math.inf:
            raise InputError(f"command line: {name.replace('_', '-')}: must be finite and 0 or more, not {value:g}")
    if args.reference_price is None and not args.sweep:
        raise InputError("command line: reference-price: is required, unless you ask for --sweep")

    from firmcap.market.fee import MEASURES
    from firmcap.market.fee_clearing import clear_with_fee, read_fee_plants, sweep_fee

    plants, measure, answers = read_fee_plants(args.plants, reading_of(args)), MEASURES[args.measure], []
    options = {"pay_running": args.pay_running} | ({} if args.price_cap is None else {"price_cap": args.price_cap})
    try:
        if args.reference_price is not None:
            answers.append(
                _market(clear_with_fee(plants, args.reference_price, args.demand, measure=measure, **options))
            )
        if args.sweep:
            answers.append(_sweep(sweep_fee(plants, args.demand, measure=measure)))
    except InputError as error:
        raise InputError(f"{args.plants}: {error}") from None
    data = {key: value for answer in answers for key, value in answer.data.items()}
    return Output(data, "\n\n".join(answer.text for answer in answers))


def _market(market: "FeeMarket") -> Output:
    plants, reserve = market.plants, market.plants.query("reserve_mw > 0")
    totals = ("price", "marginal_plant", "fee_total", "unallocated", "shortfall_mw", "distortion_cost")
    data = {name: getattr(market, name) for name in totals} | {
        "dispatch": plants["dispatch_mw"].to_dict(),
        "reserve_payments": reserve["reserve_payment"].to_dict(),
        "plants": plants.to_dict("index"),
    }
    table = plants[list(_HEADINGS)].rename(columns=_HEADINGS).rename_axis(None)
    setter = f", set by {market.marginal_plant}" if market.marginal_plant else ""
    lines = [
        table.to_string(float_format="{:,.2f}".format, formatters={"flexibility": "{:.3f}".format}),
        f"\nprice       {market.price:,.2f} EUR/MWh{setter}",
        f"fees        {market.fee_total:,.2f} EUR/h",
        f"reserve     {reserve['reserve_mw'].sum():,.2f} MW",
        f"distortion  {market.distortion_cost:,.2f} EUR/h above the cheapest dispatch",
    ]
    if market.unallocated:
        lines.append(f"No plant qualifies as reserve, so {market.unallocated:,.2f} EUR/h is unallocated.")
    if market.shortfall_mw:
        lines.append(f"Demand exceeds supply: the shortfall is {market.shortfall_mw:,.6g} MW.")
    return Output(data, "\n".join(lines))


def _sweep(sweep: "FeeSweep") -> Output:
    data = {name: getattr(sweep, name).to_dict("records") for name in ("order_changes", "stages")}
    data |= {"paradox_price": sweep.paradox_price, "no_reserve_price": sweep.no_reserve_price}
    lines = ["The merit order is the same at every reference price."]
    if len(sweep.order_changes):
        stages = sweep.stages.assign(**{key: sweep.stages[key].map(", ".join) for key in ("start", "stop")})
        lines = ["Changes of the merit order, by reference price in EUR/MWh", _rows(sweep.order_changes), ""]
        lines += ["Dispatch from each price on; distortion_cost is in EUR/h", _rows(stages.fillna("")), ""]
    if sweep.no_reserve_price == 0:
        lines.append("There is no reserve even without the fee.")
    elif sweep.paradox_price is None:
        lines.append("No reference price draws the reserve into the spot market.")
    else:
        gone = sweep.no_reserve_price
        rest = "Some is left at every price." if gone is None else f"None is left at {gone:,.2f}."
        lines.append(f"At {sweep.paradox_price:,.2f} EUR/MWh the fee draws reserve into the spot market. {rest}")
    return Output({"sweep": data}, "\n".join(lines))


def _rows(table: "pd.DataFrame") -> str:
    text = table[:_ROWS_SHOWN].to_string(index=False, float_format="{:,.2f}".format)
    return text + (f"\nand {len(table) - _ROWS_SHOWN:,} more, which --json lists" if len(table) > _ROWS_SHOWN else "")
