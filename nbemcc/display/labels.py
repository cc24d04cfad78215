"""Names for the rows of a figure and for its axis. What all rows share is said once, above them."""

import re
from collections.abc import Sequence

from nbemcc.results.bounds import QueryBounds
from nbemcc.results.sentence import reading_of

_QUOTED = r""""(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'"""
_PLAIN = rf"""(?:{_QUOTED}|[^()|"'])"""
_CALL = re.compile(rf"(\w+)\s*\(({_PLAIN}*+)(?:\|((?:{_PLAIN}|\({_PLAIN}*+\))*+))?\)")
"""One function, with its arguments and any evidence."""


def row_labels(results: Sequence[QueryBounds]) -> tuple[str, list[str]]:
    """What the labels share, and what is left of each."""
    if len(results) == 1:
        return "", [results[0].label]
    prefixes, populations, suffixes = zip(*map(_around_query, results), strict=True)
    parts = [_split(prefixes), _split_queries([b.query.text for b in results]), _split(populations), _split(suffixes)]
    shared = " ".join(common for common, _ in parts if common)
    rows = [" ".join(filter(None, own)) for own in zip(*(own for _, own in parts), strict=True)]
    return (shared, rows) if all(rows) else ("", [bounds.label for bounds in results])


def _around_query(bounds: QueryBounds) -> tuple[str, str, str]:
    """What a label has before the query, for the population, and after. A title need not hold the query."""
    population = "" if bounds.population is None else f"in {bounds.population}"
    before, found, after = bounds.label.partition(f"{bounds.query.text} {population}".strip())
    return (before.strip(), population, after.strip()) if found else ("", population, bounds.label)


def _split(texts: Sequence[str]) -> tuple[str, list[str]]:
    return (texts[0], [""] * len(texts)) if len(set(texts)) == 1 else ("", list(texts))


def _split_queries(texts: Sequence[str]) -> tuple[str, list[str]]:
    calls = [[part.strip() for part in call.groups("")] for call in map(_CALL.fullmatch, texts) if call]
    if len(set(texts)) == 1 or len(calls) < len(texts):
        return _split(texts)
    functions, arguments, evidence = zip(*calls, strict=True)
    if len(set(arguments)) > 1:
        return _split(texts)
    (function, own_functions), (given, own_givens) = _split(functions), _split([e and f"given {e}" for e in evidence])
    shared = f"{function}({arguments[0]})" if function else arguments[0]
    rows = [f"{own} {condition}".strip() or "overall" for own, condition in zip(own_functions, own_givens, strict=True)]
    return f"{shared} {given}".strip(), rows


def axis_label(results: Sequence[QueryBounds]) -> str:
    quantities = list(dict.fromkeys(reading_of(bounds).quantity for bounds in results))
    label = "value" if len(quantities) > 2 or "value" in quantities else ", or ".join(quantities)
    return label[0].upper() + label[1:]
