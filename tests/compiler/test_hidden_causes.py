"""Chains of hidden causes: the exact form where they form a tree, and honest merging elsewhere."""

import itertools
from pathlib import Path
from random import Random

import brute_force
import numpy as np
import pandas as pd
import pytest
from random_cases import random_query, random_studies
from random_chains import CYCLES, TREES, random_chain

import nbemcc
from nbemcc import Study, parse_model
from nbemcc.base import limits
from nbemcc.compiler.problem import Problem
from nbemcc.compiler.queries import CompiledQuery

pytestmark = pytest.mark.filterwarnings("ignore::nbemcc.NbemccWarning")

SLACK = 1e-5
M_BIAS = parse_model("X -> Y; X <-> Z; Z <-> Y")
TRIANGLE = parse_model("X -> Y; X <-> Z; Z <-> Y; X <-> Y")


def table(names, counts):
    return pd.DataFrame(itertools.product((0, 1), repeat=len(names)), columns=list(names)).assign(n=counts)


# The risks are 80/400 without X and 420/600 with it.
COUNTS = table("XZY", [200, 30, 120, 50, 110, 120, 70, 300])
SURVEY = Study(COUNTS, "survey", "n")


def test_a_collider_leaves_the_effect_identified():
    effect, benefit = (nbemcc.sharp_bounds(M_BIAS, SURVEY, query) for query in ("ATE(X, Y)", "PNS(X, Y)"))
    assert effect.identified and effect.lower == pytest.approx(0.5, abs=SLACK) and not effect.notes
    assert benefit.sharp and tuple(benefit) == pytest.approx((0.5, 0.7), abs=SLACK)
    fit = nbemcc.emcc(M_BIAS, SURVEY, runs=30, seed=0)
    assert fit.model is M_BIAS and tuple(fit.bounds("ATE(X, Y)")) == pytest.approx((0.5, 0.5), abs=1e-4)
    assert tuple(fit.sharp_bounds("PNS(X, Y)")) == pytest.approx((0.5, 0.7), abs=SLACK)
    assert parse_model(fit.run(0).to_text()).probability("ATE(X, Y)") == pytest.approx(0.5, abs=1e-4)


def test_the_confidence_interval_is_that_of_two_proportions():
    reach = 1.96 * np.sqrt(0.2 * 0.8 / 400 + 0.7 * 0.3 / 600)
    interval = nbemcc.confidence_interval(M_BIAS, SURVEY, "ATE(X, Y)")
    assert tuple(interval) == pytest.approx((0.5 - reach, 0.5 + reach), abs=0.005)


def test_the_verdict_sees_an_independence_that_merging_hides():
    assert not nbemcc.emcc(parse_model("X <-> Z <-> Y"), SURVEY, runs=10, seed=0).compatibility.compatible


@pytest.mark.parametrize(
    ("text", "states"),
    [
        ("X -> Y; X <-> Z; Z <-> Y", [2, 16]),
        ("Z -> X -> Y; Z <-> X; X <-> Y", [2, 64]),
        ("W -> Z -> X -> Y; W <-> X; W <-> Y", [4, 4, 64]),
        ("A <-> B <-> C <-> D", [2, 2, 16]),
        ("latent U; U -> {A B C}; A <-> B; C <-> D", [2, 16]),
        ("A <-> B <-> C <-> A", [8]),
    ],
)
def test_the_explicit_form_has_the_fewest_states(text, states):
    explicit = parse_model(text).explicit()
    assert sorted(explicit.sizes(explicit.exogenous)) == states
    assert parse_model(explicit.to_text()) == explicit


@pytest.mark.parametrize("text", ["A <-> B <-> C", "A <-> B <-> C <-> D <-> A", "latent U, V; U -> {A B}; V -> {B C}"])
def test_a_drawn_model_keeps_hidden_causes_independent(text):
    model = parse_model(text)
    explicit = model.explicit()
    drawn = [model.specify(seed=1)]
    if len(explicit.exogenous) > 1:
        drawn.append(model.specify(explicit.specify(seed=1).chances))
    for truth in drawn:

        def chance(*names, truth=truth):
            return brute_force.probability(truth, lambda world: all(world()[name] for name in names))

        assert chance("A", "C") == pytest.approx(chance("A") * chance("C"), abs=1e-12)
        assert chance("A", "B") != pytest.approx(chance("A") * chance("B"), abs=1e-5)


def test_chances_of_joint_response_types_are_taken_as_given():
    types = M_BIAS.response_types("Y")
    assert M_BIAS.response_types("U_X_Z").equals(types)
    chances = np.eye(len(types))[5]
    unit = M_BIAS.specify({types.index.name: chances.tolist()}).sample(1, seed=0).iloc[0]
    assert (unit["X"], unit["Z"]) == (types["X"][5], types["Z"][5])


def test_the_diagram_draws_each_cause():
    arcs = {(arc.tail, arc.head) for arc in M_BIAS.diagram().arcs if arc.style == "dashed"}
    assert sorted(sorted(head for tail, head in arcs if tail == cause) for cause in dict(arcs)) == [
        ["X", "Z"],
        ["Y", "Z"],
    ]


