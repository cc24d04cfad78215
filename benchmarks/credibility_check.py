"""Sets several forms of the credibility beside how often EMCC's ranges really are close to the sharp bounds."""

import argparse
import json
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from cases import read_cases

import nbemcc
from nbemcc.results.credibility import likeliest_shape, mass_near_ends

EPSILON = 0.1
RUNS = (30, 300)
LEAST_WIDTH = 1e-3
"""Narrower intervals count as points, and are left out."""
LEAST_CONCENTRATION = 0.1
"""Runs that all sit on the two ends would give moments that no Beta distribution has."""

Pair = tuple[float, float]


def ranges(path: Path) -> Iterator[tuple[np.ndarray, Pair, Pair]]:
    """The runs' values, the sharp bounds and the query's limits."""
    if path.is_dir():
        for row in (row for file in path.glob("model-*.json") for row in json.loads(file.read_text())["rows"]):
            yield np.array(row["values"]), (row["sharp_lower"], row["sharp_upper"]), (0, 1)
        return
    for case in read_cases(path):
        fit = nbemcc.emcc(case.model, case.studies, max(RUNS), seed=0)
        for item in case.queries:
            bounds = fit.bounds(item["query"], item.get("population"))
            yield bounds.values, item["bounds"], bounds.query.limits


def shape_by_moments(values: np.ndarray) -> Pair:
    scaled = (values - values.min()) / np.ptp(values)
    mean = scaled.mean()
    concentration = max(mean * (1 - mean) / scaled.var() - 1, LEAST_CONCENTRATION)
    return mean * concentration, (1 - mean) * concentration


def forms(values: np.ndarray, limits: Pair) -> dict[str, float]:
    gaps = np.array([values.min() - limits[0], limits[1] - values.max()])
    rooms, widened = gaps / np.ptp(values), likeliest_shape(values, EPSILON)
    choices = {
        "moments": (shape_by_moments(values), rooms),
        "likelihood, margin 1/n": (likeliest_shape(values, 1 / len(values)), rooms),
        "likelihood, margin epsilon": (widened, rooms),
        "the same, exact within 0.1 of a limit": (widened, rooms * (gaps > EPSILON)),
    }
    return {name: mass_near_ends(len(values), *choice, EPSILON) for name, choice in choices.items()}


def scores(rows: pd.DataFrame) -> pd.Series:
    sure = rows["close"][rows["stated"] > 0.999]
    brier = ((rows["stated"] - rows["close"]) ** 2).mean()
    means = rows[["stated", "close"]].mean()
    return pd.Series({"ranges": len(rows), **means, "Brier": brier, "above 0.999": len(sure), "of those": sure.mean()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path, help="folders of evaluations, or TOML files of reference cases")
    warnings.simplefilter("ignore", nbemcc.NbemccWarning)
    rows = []
    for values, (low, high), limits in (found for path in parser.parse_args().paths for found in ranges(path)):
        for runs in RUNS:
            first = values[:runs]
            if min(high - low, np.ptp(first)) > LEAST_WIDTH:
                close = float(max(first.min() - low, high - first.max()) <= EPSILON * np.ptp(first))
                rows += [(runs, name, stated, close) for name, stated in forms(first, limits).items()]
    table = pd.DataFrame(rows, columns=["runs", "form", "stated", "close"])
    print(table.groupby(["runs", "form"], sort=False).apply(scores).sort_index(level=0).round(3).to_string())


if __name__ == "__main__":
    main()
