"""Writes the mean of a numeric expression as a linear combination of probabilities."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from nbemcc.base import limits
from nbemcc.base.arrays import Floats, configurations
from nbemcc.base.errors import TooLargeError
from nbemcc.language.evaluation import Column, evaluate
from nbemcc.language.expressions import Expression, Number, Op, Ref, State, is_condition, references
from nbemcc.language.variable import Variable

Events = Iterator[tuple[float, Expression | None]]
"""The weight of each condition's probability; None stands for the constant 1."""


def mean_terms(expression: Expression, variables: Mapping[str, Variable], scale: float = 1.0) -> Events:
    """E(a f + b g) = a E(f) + b E(g), so that worlds are joined in one event only where they must be.

    What is not linear becomes E(f) = b + sum over v of (v - b) P(f = v). The base b is 0 if f can be 0,
    and otherwise its least value, which saves one term.
    """
    if not references(expression):
        yield scale * float(evaluate(expression, {})), None
        return
    match expression:
        case Op("+", operands):
            for operand in operands:
                yield from mean_terms(operand, variables, scale)
        case Op("-", (operand,)):
            yield from mean_terms(operand, variables, -scale)
        case Op("*", operands) if len(varying := tuple(filter(references, operands))) < len(operands):
            factor = math.prod(float(evaluate(operand, {})) for operand in operands if not references(operand))
            yield from mean_terms(varying[0] if len(varying) == 1 else Op("*", varying), variables, scale * factor)
        case Ref(name):
            variable = variables[name]
            values = np.arange(len(variable), dtype=float) if variable.numbers is None else variable.numbers
            yield from _by_value(expression, values, list(map(State, variable.states)), scale)
        case _ if is_condition(expression):
            yield scale, expression
        case _:
            values = _values(expression, variables)
            yield from _by_value(expression, values, list(map(Number, values.tolist())), scale)


def _by_value(subject: Expression, values: Floats, outcomes: list[Expression], scale: float) -> Events:
    base = 0.0 if len(values) == 1 or 0 in values else float(values.min())
    yield scale * base, None
    for value, outcome in zip(values.tolist(), outcomes, strict=True):
        if value != base or len(values) == 1:
            yield scale * (value - base), Op("==", (subject, outcome))


def _values(expression: Expression, variables: Mapping[str, Variable]) -> Floats:
    """The distinct values over all states of the variables that an expression reads."""
    refs = references(expression)
    sizes = [len(variables[ref.name]) for ref in refs]
    if math.prod(sizes) * len(sizes) > limits.TABLE_CELLS:
        raise TooLargeError("a part of E(...) that is not a sum reads too many variables; write it with P(...)")
    columns = {ref: Column(variables[ref.name], codes) for ref, codes in zip(refs, configurations(sizes), strict=True)}
    return np.unique(np.asarray(evaluate(expression, columns), dtype=float))
