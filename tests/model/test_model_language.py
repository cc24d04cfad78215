import itertools

import pytest

import nbemcc
from nbemcc import parse_model


def test_arcs_in_every_form():
    model = parse_model("A -> B -> C; D <- A  # a comment\n{A, B} -> {E\n F}\nY: poor, 'quite fair', good\nN: -1..1")
    assert model.parents == {
        "A": (),
        "B": ("A",),
        "C": ("B",),
        "D": ("A",),
        "E": ("A", "B"),
        "F": ("A", "B"),
        "Y": (),
        "N": (),
    }
    assert model.variables["Y"].states == ("poor", "quite fair", "good")
    assert model.variables["N"].labels == (-1, 0, 1)


def test_c_components():
    model = parse_model("A <-> B; latent H; H -> {C D}; exogenous U: 0..2; E = U > 0; F = U == 1 or A; G")
    assert sorted(model.c_components) == [("A", "B"), ("C", "D"), ("E", "F"), ("G",)]


@pytest.mark.parametrize("path", ["X -> L -> Y", "X -> L -> K -> Y", "X -> L -> {Y W}"])
def test_a_monotone_arc_beside_a_latent_path_has_no_force(path):
    graph = f"latent L, K; {path}; A -> Y [decreasing]; X -> Y"
    with pytest.warns(nbemcc.NbemccWarning, match="no force on 'X -> Y'"):
        model = parse_model(graph + " [increasing]")
    assert model == parse_model(graph) and model.monotone == {("A", "Y"): -1}
    for text in (model.to_text(), model.to_dagitty(), model.to_dot()):
        assert parse_model(text) == model
    assert nbemcc.from_networkx(model.to_networkx()) == model


def test_a_latent_path_allows_the_responses_that_a_measured_mediator_does():
    """With M measured, list what Y can do as X goes from 0 to 1, over every response of M and of Y."""
    measured = parse_model("X -> Y [increasing]; X -> M -> Y")
    responses = {
        tuple(y[f"Y[M={m[f'M[X={x}]']}, X={x}]"] for x in (0, 1))
        for m in measured.response_types("M").to_dict("records")
        for y in measured.response_types("Y").to_dict("records")
    }
    with pytest.warns(nbemcc.NbemccWarning):
        hidden = parse_model("latent M; X -> Y [increasing]; X -> M -> Y")
    assert set(map(tuple, hidden.response_types("Y").to_numpy())) == responses and (1, 0) in responses


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("path", ["L -> {X Y}", "X -> M -> L -> Y", "X -> L -> M -> Y", "X -> L -> W"])
def test_a_monotone_arc_holds_unless_a_wholly_latent_path_runs_beside_it(path):
    assert parse_model(f"latent L; X -> Y [increasing]; {path}").monotone == {("X", "Y"): 1}


def test_text_keeps_the_order_of_a_hidden_causes_children():
    model = parse_model("latent U; U -> {A B}; A <-> C")
    back = parse_model(model.to_text())
    assert back == model and back.endogenous == ("A", "B", "C")


def test_a_latent_variable_with_parents_is_projected_out():
    model = parse_model("latent H; A -> H -> {B C}")
    assert model.parents == {"A": (), "B": ("A",), "C": ("A",)}
    assert model.c_components == (("A",), ("B", "C"))


