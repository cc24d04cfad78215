"""Ratios, against closed forms."""

import itertools

import numpy as np
import pandas as pd
import pytest

from nbemcc import NbemccError, Study, compare, confidence_interval, emcc, parse_model, parse_query, sharp_bounds

PLAIN, CONFOUNDED = parse_model("X -> Y"), parse_model("X -> Y; X <-> Y")


def study(names, counts, **design):
    rows = pd.DataFrame(itertools.product((0, 1), repeat=len(names)), columns=list(names))
    return Study(rows.assign(n=counts), count="n", **design)


SURVEY = study("XY", [350, 150, 200, 300])
"""The risk is in [0.3, 0.8] if treated, in [0.15, 0.65] if not, and 0.45 as things are."""
TRIAL = study("XY", [700, 300, 400, 600], do="X")
NO_UNTREATED_CASE = study("XY", [500, 0, 200, 300])


def odds(risk):
    return risk / (1 - risk)


@pytest.mark.parametrize(
    ("query", "ends"),
    [
        ("RR(X, Y)", (0.3 / 0.65, 0.8 / 0.15)),
        ("RR(X = 0 vs 1, Y)", (0.15 / 0.8, 0.65 / 0.3)),
        ("RR(X, Y | X = 0)", (0, 1 / 0.3)),
        ("RR(X, Y | X = 1)", (0.6, np.inf)),
        ("OR(X, Y)", (odds(0.3) / odds(0.65), odds(0.8) / odds(0.15))),
        ("PAF(X, Y)", (1 - 0.65 / 0.45, 1 - 0.15 / 0.45)),
        ("PAF(X, Y | X = 1)", (1 - 1 / 0.6, 1)),
        ("3 - 2 * RR(X, Y | X = 1)", (-np.inf, 1.8)),
        ("1 / P(Y[X=1] = 1)", (1 / 0.8, 1 / 0.3)),
        ("P(Y = 1 | X = 1) / P(Y = 1 | X = 0)", (2, 2)),
        ("ATE(X, Y) / P(Y[X=0] = 1)", (0.3 / 0.65 - 1, 0.8 / 0.15 - 1)),
    ],
)
def test_closed_forms(query, ends):
    bounds = sharp_bounds(CONFOUNDED, SURVEY, query)
    assert tuple(bounds) == pytest.approx(ends, abs=1e-3) and bounds.sharp
    assert [model.probability(query) for model in bounds.witnesses] == pytest.approx(ends, abs=1e-3)
    assert parse_query(str(bounds.query), CONFOUNDED) == bounds.query
    assert "nan" not in repr(bounds)


def test_negative_divisor():
    """Benefit is in [0.3, 0.6], and the effect of withholding is -0.3."""
    assert tuple(sharp_bounds(PLAIN, TRIAL, "PNS(X, Y) / ATE(X = 0 vs 1, Y)")) == pytest.approx((-2, -1), abs=1e-3)


def test_rare_events():
    bounds = sharp_bounds(PLAIN, study("XY", [10**7 - 20, 20, 10**7 - 70, 70], do="X"), "RR(X, Y)")
    assert tuple(bounds) == pytest.approx((3.5, 3.5), rel=1e-3) and bounds.identified


def test_infinite_point():
    trial = study("XY", [500, 0, 200, 300], do="X")
    bounds = sharp_bounds(PLAIN, trial, "RR(X, Y)")
    assert tuple(bounds) == (np.inf, np.inf) and bounds.identified and bounds.width == 0
    assert tuple(emcc(PLAIN, trial, runs=4, seed=0).bounds("RR(X, Y)")) == (np.inf, np.inf)
    interval = confidence_interval(PLAIN, trial, "RR(X, Y)")
    assert 50 < interval.lower < 500 and interval.upper == np.inf


def test_runs_lie_inside():
    fit = emcc(CONFOUNDED, NO_UNTREATED_CASE, runs=20, seed=0)
    runs, sharp = fit.bounds("RR(X, Y)"), fit.sharp_bounds("RR(X, Y)")
    assert tuple(sharp) == pytest.approx((0.6, np.inf), abs=1e-3) and sharp.sharp
    assert 0.599 < runs.lower < runs.upper and 0 <= runs.credibility() <= 1


@pytest.mark.parametrize("method", ["likelihood", "cross-fitted"])
def test_interval_is_near_katz(method):
    error = 1.96 * np.sqrt(1 / 600 + 1 / 300 - 2 / 1000)
    interval = confidence_interval(PLAIN, TRIAL, "RR(X, Y)", method=method)
    assert tuple(interval) == pytest.approx(2 * np.exp([-error, error]), rel=0.01)


def test_signed_interval():
    signed, plain = (confidence_interval(PLAIN, TRIAL, q) for q in ("ATE(X, Y) / P(Y[X=0] = 1)", "RR(X, Y) - 1"))
    assert tuple(signed) == pytest.approx(tuple(plain), abs=2e-3)


@pytest.mark.parametrize(
    ("model", "data", "query", "words"),
    [
        (PLAIN, study("XY", [50, 0, 50, 0], do="X"), "RR(X, Y)", "0 / 0"),
        (CONFOUNDED, SURVEY, "PNS(X, Y) / ATE(X, Y)", "holds 0"),
        (PLAIN, TRIAL, "RR(X, Y) + P(Y = 1)", "only a number"),
    ],
)
def test_refusals(model, data, query, words):
    with pytest.raises(NbemccError, match=words):
        sharp_bounds(model, data, query)


def test_sentence():
    assert sharp_bounds(PLAIN, TRIAL, "RR(X, Y)").sentence == (
        "The chance of Y = 1 with X = 1 would be 2 times that with X = 0."
    )


def test_plot_is_logarithmic_with_an_arrow():
    ax = sharp_bounds(CONFOUNDED, NO_UNTREATED_CASE, "RR(X, Y)").plot()
    assert ax.get_xscale() == "log" and ax.get_xlim()[0] < 0.6 < 1 < ax.get_xlim()[1]
    assert [line.get_marker() for line in ax.lines].count(">") == 1


def test_infinite_width_has_no_shrink():
    both = compare(CONFOUNDED, {"open": [NO_UNTREATED_CASE], "closed": [SURVEY]}, "RR(X, Y)")
    assert np.isnan(both.relative_shrink).all() and both.findings == ["No interval dominates another."]


def test_selection():
    """The untreated are lost, so their half may have any risk in either world."""
    kept = Study(
        pd.DataFrame({"X": [1, 1], "Y": [0, 1], "n": [200, 300]}), count="n", selected="X == 1", unselected=500
    )
    bounds = sharp_bounds(CONFOUNDED, kept, "RR(X, Y)")
    assert tuple(bounds) == pytest.approx((0.3, np.inf), abs=1e-3) and bounds.sharp
