"""Queries, likelihoods and gradients on random models, against enumeration."""

from unittest import mock

import brute_force
import numpy as np
import pytest
from hypothesis import given, settings
from random_cases import RANDOMS, random_model, random_query, random_studies, random_study, random_truth

import nbemcc
from nbemcc.circuit.likelihood import Point
from nbemcc.compiler import layout
from nbemcc.compiler.problem import Problem
from nbemcc.model.geared import sources_behind


def total_log_likelihood(model, cases, chances=None):
    return sum(brute_force.log_likelihood(model, case.study, case.keeps, chances) for case in cases)


@settings(max_examples=150)
@given(RANDOMS)
def test_queries_in_specified_models(random):
    truth = random_truth(random, random_model(random, 600))
    text, value = random_query(random, truth)
    if (expected := value(truth)) is None:
        with pytest.raises(nbemcc.QueryError, match="probability zero"):
            truth.probability(text)
    else:
        assert truth.probability(text) == pytest.approx(expected, abs=1e-10)
        assert truth.probability(str(nbemcc.parse_query(text, truth))) == pytest.approx(expected, abs=1e-10)


@given(RANDOMS)
def test_likelihood_and_its_derivatives(random):
    truth = random_truth(random, random_model(random, 300))
    cases = random_studies(random, truth)
    problem = Problem(truth, [case.study for case in cases])
    other = random_truth(random, nbemcc.parse_model(truth.to_text().split(f"{truth.exogenous[0]} ~")[0]))
    spans = {source: span for (source, _), span in problem.space.spans.items()}
    chances = np.concatenate([other.chances[source] for source in spans])
    # A direction within the simplices, where leaving out a variable that sums to 1 changes nothing.
    direction = np.array([random.gauss(0, 1) for _ in chances]) * chances
    direction -= chances * problem.space.simplices.totals(direction)

    def enumerated(step):
        moved = chances + step * direction
        return total_log_likelihood(truth, cases, {source: moved[span] for source, span in spans.items()})

    point, step = Point(problem.likelihood, chances[:, None]), 1e-4
    below, here, above = map(enumerated, (-step, 0, step))
    assert point.log_likelihood.sum() == pytest.approx(here, rel=1e-10, abs=1e-8)
    assert direction @ point.gradient[:, 0] == pytest.approx((above - below) / (2 * step), rel=1e-4, abs=1e-3)
    bend = direction @ point.hessian_times(direction[:, None])[:, 0]
    assert bend == pytest.approx((above - 2 * here + below) / step**2, rel=1e-3, abs=0.05)


@pytest.mark.parametrize("flat_types", [layout.FLAT_TYPES, 0], ids=["flat", "nested"])
@given(random=RANDOMS)
def test_runs_are_best_fits_and_answer_queries_as_their_models_do(flat_types, random):
    model = random_model(random)
    truth = random_truth(random, model)
    cases = random_studies(random, truth)
    with mock.patch.object(layout, "FLAT_TYPES", flat_types):
        fit = nbemcc.emcc(model, [case.study for case in cases], runs=12, seed=0)
    assert fit.compatibility.compatible and fit.compatibility.deviance < 1e-3
    # On expected counts, no model beats the one that made them.
    best = total_log_likelihood(truth, cases)
    text, value = random_query(random, model)
    try:
        bounds = fit.bounds(text)
        answers = dict(zip(bounds.run_numbers, bounds.values, strict=True))
    except nbemcc.QueryError:
        answers = {}
    assert fit.converged.any()
    for number in np.flatnonzero(fit.converged)[:3]:
        run = fit.run(number)
        assert total_log_likelihood(run, cases) == pytest.approx(best, abs=1e-4)
        assert fit.log_likelihoods[number] == pytest.approx(best, abs=1e-4)
        assert answers.get(number) == pytest.approx(value(run), abs=1e-5)


@given(RANDOMS)
def test_auxiliary_model_has_the_same_likelihood(random):
    model = random_model(random, 100)
    truth = random_truth(random, model.explicit())
    local = [random.choice(model.endogenous)] if random.random() < 0.5 else []
    cases = [random_study(random, truth, "first", local=local), random_study(random, truth, "second")]
    studies = [case.study for case in cases]
    auxiliary = nbemcc.AuxiliaryModel(model, studies)
    own = {name: tuple(np.random.default_rng(1).dirichlet(np.ones(len(p)))) for name, p in truth.chances.items()}
    sources = sources_behind(model, truth, [source for name in local for source in model.exogenous_parents(name)])
    first = truth.specify({source: own[source] for source in sources})
    table = auxiliary.table
    arm_sizes = table.groupby("W", sort=False)["n"].sum().astype(float)[list(auxiliary.model.variables["W"].states)]
    chances = {name: p for name, p in truth.chances.items() if name not in sources}
    chances["U_W"] = (arm_sizes / arm_sizes.sum()).tolist()
    for source in sources:
        chances |= {f"{source} in first": own[source], f"{source} shared": truth.chances[source]}
    merged = auxiliary.model.specify(chances)
    positions = table.apply(
        lambda column: column if column.name == "n" else column.map(merged.variables[column.name].find)
    )
    direct = total_log_likelihood(first, cases[:1]) + total_log_likelihood(truth, cases[1:])
    choosing_arms = arm_sizes @ np.log(chances["U_W"])
    assert brute_force.log_likelihood(merged, nbemcc.Study(positions, count="n")) == pytest.approx(
        direct + choosing_arms
    )


@settings(max_examples=100)
@given(RANDOMS)
def test_text_parses_back(random):
    model = random_model(random, 600)
    for version in (model, random_truth(random, model), model.do(B=1)):
        assert nbemcc.parse_model(version.to_text()) == version
