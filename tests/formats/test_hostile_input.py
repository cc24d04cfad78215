"""Any input gives a value or an `NbemccError`, and the limits hold."""

import contextlib
import random
import re

import pytest
from drug import MODEL
from test_other_tools import PASTED
from test_saved_fits import VERSION_1, edited
from test_tables_as_saved import FORMS, uploaded

import nbemcc
from nbemcc import parse_model, parse_query
from nbemcc.base import limits
from nbemcc.data.records import read_studies
from nbemcc.model.selector import accepts, resolve_selector

pytestmark = pytest.mark.filterwarnings("ignore::nbemcc.NbemccWarning")

ROUNDS = 300
ODD = [*"\"'\\\n\r\t\0;,.:()[]{}|=<>-+*/%~# 01é²٣\ud800", "1e999", "9" * 30, "nan", "None", "__import__('os')"]
MODELS = [
    'Y: poor, fair, "very good"; Z -> X [increasing]; {X Z} -> Y <-> X; latent H; H -> {A B}; A [pos="1,2"]',
    "exogenous U: 0..3 ~ 0.1 0.2 0.3 0.4\nY = X and U > 0 or U in {3, 1}\nW = table(U): 0 1 1 0",
    "N: -1..2; T: a, b; T = a if 0 <= N < 2 else b; N = min(A + B, 2) * C // 1 % 3 - abs(-D)",
    PASTED,
    'dag g { Z -> {X <- "a" + "b"} [beta=1] X <-> Y U [l] U -> X }\nX: 0..2',
    '// DOT\nstrict digraph { node [shape=box]; subgraph s { edge [dir=both] a:n -> {b, "c"} } /* x */ b -> d-e }',
    'graph { U [observed="no", label=<<b>U</b>>, pos="1,2!"]; U -- {X Y} [dir=forward][arrowhead=vee] }',
    "[X][Z][Y|X:Z]\nY: 0..2",
]
SMALL = parse_model("Z -> X -> M -> Y; X -> Y; M: 0..2; Y: no, yes").specify(seed=0)
SELECTORS = ["(X == 1) == (Y == 'no') or not M in {0, 2}", "Z xor X if M + 1 > 2 else Y != yes"]
QUERIES = [
    "P(Y[X=1, M=M[X=0]] = yes, Y[X=0] < Y | do(Z = 1), X = 0) - 0.5 * E(M[X=1]) / 2",
    "PNS(M = 2 vs 0, Y = yes | Z = 1) + LATE(X, Y, Z) - (NDE(X, Y, M) + ETT(X, Y))",
]
UAI = "CAUSAL 4\n2 2 2 4\n4\n2 2 0\n3 3 0 1\n1 2\n1 3\n2 0 1\n8 0 0 0 1 1 0 1 1\n2 0.3 0.7\n4 0.5 0.3 0 0.2\n"


def mutants(samples):
    """Samples with a few words or signs dropped, repeated or replaced."""
    chance = random.Random(0)
    split = [re.findall(r"\w+|<?->|.", sample, re.DOTALL) for sample in samples]
    words = [word for sample in split for word in sample]
    for _ in range(ROUNDS):
        parts = list(chance.choice(split))
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(parts))
            parts[at : at + chance.randint(0, 2)] = chance.choices(chance.choice([words, ODD]), k=chance.randint(0, 2))
        yield "".join(parts)


def assert_survives(read, inputs):
    """Both outcomes must occur, or the inputs test little."""
    outcomes = []
    for given in inputs:
        outcomes.append(False)
        with contextlib.suppress(nbemcc.NbemccError):
            read(given)
            outcomes[-1] = True
    assert set(outcomes) == {False, True}


def test_models_and_dagitty():
    def read(text):
        model = parse_model(text)
        try:
            assert parse_model(model.to_text()) == model
        except nbemcc.NbemccError as error:
            pytest.fail(f"{text!r} is not written so as to read back: {error}")

    assert_survives(read, mutants(MODELS))


