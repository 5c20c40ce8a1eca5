"""`firmcap equilibrium`: the market equilibrium of a case, or of a PyPSA network."""

import argparse
from collections.abc import Callable
from dataclasses import asdict, fields
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from firmcap.cli import Output
from firmcap.cli.commands import plan
from firmcap.cli.sampling import naming_outages
from firmcap.errors import InputError

if TYPE_CHECKING:
    from firmcap.equilibrium import Equilibrium

HELP = "Solve the equilibrium of price-taking firms under a capacity mechanism."

_SHOWN_IN_FULL = 3
_UNITS_SHOWN = 6
_NETCDF = (b"CDF", b"\x89HDF")
"""The bytes with which such a file begins."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "case", metavar="CASE|NETWORK", help="a YAML file of firms, technologies and demand; or a PyPSA network"
    )
    parser.add_argument(
        "--mechanism", choices=["energy_only", "capacity_pot", "reliability_options"], help="in place of the case's"
    )
    _add_network_options(parser.add_argument_group("for a network").add_argument)


def _add_network_options(add: Callable[..., argparse.Action]) -> None:
    add(
        "--risk-aversion",
        type=float,
        metavar="W",
        help="a firm's weight on its worst fifth of states, 0 to 1 (default: 0)",
    )
    plan.add_options(add)


def run(args: argparse.Namespace) -> Output:
    if _is_network(Path(args.case)):
        return _run_network(args)
    unset = argparse.ArgumentParser()
    _add_network_options(unset.add_argument)
    for option, default in vars(unset.parse_args([])).items():
        if getattr(args, option) != default:
            raise InputError(
                f"command line: --{option.replace('_', '-')}: is for a PyPSA network, and {args.case} is none"
            )
    return _run_case(args)


def _is_network(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return path.suffix.lower() == ".nc" or file.read(4).startswith(_NETCDF)
    except OSError:
        return path.is_dir() or path.suffix.lower() == ".nc"


def _run_network(args: argparse.Namespace) -> Output:
    from firmcap.equilibrium.firms import premium_table, solve_network

    if args.mechanism:
        raise InputError("command line: --mechanism: is for a case; on a network, give --firm-ratio and --strike")
    aversion = args.risk_aversion or 0.0
    if not 0 <= aversion <= 1:
        raise InputError(f"command line: --risk-aversion: must be between 0 and 1, not {aversion:g}")
    data, result = plan.solve(args, args.case, partial(solve_network, risk_aversion=aversion))
    data |= {"risk_aversion": aversion, "residual": result.residual, "risk_premium": {}, "hurdle_rate": {}}
    width = max(map(len, data["capacity"]), default=0) + 6
    lines = ["", f"{'':{width}} {'risk premium':>14} {'hurdle rate':>14}", f"{'':{width}} {'EUR/MW/a':>14} {'%':>14}"]
    for year, planned in result.years.items():
        table = premium_table(planned)
        for key in ("risk_premium", "hurdle_rate"):
            data["periods"][year][key] = table[key].dropna().to_dict()
            data[key] = data["periods"][year][key] | data[key]  # an asset's first, which is when it is built
        for name, premium, rate in table[["risk_premium", "hurdle_rate"]].itertuples():
            percent = f"{100 * rate:.1f}" if rate >= 0 else "n/a"
            lines.append(f"{f'{name} {year or str()}':{width}} {premium:14,.0f} {percent:>14}")
    lines += ["", "Premiums are no part of the cost. A hurdle rate needs the asset's lifetime and discount_rate."]
    ending = f"What is built breaks even within {result.residual:.1%} of its yearly cost."
    text = plan.table(data, f"cost {data['objective']:,.0f} EUR")
    return naming_outages(Output(data, "\n".join([text, *(lines if aversion else [""]), ending])), args)


def _run_case(args: argparse.Namespace) -> Output:
    from firmcap.equilibrium import Equilibrium, read_case, solve_case

    case = read_case(args.case, args.mechanism)
    found = solve_case(case, args.case)
    listed = [asdict(market) for market in found]
    first = listed[0] if listed else dict.fromkeys(field.name for field in fields(Equilibrium))
    lines = [f"Mechanism: {case.mechanism}"]
    if case.refurbishment:
        lines.append(f"Nash equilibria of the refurbishment game, in pure strategies: {len(found) or 'none'}")
    for number, market in enumerate(found, 1):
        if case.refurbishment:
            units = ", ".join(" ".join(unit) for unit in market.refurbished) or "nothing"
            lines += [""] * (number <= _SHOWN_IN_FULL + 1) + [f"Equilibrium {number} refurbishes {units}"]
        if number <= _SHOWN_IN_FULL:
            lines += _describe(market)
    if len(found) > _SHOWN_IN_FULL:
        lines.append("--json gives each of them in full.")
    return Output({"mechanism": case.mechanism, **first, "equilibria": listed}, "\n".join(lines))


def _describe(market: "Equilibrium") -> list[str]:
    import pandas as pd

    def line(label: str, name: str, unit: str, detail: str = "") -> str:
        error = f" +- {market.standard_error[name]:,.2f}" if name in market.standard_error else ""
        return f"{label:<18}{getattr(market, name):>18,.2f}{error} {unit}" + (f" ({detail})" if detail else "")

    built = [f"{name} {mw:,.2f}" for name, mw in market.investment_by_technology.items() if mw >= 0.005]
    left = [f"{f} {t} {mw:,.2f}" for f, units in market.exit_by_firm.items() for t, mw in units.items() if mw >= 0.005]
    if len(left) > _UNITS_SHOWN:
        left = [f"from {len(left)} units; --json lists them"]
    columns = {
        "expected EUR/MWh": market.expected_price,
        "+-": market.standard_error.get("expected_price"),
        "lowest": market.lowest_price,
        "highest": market.highest_price,
        "generation MW": market.expected_generation_mw,
    }
    table = pd.DataFrame({name: values for name, values in columns.items() if values is not None})
    table.insert(0, "period", table.index + 1)
    listed = "outage state" if market.states == 1 else "outage states"
    states = "sampled outage states; +- is one standard error" if market.standard_error else listed
    return [
        "",
        line("Investment", "investment_mw", "MW", ", ".join(built)),
        line("Exit", "exit_mw", "MW", ", ".join(left)),
        line("Installed", "installed_mw", "MW"),
        line("Capacity price", "capacity_price", "EUR/MW/a"),
        line("Expected rebate", "expected_rebate", "EUR/MW/a"),
        line("Consumer payment", "consumer_payment", "EUR/a"),
        "",
        table.to_string(index=False, float_format="{:,.2f}".format),
        "",
        f"Largest residual {market.residual:.1e}, over {market.states:,} {states}.",
        *([f"Not unique: {'; '.join(market.not_unique)}."] if market.not_unique else []),
    ]
