import re
import subprocess

import matplotlib.figure
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from drug import MODEL, PNS, REGISTRY, REGISTRY_TABLE, TRIAL

import nbemcc
from nbemcc import parse_model
from nbemcc.display.dot import graphviz_commands

PASTED = """dag {
bb="-3,-0.5,2,1.2"
"Blood pressure" [adjusted,pos="0.000,-1.000"]
U [latent,pos="0.5,1."]
X [exposure,pos="-1.000,.0"]
Y [outcome,pos="1.000, 0.000"]
"Blood pressure" -> X
"Blood pressure" -> Y [pos="0.7,-0.8"]
U -> X
U -> Y
X -> Y
}
"""
AWKWARD = parse_model(r""" "a\"b" -> "c d" [decreasing]; "c d" <-> "é:&<x>"; latent H; H -> {"a\"b" Z}; Z: lo, hi """)


def test_text_pasted_from_dagitty():
    model = parse_model("# From a colleague\n" + PASTED + "Y: poor, good\n")
    assert model == parse_model('"Blood pressure" -> {X Y}; X -> Y; latent U; U -> {X Y}; Y: poor, good')
    assert model.positions == {"Blood pressure": (0, -1), "U": (0.5, 1), "X": (-1, 0), "Y": (1, 0)}
    for text in (model.to_text(), model.to_dagitty()):
        assert parse_model(text).positions == model.positions


def test_positions_are_used_when_drawing():
    ax = matplotlib.figure.Figure().subplots()
    assert parse_model(PASTED).plot(ax) is ax
    at = {label.get_text(): label.get_position() for label in ax.texts}
    assert at["X"][0] < at["Blood pressure"][0] < at["U"][0] < at["Y"][0]
    assert at["U"][1] < at["X"][1] == at["Y"][1] < at["Blood pressure"][1]


@pytest.mark.parametrize(
    "dagitty, ours",
    [
        ("dag{X<-Z->Y<->W}", "X <- Z -> Y <-> W"),
        ('strict DAG "my graph" { A->B C->D; ;E }', "A -> B; C -> D; E"),
        ("dag { Z -> {X -> {Y}} }", "Z -> {X Y}; X -> Y"),
        ("dag { A {B C} }", "A; B; C"),
        ('digraph g { graph [bb="0,0,1,1"] 2.x -> "a" + "b" [] }', '"2.x" -> ab'),
        ("dag { U [u] U [e] U -> {A B} A -> B A -> B }", "latent U; U -> {A B}; A -> B"),
        ("U [latent] U -> A U -> B", "latent U; U -> {A B}"),
        ('dag { "a\\"b\\c" -> "d\\\ne" }', r'"a\"b\\c" -> de'),
    ],
)
def test_dagitty_syntax(dagitty, ours):
    assert parse_model(dagitty) == parse_model(ours)


@pytest.mark.parametrize(
    "text, message",
    [
        ("dag {\nA -- B }", "line 2, column 3: the edge '--' has no known direction"),
        ("dag { A @-> B }", "no known direction"),
        ("mag { A -> B }", "stands for many graphs"),
        ("dag { U -> X [latent] }", "marks the edge"),
        ("dag { A -> B", "never closed"),
        ("dag { A: lo, hi }", "declare states after"),
        ('dag { A [pos="1"] }', "a position is two numbers"),
        ("X E @1,2\nY O @2,2\n\nX Y", "old format"),
        ("dag { A -> B }\nB -> -> C", "line 2, column 6"),
    ],
)
def test_dagitty_mistakes_are_named(text, message):
    with pytest.raises(nbemcc.NbemccError, match=message):
        parse_model(text)


@pytest.mark.parametrize("mark, message", [("latnt", "Ignored the marks 'latnt'"), ("selected", "a selector")])
def test_marks_that_would_matter_are_not_dropped_silently(mark, message):
    with pytest.warns(nbemcc.NbemccWarning, match=message):
        parse_model(f"dag {{ S [{mark}] X -> S }}")


def test_export_to_dagitty():
    assert parse_model(AWKWARD.to_dagitty() + "Z: lo, hi") == AWKWARD
    assert parse_model("exogenous U; Y = U and X").to_dagitty() == "dag {\nU [latent]\nX\nY\nU -> Y\nX -> Y\n}\n"


@pytest.mark.parametrize("command", graphviz_commands(), ids=lambda command: command[1])
def test_graphviz_reads_the_dot(command):
    drawn = subprocess.run(command, input=AWKWARD.to_dot().encode(), capture_output=True)
    assert drawn.stdout.startswith(b"\x89PNG") and not complaints(drawn)
    assert complaints(subprocess.run(command, input=b"digraph { A [shape=unheard_of] }", capture_output=True))


def complaints(drawn):
    """Graphviz opens its own with Warning or Error. What it or its libraries say of fonts is about the machine."""
    lines = drawn.stderr.decode(errors="replace").splitlines()
    return [
        line for line in lines if re.search(r"\b(Warning|Error): |RuntimeWarning", line) and "font" not in line.lower()
    ]


def test_dot_keeps_names_as_text():
    assert '"é:&amp;<x>" -> "c d" [dir=both' in AWKWARD.to_dot()


