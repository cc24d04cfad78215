"""Formulas against published ones, and against linear programs and closed forms."""

import numpy as np
import pandas as pd
import pytest
from typed_units import Population, table

from nbemcc import DataError, QueryError, Study, TooLargeError, formulas, parse_model

pytestmark = pytest.mark.filterwarnings("ignore::nbemcc.NbemccWarning")

CONFOUNDED, INSTRUMENT = parse_model("X -> Y; X <-> Y"), parse_model("Z -> X -> Y; X <-> Y")
SURVEY, TRIAL = table("XY", [35, 15, 10, 40]), table("XY", [55, 45, 30, 70], do="X")
ENCOURAGED = table("ZXY", [50, 20, 10, 20, 30, 30, 40, 100])


def texts(terms):
    return set(map(str, terms))


def test_manski():
    found = formulas(CONFOUNDED, "P(Y[X=1] = 1)")
    assert (texts(found.lower), texts(found.upper)) == ({"P(X=1, Y=1)"}, {"1 - P(X=1, Y=0)"})
    assert not found.inequalities and found.evaluate(SURVEY) == pytest.approx((0.4, 0.9))


def test_tian_and_pearl():
    found = formulas(CONFOUNDED, "PNS(X, Y)", [SURVEY, TRIAL])
    treated, untreated = "P(Y=1 | do(X=1))", "P(Y=1 | do(X=0))"
    assert texts(found.lower) == {"0", f"{treated} - {untreated}", f"P(Y=1) - {untreated}", f"{treated} - P(Y=1)"}
    assert len(found.upper) == 4 and f"P(X=1, Y=1) <= {treated}" in texts(found.inequalities)
    assert found.evaluate([TRIAL, SURVEY]) == pytest.approx((0.25, 0.5))
    assert list(found.to_frame().query("marked")["value"]) == pytest.approx([0.25, 0.5])
    necessity = formulas(CONFOUNDED, "PN(X, Y)", [SURVEY, TRIAL])
    assert texts(necessity.lower) == {"0", f"(P(Y=1) - {untreated}) / P(X=1, Y=1)"}
    assert texts(necessity.upper) == {"1", "(P(Y=0 | do(X=0)) - P(X=0, Y=0)) / P(X=1, Y=1)"}
    unconfounded = formulas(parse_model("X -> Y"), "PNS(X, Y)")
    assert texts(unconfounded.upper) == {"P(Y=1 | X=1)", "P(Y=0 | X=0)"}