def test_local_chances_cover_the_whole_chain(tmp_path):
    # The risks are 300/500 and 150/500.
    other = Study(table("XY", [200, 300, 350, 150]), "other", "n", local="Z")
    fit = nbemcc.emcc(M_BIAS, [SURVEY, other], runs=10, seed=0)
    for population, effect in [("survey", 0.5), ("other", -0.3)]:
        assert tuple(fit.bounds("ATE(X, Y)", population)) == pytest.approx((effect, effect), abs=1e-4)
    with pytest.raises(nbemcc.QueryError, match="give the population"):
        fit.bounds("ATE(X, Y)")
    diagram = fit.auxiliary.diagram()
    assert {arc.head for arc in diagram.arcs} <= {node.name for node in diagram.nodes}
    assert sum(name.endswith(" in other") for name in fit.auxiliary.model.exogenous) == 2


def test_what_nothing_reads_is_cut_loose(tmp_path):
    study = Study(COUNTS.drop(columns="Z"), count="n", local="X")
    bounds = nbemcc.sharp_bounds(TRIANGLE, study, "ATE(X, Y)")
    assert bounds.sharp and tuple(bounds) == pytest.approx((-0.26, 0.74), abs=SLACK)
    assert not any("merged" in note for note in bounds.notes)
    fit = nbemcc.emcc(TRIANGLE, study, runs=5, seed=0)
    matters = [fit.bounds(q).merged for q in ("ATE(X, Y)", "P(Z = 1, Y = 1)")]
    assert matters == [False, True]
    fit.report(tmp_path / "report.html", bounds)
    assert "-0.26" in (tmp_path / "report.html").read_text("utf-8")


def test_merging_does_not_matter_to_another_part_of_the_graph():
    model = parse_model("X <-> Z <-> Y <-> X; A -> B")
    rows = pd.concat([COUNTS.assign(A=a, B=b) for a in (0, 1) for b in (0, 1)])
    query = nbemcc.parse_query("PNS(A, B)", model)
    apart = Problem(model, Study(rows, count="n"))
    assert not apart.merging_matters(CompiledQuery(apart.model, query))
    selected = Study(rows.query("B == 1 or Y == 1"), count="n", selected="B == 1 or Y == 1", unselected=100)
    tied = Problem(model, selected)
    assert tied.merging_matters(CompiledQuery(tied.model, query))


def test_a_note_says_why_causes_were_merged(monkeypatch):
    bounds = nbemcc.sharp_bounds(TRIANGLE, SURVEY, "ATE(X, Y)")
    assert not bounds.sharp and "form a cycle" in bounds.notes[0]
    monkeypatch.setattr(limits, "GEARED_CHANCES", 10)
    problem = Problem(M_BIAS, SURVEY)
    assert "too many response types" in problem.notes[0]
    assert problem.merging_matters(CompiledQuery(problem.model, nbemcc.parse_query("ATE(X, Y)", M_BIAS)))


@pytest.mark.parametrize(
    "text", ["X -> Y; X <-> Z; Z <-> Y", "Z -> X -> Y [increasing]; latent U; U -> {Z X}; X <-> Y"]
)
def test_a_fit_in_the_exact_form_comes_back_the_same(tmp_path, text):
    fit = nbemcc.emcc(parse_model(text), [SURVEY, SURVEY.replace(name="own", local="X")], runs=4, seed=0)
    fit.save(tmp_path / "fit")
    loaded = nbemcc.load(tmp_path / "fit")
    assert loaded.model == fit.model and repr(loaded) == repr(fit) and loaded.run(1, "own") == fit.run(1, "own")
    assert loaded.bounds("PNS(X, Y)", "own").values == pytest.approx(fit.bounds("PNS(X, Y)", "own").values)


def test_a_fit_saved_with_merged_causes_opens_as_it_was(tmp_path):
    old = nbemcc.load(Path(__file__).parents[1] / "formats" / "version-1-merged.nbemcc")
    old.save(tmp_path / "again")
    for fit in (old, nbemcc.load(tmp_path / "again")):
        assert fit.model == M_BIAS
        assert fit.bounds("ATE(X, Y)").values == pytest.approx([0.00534171, 0, 0.28222272, 0], abs=1e-6)
        bounds = fit.sharp_bounds("ATE(X, Y)")
        assert tuple(bounds) == pytest.approx((-0.35, 0.65), abs=SLACK)
        assert not bounds.sharp and any("saved that way" in note for note in bounds.notes)


@pytest.mark.parametrize("seed", range(24))
def test_random_chains_hold_the_truth(seed):
    random = Random(seed)
    model, truth = random_chain(random, CYCLES if seed % 6 == 5 else TREES)
    cases = random_studies(random, truth)
    queries = (random_query(random, truth) for _ in itertools.count())
    text, value = next(query for query in queries if 1e-3 < abs(query[1](truth) or 0) % 0.5 < 0.499)
    bounds = nbemcc.sharp_bounds(model, [case.study for case in cases], text, time_limit=0.3)
    assert bounds.outer[0] - SLACK <= value(truth) <= bounds.outer[1] + SLACK
    assert seed % 6 == 5 or not any("merged" in note for note in bounds.notes)
    for witness, end in zip(bounds.witnesses, bounds, strict=True):
        assert value(witness) == pytest.approx(end, abs=SLACK)
        for case in cases:
            # This is finite only if the witness gives every record a positive chance.
            best = brute_force.log_likelihood(truth, case.study, case.keeps)
            assert brute_force.log_likelihood(witness, case.study, case.keeps) == pytest.approx(best, abs=1e-3)
        for tail, head in model.monotone:
            for unit, _ in brute_force.units(witness):
                others = brute_force.solve(witness, unit)
                del others[head]
                low, high = (brute_force.solve(witness, unit, others | {tail: state})[head] for state in (0, 1))
                assert low <= high
