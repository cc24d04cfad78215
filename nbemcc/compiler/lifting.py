"""Rewrites runs in a layout with fewer strata, whose types are functions of more parents.

Each new stratum joins several old ones, and a new type t has a part t_s in each old stratum s. Any chances with
the old ones as margins give the data the same probabilities. A run's own coupling gives one such choice.
The independent coupling, `chance(t) = prod_s chance_s(t_s)`, gives the one that rules out the fewest types.
Where the new layout holds other members apart than the old one, the old chances are first regrouped like it.
"""

import math

import numpy as np

from nbemcc.base import limits
from nbemcc.base.arrays import Floats, Ints, configuration_numbers, digits, distinct_rows
from nbemcc.compiler.coupling import Coupling, overlaps
from nbemcc.compiler.exact import Runs
from nbemcc.compiler.layout import Family, Layout, Space, projected
from nbemcc.model.responses import joint_types, too_many_types
from nbemcc.model.scm import SCM

_FEW_JOINED = 4
"""Up to this many old strata in a new one, overlapping their arcs is quicker than coupling all strata, run by run."""


def lifted_runs(runs: Runs, space: Space) -> Floats:
    """Chances in `space` by runs. The first run is coupled independently, so it stays interior if it was."""
    lifted = np.empty((space.size, runs.chances.shape[1]))
    for block, new in space.layouts.items():
        old, old_span, span = runs.space.layouts[block], runs.space.spans[block], space.spans[block]
        chances, offsets = runs.chances[old_span], runs.offsets[old_span]
        if new is old:
            lifted[span] = chances
            continue
        if [family.types.keys() for family in old.families] == [family.types.keys() for family in new.families]:
            lifted[span, 0] = _independent(old, new, chances[:, 0])
        else:
            between = _regrouped(old, new)
            joint = _as_coupled(old, between, chances[:, :1], offsets[:, :1])
            lifted[span, 0] = _independent(between, new, Space({block: between}).conditional(joint)[:, 0])
        if chances.shape[1] > 1:
            lifted[span, 1:] = _as_coupled(old, new, chances[:, 1:], offsets[:, 1:])
    return space.conditional(lifted)


def _as_coupled(old: Layout, new: Layout, chances: Floats, offsets: Floats) -> Floats:
    """The joint chances in `new` by runs, under each run's own coupling."""
    joined = len(old.outer.strata) // len(new.outer.strata)
    if old.inner is None and new.inner is None and joined <= _FEW_JOINED:
        joined_in, parts = _parts(old.model, old.outer, new.outer)
        strata = np.argsort(joined_in, kind="stable").reshape(-1, joined).T
        return overlaps((strata[:, :, None] * old.outer.count + parts[strata]).reshape(joined, -1), chances, offsets)
    entries = [_entries(new.model, family) for family in new.families]
    couplings = (Coupling(old, *run) for run in zip(chances.T, offsets.T, strict=True))
    return np.column_stack([_coupled(coupling, new, entries) for coupling in couplings])


def _regrouped(old: Layout, new: Layout) -> Layout:
    """The families of `new`, in the strata of `old`."""
    families: list[Family] = []
    for family in new.families:
        index = tuple(dict.fromkeys((*old.outer.index, *family.index)))
        listed = {member: tuple(p for p in parents if p not in index) for member, parents in family.listed.items()}
        if (types := joint_types(new.model, listed, limits.CHANCES)) is None:
            raise too_many_types(new.model, list(listed))
        strata = np.arange(math.prod(new.model.sizes(index)))
        families.append(Family(index, strata, listed, types, families[0].count if families else 1))
    return Layout(new.model, *families)


def _independent(old: Layout, new: Layout, chances: Floats) -> Floats:
    """`prod_s chance_s(t_s)` for each new chance. An inner one is given the parts of its outer type."""
    joined_in, outer_parts = _parts(old.model, old.outer, new.outer)
    by_stratum = chances[: old.outer.size].reshape(-1, old.outer.count)
    outer = np.ones((len(new.outer.strata), new.outer.count))
    np.multiply.at(outer, joined_in, np.take_along_axis(by_stratum, outer_parts, axis=1))
    if old.inner is None or new.inner is None:
        return outer.ravel()
    joined_in, parts = _parts(old.model, old.inner, new.inner)
    by_row = chances[old.outer.size :].reshape(-1, old.inner.count)
    rows = np.arange(len(parts))[:, None] * old.outer.count + outer_parts[_outer_strata(old)]
    inner = np.ones((len(new.inner.strata), new.outer.count, new.inner.count))
    np.multiply.at(inner, joined_in, by_row[rows[:, :, None], parts[:, None, :]])
    return np.append(outer, inner)


def _coupled(coupling: Coupling, new: Layout, entries: list[dict[str, Ints]]) -> Floats:
    """The joint chance of each new type: the sum over the coupling's whole response types that have it."""
    chances, kinds = [], []
    for family, own in zip(new.families, entries, strict=True):
        tables = {
            member: coupling.responses(member, at.ravel()).reshape(*at.shape, -1).transpose(0, 2, 1)
            for member, at in own.items()
        }
        kinds.append(_type_numbers(family, tables))
        rows = np.arange(len(family.strata))[:, None]
        if family is new.inner:
            rows = rows * family.copies + kinds[0][_outer_strata(new)]
        places = rows * family.count + kinds[-1]
        chances.append(np.bincount(places.ravel(), np.tile(coupling.weights, len(places)), family.size))
    return np.concatenate(chances)


def _outer_strata(layout: Layout) -> Ints:
    """The outer stratum that each inner one lies in."""
    return layout.outer_chances[:: layout.outer.count] // layout.outer.count


def _parts(model: SCM, old: Family, new: Family) -> tuple[Ints, Ints]:
    """The new stratum of each old one, and the old type t_s by old stratum and new type."""
    tables = {}
    for member, entries in _entries(model, old).items():
        columns = projected(model, member, entries.ravel(), new.listed[member]).reshape(entries.shape)
        tables[member] = new.types[member][:, columns].transpose(1, 0, 2)
    return projected(model, member, entries[:, 0], new.index), _type_numbers(old, tables)


def _entries(model: SCM, family: Family) -> dict[str, Ints]:
    """For each member, the configuration of all its parents, by stratum and configuration of the listed ones."""
    entries = {}
    for member, listed in family.listed.items():
        order, parents = (*family.index, *listed), model.parents.get(member, ())
        count = math.prod(model.sizes(order))
        states = dict(zip(order, digits(np.arange(count), model.sizes(order)), strict=True))
        numbers = configuration_numbers([states[parent] for parent in parents], model.sizes(parents), count)
        entries[member] = numbers.reshape(len(family.strata), -1)
    return entries


def _type_numbers(family: Family, tables: dict[str, Ints]) -> Ints:
    """The family's type with each of these responses. The last axis of a member's table is its listed parents."""
    responses = np.concatenate([tables[member] for member in family.types], axis=-1)
    known_then_sought = np.vstack([np.hstack(list(family.types.values())), responses.reshape(-1, responses.shape[-1])])
    kind = distinct_rows(list(known_then_sought.T.astype(np.int64)), len(known_then_sought))[1]
    return np.argsort(kind[: family.count])[kind[family.count :]].reshape(responses.shape[:-1])
