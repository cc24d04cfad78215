"""Measured numbers, cut into bands."""

import re

import numpy as np
import pandas as pd
import pytest

import nbemcc
from nbemcc import Study, parse_model, parse_query, sharp_bounds
from nbemcc.data.cutting import proposed_cuts
from nbemcc.data.delimited import parse_table
from nbemcc.data.rows import read_rows

MODEL = parse_model("Age: cut 40, 60; Age -> Y")
FRAME = pd.DataFrame({"Age": [-3, 39.99, 40, 41, 59, 60, 61, 75, 80, 99], "Y": [0, 1] * 5})


@pytest.mark.parametrize(
    "condition, share",
    [("Age < 40", 0.2), ("40 > Age", 0.2), ("Age >= 60", 0.5), ("40 <= Age < 60", 0.3), ('Age != "<40"', 0.8)],
)
def test_conditions_count_the_records_on_one_side(condition, share):
    query = parse_query(f"P({condition})", MODEL)
    assert parse_query(str(query), MODEL) == query
    assert tuple(sharp_bounds(MODEL, Study(FRAME), query)) == pytest.approx((share, share), abs=1e-5)


@pytest.mark.parametrize(
    "query", ["P(Age < 50)", "P(Age <= 40)", "P(Age = 40)", "P(Age in {40})", "E(Age)", "P(Age + 1 > 1)", "P(Y[Age=1])"]
)
def test_what_bands_do_not_settle_is_refused(query):
    with pytest.raises(nbemcc.ParseError, match="cut 40, 60"):
        parse_query(query, MODEL)


@pytest.mark.parametrize(
    "text, message",
    [
        ("A: cut 2, 1", "increasing order"),
        ("A: cut 1, 1", "each once"),
        ("A: cut low", "a cut is a number"),
        ("A: cut 1e999", "finite"),
        ("A: cut 5; Y = A", "no number"),
        ("A: cut 5; A = X + 0", "no number"),
    ],
)
def test_bad_declarations(text, message):
    with pytest.raises(nbemcc.ParseError, match=message):
        parse_model(text)


def test_a_state_may_be_called_cut():
    assert parse_model("A: cut, uncut; B: cut").variables["A"].states == ("cut", "uncut")


def test_text_networkx_and_samples_keep_cuts():
    model = parse_model("T: cut -0.5, 1e3; Y = T >= -0.5 and X")
    assert parse_model(model.to_text()) == model and "T >= -0.5" in model.to_text()
    assert nbemcc.from_networkx(MODEL.to_networkx()) == MODEL
    sample = model.specify(seed=0).sample(50, seed=0)
    codes = read_rows(model, Study(sample)).codes
    assert (codes["Y"] == (codes["T"] > 0) * codes["X"]).all()


def test_a_cut_cause_and_outcome_in_a_shorthand():
    model = parse_model("D: cut 10; S: cut 1, 2; D -> S")
    assert parse_query("ATE(D >= 10, S >= 2)", model) == parse_query('ATE(D = ">=10", S >= 2)', model)


def test_cells_of_a_cut_column():
    rows = read_rows(MODEL, Study(parse_table("Age;Y\n39,5;1\n;0\nNA;1\n>=60;1\n40;0")))
    assert rows.codes["Age"].tolist() == [0, -1, -1, 2, 1]
    np.testing.assert_array_equal(rows.numbers["Age"], [39.5, np.nan, np.nan, np.nan, 40])
    single = Study(pd.DataFrame({"A": np.float32([0.7, 0.6])}))
    assert read_rows(parse_model("A: cut 0.7"), single).codes["A"].tolist() == [1, 0]
    with pytest.raises(nbemcc.DataError, match="row 3: 'old' is not a finite number"):
        read_rows(MODEL, Study(parse_table("Age,Y\n30,1\nold,0")))


def test_truths_are_not_cut():
    with pytest.raises(nbemcc.DataError, match="true and false"):
        read_rows(MODEL, Study(FRAME.assign(Age=FRAME["Age"] > 50)))


def test_the_advice_for_a_continuous_column_works():
    frame = pd.DataFrame({"Age": np.linspace(20, 80, 300)})
    assert proposed_cuts(frame["Age"]) == (40, 60) and proposed_cuts(pd.Series([0] * 9 + [7])) == (7,)
    with pytest.raises(nbemcc.DataError) as caught:
        sharp_bounds(parse_model("Age -> Y"), Study(frame), "P(Y = 1)")
    assert parse_model(re.findall("`(.*)`", str(caught.value))[0] + "; Age -> Y") == MODEL
