"""The searches for a question's two ends: how they begin, and the bounds that they amount to when they stop."""

from functools import partial

import numpy as np

from nbemcc.base.arrays import Floats
from nbemcc.base.precision import Precision
from nbemcc.base.tolerances import proof
from nbemcc.compiler.coupling import offsets_in_order
from nbemcc.compiler.exact import Runs
from nbemcc.compiler.problem import Problem
from nbemcc.optimise.search import Presolved, Search
from nbemcc.query.query import Query
from nbemcc.results.attained import Witnesses, precision_of
from nbemcc.results.bounds import QueryBounds
from nbemcc.sharp.question import Question
from nbemcc.sharp.ratios import proved_end, sought_tolerance, value_of, values_in


def searches_for(question: Question) -> list[Search]:
    """For the lower end and for the upper."""
    ends, query = [Search(sign, question.starts) for sign in (1.0, -1.0)], question.objective.compiled.query
    if (
        query.ratio is not None
        and np.isnan(values_in(question, _witness(question.problem, question.starts.fitted))).all()
    ):
        question.starts.spread()
        starts = (_witness(question.problem, point) for point in question.starts.points.T)
        if all(np.isnan(values_in(question, start)[0]) for start in starts):
            raise question.objective.compiled.impossible_evidence("in every fitted model")
    for end in ends:
        end.tolerance = partial(_tolerance, precision_of(query, question.problem.records), query, ends, end)
    return ends


def _attained(query: Query, ends: list[Search]) -> list[float]:
    return [value_of(query, end.sign * end.value) for end in ends]


def _tolerance(precision: Precision, query: Query, ends: list[Search], end: Search) -> float:
    tolerance = precision.tolerance(*_attained(query, ends))
    return tolerance if query.ratio is None else sought_tolerance(query, end.sign * end.value, tolerance)


def _proved(query: Query, ends: list[Search], program: Presolved | None) -> tuple[float, float]:
    """The interval that holds the query's value throughout a program."""
    tolerance = ends[0].tolerance()
    lower, upper = _attained(query, ends)
    margin = min(proof.END_MARGIN * precision_of(query, ()).scale, proof.END_MARGIN_SHARE * tolerance)
    gaps = [np.inf if program is None else float(end.gap(program)) for end in ends]
    # A bound that a witness contradicts is a numerical failure, and proves nothing.
    below, above = (max(own, 0.0) + margin if own > -tolerance else np.inf for own in gaps)
    return max(lower - below, query.limits[0]), min(upper + above, query.limits[1])


def _ratio_ends(question: Question, ends: list[Search]) -> list[float]:
    """An end is infinite if its witness has a divisor that only the fit's error keeps from 0."""
    attained = _attained(question.objective.compiled.query, ends)
    seen = [float(values_in(question, _witness(question.problem, end.x))[0]) for end in ends]
    return [exact if np.isinf(exact) else value for exact, value in zip(seen, attained, strict=True)]


def _proved_for_ratio(question: Question, ends: list[Search], program: Presolved | None) -> tuple[float, float]:
    query, attained = question.objective.compiled.query, _ratio_ends(question, ends)
    tolerance = precision_of(query, question.problem.records).tolerance(*attained)
    floors = [-np.inf if program is None else end.bounds.get(program, -np.inf) for end in ends]
    lower, upper = (
        value
        if np.isinf(value) and end.value - floor <= end.allowed_gap
        else proved_end(query, end.sign, value, floor, tolerance)
        for end, value, floor in zip(ends, attained, floors, strict=True)
    )
    return lower, upper


def as_bounds(
    question: Question,
    ends: list[Search],
    given_fit: Presolved | None,
    all_best: Presolved | None,
    starts_agree: bool,
    interrupted: bool = False,
) -> QueryBounds:
    """What has been found, among the models with the fitted probabilities and among all best fits."""
    query, problem = question.objective.compiled.query, question.problem
    lower, upper = _attained(query, ends) if query.ratio is None else _ratio_ends(question, ends)
    proved = partial(_proved, query) if query.ratio is None else partial(_proved_for_ratio, question)
    return QueryBounds(
        query=query,
        lower=lower,
        upper=upper,
        outer=proved(ends, all_best),
        outer_for_fit=proved(ends, given_fit),
        starts_agree=starts_agree,
        merged=problem.merging_matters(question.objective.compiled),
        interrupted=interrupted,
        method="sharp",
        population=question.population,
        compatibility=question.verdict,
        notes=problem.notes,
        witnessed_by=Witnesses(_witness(problem, ends[0].x), _witness(problem, ends[1].x), problem.records),
    )


def _witness(problem: Problem, joint: Floats) -> Runs:
    chances = problem.space.conditional(joint[:, None])
    return problem.runs(chances, offsets_in_order(problem.space.simplices, chances))
