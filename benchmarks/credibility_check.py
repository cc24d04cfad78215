"""Compares the stated credibility of EMCC's ranges with the reference bounds, for several numbers of runs."""

import argparse
import warnings
from pathlib import Path

import pandas as pd
from cases import read_cases

import nbemcc


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, help="TOML files of reference cases")
    warnings.simplefilter("ignore", nbemcc.NbemccWarning)
    rows = []
    for case in read_cases(*parser.parse_args().files):
        for runs in (10, 30, 300):
            fit = nbemcc.emcc(case.model, case.studies, runs, seed=0)
            for item in case.queries:
                (low, high), bounds = item["bounds"], fit.bounds(item["query"], item.get("population"))
                if high - low > 0.01:
                    close = max(bounds.lower - low, high - bounds.upper) <= 0.1 * bounds.width
                    rows.append({"runs": runs, "stated": bounds.credibility(0.1), "true": close})
    table = pd.DataFrame(rows)
    summary = {"queries": ("true", "size"), "stated": ("stated", "mean"), "true": ("true", "mean")}
    print(table.groupby(["runs", table["stated"].ge(0.95).rename("at least 0.95")]).agg(**summary).round(2))


if __name__ == "__main__":
    main()
