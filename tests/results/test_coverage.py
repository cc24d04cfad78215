from dataclasses import replace

import drug
import numpy as np
import pytest

import nbemcc
from nbemcc.results.coverage import coverage_text, covered_share


@pytest.fixture(scope="module")
def bounds():
    found = nbemcc.emcc(drug.MODEL, drug.BIASED, 5, seed=0).sharp_bounds(drug.PNS)
    return replace(found, lower=0.2, upper=0.6, values=np.array([0.3, 0.6, 0.4]), outer_for_fit=None)


@pytest.mark.parametrize(
    "changes, share, words",
    [
        ({"outer": (0.2, 0.6)}, 0.75, "75% of the bounds"),
        ({"outer": (0.1, 0.7)}, 0.5, "50% of the proved interval"),
        ({"outer": (0.0, 1.0), "outer_for_fit": (0.2, 0.6), "starts_agree": True}, 0.75, "75% of the bounds"),
        ({"outer": (0.0, 1.0), "lower": 0.0, "upper": 1.0}, 0.3, "30% of the bounds"),
    ],
)
def test_the_share_is_of_what_is_proved(bounds, changes, share, words):
    changed = replace(bounds, **changes)
    assert covered_share(changed) == pytest.approx(share) and coverage_text(changed).endswith(words)


@pytest.mark.parametrize(
    "changes",
    [
        {"outer": (0.0, 1.0)},
        {"outer": (0.0, 1.0), "outer_for_fit": (0.2, 0.6), "starts_agree": False},
        {"outer": (0.2, np.inf)},
        {"outer": (0.3, 0.3), "lower": 0.3, "upper": 0.3},
        {"values": np.zeros(0)},
        {"method": "emcc"},
    ],
)
def test_no_share_without_runs_and_a_proved_width(bounds, changes):
    assert covered_share(replace(bounds, **changes)) is None and coverage_text(replace(bounds, **changes)) == ""


def test_a_result_shows_it():
    fit = nbemcc.emcc(drug.MODEL, drug.BIASED, 3, seed=0)
    runs, sharp = fit.bounds(drug.PNS), fit.sharp_bounds(drug.PNS)
    assert runs.covered is None and sharp.covered == pytest.approx(runs.width / sharp.width, abs=1e-3)
    assert f"covers {sharp.covered:.0%} of the bounds" in repr(sharp)
