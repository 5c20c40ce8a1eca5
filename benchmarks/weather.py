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
WITH_INFLOW = ("FR", "IT", "AT", "CH")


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

    def renewables_mw(self, profiles: Profiles, zone: str) -> Floats:
        """Hourly output of other years, at the capacities of YAPOS."""
        output = np.zeros_like(profiles[zone, "demand"])
        for kind in YAPOS_KINDS.values():
            output += self.capacity_mw[zone][kind] * profiles.get((zone, kind), 0)
        return output

    def extremes_of(
        self, profiles: Profiles, zone: str, *, same_demand: bool = True, same_output: bool = False
    ) -> dict[str, Floats]:
        """Of other years, at the renewable capacities of YAPOS; as asked, scaled to its mean demand and output."""
        demand, output = daily(profiles[zone, "demand"]), daily(self.renewables_mw(profiles, zone))
        if same_demand:
            demand *= self.yapos(zone, "load").mean() / demand.mean()
        if same_output:
            output *= self.yapos(zone, "ren").mean() / output.mean()
        return extremes(demand, output)


def daily(hourly: Floats) -> Floats:
    return hourly.reshape(-1, 365, 24).mean(axis=2)


def three_days(values: Floats) -> Floats:
    return sliding_window_view(values, 3, axis=1).mean(axis=2)


def extremes(demand: Floats, renewables: Floats) -> dict[str, Floats]:
    """For each year, in GW: the highest daily demand, and the highest mean residual demand of three days running."""
    return {PEAK: demand.max(axis=1) / 1e3, WORST: three_days(demand - renewables).max(axis=1) / 1e3}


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
            ours = real.extremes_of(made, zone)[name]
            unscaled = real.extremes_of(made, zone, same_demand=False)[name]
            same_output = real.extremes_of(made, zone, same_output=True)[name]
            rows[name, zone] = {
                "sd real": theirs.std(ddof=1),
                "sd": ours.std(ddof=1),
                "ratio": ours.std(ddof=1) / theirs.std(ddof=1),
                "ratio, unscaled": unscaled.std(ddof=1) / theirs.std(ddof=1),
                "ratio, same output": same_output.std(ddof=1) / theirs.std(ddof=1),
                "mean real": theirs.mean(),
                "mean": ours.mean(),
                "mean, same output": same_output.mean(),
                "reference": real.extremes_of(reference, zone)[name][0],
                "max real": theirs.max(),
                "max": ours.max(),
            }
    return pd.DataFrame(rows).T.sort_index()


def over_seeds(real: Observed, reference: Profiles, seeds: range) -> pd.DataFrame:
    compared, tables = {seed: comparison(real, reference, seed) for seed in seeds}, {}
    for basis in ("ratio", "ratio, unscaled", "ratio, same output"):
        ratios = pd.DataFrame({seed: table[basis] for seed, table in compared.items()}).T
        within = (ratios - 1).abs() <= TOLERANCE
        tables[basis] = pd.DataFrame({"median": ratios.median(), "pass": within.sum()})
        tables[basis].loc[("all eight", ""), "pass"] = within.all(axis=1).sum()
    return pd.concat(tables, axis=1)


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
        made_extremes = [with_hours(real, years, zone) for years in made]
        for name, theirs in with_hours(real, real.eraa, zone).items():
            ours = np.array([one[name] for one in made_extremes])
            means, own = 100 * (ours.mean(axis=1) / theirs.mean() - 1), 100 * (theirs / theirs.mean() - 1)
            rows[name, zone] = {
                "mean": means.mean(),
                "least": means.min(),
                "most": means.max(),
                "least, year alone": own.min(),
                "most, year alone": own.max(),
                "sd ratio": ours.std(axis=1, ddof=1).mean() / theirs.std(ddof=1),
            }
    return pd.DataFrame(rows).T.sort_index()


def with_hours(real: Observed, profiles: Profiles, zone: str) -> dict[str, Floats]:
    """The yearly extremes, with those of single hours and those of a fleet with four times the wind and sun."""
    demand = profiles[zone, "demand"] * real.yapos(zone, "load").mean() / profiles[zone, "demand"].mean()
    residual = demand - 4 * real.renewables_mw(profiles, zone)
    return real.extremes_of(profiles, zone) | {
        "peak hour": demand.max(axis=1) / 1e3,
        "worst 20 hours, 4 x renewables": np.sort(residual, axis=1)[:, -20:].mean(axis=1) / 1e3,
    }


def calmest_days(real: Observed, reference: Profiles) -> pd.DataFrame:
    """Onshore wind in the calmest three days of January, February and December, in per cent of its yearly mean."""
    rows = {}
    for zone in CHECKED:
        winds = (daily(profiles[zone, "wind_onshore"]) for profiles in (reference, real.eraa))
        ours, theirs = (100 * three_days(wind)[:, WINTER[1:-1]].min(axis=1) / wind.mean() for wind in winds)
        rows[zone] = {
            "reference": ours[0],
            "ERAA, least": theirs.min(),
            "median": np.median(theirs),
            "most": theirs.max(),
        }
    return pd.DataFrame(rows).T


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
    print(f"wind_sd {wind:.3f}")
    show("Statistics of daily inflow in YAPOS", water_statistics(real), 3)


def water_statistics(real: Observed) -> pd.DataFrame:
    rows = {}
    for zone in WITH_INFLOW:
        water, cold = departure(real.yapos(zone, "inflow")), departure(real.yapos(zone, "load"))
        rows[zone] = {
            "water_sd": water.std(),
            "water_persistence": correlation(water[:, 30:], water[:, :-30]) ** (1 / 30),
            "cold_dry": correlation(cold[:, WINTER], -water[:, WINTER]),
        }
    table = pd.DataFrame(rows).T
    table.loc["median"] = table.median()
    return table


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
    show("Calmest three days of winter, per cent of mean wind", calmest_days(real, reference), 0)
    output = {z: (real.yapos(z, "ren").mean(), real.renewables_mw(reference, z).mean()) for z in CHECKED}
    show("Mean renewable output at the same capacities, GW", pd.DataFrame(output, ["YAPOS", "reference"]) / 1e3, 1)
    print_statistics(real, made)


if __name__ == "__main__":
    main()
