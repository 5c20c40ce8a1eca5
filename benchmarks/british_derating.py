"""Derating factors of storage in a British system, beside NESO's, and experiments on why they differ.

    python benchmarks/british_derating.py ../shared/data

The fleet is node UK00 of the ERAA 2023 workbook, and demand, wind and sun are those of November 2019 to March 2020.
Firm capacity, which stands for imports, hydro and biomass, brings each case to an LOLE of 3 h. A factor is a marginal
EFC by EEU, times NESO's availability of storage in that auction. Nothing is fitted to NESO's factors.
"""

import argparse
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from firmcap.adequacy import Fleet, Generator, Resource, Store, efc, firm_to_meet, marginal_efc
from firmcap.config.adequacy import AdequacyConfig

HOURS = {f"{hours:g}h": hours for hours in (0.5, 1, 2, 3, 4, 5, 6, 8)}
LOLE_H, FIRST_YEAR, FIRST_SCALED = 3.0, 2025, "2028/29"
NODE, WINTER = "UK00", (11, 12, 1, 2, 3)
THERMAL = {
    "Nuclear": (("Nuclear",), 600.0, 168.0),
    "Gas": (("Gas",), 500.0, 24.0),
    "Other non-RES": (("Oil", "Others non-renewable"), 100.0, 24.0),
}
"""By class of outage rate: the rows of capacity, the unit's MW (assumed), and the workbook's hours to repair."""
BATTERY_EFFICIENCY, PUMPED_EFFICIENCY = 0.85, 0.75
"""Assumed."""
RESPONSE_H = 8.0
"""A day, as in the workbook."""
SOLAR_2020_MW = 13_368.0
"""ENTSO-E's installed capacity. The hourly file's own, 8.2 GW, is hardly above its output in March."""
DROPOUT = 0.9
"""Load below this share of the day-ahead forecast is a gap in the metering. Assumed."""


@dataclass(frozen=True)
class Case:
    year: int
    """The workbook's fleet on 1 January, between its years on a straight line."""
    battery_share: float = 1.0
    load_share: float = 1.0
    wind_share: float = 1.0
    response_share: float = 1.0
    """Firm capacity takes the place of the rest."""
    weather: int = 2020
    """The winter that ends in 2020, or the winter months of 2021 or 2023."""
    recharge: Literal["surplus", "overnight"] = "surplus"


EXPERIMENTS: dict[str, dict[str, Any]] = {
    "demand 20% higher": {"load_share": 1.2},
    "half the batteries": {"battery_share": 0.5},
    "half the wind": {"wind_share": 0.5},
    "stores refilled each midnight": {"recharge": "overnight"},
    "weather of 2021": {"weather": 2021},
    "weather of 2023": {"weather": 2023},
}


@cache
def workbook(data: Path) -> pd.DataFrame:
    """MW, MWh and outage rates in each year from 2025 to 2033."""
    sheets = pd.read_excel(data / "eraa/ERAA2023 PEMMDB Generation.xlsx", None, header=None, engine="openpyxl")
    rates, years = sheets["Forced Outage Rates"], {}
    for year in (2025, 2028, 2030, 2033):
        sheet = sheets[f"TY{year}"].set_index(1).rename(index=lambda name: str(name).strip())
        column = sheet.loc[:, sheet.iloc[1] == NODE].iloc[:, 0]
        own = rates[(rates[0] == NODE) & (rates[1] == year)]
        years[year] = pd.to_numeric(column, errors="coerce").dropna().to_dict()
        years[year] |= {f"{kind} outages": rate for kind, rate in zip(own[2], own[4], strict=True)}
    return pd.DataFrame(years, dtype=float).T.reindex(range(2025, 2034)).interpolate()


