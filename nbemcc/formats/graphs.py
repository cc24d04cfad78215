"""A model's graph, to and from other tools. Hidden and exogenous variables alike are latent there."""

import re
from typing import Any

from nbemcc.errors import ModelError, shown
from nbemcc.files import optional
from nbemcc.model.builder import SIGNS, ModelBuilder
from nbemcc.model.dagitty import BARE_NAME
from nbemcc.model.graphs import unused_name
from nbemcc.model.model import Model

_SIGNS = {sign: word for word, sign in SIGNS.items()}


def _graph(model: Model) -> tuple[list[str], list[tuple[str, str]], list[tuple[str, ...]]]:
    """The nodes, the arcs, and the pairs that share a hidden cause with no name."""
    named = {name: children for name, children in model.hidden_causes if name is not None}
    arcs = [(tail, head) for head in model.endogenous for tail in model.parents[head]]
    arcs += [(name, child) for name, children in named.items() for child in children]
    return [*model.variables, *named], arcs, [children for name, children in model.hidden_causes if name is None]


def _dagitty_name(name: str) -> str:
    if name in ("graph", "node") or re.search(r"[\x00-\x1f]|\\$", name):
        raise ModelError(f"dagitty cannot hold the name {shown(name)}; rename the variable")
    return name if re.fullmatch(BARE_NAME, name) else '"' + name.replace('"', '\\"') + '"'


def dagitty_text(model: Model) -> str:
    nodes, arcs, pairs = _graph(model)
    lines = []
    for name in nodes:
        marks = ["latent"] * (name not in model.parents)
        if name in model.positions:
            marks.append('pos="{:.3f},{:.3f}"'.format(*model.positions[name]))
        lines.append(_dagitty_name(name) + (f" [{','.join(marks)}]" if marks else ""))
    for arc in arcs:
        mark = f" [{_SIGNS[model.monotone[arc]]}]" if arc in model.monotone else ""
        lines.append(" -> ".join(map(_dagitty_name, arc)) + mark)
    lines += [" <-> ".join(map(_dagitty_name, pair)) for pair in pairs]
    return "\n".join(["dag {", *lines, "}\n"])


def _dot_name(name: str) -> str:
    return '"' + name.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n").replace("&", "&amp;") + '"'


def dot_text(model: Model) -> str:
    nodes, arcs, pairs = _graph(model)
    lines = []
    for name in nodes:
        marks = ["style=dashed"] * (name not in model.parents)
        if name in model.positions:
            x, y = model.positions[name]
            marks.append(f'pos="{x:g},{0 - y:g}!"')
        lines.append(_dot_name(name) + (f" [{', '.join(marks)}]" if marks else ""))
    for arc in arcs:
        marks = ["style=dashed"] * (arc[0] not in model.parents)
        if arc in model.monotone:
            marks.append(f'label="{"+" if model.monotone[arc] > 0 else "-"}"')
        lines.append(" -> ".join(map(_dot_name, arc)) + (f" [{', '.join(marks)}]" if marks else ""))
    lines += [" -> ".join(map(_dot_name, pair)) + " [dir=both, style=dashed, constraint=false]" for pair in pairs]
    return "digraph {\n" + "".join(f"  {line};\n" for line in lines) + "}\n"


def networkx_graph(model: Model) -> Any:
    graph = optional("networkx", "networkx", "making a networkx graph").DiGraph()
    nodes, arcs, pairs = _graph(model)
    for name in nodes:
        graph.add_node(name, latent=name not in model.parents)
        if name in model.parents:
            graph.nodes[name]["states"] = model.variables[name].states
        if name in model.positions:
            x, y = model.positions[name]
            graph.nodes[name]["pos"] = x, 0 - y
    for arc in arcs:
        graph.add_edge(*arc, **({"monotone": _SIGNS[model.monotone[arc]]} if arc in model.monotone else {}))
    for pair in pairs:
        cause = unused_name("_".join(("U", *pair)), graph)
        graph.add_node(cause, latent=True)
        graph.add_edges_from((cause, child) for child in pair)
    return graph


def from_networkx(graph: Any) -> Model:
    """The model with the graph of a networkx `DiGraph`, and canonical equations.

    Nodes may have the attributes `states`, `latent` and `pos`, and edges `monotone`: "increasing" or "decreasing".
    """
    if not (hasattr(graph, "is_directed") and graph.is_directed()):
        raise ModelError(f"expected a networkx DiGraph, not {type(graph).__name__}")
    builder = ModelBuilder()
    for node, marks in graph.nodes(data=True):
        if str(node) in builder.variables:
            raise ModelError(f"two nodes are both written {shown(node)}; rename one")
        name = builder.mention(str(node)).name
        # pgmpy and DoWhy have marks of their own.
        if marks.get("latent") or node in getattr(graph, "latents", ()) or marks.get("observed") == "no":
            builder.latent.add(name)
        elif "states" in marks:
            if isinstance(marks["states"], str | set) or not hasattr(marks["states"], "__len__"):
                raise ModelError(f"the states of {shown(name)} must be a list, in order")
            builder.declare(name, [str(state) for state in marks["states"]])
        if "pos" in marks:
            try:
                x, y = map(float, marks["pos"])
            except (TypeError, ValueError):
                raise ModelError(f"the pos of {shown(name)} must be two numbers") from None
            builder.positions[name] = x, 0 - y
    signs = {None: 0} | SIGNS
    for tail, head, word in graph.edges(data="monotone"):
        if word not in list(signs):
            raise ModelError(f"monotone must be 'increasing' or 'decreasing', not {shown(word)}")
        builder.add_arc(str(tail), str(head), signs[word])
    return builder.build()
