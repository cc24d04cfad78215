"""Parses expressions. Names stay `Atom`s until `resolution` sees the model."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import TypeVar

from nbemcc.language.expressions import COMPARISONS, FUNCTIONS, Atom, Expression, Op
from nbemcc.language.tokens import KEYWORDS, Cursor, Token

Item = TypeVar("Item")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_LOGIC = (("or",), ("xor", "^"), ("and",))


def comma_separated(cursor: Cursor, parse: Callable[[Cursor], Item]) -> list[Item]:
    items = [parse(cursor)]
    while cursor.accept(",") and not cursor.at(*_CLOSERS.values()):
        items.append(parse(cursor))
    return items


def parse_expression(cursor: Cursor) -> Expression:
    with cursor.nested():
        value = _logic(cursor, 0)
        if token := cursor.accept("if"):
            condition = _logic(cursor, 0)
            cursor.expect("else")
            return Op("if", (value, condition, parse_expression(cursor)), token)
        return value


def parse_setting(cursor: Cursor) -> tuple[Token, Atom]:
    """`X = 1` or `M = M[X=0]`, as in a subscript or in `do`."""
    name = cursor.name()
    if not cursor.accept("=", "=="):
        raise cursor.unexpected("'='", "an intervention gives a value, as in X = 1")
    return name, _atom(cursor)


def _logic(cursor: Cursor, level: int) -> Expression:
    if level == len(_LOGIC):
        return _negation(cursor)
    start, operands = cursor.peek(), [_logic(cursor, level + 1)]
    while cursor.accept(*_LOGIC[level]):
        operands.append(_logic(cursor, level + 1))
    return _joined(_LOGIC[level][0], operands, start)


def _joined(operator: str, operands: list[Expression], token: Token) -> Expression:
    return operands[0] if len(operands) == 1 else Op(operator, tuple(operands), token)


def _negation(cursor: Cursor) -> Expression:
    if token := cursor.accept("not"):
        with cursor.nested():
            return Op("not", (_negation(cursor),), token)
    return _comparison(cursor)


def _comparison(cursor: Cursor) -> Expression:
    start, left = cursor.peek(), _sum(cursor)
    if cursor.at("in") or (cursor.at("not") and cursor.at("in", ahead=1)):
        negated = cursor.accept("not")
        membership = Op("in", (left, *_members(cursor)), start)
        return Op("not", (membership,), negated) if negated else membership
    links: list[Expression] = []
    while cursor.at("=", "<-", *COMPARISONS):
        if cursor.at("<-"):
            cursor.split_arrow()
        if links and _compares(left):
            # The middle of a chain is read twice, so nested chains would double at each level.
            raise cursor.peek().error("a comparison cannot be the middle of a chain; join comparisons with 'and'")
        sign, right = cursor.next(), _sum(cursor)
        links.append(Op("==" if sign.text == "=" else sign.text, (left, right), sign))
        left = right
    return _joined("and", links or [left], start)


def _compares(expression: Expression) -> bool:
    return isinstance(expression, Op) and (
        expression.operator in COMPARISONS or any(map(_compares, expression.operands))
    )


def _members(cursor: Cursor) -> list[Expression]:
    cursor.expect("in")
    opener = cursor.accept(*_CLOSERS)
    if opener is None:
        raise cursor.unexpected("a list of states", "write it as in X in {a, b}")
    members: list[Expression] = [Atom(token) for token in comma_separated(cursor, Cursor.state)]
    cursor.expect(_CLOSERS[opener.text])
    return members


def _sum(cursor: Cursor) -> Expression:
    start, operands = cursor.peek(), [_product(cursor)]
    while sign := cursor.accept("+", "-"):
        operand = _product(cursor)
        operands.append(operand if sign.text == "+" else Op("-", (operand,), sign))
    return _joined("+", operands, start)


def _product(cursor: Cursor) -> Expression:
    start, operands = cursor.peek(), [_primary(cursor)]
    with ExitStack() as depth:
        while sign := cursor.accept("*", "//", "%"):
            if sign.text == "*":
                operands.append(_primary(cursor))
            else:
                depth.enter_context(cursor.nested())
                operands = [Op(sign.text, (_joined("*", operands, start), _primary(cursor)), sign)]
    return _joined("*", operands, start)


def _primary(cursor: Cursor) -> Expression:
    if cursor.at("-") and cursor.peek(1).kind != "number":
        sign = cursor.next()
        with cursor.nested():
            return Op("-", (_primary(cursor),), sign)
    if cursor.accept("("):
        inner = parse_expression(cursor)
        cursor.expect(")")
        return inner
    if cursor.at(*FUNCTIONS) and cursor.at("(", ahead=1):
        function = cursor.next()
        cursor.next()
        arguments = comma_separated(cursor, parse_expression)
        cursor.expect(")")
        if (function.text == "abs") != (len(arguments) == 1):
            raise function.error("abs takes one argument; min and max take two or more")
        return Op(function.text, tuple(arguments), function)
    return _atom(cursor)


def _atom(cursor: Cursor) -> Atom:
    if cursor.at(*KEYWORDS) or not (cursor.at("-") or cursor.peek().kind in ("word", "string", "number")):
        raise cursor.unexpected("a variable or a state")
    token = cursor.state()
    if not cursor.accept("["):
        return Atom(token)
    with cursor.nested():
        world = comma_separated(cursor, parse_setting)
    cursor.expect("]")
    return Atom(token, tuple(world))
