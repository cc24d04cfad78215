"""Events, worlds and groups of people as a sentence says them."""

from collections.abc import Mapping, Sequence

from nbemcc.language.expressions import (
    COMPARISONS,
    Expression,
    Op,
    Ref,
    State,
    World,
    conjuncts,
    references,
    replace_references,
    to_text,
)
from nbemcc.language.variable import Variable

Variables = Mapping[str, Variable]
Clause = tuple[World | None, list[Expression]]
"""Conditions within one world, with their subscripts removed. The world is None for those that span several."""

_COMPARATIVES = {
    "<": "lower {} than",
    ">": "higher {} than",
    "<=": "no higher {} than",
    ">=": "no lower {} than",
    "==": "the same {} as",
    "!=": "different {} than",
}


def clauses(conditions: Sequence[Expression]) -> list[Clause]:
    """The conditions, gathered by their world."""
    by_world: dict[World | None, list[Expression]] = {}
    for condition in (part for whole in conditions for part in conjuncts(whole)):
        worlds = {ref.world for ref in references(condition)} or {()}
        if len(worlds) == 1:
            by_world.setdefault(worlds.pop(), []).append(replace_references(condition, lambda ref: Ref(ref.name)))
        else:
            by_world.setdefault(None, []).append(condition)
    return list(by_world.items())


def is_factual(conditions: Sequence[Expression]) -> bool:
    return not any(ref.world for condition in conditions for ref in references(condition))


def world_phrase(world: World) -> str:
    """As in "with X = 1 and M as it would be with X = 0"."""
    return "with " + (" and ".join(_setting(*setting) for setting in world) or "no intervention")


def _setting(name: str, value: State | Ref) -> str:
    if isinstance(value, State):
        return f"{name} = {value.label}"
    source = f"({world_phrase(value.world)})" if len(value.world) > 1 else world_phrase(value.world)
    return f"{name} as {'it' if value.name == name else value.name} would be {source}"


def conditions_phrase(conditions: Sequence[Expression]) -> str:
    """As in "Exam = pass and Age = young". Anything more involved keeps the query language, in brackets."""
    return " and ".join(map(_condition, conditions))


def _condition(condition: Expression) -> str:
    match condition:
        case Op(operator, (Ref(name, ()), State(label, None))) if operator in COMPARISONS:
            return f"{name} other than {label}" if operator == "!=" else f"{name} {operator.replace('==', '=')} {label}"
        case Op(operator, (Ref(name, first), Ref(other, second))) if name == other and operator in _COMPARATIVES:
            return f"{name} {_COMPARATIVES[operator].format(world_phrase(first))} {world_phrase(second)}"
        case Op(operator, _) if operator not in (*COMPARISONS, "in"):
            return f"({to_text(condition, equals='=')})"
    return to_text(condition, equals="=")


def event_phrase(conditions: Sequence[Expression], variables: Variables) -> str:
    """What follows "would have", as in "Exam = pass with Tutor = yes, and not with Tutor = no"."""
    gathered = clauses(conditions)
    if is_factual(conditions):
        return conditions_phrase(gathered[0][1])
    events = [conditions_phrase(own) for _, own in gathered]
    match gathered:
        case [(tuple(), [first]), (tuple(), [second])] if _denies(first, second, variables):
            events[1] = "not"
    return ", and ".join(
        event if world is None else f"{event} {world_phrase(world)}"
        for event, (world, _) in zip(events, gathered, strict=True)
    )


def _denies(first: Expression, second: Expression, variables: Variables) -> bool:
    """Whether the second condition holds exactly when the first does not."""
    match first, second:
        case Op("==", operands), Op("!=", others):
            return operands == others
        case Op("==", (Ref(name), State(one))), Op("==", (Ref(other), State(two))):
            return name == other and name in variables and sorted(variables[name].states) == sorted((one, two))
    return second == Op("not", (first,))


def group_phrase(evidence: Sequence[Expression], variables: Variables) -> str:
    """As in "among those with X = 1"."""
    if not evidence:
        return "overall"
    return f"among those {'with' if is_factual(evidence) else 'who would have'} {event_phrase(evidence, variables)}"
