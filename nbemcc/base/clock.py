"""Time limits and progress."""

import time
from collections.abc import Callable
from numbers import Real

import numpy as np

from nbemcc.base.errors import NbemccError, shown

Progress = Callable[[int, int], object]
"""Told how many steps have finished, and how many there are."""


def deadline_after(time_limit: float | None) -> float:
    """The reading of `time.monotonic` at which the time is up."""
    if time_limit is not None and not (isinstance(time_limit, Real) and float(time_limit) >= 0):
        raise NbemccError(f"time_limit must be a number of seconds, or None for no limit, not {shown(time_limit)}")
    return time.monotonic() + (np.inf if time_limit is None else time_limit)
