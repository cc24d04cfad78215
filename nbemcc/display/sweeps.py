"""Plots bounds against the selected share."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from nbemcc.display.canvas import enclose_labels, literal_text, new_axes
from nbemcc.display.intervals import span_axis
from nbemcc.display.style import BLUE, GREY, PALE, VERMILION, caption
from nbemcc.results.bounds import QueryBounds

_SMALL_SHARE = 0.02
"""Two shares below this would overlap on a plain axis."""


def plot_sweep(selected: Sequence[float], results: Sequence[QueryBounds], ax: Axes | None = None) -> Axes:
    """A band through the attained intervals. Where several have one share, it takes in them all."""
    own_figure = ax is None
    if ax is None:
        ax = new_axes(5.0, 2.8)
        ax.tick_params(colors=GREY, labelsize=9)
        ax.spines[["left", "bottom"]].set_color(GREY)
    shares, query = np.array(selected), results[0].query
    distinct = np.unique(shares)
    for ends, alpha in (([b.shown_outer for b in results], 0.08), ([tuple(b) for b in results], 0.14)):
        at_share = [np.array(ends)[shares == share] for share in distinct]
        band = [own.min() for own in at_share], [own.max() for own in at_share]
        ax.fill_between(distinct, *band, color=BLUE, alpha=alpha, linewidth=0)
    for share, bounds in zip(shares, results, strict=True):
        colour = BLUE if bounds.compatibility.compatible else VERMILION
        ax.plot([share] * 2, list(bounds), color=colour, linewidth=1, marker="_", markersize=11, markeredgewidth=2)
        ax.scatter(np.full(len(bounds.values), share), bounds.values, s=9, color=colour, alpha=0.5, linewidths=0)
        if not bounds.compatibility.compatible:
            place = {"xytext": (0, 4), "textcoords": "offset points", "ha": "center"}
            ax.annotate("\N{MULTIPLICATION SIGN}", (share, bounds.upper), color=colour, **place)  # type: ignore[arg-type]
    ax.set_ylim(span_axis(ax.yaxis, results))
    if (distinct < _SMALL_SHARE).sum() > 1:
        ax.set_xscale("log")
    else:
        ax.set_xlim(-0.02, 1.02)
    rejected = not all(bounds.compatibility.compatible for bounds in results)
    ax.set_xlabel("Selected share, P(S=1)" + " (\N{MULTIPLICATION SIGN}: not compatible)" * rejected)
    ax.set_ylabel(caption(query.text), **literal_text())
    ax.spines[["right", "top"]].set_visible(False)
    ax.grid(color=PALE, linewidth=0.6)
    ax.set_axisbelow(True)
    if own_figure:
        enclose_labels(ax)
    return ax
