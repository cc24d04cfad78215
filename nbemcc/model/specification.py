"""Gives a model's exogenous variables their chances."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from nbemcc.base import limits
from nbemcc.base.arrays import Floats, configuration_numbers, configurations
from nbemcc.base.errors import ModelError, checked_seed, listing
from nbemcc.model.causes import separate_causes
from nbemcc.model.chances import checked_chances
from nbemcc.model.geared import geared
from nbemcc.model.responses import listed_types, written_out
from nbemcc.model.scm import SCM


def specify(model: SCM, chances: Mapping[str, Sequence[float]], seed: int | None) -> SCM:
    if not isinstance(chances, Mapping):
        raise ModelError('chances map exogenous variables to lists, as in {"U": [0.3, 0.7]}')
    group_of = {members[0]: group for group, members in model.canonical_groups.items() if len(members) == 1}
    if _are_by_cause(model, chances):
        model = geared(model)
    explicit = written_out(model)
    exogenous = {name: explicit.variables[name] for name in explicit.exogenous}
    given = checked_chances(exogenous, {group_of.get(name, name): values for name, values in chances.items()})
    known = {**model.chances, **given}
    lacking = [name for name in exogenous if name not in known]
    if lacking and seed is None:
        raise ModelError(f"give the chances of {listing(lacking)}, or a seed to draw them at random")
    generator = np.random.default_rng(checked_seed(seed))
    for name in lacking:
        chained = name in model.merged_groups
        drawn = _chain_draw(model, name, generator) if chained else generator.dirichlet(np.ones(len(exogenous[name])))
        known[name] = tuple(drawn.tolist())
    return replace(explicit, chances=known)


def _are_by_cause(model: SCM, chances: Mapping[str, Sequence[float]]) -> bool:
    """Whether chances are given for the hidden causes of a chain one by one, as `Model.explicit` names them."""
    causes = {cause for own in separate_causes(model).values() for cause in own}
    return bool(causes.difference(model.canonical_groups).intersection(chances))


def _chain_draw(model: SCM, group: str, generator: np.random.Generator) -> Floats:
    """Chances for the joint response types t of a group with several hidden causes u, which are independent coins:

    P(t) = sum over u of prod_j P(u_j) prod_v P(t_v | the causes of v).

    `joint` is by configuration of the coins and by type. Causes for which it has no room stay constant.
    """
    members = model.canonical_groups[group]
    counts = [len(listed_types(model, [member])[member]) for member in members]
    room = int(math.log2(limits.TABLE_CELLS / math.prod(counts)))
    causes = list(separate_causes(model)[group].values())[:room]
    coins = configurations([2] * len(causes))
    heads = generator.random((len(causes), 1))
    joint = np.where(coins, heads, 1 - heads).prod(axis=0)[:, None]
    for member, count in zip(members, counts, strict=True):
        own = [coin for coin, children in zip(coins, causes, strict=True) if member in children]
        given = generator.dirichlet(np.ones(count), 2 ** len(own))
        rows = configuration_numbers(own, [2] * len(own), len(joint))
        joint = (joint[:, :, None] * given[rows, None, :]).reshape(len(joint), -1)
    return joint.sum(axis=0)
