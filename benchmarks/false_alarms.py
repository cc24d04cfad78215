"""Simulates how often the verdict rejects the model that made the data, and how often it rejects a wrong one."""

import argparse
from collections.abc import Iterable

from designs import DESIGNS
from verdict_designs import CONTESTS, verdict

import nbemcc


def alarms(verdicts: Iterable[nbemcc.Compatibility]) -> str:
    """The share refused or cautioned."""
    raised = [not one.compatible or one.caution is not None for one in verdicts]
    return f"{sum(raised) / len(raised):.1%}"


def print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def small_models(sizes: list[int], seeds: range) -> None:
    print_row("Design", *(f"False alarms, {size:,} records" for size in sizes))
    print_row(*["---"] * (1 + len(sizes)))
    for name, design in DESIGNS.items():
        rates = [
            alarms(nbemcc.emcc(design.model, design.draw(size, seed), 5, seed).compatibility for seed in seeds)
            for size in sizes
        ]
        print_row(name, *rates)


def many_variables(sizes: list[int], seeds: range) -> None:
    columns = [(size, broken) for broken in (False, True) for size in sizes]
    print_row("Design", *(f"{'Power' if broken else 'False alarms'}, {size:,} records" for size, broken in columns))
    print_row(*["---"] * (1 + len(columns)))
    for name, contest in CONTESTS.items():
        print_row(name, *(alarms(verdict(contest, size, seed, broken) for seed in seeds) for size, broken in columns))


def main() -> None:
    tables = {"small": (small_models, [100, 5000]), "covariates": (many_variables, [500, 4000])}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=300)
    parser.add_argument("--sizes", type=int, nargs="+", help="records in each study")
    parser.add_argument("--tables", choices=tables, nargs="+", default=list(tables))
    arguments = parser.parse_args()
    for name in arguments.tables:
        simulate, sizes = tables[name]
        simulate(arguments.sizes or sizes, range(arguments.samples))
        print()


if __name__ == "__main__":
    main()
