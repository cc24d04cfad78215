"""Formulas and cross-fitting say so when they cannot take a question."""

from dataclasses import replace

import pandas as pd
import pytest

import nbemcc
from nbemcc.model.assumption import Comparison

MODEL = nbemcc.parse_model("X -> Y; X <-> Y")
ASSUMING = replace(MODEL, assumptions=(Comparison("ATE(X, Y)", ">=", "-0.9"),))


@pytest.mark.parametrize(
    ("model", "query", "words"), [(MODEL, "RR(X, Y)", "a ratio"), (ASSUMING, "ATE(X, Y)", "assume")]
)
def test_formulas_refuse(model, query, words):
    with pytest.raises(nbemcc.NbemccError, match=words):
        nbemcc.formulas(model, query)


def test_assumptions_send_an_interval_to_the_likelihood():
    data = nbemcc.Study(pd.DataFrame({"X": [0, 0, 1, 1], "Y": [0, 1, 0, 1], "n": [300, 200, 100, 400]}), count="n")
    interval = nbemcc.confidence_interval(ASSUMING, data, "ATE(X, Y)", method="cross-fitted")
    assert interval.method == "likelihood" and "`assume`" in interval.notes[0]
