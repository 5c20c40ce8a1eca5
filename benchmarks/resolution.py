"""Do a study's findings hold with more time steps and states? Its effects beside those of a finer run.

    python benchmarks/resolution.py results/default results/double

The finer study may have fewer scenarios. An effect is reversed if it is clear in both, with opposite signs.
"""

import argparse

import pandas as pd

from firmcap.config.study import FIRST_BEST
from firmcap.report.comparison import BY_METRIC, judged
from firmcap.report.results import Results

METRICS = ["expected_cost", "lole", "expected_consumer_payment", "thermal_capacity", "storage_capacity"]


def effects(results: Results) -> pd.DataFrame:
    rows = judged(results.effects)
    rows = rows[(rows["zone"] == "all") & rows["metric"].isin(METRICS) & (rows["scenario"] != FIRST_BEST)]
    return rows.set_index(["scenario", "model", "metric"])[["change", "error", "sign"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("studies", nargs=2, type=Results, metavar="RESULTS")
    coarse, fine = parser.parse_args().studies
    both = effects(coarse).join(effects(fine).add_suffix("_fine"), how="inner")
    headings = [f"{BY_METRIC[metric].label.lower()}, {BY_METRIC[metric].unit}" for metric in METRICS]
    print(f"| rule | model | {' | '.join(headings)} |\n| --- | --- |{' ---: |' * len(METRICS)}")
    for (scenario, model), rows in both.groupby(["scenario", "model"], sort=False):
        own = rows.droplevel([0, 1]).loc[METRICS]
        digits = [2 if metric == "expected_cost" else 1 for metric in METRICS]
        cells = (f"{a:+.{n}f}, {b:+.{n}f}" for a, b, n in zip(own["change"], own["change_fine"], digits, strict=True))
        print(f"| `{scenario}` | {model} | {' | '.join(cells)} |")
    clear = both[both["sign"] != 0]
    kept = clear["sign"] * clear["change_fine"] > 0
    agreement = clear["sign"] * clear["sign_fine"]
    print(f"\nOf {len(clear)} clear effects, {kept.sum()} keep their sign, {(agreement > 0).sum()} stay clear,")
    print(f"and {(agreement < 0).sum()} are reversed. These change their sign:")
    print(clear[~kept].round(2).to_string(), *coarse.key_findings, "", *fine.key_findings, sep="\n")


if __name__ == "__main__":
    main()
