"""Simulates how often the compatibility verdict rejects the model that made the data."""

import argparse

from designs import DESIGNS

import nbemcc


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=300)
    parser.add_argument("--sizes", type=int, nargs="+", default=[100, 5000], help="records in each study")
    arguments = parser.parse_args()
    print("| Design |", *(f"{size:,} records |" for size in arguments.sizes))
    print("|---|" + "---|" * len(arguments.sizes))
    for name, design in DESIGNS.items():
        rates = []
        for size in arguments.sizes:
            fits = (nbemcc.emcc(design.model, design.draw(size, seed), 5, seed) for seed in range(arguments.samples))
            rates.append(sum(not fit.compatibility.compatible for fit in fits) / arguments.samples)
        print(f"| {name} |", *(f"{rate:.1%} |" for rate in rates), flush=True)


if __name__ == "__main__":
    main()
