"""The synthetic weather years beside real ones: python benchmarks/weather.py FOLDER [--seeds N]

FOLDER holds the daily years 1990-2015 of YAPOS with their renewable capacities, and eight hourly climate years of
ERAA 2023. docs/weather.md says where they come from, and explains the tables.
"""

import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import argparse
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from firmcap.config.synthetic import SyntheticWeather
from firmcap.config.system import ZONES
from firmcap.inputs.cells import Floats
from firmcap.network.bundle import bundled_profile, read_profiles
from firmcap.network.synthetic import synthetic_years
from firmcap.network.weather import Profiles

ROOT = Path(__file__).resolve().parents[1]
CHECKED = ("DE", "FR", "IT", "PL")
YEARS = 30
TOLERANCE = 1 / 3
YAPOS_KINDS = {"WTON": "wind_onshore", "WTOF": "wind_offshore", "PHOT": "solar", "HROR": "run_of_river"}
ERAA_KINDS = {"load": "demand", "wind_on": "wind_onshore", "wind_off": "wind_offshore", "solar": "solar"}
COLD_WINTERS = (1985, 1987)
MONTH = pd.date_range("2018-01-01", periods=365).month.to_numpy()
WINTER, SUMMER = np.isin(MONTH, (12, 1, 2)), np.isin(MONTH, (6, 7, 8))
PEAK, WORST = "peak day", "worst 3 days"


@dataclass(frozen=True)
class Observed:
    """The real years."""

    yapos_mw: pd.DataFrame
    capacity_mw: pd.DataFrame
    eraa: Profiles
    eraa_years: list[int]

    @classmethod
    def read(cls, folder: Path) -> "Observed":
        capacity = pd.read_csv(folder / "yapos_ren_capacity_MW.csv", index_col=0).fillna(0).rename(YAPOS_KINDS)
        eraa = pd.read_parquet(folder / "eraa2023_TY2025_hourly_8years.parquet").astype(float).sort_index()
        years = list(eraa.index.unique(0))
        series = {
            (zone, kind): eraa[f"{zone}_{name}"].to_numpy().reshape(len(years), -1)
            for zone in CHECKED
            for name, kind in ERAA_KINDS.items()
        }
        yapos = pd.read_parquet(folder / "yapos_daily_1990_2015_MWh.parquet").astype(float).sort_index()
        return cls(yapos / 24, capacity, series, years)

    def yapos(self, zone: str, column: str) -> Floats:
        """MW by year and day."""
        return self.yapos_mw[f"{zone}_{column}"].to_numpy().reshape(-1, 365)

    def extremes(self, zone: str) -> dict[str, Floats]:
        return extremes(self.yapos(zone, "load"), self.yapos(zone, "ren"))

    def extremes_of(
        self, profiles: Profiles, zone: str, *, rescale: bool = True, times: float = 1.0
    ) -> dict[str, Floats]:
        """Of other years, at `times` the renewable capacities of YAPOS and, if `rescale`, at its mean demand."""
        demand = daily(profiles[zone, "demand"])
        demand = demand * (self.yapos(zone, "load").mean() / demand.mean() if rescale else 1)
        output = np.zeros_like(demand)
        for kind in YAPOS_KINDS.values():
            if (zone, kind) in profiles:
                output += times * self.capacity_mw[zone][kind] * daily(profiles[zone, kind])
        return extremes(demand, output)


def daily(hourly: Floats) -> Floats:
    return hourly.reshape(-1, 365, 24).mean(axis=2)


def extremes(demand: Floats, renewables: Floats) -> dict[str, Floats]:
    """For each year, in GW: the highest daily demand, and the highest mean residual demand of three days running."""
    three_days = sliding_window_view(demand - renewables, 3, axis=1).mean(axis=2)
    return {PEAK: demand.max(axis=1) / 1e3, WORST: three_days.max(axis=1) / 1e3}


