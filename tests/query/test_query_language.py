import brute_force
import pytest

import nbemcc

MODEL = nbemcc.parse_model("Z -> X -> M -> Y; X -> Y; X <-> Y; D: none, low, high; G: poor, fair, good; D -> G")


@pytest.mark.parametrize(
    "text, in_full",
    [
        ("PNS(X, Y)", "P(Y[X=1] = 1, Y[X=0] = 0)"),
        ("PN(X, Y | Z = 1)", "P(Y[X=0] = 0 | X = 1, Y = 1, Z = 1)"),
        ("PS(X = 0, Y = 0)", "P(Y[X=0] = 0 | X = 1, Y = 1)"),
        ("ATE(X, Y)", "P(Y[X=1] = 1) - P(Y[X=0] = 1)"),
        ("ETT(X, Y)", "P(Y[X=1] = 1 | X = 1) - P(Y[X=0] = 1 | X = 1)"),
        *[
            (text, "P(Y[X=1] = 1 | X[Z=1] = 1, X[Z=0] = 0) - P(Y[X=0] = 1 | X[Z=1] = 1, X[Z=0] = 0)")
            for text in ("LATE(X, Y)", "LATE(X, Y, Z)", "LATE(Z, X, Y)")
        ],
        *[(t, "P(Y[X=1, M=M[X=0]] = 1) - P(Y[X=0] = 1)") for t in ("NDE(X, Y)", "NDE(X, M, Y)", "NDE(X, Y, M)")],
        ("NIE(X, Y)", "P(Y[X=0, M=M[X=1]] = 1) - P(Y[X=0] = 1)"),
        ("PNS(D = high vs none, G >= fair)", "P(G[D=high] >= fair, not G[D=none] >= fair)"),
        ("PNS(D = high vs low, G = good)", "P(G[D=high] = good, G[D=low] != good)"),
        ("P(Y | do(X = 1), Z = 0)", "P(Y[X=1] = 1 | Z[X=1] = 0)"),
        ("1 - (P(Y = 1) - 3 * P(X = 1)) / 2", "-0.5 * P(Y = 1) + 1.5 * P(X = 1) + 1"),
        ("E(Y[X=1] | Z = 1)", "P(Y[X=1] = 1 | Z = 1)"),
    ],
)
def test_queries_are_written_out(text, in_full):
    query = nbemcc.parse_query(text, MODEL)
    assert str(query) == in_full
    assert nbemcc.parse_query(in_full, MODEL) == query


@pytest.mark.parametrize(
    "text, event, evidence",
    [
        ("P(Y[X=0] = 1 | X = 1)", lambda w: w({"X": 0})["Y"], lambda w: w()["X"]),
        ("P(Y[X=0] = 1 | Z = 1, X = 1)", lambda w: w({"X": 0})["Y"], lambda w: w()["Z"] and w()["X"]),
        ("P(Y = 1 | do(X = 1), Z = 1)", lambda w: w({"X": 1})["Y"], lambda w: w()["Z"]),
        ("P(Y = 1 | do(X = 1), X = 1)", lambda w: w({"X": 1})["Y"], lambda w: True),
        ("P(Y = 1 | do(X = 0, Z = 1))", lambda w: w({"X": 0, "Z": 1})["Y"], lambda w: True),
    ],
)
def test_evidence_and_interventions_that_overlap(text, event, evidence):
    truth = nbemcc.parse_model("Z -> X -> Y; Z -> Y; X <-> Y").specify(seed=3)
    both = brute_force.probability(truth, lambda world: event(world) and evidence(world))
    assert truth.probability(text) == pytest.approx(both / brute_force.probability(truth, evidence))


def test_a_condition_on_many_variables_is_not_tabulated():
    from scipy import stats

    names = [f"A{k}" for k in range(40)]
    truth = nbemcc.parse_model(";".join(names)).specify(dict.fromkeys(names, (0.7, 0.3)))
    assert truth.probability(f"P({' + '.join(names)} >= 15)") == pytest.approx(stats.binom.sf(14, 40, 0.3))
    assert truth.probability(f"P(not ({' or '.join(names)}))") == pytest.approx(0.7**40)


@pytest.mark.parametrize(
    "text, message",
    [
        ("PNS(X, y)", "column 8: unknown variable 'y'; try 'Y'"),
        ("P(G = god)", "no state 'god'; try 'good'"),
        ("P(Y = 2)", "no state '2'"),
        ("PSN(X, Y)", "unknown kind of query 'PSN'"),
        ("P(Y = 1", "never closed"),
        ("P(Y = 1) * P(X = 1)", "not multiplied"),
        ("PNS(X)", "takes a cause and a different outcome"),
        ("PNS(D, Y)", "as in D = high vs none"),
        ("ATE(X, G)", "as in G = good"),
        ("P(G)", "neither true nor false"),
        ("P(G > D)", "different states"),
        ("P(Y[X=1, X=0] = 1)", "set twice"),
        ("P(do(X = 1))", "after the bar"),
        ("NDE(Z, X)", "no mediator"),
        ("LATE(Z, Y)", "no single instrument"),
        ("3", "holds no probability"),
        ("", "expected a query"),
    ],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(nbemcc.NbemccError, match=message):
        nbemcc.parse_query(text, MODEL)
