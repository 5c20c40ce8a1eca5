"""Time by stage and peak memory of a finished study, and what 1,000 scenarios over 35 weather years would take.

    python benchmarks/study.py results/default

Times are from Snakemake's benchmark files. CPU time and memory are from each job's log where it has them, since
Snakemake only samples a job. The elapsed time holds for a study that was run in one go.
"""

import argparse
import re
from pathlib import Path

import pandas as pd
import yaml

SCENARIOS, WEATHER_YEARS, CORES = 1000, 35, 200
STAGES = {
    "networks": ("networks", "check_inputs", "planner_start"),
    "planner": ("planner",),
    "agents": ("agents",),
    "equilibrium": ("equilibrium",),
    "adequacy": ("adequacy",),
    "yardstick": ("yardstick",),
    "common cost": ("common_cost",),
    "storage valuation": ("valuation",),
    "summary and report": ("summary", "report"),
}
OTHER = "the papers' cases and figures"
OF_A_SCENARIO = ["planner", "agents", "equilibrium", "adequacy", "yardstick", "common cost"]


def read_jobs(results: Path) -> pd.DataFrame:
    jobs = []
    for path in sorted((results / "benchmarks").rglob("*.tsv")):
        name, row = path.relative_to(results / "benchmarks").with_suffix(""), pd.read_csv(path, sep="\t").iloc[0]
        log = results / "logs" / f"{name}.log"
        used = re.search(r"\(([\d.]+) CPU s, (\d+) MB\)$", log.read_text(encoding="utf-8")) if log.is_file() else None
        cpu, mb = (float(used[1]), float(used[2])) if used else (row["cpu_time"], row["max_rss"] * 2**20 / 1e6)
        stage = next((stage for stage, folders in STAGES.items() if name.parts[0] in folders), OTHER)
        end = path.stat().st_mtime
        jobs.append({"stage": stage, "s": row["s"], "cpu": cpu, "mb": mb, "start": end - row["s"], "end": end})
    if not jobs:
        raise SystemExit(f"{results / 'benchmarks'}: no benchmark files; run the study first")
    return pd.DataFrame(jobs)


def print_stages(jobs: pd.DataFrame) -> None:
    print("| stage | jobs | time, s | CPU, s | longest job, s | largest job, MB |\n| --- |" + " ---: |" * 5)
    for stage in [*STAGES, OTHER, "all"]:
        own = jobs if stage == "all" else jobs[jobs["stage"] == stage]
        if len(own):
            figures = (len(own), own["s"].sum(), own["cpu"].sum(), own["s"].max(), own["mb"].max())
            print(f"| {stage} | {' | '.join(f'{figure:,.0f}' for figure in figures)} |")
    together = max(jobs.loc[(jobs["start"] <= moment) & (moment < jobs["end"]), "mb"].sum() for moment in jobs["start"])
    print(
        f"\nFrom the first job to the last took {(jobs['end'].max() - jobs['start'].min()) / 60:.1f} minutes. "
        f"The peaks of the jobs that ran together add up to at most {together / 1e3:.1f} GB.\n"
    )


def print_large_study(jobs: pd.DataFrame, results: Path) -> None:
    """Each scenario is taken to cost the mean of those that were run, and the Monte Carlo to grow with the years."""
    config = yaml.safe_load((results / "config.yaml").read_text(encoding="utf-8"))
    outcomes = list(results.glob("*/*/outcome.nc"))
    scenarios, variants = len({path.parent.name for path in outcomes}), len(list(results.glob("networks/*")))
    cpu = jobs.groupby("stage")["cpu"].sum().reindex([*STAGES], fill_value=0.0)
    scenario, network = cpu[OF_A_SCENARIO].sum() / scenarios, cpu["networks"] / variants
    one_year = cpu["adequacy"] / scenarios / max(len(config["adequacy"]["weather"]["years"]), 1)
    scored = scenario - cpu["adequacy"] / scenarios + WEATHER_YEARS * one_year
    gb = sum(file.stat().st_size for path in outcomes for file in path.parent.glob("*.nc")) / scenarios / 1e9
    cases = {
        "solved in one year, scored in all": (SCENARIOS * scored + network, SCENARIOS * gb),
        "solved and scored in each year": (
            WEATHER_YEARS * (SCENARIOS * scenario + network),
            WEATHER_YEARS * SCENARIOS * gb,
        ),
    }
    print(f"One scenario costs {scenario:,.0f} CPU s, of which {one_year:,.0f} score its fleets in one weather year.\n")
    print(
        f"| {SCENARIOS:,} scenarios, {WEATHER_YEARS} weather years | core-hours | hours on {CORES} cores | disk, GB |"
    )
    print("| --- |" + " ---: |" * 3)
    for name, (seconds, disk) in cases.items():
        print(f"| {name} | {seconds / 3600:,.0f} | {seconds / 3600 / CORES:,.1f} | {disk:,.0f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("results", type=Path, help="a finished study's folder, such as results/default")
    folder = parser.parse_args().results
    table = read_jobs(folder)
    print_stages(table)
    print_large_study(table, folder)
