"""Times the sharp bounds of each reference query, and counts those proved sharp."""

import argparse
import resource
import statistics
import sys
import time
import warnings
from pathlib import Path

from cases import read_cases

import nbemcc


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, help="TOML files of reference cases")
    parser.add_argument("--only", default="", help="only the cases whose name contains this")
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--without-scip", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", nbemcc.NbemccWarning)
    if arguments.without_scip:
        sys.modules["pyscipopt"] = None
    print("| Case | Queries | Proved sharp | Slowest query, s |\n|---|---|---|---|")
    everything = []
    for case in read_cases(*arguments.files):
        results = []
        for item in case.queries if arguments.only in case.name else []:
            began = time.perf_counter()
            bounds = nbemcc.sharp_bounds(
                case.model, case.studies, item["query"], item.get("population"), arguments.time_limit
            )
            results.append((time.perf_counter() - began, bounds.sharp))
        if results:
            print(
                f"| {case.name} | {len(results)} | {sum(s for _, s in results)} | {max(results)[0]:.2f} |", flush=True
            )
        everything += results
    times, sharp = zip(*everything, strict=True)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"\n{sum(sharp)} of {len(sharp)} sharp; median {statistics.median(times):.3f} s; peak memory {memory:.0f} MB")


if __name__ == "__main__":
    main()
