"""The result of `%%bounds`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from nbemcc.api.bounds import Bounds
from nbemcc.display.answers import results_text
from nbemcc.display.bundles import bounds_bundle
from nbemcc.formats.downloads import results_frame

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class BoundsList(list[Bounds]):
    """Bounds that show in one plot."""

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the intervals, one to a row."""
        from nbemcc.display.intervals import plot_bounds

        return plot_bounds(self, ax)

    def to_frame(self) -> pd.DataFrame:
        """One row for each result."""
        return results_frame(self)

    def __repr__(self) -> str:
        return results_text(self)

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        return bounds_bundle(self) if self else {}
