"""DOT, dagitty and bnlearn text means what its own tool takes it to mean, or is refused."""

import random
from xml.etree import ElementTree

import networkx as nx
import pytest

import nbemcc
from nbemcc import parse_model

pytestmark = pytest.mark.filterwarnings("error::nbemcc.NbemccWarning")

HIDDEN = "latent U; U -> {X Y}"
NAMES = ["%fat", "%1", "a-b", "node", "Edge", "subgraph", "a:b", 'q"', "it's", "b\\n\\", "\\N", "&lt;", "<i>", "// é"]


@pytest.mark.parametrize(
    "pasted, ours",
    [
        ("digraph { X -> Y; X -> Y [dir=both, style=dashed] }", "X -> Y; X <-> Y"),
        ('digraph { C -> B -> A [dir="back"] }', "A -> B -> C"),
        ("digraph { Y -> X [dir=both][arrowhead=none] }", "X -> Y"),
        ("digraph { X -> Y [dir=both; arrowtail=none] }", "X -> Y"),
        ("digraph { X -> Y [arrowtail=normal, arrowhead=tee] }", "X -> Y"),
        ("digraph { A -> B; Edge [dir=both]; B -> C; C -> D [dir=forward] }", "A -> B <-> C -> D"),
        ("digraph { subgraph s { edge [dir=back] A -> B } B -> C; subgraph s { D -> E } }", "A <- B -> C; E -> D"),
        ("digraph { X; Y; node [observed=no]; U -> {X, Y} }", HIDDEN),
        ("digraph { { node [latent=true] U } U -> X, Y }", HIDDEN),
        ("digraph { node [latent=true]; X, Y [observed=yes]; U -> subgraph { X Y } }", HIDDEN),
        ('digraph { U [label="Unobserved Confounders"]; U -> X; U -> Y }', HIDDEN),
        ("digraph { U [latent=false]; U -> X }", "U -> X"),
        ("digraph { edge [monotone=decreasing]; Y -> X [dir=back] }", "X -> Y [decreasing]"),
        ("graph { edge [dir=forward]; X -- Y; X -- Y [dir=both] }", "X -> Y; X <-> Y"),
        ("/* digraph {\ndigraph { A } */\n// b\ndigraph G // c\n{ X /* -> Z */ -> Y // d\n} // e", "X -> Y"),
        ("digraph { rankdir=LR; X [label=<<b>x</b>>]; X:f0:e -> Y:w; {rank=same; X Y} }\nY: a, b", "X -> Y; Y: a, b"),
        ('digraph { node [shape=box]; "node" [observed=no]; "node" -> X }', "latent node; node -> X"),
        ("dag { self-esteem->well-being<-x-1 }", '"self-esteem" -> "well-being" <- "x-1"'),
        ("dag { 'Blood pressure' -> {'it\\'s', Y} }", '"Blood pressure" -> {"it\'s" Y}'),
        ("dag { edge [latent] edge -> {X Y} }", "latent edge; edge -> {X Y}"),
        ("dag { {X Y} <- graph; graph [latent] }", "latent graph; graph -> {X Y}"),
        ("dag { edge [dir=both] X -> Y }", "X <-> Y"),
        ("// a\rdigraph {\rX -> Y // b\r}\rY -> Z # c\rZ -> W", "X -> Y -> Z -> W"),
        ("[Z][X|Z][Y|X:Z]", "Z -> {X Y}; X -> Y"),
        ('[1] "[M. Work][outcome]\n  [Y|M. Work]"\nY: 0..2', '"M. Work" -> Y; outcome; Y: 0..2'),
    ],
)
def test_pasted_graphs(pasted, ours):
    assert parse_model(pasted) == parse_model(ours)


@pytest.mark.parametrize(
    "pasted, message",
    [
        ("digraph {\nX -> Y [dir=none] }", "line 2, column 3: .* no known direction"),
        ("digraph { edge [arrowhead=none]; X -> Y }", "no known direction"),
        ("digraph { X -> Y [dir=back, arrowtail=none] }", "no known direction"),
        ("digraph { X -> Y [dir=both, arrowtail=odot] }", "no known direction"),
        ("graph { X -- Y }", "no known direction"),
        ("digraph { X -> Y [dir=bth] }", "dir must be"),
        ("dag { X <- Y [dir=back] }", "disagree"),
        ("digraph { dir=back; X -> Y }", "on the whole graph"),
        ("digraph { X -> Y; Y [increasing] }", "belongs on an edge"),
        ("digraph { X -> Y [lhead=cluster_a] }", "cannot tell"),
        ("digraph { X -> Y [type=bidirected] }", "unknown mark 'type'"),
        ("digraph { X -> Y [monotone=up] }", "monotone must be"),
        ("digraph { U [observed=maybe] }", "yes or no"),
        ("digraph { U [latent, observed=yes] }", "both latent and observed"),
        ("dag { U [latent=0] U -> X }", "whatever its value"),
        ("digraph { {U V} [observed=no] }", "takes no marks"),
        ("strict digraph { X -> Y; X -> Y [dir=both] }", "remove 'strict'"),
        ("digraph { A -> B, C -> D }", "two ways"),
        ("digraph { X -> Y; Y: lo, hi }", "declare states after"),
        ("digraph { X -> Y; Y = X and Z }", "write its equation after"),
        ("digraph { X /* -> Y }", "comment is never closed"),
        ("dag { X' -> Y' }", "straight double quotes"),
        ("dag { node [latent] U -> X }", "quote it"),
        ("g <- dagitty('dag { X -> Y }')", "a line of its own"),
        ('graph[directed 1 node[id "X" label "X"]]', "parse_gml"),
        ("[X][Z][Y|X,Z]", "no bracket of its own"),
        ("[X][Y][Y|X]", "two brackets"),
    ],
)
def test_what_cannot_be_read_is_refused(pasted, message):
    with pytest.raises(nbemcc.ParseError, match=message):
        parse_model(pasted)


