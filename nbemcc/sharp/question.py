"""Takes a question through the steps that come before any search: compile, fit, judge, and pick starts."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from nbemcc.base.clock import report_progress, stopping_at
from nbemcc.base.errors import TimeLimitError
from nbemcc.compiler.problem import Problem
from nbemcc.compiler.queries import CompiledQuery
from nbemcc.data.study_data import StudyData
from nbemcc.fitting import recent
from nbemcc.fitting.fit import EmccFit
from nbemcc.fitting.maximum import Maximum, maximise, maximum_of_fit
from nbemcc.model.scm import SCM
from nbemcc.query.query import Query
from nbemcc.results.verdict import Verdict
from nbemcc.sharp.objective import Objective, in_joint_chances
from nbemcc.sharp.pieces import Pieces
from nbemcc.sharp.starts import Starts
from nbemcc.verdict.assumptions import likelihood_given_up
from nbemcc.verdict.compatibility import assess

_OUT_OF_TIME = "the time limit was reached"


@dataclass(frozen=True)
class Question:
    """What each step gave. Only the functions that assemble a result take it whole."""

    problem: Problem
    population: str | None
    pieces: Pieces
    objective: Objective
    maximum: Maximum
    verdict: Verdict
    starts: Starts


def pose(
    model: SCM, studies: Iterable[StudyData], query: Query, population: str | None, seed: int, deadline: float = np.inf
) -> Question:
    """Fit the model for this query alone. A fit that is unfinished at the deadline raises `TimeLimitError`."""
    with stopping_at(deadline):
        report_progress("compiling")
        problem = Problem(model, studies, query)
        assert problem.query is not None
        return _posed(problem, problem.query, population, seed, None)


def pose_to_fit(
    fit: EmccFit, query: CompiledQuery, population: str | None, seed: int, deadline: float = np.inf
) -> Question:
    """Use a fit's runs and its verdict. Where they cannot serve, fit again until its likelihood is matched."""
    with stopping_at(deadline):
        return _posed(fit.problem.suited_to(query), query, population, seed, fit)


def _posed(problem: Problem, query: CompiledQuery, population: str | None, seed: int, fit: EmccFit | None) -> Question:
    pieces, objective = in_joint_chances(problem, query, population)
    bending = objective.assumed is not None and not objective.assumed.linear
    concave = bool(pieces.linear.all()) and not bending
    report_progress("fitting")
    if fit is None:
        maximum, verdict = _fitted(problem, seed, concave)
    elif (lifted := maximum_of_fit(fit, problem, concave)) is not None:
        maximum, verdict = lifted, fit.verdict
    else:
        maximum = maximise(problem, seed, concave, known=fit.log_likelihoods.max())
        verdict = _judged(problem, maximum)
    if bending and likelihood_given_up(problem.likelihood, maximum.chances[:, :1]):
        pieces = replace(pieces, bent=True)
    objective = objective.with_floors(problem.space.joint(maximum.chances))
    report_progress("seeking the ends")
    return Question(problem, population, pieces, objective, maximum, verdict, Starts(problem, objective, maximum, seed))


def _fitted(problem: Problem, seed: int, concave: bool) -> tuple[Maximum, Verdict]:
    key = recent.digest(problem, seed)
    if (known := recent.recall(key, problem)) is not None:
        return known
    maximum = maximise(problem, seed, concave)
    verdict = _judged(problem, maximum)
    if verdict.untested != _OUT_OF_TIME:
        recent.remember(key, maximum, verdict)
    return maximum, verdict


def _judged(problem: Problem, maximum: Maximum) -> Verdict:
    """The bounds do not rest on the verdict, so they are still given if it is cut short."""
    report_progress("testing the fit")
    try:
        return assess(problem, maximum.chances)
    except TimeLimitError:
        return Verdict(np.nan, 0, np.nan, untested=_OUT_OF_TIME)
