"""The evaluation's results, and the paper's summaries of them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from nbemcc.experiments.designs import design_named

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BIASED, UNBIASED = "biased trial", "observational"
ADDED = ("+ observational", "+ both")
SHARE_GROUPS = {"0": (0, 0), "0-0.25": (0, 0.25), "0.25-0.5": (0.25, 0.5), "0.5-0.75": (0.5, 0.75), "0.75-1": (0.75, 1)}
METHODS = {"emcc": "EMCC", "sharp": "sharp"}
PAPER_SHRINK = {
    "global + observational": 0.62,
    "global + both": 0.69,
    "local + observational": 0.63,
    "local + both": 0.66,
}
PAPER_BIAS = dict(zip(SHARE_GROUPS, (0.88, 0.75, 0.54, 0.46, 0.10), strict=True))
PAPER_CREDIBILITY = 0.999
_LEAST_WIDTH = 1e-3
"""A ratio to anything smaller is noise, and is left out."""


@dataclass(frozen=True, repr=False)
class Evaluation:
    """`table` has one row for each model and setting, with the ends from EMCC and from sharp bounds."""

    table: pd.DataFrame
    design: str = "text"

    def _ends(self, method: str, settings: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
        lower, upper = (
            self.table.pivot(index="model", columns="setting", values=f"{method}_{end}").reindex(columns=settings)
            for end in ("lower", "upper")
        )
        return lower, upper

    def shrink(self, method: str) -> pd.DataFrame:
        """By model, the relative shrink from adding studies to the biased trial. `method` is "emcc" or "sharp"."""
        lower, upper = self._ends(method, [BIASED, *PAPER_SHRINK])
        widths = upper - lower
        if (least := design_named(self.design).least_width) is not None:
            widths = widths.where(widths > least)
        return 1 - widths[list(PAPER_SHRINK)].div(widths[BIASED].where(widths[BIASED] > _LEAST_WIDTH), axis=0)

    def shrink_in_groups(self, method: str = "emcc") -> pd.DataFrame:
        """The median shrink by the share that the selector aims at, and by whether the covariate's chances matter."""
        shrink, shares = self.shrink(method).dropna(how="all"), design_named(self.design).shares
        matters = self.table.groupby("model")["covariate_matters"].first()[shrink.index].to_numpy(dtype=bool)
        groups = {f"keeps {share:.0%}": shrink.index % len(shares) == k for k, share in enumerate(shares) if share}
        groups |= {"covariate matters": matters, "covariate does not": ~matters}
        rows = {name: {**shrink[chosen].median().round(3), "models": chosen.sum()} for name, chosen in groups.items()}
        return pd.DataFrame.from_dict(rows, orient="index")

    def proofs(self) -> pd.DataFrame:
        """By setting, how many sharp intervals are proved, and how many are at least exact for the fit."""
        setting = self.table["setting"].mask(self.table["setting"].isin(list(SHARE_GROUPS)), "biased survey")
        facts = self.table[["proved", "exact_for_fit"]].astype(int).assign(intervals=1)
        counts = facts.groupby(setting, sort=False).sum()
        counts.loc["all"] = counts.sum()
        return counts[["intervals", "proved", "exact_for_fit"]]

    def bias_effect(self, method: str) -> pd.DataFrame:
        """How far selection moves each end, as a share of the way to 0 or 1, by range of the selected share."""
        lower, upper = self._ends(method, [UNBIASED, *SHARE_GROUPS])
        return pd.concat(
            1 - room[list(SHARE_GROUPS)].div(room[UNBIASED].where(room[UNBIASED] > _LEAST_WIDTH), axis=0)
            for room in (lower, 1 - upper)
        )

    def summary(self) -> pd.DataFrame:
        """Our medians beside the paper's."""
        parts = []
        for title, measure, paper in (
            ("Relative shrink, ", self.shrink, PAPER_SHRINK),
            ("Bias effect, P(S=1) ", self.bias_effect, PAPER_BIAS),
        ):
            ours = {label: measure(method).median() for method, label in METHODS.items()}
            parts.append(
                pd.DataFrame({"paper": paper, **ours, "cases": measure("emcc").count()}).add_prefix(title, axis=0)
            )
        credibility = self._open()["credibility"]
        row = {"paper": PAPER_CREDIBILITY, "EMCC": credibility.median(), "cases": len(credibility)}
        return pd.concat([*parts, pd.DataFrame(row, index=["Credibility at 0.1"])]).round(3)

    def _open(self) -> pd.DataFrame:
        return self.table[self.table["sharp_upper"] - self.table["sharp_lower"] > _LEAST_WIDTH]

    def calibration(self) -> pd.DataFrame:
        """By stated credibility: how often both ends were in fact within a tenth of the width of the sharp ones."""
        rows = self._open()
        width = rows["emcc_upper"] - rows["emcc_lower"]
        miss = np.maximum(rows["emcc_lower"] - rows["sharp_lower"], rows["sharp_upper"] - rows["emcc_upper"])
        facts = rows.assign(close=miss <= 0.1 * width, covered=width / (rows["sharp_upper"] - rows["sharp_lower"]))
        stated = pd.cut(rows["credibility"].clip(0, 1), [0, 0.9, 0.99, 0.999, 1], include_lowest=True, precision=4)
        columns = {"cases": ("close", "size"), "stated": ("credibility", "mean"), "true": ("close", "mean")}
        return facts.groupby(stated, observed=True).agg(**columns, width_covered=("covered", "median")).round(3)

    def plot_shrink(self, ax: Axes | None = None) -> Axes:
        from nbemcc.experiments.figures import box_plot

        return box_plot(
            {label: self.shrink(m) for m, label in METHODS.items()}, PAPER_SHRINK, "Relative shrink", "", ax
        )

    def plot_bias_effect(self, ax: Axes | None = None) -> Axes:
        from nbemcc.experiments.figures import box_plot

        effects = {label: self.bias_effect(method) for method, label in METHODS.items()}
        return box_plot(effects, PAPER_BIAS, "Normalised bias effect", "Selected share, P(S=1)", ax)

    def __repr__(self) -> str:
        head = f"Evaluation of {self.table['model'].nunique()} models, in the design of the paper's {self.design}"
        return f"{head}\n{self.summary().to_string(na_rep='')}"
