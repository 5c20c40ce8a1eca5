"""The structured method against the direct one on seeded random networks; the tests run only the first few.

    python benchmarks/planner_random.py 0 300

Each answer must balance, keep its limits, and pass a zero-profit test that shares no code with the planner.
"""

import argparse
import logging
import sys
import traceback
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from planner_cases import compare_methods, excusing_case, solve_both_ways


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("stop", type=int, help="the seed after the last")
    args = parser.parse_args()
    logging.disable(logging.INFO)
    differences, failed, excused = [], [], 0
    for seed in range(args.first, args.stop):
        try:
            difference = compare_methods(seed)
            assert difference <= 1e-4, difference
            if case := excusing_case(seed):
                solve_both_ways(*case)
                excused += 1
        except Exception:
            failed.append(seed)
            print(f"seed {seed}: FAILED\n{traceback.format_exc(limit=-2)}", flush=True)
            continue
        print(f"seed {seed}: {difference:.0e}", flush=True)
        differences.append(difference)
    print(f"{args.stop - args.first} networks, {len(failed)} failed {failed}")
    print(f"the methods' costs differ by at most {max(differences, default=0):.1e}")
    print(f"{excused} also reach a fixed point with empty stores excused")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
