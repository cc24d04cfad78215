"""Takes the searches for both ends through the tools, the cheapest first, and shares the time among them."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from nbemcc.base.clock import report_progress, stopping_at
from nbemcc.optimise.branching import scip_available
from nbemcc.optimise.fractional import LinearSolver, is_linear
from nbemcc.optimise.search import Presolved, Search

GRACE = 1.0
"""The seconds that the local search may take past the deadline, since a poor end is worse than a short wait."""
_WINDING_UP = 0.5
"""The seconds in which a search that has met its deadline may still polish the point that it found."""
_SMALL = 150
"""The width of the largest circuit for which a relaxation beats more starts and the cheap proofs."""
_STAGE_SHARE = 0.7
"""The share of the time left that relaxing, and then more starts, may each take. Branching has the rest."""

Shortcut = Callable[[Sequence[Search], Presolved, float], None]
"""Proves what it cheaply can for these ends of a program, by a deadline."""


@contextmanager
def with_grace(deadline: float) -> Iterator[float]:
    """Gives the later deadline of a local search. Steps that have no result until they end are stopped soon after."""
    patience = max(deadline, time.monotonic()) + GRACE
    with stopping_at(patience + _WINDING_UP):
        yield patience


def open_ends(ends: Sequence[Search], presolved: Presolved) -> list[Search]:
    return [end for end in ends if not end.is_closed(presolved)]


def _is_small(presolved: Presolved) -> bool:
    return presolved.program.circuit.width <= _SMALL


def seek(ends: Sequence[Search], presolved: Presolved, deadline: float, first: Shortcut, further: Shortcut) -> None:
    """One descent for each end, between a cheap proof that may spare it and those that may finish the work.

    A small program is relaxed before any cheap proof, since that costs less and closes more ends.
    """
    if is_linear(presolved.program):
        _attain(ends, presolved, deadline)
        return
    for end in ends:
        end.take_starts()
    if _is_small(presolved) and not presolved.outer:
        _attain(ends, presolved, deadline)
        for end in open_ends(ends, presolved):
            end.relax_once(presolved, deadline)
        if open_ends(ends, presolved):
            first(ends, presolved, deadline)
    else:
        first(ends, presolved, deadline)
        _attain(ends, presolved, deadline)
    if open_ends(ends, presolved):
        further(ends, presolved, deadline)


def _attain(ends: Sequence[Search], presolved: Presolved, deadline: float) -> None:
    report_progress("seeking the ends")
    solvers: dict[float, LinearSolver] = {}
    for end in ends:
        end.attain(presolved, deadline, solvers)


def close_in(ends: Sequence[Search], presolved: Presolved, deadline: float) -> None:
    """Work on each end that `seek` has left open."""
    small = _is_small(presolved)
    for end in () if small else ends:
        end.explore(presolved, deadline)
    if not open_ends(ends, presolved):
        return
    for name, stage, share in (
        ("proving the ends", Search.relax, _STAGE_SHARE),
        ("trying more starts", Search.multistart, 0.0 if small and scip_available() else _STAGE_SHARE),
        ("branching", Search.branch, 1.0),
    ):
        until = time.monotonic() + share * (deadline - time.monotonic()) if share else 0.0
        waiting = sorted(open_ends(ends, presolved), key=lambda end: end.gap(presolved))
        for place, end in enumerate(waiting):
            report_progress(f"{name}, gap {end.gap(presolved):.2g}")
            stage(end, presolved, time.monotonic() + (until - time.monotonic()) / (len(waiting) - place))
