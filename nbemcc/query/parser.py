"""Reads the query language."""

import math

from nbemcc import limits
from nbemcc.errors import QueryError, TooLargeError, shown, suggestion
from nbemcc.language.expressions import (
    Atom,
    Expression,
    Op,
    Ref,
    State,
    World,
    references,
    replace_references,
)
from nbemcc.language.grammar import comma_separated, parse_expression, parse_setting
from nbemcc.language.resolution import Resolver
from nbemcc.language.tokens import Cursor, Token
from nbemcc.model.model import Model, checked_model
from nbemcc.query.query import Probability, Query
from nbemcc.query.shorthands import SHORTHANDS, Terms, expand_shorthand

FUNCTIONS = ("P", "E", *SHORTHANDS)

Combination = dict[Probability | None, float]
"""The weight of each probability; None stands for the constant 1."""


def parse_query(query: str | Query, model: Model) -> Query:
    """Read a query and check it against a model.

    >>> from nbemcc import parse_model
    >>> parse_query("PN(X, Y)", parse_model("X -> Y"))
    P(Y[X=0] = 0 | X = 1, Y = 1)
    """
    source, typed = (str(query), query.text) if isinstance(query, Query) else (query, query)
    cursor = Cursor.over(source, "the query")
    cursor.skip_breaks()
    weights = _Parser(cursor, checked_model(model)).sum()
    cursor.finish("join probabilities with + or -, and put evidence inside the brackets")
    constant = weights.pop(None, 0.0)
    if not weights:
        raise QueryError("the query holds no probability; write one such as P(Y = 1 | do(X = 1))")
    if not math.isfinite(abs(constant) + sum(map(abs, weights.values()))):
        raise QueryError("a number in the query is too large")
    terms = tuple((weight, term) for term, weight in weights.items() if term is not None)
    return Query(terms, constant, typed.strip())


class _Parser:
    def __init__(self, cursor: Cursor, model: Model) -> None:
        self.cursor = cursor
        self.model = model
        self.resolver = Resolver(model.variables, counterfactual=True)
        self.terms = 0

    def _spend(self, terms: int) -> None:
        """Keep a short text from asking for a long sum."""
        self.terms += terms
        if self.terms > limits.QUERY_TERMS:
            raise TooLargeError(f"the query needs more than {limits.QUERY_TERMS:,} terms, once written out")

    def sum(self) -> Combination:
        with self.cursor.nested():
            total = self._product()
            while sign := self.cursor.accept("+", "-"):
                for term, weight in self._product().items():
                    total[term] = total.get(term, 0.0) + (weight if sign.text == "+" else -weight)
            return total

    def _product(self) -> Combination:
        left = self._factor()
        while sign := self.cursor.accept("*", "/"):
            right = self._factor()
            if sign.text == "*" and set(left) == {None}:
                left, right = right, left
            if set(right) != {None}:
                raise sign.error("probabilities can be added and scaled, not multiplied or divided; use | for evidence")
            if sign.text == "/" and right[None] == 0:
                raise sign.error("this divides by zero")
            self._spend(len(left))
            scale = right[None] if sign.text == "*" else 1 / right[None]
            left = {term: weight * scale for term, weight in left.items()}
        return left

    def _factor(self) -> Combination:
        cursor = self.cursor
        if cursor.accept("-"):
            with cursor.nested():
                return {term: -weight for term, weight in self._factor().items()}
        if cursor.peek().kind == "number":
            return {None: float(cursor.next().text)}
        if cursor.accept("("):
            inner = self.sum()
            cursor.expect(")")
            return inner
        if cursor.peek().kind != "word":
            raise cursor.unexpected("a query such as P(Y = 1) or PNS(X, Y)")
        return self._call(cursor.next())

    def _call(self, name: Token) -> Combination:
        cursor, function = self.cursor, name.text.upper()
        if function not in FUNCTIONS:
            raise name.error(f"unknown kind of query {name}{suggestion(name.text, FUNCTIONS)}")
        cursor.expect("(")
        terms: Terms
        if function == "P":
            terms = [(1.0, Probability(tuple(comma_separated(cursor, self._condition))))]
        elif function == "E":
            terms = self._expectation()
        else:
            terms = expand_shorthand(name, cursor, self.resolver, self.model)
        evidence, world = self._evidence()
        cursor.expect(")", "put commas between conditions, and quotes around states that hold spaces")
        self._spend(len(terms) * (1 + len(evidence)) * (1 + len(world)))
        combination: Combination = {}
        for weight, term in terms:
            full = Probability(self._under(term.target, world), self._under(term.evidence + evidence, world))
            combination[full] = combination.get(full, 0.0) + weight
        return combination

    def _condition(self, cursor: Cursor) -> Expression:
        start = cursor.peek()
        if cursor.at("do") and cursor.at("(", ahead=1):
            raise start.error("do(...) belongs after the bar, as in P(Y = 1 | do(X = 1))")
        condition = self.resolver.condition(parse_expression(cursor))
        if isinstance(condition, Ref) and len(self.model.variables[condition.name]) == 2:
            variable = self.model.variables[condition.name]
            return Op("==", (condition, State(variable.states[0 if variable.find(0) == 1 else 1])))
        if not isinstance(condition, Op) or condition.operator in (
            "+",
            "-",
            "*",
            "%",
            "//",
            "min",
            "max",
            "abs",
        ):
            raise start.error("this is not a condition; compare it with a state, as in Y = 1")
        return condition

    def _expectation(self) -> Terms:
        start = self.cursor.peek()
        subject = self.resolver.value(parse_expression(self.cursor))
        if not isinstance(subject, Ref) or (variable := self.model.variables[subject.name]).numbers is None:
            raise start.error("E takes one variable whose states are numbers, as in E(Y[X=1])")
        return [
            (float(number), Probability((Op("==", (subject, State(state))),)))
            for number, state in zip(variable.numbers, variable.states, strict=True)
            if number or len(variable) == 1
        ]

    def _evidence(self) -> tuple[tuple[Expression, ...], World]:
        cursor = self.cursor
        conditions = []
        settings: list[tuple[Token, Atom]] = []
        more = cursor.accept("|")
        while more:
            if cursor.at("do") and cursor.at("(", ahead=1):
                cursor.next()
                cursor.next()
                settings += comma_separated(cursor, parse_setting)
                cursor.expect(")")
            else:
                conditions.append(self._condition(cursor))
            more = cursor.accept(",")
        return tuple(conditions), self.resolver.world(settings)

    def _under(self, conditions: tuple[Expression, ...], world: World) -> tuple[Expression, ...]:
        """Move conditions into the world of a `do`. Their own subscripts take precedence."""

        def moved(ref: Ref) -> Ref:
            own = {name: moved(value) if isinstance(value, Ref) else value for name, value in ref.world}
            return Ref(ref.name, (*own.items(), *((name, value) for name, value in world if name not in own)))

        result = tuple(replace_references(condition, moved) for condition in conditions)
        for ref in (ref for condition in result for ref in references(condition)):
            self._check_settings(ref)
        return result

    def _check_settings(self, ref: Ref) -> None:
        for name, value in ref.world:
            if name not in self.model.parents:
                raise QueryError(f"{shown(name)} is exogenous; only an endogenous variable can be set")
            if isinstance(value, Ref):
                self._check_settings(value)
