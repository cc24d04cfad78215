"""The direction in which an instrument moves a treatment, as far as the model declares it."""

import numpy as np

from nbemcc.model.scm import SCM


def declared_direction(model: SCM, instrument: str, treatment: str) -> int:
    """1 if every path from the instrument raises the treatment, -1 if every one lowers it, and otherwise 0."""
    signs = {instrument: {1}}
    for name in model.endogenous:
        reached = [parent for parent in model.parents[name] if parent in signs]
        if reached:
            signs[name] = {sign * _arc_sign(model, parent, name) for parent in reached for sign in signs[parent]}
    found = signs.get(treatment, {0})
    return found.pop() if len(found) == 1 else 0


def _arc_sign(model: SCM, tail: str, head: str) -> int:
    """An explicit equation shows its direction without a mark on the arc."""
    if (tail, head) in model.monotone or head not in model.equations:
        return model.monotone.get((tail, head), 0)
    equation = model.equations[head]
    steps = np.diff(equation.table.reshape(model.sizes(equation.inputs)), axis=equation.inputs.index(tail))
    return int((steps > 0).any()) - int((steps < 0).any())
