"""The survey of the tutorial on your own data is what its script says."""

import runpy
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[2] / "notebooks" / "data"
SCRIPT = runpy.run_path(str(FOLDER / "make_survey.py"))


def test_the_file_is_the_one_that_the_script_writes():
    assert (FOLDER / "made-up-survey.csv").read_text(encoding="utf-8") == SCRIPT["survey"]()


def test_the_true_bounds_are_those_that_the_tutorial_quotes():
    assert SCRIPT["true_bounds"]() == pytest.approx((0.05, 0.40), abs=5e-4)
