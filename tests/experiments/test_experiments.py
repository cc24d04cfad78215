import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import nbemcc
from nbemcc.experiments import Evaluation, evaluate, evaluation, random_scenario

SMALL = {"runs": 30, "variables": 4}


@pytest.mark.parametrize("seed", range(6))
def test_scenarios_follow_the_papers_recipe(seed):
    scenario = random_scenario(seed)
    model, biased = scenario.model, scenario.biased
    assert 5 <= len(model.endogenous) <= 17 and set(model.sizes(model.endogenous)) == {2}
    assert model.is_specified and max(model.sizes(model.exogenous)) <= 64
    assert scenario.input in model.ancestors(scenario.covariate) < model.ancestors(scenario.target)
    assert any(scenario.input in component for component in model.c_components if len(component) > 1)
    assert all(scenario.target not in parents for parents in model.parents.values())
    size = biased.size + sum(biased.unselected.values())
    assert 1000 <= size == scenario.observational.size == scenario.interventional.size <= 5500
    assert 0.25 <= biased.size / size <= 0.75
    assert (biased.do, scenario.interventional.do) == ((scenario.covariate,), (scenario.input,))
    assert random_scenario(seed).model == model


@pytest.mark.filterwarnings("ignore::nbemcc.NbemccWarning")
def test_leaving_out_what_has_no_bearing_changes_no_bound():
    scenario = random_scenario(5, variables=8)
    smaller = evaluation._bearing_on(scenario.model, scenario.target)
    whole, part = (nbemcc.sharp_bounds(m, scenario.observational, scenario.query) for m in (scenario.model, smaller))
    assert len(smaller.endogenous) < 8 and tuple(part) == pytest.approx(tuple(whole), abs=1e-4)


def test_an_evaluation_resumes_and_ignores_its_executor(tmp_path, monkeypatch):
    command = [
        sys.executable,
        "-m",
        "nbemcc.experiments",
        tmp_path,
        "--models=1",
        "--runs=30",
        "--variables=4",
        "--workers=1",
    ]
    assert "Evaluation of 1 models" in subprocess.check_output(command, text=True)
    assert (tmp_path / "shrink.png").read_bytes().startswith(b"\x89PNG")
    fresh, measured, measure = evaluate(2, **SMALL), [], evaluation._measure
    monkeypatch.setattr(evaluation, "_measure", lambda number, *rest: measured.append(number) or measure(number, *rest))
    with ThreadPoolExecutor(1) as executor:
        resumed = evaluate(2, **SMALL, folder=tmp_path, executor=executor)
    assert measured == [1]
    pd.testing.assert_frame_equal(resumed.table, fresh.table, atol=1e-6)
    with pytest.raises(nbemcc.NbemccError, match="holds results for"):
        evaluate(2, runs=31, variables=4, folder=tmp_path)


def test_summaries_by_hand():
    ends = {
        "biased trial": (0.1, 0.9),
        "global + both": (0.3, 0.5),
        "observational": (0.2, 0.6),
        "0.5-0.75": (0.15, 0.8),
    }
    rows = [{"model": 0, "setting": name, "emcc_lower": a, "emcc_upper": b} for name, (a, b) in ends.items()]
    results = Evaluation(pd.DataFrame(rows))
    assert results.shrink("emcc")["global + both"].tolist() == pytest.approx([0.75])
    assert results.bias_effect("emcc")["0.5-0.75"].tolist() == pytest.approx([0.25, 0.5])