def bundled_year() -> Profiles:
    table = read_profiles(ROOT / "resources")
    kinds = ("demand", "inflow", *YAPOS_KINDS.values())
    found = {(zone, kind): bundled_profile(table, zone, kind) for zone in ZONES for kind in kinds}
    return {key: series.to_numpy()[None] for key, series in found.items() if series is not None}


def made_from(reference: Profiles, seed: int = 0) -> Profiles:
    return reference | synthetic_years(reference, SyntheticWeather(years=YEARS, seed=seed))


def comparison(real: Observed, reference: Profiles, seed: int = 0, zones: tuple[str, ...] = CHECKED) -> pd.DataFrame:
    """Spread and level of the yearly extremes, in GW."""
    made, rows = made_from({key: series for key, series in reference.items() if key[0] in zones}, seed), {}
    for zone in zones:
        for name, theirs in real.extremes(zone).items():
            ours, unscaled = real.extremes_of(made, zone)[name], real.extremes_of(made, zone, rescale=False)[name]
            rows[name, zone] = {
                "sd real": theirs.std(ddof=1),
                "sd": ours.std(ddof=1),
                "ratio": ours.std(ddof=1) / theirs.std(ddof=1),
                "ratio, unscaled": unscaled.std(ddof=1) / theirs.std(ddof=1),
                "mean real": theirs.mean(),
                "mean": ours.mean(),
                "reference": real.extremes_of(reference, zone)[name][0],
                "max real": theirs.max(),
                "max": ours.max(),
            }
    return pd.DataFrame(rows).T.sort_index()


def over_seeds(real: Observed, reference: Profiles, seeds: range) -> pd.DataFrame:
    ratios = pd.DataFrame({seed: comparison(real, reference, seed)["ratio"] for seed in seeds}).T
    within = (ratios - 1).abs() <= TOLERANCE
    table = pd.DataFrame({"least": ratios.min(), "median": ratios.median(), "most": ratios.max(), "pass": within.sum()})
    table.loc[("all eight", ""), "pass"] = within.all(axis=1).sum()
    return table


def cold_winters(real: Observed, reference: Profiles) -> pd.DataFrame:
    """Per cent above the median year of the same source. The rank is that among the synthetic years, from the top."""
    made = made_from({key: series for key, series in reference.items() if key in real.eraa})  # ERAA has no rivers
    ordinary = ~np.isin(real.eraa_years, COLD_WINTERS)
    rows = {}
    for zone in CHECKED:
        for name, theirs in real.extremes_of(real.eraa, zone).items():
            ours, yapos = real.extremes_of(made, zone)[name], real.extremes(zone)[name]
            ours, theirs = 100 * (ours / np.median(ours) - 1), 100 * (theirs / np.median(theirs[ordinary]) - 1)
            row = {"worst synthetic": ours.max(), "worst YAPOS": 100 * (yapos.max() / np.median(yapos) - 1)}
            for year in COLD_WINTERS:
                excess = theirs[real.eraa_years.index(year)]
                row |= {str(year): excess, f"rank of {year}": 1 + (ours > excess).sum()}
            rows[name, zone] = row | {"sd of the other six": theirs[ordinary].std(ddof=1), "sd": ours.std(ddof=1)}
    return pd.DataFrame(rows).T.sort_index()


def from_each_real_year(real: Observed) -> pd.DataFrame:
    """ERAA's years as the reference in turn: mean extremes of what is made, in per cent above those of all eight."""
    made = [made_from({key: series[[row]] for key, series in real.eraa.items()}) for row in range(len(real.eraa_years))]
    rows = {}
    for zone in CHECKED:
        for name, times in ((PEAK, 1), (WORST, 1), (WORST, 4)):
            theirs = real.extremes_of(real.eraa, zone, times=times)[name]
            ours = np.array([real.extremes_of(years, zone, times=times)[name] for years in made])
            means, own = 100 * (ours.mean(axis=1) / theirs.mean() - 1), 100 * (theirs / theirs.mean() - 1)
            rows[name + f", {times} x renewables" * (times > 1), zone] = {
                "mean": means.mean(),
                "least": means.min(),
                "most": means.max(),
                "least, year alone": own.min(),
                "most, year alone": own.max(),
                "sd ratio": ours.std(axis=1, ddof=1).mean() / theirs.std(ddof=1),
            }
    return pd.DataFrame(rows).T.sort_index()


