"""Catches the habits of printed tables that would pass for records with unobserved values."""

from collections.abc import Mapping

import numpy as np

from nbemcc.arrays import Mask
from nbemcc.data.cells import TOTAL
from nbemcc.data.names import folded
from nbemcc.data.numbers import distinct_cells
from nbemcc.data.study import Study
from nbemcc.errors import DataError, shown


def check_summaries(study: Study, blank: Mapping[str, Mask], ignored: list[str], notes: list[str]) -> None:
    """`blank` marks each variable's unobserved rows, and `ignored` lists the columns that are no variable."""
    masks = list(blank.values())
    incomplete = np.flatnonzero(np.any(masks, axis=0)) if study.count else np.zeros(0, dtype=int)
    for column in ignored:
        _refuse_labelled_totals(study, column, incomplete)
    if not len(incomplete):
        return
    for row in (0, len(study.data) - 1):
        if all(mask[row] for mask in masks) and np.isclose(2 * study.weights[row], study.size, rtol=1e-9):
            problem = f"row {study.data.index[row]} is blank but for a count that is the sum of the others"
            # Without a selector, a blank record has no bearing on the chances.
            if study.selected is not None:
                raise DataError(f"{problem}; delete it if it is a total, or else split it in two")
            notes.append(f"{problem}; delete it if it is a total")
    for name, mask in blank.items():
        if len(mask) > 3 and not mask[0] and (mask[1:] | mask[:-1]).all() and mask[-1]:
            notes.append(f"blanks in {shown(name)} were read as unobserved; if they mean 'as above', fill them in")


def _refuse_labelled_totals(study: Study, column: str, incomplete: np.ndarray) -> None:
    """A total is an incomplete row of counts, or a last row with a label that no other has."""
    cells = study.data[column]
    if cells.dtype.kind != "O":
        return
    rows = np.append(incomplete, len(cells) - 1)
    kinds, values = distinct_cells(cells.iloc[rows])
    for kind, value in enumerate(values):
        if TOTAL.fullmatch(folded(str(value))):
            first = int(np.argmax(kinds == kind))
            if first < len(incomplete) or (cells == value).sum() == 1:
                raise DataError(
                    f"row {cells.index[rows[first]]}, column {shown(column)}: {shown(value)} marks a row of totals; "
                    "delete the row, or the label if the row is a record"
                )
