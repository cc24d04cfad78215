"""Plots how the runs of a fit ended."""

import pandas as pd
from matplotlib.axes import Axes

from nbemcc.display.canvas import enclose_labels, new_axes
from nbemcc.display.style import BLUE, ORANGE, VERMILION

_STYLES = {"converged": (BLUE, "o"), "below the best": (ORANGE, "^"), "iteration limit": (VERMILION, "s")}


def plot_runs(runs: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """`runs` comes from `Fit.to_frame`."""
    own_figure = ax is None
    ax = ax or new_axes(5.0, 2.4)
    for outcome, (colour, marker) in _STYLES.items():
        if len(own := runs[runs["outcome"] == outcome]):
            label = f"{outcome} ({len(own)})"
            ax.scatter(own["iterations"], own["gap"], s=14, color=colour, marker=marker, alpha=0.6, label=label)
    ax.set_yscale("symlog", linthresh=1e-3)
    ax.set(xlabel="Iterations", ylabel="Log-likelihood below the best", ylim=(-3e-4, max(1, 3 * runs["gap"].max())))
    ax.spines[["right", "top"]].set_visible(False)
    if len(runs):
        ax.legend(frameon=False)
    if own_figure:
        enclose_labels(ax)
    return ax