@pytest.mark.parametrize(
    "body, ours, message",
    [
        ("X -> Y; Z -> Y [style=invis]", "X -> Y; Z", "invisible edges 'Z -> Y'"),
        ("U [style=invis]; U -> {X Y}", HIDDEN, "'U' for latent"),
        ("U [style=dashed]; U -> {X Y} [style=dashed]", HIDDEN, "'U' for latent"),
        ("M [style=dashed]; X -> M -> Y", "X -> M -> Y", "'M' for observed"),
        ('X -> Y [label="+"]', "X -> Y", "only a label"),
    ],
)
def test_a_drawing_that_hints_at_more_is_pointed_out(body, ours, message):
    with pytest.warns(nbemcc.NbemccWarning, match=message):
        assert parse_model(f"digraph {{ {body} }}") == parse_model(ours)


def random_statements(chance, depth=0):
    """Every edge runs from an early letter to a late one, so none is in a cycle."""
    for _ in range(chance.randint(2, 4)):
        tail, head = sorted(chance.sample("ABCDEFG", 2))
        direction, observed = chance.choice(["forward", "both"]), chance.choice(["yes", "yes", "no"])
        if depth < 2 and chance.random() < 0.3:
            yield f"subgraph {chance.choice(['', 's', 't'])} {{ {' '.join(random_statements(chance, depth + 1))} }}"
        yield chance.choice(
            [
                f"edge [dir={direction}]",
                f"node [observed={observed}]",
                f"{tail} [observed={observed}]",
                f"{tail} -> {head}",
                f"{tail} -> {{ {head}, H }}",
                f"{head} -> {tail} [dir=back]",
            ]
        )


def test_defaults_have_the_scope_that_graphviz_gives_them():
    pygraphviz, chance = pytest.importorskip("pygraphviz"), random.Random(0)
    for _ in range(200):
        text = f"digraph {{ Z; {'; '.join(random_statements(chance))} }}"
        graph = pygraphviz.AGraph(string=text)
        lines = [f"{'latent ' * (node.attr['observed'] == 'no')}{node}" for node in graph]
        arrows = {"both": "<->", "back": "<-"}
        lines += [f"{edge[0]} {arrows.get(edge.attr['dir'], '->')} {edge[1]}" for edge in graph.edges()]
        ours, theirs = parse_model(text), parse_model("\n".join(lines))
        assert ours.parents == theirs.parents, text
        assert {frozenset(children) for _, children in ours.hidden_causes} == {
            frozenset(children) for _, children in theirs.hidden_causes
        }, text


def model_around(name):
    graph = nx.DiGraph([(name, "Y", {"monotone": "decreasing"}), ("U", name), ("U", "W")])
    graph.add_node("U", latent=True, pos=(1e-7, 1234.56789))
    graph.add_node(name, pos=(-1, 2))
    return parse_model(nbemcc.from_networkx(graph).to_text() + "Y <-> V")


@pytest.mark.parametrize("name", [*NAMES, "two\nlines", "a\rb", "{", "="])
def test_our_dot_reads_back(name):
    model = model_around(name)
    back = parse_model(model.to_dot())
    assert back == model and back.positions == model.positions


@pytest.mark.parametrize("name", NAMES)
def test_graphviz_draws_each_name_and_keeps_the_meaning(name):
    model = model_around(name)
    graph = pytest.importorskip("pygraphviz").AGraph(string=model.to_dot())
    texts = ElementTree.fromstring(graph.draw(format="svg", prog="dot")).iterfind(".//{*}text")
    assert {text.text for text in texts} == {name, "U", "V", "W", "Y", "-"}
    if not name.startswith("%"):  # Graphviz renames these when it writes.
        laid_out = parse_model(graph.draw(format="dot", prog="dot").decode())
        assert (laid_out.parents, laid_out.monotone) == (model.parents, model.monotone)
        assert len(laid_out.hidden_causes) == 2


def test_an_exogenous_variable_is_exported_as_a_latent_one_with_no_sign():
    model = parse_model("exogenous U; U -> X [increasing]; U -> Y")
    backs = parse_model(model.to_dot()), parse_model(model.to_dagitty()), nbemcc.from_networkx(model.to_networkx())
    assert all(back == parse_model(HIDDEN) for back in backs)


def test_networkx_graphs_keep_the_marks_of_dot():
    graph = nx.DiGraph([("U", "X"), ("Y", "U", {"dir": "back"}), ("X", "W", {"dir": '"both"'})])
    graph.add_node("U", observed='"no"')
    graph.add_node("X", latent="false")
    assert nbemcc.from_networkx(graph) == parse_model(HIDDEN + "; X <-> W")
