"""A query: a linear combination of conditional counterfactual probabilities, or a ratio of such combinations."""

from dataclasses import dataclass, field, replace
from typing import Any

from nbemcc.language.expressions import Expression, Number, Op, State, number_text, to_text
from nbemcc.query.ratio import Ratio


@dataclass(frozen=True)
class Probability:
    """The probability that every `target` condition holds, given all of the `evidence`."""

    target: tuple[Expression, ...]
    evidence: tuple[Expression, ...] = ()

    def __str__(self) -> str:
        return f"P({conditions_text(self.target)}{' | ' if self.evidence else ''}{conditions_text(self.evidence)})"


@dataclass(frozen=True, repr=False)
class Query:
    """A query checked against a model. `str` writes it out in full, and `text` is what was typed."""

    terms: tuple[tuple[float, Probability], ...]
    constant: float = 0.0
    text: str = field(default="", compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)
    """Where the text may have been read otherwise than it was meant."""
    ratio: "Ratio[Query] | None" = None
    """If there is one, the value is `constant` plus this ratio, and `terms` only list the probabilities in it."""

    @property
    def limits(self) -> tuple[float, float]:
        """A range that holds the value in every model."""
        if self.ratio is not None:
            return self.constant + self.ratio.limits[0], self.constant + self.ratio.limits[1]
        # One variable's states exclude each other, so only one of their weights can count in full.
        exclusive: dict[object, list[float]] = {}
        for weight, term in self.terms:
            match term.target:
                case (Op("==", (subject, State() | Number())),):
                    exclusive.setdefault((subject, term.evidence), [0.0]).append(weight)
                case _:
                    exclusive.setdefault(term, [0.0]).append(weight)
        return self.constant + sum(map(min, exclusive.values())), self.constant + sum(map(max, exclusive.values()))

    def __str__(self) -> str:
        parts = [(w, ("" if abs(w) == 1 else f"{number_text(abs(w))} * ") + str(p)) for w, p in self.terms]
        if self.ratio is not None:
            parts = [(1.0, str(self.ratio))]
        if self.constant:
            parts.append((self.constant, number_text(abs(self.constant))))
        text = " ".join(f"{'-' if weight < 0 else '+'} {part}" for weight, part in parts)
        return text[2:] if text[0] == "+" else "-" + text[2:]

    __repr__ = __str__


def knowing(query: Query, **facts: Any) -> Query:
    """The same query, with what the data say of its ratio."""
    return query if query.ratio is None else replace(query, ratio=replace(query.ratio, **facts))


def conditions_text(conditions: tuple[Expression, ...]) -> str:
    return ", ".join(to_text(condition, equals="=") for condition in conditions)
