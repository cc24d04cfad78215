"""Gives a model's exogenous variables their chances."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from nbemcc.errors import ModelError, checked_seed, listing
from nbemcc.model.chances import checked_chances
from nbemcc.model.model import Model


def specify(model: Model, chances: Mapping[str, Sequence[float]], seed: int | None) -> Model:
    if not isinstance(chances, Mapping):
        raise ModelError('chances map exogenous variables to lists, as in {"U": [0.3, 0.7]}')
    group_of = {members[0]: group for group, members in model.canonical_groups.items() if len(members) == 1}
    model = model.explicit()
    exogenous = {name: model.variables[name] for name in model.exogenous}
    given = checked_chances(exogenous, {group_of.get(name, name): values for name, values in chances.items()})
    known = {**model.chances, **given}
    lacking = [name for name in exogenous if name not in known]
    if lacking and seed is None:
        raise ModelError(f"give the chances of {listing(lacking)}, or a seed to draw them at random")
    generator = np.random.default_rng(checked_seed(seed))
    known |= {name: tuple(generator.dirichlet(np.ones(len(exogenous[name]))).tolist()) for name in lacking}
    return replace(model, chances=known)
