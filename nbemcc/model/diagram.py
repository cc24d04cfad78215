"""A graph to draw, free of any drawing library."""

from dataclasses import dataclass, replace
from typing import Literal

from nbemcc.model.causes import separate_causes
from nbemcc.model.scm import SCM


@dataclass(frozen=True)
class Node:
    """`kind` is "set" for a variable fixed by an intervention, and "auxiliary" for W, W' and S."""

    name: str
    kind: Literal["endogenous", "exogenous", "auxiliary", "set"] = "endogenous"
    position: tuple[float, float] | None = None


@dataclass(frozen=True)
class Arc:
    """`sign` is 1 or -1 on a monotone arc."""

    tail: str
    head: str
    style: Literal["solid", "dashed", "dotted"] = "solid"
    sign: int = 0


@dataclass(frozen=True)
class Diagram:
    nodes: tuple[Node, ...]
    arcs: tuple[Arc, ...]


def model_diagram(model: SCM) -> Diagram:
    nodes = [Node(name, "endogenous" if name in model.parents else "exogenous") for name in model.variables]
    arcs = [
        Arc(tail, head, "solid" if tail in model.parents else "dashed", model.monotone.get((tail, head), 0))
        for head in model.endogenous
        for tail in model.parents[head]
    ]
    for causes in separate_causes(model).values():
        nodes += [Node(cause, "exogenous") for cause in causes]
        arcs += [Arc(cause, child, "dashed") for cause, children in causes.items() for child in children]
    return Diagram(tuple(replace(node, position=model.positions.get(node.name)) for node in nodes), tuple(arcs))
