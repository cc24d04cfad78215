import re
import runpy

import drug
import pytest


def test_the_drug_example_prints_the_known_bounds(capsys):
    runpy.run_module("nbemcc.examples")
    printed = capsys.readouterr().out
    trial = drug.overall(registry=False)
    expected = [*drug.overall(trial=False), *trial, drug.overall()[0], 0, 0.6395, *trial, *trial]
    assert [float(end) for end in re.findall(r"\d\.\d{4}", printed)] == pytest.approx(expected, abs=1e-4)
    assert "Mueller and Pearl (2022)" in printed
