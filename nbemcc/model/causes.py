"""Hidden causes as a hypergraph: each is the set of its children."""

from collections.abc import Iterable, Iterator, Mapping

from nbemcc.model.graphs import unused_name
from nbemcc.model.scm import SCM

Causes = Mapping[str, tuple[str, ...]]
"""The children of each hidden cause, by its name."""


def separate_causes(model: SCM) -> dict[str, Causes]:
    """The hidden causes of each canonical group. One whose children all share another adds nothing, and is left out."""
    found: dict[str, Causes] = {group: {group: members} for group, members in model.canonical_groups.items()}
    taken = {*model.variables, *model.canonical_groups, *(name for name, _ in model.hidden_causes if name)}
    for group, members in model.merged_groups.items():
        own: dict[str, tuple[str, ...]] = {}
        causes_of: dict[str, set[str]] = {member: set() for member in members}
        for name, children in sorted(model.hidden_causes, key=lambda cause: -len(cause[1])):
            if children[0] in causes_of and not set.intersection(*(causes_of[child] for child in children)):
                name = name or unused_name("U_" + "_".join(children), taken)
                taken.add(name)
                own[name] = children
                for child in children:
                    causes_of[child].add(name)
        found[group] = own
    return found


def tree_orders(causes: Causes) -> Iterator[Causes]:
    """Orders in which each cause meets the earlier ones within just one of them. A cycle has none.

    Each cause is tried as the first, and ties are broken both ways.
    """
    for first in causes:
        for others in (list(causes), list(causes)[::-1]):
            order = _tree_order(causes, first, others)
            if order is None:
                return
            yield order


def forms_tree(causes: Causes) -> bool:
    return next(tree_orders(causes), None) is not None


def _tree_order(causes: Causes, first: str, others: Iterable[str]) -> Causes | None:
    """Maximum cardinality search (Tarjan and Yannakakis, 1984), which finds an order from any start if there is one."""
    order, reached = {first: causes[first]}, set(causes[first])
    waiting = [name for name in others if name != first]
    while waiting:
        name = max(waiting, key=lambda name: len(reached.intersection(causes[name])))
        shared = reached.intersection(causes[name])
        if not any(shared.issubset(children) for children in order.values()):
            return None
        waiting.remove(name)
        order[name] = causes[name]
        reached.update(causes[name])
    return order
