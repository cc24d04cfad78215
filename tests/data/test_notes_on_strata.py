"""Which samples get a note on their strata."""

import itertools

import numpy as np
import pandas as pd

from nbemcc import Study, parse_model, parse_query
from nbemcc.data.records import read_studies
from nbemcc.results.strata import sparse_strata, strata_notes

BACK_DOOR = "Z -> {X Y}; X -> Y"


def asked(text, study, query):
    model = parse_model(text)
    return model, read_studies(model, study), parse_query(query, model)


def table(counts, **design):
    frame = pd.DataFrame(itertools.product((0, 1), repeat=3), columns=list("ZXY"))
    return Study(frame.assign(n=counts), count="n", **design)


def test_small_strata_narrow_only_ends_that_take_extremes():
    frame = pd.DataFrame(np.random.default_rng(0).integers(0, 2, (400, 6)), columns=list("ABCDXY"))
    text, trial = "{A B C D X} -> Y", Study(frame, do="X")
    assert sparse_strata(*asked(text, trial, "PNS(X, Y)"))
    assert "16 strata" in strata_notes(*asked(text, trial, "PNS(X, Y)"))[0]
    assert not sparse_strata(*asked(text, trial, "ATE(X, Y)"))
    assert not sparse_strata(*asked(text, Study(frame.assign(n=100), count="n", do="X"), "PNS(X, Y)"))


def test_an_empty_combination_is_named_where_the_query_needs_it():
    study = table([300, 100, 150, 250, 120, 80, 0, 0])
    (note,) = strata_notes(*asked(BACK_DOOR, study, "ATE(X, Y)"))
    assert "(Z=1, X=1)" in note and "20%" in note
    for query in ("ATE(X, Y | Z = 0)", "ETT(X, Y)", "P(Y[X=0] = 1)", "P(Y = 1)"):
        assert not strata_notes(*asked(BACK_DOOR, study, query))


def test_one_sided_compliance_is_ordinary():
    study = table([74, 11514, 0, 0, 34, 2385, 12, 9663])
    assert not strata_notes(*asked("Z -> X -> Y; X <-> Y", study, "ATE(X, Y)"))


def test_poor_overlap():
    (note,) = strata_notes(*asked(BACK_DOOR, table([300, 100, 150, 250, 220, 180, 2, 1]), "ATE(X, Y)"))
    assert "overlap" in note and "(Z=1, X=1)" in note


def test_bands_matter_only_for_a_confounder():
    text = "Z: cut 0.5; " + BACK_DOOR
    assert "by band" in strata_notes(*asked(text, table(100), "ATE(X, Y)"))[0]
    assert not strata_notes(*asked(text, table(100, do="X"), "ATE(X, Y)"))
    assert not strata_notes(*asked("Z: cut 0.5; Z -> X -> Y", table(100), "ATE(X, Y)"))
