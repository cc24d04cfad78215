import drug
import numpy as np
import pytest
from scipy import integrate

import nbemcc
from nbemcc.fitting import emcc as emcc_module
from nbemcc.results.credibility import credibility


@pytest.mark.parametrize("count", [20, 60])
def test_uniform_values_give_the_posterior_of_a_uniform_range(count):
    """These values have the mean and variance of a uniform distribution, whose likelihood is a power of the width."""
    values = np.linspace(-1, 1, count)
    values[1:-1] *= np.sqrt((count / 3 - 2) / (values[1:-1] ** 2).sum())

    def mass(below, above):
        return integrate.dblquad(lambda x, y: (1 + x + y) ** -count, 0, below, 0, above)[0]

    assert credibility(0.4 + 0.2 * values, (0, 1), 0.1) == pytest.approx(mass(0.1, 0.1) / mass(0.5, 1), abs=2e-3)


def test_it_is_calibrated_when_its_assumptions_hold():
    random = np.random.default_rng(0)
    stated, true = [], []
    for _ in range(150):
        low, high = np.sort(random.random(2))
        values = low + (high - low) * random.beta(1.2, 1.2, 60)
        stated.append(credibility(values, (0, 1), 0.1))
        true.append(max(values.min() - low, high - values.max()) <= 0.1 * np.ptp(values))
    assert np.mean(stated) == pytest.approx(np.mean(true), abs=0.05)


def test_automatic_runs_stop_at_the_goal():
    def fit(**goal):
        return nbemcc.emcc(drug.MODEL, drug.BIASED, "auto", seed=0, query=drug.PNS, **goal)

    easy, hard = fit(), fit(epsilon=1e-4, credibility=0.999)
    assert 100 == easy.runs < hard.runs and not hard.partial
    assert hard.bounds(drug.PNS).credibility(1e-4) >= 0.999
    fewer = nbemcc.emcc(drug.MODEL, drug.BIASED, hard.runs - 100, seed=0)
    assert fewer.bounds(drug.PNS).credibility(1e-4) < 0.999


def test_a_goal_out_of_reach_is_reported(monkeypatch):
    monkeypatch.setattr(emcc_module, "_MOST_AUTOMATIC", 100)
    with pytest.warns(UserWarning, match="still below 0.95 after 100 runs"):
        nbemcc.emcc(drug.MODEL, drug.BIASED, "auto", seed=0, query=drug.PNS, epsilon=1e-12)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"runs": "auto"}, "go together"),
        ({"query": drug.PNS}, "go together"),
        ({"runs": "auto", "query": "PNS(Treatment, Death)"}, "unknown variable"),
        ({"runs": "auto", "query": drug.PNS, "credibility": 95}, "between 0 and 1"),
        ({"runs": "auto", "query": drug.PNS, "epsilon": 0}, "above 0"),
    ],
)
def test_mistakes_in_the_goal(options, message):
    with pytest.raises(nbemcc.NbemccError, match=message):
        nbemcc.emcc(drug.MODEL, drug.BIASED, **options)
