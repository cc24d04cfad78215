"""A made-up survey in which age confounds tutoring and the exam, and its bounds in closed form."""

import numpy as np
import pandas as pd

_random = np.random.default_rng(0)
_age = _random.integers(18, 80, 600)
_tutored = _random.random(600) < np.where(_age < 40, 0.7, 0.35)
_passed = _random.random(600) < 0.55 - 0.004 * _age + 0.35 * _tutored
SURVEY = pd.DataFrame(
    {"id": range(600), "age": _age, "tutor": np.where(_tutored, "yes", "no"), "exam": np.where(_passed, "pass", "fail")}
)
CSV = SURVEY.to_csv(index=False).encode()


def pns(cuts, weights=None):
    """Tian and Pearl's bounds within each band of age, averaged over the bands."""
    weights = np.ones(len(SURVEY)) if weights is None else np.asarray(weights)
    bands, ends = np.digitize(_age, cuts), np.zeros(2)
    for band in set(bands):
        arms = [(bands == band) & (_tutored == arm) for arm in (False, True)]
        without, with_tutor = (np.average(_passed[arm], weights=weights[arm]) for arm in arms)
        share = weights[bands == band].sum() / weights.sum()
        ends += share * np.array([max(0, with_tutor - without), min(with_tutor, 1 - without)])
    return tuple(ends)
