import drug
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import nbemcc


@pytest.mark.parametrize("ones, size, level", [(30, 100, 0.95), (3, 1000, 0.99), (400_000, 10**6, 0.9)])
def test_a_proportion_gets_the_likelihood_ratio_interval(ones, size, level):
    study = nbemcc.Study(pd.DataFrame({"Y": [0, 1], "n": [size - ones, ones]}), count="n")
    interval = nbemcc.confidence_interval(nbemcc.parse_model("Y"), study, "P(Y = 1)", level)
    share = ones / size

    def excess(p):
        return 2 * (stats.binom.logpmf(ones, size, share) - stats.binom.logpmf(ones, size, p)) - stats.chi2.ppf(
            level, 1
        )

    for end, exact in zip(
        interval, (optimize.brentq(excess, *span) for span in [(1e-12, share), (share, 0.99)]), strict=True
    ):
        assert 1 - 1e-6 <= (end - share) / (exact - share) <= 1.02


def test_an_unseen_state_is_not_ruled_out():
    interval = nbemcc.confidence_interval(
        nbemcc.parse_model("Y"), nbemcc.Study(pd.DataFrame({"Y": [0] * 50})), "P(Y = 1)"
    )
    assert interval.lower == 0 and interval.upper == pytest.approx(1 - 0.05 ** (1 / 50), rel=0.02)


def test_an_adjusted_effect_is_close_to_the_wald_interval():
    interval = nbemcc.confidence_interval(drug.MODEL, drug.TRIAL, "ATE(Treatment, Survival)")
    error = np.sqrt((0.4895 * 0.5105 + 0.21 * 0.79) / 2000)
    assert tuple(interval) == pytest.approx((0.2795 - 1.96 * error, 0.2795 + 1.96 * error), abs=1e-3)
    assert "95% confidence interval: [0.25" in repr(interval)


@pytest.mark.parametrize(
    "studies",
    [
        [drug.REGISTRY, drug.TRIAL],
        [drug.BIASED, drug.TRIAL],
        [drug.BIASED.replace(unselected=None, p_selected=(0.4, 0.8))],
    ],
)
def test_the_margin_shrinks_as_the_root_of_the_size(studies):
    def margin(times):
        scaled = [
            s.replace(data=s.data.assign(n=s.data["n"] * times), unselected=s.unselected and s.unselected * times)
            for s in studies
        ]
        interval = nbemcc.confidence_interval(drug.MODEL, scaled, drug.PNS)
        return interval.upper - nbemcc.sharp_bounds(drug.MODEL, scaled, drug.PNS).upper

    assert margin(1) / margin(100) == pytest.approx(10, rel=0.15)


def test_the_level_holds_where_several_bounds_meet():
    """With no effect at all, every term of the lower bound is 0 at once."""
    model = nbemcc.parse_model("X -> Y; X <-> Y")
    truth = nbemcc.parse_model("exogenous U: 0..3 ~ 0.3 0.2 0.2 0.3; X = U >= 2; Y = U % 2")
    covered = plain = 0
    for seed in range(40):
        trial = nbemcc.Study(truth.sample(500, seed, do={"X": [0, 1]}), do="X")
        interval = nbemcc.confidence_interval(model, [nbemcc.Study(truth.sample(500, 99 + seed)), trial], "PNS(X, Y)")
        covered, plain = covered + (interval.lower <= 1e-9), plain + (interval.bounds.lower <= 1e-9)
    assert covered >= 38 and plain < 20


def test_a_level_in_percent_is_refused():
    with pytest.raises(nbemcc.NbemccError, match="such as 0.95"):
        nbemcc.confidence_interval(drug.MODEL, drug.TRIAL, drug.PNS, level=95)
