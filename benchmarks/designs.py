"""Known models, and ways to draw studies from them, for simulations of error rates."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import nbemcc


@dataclass(frozen=True)
class Plan:
    """How one study is drawn."""

    do: dict = field(default_factory=dict)
    selected: str | None = None
    hidden: Sequence[str] = ()
    share_range: tuple[float, float] | None = None

    def draw(self, truth: nbemcc.Model, size: int, seed: int) -> nbemcc.Study:
        frame = truth.sample(size, seed, self.do, self.selected)
        lost = None if self.share_range else frame.attrs.get("unselected")
        options = {"do": list(self.do), "selected": self.selected, "unselected": lost, "p_selected": self.share_range}
        return nbemcc.Study(frame.drop(columns=list(self.hidden)), **options)


@dataclass(frozen=True)
class Blanked:
    """A survey in which each cell is blank with the same chance."""

    chance: float

    def draw(self, truth: nbemcc.Model, size: int, seed: int) -> nbemcc.Study:
        frame = truth.sample(size, seed)
        return nbemcc.Study(frame.mask(np.random.default_rng([seed, 1]).random(frame.shape) < self.chance))


@dataclass(frozen=True)
class Counted:
    """A population of `times` as many people as the size asked for, drawn as a table of X and Y.

    With `controls`, only cases and those with R = 1 are kept, and R is unknown for the cases.
    """

    times: int
    controls: bool = False

    def draw(self, truth: nbemcc.Model, size: int, seed: int) -> nbemcc.Study:
        frame = pd.DataFrame({"X": [0, 1, 0, 1], "Y": [0, 0, 1, 1]})
        generator, people = np.random.default_rng(seed), size * self.times
        chances = [truth.probability(f"P(X = {x}, Y = {y})") for x, y in zip(frame["X"], frame["Y"], strict=True)]
        counts = generator.multinomial(people, chances)
        if not self.controls:
            return nbemcc.Study(frame.assign(n=counts), count="n")
        counts[:2] = generator.binomial(counts[:2], truth.probability("P(R = 1)"))
        kept = frame.assign(R=[1, 1, None, None], n=counts)
        return nbemcc.Study(kept, count="n", selected="Y == 1 or R == 1", unselected=people - int(counts.sum()))


@dataclass(frozen=True)
class Design:
    """The true value of `query` is an end of its sharp bounds, the hardest case for any test."""

    model: nbemcc.Model
    truth: nbemcc.Model
    query: str
    plans: Sequence[Plan | Blanked | Counted]
    sizes: Sequence[int] = (200, 5000)

    @property
    def values(self) -> tuple[float, ...]:
        """The true values that an interval should hold."""
        return (self.truth.probability(self.query),)

    def draw(self, size: int, seed: int) -> list[nbemcc.Study]:
        return [plan.draw(self.truth, size, 100 * seed + place) for place, plan in enumerate(self.plans)]


def _design(
    text: str, query: str, plans: Sequence[Plan | Blanked | Counted], types: dict[str, str] | None = None, **chances
) -> Design:
    """`types` keeps, of each named variable's response types, those that match a pandas query."""
    model = nbemcc.parse_model(text)
    generator = np.random.default_rng(1)
    for group, members in model.canonical_groups.items():
        listed = model.response_types(group)
        allowed = np.ones(len(listed))
        for member in members:
            if member in (types or {}):
                allowed *= listed.eval(types[member]).to_numpy()
        weights = allowed * generator.uniform(0.5, 1.5, len(listed))
        chances.setdefault(group, weights / weights.sum())
    return Design(model, model.specify(chances), query, plans)


def _rare(text: str, query: str, plan: Counted) -> Design:
    """Risks of 3 and 7 in 10,000, with nobody harmed."""
    outcome = "exogenous U: 0..2 ~ 0.9993 0.0004 0.0003; exogenous V: 0..1 ~ 0.6 0.4; X = V; Y = U + X >= 2"
    control = "exogenous W: 0..1 ~ 0.9995 0.0005; R = W"
    return Design(nbemcc.parse_model(text), nbemcc.parse_model(f"{outcome}; {control}"), query, [plan])


_TRIAL = Plan(do={"X": [0, 1]})
_CONFOUNDED = "X -> Y; X <-> Y"
_NO_HARM = {"Y": "`Y[X=1]` >= `Y[X=0]`"}
_NO_EFFECT = {"Y": "`Y[X=1]` == `Y[X=0]`"}
_STRATA_NO_EFFECT = {"Y": "`Y[X=1, Z=0]` == `Y[X=0, Z=0]` and `Y[X=1, Z=1]` == `Y[X=0, Z=1]`"}

DESIGNS = {
    "trial, nobody harmed": _design("X -> Y", "PNS(X, Y)", [_TRIAL], _NO_HARM),
    "survey, everybody may benefit": _design(
        _CONFOUNDED, "PNS(X, Y)", [Plan()], {"Y": "(X == 1 and `Y[X=0]` == 0) or (X == 0 and `Y[X=1]` == 1)"}
    ),
    "survey and trial, no effect": _design(_CONFOUNDED, "PNS(X, Y)", [Plan(), _TRIAL], _NO_EFFECT),
    "survey and trial, PN": _design(_CONFOUNDED, "PN(X, Y)", [Plan(), _TRIAL], _NO_HARM),
    "instrument, no defiers": _design(
        "Z -> X [increasing]; " + _CONFOUNDED, "LATE(X, Y)", [Plan()], {"X": "`X[Z=1]` >= `X[Z=0]`"}
    ),
    "selected survey": _design(
        _CONFOUNDED,
        "PNS(X, Y)",
        [Plan(selected="X == 1")],
        {"Y": "(X == 1 and `Y[X=0]` == 0) or (X == 0 and `Y[X=1]` == 1 and `Y[X=0]` == 0)"},
    ),
    "selected survey and trial, with a covariate": _design(
        "Z -> {X Y}; " + _CONFOUNDED, "PNS(X, Y)", [Plan(selected="X == Z"), _TRIAL], _STRATA_NO_EFFECT
    ),
    "unknown share and trial": _design(
        _CONFOUNDED, "PNS(X, Y)", [Plan(selected="X or Y", share_range=(0, 1)), _TRIAL], _NO_HARM
    ),
    "hidden mediator, two studies": _design("X -> M -> Y", "ATE(X, Y)", [Plan(hidden=["M"]), Plan(do={"M": [0, 1]})]),
    "case-control": _rare("X -> Y; R", "ATE(X, Y)", Counted(1000, controls=True)),
    "blanks": _design("Z -> {X Y}; X -> Y", "ATE(X, Y)", [Blanked(0.1)]),
    "rare outcome": _rare("X -> Y", "PN(X, Y)", Counted(200)),
}
