"""Keeps a fully specified model to its assumptions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from nbemcc.base.arrays import Floats
from nbemcc.base.errors import ModelError
from nbemcc.base.tolerances.assumptions import MET, MET_AS_STATED
from nbemcc.circuit.constraints import Constraints
from nbemcc.compiler.assumptions import CompiledAssumptions, named
from nbemcc.compiler.layout import Space, plan_layout
from nbemcc.fitting.constrained import nearby
from nbemcc.model.scm import SCM
from nbemcc.model.specification import specify


def _compiled(model: SCM) -> tuple[Space, Constraints, Floats]:
    space = Space({(name, None): plan_layout(model, name) for name in model.exogenous})
    constraints = CompiledAssumptions(model, model).constraints(space, [])
    assert constraints is not None
    return space, constraints, np.concatenate([model.chances[name] for name in model.exogenous])


def require_assumptions_met(model: SCM) -> None:
    _, constraints, chances = _compiled(model)
    if len(broken := constraints.owner[constraints.excess(chances[:, None])[:, 0] > MET_AS_STATED]):
        raise ModelError(f"these chances break {named(model, broken.tolist())}; give others, or take a run from a fit")


def specify_as_assumed(model: SCM, chances: Mapping[str, Sequence[float]], seed: int | None) -> SCM:
    """Chances that were drawn at random move to the nearest that meet the assumptions. Given ones stay."""
    drawn = specify(model, chances, seed)
    space, constraints, point = _compiled(drawn)
    if not constraints.met(point[:, None], MET)[0]:
        groups = {members[0]: group for group, members in model.canonical_groups.items()}
        # Moving the joint types of a chain would make its hidden causes dependent.
        held = {*model.chances, *model.merged_groups, *chances, *(groups.get(name) for name in chances)}
        free = np.repeat([name not in held for name in drawn.exogenous], drawn.sizes(drawn.exogenous))
        if free.any() and (moved := nearby(constraints, space.simplices, point, free)) is not None:
            own = {name: tuple(moved[space.spans[name, None]].tolist()) for name in drawn.exogenous if name not in held}
            drawn = replace(drawn, chances={**drawn.chances, **own})
    require_assumptions_met(drawn)
    return drawn
