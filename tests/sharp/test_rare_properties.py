"""Random models with rare cells, blanks, selection and unobserved variables, against enumeration."""

import math
from dataclasses import replace
from random import Random

import brute_force
import pytest
from random_cases import random_model, random_query, random_studies, random_truth

import nbemcc

pytestmark = pytest.mark.filterwarnings("ignore::nbemcc.NbemccWarning")


def with_rare_cells(random, model, truth):
    """In most exogenous variables, all but one or two states become rare. Chains of hidden causes stay as drawn."""
    rarity, chances = 10 ** -random.uniform(3, 7), dict(truth.chances)
    for name in [name for name in chances if name not in model.merged_groups]:
        own = chances[name]
        common = random.sample(range(len(own)), random.choice([1, 2, len(own)]) if len(own) > 1 else 1)
        weights = [chance * (1 if state in common else rarity) for state, chance in enumerate(own)]
        chances[name] = tuple(weight / sum(weights) for weight in weights)
    return replace(truth, chances=chances)


def rare_case(seed):
    """A model, exact counts from it under random designs, and a query whose true value is small."""
    random = Random(seed)
    while True:
        model = random_model(random, 300)
        truth = with_rare_cells(random, model, random_truth(random, model))
        for _ in range(10):
            text, value = random_query(random, truth)
            if 1e-8 < abs(value(truth) or 0) < 1e-3:
                return model, truth, random_studies(random, truth), text, value


@pytest.mark.parametrize("seed", range(25))
def test_rare_truth_is_inside_and_witnesses_fit(seed):
    model, truth, cases, text, value = rare_case(seed)
    bounds = nbemcc.sharp_bounds(model, [case.study for case in cases], text, time_limit=1)
    slack = bounds.tolerance / 10
    assert bounds.outer[0] - slack <= value(truth) <= bounds.outer[1] + slack
    assert bounds.outer[0] <= bounds.lower <= bounds.upper <= bounds.outer[1]
    assert bounds.exact_for_fit or not bounds.sharp
    for witness, end in zip(bounds.witnesses, bounds, strict=True):
        assert value(witness) == pytest.approx(end, abs=slack)
        for case in cases:
            # A record with no chance would make this fail on the logarithm of 0.
            log_likelihood = brute_force.log_likelihood(witness, case.study, case.keeps)
            assert math.isclose(log_likelihood, brute_force.log_likelihood(truth, case.study, case.keeps), abs_tol=1e-5)
