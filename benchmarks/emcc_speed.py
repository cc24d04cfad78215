"""Times 300 EMCC runs, the verdict and all queries of each reference case, and reports their coverage."""

import argparse
import statistics
import time
import warnings
from pathlib import Path

from cases import Case, covered, read_cases

import nbemcc


def measure(case: Case, seed: int) -> tuple[float, list[float]]:
    began = time.perf_counter()
    fit = nbemcc.emcc(case.model, case.studies, runs=300, seed=seed)
    assert fit.compatibility.untested is None
    shares = [covered(fit.bounds(item["query"], item.get("population")), item["bounds"]) for item in case.queries]
    return time.perf_counter() - began, [share for share in shares if share is not None]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, help="TOML files of reference cases")
    parser.add_argument("--seeds", type=int, default=3, help="times are medians over this many seeds")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", nbemcc.NbemccWarning)
    print("| Case | Queries | Seconds | Least share covered |\n|---|---|---|---|")
    everything = []
    for case in read_cases(*arguments.files):
        times, by_seed = zip(*(measure(case, seed) for seed in range(arguments.seeds)), strict=True)
        shares = [share for own in by_seed for share in own]
        everything += shares
        least = f"{min(shares):.0%}" if shares else ""
        print(f"| {case.name} | {len(case.queries)} | {statistics.median(times):.2f} | {least} |", flush=True)
    print(f"\nShare covered: median {statistics.median(everything):.1%}, mean {statistics.mean(everything):.1%}")


if __name__ == "__main__":
    main()
