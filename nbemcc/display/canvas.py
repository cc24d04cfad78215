"""Matplotlib figures that need no pyplot, and show themselves in a notebook."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.transforms import BboxTransformFrom, BboxTransformTo

from nbemcc.display.markup import image
from nbemcc.display.style import DPI

_FONTS = ("DejaVu Sans", "Noto Sans CJK JP", "Arial Unicode MS", "Microsoft YaHei", "Malgun Gothic", "Nirmala UI")


class _ShownAxes(Axes):
    def _repr_html_(self) -> str:
        return image(png(self), "A plot")


def new_axes(width: float, height: float) -> Axes:
    """Axes of this many inches, on a figure of their own. Their labels lie outside that area."""
    figure = Figure(figsize=(width, height), facecolor="white")
    FigureCanvasAgg(figure)
    return figure.add_axes((0, 0, 1, 1), axes_class=_ShownAxes, facecolor="white")


@cache
def literal_text() -> dict[str, Any]:
    """Properties that keep text from being read as mathematics, and cover the scripts that have a font here."""
    installed = {font.name for font in fontManager.ttflist}
    return {"parse_math": False, "usetex": False, "family": [name for name in _FONTS if name in installed]}


@contextmanager
def _figure_of(ax: Axes) -> Iterator[Figure]:
    """Keeps quiet about missing glyphs, since the names are also given as text beside each picture."""
    assert isinstance(ax.figure, Figure)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield ax.figure


def enclose_labels(ax: Axes) -> None:
    """Grow the figure of axes from `new_axes` to hold their labels, so that `savefig` cuts none off."""
    with _figure_of(ax) as figure:
        whole = figure.get_tightbbox().padded(0.1)
        inner = ax.get_position().transformed(BboxTransformTo(figure.bbox_inches)).frozen()
        figure.set_size_inches(whole.width, whole.height)
        ax.set_position(inner.transformed(BboxTransformFrom(whole)))


def png(ax: Axes) -> bytes:
    """The picture of axes from `new_axes`."""
    file = io.BytesIO()
    with _figure_of(ax) as figure:
        dpi = min(DPI, 4000 / max(figure.get_size_inches()))
        figure.savefig(file, format="png", dpi=dpi, bbox_inches="tight", facecolor="white", metadata={"Software": None})
    return file.getvalue()


def svg(ax: Axes) -> bytes:
    """The same picture as a drawing that scales."""
    file = io.BytesIO()
    with _figure_of(ax) as figure:
        figure.savefig(file, format="svg", bbox_inches="tight", facecolor="white", metadata={"Date": None})
    return file.getvalue()
