"""Remembers the last few fits, so that a further query on the same model and studies starts from them.

A fit is filed under a digest of all that it was computed from. So it is the very fit that would be made again,
and a table that was changed in place has another digest.
"""

import hashlib
import pickle
import threading
from collections import OrderedDict
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, fields, is_dataclass

import numpy as np
import pandas as pd

from nbemcc.base.arrays import Floats
from nbemcc.compiler.problem import Problem
from nbemcc.fitting.maximum import Maximum
from nbemcc.results.verdict import Verdict

_MOST_FITS, _MOST_BYTES = 32, 2**26
"""Enough for the points of a sweep or a slider, in 64 MB at most."""


@dataclass(frozen=True)
class _Fit:
    chances: Floats
    log_likelihoods: Floats
    batches: int
    verdict: Verdict


_fits: OrderedDict[bytes, _Fit] = OrderedDict()
_lock = threading.Lock()


def digest(problem: Problem, seed: int) -> bytes:
    """Of the model, the records as they read now, the layouts and the seed."""
    layouts = {block: layout.families for block, layout in problem.space.layouts.items()}
    form = None if problem.model is problem.stated else problem.model
    found = hashlib.sha256()
    for part in _contents((problem.stated, form, problem.records, layouts, seed)):
        found.update(part)
    return found.digest()


def _contents(value: object) -> Iterator[bytes]:
    """Bytes that differ if the values do. Unlike a pickle, they leave out what an object has cached."""
    if value is None or isinstance(value, str | int | float):
        yield f"{value!r},".encode()
    elif isinstance(value, tuple | list):
        yield b"("
        for item in value:
            yield from _contents(item)
        yield b")"
    elif isinstance(value, np.ndarray | pd.Index):
        array = np.asarray(value)
        yield f"{array.dtype.str}{array.shape}".encode()
        yield repr(array.tolist()).encode() if array.dtype == object else array.tobytes()
    elif isinstance(value, Mapping):
        yield from _contents(list(value.items()))
    elif isinstance(value, set | frozenset):
        yield from _contents(sorted(value, key=repr))
    elif is_dataclass(value):
        yield from _contents([type(value).__name__, *(getattr(value, own.name) for own in fields(value))])
    else:
        yield pickle.dumps(value)


def recall(key: bytes, problem: Problem) -> tuple[Maximum, Verdict] | None:
    with _lock:
        if key not in _fits:
            return None
        _fits.move_to_end(key)
        fit = _fits[key]
    fit = deepcopy(fit)
    return Maximum(problem.likelihood, fit.chances, fit.log_likelihoods, fit.batches), fit.verdict


def remember(key: bytes, maximum: Maximum, verdict: Verdict) -> None:
    """Keeps a copy, since users can change the table of a verdict."""
    if maximum.chances.nbytes > _MOST_BYTES:
        return
    fit = deepcopy(_Fit(maximum.chances, maximum.log_likelihoods, maximum.batches, verdict))
    with _lock:
        _fits[key] = fit
        while len(_fits) > _MOST_FITS or sum(own.chances.nbytes for own in _fits.values()) > _MOST_BYTES:
            _fits.popitem(last=False)


def forget() -> None:
    with _lock:
        _fits.clear()
