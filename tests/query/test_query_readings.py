"""Rules in do(...), means of expressions, and the direction of an instrument."""

import itertools

import brute_force
import pandas as pd
import pytest

import nbemcc

PLAN = nbemcc.parse_model("A -> L -> B -> K -> C -> Y; B -> Y; L -> K").specify(seed=2)
GRADED = nbemcc.parse_model("Y: -1, 0.5, 2; N: 1, 2; X -> {Y N}; Z -> X; X <-> Y").specify(seed=5)


def parsed(text, model):
    query = nbemcc.parse_query(text, model)
    assert nbemcc.parse_query(str(query), model) == query
    assert nbemcc.parse_query(query, model).notes == query.notes
    return query


@pytest.mark.parametrize("settings", list(itertools.permutations(["A = 1", "B = L", "C = K"])))
def test_rules_replace_equations_in_any_order(settings):
    """The reference is the same model with the rules written as its equations."""
    kept = [line for line in PLAN.to_text().splitlines() if not line.startswith(("A =", "B =", "C ="))]
    ruled = nbemcc.parse_model("\n".join([*kept, *settings]))
    query = parsed(f"P(Y = 1 | do({', '.join(settings)}), K = 1)", PLAN)
    assert PLAN.probability(query) == pytest.approx(ruled.probability("P(Y = 1 | K = 1)"))
    assert not query.notes


@pytest.mark.parametrize(
    "text, in_full",
    [
        ("P(Y | do(A = 1, B = L))", "P(Y[A=1, B=L[A=1]] = 1)"),
        ("P(Y | do(A = 1, L = L[A=0]))", "P(Y[A=1, L=L[A=0]] = 1)"),
        ("P(Y | do(B = L, C = B))", "P(Y[B=L, C=B[B=L]] = 1)"),
        ("P(Y | do(A = K, L = 0))", "P(Y[A=K[L=0], L=0] = 1)"),
        ("ATE(A, Y | do(B = L))", "P(Y[A=1, B=L[A=1]] = 1) - P(Y[A=0, B=L[A=0]] = 1)"),
    ],
)
def test_rules_are_written_out(text, in_full):
    assert str(parsed(text, PLAN)) == in_full


@pytest.mark.parametrize("settings", ["A = L", "A = B, B = A", "B = C, C = K"])
def test_rules_that_make_a_cycle_are_refused(settings):
    with pytest.raises(nbemcc.QueryError, match="cycle"):
        nbemcc.parse_query(f"P(Y | do({settings}))", PLAN)


def test_a_subscript_reads_the_actual_value_and_says_so():
    query = parsed("P(Y[A=1, B=L] = 1)", PLAN)
    assert PLAN.probability(query) == pytest.approx(
        sum(PLAN.probability(f"P(Y[A=1, B={state}] = 1, L = {state})") for state in (0, 1))
    )
    assert len(query.notes) == 1 and "L[A=1]" in query.notes[0]
    assert not parsed("P(Y[C=1, B=L] = 1)", PLAN).notes


@pytest.mark.parametrize(
    "text, value",
    [
        ("Y[X=1] - Y[X=0]", lambda one, zero: one - zero),
        ("3 - 2 * (Y[X=1] - 0.5 * Y[X=0])", lambda one, zero: 3 - 2 * one + zero),
        ("abs(Y[X=1] - Y[X=0])", lambda one, zero: abs(one - zero)),
        ("abs(Y[X=1] + -1 // Y[X=0] * -(2))", lambda one, zero: abs(one - 2 * (-1 // zero))),
        ("abs(Y[X=1] + -3 // Y[X=0])", lambda one, zero: abs(one + -3 // zero)),
        ("-2 * Y[X=1] * Y[X=0] + 1", lambda one, zero: 1 - 2 * one * zero),
        ("Y[X=1] if Y[X=0] > 0 else -4", lambda one, zero: one if zero > 0 else -4),
        ("max(Y[X=1], Y[X=0]) - 5 * (Y[X=1] < Y[X=0])", lambda one, zero: max(one, zero) - 5 * (one < zero)),
    ],
)
def test_mean_of_an_expression(text, value):
    def chance(one, zero):
        return brute_force.probability(
            GRADED, lambda w: w()["X"] == 1 and (w({"X": 1})["Y"], w({"X": 0})["Y"]) == (one, zero)
        )

    numbers = GRADED.variables["Y"].numbers
    chances = {(numbers[a], numbers[b]): chance(a, b) for a, b in itertools.product(range(3), repeat=2)}
    mean = sum(value(*pair) * share for pair, share in chances.items()) / sum(chances.values())
    query = parsed(f"E({text} | X = 1)", GRADED)
    assert GRADED.probability(query) == pytest.approx(mean)
    assert all(query.limits[0] <= value(*pair) <= query.limits[1] for pair in chances)


def test_a_mean_difference_is_as_short_as_the_ate():
    assert parsed("E(N[X=1] - N[X=0] | do(Z = 1))", GRADED) == parsed("ATE(X, N | do(Z = 1))", GRADED)
    assert parsed("E(Y[X=1] - Y[X=0])", GRADED).limits == (-3, 3)


def test_mean_of_named_states():
    model = nbemcc.parse_model("Y: no, yes; G: poor, fair, good; X -> {Y G}")
    assert parsed("E(Y[X=1] - Y[X=0])", model) == parsed("ATE(X, Y)", model)
    assert "count as 0 to 2" in parsed("E(G[X=1] - G[X=0])", model).notes[0]
    with pytest.raises(nbemcc.ParseError, match="not numbers"):
        nbemcc.parse_query("E(G)", model)


@pytest.mark.parametrize(
    "model, text, sign",
    [
        ("Z -> X [decreasing]", "LATE(X, Y)", 1),
        ("Z -> X [decreasing]", "LATE(Z = 1 vs 0, X, Y)", 1),
        ("Z -> X [decreasing]", "LATE(X = 0, Y, Z)", -1),
        ("Z: 1, 0; Z -> X [increasing]", "LATE(X, Y, Z = 1)", 1),
    ],
)
def test_an_instrument_that_discourages_gives_walds_ratio(model, text, sign):
    frame = pd.DataFrame(itertools.product((0, 1), repeat=3), columns=list("ZXY"))
    study = nbemcc.Study(frame.assign(n=[15, 5, 30, 50, 45, 25, 10, 20]), count="n")
    bounds = nbemcc.sharp_bounds(nbemcc.parse_model(f"{model}; X -> Y; X <-> Y"), study, text)
    assert tuple(bounds) == pytest.approx([sign * (0.45 - 0.55) / (0.3 - 0.8)] * 2, abs=1e-3)
    assert not bounds.query.notes


@pytest.mark.parametrize(
    "model, encouraging, noted",
    [
        ("Z -> W [decreasing]; W -> X [increasing]", 0, False),
        ("Z -> W -> X [decreasing]", 1, False),
        ("exogenous U; X = U and not Z", 0, False),
        ("Z -> W -> X [increasing]; Z -> X [decreasing]", 1, True),
        ("Z -> X", 1, True),
    ],
)
def test_compliers_follow_the_declared_direction(model, encouraging, noted):
    query = parsed("LATE(X, Y, Z)", nbemcc.parse_model(f"{model}; X -> Y"))
    assert f"X[Z={encouraging}] = 1" in str(query)
    assert ["no direction" in note for note in query.notes] == [True] * noted
