"""Draws a diagram by the best means at hand."""

from nbemcc.display.markup import aside, image
from nbemcc.model.diagram import Diagram

MOST_NODES, MOST_ARCS = 150, 300


def diagram_png(diagram: Diagram) -> bytes:
    """By `dot`, or else pygraphviz, or else matplotlib."""
    from nbemcc.display.dot import graphviz_png

    if picture := graphviz_png(diagram):
        return picture
    from nbemcc.display.canvas import png
    from nbemcc.display.plain_graph import draw_diagram

    return png(draw_diagram(diagram))


def diagram_html(diagram: Diagram) -> str:
    """The picture, or a line to say that it would be too large to read."""
    description = f"A graph of {len(diagram.nodes):,} nodes and {len(diagram.arcs):,} arcs"
    if len(diagram.nodes) > MOST_NODES or len(diagram.arcs) > MOST_ARCS:
        return aside(f"{description} is too large to draw; the limit is {MOST_NODES} nodes and {MOST_ARCS} arcs.")
    return image(diagram_png(diagram), description)
