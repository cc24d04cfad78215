"""Remembers the last few fits, so that a further query on the same model and studies starts from them.

A fit is filed under a digest of all that it was computed from. So it is the very fit that would be made again,
and a table that was changed in place has another digest.
"""

import hashlib
import pickle
import threading
from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from nbemcc.compiler.problem import Problem
from nbemcc.fitting.maximum import Maximum
from nbemcc.results.verdict import Verdict

_MOST_FITS, _MOST_BYTES = 32, 2**26
"""Enough for the points of a sweep or a slider, in 64 MB at most."""
_PLAIN = str, int, float


@dataclass(frozen=True)
class _Fit:
    parts: dict[str, Any]
    """The fields of the `Maximum`, but for its likelihood."""
    verdict: Verdict

    @property
    def size(self) -> int:
        return sum(part.nbytes for part in self.parts.values() if isinstance(part, np.ndarray))


_fits: OrderedDict[bytes, _Fit] = OrderedDict()
_lock = threading.Lock()


def digest(problem: Problem, seed: int) -> bytes:
    """Of the model, the records as they read now, the layouts and the seed."""
    layouts = {block: layout.families for block, layout in problem.space.layouts.items()}
    form = None if problem.model is problem.stated else problem.model
    parts: list[bytes] = []
    _add_contents((problem.stated, form, problem.records, layouts, seed), parts)
    return hashlib.sha256(b"".join(parts)).digest()


def _add_contents(value: object, parts: list[bytes]) -> None:
    """Bytes that differ if the values do. Unlike a pickle, they leave out what an object has cached."""
    if value is None or isinstance(value, _PLAIN):
        parts.append(f"{value!r},".encode())
    elif isinstance(value, (tuple, list)):
        parts.append(b"(")
        for item in value:
            _add_contents(item, parts)
        parts.append(b")")
    elif is_dataclass(value):
        _add_contents([type(value).__name__, *(getattr(value, own.name) for own in fields(value))], parts)
    elif isinstance(value, (np.ndarray, pd.Index)):
        array = np.asarray(value)
        parts.append(f"{array.dtype.str}{array.shape}".encode())
        parts.append(repr(array.tolist()).encode() if array.dtype == object else array.tobytes())
    elif isinstance(value, Mapping):
        _add_contents(list(value.items()), parts)
    elif isinstance(value, (set, frozenset)):
        _add_contents(sorted(value, key=repr), parts)
    else:
        parts.append(pickle.dumps(value))


def recall(key: bytes, problem: Problem) -> tuple[Maximum, Verdict] | None:
    with _lock:
        if key not in _fits:
            return None
        _fits.move_to_end(key)
        fit = _fits[key]
    return Maximum(problem.likelihood, **fit.parts), _copied(fit.verdict)


def remember(key: bytes, maximum: Maximum, verdict: Verdict) -> None:
    fit = _Fit({name: part for name, part in vars(maximum).items() if name != "likelihood"}, _copied(verdict))
    if fit.size > _MOST_BYTES:
        return
    with _lock:
        _fits[key] = fit
        while len(_fits) > _MOST_FITS or sum(own.size for own in _fits.values()) > _MOST_BYTES:
            _fits.popitem(last=False)


def _copied(verdict: Verdict) -> Verdict:
    """Users can change the table of a verdict."""
    return replace(verdict, cells=verdict.cells.copy())


def forget() -> None:
    with _lock:
        _fits.clear()
