"""Draws a diagram whose nodes the user has placed. Lengths are in inches."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch

from nbemcc.base.arrays import Floats
from nbemcc.display.plain_graph import HEIGHT, draw_node, draw_sign, graph_axes, node_length
from nbemcc.display.style import ARC_COLOURS
from nbemcc.model.diagram import Diagram

_BENDS = (0.0, 0.2, -0.2, 0.35, -0.35, 0.55, -0.55)
_ALONG = np.linspace(0, 1, 41)[:, None]
_LONGEST = 20.0


def draw_placed(diagram: Diagram, ax: Axes | None = None) -> Axes:
    places = _scaled(diagram)
    for node in diagram.nodes:
        if node.name not in places:
            places[node.name] = _free_place(diagram, node.name, places)
    bends = {arc: _bend(arc.tail, arc.head, places) for arc in diagram.arcs}
    curves = {arc: _curve(places[arc.tail], places[arc.head], bend) for arc, bend in bends.items()}
    corners = [place + side * _half(name) for name, place in places.items() for side in (-1, 1)]
    points = np.vstack([*corners, *curves.values()])
    (left, bottom), (right, top) = points.min(axis=0) - 0.1, points.max(axis=0) + 0.1
    ax = graph_axes(ax, (left, right), (bottom, top))
    boxes = {node.name: draw_node(ax, node, *places[node.name]) for node in diagram.nodes}
    for arc, bend in bends.items():
        arrow = FancyArrowPatch(
            tuple(places[arc.tail]),
            tuple(places[arc.head]),
            patchA=boxes[arc.tail],
            patchB=boxes[arc.head],
            arrowstyle="-|>",
            connectionstyle=f"arc3,rad={bend}",
            mutation_scale=12,
            shrinkA=0,
            shrinkB=1,
        )
        arrow.set(color=ARC_COLOURS[arc.style], linestyle=arc.style, linewidth=1)
        ax.add_artist(arrow)
        draw_sign(ax, arc, *curves[arc][len(_ALONG) // 2])
    return ax


def _half(name: str) -> Floats:
    return np.array([node_length(name), HEIGHT]) / 2


def _scaled(diagram: Diagram) -> dict[str, Floats]:
    """The user's places, spread until there is room for an arrow between any two nodes."""
    names = [node.name for node in diagram.nodes if node.position]
    points = np.array([node.position for node in diagram.nodes if node.position]) * (1, -1)
    points = (points - points.min(axis=0)) / max(np.ptp(points, axis=0).max(), 1e-300)
    halves = np.array([_half(name) for name in names])
    apart = (abs(points[:, None] - points) / (halves[:, None] + halves + (0.6, 0.5))).max(axis=2)
    closest = apart[~np.eye(len(names), dtype=bool)].min(initial=np.inf)
    return dict(zip(names, points / max(closest, 1 / _LONGEST), strict=True))


def _curve(start: Floats, end: Floats, bend: float = 0.0) -> Floats:
    """Points along the curve that matplotlib's "arc3" draws."""
    control = (start + end) / 2 + bend * (end - start)[::-1] * (1, -1)
    return (1 - _ALONG) ** 2 * start + 2 * _ALONG * (1 - _ALONG) * control + _ALONG**2 * end


def _clearance(points: Floats, places: dict[str, Floats], but: tuple[str, ...] = ()) -> float:
    """The least distance from these points to a node."""
    gaps = (abs(points - place) - _half(name) for name, place in places.items() if name not in but)
    return min((float(gap.max(axis=-1).min()) for gap in gaps), default=np.inf)


def _bend(tail: str, head: str, places: dict[str, Floats]) -> float:
    """The least bend that takes an arc clear of other nodes."""
    clear = (b for b in _BENDS if _clearance(_curve(places[tail], places[head], b), places, (tail, head)) > 0.08)
    return next(clear, 0.0)


def _free_place(diagram: Diagram, name: str, places: dict[str, Floats]) -> Floats:
    """Near an exogenous node's children, and as far as need be from other nodes and arcs."""
    children = [places[arc.head] for arc in diagram.arcs if arc.tail == name and arc.head in places]
    centre = np.mean(children or list(places.values()), axis=0)
    arcs = [arc for arc in diagram.arcs if arc.tail in places and arc.head in places]
    lines = np.vstack([centre, *(_curve(places[arc.tail], places[arc.head]) for arc in arcs)])
    half = _half(name)
    angles = np.pi / 2 + np.arange(8) * np.pi / 4
    ring = np.column_stack([np.cos(angles) * (0.7 + half[0]), np.sin(angles) * 0.85])
    outline = half * np.array([(x, y) for x in (-1, -0.5, 0, 0.5, 1) for y in (-1, 1)])

    def room(place: Floats) -> float:
        from_arcs = float((abs(lines - place) - half).max(axis=1).min())
        return min(_clearance(place + outline, places), 2 * from_arcs, 0.4)

    best: Floats = max((centre + reach * step for reach in (1, 1.5, 2.2) for step in ring), key=room)
    return best
