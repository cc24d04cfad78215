"""Designs with idle covariates or rare states. Each breaks its model by `fault`, and meets it at 0."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

import nbemcc
from nbemcc import Study

COVARIATES = [f"C{place}" for place in range(8)]
_ALL = "{" + " ".join(COVARIATES) + "}"


@dataclass(frozen=True)
class Contest:
    model: str
    draw: Callable[[np.random.Generator, int, float], list[Study]]
    fault: float


def _coins(random, chances, size=None):
    return (random.random(size or len(chances)) < chances).astype(int)


def _people(random, size, first=0.5):
    frame = pd.DataFrame(random.integers(0, 2, (size, len(COVARIATES))), columns=COVARIATES)
    return frame.assign(C0=_coins(random, first, size))


def _trial(random, size, shift, first=0.5):
    frame = _people(random, size, first).assign(X=_coins(random, 0.5, size))
    return frame.assign(Y=_coins(random, 0.2 + 0.3 * frame.C0 + shift * frame.X))


def _two_trials(random, size, fault):
    return [Study(_trial(random, size, shift), do="X") for shift in (0, fault)]


def _blanks(random, size, fault):
    """In one trial, the outcome is blank more often where C0 is 1."""
    first, second = _trial(random, size, 0), _trial(random, size, fault)
    first["Y"] = first.Y.mask(random.random(size) < 0.05 + 0.3 * first.C0)
    second[["Y", "C1"]] = second[["Y", "C1"]].mask(random.random((size, 2)) < 0.1)
    return [Study(first, do="X"), Study(second, do="X")]


def _selection(random, size, fault):
    whole, rule = _trial(random, size, 0), "Y == 1 or C1 == 1"
    kept = whole.eval(rule)
    selected = Study(whole[kept], do="X", selected=rule, unselected=(~kept).groupby(whole.X).sum().to_dict())
    return [selected, Study(_trial(random, size, fault), do="X")]


def _local(random, size, fault):
    return [Study(_trial(random, size, 0), do="X"), Study(_trial(random, size, fault, 0.8), do="X", local="C0")]


def _back_door(random, size, fault):
    cohort = _people(random, size)
    cohort["X"] = _coins(random, 0.25 + 0.5 * cohort.C0)
    cohort["Y"] = _coins(random, 0.2 + 0.3 * cohort.C0)
    return [Study(cohort), Study(_trial(random, size, fault), do="X")]


def _bare_trial(random, size, fault):
    cohort, trial = _back_door(random, size, fault)
    return [cohort, Study(trial.data[["X", "Y"]], do="X")]


def _confounded(random, size, fault):
    """Everybody who would recover takes the treatment, so P(x, y) = P(y | do(x))."""
    cohort = _people(random, size).assign(Y=_coins(random, 0.5, size))
    cohort["X"] = cohort.Y | _coins(random, 0.3, size)
    trial = _people(random, size).assign(X=_coins(random, 0.5, size))
    trial["Y"] = _coins(random, 0.5 - fault * trial.X)
    return [Study(cohort), Study(trial, do="X")]


def _instrument(random, size, fault):
    """Nobody complies, which puts the model on its edge. The fault is an arc from Z to Y."""
    frame = _people(random, size).assign(Z=_coins(random, 0.5, size), X=_coins(random, 0.8, size))
    return [Study(frame.assign(Y=_coins(random, 0.3 + fault * frame.Z)))]


def _monotone(random, size, fault):
    frame = _trial(random, size, fault)
    return [Study(frame.assign(Y=1 - frame.Y), do="X")]


def _m_bias(random, size, fault):
    """Two hidden causes meet in M, which leaves X and Y unconfounded."""
    studies = []
    for do, shift in (((), 0), ("X", fault)):
        first, second = random.integers(0, 2, (2, size))
        frame = _people(random, size).assign(M=_coins(random, 0.1 + 0.4 * first + 0.4 * second))
        frame["X"] = _coins(random, 0.5 if do else 0.2 + 0.6 * first, size)
        frame["Y"] = _coins(random, 0.1 + 0.5 * second + shift * frame.X)
        studies.append(Study(frame, do=do))
    return studies


def _rare(random, size, fault):
    frame = pd.DataFrame((random.random((size, len(COVARIATES))) < 0.01).astype(int), columns=COVARIATES)
    return [Study(frame.assign(C1=frame.C1 | frame.C0 & _coins(random, fault, size)))]


def _sparse(random, size, fault):
    frame = _people(random, size)
    frame["X"] = _coins(random, 0.3 + 0.4 * frame.C0)
    return [Study(frame.assign(Y=_coins(random, 0.1 + 0.3 * frame.C0 + fault * frame.X)))]


_TRIAL = f"{_ALL} -> Y; X -> Y"
_COHORT = f"{_ALL} -> {{X Y}}; X -> Y"
CONTESTS = {
    "two trials": Contest(_TRIAL, _two_trials, 0.3),
    "two trials, with blanks": Contest(_TRIAL, _blanks, 0.3),
    "two trials, one selected on the outcome": Contest(_TRIAL, _selection, 0.3),
    "two trials, a covariate local": Contest(_TRIAL, _local, 0.3),
    "trial and back-door cohort": Contest(_COHORT, _back_door, 0.3),
    "the same, trial without covariates": Contest(_COHORT, _bare_trial, 0.3),
    "trial and confounded cohort": Contest(f"{_COHORT}; X <-> Y", _confounded, 0.3),
    "trial and cohort, M-bias": Contest(f"{_ALL}; X -> Y; X <-> M; M <-> Y", _m_bias, 0.3),
    "instrument": Contest(f"{_COHORT}; Z -> X [increasing]; X <-> Y", _instrument, 0.3),
    "monotone arc": Contest(f"{_TRIAL} [increasing]", _monotone, 0.3),
    "missing arc, rare variables": Contest(_ALL, _rare, 0.8),
    "missing arc, sparse strata": Contest(f"{_ALL} -> {{X Y}}", _sparse, 0.4),
}


def verdict(contest: Contest, size: int, seed: int, broken: bool) -> nbemcc.Compatibility:
    studies = contest.draw(np.random.default_rng(seed), size, contest.fault * broken)
    return nbemcc.emcc(nbemcc.parse_model(contest.model), studies, 2, seed).compatibility
