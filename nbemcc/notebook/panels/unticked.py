"""A column that the user saw and left unticked needs no note."""

from collections.abc import Iterable
from functools import lru_cache

import pandas as pd

from nbemcc.api.model import Model
from nbemcc.api.study import Study
from nbemcc.base.errors import NbemccError
from nbemcc.data.columns import ignored_columns
from nbemcc.data.numbers import column_numbers
from nbemcc.data.records import read_studies
from nbemcc.data.rows import read_rows

_BARE_ENDING = ", which the model lacks."
"""A note that goes on, to say that a column is misspelt or may hold weights, is still worth reading."""
_STUDIES_KEPT = 16


def needed_notes(notes: tuple[str, ...], model: Model, uploads: Iterable[Study]) -> tuple[str, ...]:
    """The notes, without those that only list the unticked columns of these studies."""
    if not any(note.endswith(_BARE_ENDING) for note in notes):
        return notes
    needless = {note for study in uploads for note in _needless(model, study)}
    return tuple(note for note in notes if note not in needless)


@lru_cache(_STUDIES_KEPT)
def _needless(model: Model, study: Study) -> tuple[str, ...]:
    if _may_hold_counts(model, study):
        return ()
    return tuple(note for note in read_studies(model, study)[0].notes if note.endswith(_BARE_ENDING))


def _may_hold_counts(model: Model, study: Study) -> bool:
    """A table with each cell just once, beside an unused column of numbers, most likely lacks its Counts."""
    if study.count is not None or pd.DataFrame(read_rows(model, study).codes).duplicated().any():
        return False
    return any(_holds_numbers(study.data, column) for column in ignored_columns(study, model))


def _holds_numbers(table: pd.DataFrame, column: str) -> bool:
    try:
        return bool(pd.notna(column_numbers(table, column, [])).any())
    except NbemccError:  # They are numbers, with a doubtful decimal mark.
        return True
