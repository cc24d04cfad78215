"""Takes a question through the steps that come before any search: compile, fit, judge, and pick starts."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from nbemcc.base.clock import report_progress, stopping_at
from nbemcc.compiler.problem import Problem
from nbemcc.compiler.queries import CompiledQuery
from nbemcc.data.study_data import StudyData
from nbemcc.fitting.fit import EmccFit
from nbemcc.fitting.maximum import Maximum, maximise, maximum_of_fit
from nbemcc.model.scm import SCM
from nbemcc.query.query import Query
from nbemcc.results.verdict import Verdict
from nbemcc.sharp.objective import Objective, in_joint_chances
from nbemcc.sharp.pieces import Pieces
from nbemcc.sharp.starts import Starts
from nbemcc.verdict.compatibility import assess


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
    concave = bool(pieces.linear.all())
    report_progress("fitting")
    if fit is not None and (maximum := maximum_of_fit(fit, problem, concave)) is not None:
        verdict = fit.verdict
    else:
        maximum = maximise(problem, seed, concave, known=-np.inf if fit is None else fit.log_likelihoods.max())
        verdict = assess(problem, maximum.chances)
    objective = objective.with_floors(problem.space.joint(maximum.chances))
    report_progress("seeking the ends")
    return Question(problem, population, pieces, objective, maximum, verdict, Starts(problem, objective, maximum, seed))
