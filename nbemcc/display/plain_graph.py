"""Draws a diagram with matplotlib alone, for machines without Graphviz. Lengths are in inches."""

from itertools import accumulate, pairwise
from unicodedata import east_asian_width

from matplotlib.axes import Axes
from matplotlib.patches import FancyBboxPatch, PathPatch, Polygon
from matplotlib.path import Path

from nbemcc.display.canvas import literal_text, new_axes
from nbemcc.display.layers import Layers, Slot, arrange
from nbemcc.display.style import ARC_COLOURS, INK, NODE_COLOURS, SIGNS, caption
from nbemcc.model.diagram import Arc, Diagram

Point = tuple[float, float]
_HEIGHT, _ROW, _GAP, _TIP = 0.34, 0.6, 0.7, 0.09


def draw_diagram(diagram: Diagram) -> Axes:
    places = _Places(arrange(diagram))
    width, (bottom, top) = places.width, (min(places.y.values()) - _HEIGHT, max(places.y.values()) + _HEIGHT)
    ax = new_axes(width, top - bottom)
    ax.set(xlim=(0, width), ylim=(bottom, top))
    ax.set_axis_off()
    for node in diagram.nodes:
        fill, outline, ink = NODE_COLOURS[node.kind]
        x, y, length = places.x[node.name], places.y[node.name], _length(node.name)
        corner, shape = (x - length / 2, y - _HEIGHT / 2), "round,pad=0,rounding_size=0.1"
        ax.add_artist(FancyBboxPatch(corner, length, _HEIGHT, shape, fc=fill, ec=outline, lw=1, clip_on=False))
        ax.text(x, y, caption(node.name), ha="center", va="center", size=10, color=ink, **literal_text())
    for arc in diagram.arcs:
        _draw_arc(ax, arc, places.stretches(arc))
    return ax


def _length(slot: Slot) -> float:
    if not isinstance(slot, str):
        return 0.0
    return 0.28 + sum(0.14 if c in "MWmw" or east_asian_width(c) in "WF" else 0.088 for c in caption(slot))


class _Places:
    """Where the slots of a layout lie on the page."""

    def __init__(self, layers: Layers) -> None:
        self.routes = layers.routes
        widths = [max(map(_length, column)) for column in layers.columns]
        starts = list(accumulate((width + _GAP for width in widths), initial=0.0))
        self.width = starts[-1] - _GAP
        self.spans = {
            slot: (start, start + width)
            for column, start, width in zip(layers.columns, starts, widths, strict=False)
            for slot in column
        }
        self.x = {slot: sum(span) / 2 for slot, span in self.spans.items()}
        self.y = {slot: -row * _ROW for slot, row in layers.rows.items()}

    def stretches(self, arc: Arc) -> list[tuple[Point, Point]]:
        """The level part of an arc in each column. It bends only between columns, so it crosses no node."""
        tail, *gaps, head = self.routes[arc]
        out, into = self._port(arc, 0, 1), self._port(arc, -1, -2)
        return [
            ((self.x[tail] + _length(tail) / 2, out), (self.spans[tail][1], out)),
            *(((self.spans[gap][0], self.y[gap]), (self.spans[gap][1], self.y[gap])) for gap in gaps),
            ((self.spans[head][0] - _TIP, into), (self.x[head] - _length(head) / 2 - _TIP, into)),
        ]

    def _port(self, arc: Arc, end: int, beside: int) -> float:
        """The height at which an arc meets a node. Arcs share its side in the order in which they come."""
        node = self.routes[arc][end]
        sharing = [other for other, route in self.routes.items() if route[end] == node]
        sharing.sort(key=lambda other: self.y[self.routes[other][beside]])
        return self.y[node] + 0.9 * _HEIGHT * ((sharing.index(arc) + 0.5) / len(sharing) - 0.5)


def _draw_arc(ax: Axes, arc: Arc, stretches: list[tuple[Point, Point]]) -> None:
    points = list(stretches[0])
    for (_, start), (stop, onward) in pairwise(stretches):
        middle = (start[0] + stop[0]) / 2
        points += [(middle, start[1]), (middle, stop[1]), stop, onward]
    codes = [Path.MOVETO, Path.LINETO] + ([Path.CURVE4] * 3 + [Path.LINETO]) * (len(stretches) - 1)
    colour, (x, y) = ARC_COLOURS[arc.style], points[-1]
    ax.add_artist(PathPatch(Path(points, codes), fill=False, ec=colour, ls=arc.style, lw=1))
    ax.add_artist(Polygon([(x, y - 0.035), (x, y + 0.035), (x + _TIP, y)], fc=colour, lw=0))
    if arc.sign:
        middle_x, middle_y = ((a + b) / 2 for a, b in zip(stretches[0][1], stretches[1][0], strict=True))
        disc = {"boxstyle": "circle,pad=0.05", "fc": "white", "ec": colour, "lw": 0.6}
        ax.text(middle_x, middle_y, SIGNS[arc.sign], ha="center", va="center", size=9, color=INK, bbox=disc)
