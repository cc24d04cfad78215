"""Matplotlib figures that need no pyplot, and show themselves in a notebook."""

import io
import warnings
from functools import cache
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from nbemcc.display.markup import image
from nbemcc.display.style import DPI

_FONTS = ("DejaVu Sans", "Noto Sans CJK JP", "Arial Unicode MS", "Microsoft YaHei", "Malgun Gothic", "Nirmala UI")


class _ShownAxes(Axes):
    def _repr_html_(self) -> str:
        return image(png(self), "A plot")


def new_axes(width: float, height: float) -> Axes:
    """Axes of this many inches, on a figure of their own. Their labels lie outside that area."""
    figure = Figure(figsize=(width, height), facecolor="white")
    return figure.add_axes((0, 0, 1, 1), axes_class=_ShownAxes, facecolor="white")


@cache
def literal_text() -> dict[str, Any]:
    """Properties that keep text from being read as mathematics, and cover the scripts that have a font here."""
    installed = {font.name for font in fontManager.ttflist}
    return {"parse_math": False, "usetex": False, "family": [name for name in _FONTS if name in installed]}


def png(ax: Axes) -> bytes:
    """The picture of axes from `new_axes`."""
    figure, file = ax.figure, io.BytesIO()
    assert isinstance(figure, Figure)
    dpi = min(DPI, 4000 / max(figure.get_size_inches()))
    with warnings.catch_warnings():
        # The names are also given as text beside each picture.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(file, format="png", dpi=dpi, bbox_inches="tight", facecolor="white", metadata={"Software": None})
    return file.getvalue()
