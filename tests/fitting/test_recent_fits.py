from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import nbemcc
from nbemcc.fitting import recent
from nbemcc.sharp import question

MODEL = nbemcc.parse_model("X -> Y; X <-> Y")


def study(*counts, **design):
    return nbemcc.Study(pd.DataFrame({"X": [0, 0, 1, 1], "Y": [0, 1, 0, 1], "n": counts}), count="n", **design)


@pytest.fixture
def fits(monkeypatch):
    """Grows by one with each fit that is made."""
    recent.forget()
    made, maximise = [], question.maximise
    monkeypatch.setattr(question, "maximise", lambda *arguments: made.append(1) or maximise(*arguments))
    return made


def test_further_queries_share_one_fit_and_give_what_they_would_alone(fits):
    nbemcc.sharp_bounds(MODEL, study(10, 20, 30, 40), "PNS(X, Y)")
    after = nbemcc.sharp_bounds(MODEL, study(10, 20, 30, 40), "PN(X, Y)")
    interval = nbemcc.confidence_interval(MODEL, study(10, 20, 30, 40), "PNS(X, Y)")
    assert len(fits) == 1
    recent.forget()
    assert tuple(nbemcc.confidence_interval(MODEL, study(10, 20, 30, 40), "PNS(X, Y)")) == tuple(interval)
    assert tuple(nbemcc.sharp_bounds(MODEL, study(10, 20, 30, 40), "PN(X, Y)")) == tuple(after)


def test_a_table_changed_in_place_is_fitted_again(fits):
    changing = study(10, 20, 30, 40)
    assert nbemcc.sharp_bounds(MODEL, changing, "PNS(X, Y)").upper == pytest.approx(0.5)
    changing.data.loc[:, "Y"] = [1, 0, 0, 1]
    assert nbemcc.sharp_bounds(MODEL, changing, "PNS(X, Y)").upper == pytest.approx(0.6)


def test_another_design_or_model_is_fitted_again(fits):
    nbemcc.sharp_bounds(MODEL, study(10, 20, 30, 40), "PNS(X, Y)")
    for model, own in ((MODEL, study(10, 20, 30, 40, do="X")), (nbemcc.parse_model("X -> Y"), study(10, 20, 30, 40))):
        assert nbemcc.sharp_bounds(model, own, "PNS(X, Y)").upper == pytest.approx(1 / 3)
    assert len(fits) == 3


def test_threads_share_a_bounded_store(fits, monkeypatch):
    monkeypatch.setattr(recent, "_MOST_FITS", 2)
    counts = [10, 20, 30, 40] * 3
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda n: nbemcc.sharp_bounds(MODEL, study(n, 20, 30, 40), "PNS(X, Y)").upper, counts))
    assert found == pytest.approx([(n + 40) / (n + 90) for n in counts])
    assert len(recent._fits) == 2
