"""Sharp bounds: the range of a query over all maximum-likelihood models."""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from nbemcc.base.errors import TooLargeError
from nbemcc.base.precision import Precision
from nbemcc.data.study_data import StudyData
from nbemcc.fitting.emcc import Emcc
from nbemcc.fitting.fit import EmccFit
from nbemcc.model.scm import SCM
from nbemcc.optimise.branching import scip_available
from nbemcc.optimise.search import Presolved, Search, close_in
from nbemcc.query.query import Query
from nbemcc.results.bounds import QueryBounds, Witnesses, precision_of
from nbemcc.sharp.best_fits import BestFits
from nbemcc.sharp.setting import Setting

_UNPROVABLE = 2.0
"""The seconds given to a search that is not expected to end in a proof."""
_SHARE_FOR_FIT = 0.7
"""The share of the time for the fitted probabilities, where other best fits must be allowed for too."""
_MARGIN = 1e-7
"""What a proved end is widened by, for the solvers' tolerances..."""
_MARGIN_SHARE = 0.05
"""...unless this share of the answer's tolerance is less."""


def sharpest(
    model: SCM, studies: Sequence[StudyData], query: Query, population: str | None, deadline: float
) -> QueryBounds:
    """Fit the model, then seek and prove the ends until the deadline."""
    try:
        setting = Setting(model, studies, query, population, seed=0)
    except TooLargeError:
        emcc = Emcc(model, studies, seed=0)
        emcc.run()
        return _unlisted(emcc.fit(), query, population)
    return _solve(setting, population, deadline)


def sharpened(fit: EmccFit, query: str | Query, population: str | None, deadline: float) -> QueryBounds:
    """Sharp bounds that carry the values of a fit's runs. A run that goes further than the search supplies that end."""
    runs = fit.bounds(query, population)
    try:
        setting = Setting(fit.model, fit.studies, runs.query, population, seed=0, fit=fit)
    except TooLargeError:
        return _unlisted(fit, runs.query, population)
    bounds = _solve(setting, population, deadline)
    if setting.log_likelihood > fit.log_likelihoods.max() + setting.margin:
        note = "The fit's runs stopped below the best likelihood, so they are not shown. Ask for more runs."
        return replace(bounds, notes=(*bounds.notes, note))
    for end, sign in (("lower", 1), ("upper", -1)):
        value = getattr(runs, end)
        if (
            not (bounds.sharp or bounds.rests_on_fit and abs(value - getattr(bounds, end)) <= bounds.tolerance)
            and sign * value < sign * getattr(bounds, end)
            and bounds.outer[0] <= value <= bounds.outer[1]
        ):
            witnessed_by = replace(bounds.witnessed_by, **{end: getattr(runs.witnessed_by, end)})
            # A run beyond what is proved for the fit has other fitted probabilities.
            floor, ceiling = bounds.outer_for_fit or bounds.outer
            agree = bounds.starts_agree and floor <= value <= ceiling
            bounds = replace(bounds, **{end: value}, witnessed_by=witnessed_by, starts_agree=agree)
    return replace(bounds, values=runs.values, run_numbers=runs.run_numbers, notes=(*runs.notes, *bounds.notes))


def _searches(setting: Setting) -> list[Search]:
    """For the lower end and for the upper."""
    ends, query = [Search(sign, setting) for sign in (1.0, -1.0)], setting.query.query
    for end in ends:
        end.tolerance = partial(_tolerance, precision_of(query, setting.problem.records), query, ends)
    return ends


def _attained(query: Query, ends: list[Search]) -> list[float]:
    return [float(query.constant + end.sign * end.value + 0.0) for end in ends]


def _tolerance(precision: Precision, query: Query, ends: list[Search]) -> float:
    return precision.tolerance(*_attained(query, ends))


