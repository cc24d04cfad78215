"""Reads reference cases: TOML files of models, studies, queries and their sharp bounds."""

import io
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

import nbemcc


@dataclass(frozen=True)
class Case:
    name: str
    model: nbemcc.Model
    studies: list[nbemcc.Study]
    queries: list[dict]
    """Each has `query`, `bounds` and perhaps `population`."""


def read_cases(*paths: Path) -> list[Case]:
    return [_case(entry, path.parent) for path in paths for entry in tomllib.loads(path.read_text("utf-8"))["case"]]


def covered(found: Iterable[float], reference: Iterable[float]) -> float | None:
    """The share of the reference interval that was reached; None if it is too narrow to say."""
    (lower, upper), (low, high) = found, reference
    return max(min(upper, high) - max(lower, low), 0) / (high - low) if high - low > 0.01 else None


def _case(entry: dict, folder: Path) -> Case:
    numbered = "uai" in entry
    model = nbemcc.read_uai(folder / entry["uai"]) if numbered else nbemcc.parse_model(entry["model"])
    studies = []
    for design in entry["study"]:
        table = folder / design["file"] if "file" in design else io.StringIO(design["csv"])
        frame = pd.read_csv(table, index_col=0).add_prefix("V") if numbered else pd.read_csv(table)
        studies.append(nbemcc.Study(frame, **{key: design[key] for key in design.keys() - {"file", "csv"}}))
    return Case(entry["name"], model, studies, entry["queries"])