@pytest.mark.parametrize(
    "formula, function",
    [
        ("X and U > 0 or U == 3", lambda x, u: (x and u > 0) or u == 3),
        ("not X xor U in (1, 2)", lambda x, u: (not x) != (u in (1, 2))),
        ("(X + U) % 2", lambda x, u: (x + u) % 2),
        ("X if 0 < U <= 2 else 1 - X", lambda x, u: x if 0 < u <= 2 else 1 - x),
        ("X - U<-1", lambda x, u: x - u < -1),
        ("min(X, U // 2) * 1", lambda x, u: min(x, u // 2)),
        ("X - -1 - (U - 1) not in {2}", lambda x, u: x + 1 - (u - 1) != 2),
    ],
)
def test_formulas(formula, function):
    model = parse_model(f"Y = {formula}; exogenous U: 0..3")
    assert model.equations["Y"].table.tolist() == [function(*pair) for pair in itertools.product(range(2), range(4))]
    assert parse_model(model.to_text()) == model


def test_a_table_has_its_last_input_fastest():
    assert parse_model("exogenous U: 0..3; Y = table(U, X): 0 0 0 1\n 1 0 1 1").response_types("U").to_dict("list") == {
        "Y[X=0]": [0, 0, 1, 1],
        "Y[X=1]": [0, 1, 0, 1],
    }


def test_equations_with_named_states():
    model = parse_model("T: none, low, high; Y: dead, alive; G: bad, ok, good; Y = T >= low; G = good if Y else bad")
    assert model.equations["Y"].table.tolist() == [0, 1, 1]
    assert model.equations["G"].table.tolist() == [0, 2]


@pytest.mark.parametrize(
    "text, count",
    [
        ("{A B} -> Y", 16),
        ("{A B C D} -> Y [increasing]", 168),  # The Dedekind number.
        ("A -> Y [decreasing]; B -> Y", 9),
        ("A: 0..2; Y: 0..2; A -> Y [increasing]", 10),
        ("G -> X -> Y; G -> Y; X <-> Y", 64),
    ],
)
def test_response_types_are_counted_right(text, count):
    types = parse_model(text).response_types("Y")
    assert len(types) == len(types.drop_duplicates()) == count


def test_awkward_names_survive_the_round_trip():
    model = parse_model(
        r""" "<b>$x$": 'a"b', "c\\d", "1st", 01, 1.50, in; "and" -> Größe -> 治療 <- "<b>$x$"; "3" <-> a.b """
    )
    assert model.variables["<b>$x$"].states == ('a"b', "c\\d", "1st", "01", "1.50", "in")
    assert parse_model(model.to_text()) == model


@pytest.mark.parametrize(
    "text, message",
    [
        ("A -> B\nB -> -> C", "line 2, column 6: expected a variable's name"),
        ("A -> B -> C -> A", "cycle: A -> B -> C -> A"),
        ("A -> A", "cycle: A -> A"),
        ("", "no endogenous variable"),
        ("T: no drug, drug", "column 7.*quotes"),
        ("T: 'a, b", "quote is never closed"),
        ("{A B -> C", "never closed"),
        ("A → B", "write '->'"),
        ("Y: a, b, a", "lists the state 'a' twice"),
        ("Y: a, b\nY: c, d", "line 2.*declared twice"),
        ("A -> B [increasng]", "try 'increasing'"),
        ("T: drug, none\nY = T == drgu", "line 2, column 10.*no state 'drgu'; try 'drug'"),
        ("Y = table(A): 0 1 1", "needs 2 values"),
        ("Y = table(A): 0 2", "no state '2'"),
        ("Y = A + B", "can give 2"),
        ("Y = A % B", "divides by zero"),
        ("Y = A; Y = B", "two equations"),
        ("Y = A; B -> Y", "does not read 'B'"),
        ("Y = not A; A -> Y [increasing]", "breaks the monotone arc"),
        ("Y = A; Y <-> B", "declare one as in 'exogenous U"),
        ("exogenous U; A -> U", "can have no parent"),
        ("latent U: 0..2; U -> A", "write 'exogenous U"),
        ("exogenous U ~ 0.5 0.6; Y = U", "sum to 1"),
        ("Y = __import__('os')", "line 1"),
        ("Y: 0..99999999999", "the limit is"),
        ("Y = " + "(" * 500 + "A" + ")" * 500, "nested more than"),
        ("Y = " + " or ".join(f"A{k}" for k in range(50)), r"'Y' needs a table of 2\^50"),
    ],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(nbemcc.NbemccError, match=message):
        parse_model(text)


UAI = "CAUSAL 4\n2 2 2 4\n4\n2 2 0\n3 3 0 1\n1 2\n1 3\n2 0 1\n8 0 0 0 1 1 0 1 1\n2 0.3 0.7\n4 0.5 0.29999 1.0E-5 0.2\n"


def test_read_uai(tmp_path):
    (tmp_path / "m.uai").write_text(UAI)
    model = nbemcc.read_uai(tmp_path / "m.uai")
    assert model.parents == {"V0": ("V2",), "V1": ("V3", "V0")}
    assert model.probability("PNS(V0, V1)") == pytest.approx(0.29999)


@pytest.mark.parametrize(
    "text, message",
    [
        (UAI.replace("CAUSAL", "BAYES"), "starts with the word CAUSAL"),
        (UAI[:-10], "ends before the table of V3"),
        (UAI.replace("2 0 1\n8", "2 0 2\n8"), "table of V0 holds 2"),
        (UAI.replace("0.7", "x"), "not a number"),
        (UAI + "7", "after the last table"),
    ],
)
def test_broken_uai_files(tmp_path, text, message):
    (tmp_path / "m.uai").write_text(text)
    with pytest.raises(nbemcc.ModelError, match=message):
        nbemcc.read_uai(tmp_path / "m.uai")
