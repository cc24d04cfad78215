"""Plots bounds as intervals, one to a row."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator

from nbemcc.display.canvas import enclose_labels, literal_text, new_axes
from nbemcc.display.style import BLUE, GREY, INK, PALE, VERMILION, caption
from nbemcc.results.bounds import QueryBounds

_BAND = 0.24
"""Half the height of an interval, in rows."""
_SPECK = 0.02
"""Results that stay within this share of the axis from 0, or from a limit, get an axis of their own size."""
_ROOM = 1.25
_FEW_TICKS = 5
_FULL_TICKS = "{x:.12g}"
"""Each tick of a zoomed axis is written whole. A shared exponent is easily missed."""


def span_axis(axis: Axis, results: Sequence[QueryBounds]) -> tuple[float, float]:
    """The limits for the axis of values, which also gets ticks to suit them."""
    floor, ceiling = _span(results)
    if 0 < ceiling - floor < _SPECK:
        axis.set_major_locator(MaxNLocator(_FEW_TICKS, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(_FULL_TICKS)
    margin = 0.02 * (ceiling - floor) or 0.5
    return floor - margin, ceiling + margin


def _span(results: Sequence[QueryBounds]) -> tuple[float, float]:
    """All that the queries could be, or the part near 0 or a limit where all the results lie."""
    limits = [end for bounds in results for end in bounds.query.limits]
    floor, ceiling = min(limits), max(limits)
    drawn = [end for bounds in results for end in (*bounds, *bounds.shown_outer, *(bounds.confidence or ()))]
    reach, anchor = min((max(abs(end - anchor) for end in drawn), anchor) for anchor in (0.0, floor, ceiling))
    if not max(bounds.precision.noise for bounds in results) < reach < _SPECK * (ceiling - floor):
        return floor, ceiling
    return max(floor, anchor - _ROOM * reach), min(ceiling, anchor + _ROOM * reach)


def plot_bounds(results: Sequence[QueryBounds], ax: Axes | None = None) -> Axes:
    """A plot that stands alone: each row has its query, its figures and the kind of interval."""
    own_figure = ax is None
    ax = plot_intervals(results, ax)
    label_rows(ax, results)
    for row, bounds in enumerate(results):
        warning = "" if bounds.compatibility.compatible else "  NOT COMPATIBLE"
        colour = VERMILION if warning else ax.xaxis.label.get_color()
        _write(ax, row, bounds.figures + warning, right=True, va="bottom", color=colour, weight="bold")
        confidence = "" if bounds.confidence is None else f"; whiskers: {bounds.confidence.kind}"
        _write(ax, row + 0.05, bounds.kind + confidence, right=True, va="top", color=GREY)
    if own_figure:
        enclose_labels(ax)
    return ax


def plot_intervals(results: Sequence[QueryBounds], ax: Axes | None = None) -> Axes:
    """The intervals alone, on an axis that spans all that the queries could be unless they would be specks on it."""
    if ax is None:
        ax = new_axes(5.0, 0.52 * len(results))
        ax.tick_params(colors=GREY, labelsize=9)
        ax.spines["bottom"].set_color(GREY)
        ax.xaxis.label.set_color(INK)
    for row, bounds in enumerate(results):
        _draw_row(ax, row, bounds)
    ax.set(xlim=span_axis(ax.xaxis, results), ylim=(len(results) - 0.5, -0.5), yticks=[])
    ax.spines[["left", "right", "top"]].set_visible(False)
    ax.grid(axis="x", color=PALE, linewidth=0.6)
    ax.set_axisbelow(True)
    if min(bounds.query.limits[0] for bounds in results) < 0 < max(bounds.query.limits[1] for bounds in results):
        ax.axvline(0, color=GREY, linewidth=0.8, zorder=0.8)
    return ax


def label_rows(ax: Axes, results: Sequence[QueryBounds]) -> None:
    ink = ax.xaxis.label.get_color()
    for row, bounds in enumerate(results):
        _write(ax, row, textwrap.fill(caption(bounds.label, 110), 44), right=False, va="center", color=ink)


def _write(ax: Axes, row: float, text: str, right: bool, **style: Any) -> None:
    x, side = (1.02, "left") if right else (-0.02, "right")
    ax.text(x, row, text, transform=ax.get_yaxis_transform(), ha=side, size=9, **(literal_text() | style))


def _draw_row(ax: Axes, row: int, bounds: QueryBounds) -> None:
    """From back to front: what is not ruled out, what is attained, the runs, and any confidence interval."""
    colour = BLUE if bounds.compatibility.compatible else VERMILION
    bottom, top = row - _BAND, row + _BAND
    if not bounds.sharp:
        ax.fill_between(bounds.shown_outer, bottom, top, color=colour, alpha=0.1, linewidth=0)
    ax.fill_between(list(bounds), bottom, top, color=colour, alpha=0.26, linewidth=0)
    if bounds.confidence is not None:
        ax.plot(list(bounds.confidence), [row] * 2, color=INK, linewidth=1, marker="|", markersize=8, zorder=3)
    ax.vlines(list(bounds), bottom, top, color=colour, linewidth=2)
    # Steps of the golden ratio spread the dots evenly, and in the same way each time.
    heights = row + 1.6 * _BAND * ((0.5 + 0.618034 * np.arange(len(bounds.values))) % 1 - 0.5)
    ax.scatter(bounds.values, heights, s=7, color=colour, alpha=0.55, linewidths=0)
