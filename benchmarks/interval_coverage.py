"""Simulates how often the 95% confidence interval holds a true value that is on the edge of its bounds."""

import argparse
import statistics
import warnings

from designs import DESIGNS, Design

import nbemcc


def simulate(design: Design, size: int, samples: int) -> str:
    truth = design.truth.probability(design.query)
    found = [nbemcc.confidence_interval(design.model, design.draw(size, seed), design.query) for seed in range(samples)]
    covered = statistics.mean(interval.lower - 1e-9 <= truth <= interval.upper + 1e-9 for interval in found)
    plain = statistics.mean(interval.bounds.lower - 1e-9 <= truth <= interval.bounds.upper + 1e-9 for interval in found)
    added = statistics.mean(interval.upper - interval.lower - interval.bounds.width for interval in found)
    failed = sum(bool(interval.notes) for interval in found)
    return f"{size:,} | {covered:.1%} | {plain:.1%} | {added:#.2g} | {failed}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=200)
    parser.add_argument("--sizes", type=int, nargs="+", default=[200, 5000], help="records in each study")
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS), metavar="NAME")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", nbemcc.NbemccWarning)
    print("| Design | Records | Interval covers | Bounds alone cover | Width added | Failed searches |")
    print("|---|---|---|---|---|---|")
    for name in arguments.designs:
        for size in arguments.sizes:
            print(f"| {name} | {simulate(DESIGNS[name], size, arguments.samples)} |", flush=True)


if __name__ == "__main__":
    main()
