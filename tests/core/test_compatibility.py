import drug
import pandas as pd
import pytest
from scipy import stats

import nbemcc


def verdict(model, studies):
    return nbemcc.emcc(model, studies, runs=10, seed=0).compatibility


def test_two_samples_of_one_variable_give_the_g_test():
    counts = [[30, 50, 20], [45, 35, 20]]
    studies = [nbemcc.Study(pd.DataFrame({"Y": range(3), "n": row}), count="n") for row in counts]
    result = verdict(nbemcc.parse_model("Y: 0..2"), studies)
    expected = stats.chi2_contingency(counts, lambda_="log-likelihood")
    assert (result.deviance, result.degrees_of_freedom) == pytest.approx((expected.statistic, expected.dof))
    assert expected.pvalue <= result.p_value <= 1.05 * expected.pvalue
    assert sorted(result.cells["expected"]) == pytest.approx(sorted(expected.expected_freq.ravel()))


def test_the_worst_study_and_cells_are_named():
    small = nbemcc.Study(drug.table([378, 1022, 98, 42, 420, 180, 42, 18]), "clinic", "n")
    large = nbemcc.Study(drug.REGISTRY_TABLE.assign(n=lambda frame: 20 * frame["n"]), "registry", "n")
    fit = nbemcc.emcc(drug.MODEL, [large, small], runs=10, seed=0)
    assert not fit.compatibility.compatible and fit.compatibility.worst_study == "clinic"
    for result in (fit, fit.bounds(drug.PNS)):
        assert "NOT COMPATIBLE" in repr(result) and "Gender=male has 200 records where the model expects" in repr(
            result
        )


def test_a_broken_monotone_arc_is_found():
    study = nbemcc.Study(pd.DataFrame({"X": [0, 0, 1, 1], "Y": [0, 1, 0, 1], "n": [40, 60, 62, 38]}), count="n")
    assert not verdict(nbemcc.parse_model("X -> Y [increasing]"), study).compatible
    assert verdict(nbemcc.parse_model("X -> Y [decreasing]"), study).deviance == 0


def test_a_missing_arc_gets_a_caution():
    frame = nbemcc.parse_model("exogenous U: 0..9; A; B = A xor U == 0").specify({"A": [0.5, 0.5], "U": [0.1] * 10})
    study = nbemcc.Study(frame.sample(200, seed=0))
    assert "makes 'A' and 'B' independent" in repr(verdict(nbemcc.parse_model("A; B"), study))
    assert verdict(nbemcc.parse_model("A -> B"), study).caution is None


@pytest.mark.parametrize("size", [60, 2000])
def test_false_alarms_are_rare_on_the_edge_of_the_model(size):
    truth = nbemcc.emcc(drug.MODEL, [drug.REGISTRY, drug.TRIAL], runs=1, seed=0).run(0)
    alarms = 0
    for seed in range(60):
        seen = truth.sample(size, seed, selected=drug.KEPT)
        studies = [
            nbemcc.Study(seen, selected=drug.KEPT, unselected=seen.attrs["unselected"]),
            nbemcc.Study(truth.sample(size, 100 + seed)),
            nbemcc.Study(truth.sample(size, 200 + seed, do={"Treatment": ["drug", "no drug"]}), do="Treatment"),
        ]
        result = nbemcc.emcc(drug.MODEL, studies, runs=3, seed=0).compatibility
        assert result.untested is None
        alarms += not result.compatible
    assert alarms <= 3
