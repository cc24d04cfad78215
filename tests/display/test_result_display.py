import html
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import nbemcc
from nbemcc.display.bundles import bounds_bundle
from nbemcc.display.intervals import plot_bounds

DRUG = nbemcc.examples.drug()
MISFIT = nbemcc.Compatibility(
    50.0, 1, 0.0, pd.DataFrame([{"study": "s", "cell": "X=1", "observed": 9, "expected": 1, "residual": 4}])
)


@pytest.fixture(scope="module")
def fit():
    return nbemcc.emcc(DRUG.model, DRUG.settings["registry"], runs=20, seed=0)


@pytest.fixture
def bounds(fit):
    return fit.bounds(DRUG.query)


def visible(bundle):
    return html.unescape(re.sub("<[^>]*>", "", bundle["text/html"]))


def test_bounds_show_their_evidence(bounds):
    noted = replace(bounds, notes=("Mind this.",))
    bundle = noted._repr_mimebundle_()
    for part in (noted.label, noted.figures, noted.query, "inner approximation", noted.compatibility, "Mind this."):
        assert str(part) in visible(bundle)
    assert bundle["text/plain"] == repr(noted)
    assert bundle["text/html"].count("<img") == 1


def test_a_failed_verdict_comes_first(bounds):
    failed = replace(bounds, compatibility=MISFIT)
    assert visible(failed._repr_mimebundle_()).strip().startswith("NOT COMPATIBLE")
    assert any("NOT COMPATIBLE" in text.get_text() for text in failed.plot().texts)


def test_shared_notes_show_once_and_others_name_their_query(fit, bounds):
    effect = replace(fit.bounds("ATE(Treatment, Survival)"), notes=("Shared.", "Own."))
    bundle = bounds_bundle([replace(bounds, notes=("Shared.",)), effect])
    for text in (visible(bundle), bundle["text/plain"]):
        assert [text.count(part) for part in ("Shared.", "Own.", "Compatible")] == [1, 1, 1]
        assert "ATE(Treatment, Survival): Own." in text


def test_the_plot_has_a_dot_for_each_run(bounds):
    ax = Figure().subplots()
    assert bounds.plot(ax) is ax
    np.testing.assert_array_equal(ax.collections[-1].get_offsets()[:, 0], bounds.values)
    assert {text.get_text() for text in ax.texts} == {bounds.label, bounds.figures, bounds.kind}


def test_an_unproved_margin_is_lighter(bounds):
    margin, bar = plot_bounds([replace(bounds, method="sharp", outer=(0.0, 0.6))]).collections[:2]
    assert set(margin.get_paths()[0].vertices[:, 0]) == {0.0, 0.6}
    assert margin.get_alpha() < bar.get_alpha()


def test_comparisons_and_sweeps_show_their_figures():
    biased, trial = DRUG.settings["biased registry and trial"]
    comparison = nbemcc.compare(DRUG.model, {"<b>alone": biased, "both": [biased, trial]}, DRUG.query)
    assert "both is 67% narrower than <b>alone." in visible(comparison._repr_mimebundle_())
    sweep = nbemcc.sweep(DRUG.model, [biased, trial], DRUG.query, shares=[0.5, 0.95])
    assert re.search(r"0\.5\s*\[0.2795, 0.4895].*NOT COMPATIBLE", visible(sweep._repr_mimebundle_()), re.DOTALL)
    drawn = [line.get_xydata().tolist() for line in sweep.plot().lines]
    assert drawn == [[[s, b.lower], [s, b.upper]] for s, b in zip(sweep.shares, sweep.bounds, strict=True)]


def test_a_saved_plot_holds_its_labels(bounds):
    ax = bounds.plot()
    ax.figure.draw_without_rendering()
    for text in ax.texts:
        assert all(ax.figure.bbox.contains(*corner) for corner in text.get_window_extent().corners())


@pytest.mark.filterwarnings("error::UserWarning")
def test_names_and_states_stay_text():
    name, state = "<b>$x^$:\\性", '<i>"$'
    model = nbemcc.parse_model(r"""'<b>$x^$:\\性': no, '<i>"$'; '<b>$x^$:\\性' -> Y""")
    study = nbemcc.Study(pd.DataFrame({name: ["no", state], "Y": [0, 1]}), name)
    fit = nbemcc.emcc(model, study, runs=5, seed=0)
    bounds = fit.bounds(r"""P('<b>$x^$:\\性' = '<i>"$')""")
    shown = [
        *((each._repr_mimebundle_(), [name, state]) for each in (model, study, fit.auxiliary)),
        (fit._repr_mimebundle_(), [name]),
        (replace(MISFIT, cells=MISFIT.cells.assign(study=name, cell=state))._repr_mimebundle_(), [name, state]),
        (bounds_bundle([bounds, bounds]), [bounds.label]),
    ]
    for bundle, texts in shown:
        assert all(text in visible(bundle) for text in texts)
        assert not re.search(r"<[bi]>|[$\\](?!</span>)", bundle["text/html"])
