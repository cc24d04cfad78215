"""Matches a table's columns to a model's variables, and its cells to their states."""

import difflib

import numpy as np
import pandas as pd

from nbemcc.arrays import Ints
from nbemcc.data.study import Study
from nbemcc.errors import DataError, listing, shown
from nbemcc.language.variable import Variable
from nbemcc.model.model import Model

UNOBSERVED = -1
_MISSING_WORDS = frozenset({"NA", "N/A", "NaN", "nan", "None", "null", "NULL"})


def coded_columns(study: Study, model: Model, notes: list[str]) -> dict[str, Ints]:
    """For each variable that has a column, the position of each row's state."""
    if study.count in model.variables:
        raise DataError(f"the count column {shown(study.count)} is also a variable; rename one of them")
    present = [name for name in model.endogenous if name in study.data.columns]
    absent = [name for name in model.endogenous if name not in study.data.columns]
    ignored = [column for column in study.data.columns if column not in model.parents and column != study.count]
    if not present:
        raise DataError(
            f"none of its columns ({listing(ignored)}) is a variable of the model ({listing(absent)}); rename them"
        )
    if ignored:
        notes.append(_ignored_note(study, ignored, absent))
    return {name: _codes(study.data[name], model.variables[name], notes) for name in present}


def _ignored_note(study: Study, ignored: list[str], absent: list[str]) -> str:
    note = f"ignored the column{'s' * (len(ignored) > 1)} {listing(ignored)}, which the model lacks"
    folded = {name.casefold(): name for name in absent}
    for column in ignored[:50]:
        if near := difflib.get_close_matches(column.strip().casefold(), folded, n=1, cutoff=0.7):
            note += f"; if {shown(column)} is {shown(folded[near[0]])}, rename it"
        elif study.count is None and column.casefold() in (
            "n",
            "count",
            "counts",
            "freq",
            "frequency",
            "weight",
        ):
            note += f"; each row counted once, so if {shown(column)} holds counts, name it as the count"
    return note


def _codes(cells: pd.Series, variable: Variable, notes: list[str]) -> Ints:
    try:
        kinds, values = pd.factorize(cells)
    except TypeError:
        kinds, values = pd.factorize(cells.map(str))
    positions = np.full(len(values) + 1, UNOBSERVED, dtype=np.int16 if len(variable) < 2**15 else np.int32)
    for kind, value in enumerate(values):
        text = str(value).strip()
        position = variable.find(value)
        position = variable.find(text) if position is None else position
        if position is not None:
            positions[kind] = position
        elif text in _MISSING_WORDS:
            notes.append(f"read {shown(text)} in column {shown(variable.name)} as unobserved")
        elif text:
            raise DataError(f"row {cells.index[int(np.argmax(kinds == kind))]}: {variable.unknown_state(text)}")
    lookalikes = [state for state in variable.states[:100] if state in _MISSING_WORDS]
    if lookalikes and (kinds < 0).any() and variable.find(lookalikes[0]) not in positions:
        notes.append(
            f"column {shown(variable.name)} has blanks and never the state {shown(lookalikes[0])}; "
            "pandas reads that word as a blank unless it is given keep_default_na=False"
        )
    return positions[kinds]
