"""One study: its records, and how they came about."""

import math
import os
from collections.abc import Iterable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nbemcc.arrays import Floats
from nbemcc.data.reader import read_table
from nbemcc.errors import DataError, listing, shown, suggestion
from nbemcc.files import FilePath
from nbemcc.model.selector import parse_selector

Share = float | tuple[float, float]


class Study:
    """Records from one population, observed or under an experiment, complete or selected.

    data: a DataFrame or a file's path. Blank cells and absent columns are unobserved.
    name: what results and `population=` call it.
    count: the column that holds each row's weight. Without it, a row is one record.
    do: the variables set by the experimenter. Their columns give each record's arm.
    selected: the rule that kept a record, such as "Y == 1 or X == 0".
    unselected: the number of records that the rule lost; with several arms, a mapping by arm.
    p_selected: instead, the share that it kept in each arm: a number, a range `(low, high)`, or a
        mapping of these by arm. `(0, 1)` says that the share is unknown.
    local: the variables whose exogenous chances are this study's own.
    """

    def __init__(
        self,
        data: pd.DataFrame | FilePath,
        name: str | None = None,
        count: str | None = None,
        do: str | Iterable[str] = (),
        selected: str | None = None,
        unselected: float | Mapping[Any, float] | None = None,
        p_selected: Share | Mapping[Any, Share] | None = None,
        local: str | Iterable[str] = (),
    ) -> None:
        if name is not None and not (isinstance(name, str) and name.strip()):
            raise DataError(f"a study's name must be text, not {shown(name)}")
        if isinstance(data, str | os.PathLike):
            name, data = name or Path(data).stem, read_table(data)
        if not isinstance(data, pd.DataFrame):
            raise DataError(f"a study takes a DataFrame or a file's path, not {type(data).__name__}")
        self.name = name
        self.data = data.rename(columns=lambda column: str(column)).copy()
        self.count = None if count is None else str(count)
        self.selected = selected
        try:
            self.do = _names(do, "do")
            self.local = _names(local, "local")
            self.unselected = _by_arm(unselected, _lost_count)
            self.p_selected = _by_arm(p_selected, _share)
            self._check_columns()
            self._check_selection()
            self.weights = self._weights()
        except DataError as error:
            raise DataError(f"{'study ' + shown(name) if name else 'the study'}: {error}") from None

    @property
    def size(self) -> float:
        """The number of records at hand."""
        return float(self.weights.sum())

    def replace(self, **changes: Any) -> "Study":
        """A study like this one, with some arguments changed."""
        names = "data", "name", "count", "do", "selected", "unselected", "p_selected", "local"
        return Study(**{name: getattr(self, name) for name in names} | changes)

    def describe(self) -> str:
        """The design, in words."""
        parts = [
            f"{self.size:,.10g} records",
            "do(" + ", ".join(self.do) + ")" if self.do else "observational",
        ]
        if self.selected is not None:
            lost = f"{self.unselected} lost" if self.p_selected is None else f"share kept {self.p_selected}"
            parts.append(f"selected by {self.selected} ({lost})")
        if self.local:
            parts.append("own chances for " + ", ".join(self.local))
        return "; ".join(parts)

    def __repr__(self) -> str:
        return f"Study{'' if self.name is None else ' ' + self.name}: {self.describe()}"

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        from nbemcc.display.bundles import study_bundle

        return study_bundle(self)

    def _check_columns(self) -> None:
        columns = self.data.columns
        if columns.has_duplicates:
            raise DataError(f"the column {listing(list(columns[columns.duplicated()]))} appears twice; rename one")
        for role, names in (("count", [] if self.count is None else [self.count]), ("do", self.do)):
            for name in names:
                if name not in columns:
                    raise DataError(f"{role} names {shown(name)}, which is not a column{suggestion(name, columns)}")

    def _check_selection(self) -> None:
        given = (self.unselected is not None) + (self.p_selected is not None)
        if self.selected is None:
            if given:
                raise DataError("unselected and p_selected need the rule that kept a record; give it as selected")
            return
        parse_selector(self.selected)
        if given != 1:
            raise DataError(
                "a selector needs either unselected, the number of records lost, or p_selected, the share kept"
                + (", not both" if given else "; p_selected=(0, 1) says that it is unknown")
            )

    def _weights(self) -> Floats:
        if self.count is None:
            weights = np.ones(len(self.data))
        else:
            cells = self.data[self.count]
            weights = pd.to_numeric(
                cells.astype(object) if cells.dtype.kind in "OMm" else cells, errors="coerce"
            ).to_numpy(dtype=float, na_value=np.nan)
            for row in np.flatnonzero(~((weights >= 0) & (weights <= 1e18)))[:1]:
                cell = cells.iloc[row]
                problem = (
                    "is negative" if weights[row] < 0 else "is too large" if weights[row] > 0 else "is not a number"
                )
                raise DataError(
                    f"row {self.data.index[row]}: the count {shown(cell)} {problem}; "
                    f"column {shown(self.count)} must hold the number of records, 0 or more"
                )
        if not weights.any():
            raise DataError("it is empty; give at least one row, with a count above 0")
        return weights


def _names(names: str | Iterable[str] | None, role: str) -> tuple[str, ...]:
    if isinstance(names, Mapping) or not (names is None or isinstance(names, Iterable)):
        raise DataError(f'{role} lists variables by name, as in {role}=["X"]')
    return (names,) if isinstance(names, str) else tuple(dict.fromkeys(map(str, () if names is None else names)))


def _by_arm(given: Any, check: Any) -> Any:
    if isinstance(given, Mapping | pd.Series):
        return {arm: check(value) for arm, value in given.items()}
    return None if given is None else check(given)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _lost_count(value: Any) -> float:
    if not (_is_number(value) and 0 <= value <= 1e18):
        raise DataError(f"unselected must be a number of records, 0 or more, not {shown(value)}")
    return int(value) if value == int(value) else float(value)


def _share(value: Any) -> Share:
    is_range = isinstance(value, tuple | list) and len(value) == 2
    low, high = value if is_range else (value, value)
    if not (_is_number(low) and _is_number(high) and 0 <= low <= high <= 1 and high > 0):
        raise DataError(
            f"p_selected must be a share above 0 and at most 1, or a range (low, high) of shares, not {shown(value)}"
        )
    return (float(low), float(high)) if is_range else float(value)
