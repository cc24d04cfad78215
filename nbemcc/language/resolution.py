"""Decides which words of an expression are variables and which are states, and checks their use."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from nbemcc.base.errors import shown, suggestion
from nbemcc.language.expressions import COMPARISONS, Atom, Expression, Number, Op, Ref, State, World
from nbemcc.language.tokens import Token
from nbemcc.language.variable import Variable, as_number

_TRUTH = {"true": 1.0, "True": 1.0, "false": 0.0, "False": 0.0}


@dataclass(frozen=True)
class Resolver:
    """Resolves against `variables`. In an equation, a new name is `implied` to have states 0 and 1."""

    variables: Mapping[str, Variable]
    implied: bool = False
    counterfactual: bool = False

    def variable(self, token: Token) -> Variable:
        if token.text in self.variables:
            return self.variables[token.text]
        if self.implied:
            return Variable(token.text)
        raise token.error(f"unknown variable {token}{suggestion(token.text, self.variables)}")

    def value(self, expression: Expression) -> Expression:
        if isinstance(expression, Atom):
            return self._atom(expression)
        assert isinstance(expression, Op)
        operator, operands = expression.operator, expression.operands
        resolved: Iterable[Expression]
        if operator in COMPARISONS or operator == "in":
            resolved = self._compared(expression)
        elif operator == "if":
            resolved = (self.value(operands[0]), self.condition(operands[1]), self.value(operands[2]))
        else:
            resolved = map(self.condition if operator in ("and", "or", "xor", "not") else self.value, operands)
        return Op(operator, tuple(resolved), expression.token)

    def condition(self, expression: Expression) -> Expression:
        """Resolve what must be true or false."""
        resolved = self.value(expression)
        if isinstance(expression, Atom) and isinstance(resolved, Ref):
            variable = self.variable(expression.token)
            if len(variable) != 2 and variable.find(0) is None:
                raise expression.token.error(
                    f"{expression.token} is neither true nor false; compare it with one of its states"
                )
        return resolved

    def outcome(self, expression: Expression, target: Variable) -> Expression:
        """Resolve the right side of an equation, where the states of its variable may be named."""
        if isinstance(expression, Op) and expression.operator == "if":
            chosen, condition, otherwise = expression.operands
            operands = (
                self.outcome(chosen, target),
                self.condition(condition),
                self.outcome(otherwise, target),
            )
            return Op("if", operands, expression.token)
        if isinstance(expression, Atom) and (target.numbers is None or expression.token.kind == "number"):
            return self._beside(expression, target)
        return self.value(expression)

    def world(self, settings: Iterable[tuple[Token, Atom]]) -> World:
        world: dict[str, State | Ref] = {}
        for name, atom in settings:
            variable = self.variable(name)
            value = self._beside(atom, variable)
            if isinstance(value, Ref) and set(self.variables[value.name].states) - set(variable.states):
                raise atom.token.error(f"{name} cannot take the value of {atom.token}, whose states differ")
            if world.setdefault(variable.name, value) != value:
                raise name.error(f"{name} is set twice in one world")
        return tuple(world.items())

    def _atom(self, atom: Atom) -> Number | Ref:
        token = atom.token
        if not atom.world and token.kind == "number":
            if (number := as_number(token.text)) is None:
                raise token.error(f"{token} is too large")
            return Number(number)
        if not atom.world and token.kind == "word" and token.text in _TRUTH and token.text not in self.variables:
            return Number(_TRUTH[token.text])
        return self._reference(atom)

    def _reference(self, atom: Atom) -> Ref:
        if atom.world and not self.counterfactual:
            raise atom.token.error("only a query can name another world, as in Y[X=1]")
        return Ref(self.variable(atom.token).name, self.world(atom.world))

    def _beside(self, atom: Atom, subject: Variable) -> State | Ref:
        """What a word means next to a variable: one of its states if it can be, or else a variable."""
        token = atom.token
        position = None if atom.world else subject.find(token.text)
        if position is not None:
            return State(subject.states[position])
        new_name = self.implied and token.kind == "word" and subject.numbers is not None
        if atom.world or new_name or (token.text in self.variables and token.kind != "number"):
            return self._reference(atom)
        raise token.error(subject.unknown_state(token.text))

    def _compared(self, comparison: Op) -> list[Expression]:
        left, *others = comparison.operands
        if comparison.operator != "in" and isinstance(left, Atom) and not self._names_variable(left):
            right = others[0]
            if isinstance(right, Atom) and self._names_variable(right):
                state_first = self.variable(right.token).find(left.token.text) is not None
                if state_first or left.token.kind != "word":
                    return self._against(right, [left], comparison)[::-1]
        return self._against(left, others, comparison)

    def _names_variable(self, atom: Atom) -> bool:
        return atom.token.kind != "number" and atom.token.text in self.variables

    def _against(self, left: Expression, others: list[Expression], comparison: Op) -> list[Expression]:
        first = self.value(left)
        if not (isinstance(first, Ref) and isinstance(left, Atom)):
            return [first, *map(self.value, others)]
        subject = self.variable(left.token)
        ordered = comparison.operator not in ("==", "!=", "in")
        resolved: list[Expression] = [first]
        for other in others:
            if not isinstance(other, Atom):
                resolved.append(self.value(other))
                continue
            threshold = ordered and other.token.kind == "number" and subject.numbers is not None
            if threshold and subject.find(other.token.text) is None:
                resolved.append(self._atom(other))
                continue
            resolved.append(self._beside(other, subject))
            if isinstance(resolved[-1], Ref):
                _check_comparable(subject, self.variable(other.token), ordered, other.token)
        return resolved


def _check_comparable(first: Variable, second: Variable, ordered: bool, token: Token) -> None:
    if first.states == second.states or (first.numbers is not None and second.numbers is not None):
        return
    if ordered or not set(first.states) & set(second.states):
        raise token.error(
            f"{shown(first.name)} and {shown(second.name)} have different states; compare each with a state of its own"
        )
