"""Spatial branch and bound, by SCIP."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from nbemcc.base.arrays import Floats
from nbemcc.base.clock import check_time, report_progress
from nbemcc.base.tolerances.solvers import SCIP_EPSILON, SCIP_FEASIBILITY
from nbemcc.optimise.relaxation import Relaxation
from nbemcc.optimise.units import in_units

_LEAST_SECONDS = 0.01
"""SCIP needs a time limit that is positive."""
_MEGABYTES = 1000
"""SCIP stops with the bound that it has, before its tree fills a laptop's memory."""
_LEAST_PATIENCE, _MOST_PATIENCE, _PATIENCE_SHARE = 2.0, 60.0, 0.15
"""The processor seconds between two looks at SCIP's progress: this share of its time, within these limits."""
_WORTH_BRANCHING = 0.9
"""Branching goes on while the gap falls to this share from one look to the next."""


@dataclass(frozen=True)
class Outcome:
    bound: float = -np.inf
    x: Floats | None = None
    interrupted: bool = False
    stalled: bool = False


def scip_available() -> bool:
    try:
        import pyscipopt  # noqa: F401
    except ImportError:
        return False
    return True


def branch_and_bound(
    lifted: Relaxation, incumbent: Floats, gap: float, seconds: float, floor: float = -np.inf
) -> Outcome:
    """`floor` is a bound already proved. A failure of the solver proves nothing, and is reported as no bound."""
    try:
        with _silenced():
            return _solve(lifted, incumbent, gap, time.monotonic() + seconds, floor)
    except Exception as error:
        # PySCIPOpt has no class for its errors, but it marks their text.
        if not str(error).startswith("SCIP:"):
            raise
        return Outcome()


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def _silenced() -> Iterator[None]:
    """SCIP's LP solver writes its numerical troubles straight to standard error. Only the main thread may hide that."""
    if not _in_main_thread():
        yield
        return
    saved = os.dup(2)
    try:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


def _solve(lifted: Relaxation, incumbent: Floats, gap: float, deadline: float, floor: float) -> Outcome:
    import pyscipopt

    units, matrix, rows = lifted.units, lifted.matrix, lifted.rows
    if lifted.magnified > 1:
        matrix, rows = in_units(matrix, rows, units)
    box, objective_unit = lifted.box.times(1 / units), abs(lifted.costs * units).max()
    solver: Any = pyscipopt.Model()
    solver.hideOutput()
    solver.setParams(
        {
            "limits/absgap": gap / objective_unit,
            "limits/memory": _MEGABYTES,
            "numerics/feastol": SCIP_FEASIBILITY,
            "propagating/obbt/dualfeastol": SCIP_FEASIBILITY,
            "misc/catchctrlc": _in_main_thread(),
        }
    )
    solver.setHeuristics(pyscipopt.SCIP_PARAMSETTING.FAST)
    z = [
        solver.addVar(lb=low, ub=high, obj=cost)
        for low, high, cost in zip(box.low, box.high, lifted.costs * units / objective_unit, strict=True)
    ]
    starts = matrix.starts
    for row, (low, high) in enumerate(zip(rows.low, rows.high, strict=True)):
        check_time()
        span = slice(*starts[row : row + 2])
        form = pyscipopt.quicksum(
            a * z[k] for a, k in zip(matrix.value[span].tolist(), matrix.column[span], strict=True)
        )
        solver.addCons(pyscipopt.ExprCons(form, *(end if np.isfinite(end) else None for end in (low, high))))
    for product, left, right in zip(lifted.product, lifted.left, lifted.right, strict=True):
        solver.addCons(z[product] == float(units[left] * units[right] / units[product]) * z[left] * z[right])
    if np.isfinite(floor):
        solver.addCons(solver.getObjective() >= (floor - gap) / objective_unit)
    known, start = lifted.lift(incumbent), solver.createSol()
    for variable, value in zip(z, known / units, strict=True):
        solver.setSolVal(start, variable, value)
    solver.addSol(start)
    stalled = _optimise(solver, deadline)
    status, bound = solver.getStatus(), solver.getDualbound() * objective_unit
    inputs = slice(len(incumbent))
    x = units[inputs] * [solver.getVal(variable) for variable in z[inputs]] if solver.getNSols() else None
    # A bound that cuts off a known feasible point is a numerical failure.
    trusted = status != "infeasible" and bound <= lifted.costs @ known + gap
    bound -= SCIP_EPSILON * (lifted.magnified > 1)
    return Outcome(bound if trusted else -np.inf, x, status == "userinterrupt", stalled)


def _optimise(solver: Any, deadline: float) -> bool:
    """Run SCIP in short turns, each going on from the last. Returns whether it was stopped for lack of progress."""
    patience = float(np.clip(_PATIENCE_SHARE * (deadline - time.monotonic()), _LEAST_PATIENCE, _MOST_PATIENCE))
    looked, before = time.thread_time(), np.inf
    while True:
        turn = max(min(patience, deadline - time.monotonic()), _LEAST_SECONDS)
        solver.setParam("limits/time", solver.getSolvingTime() + turn)
        solver.optimizeNogil()
        if solver.getStatus() != "timelimit" or time.monotonic() > deadline:
            return False
        report_progress()
        if time.thread_time() - looked > patience / 2:
            left = solver.getPrimalbound() - solver.getDualbound()
            if left > _WORTH_BRANCHING * before:
                return True
            looked, before = time.thread_time(), left
