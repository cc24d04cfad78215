"""Random models and studies of the kind that the paper is evaluated on."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nbemcc.api.model import Model
from nbemcc.api.promotion import promoted
from nbemcc.api.study import Study
from nbemcc.base.arrays import configurations
from nbemcc.base.errors import checked_seed, whole_number
from nbemcc.data.selection import apply_selector
from nbemcc.language.variable import numbered
from nbemcc.model.builder import ModelBuilder
from nbemcc.model.equation import Equation

MOST_STATES = 64
_MOST_PARENTS = 3
_ARCS_PER_VARIABLE = 1.5
_CONFOUNDED = 0.35


@dataclass(frozen=True)
class Scenario:
    """A fully specified model, the three variables of interest, and three studies of one size drawn from it."""

    model: Model
    input: str
    covariate: str
    target: str
    observational: Study
    interventional: Study
    """It sets the input."""
    biased: Study
    """It sets the covariate, and keeps a quarter to three quarters of its records."""

    @property
    def query(self) -> str:
        return f"PNS({self.input}, {self.target})"


def random_scenario(seed: int | None = None, variables: int | None = None) -> Scenario:
    """Draw a scenario with this many binary variables, or else with 5 to 17."""
    random = np.random.default_rng(checked_seed(seed))
    count = int(random.integers(5, 18)) if variables is None else whole_number(variables, "variables", 3, 200)
    while True:
        model = _random_model(random, count)
        if roles := _roles(random, model):
            size = 500 * int(random.integers(2, 12))
            designs = {"observational": [], "interventional": [roles[0]], "biased": [roles[1]]}
            seen, tried, whole = (_study(random, model, size, name, do) for name, do in designs.items())
            for rule in selectors(random, whole, roles, 0.25, 0.75):
                return Scenario(model, *roles, seen, tried, apply_selector(model, whole, rule))


def selectors(
    random: np.random.Generator, study: Study, names: tuple[str, ...], low: float, high: float
) -> Iterator[str]:
    """In random order, the rules on these binary variables that keep a share of the study from `low` to `high`."""
    cells = list(itertools.product((0, 1), repeat=len(names)))
    shares = pd.Series(study.weights / study.size).groupby([study.data[name].to_numpy() for name in names]).sum()
    for kept in random.permutation(configurations([2] * len(cells)).T[1:-1]):
        chosen = list(itertools.compress(cells, kept))
        share = sum(shares.get(cell, 0.0) for cell in chosen)
        if low <= share <= high and 1e-9 < share < 1 - 1e-9:
            yield " or ".join(" and ".join(f"{n} == {s}" for n, s in zip(names, cell, strict=True)) for cell in chosen)


def _random_model(random: np.random.Generator, count: int) -> Model:
    """An Erdős-Rényi graph. An exogenous variable has one or two children, and indexes some of their responses."""
    builder = ModelBuilder()
    names = [builder.mention(f"V{k}").name for k in range(count)]
    parents = {}
    for place, name in enumerate(names):
        drawn = np.flatnonzero(random.random(place) < 2 * _ARCS_PER_VARIABLE / (count - 1))
        parents[name] = [names[k] for k in sorted(random.permutation(drawn)[:_MOST_PARENTS])]
    waiting = random.permutation(names).tolist()
    while waiting:
        children = [waiting.pop() for _ in range(2 if waiting[1:] and random.random() < _CONFOUNDED else 1)]
        source, entries = f"U{len(builder.exogenous)}", [2 ** len(parents[child]) for child in children]
        most = min(MOST_STATES, 2 ** sum(entries))
        states = int(random.integers(max(2, most // 2), most + 1))
        tables = [np.zeros(1)]
        while any(table.min() == table.max() for table in tables):
            types = random.choice(2 ** sum(entries), states, replace=False)
            tables = np.split(types[:, None] >> np.arange(sum(entries)) & 1, np.cumsum(entries)[:-1], axis=1)
        builder.declare(source, numbered(states))
        builder.exogenous.add(source)
        builder.chances[source] = random.dirichlet(np.ones(states)).tolist()
        for child, table in zip(children, tables, strict=True):
            builder.add_equation(child, Equation((source, *parents[child]), table))
    return promoted(Model, builder.build())


def _roles(random: np.random.Generator, model: Model) -> tuple[str, str, str] | None:
    """The first confounded variable, one on a path from it, and the leaf where that path ends."""
    confounded = {name for component in model.c_components if len(component) > 1 for name in component}
    cause = next((name for name in model.endogenous if name in confounded), None)
    inner = {parent for parents in model.parents.values() for parent in parents}
    options = [
        (cause, middle, leaf)
        for middle, leaf in itertools.combinations(model.endogenous, 2)
        if cause
        and leaf not in inner
        and middle in model.ancestors(leaf)
        and cause in model.ancestors(middle) - {middle}
    ]
    return options[random.integers(len(options))] if options else None


def _study(random: np.random.Generator, model: Model, size: int, name: str, do: list[str]) -> Study:
    records = model.sample(size, int(random.integers(2**32)), {cause: [0, 1] for cause in do})
    return Study(records.value_counts(sort=False).reset_index(name="n"), name, "n", do)