def departure(values: Floats) -> Floats:
    """From the mean of the same day in all years, as a share of it."""
    return values / values.mean(axis=0) - 1


def correlation(one: Floats, other: Floats) -> float:
    return float(np.corrcoef(one.ravel(), other.ravel())[0, 1])


def statistics(demand: dict[str, Floats], renewables: dict[str, Floats]) -> pd.DataFrame:
    """What the settings are taken from, by zone, for MW by year and day."""
    rows = {}
    for zone, load in demand.items():
        cold, lull, peaks = departure(load), renewables[zone].mean(axis=0) - renewables[zone], load.max(axis=1)
        rows[zone] = {
            "winter_sd": cold[:, WINTER].std(),
            "summer_sd": cold[:, SUMMER].std(),
            "peak_sd": peaks.std(ddof=1) / peaks.mean(),
            "peak_skewness": pd.Series(peaks).skew(),
            "persistence": correlation(cold[:, WINTER], np.roll(cold, 1, axis=1)[:, WINTER]),
            "with DE": correlation(cold[:, WINTER], departure(demand["DE"])[:, WINTER]),
            "cold_calm": correlation(cold[:, WINTER], lull[:, WINTER]),
            "energy sd": departure(load.mean(axis=1)).std(),
        }
    table = pd.DataFrame(rows).T
    table.loc["median"] = table.median()
    return table


def print_statistics(real: Observed, made: Profiles) -> None:
    sources = {
        "YAPOS": statistics({z: real.yapos(z, "load") for z in ZONES}, {z: real.yapos(z, "ren") for z in ZONES}),
        **{
            name: statistics(*({z: daily(years[z, kind]) for z in zones} for kind in ("demand", "wind_onshore")))
            for name, years, zones in (("ERAA", real.eraa, CHECKED), ("synthetic", made, ZONES))
        },
    }
    show("Statistics of daily demand", pd.concat(sources), 4)
    wind = np.mean([departure(real.eraa[zone, "wind_onshore"].mean(axis=1)).std(ddof=1) for zone in CHECKED])
    inflow = [departure(one.mean(axis=1)).std() for one in (real.yapos("CH", "inflow"), made["CH", "inflow"])]
    print(f"wind_sd {wind:.3f}; water_sd {departure(real.yapos('CH', 'ren')).std():.3f}")
    print(f"sd of a year's Swiss inflow: YAPOS {inflow[0]:.3f}, synthetic {inflow[1]:.3f}")


def show(title: str, table: pd.DataFrame, decimals: int = 2) -> None:
    print(f"\n{title}\n{table.round(decimals).to_string()}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, default=100, help="how many seeds to try beside 0")
    arguments = parser.parse_args()
    real, reference = Observed.read(arguments.folder), bundled_year()
    start = time.process_time()
    made = made_from(reference)
    print(f"{YEARS} years of {len(ZONES)} zones: {time.process_time() - start:.2f} CPU s")
    show("Seed 0 beside YAPOS, GW", comparison(real, reference))
    show("The other zones", comparison(real, reference, zones=tuple(z for z in ZONES if z not in CHECKED)))
    seeds = range(1, arguments.seeds + 1)
    show(f"Ratio of standard deviations over {len(seeds)} other seeds", over_seeds(real, reference, seeds))
    show("1985 and 1987, per cent above an ordinary year", cold_winters(real, reference), 1)
    show("Made from each year of ERAA, per cent above the mean of its years", from_each_real_year(real))
    print_statistics(real, made)


if __name__ == "__main__":
    main()
