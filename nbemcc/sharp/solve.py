"""Sharp bounds: the range of a query over all maximum-likelihood models."""

import time
from collections.abc import Iterable
from dataclasses import replace
from numbers import Real

import numpy as np

from nbemcc.bounds import SHARP_TOLERANCE, Bounds, Witnesses
from nbemcc.data.records import study_list
from nbemcc.data.study import Study
from nbemcc.engine.branching import scip_available
from nbemcc.engine.search import Reduced, Search
from nbemcc.errors import NbemccError, TooLargeError, shown
from nbemcc.fitting.compatibility import assess
from nbemcc.fitting.emcc import Fitter
from nbemcc.fitting.fit import Fit
from nbemcc.fitting.problem import warn_of
from nbemcc.limits import TIME_LIMIT
from nbemcc.model.model import Model
from nbemcc.query.parser import parse_query
from nbemcc.query.query import Query
from nbemcc.sharp.best_fits import best_fit_programs
from nbemcc.sharp.setting import Setting

_MARGIN = 1e-7
"""What a proved end is widened by, for the solvers' tolerances."""


def sharp_bounds(
    model: Model,
    studies: Study | Iterable[Study],
    query: str | Query,
    population: str | None = None,
    time_limit: float | None = TIME_LIMIT,
) -> Bounds:
    """The range of a query over all the models that fit the studies best.

    `lower` and `upper` are attained by the models in `witnesses`, and `outer` is proved to hold the whole
    range. `sharp` says that they meet. After `time_limit` seconds, or an interrupt, the result is the
    interval attained so far inside a wider proved one, with a note that says so.
    """
    deadline, parsed, studies = _deadline(time_limit), parse_query(query, model), study_list(studies)
    try:
        setting = Setting(model, studies, parsed, population, seed=0)
    except TooLargeError:
        fit = Fitter(model, studies, seed=0).finish()
        warn_of(fit.problem.records)
        return _unlisted(fit.bounds(parsed, population))
    warn_of(setting.problem.records)
    return solve(setting, population, deadline)[0]


def sharpened(fit: Fit, query: str | Query, population: str | None, time_limit: float | None) -> Bounds:
    """Sharp bounds that carry the values of a fit's runs. A run that goes further than the search supplies that end."""
    deadline, runs = _deadline(time_limit), fit.bounds(query, population)
    try:
        setting = Setting(fit.model, fit.studies, runs.query, population, seed=0, least=fit.log_likelihoods.max())
    except TooLargeError:
        return _unlisted(runs)
    bounds = solve(setting, population, deadline)[0]
    if setting.height > fit.log_likelihoods.max() + setting.margin:
        note = "The fit's runs stopped below the best likelihood, so they are not shown. Ask for more runs."
        return replace(bounds, notes=(*bounds.notes, note))
    for end, sign in (("lower", 1), ("upper", -1)):
        value = getattr(runs, end)
        if (
            not bounds.sharp
            and sign * value < sign * getattr(bounds, end)
            and bounds.outer[0] <= value <= bounds.outer[1]
        ):
            witnessed_by = replace(bounds.witnessed_by, **{end: getattr(runs.witnessed_by, end)})
            bounds = replace(bounds, **{end: value}, witnessed_by=witnessed_by)
    notes = (*runs.notes, *(note for note in bounds.notes if note not in runs.notes))
    return replace(
        bounds, values=runs.values, run_numbers=runs.run_numbers, compatibility=fit.compatibility, notes=notes
    )


def _deadline(time_limit: float | None) -> float:
    if time_limit is not None and not (isinstance(time_limit, Real) and float(time_limit) >= 0):
        raise NbemccError(f"time_limit must be a number of seconds, or None for no limit, not {shown(time_limit)}")
    return time.monotonic() + (np.inf if time_limit is None else time_limit)


def solve(setting: Setting, population: str | None, deadline: float, prove: bool = True) -> tuple[Bounds, list[Search]]:
    query, problem = setting.query.query, setting.problem
    compatibility = assess(problem, setting.runs)
    ends = [Search(sign, setting.starts, setting.values, setting.check) for sign in (1.0, -1.0)]
    try:
        reason = _search(setting, ends, deadline, prove)
    except KeyboardInterrupt:
        if not prove:
            raise
        reason = "the search was interrupted"
    except TooLargeError:
        reason = "the problem is too large to write out"
    lower, upper = (query.constant + end.sign * end.value for end in ends)
    floor, ceiling = (query.constant + end.sign * (min(end.bound, end.value) - _MARGIN) for end in ends)
    bounds = Bounds(
        query=query,
        lower=lower + 0.0,
        upper=upper + 0.0,
        outer=(max(floor, query.limits[0]), min(ceiling, query.limits[1])),
        method="sharp",
        population=population,
        compatibility=compatibility,
        notes=problem.notes,
        witnessed_by=Witnesses(setting.specified(ends[0].x), setting.specified(ends[1].x), problem.records),
    )
    return _explained(bounds, reason), ends


def _search(setting: Setting, ends: list[Search], deadline: float, prove: bool) -> str:
    """Narrow both ends, and return why a gap may be left."""
    fitted = setting.starts[:, 0]
    same, wider = best_fit_programs(setting, fitted)
    inner = Reduced(same, fitted, deadline)
    if not prove:
        for end in ends:
            end.attain(inner, inner if wider is None else None, deadline)
            end.explore(inner, deadline)
        return "no proof was asked for"
    outer = inner if wider is None else Reduced(wider, fitted, deadline)
    for end in ends:
        end.attain(inner, outer, deadline)
    enough = 0.9 * SHARP_TOLERANCE
    # A wider program cannot close the gap, so it is not worth waiting for.
    deadline = deadline if wider is None else min(deadline, time.monotonic() + 2)
    for stage, share in ((Search.relax, 0.7 if scip_available() else 1.0), (Search.branch, 1.0)):
        until = time.monotonic() + share * (deadline - time.monotonic())
        waiting = sorted((end for end in ends if end.gap() > enough), key=Search.gap)
        for place, end in enumerate(waiting):
            stage(end, inner, outer, enough, time.monotonic() + (until - time.monotonic()) / (len(waiting) - place))
    if wider is not None:
        return "the fit is not proved to be the only best one, so the margin allows for every model at least as likely"
    if time.monotonic() > deadline - 0.1:
        return "the time limit was reached; raise time_limit"
    return "the solver could go no further" if scip_available() else "that needs SCIP; install the package pyscipopt"


def _explained(bounds: Bounds, reason: str) -> Bounds:
    return bounds if bounds.sharp else replace(bounds, notes=(*bounds.notes, f"Not proved sharp: {reason}."))


def _unlisted(runs: Bounds) -> Bounds:
    return _explained(replace(runs, method="sharp"), "the query involves too many response types to list")
