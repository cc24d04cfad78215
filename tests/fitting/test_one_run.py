"""A single run stands for the maximum only where that is proved."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import nbemcc
from nbemcc.compiler.problem import Problem
from nbemcc.fitting.maximum import by_runs, maximise

MODEL = nbemcc.parse_model("Z -> X -> Y; Z -> Y; X <-> Y")
CELLS = pd.DataFrame(product((0, 1), repeat=3), columns=list("ZXY"))


def sample(random, size, evenness):
    return CELLS.assign(n=random.multinomial(size, random.dirichlet([evenness] * len(CELLS))))


@pytest.mark.parametrize(("size", "evenness"), [(30, 5), (2000, 5), (10**7, 0.2)])
def test_a_concave_likelihood_gets_as_high_as_by_em(size, evenness):
    random, alone = np.random.default_rng(size), []
    for _ in range(8):
        studies = [nbemcc.Study(sample(random, size, evenness), count="n", do=do) for do in ((), "X")]
        problem = Problem(MODEL, studies)
        found, by_em = maximise(problem, 0, concave=True), by_runs(problem, 0, concave=True)
        assert found.log_likelihoods == pytest.approx(by_em.log_likelihoods, abs=1e-9 * size)
        assert problem.space.simplices.totals(found.chances) == pytest.approx(1) and (found.chances >= 0).all()
        alone.append(found.alone)
    assert sum(alone) >= 6


def test_under_selection_one_run_serves_only_if_it_matches_every_frequency():
    random = np.random.default_rng(0)
    kept = sample(random, 1000, 5).query("X == Z")
    survey = nbemcc.Study(kept, count="n", selected="X == Z", unselected=400)
    found, counts = maximise(Problem(MODEL, survey), 0, concave=False), np.append(kept["n"], 400)
    assert found.alone and found.log_likelihoods.sum() == pytest.approx(counts @ np.log(counts / counts.sum()))
    trial = nbemcc.Study(sample(random, 1000, 5), count="n", do="X")
    assert not maximise(Problem(MODEL, [survey, trial]), 0, concave=False).alone


def test_the_run_rules_out_just_what_the_data_do():
    """The trial leaves no one who is harmed, so that evidence is impossible, while being helped is not."""
    model, cells = nbemcc.parse_model("X -> Y; X <-> Y"), pd.DataFrame({"X": [0, 0, 1, 1], "Y": [0, 1, 0, 1]})
    survey = nbemcc.Study(cells.assign(n=[30, 10, 0, 60]), count="n")
    trial = nbemcc.Study(cells.assign(n=[70, 30, 0, 100]), count="n", do="X")
    assert maximise(Problem(model, [survey, trial]), 0, concave=True).alone
    helped = nbemcc.sharp_bounds(model, [survey, trial], "P(X = 1 | Y[X=1] > Y[X=0])")
    assert helped.sharp and tuple(helped) == pytest.approx((4 / 7, 4 / 7))
    with pytest.raises(nbemcc.NbemccError, match="probability zero"):
        nbemcc.sharp_bounds(model, [survey, trial], "P(X = 1 | Y[X=1] < Y[X=0])")