def test_selectors():
    codes = {name: column.to_numpy() for name, column in SMALL.sample(9, seed=0).eq(1).astype(int).items()}
    assert_survives(lambda text: accepts(resolve_selector(text, SMALL), SMALL, codes), mutants(SELECTORS))


def test_queries():
    def read(text):
        query = parse_query(text, SMALL)
        assert query.limits[0] <= SMALL.probability(query) <= query.limits[1]

    assert_survives(read, mutants(QUERIES))


def test_uai_files(tmp_path):
    def read(text):
        (tmp_path / "m.uai").write_bytes(text.encode(errors="replace"))
        nbemcc.read_uai(tmp_path / "m.uai")

    assert_survives(read, mutants([UAI]))


def test_tables():
    texts = mutants([form for form in FORMS.values() if isinstance(form, str)])
    assert_survives(lambda text: read_studies(MODEL, uploaded(text.encode(errors="replace"))), texts)


def test_saved_fits(tmp_path):
    chance = random.Random(0)

    def change(part):
        key = chance.choice(list(part) if isinstance(part, dict) else range(len(part)))
        if isinstance(part[key], dict | list) and part[key] and chance.random() < 0.9:
            change(part[key])
        else:
            part[key] = chance.choice([None, -1, 0, 1, 10**12, 0.5, "X", "", [], ["X"], {}, True])

    def read(flip):
        path = edited(tmp_path, change)
        if flip:
            content = bytearray(VERSION_1.read_bytes())
            content[chance.randrange(len(content))] ^= 1 << chance.randrange(8)
            path.write_bytes(content)
        repr(nbemcc.load(path).bounds("PNS(A, B)", "trial"))

    assert_survives(read, [False, True] * (ROUNDS // 8))


def nested(template, depth=35):
    text = "X"
    for _ in range(depth):
        text = template.format(text)
    return text


MANY = "{" + " ".join(f"A{k}" for k in range(1000)) + "}"


@pytest.mark.parametrize(
    "read, text, message",
    [
        (parse_model, " " * (limits.TEXT_LENGTH + 1), "the limit is 2,000,000"),
        (parse_model, "Y = " + "(" * 10**6, "nested more than"),
        (parse_model, "Y = " + "not " * 10**4 + "X", "nested more than"),
        (parse_model, "dag " + "{" * 10**6, "nested more than"),
        (parse_model, "Y = " + nested("(0 <= {} <= 1)"), "middle of a chain"),
        (parse_model, f"{MANY} -> {MANY.replace('A', 'B')}", "more than 50,000 arcs"),
        (parse_model, f"{MANY}: 0..100000", "entries in all"),
        (parse_model, "dag {" + " ".join(map(str, range(2001))) + "}", "more than 2,000 variables"),
        (lambda text: parse_query(text, parse_model("X: 0..9999")), "E(X) + " * 99 + "1", "more than 50,000 terms"),
        (parse_model, f"latent U; U -> {MANY}" + "; U <-> A0" * 1000, "more than 50,000 arcs"),
        (uploaded, "X,n\n" + "," * 10_000 + "\n" * 10_000 + "1,2", "10,001 columns"),
        (uploaded, "n," * 20_001 + "\n1", "20,000 columns"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_limits_on_text(read, text, message):
    with pytest.raises(nbemcc.NbemccError, match=message):
        read(text)


def test_nested_memberships_are_evaluated_once():
    assert parse_model("Y = " + nested("({} in (1, 1))")).equations["Y"].table.tolist() == [0, 1]


@pytest.mark.parametrize("limit", ["UAI_BYTES", "TABLE_BYTES", "WORKBOOK_BYTES", "SHEET_CELLS", "SAVED_BYTES"])
def test_limits_on_files(monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 20)
    with pytest.raises(nbemcc.TooLargeError, match=" 20 "):
        {"UAI_BYTES": nbemcc.read_uai, "SAVED_BYTES": nbemcc.load}.get(limit, lambda _: uploaded(FORMS["workbook"]))(
            VERSION_1
        )
