"""Time by stage and peak memory of a finished study, and what 1,000 scenarios would take.

    python benchmarks/study.py results/default

Times are from Snakemake's benchmark files. CPU time and memory are from each job's log where it has them, since
Snakemake only samples a job. The elapsed time holds for a study that was run in one go.
"""

import argparse
import re
from pathlib import Path

import pandas as pd

SCENARIOS, CORES = 1000, 200
STAGES = {
    "networks": ("networks", "check_inputs"),
    "shared start": ("planner_start", "neighbour"),
    "planner": ("planner",),
    "agents": ("agents",),
    "equilibrium": ("equilibrium",),
    "scores": ("scores", "adequacy"),
    "storage valuation": ("valuation",),
    "summary and report": ("summary", "report"),
}
OTHER = "the papers' cases and figures"
OF_A_SCENARIO = ["planner", "agents", "equilibrium", "scores"]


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
    """Each scenario is taken to cost the mean of those that were run."""
    outcomes = list(results.glob("*/*/outcome.nc"))
    scenarios = len({path.parent.name for path in outcomes})
    hours = SCENARIOS * jobs.loc[jobs["stage"].isin(OF_A_SCENARIO), "cpu"].sum() / scenarios / 3600
    gb = (
        SCENARIOS * sum(file.stat().st_size for path in outcomes for file in path.parent.glob("*.nc")) / scenarios / 1e9
    )
    print(f"{SCENARIOS:,} scenarios: {hours:,.0f} core-hours, {hours / CORES:.1f} h on {CORES} cores, {gb:,.0f} GB.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("results", type=Path, help="a finished study's folder, such as results/default")
    folder = parser.parse_args().results
    table = read_jobs(folder)
    print_stages(table)
    print_large_study(table, folder)
