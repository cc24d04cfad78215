from concurrent.futures import ProcessPoolExecutor

import drug
import pytest
from drug import BIASED, MODEL, PNS, REGISTRY, TRIAL

import nbemcc


@pytest.mark.parametrize("method", ["sharp", "emcc"])
def test_relative_shrink(method):
    table = nbemcc.compare(MODEL, [[BIASED], [BIASED, TRIAL], [REGISTRY, TRIAL]], PNS, method=method).to_frame()
    assert table["label"].tolist() == ["biased", "biased + trial", "registry + trial"]
    assert table["relative_shrink"].tolist() == pytest.approx([0, 1 - 0.21 / 0.6395, 1], abs=1e-3)


@pytest.mark.parametrize("method, wording", [("sharp", "dominates"), ("emcc", "lies above")])
def test_dominance_is_claimed_only_when_proved(method, wording):
    men, women = (f"PNS(Treatment, Survival | Gender = {gender})" for gender in ("male", "female"))
    comparison = nbemcc.compare(MODEL, [REGISTRY, TRIAL], [women, men], method=method, runs=10)
    assert comparison.dominance == [(men, women, method == "sharp")]
    assert f"{men} {wording} {women}" in repr(comparison) and comparison[men] is comparison[1]


def test_overlapping_intervals_do_not_dominate():
    assert (
        nbemcc.compare(MODEL, {"seen": REGISTRY, "tried": TRIAL}, PNS).findings[-1] == "No interval dominates another."
    )


def test_sweep_over_shares():
    with ProcessPoolExecutor(2) as executor:
        result = nbemcc.sweep(MODEL, BIASED, PNS, shares=[0.25, 0.5, 1], runs=5, executor=executor)
    assert [bounds.upper for bounds in result.bounds] == pytest.approx([1 - s * (1 - 0.279) for s in result.shares])
    assert all(len(bounds.values) == 5 for bounds in result.bounds)


def test_sweep_over_selectors():
    table = nbemcc.sweep(MODEL, REGISTRY, PNS, selectors=[drug.KEPT, "Gender == male", "true"]).to_frame()
    assert table["p_selected"].tolist() == [0.5, 0.5, 1]
    assert table["upper"].tolist() == pytest.approx([0.6395, 0.58 / 2 + 0.5, 0.4295])


def test_a_selector_loses_records_arm_by_arm():
    biased = nbemcc.apply_selector(MODEL, TRIAL, "Survival == survived")
    assert biased.unselected == {("no drug",): 1580, ("drug",): 1021}


@pytest.mark.parametrize(
    "studies, options, message",
    [
        (REGISTRY, {}, "needs a study with a selector"),
        ([REGISTRY, TRIAL], {"selectors": ["true"]}, "say which study"),
        ([REGISTRY, TRIAL], {"selectors": ["true"], "study": "trail"}, "try 'trial'"),
        (REGISTRY, {"selectors": ["false"]}, "keeps no record"),
        (BIASED, {"shares": [0]}, "above 0"),
        (BIASED, {"shares": 0.5}, "are lists"),
    ],
)
def test_mistakes_in_a_sweep(studies, options, message):
    with pytest.raises(nbemcc.NbemccError, match=message):
        nbemcc.sweep(MODEL, studies, PNS, **options)