def test_balke_and_pearl_and_two_instruments():
    found = formulas(INSTRUMENT, "ATE(X, Y)")
    assert (len(found.lower), len(found.upper), len(found.inequalities), len(found.equalities)) == (8, 8, 4, 0)
    assert "P(X=0, Y=0 | Z=0) + P(X=1, Y=1 | Z=1) - 1" in texts(found.lower)
    assert "P(X=1, Y=1 | Z=0) + P(X=1, Y=0 | Z=1) <= 1" in texts(found.inequalities)
    truth = Population(0, (4, 2, 2))
    records = truth.study(None, "XY").data
    study = Study(records.assign(A=records["Z"] // 2, B=records["Z"] % 2), count="n")
    right = truth.extremes(truth.vector(lambda _, gets: gets[1] - gets[0]), [(None, "XY")])
    assert formulas(parse_model("A -> X -> Y; B -> X; X <-> Y"), "ATE(X, Y)").evaluate(study) == pytest.approx(right)


QUERIES = {
    "E(Y[X=1] - Y[X=0]) / 3 + 0.1": lambda _, gets: (gets[1] - gets[0]) / 3 + 0.1,
    "P(Y[X=1] > Y[X=0])": lambda _, gets: gets[1] > gets[0],
    "P(Y[X=X[Z=1]] = 1, X[Z=0] = 0)": lambda takes, gets: gets[takes[1]] == 1 and takes[0] == 0,
}
DESIGNS = [[(None, "XY")], [(None, "X"), (None, "Y")], [("Z", "XY"), ("X", "Y")], [(None, "XY"), ("Z", "Y")]]


@pytest.mark.parametrize("designs", DESIGNS, ids=str)
@pytest.mark.parametrize(
    ("sizes", "monotone"), [((2, 2, 2), ""), ((3, 2, 2), "X"), ((2, 3, 2), "Y"), ((2, 2, 3), "XY")], ids=str
)
def test_against_linear_programs(designs, sizes, monotone):
    truths = [Population(seed, sizes, monotone) for seed in range(3)]
    for query, value in QUERIES.items():
        found = formulas(parse_model(truths[0].text), query, [truths[0].study(*design) for design in designs])
        for truth in truths:
            right = truth.extremes(truth.vector(value), designs)
            assert found.evaluate([truth.study(*design) for design in designs]) == pytest.approx(right, abs=1e-7)


def test_evidence_beside_an_instrument():
    """ETT = (E(Y) - E(Y0)) / P(X=1), and Wald's ratio."""
    truth = Population(1, monotone="X")
    model, study = parse_model(truth.text), truth.study(None, "XY")
    mean = [
        [truth.vector(value) @ truth.chances for value in (lambda t, _, z=z: t[z], lambda t, g, z=z: g[t[z]])]
        for z in (0, 1)
    ]
    (x, y), (dx, dy) = np.mean(mean, axis=0), np.diff(mean, axis=0)[0]
    low, high = truth.extremes(truth.vector(lambda _, gets: gets[0]), [(None, "XY")])
    assert formulas(model, "ETT(X, Y)").evaluate(study) == pytest.approx(((y - high) / x, (y - low) / x))
    assert formulas(model, "LATE(X, Y, Z)").evaluate(study) == pytest.approx((dy / dx, dy / dx))


def test_covariates():
    """Tian and Pearl's bounds in each stratum: the risks are 2/7 and 2/3 in one, and 1/2 and 5/7 in the other."""
    model, strata = parse_model("Z -> X -> Y; Z -> Y"), np.array([[2 / 3 - 2 / 7, 2 / 3], [5 / 7 - 1 / 2, 1 / 2]])
    assert formulas(model, "PNS(X, Y | Z = 1)").evaluate(ENCOURAGED) == pytest.approx(strata[1])
    assert formulas(model, "PNS(X, Y)").evaluate(ENCOURAGED) == pytest.approx([1 / 3, 2 / 3] @ strata)
    census = table("Z", [200, 100])
    pooled = formulas(model, "PNS(X, Y)", [ENCOURAGED, census])
    assert pooled.evaluate([ENCOURAGED, census]) == pytest.approx(strata.mean(axis=0))


def test_explicit_equations_and_what_no_study_records():
    model = parse_model("exogenous U: 0..2; X = U > 0; Y = X and U == 2")
    found = formulas(model, "ATE(X, Y)")
    assert found.evaluate(table("XY", [5, 0, 2, 3])) == pytest.approx((0.3, 0.3))
    assert texts(found.equalities) == {"P(X=0, Y=1) = 0"}
    assert formulas(INSTRUMENT, "ATE(X, Y)", SURVEY).evaluate(SURVEY) == pytest.approx((-0.25, 0.75))
    later = formulas(parse_model("X -> Y -> W; X <-> Y"), "ATE(X, Y)")
    assert later.evaluate(SURVEY) == pytest.approx((-0.25, 0.75))


def test_lost_records_count_against_both_ends():
    kept = table("XY", [0, 15, 10, 40], selected="X == 1 or Y == 1", unselected=35)
    assert formulas(CONFOUNDED, "ATE(X, Y)", kept).evaluate(kept) == pytest.approx((-0.25, 0.75))
    cases = table("XY", [0, 15, 0, 40], selected="Y == 1", p_selected=0.55)
    assert formulas(CONFOUNDED, "ATE(X, Y)", cases).evaluate(cases) == pytest.approx((-0.6, 0.85))


BLANKS = Study(pd.DataFrame({"X": [0, 1, 1], "Y": [0, 1, None]}))


@pytest.mark.parametrize(
    ("model", "query", "studies", "why"),
    [
        ("X -> M -> Y", "PNS(X, Y)", None, "multiplies the chances of"),
        ("X -> M -> Y; X <-> Y", "P(Y[M=1] = 1)", None, "multiply the chances of"),
        ("Z -> X -> Y; Z <-> X; X <-> Y", "ATE(X, Y)", None, "no one hidden cause"),
        ("Z -> X -> Y; X <-> Y", "PN(X, Y)", None, "put a state of 'Z'"),
        ("Z -> X -> Y; X <-> Y", "LATE(X, Y, Z)", None, "do not fix the probability"),
        ("Z -> X -> Y; X <-> Y", "ATE(X, Y)", [ENCOURAGED, SURVEY], "no column for 'Z'"),
        ("X -> Y; X <-> Y", "PN(X, Y) + PS(X, Y)", None, "different evidence"),
        ("X -> Y; X <-> Y", "ATE(X, Y)", BLANKS, "blanks in 'Y'"),
        ("X -> Y; X <-> Y", "ATE(X, Y)", [SURVEY, TRIAL.replace(local="Y")], "differ between studies"),
        ("X -> Y; X <-> Y", "ATE(X, Y)", table("XY", [0, 1, 0, 1], selected="Y == 1", p_selected=(0, 1)), "a range"),
        ("X -> Y", "ATE(X, Y)", table("XY", [0, 1, 0, 1], selected="Y == 1", unselected=2), "divide by 'X'"),
    ],
)
def test_what_is_not_linear_says_why(model, query, studies, why):
    with pytest.raises(QueryError, match=f"not linear.*{why}"):
        formulas(parse_model(model), query, studies)


def test_too_large():
    with pytest.raises(TooLargeError, match="response types"):
        formulas(parse_model("X: 0..9; Y: 0..9; X -> Y; X <-> Y"), "P(Y[X=1] = 1)")


@pytest.mark.parametrize(
    ("studies", "why"),
    [
        (table("ZXY", [9, 0, 0, 1, 0, 9, 0, 1]), r"break P\(X=0, Y=0 \| Z=0\) \+ P\(X=0, Y=1 \| Z=1\) <= 1 by 0.8"),
        (table("ZXY", [1, 2, 3, 4, 0, 0, 0, 0]), "no record has Z=1"),
        (SURVEY, "none of the designs"),
        ([ENCOURAGED, TRIAL], "none of the designs"),
        ([ENCOURAGED, ENCOURAGED.replace(local="Z")], "none of the designs"),
    ],
)
def test_data_that_the_formulas_do_not_cover_get_no_pair(studies, why):
    with pytest.raises(DataError, match=why):
        formulas(INSTRUMENT, "ATE(X, Y)").evaluate(studies)


def test_other_data_that_get_no_pair():
    with pytest.raises(DataError, match="probability zero"):
        formulas(CONFOUNDED, "PN(X, Y)").evaluate(table("XY", [1, 1, 1, 0]))
    with pytest.raises(DataError, match="also need a study"):
        formulas(CONFOUNDED, "PN(X, Y)", [SURVEY, TRIAL]).evaluate(SURVEY)
    unequal = formulas(parse_model("X -> Y"), "PNS(X, Y)", [SURVEY, TRIAL])
    assert "No value" in unequal._repr_mimebundle_()["text/html"] and "decides" not in repr(unequal)
    with pytest.raises(DataError, match="the data break"):
        unequal.evaluate([SURVEY, TRIAL])


def test_names_stay_text():
    model = parse_model('"a_b}$": "<i>", "50% \\\\x"; "a_b}$" -> Y')
    found = formulas(model, 'PNS("a_b}$", Y)')
    latex = found._repr_latex_()
    assert r"\text{a}{\_}\text{b}{\}}{\$}{=}\text{50}{\%}" in latex and r"\x" not in latex and "<i>" not in latex
    assert r"\max" in latex and r"\boxed" in formulas(CONFOUNDED, "PNS(X, Y)", [SURVEY, TRIAL]).to_latex()
