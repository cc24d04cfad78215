"""A graph to draw, free of any drawing library."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Node:
    """`kind` is "set" for a variable fixed by an intervention, and "auxiliary" for W, W' and S."""

    name: str
    kind: Literal["endogenous", "exogenous", "auxiliary", "set"] = "endogenous"
    detail: str = ""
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