def local_search(setting: Setting, population: str | None) -> tuple[QueryBounds, list[Search]]:
    """The ends from linear programs and a few descents. With no clock involved, they are reproducible."""
    ends, fitted = _searches(setting), setting.starts[:, 0]
    best_fits = BestFits(setting, fitted)
    same = Presolved(best_fits.same(), fitted)
    for end in ends:
        end.attain(same, np.inf)
        end.explore(same, np.inf)
    proved = all(end.gap(same) <= end.tolerance() for end in ends) and best_fits.wider() is None
    return _as_bounds(setting, ends, population, same, same if proved else None, best_fits.starts_agree()), ends


def _proved(setting: Setting, ends: list[Search], program: Presolved | None) -> tuple[float, float]:
    """The interval that holds the query's value throughout a program."""
    query, tolerance = setting.query.query, ends[0].tolerance()
    lower, upper = _attained(query, ends)
    margin = min(_MARGIN * precision_of(query, ()).scale, _MARGIN_SHARE * tolerance)
    gaps = [np.inf if program is None else float(end.gap(program)) for end in ends]
    # A bound that a witness contradicts is a numerical failure, and proves nothing.
    below, above = (max(gap, 0.0) + margin if gap > -tolerance else np.inf for gap in gaps)
    return max(lower - below, query.limits[0]), min(upper + above, query.limits[1])


def _as_bounds(
    setting: Setting,
    ends: list[Search],
    population: str | None,
    same: Presolved | None,
    every: Presolved | None,
    starts_agree: bool,
) -> QueryBounds:
    """What has been found. `same` holds the models with the fitted probabilities, and `every` all best fits."""
    query, problem = setting.query.query, setting.problem
    lower, upper = _attained(query, ends)
    return QueryBounds(
        query=query,
        lower=lower,
        upper=upper,
        outer=_proved(setting, ends, every),
        outer_for_fit=_proved(setting, ends, same),
        starts_agree=starts_agree,
        merged=problem.merging_matters(query),
        method="sharp",
        population=population,
        compatibility=setting.compatibility,
        notes=problem.notes,
        witnessed_by=Witnesses(setting.specified(ends[0].x), setting.specified(ends[1].x), problem.records),
    )


def _solve(setting: Setting, population: str | None, deadline: float) -> QueryBounds:
    ends, fitted = _searches(setting), setting.starts[:, 0]
    same, every, agree = None, None, False
    try:
        best_fits = BestFits(setting, fitted)
        same, agree = Presolved(best_fits.same(), fitted), best_fits.starts_agree()
        if (wider := best_fits.wider()) is None:
            close_in(ends, every := same, deadline)
            reason = _why_open(deadline)
        else:
            seconds = _SHARE_FOR_FIT * (deadline - time.monotonic())
            until = time.monotonic() + (seconds if agree else min(seconds, _UNPROVABLE))
            close_in(ends, same, until)
            reason = "the fit is not proved to be the only best one, so the margin allows for every model as likely"
            if all(end.gap(same) <= end.tolerance() for end in ends):
                reason += ". If it is the only one, the ends are exact"
            elif agree:
                reason += f". For this fit, {_why_open(until)}"
            close_in(ends, every := Presolved(wider, fitted, wider=True), min(deadline, time.monotonic() + _UNPROVABLE))
    except KeyboardInterrupt:
        reason = "the search was interrupted"
    except TooLargeError:
        reason = "the problem is too large to write out"
    bounds = _as_bounds(setting, ends, population, same, every, agree)
    if bounds.merged and replace(bounds, merged=False).exact_for_fit:
        # The problem's own note on the merging says why these are not sharp.
        return bounds
    return _explained(bounds, reason)


def _why_open(deadline: float) -> str:
    if time.monotonic() > deadline - 0.1:
        return "the time limit was reached; raise time_limit"
    return "the solver could go no further" if scip_available() else "that needs SCIP; install the package pyscipopt"


def _explained(bounds: QueryBounds, reason: str) -> QueryBounds:
    if bounds.sharp or bounds.rests_on_fit:
        return bounds
    return replace(bounds, notes=(*bounds.notes, f"Not proved sharp: {reason}."))


def _unlisted(fit: EmccFit, query: Query, population: str | None) -> QueryBounds:
    bounds = replace(fit.bounds(query, population), method="sharp")
    return _explained(bounds, "the query involves too many response types to list")
