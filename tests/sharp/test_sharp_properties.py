"""Sharp bounds on random models, against enumeration."""

from unittest import mock

import brute_force
import pytest
from hypothesis import assume, given, settings
from random_cases import RANDOMS, random_model, random_query, random_studies, random_study, random_truth

import nbemcc
from nbemcc.compiler import layout

pytestmark = pytest.mark.filterwarnings("ignore::nbemcc.NbemccWarning")

SLACK = 1e-5


def open_query(random, truth):
    """A query that the truth does not make certain."""
    for _ in range(30):
        text, value = random_query(random, truth)
        if 1e-3 < abs(value(truth) or 0) % 0.5 < 0.499:
            return text, value
    return assume(False)


def assert_inside(inner, outer):
    assert outer[0] - SLACK <= inner[0] <= inner[1] <= outer[1] + SLACK


@pytest.mark.parametrize("flat_types", [layout.FLAT_TYPES, 0], ids=["flat", "nested"])
@given(random=RANDOMS)
def test_exact_counts(flat_types, random):
    model = random_model(random, 1000)
    truth = random_truth(random, model)
    cases = random_studies(random, truth)
    studies = [case.study for case in cases]
    text, value = open_query(random, truth)
    with mock.patch.object(layout, "FLAT_TYPES", flat_types):
        bounds = nbemcc.sharp_bounds(model, studies, text, time_limit=3)
    assert_inside(tuple(bounds), bounds.outer)
    assert_inside([value(truth)] * 2, bounds.outer)
    assert_inside(tuple(nbemcc.emcc(model, studies, runs=40, seed=0).bounds(text)), bounds.outer)
    for witness, end in zip(bounds.witnesses, bounds, strict=True):
        assert value(witness) == pytest.approx(end, abs=SLACK)
        for case in cases:
            best = brute_force.log_likelihood(truth, case.study, case.keeps)
            assert brute_force.log_likelihood(witness, case.study, case.keeps) == pytest.approx(best, abs=1e-4)


@settings(max_examples=25)
@given(RANDOMS)
def test_another_study_never_widens_the_bounds(random):
    model = random_model(random, 1000)
    truth = random_truth(random, model)
    first, second = (random_study(random, truth, name).study for name in ("first", "second"))
    text, _ = open_query(random, truth)
    alone, together = (nbemcc.sharp_bounds(model, own, text, time_limit=3) for own in ([first], [first, second]))
    assert_inside(tuple(together), alone.outer)


@settings(max_examples=25)
@given(RANDOMS)
def test_samples_that_fit_inexactly(random):
    model = random_model(random, 1000)
    truth = random_truth(random, model)
    cases = random_studies(random, truth, size=300)
    studies = [case.study for case in cases]
    text = "PNS(A = 1 vs 0, {} = 1)".format(model.endogenous[-1] if model.endogenous[-1] != "A" else "B")
    fit = nbemcc.emcc(model, studies, runs=60, seed=1)
    bounds = nbemcc.sharp_bounds(model, studies, text, time_limit=3)
    assert_inside(tuple(fit.bounds(text)), bounds.outer)
    for witness in bounds.witnesses:
        log_likelihood = sum(brute_force.log_likelihood(witness, case.study, case.keeps) for case in cases)
        assert log_likelihood == pytest.approx(fit.log_likelihoods.max(), abs=1e-4)
    interval = nbemcc.confidence_interval(model, studies, text)
    assert interval.lower <= bounds.lower + 1e-4 and bounds.upper <= interval.upper + 1e-4