@cache
def weather(data: Path, year: int) -> pd.DataFrame:
    """Hourly load in MW, and the output of wind and sun per MW."""
    if year != 2020:
        halves = pd.read_csv(data / f"exports/neso/demanddata_{year}.csv")
        table = halves.select_dtypes("number").groupby(np.arange(len(halves)) // 2).mean()
        table.index = pd.date_range(f"{year}-01-01", periods=len(table), freq="h")
        wind, sun = (table[f"EMBEDDED_{kind}_GENERATION"] for kind in ("WIND", "SOLAR"))
        # These files hold only the wind on distribution grids, which here stands for all.
        per_mw = wind / table["EMBEDDED_WIND_CAPACITY"]
        columns = table["ND"] + wind + sun, per_mw, per_mw, sun / table["EMBEDDED_SOLAR_CAPACITY"]
    else:
        table = pd.read_csv(data / "gb/opsd_GB_2019-10_2020-09.csv", index_col=0, parse_dates=True)
        table.columns = table.columns.str.removeprefix("GB_GBN_").str.removesuffix("_entsoe_transparency")
        load = table["load_actual"].mask(table["load_actual"] < DROPOUT * table["load_forecast"]).interpolate()
        # Capacities, and so the file's profiles, end with 2019.
        on, off = (
            table[f"wind_{k}_generation_actual"] / table[f"wind_{k}_capacity"].ffill() for k in ("onshore", "offshore")
        )
        columns = load, on, off, table["solar_generation_actual"] / SOLAR_2020_MW
    hourly = pd.concat(columns, axis=1, keys=["load", "Wind Onshore", "Wind Offshore", "Solar (Photovoltaic)"])
    return hourly[hourly.index.month.isin(WINTER)]


def system(data: Path, case: Case) -> tuple[Fleet, list[Store]]:
    """The fleet without its batteries and pumped storage, and those."""
    mw, hourly = workbook(data).loc[case.year], weather(data, case.weather)
    resources: list[Resource] = [
        Generator(name, mw[name] * (case.wind_share if "Wind" in name else 1), None, hourly[name].to_numpy())
        for name in hourly.columns.drop("load")
    ]
    for kind, (rows, unit_mw, repair_h) in THERMAL.items():
        total = mw[list(rows)].sum()
        count = round(total / unit_mw)
        resources += [
            Generator(f"{kind} {k}", total / count, None, 1.0, mw[f"{kind} outages"], repair_h) for k in range(count)
        ]
    response_mw = case.response_share * mw["Demand Side Response capacity"]
    resources.append(Store("response", response_mw, response_mw * RESPONSE_H, charge_mw=0.0, daily=True))
    battery = case.battery_share * mw[["Batteries (Injection)", "Batteries"]].to_numpy()
    pumped = mw[["Hydro - Pump Storage Closed Loop (Turbine)", "Hydro - Pump Storage Closed Loop"]].to_numpy()
    stores = [
        Store("batteries", battery[0], battery[1], None, BATTERY_EFFICIENCY),
        Store("pumped", pumped[0], pumped[1], None, PUMPED_EFFICIENCY),
    ]
    return Fleet.of(case.load_share * hourly["load"].to_numpy(), resources), stores


@cache
def _at_standard(data: Path, case: Case, samples: int) -> tuple[Fleet, list[Store], AdequacyConfig]:
    settings, (rest, stores) = AdequacyConfig(samples=samples, recharge=case.recharge), system(data, case)
    return rest.plus_firm(firm_to_meet(rest.plus(stores), LOLE_H, settings, threads=1)), stores, settings


@cache
def factors(data: Path, case: Case, samples: int) -> pd.DataFrame:
    """By duration, the marginal EFC per MW (`value`, `se`)."""
    rest, stores, settings = _at_standard(data, case, samples)
    probes = [Store(name, 1.0, hours, None, BATTERY_EFFICIENCY) for name, hours in HOURS.items()]
    return marginal_efc(rest.plus(stores), probes, settings, threads=1)


def scale(data: Path, case: Case, samples: int) -> float:
    """The EFC of all storage together over the sum of its marginal EFCs. We take NESO's "scaled EFC" to apply this."""
    rest, stores, settings = _at_standard(data, case, samples)
    marginal = marginal_efc(rest.plus(stores), [stores], settings, threads=1)["value"].item()
    return efc(rest, stores, settings, threads=1).value / marginal


def published(data: Path) -> pd.DataFrame:
    """NESO's factors by delivery year and auction. That for 12 h is the availability of storage."""
    return pd.read_csv(data / "auctions/gb_storage_derating.csv", index_col=[0, 1])


def case_of(delivery_year: str) -> Case:
    """The fleet in the middle of that winter, or the workbook's first."""
    return Case(max(int(delivery_year[:4]) + 1, FIRST_YEAR))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of public test data")
    parser.add_argument("--samples", type=int, default=2000)
    args = parser.parse_args()
    neso = published(args.data)

    def show(label: str, values: "pd.Series[float]", remark: str = "") -> None:
        print(f"{label:42}" + "".join(f"{100 * values[name]:6.1f}" for name in HOURS) + f"  {remark}", flush=True)

    def ours(label: str, case: Case, availability: float, scaled: bool = False) -> float:
        found, ratio = factors(args.data, case, args.samples), 1.0
        battery_gw = case.battery_share * workbook(args.data).at[case.year, "Batteries (Injection)"] / 1e3
        show(label, availability * found["value"], f"{battery_gw:.1f} GW, error <= {100 * found['se'].max():.1f}")
        if scaled:
            ratio = scale(args.data, case, args.samples)
            show(f"    times {ratio:.2f}", availability * (ratio * found["value"]).clip(upper=1))
        return ratio

    print(f"{'per cent of power':42}" + "".join(f"{name:>6}" for name in HOURS))
    for (year, auction), row in neso.sort_index().loc["2022/23":].iterrows():
        if auction == "T-1" and year != "2024/25":  # the T-1 for the workbook's first year is kept
            continue
        show(f"NESO {year} {auction}", row)
        for label, share in (("  firmcap", 1.0), ("  with demand response as firm", 0.0)):
            ratio = ours(label, replace(case_of(year), response_share=share), row["12h"], year >= FIRST_SCALED)
            if year >= FIRST_SCALED:
                show(f"    NESO over {ratio:.2f}", row.where(row < row["12h"]) / ratio)
    print(f"\nThe fleet of {FIRST_YEAR} with fewer batteries, at the availability of 2022/23")
    for share, winter in [*product((0, 0.25, 0.5, 0.75, 1), [2020]), *product([0.25], (2021, 2023))]:
        case = Case(FIRST_YEAR, share, weather=winter)
        ours(f"  {share:.0%}, weather of {winter}", case, neso.at[("2022/23", "T-3"), "12h"])
    for year in ("2027/28", "2029/30"):
        print(f"\nOne change at a time in {year}")
        for label, change in EXPERIMENTS.items():
            ours(f"  {label}", replace(case_of(year), **change), neso.at[(year, "T-4"), "12h"], year >= FIRST_SCALED)


if __name__ == "__main__":
    main()
