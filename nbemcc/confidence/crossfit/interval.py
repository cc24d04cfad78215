"""Plans a cross-fitted interval, and takes it through its steps: pool, predict, score, join the ends, judge."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nbemcc.base.clock import report_progress, stopping_at
from nbemcc.base.errors import listing
from nbemcc.base.tolerances import crossfit
from nbemcc.confidence.crossfit.blanks import as_if_shown, blank_by_arm, blank_count, completed
from nbemcc.confidence.crossfit.diagnosis import judge, overlap_notes
from nbemcc.confidence.crossfit.duals import Duals
from nbemcc.confidence.crossfit.ends import ends_of
from nbemcc.confidence.crossfit.predictions import cross_fit
from nbemcc.confidence.crossfit.program import Ratio, Settings, query_ratios, query_value
from nbemcc.confidence.crossfit.roles import Inapplicable, Roles, assign_roles
from nbemcc.confidence.crossfit.sample import Sample, pool
from nbemcc.confidence.crossfit.scores import Scorer
from nbemcc.data.records import Records
from nbemcc.data.rows import read_rows
from nbemcc.data.study_data import StudyData
from nbemcc.model.scm import SCM
from nbemcc.query.query import Query
from nbemcc.results.attained import precision_of
from nbemcc.results.confidence import Confidence
from nbemcc.results.verdict import Verdict


@dataclass(frozen=True)
class Plan:
    """All that precedes the learning."""

    query: Query
    records: Sequence[Records]
    settings: Settings
    sample: Sample
    ratios: list[Ratio]
    choices: int
    generator: np.random.Generator
    slack: str | None
    """Why the interval may be wider than the model and the data warrant."""
    identified: bool
    complete: float
    """The share of the records that have no blank in a variable with a role."""


def plan(
    model: SCM, studies: Sequence[StudyData], records: Sequence[Records], query: Query, blanks: set[str], seed: int
) -> Plan:
    """Complete records stand for those with `blanks` in these variables. Failing that, such covariates are hidden."""

    def weighing(names: set[str]) -> Plan:
        return _plan(model, studies, records, query, names, seed)

    needed = blanks - set(roles_despite(model, records, query, blanks).covariates)
    if needed == blanks:
        return weighing(blanks)
    try:
        whole = weighing(blanks)
    except Inapplicable:
        # The covariate with the most blanks is the likeliest cause.
        worst = max(sorted(blanks - needed), key=lambda name: blank_count(records, name))
        return plan(model, studies, records, query, blanks - {worst}, seed)
    if whole.complete < crossfit.MOSTLY_COMPLETE:
        with suppress(Inapplicable):
            if (spare := weighing(needed)).identified:
                return replace(spare, slack=whole.slack)
    return whole


def roles_despite(model: SCM, records: Sequence[Records], query: Query, blanks: set[str]) -> Roles:
    return assign_roles(model, [as_if_shown(study, blanks) for study in records], query)


def _plan(
    model: SCM, studies: Sequence[StudyData], records: Sequence[Records], query: Query, blanks: set[str], seed: int
) -> Plan:
    roles = roles_despite(model, records, query, blanks)
    contexts, ratios = query_ratios(model, roles, query)
    settings, generator = Settings(model, roles), np.random.default_rng(seed)
    read = [read_rows(model, study) for study in studies]
    weighed = blanks & roles.names - blank_by_arm(model, roles, records)
    tables = [
        (as_if_shown(own, blanks), completed(own.name, rows, weighed, {*roles.arms, *roles.parents, *contexts}))
        for own, rows in zip(records, read, strict=True)
    ]
    sample = pool(settings, tables, contexts, generator)
    chosen = [name for name in contexts if name in roles.arms]
    choices = math.prod(model.sizes(chosen))
    if (sample.choice < 0).all() and not _choices_cancel(model, chosen, choices, ratios):
        raise Inapplicable(f"the query depends on who would have {listing(chosen)} unprompted, which no study shows")
    matrix, slack = settings.matrix, roles.slack
    program = Duals(matrix, np.zeros((0, len(matrix))), np.ones(len(matrix)))
    identified = all(program.identifies(np.array([r.numerator, r.denominator])) for r in ratios)
    if identified and not roles.partial:
        slack = None
    elif ratios[0].power and not identified:
        slack = slack or "it bounds the ratio's factors one by one"
    arms = sample.effective_sizes(sample.setting, len(settings.sizes))[np.array(settings.sizes) > 1]
    if (fewest := arms.min(initial=crossfit.FEWEST_IN_ARM)) < crossfit.FEWEST_IN_ARM:
        unequal = "effective " * bool(np.ptp(sample.weight))
        slack = f"an arm has only {fewest:.2g} {unequal}record{'s' * bool(round(fewest, 1) != 1)}"
    complete = float(sample.count.sum() / sum(rows.counts @ (rows.weights > 0) for rows in read))
    return Plan(query, records, settings, sample, ratios, choices, generator, slack, identified, complete)


def _choices_cancel(model: SCM, arms: Sequence[str], choices: int, ratios: Sequence[Ratio]) -> bool:
    """Whether the arms have no causes and the evidence fixes them, as for PN in a trial. Their chances then cancel."""
    alone = all(not model.parents[name] and (name,) in model.c_components for name in arms)
    possible = [ratio.denominator.any(axis=1).reshape(-1, choices).any(axis=0) for ratio in ratios]
    return alone and all(own.sum() == 1 for own in possible)


def cross_fitted_interval(plan: Plan, level: float, learner: Any, deadline: float) -> tuple[Confidence, Verdict]:
    roles, query = plan.settings.roles, plan.query
    with stopping_at(deadline):
        report_progress("learning from the covariates")
        predicted = cross_fit(plan.sample, plan.settings.sizes, plan.choices, learner, plan.generator, deadline)
        scorer = Scorer(plan.settings, plan.sample, predicted, plan.generator)
        ends = ends_of(scorer, plan.ratios, level)
        verdict = judge(scorer, roles, plan.records)
    notes = overlap_notes(scorer, roles)
    if plan.complete < 1 - crossfit.UNUSED_RECORDS:
        notes.append(
            f"The {plan.complete:.0%} of the records that are complete stand for the others, each weighted by a "
            "learned chance of being complete."
        )
    if plan.slack:
        notes.append(f"Cross-fitting is valid here but may give wider bounds than need be, because {plan.slack}.")
    if verdict.margin:
        notes.insert(0, f"The data refute the model, so do not rely on this interval: {verdict.margin.description}.")
    lower, upper, least, most = (
        float(np.clip(query_value(query, plan.ratios, end), *query.limits) + 0.0)
        for end in (*ends.interval, *ends.estimate)
    )
    interval = Confidence(
        lower=lower,
        upper=upper,
        level=level,
        degrees_of_freedom=(1, 1),
        precision=precision_of(query, plan.records),
        notes=tuple(notes),
        estimate=(least, most),
        method="cross-fitted",
    )
    return interval, verdict
