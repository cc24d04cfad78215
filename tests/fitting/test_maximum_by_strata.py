"""A concave likelihood over many response types is maximised in the strata, and a saturated fit needs no ceiling."""

import itertools

import numpy as np
import pandas as pd
import pytest

import nbemcc
from nbemcc.compiler.problem import Problem
from nbemcc.fitting import recent
from nbemcc.query.parser import parse_query
from nbemcc.sharp import question, shared_fit


def sample(sizes, seed):
    """Noisy counts, with empty cells and a rare one."""
    frame = pd.DataFrame(itertools.product(*map(range, sizes.values())), columns=list(sizes))
    counts = np.random.default_rng(seed).integers(0, 5, len(frame)) * 10**5
    return frame.assign(n=[1, *counts[1:]]).query("n > 0")


def test_many_response_types_reach_the_observed_frequencies(monkeypatch):
    model, frame = nbemcc.parse_model("A: 0..6; Y: 0..2; X -> A -> Y"), sample({"X": 2, "A": 7, "Y": 3}, 0)
    sizes, maximise = [], shared_fit.maximise
    monkeypatch.setattr(shared_fit, "maximise", lambda own, *rest: sizes.append(own.space.size) or maximise(own, *rest))
    recent.forget()
    posed = question.pose(model, [nbemcc.Study(frame, count="n")], parse_query("P(Y[X=1] > Y[X=0])", model), None, 0)
    problem, found = posed.problem, posed.maximum
    assert sizes == [2 + 2 * 7 + 7 * 3] and len(found.chances) > 3**7

    def total(*names):
        return frame.groupby(list(names))["n"].transform("sum")

    best = frame["n"] @ np.log(total("X", "A") / frame["n"].sum() * total("A", "Y") / total("A"))
    assert problem.likelihood.by_cluster(found.chances).sum(axis=0) == pytest.approx(best, abs=1e-3)


def test_the_saturated_likelihood_counts_the_lost_records_and_each_arm_alone():
    model, frame = nbemcc.parse_model("X -> Y; X <-> Y"), pd.DataFrame({"X": [0, 0, 1], "Y": [0, 1, 1], "n": [1, 3, 6]})
    trial = nbemcc.Study(frame, count="n", do="X")
    survey = nbemcc.Study(frame, count="n", selected="X <= Y", unselected=10)
    expected = np.log([1 / 4, 3 / 4, 1 / 20, 3 / 20, 6 / 20, 10 / 20]) @ [1, 3, 1, 3, 6, 10]
    assert Problem(model, [trial, survey]).compiled.saturated_log_likelihood == pytest.approx(expected)
