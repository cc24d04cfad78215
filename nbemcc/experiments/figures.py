"""The paper's box plots."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from nbemcc.display.canvas import enclose_labels, new_axes
from nbemcc.display.style import BLUE, INK, ORANGE, PALE


def box_plot(
    methods: Mapping[str, pd.DataFrame], paper: Mapping[str, float], title: str, groups: str, ax: Axes | None
) -> Axes:
    """A box for each method in each group, with the paper's median. Whiskers span the 5th to the 95th percentile."""
    own_figure = ax is None
    ax = ax or new_axes(5.6, 2.8)
    places, keys = np.arange(len(paper)), []
    for (label, frame), colour, shift in zip(methods.items(), (BLUE, ORANGE), (-0.2, 0.2), strict=True):
        boxes = ax.boxplot(
            [frame[group].dropna() for group in paper],
            positions=places + shift,
            widths=0.24,
            whis=(5, 95),
            showfliers=False,
            patch_artist=True,
            boxprops={"facecolor": colour + "80", "label": label},
            medianprops={"color": INK, "linewidth": 1.5},
        )
        keys.append(boxes["boxes"][0])
    keys.append(ax.scatter(places, list(paper.values()), marker="D", s=22, color=INK, label="paper's median", zorder=3))
    ax.set_xticks(places, [group.replace(" +", "\n+") for group in paper])
    ax.set(xlabel=groups, ylabel=title, ylim=(min(ax.get_ylim()[0], -0.03), 1.03))
    ax.legend(handles=keys, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    ax.spines[["right", "top"]].set_visible(False)
    ax.grid(axis="y", color=PALE, linewidth=0.6)
    ax.set_axisbelow(True)
    if own_figure:
        enclose_labels(ax)
    return ax
