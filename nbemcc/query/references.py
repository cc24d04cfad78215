"""The variables that a query reads, each in its world, with those that give another's setting."""

from collections.abc import Iterable, Iterator

from nbemcc.language.expressions import Expression, Ref, references
from nbemcc.query.query import Probability, Query


def nested_references(conditions: Iterable[Expression]) -> Iterator[Ref]:
    for condition in conditions:
        for ref in references(condition):
            yield ref
            yield from nested_references(value for _, value in ref.world)


def term_references(term: Probability) -> list[Ref]:
    return list(nested_references(term.target + term.evidence))


def query_references(query: Query) -> list[Ref]:
    return [ref for _, term in query.terms for ref in term_references(term)]
