"""Columns from SPSS and Stata, whose values have both a code and a label."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

VALUE_LABELS = "value_labels"
"""The attribute of a table that has, by column and by cell, the code and the label."""


def apply_labels(table: pd.DataFrame, labels: Mapping[str, Mapping[Any, str]]) -> None:
    """Write labelled columns as categories in the order of their codes. Codes that share a label stay apart."""
    known = {}
    for column, own in labels.items():
        codes = sorted(table[column].dropna().unique().tolist())
        named = {code: label for code, label in own.items() if label.strip()}
        if not named.keys() & set(codes):
            continue
        # One arm of a trial does not show the other, and a variable needs two states.
        codes = sorted(named) if len(codes) == 1 and len(named) == 2 else codes
        texts = [named.get(code, _whole(code)) for code in codes]
        uses = Counter(map(str, texts))
        cells = [
            f"{text} ({_whole(code)})" if uses[str(text)] > 1 else text for code, text in zip(codes, texts, strict=True)
        ]
        places = pd.Index(codes).get_indexer(pd.Index(table[column]))
        table[column] = pd.Categorical.from_codes(places, pd.Index(cells, dtype=object), ordered=True)
        known[column] = {
            cell: (_whole(code), text)
            for cell, code, text in zip(cells, codes, texts, strict=True)
            if isinstance(cell, str)
        }
    table.attrs[VALUE_LABELS] = known


def _whole(code: Any) -> Any:
    return int(code) if isinstance(code, float) and code.is_integer() else code


def labels_of(table: pd.DataFrame, column: str) -> dict[str, tuple[Any, str]]:
    """The code and the label of each labelled cell."""
    return dict(table.attrs.get(VALUE_LABELS, {}).get(column, {}))


def as_codes(table: pd.DataFrame, column: str) -> pd.Series:
    return _respelt(table[column], {cell: code for cell, (code, _) in labels_of(table, column).items()})


def as_labels(table: pd.DataFrame, column: str) -> pd.Series:
    return _respelt(table[column], {cell: label for cell, (_, label) in labels_of(table, column).items()})


def _respelt(cells: pd.Series, spellings: Mapping[Any, Any]) -> pd.Series:
    if not spellings:
        return cells
    old = pd.Categorical(cells)
    kinds, distinct = pd.factorize(pd.Index([spellings.get(cell, cell) for cell in old.categories], dtype=object))
    new = pd.Categorical.from_codes(pd.Index([*kinds, -1])[old.codes], distinct, ordered=old.ordered)
    return pd.Series(new, cells.index, name=cells.name)
