"""A fit serves queries that read more than its layouts hold."""

from unittest import mock

import numpy as np
import pandas as pd
import pytest

import nbemcc
from nbemcc.compiler import layout
from nbemcc.compiler.lifting import lifted_runs
from nbemcc.fitting.fit import compiled_for
from nbemcc.sharp import question, shared_fit


def fit_of(text):
    model = nbemcc.parse_model(text)
    names = list(model.endogenous)
    cells = pd.MultiIndex.from_product([[0, 1]] * len(names), names=names).to_frame(index=False)
    study = nbemcc.Study(cells.assign(n=np.random.default_rng(0).integers(20, 60, len(cells))), count="n")
    return nbemcc.emcc(model, study, runs=30, seed=0)


@pytest.mark.parametrize(
    ("text", "families"),
    [("X -> Y; Z -> Y", 1), ("X -> Y; Z -> Y [increasing]; W -> Y", 1), ("X -> Y; Z -> Y; W -> Y; Z <-> Y", 2)],
)
def test_lifted_runs_keep_their_likelihood_and_their_answers(text, families):
    with mock.patch.object(layout, "FLAT_TYPES", 1):
        fit = fit_of(text)
        query = compiled_for(fit, "PNS(X, Y)")
        problem = fit.problem.suited_to(query)
    assert problem is not fit.problem
    assert max(len(own.families) for own in problem.space.layouts.values()) == families
    chances = lifted_runs(fit.problem.runs(fit.batch.chances, fit.batch.offsets), problem.space)
    assert problem.likelihood.by_cluster(chances).sum(axis=0) == pytest.approx(fit.log_likelihoods, abs=1e-5)
    values = problem.runs(chances, 0 * chances).values(query, {})
    assert values[1:] == pytest.approx(fit.bounds("PNS(X, Y)").values[1:], abs=1e-8)
    # These data break the monotone arc, so that fit lies on the boundary before it is lifted.
    assert (chances[:, 0] > 0).all() == (fit.batch.chances[:, 0] > 0).all() == ("increasing" not in text)


@pytest.mark.parametrize("text", ["X -> Z -> Y; X -> Y; W -> Y; Z <-> Y", "{X V} -> {Z Y}; Z -> Y; W -> Y; Z <-> Y"])
def test_runs_are_lifted_to_a_layout_that_holds_a_member_apart(text):
    fit = fit_of(text)
    query = compiled_for(fit, "PNS(X, Y)")
    with mock.patch.object(layout, "FLAT_TYPES", 1):
        problem = fit.problem.suited_to(query)
    assert fit.problem.space.flat and not problem.space.flat
    chances = lifted_runs(fit.problem.runs(fit.batch.chances, fit.batch.offsets), problem.space)
    assert problem.likelihood.by_cluster(chances).sum(axis=0) == pytest.approx(fit.log_likelihoods, abs=1e-5)
    assert (chances[:, 0] > 0).all()


def test_a_fit_is_neither_made_nor_judged_again():
    fit = fit_of("X -> Y; Z -> Y; Z -> X")
    afresh = nbemcc.sharp_bounds(fit.model, fit.studies, "PNS(X, Y)")
    with mock.patch.object(question, "by_runs") as by_runs, mock.patch.object(shared_fit, "assess") as assess:
        bounds = fit.sharp_bounds("PNS(X, Y)")
    assert not by_runs.called and not assess.called
    assert bounds.sharp and tuple(bounds) == pytest.approx(tuple(afresh), abs=1e-6)