def test_networkx_both_ways():
    for model in (MODEL, AWKWARD, parse_model(PASTED)):
        back = nbemcc.from_networkx(model.to_networkx())
        assert (back.variables, back.parents, back.monotone) == (model.variables, model.parents, model.monotone)
        assert set(map(frozenset, back.c_components)) == set(map(frozenset, model.c_components))
        assert back.positions == model.positions
    assert nbemcc.from_networkx(nx.DiGraph([(1, 2)])) == parse_model('"1" -> "2"')
    for graph in (nx.Graph([(1, 2)]), nx.DiGraph([(1, "1")]), nx.DiGraph([(1, 2), (2, 1)])):
        with pytest.raises(nbemcc.ModelError):
            nbemcc.from_networkx(graph)


def test_a_written_uai_file_is_the_same_model(tmp_path):
    truth = parse_model("A: 0..2; {A X} -> Y; X <-> Y; K -> X").specify(seed=1).do(K=1)
    number = nbemcc.write_uai(truth, tmp_path / "m.uai")
    read = nbemcc.read_uai(tmp_path / "m.uai")
    query = "PNS({X}, {Y} | {A} = 2)"
    assert read.probability(query.format_map({name: f"V{k}" for name, k in number.items()})) == pytest.approx(
        truth.probability(query.format(X="X", Y="Y", A="A"))
    )
    nbemcc.write_uai(read, tmp_path / "again.uai")
    assert (tmp_path / "again.uai").read_bytes() == (tmp_path / "m.uai").read_bytes()
    nbemcc.write_uai(MODEL, tmp_path / "m.uai")
    assert not nbemcc.read_uai(tmp_path / "m.uai").chances


def test_uai_parents_are_in_the_order_that_credici_assumes(tmp_path):
    nbemcc.write_uai(parse_model("exogenous A; exogenous B; Y = A and not B"), tmp_path / "m.uai")
    text = (tmp_path / "m.uai").read_text()
    assert text.splitlines()[4::3] == ["3 2 1 0", "4 0 1 0 0"]
    (tmp_path / "m.uai").write_text(text.replace("3 2 1 0", "3 1 2 0"))
    with pytest.warns(nbemcc.NbemccWarning, match="CREDICI would take the parents in falling order"):
        nbemcc.read_uai(tmp_path / "m.uai")


def test_every_result_has_a_frame_and_draws_on_given_axes():
    fit = nbemcc.emcc(MODEL, REGISTRY, runs=5, seed=0)
    results = [
        fit,
        fit.bounds(PNS),
        nbemcc.confidence_interval(MODEL, REGISTRY, PNS, seed=0),
        nbemcc.compare(MODEL, [[REGISTRY], [TRIAL]], PNS),
        nbemcc.sweep(MODEL, TRIAL, PNS, selectors=["Gender == male or Survival == dead"]),
    ]
    for result in results:
        ax = matplotlib.figure.Figure().subplots()
        assert result.plot(ax=ax) is ax and ax.has_data() and len(result.to_frame())


def test_the_report_is_whole_and_keeps_text_as_text(tmp_path):
    attack = "<script>alert(1)</script>"
    model = parse_model(MODEL.to_text().replace("female", f"'{attack}'").replace("Gender", "'<img src=x>'"))
    table = REGISTRY_TABLE.replace("female", attack).rename(columns={"Gender": "<img src=x>"})
    fit = nbemcc.emcc(model, nbemcc.Study(table, attack, "n"), runs=5, seed=1234)
    fit.report(tmp_path / "r.html", [PNS, fit.bounds(f"P('<img src=x>' = '{attack}')")], title=attack)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    for part in ("[0.0000, 0.4295]", "Assumptions", "1,022", "Compatible", "1234", nbemcc.__version__, "&lt;script"):
        assert part in page
    assert "<script" not in page and "http" not in page.replace("http-equiv", "").split("base64")[0]
    assert page.count("<img") == page.count('<img src="data:image/png') == 2


def test_a_report_refuses_a_result_from_other_data(tmp_path):
    fit = nbemcc.emcc(MODEL, REGISTRY, runs=2, seed=0)
    with pytest.raises(nbemcc.NbemccError, match="other studies"):
        fit.report(tmp_path / "r.html", nbemcc.sharp_bounds(MODEL, TRIAL.replace(name="registry"), PNS))
    fit.report(tmp_path / "r.html", nbemcc.confidence_interval(MODEL, REGISTRY, PNS, seed=0))
    assert "95% confidence interval" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_a_report_shows_an_interval_whose_own_bounds_were_not_computed(tmp_path):
    names = [f"C{number}" for number in range(10)]
    table = pd.DataFrame(np.random.default_rng(0).integers(0, 2, (300, 12)), columns=[*names, "X", "Y"])
    model, trial = nbemcc.parse_model(f"{{{' '.join(names)} X}} -> Y"), nbemcc.Study(table, do="X")
    fit, interval = nbemcc.emcc(model, trial, 1, 0), nbemcc.confidence_interval(model, trial, "ATE(X, Y)")
    fit.report(tmp_path / "report.html", interval)
    assert interval.figures in (tmp_path / "report.html").read_text("utf-8")
    with pytest.raises(nbemcc.NbemccError, match="not computed"):
        fit.report(tmp_path / "report.html", interval.bounds)
