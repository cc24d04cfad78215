"""Models whose response types or joint states are far too many to list, against closed forms."""

import itertools

import numpy as np
import pandas as pd
import pytest

import nbemcc


@pytest.mark.parametrize("parents, states", [(6, 2), (3, 3)])
def test_many_parents_reach_the_frechet_bounds(parents, states):
    names = [f"X{k}" for k in range(parents)]
    model = nbemcc.parse_model(f"{{{' '.join(names)} Y}}: 0..{states - 1}; {{{' '.join(names)}}} -> Y")
    chances = np.random.default_rng(0).dirichlet(np.ones(states), states**parents)
    frame = pd.DataFrame(itertools.product(range(states), repeat=parents + 1), columns=[*names, "Y"])
    fit = nbemcc.emcc(model, nbemcc.Study(frame.assign(n=100 * chances.ravel()), count="n"), seed=0)
    query = f"PNS(X0 = 1 vs 0, Y = {states - 1})"
    untreated, treated = chances[:, -1].reshape(states, -1)[:2]
    expected = np.maximum(treated - untreated, 0).mean(), np.minimum(treated, 1 - untreated).mean()
    bounds = fit.bounds(query)
    assert tuple(bounds) == pytest.approx(expected, abs=1e-6)
    assert fit.run(7).probability(query) == pytest.approx(bounds.values[7], abs=1e-6)


def test_a_long_chain_with_a_selector():
    names = [f"V{k}" for k in range(200)]
    model = nbemcc.parse_model(" -> ".join(names))
    flips = np.random.default_rng(0).random((400, 200)) < np.append(0.5, np.full(199, 0.3))
    whole = nbemcc.Study(pd.DataFrame(flips.cumsum(axis=1) % 2, columns=names))
    biased = nbemcc.apply_selector(model, whole, "V0 or V199")
    fit = nbemcc.emcc(model, biased, runs=5, seed=0)
    assert fit.converged.all() and np.isfinite(fit.log_likelihoods).all()
    lost = biased.unselected / 400
    assert fit.bounds("P(V0 = 0, V199 = 0)").values == pytest.approx(lost, abs=0.05)
    everything = ", ".join(f"{name} = {state}" for name, state in biased.data.iloc[0].items())
    assert 1e-70 < fit.bounds(f"P({everything})").lower < 1e-40


def test_repeated_rows_compile_to_the_same_circuit():
    model, rows = nbemcc.parse_model("X -> Y"), np.array(list(itertools.product((0, 1), repeat=2)))
    few, many = (
        nbemcc.emcc(model, nbemcc.Study(pd.DataFrame(np.tile(rows, (times, 1)), columns=["X", "Y"])), runs=3, seed=0)
        for times in (1, 100_000)
    )
    assert many.problem.likelihood.circuit.width == few.problem.likelihood.circuit.width
    assert many.log_likelihoods == pytest.approx(400_000 * np.log(1 / 4))


def test_a_study_that_observes_nothing_rules_out_nothing():
    model, study = nbemcc.parse_model("X -> Y"), nbemcc.Study(pd.DataFrame({"X": [None]}))
    assert tuple(nbemcc.emcc(model, study, seed=0).bounds("PNS(X, Y)")) == pytest.approx((0, 1), abs=1e-3)
    assert tuple(nbemcc.sharp_bounds(model, study, "PNS(X, Y)")) == pytest.approx((0, 1), abs=1e-6)
    assert tuple(nbemcc.confidence_interval(model, study, "PNS(X, Y)")) == pytest.approx((0, 1), abs=1e-6)
