"""Draws records from a fully specified model."""

from collections.abc import Mapping
from itertools import product

import numpy as np
import pandas as pd

from nbemcc.base import limits
from nbemcc.base.arrays import Ints, configuration_numbers
from nbemcc.base.errors import ModelError, checked_seed, whole_number
from nbemcc.model.scm import SCM
from nbemcc.model.selector import accepts, resolve_selector


def sample(model: SCM, size: int, seed: int | None, do: Mapping[str, object], selected: str | None) -> pd.DataFrame:
    size = whole_number(size, "size", 1, limits.SAMPLE_CELLS // len(model.variables))
    if not isinstance(do, Mapping):
        raise ModelError('do maps variables to states, as in {"X": 1}, or {"X": [0, 1]} for two arms')
    rule = None if selected is None else resolve_selector(selected, model)
    generator = np.random.default_rng(checked_seed(seed))
    arms = list(product(*(states if isinstance(states, list | tuple) else [states] for states in do.values())))
    if not arms:
        raise ModelError("do lists no state for one of its variables")
    frames = []
    lost: dict[object, int] = {}
    for place, arm in enumerate(arms):
        arm_size = size // len(arms) + (place < size % len(arms))
        codes = _draw(model.do(dict(zip(do, arm, strict=True))), arm_size, generator)
        kept = np.broadcast_to(True if rule is None else accepts(rule, model, codes), arm_size)
        key = arm[0] if len(arm) == 1 else arm
        lost[key] = lost.get(key, 0) + int(arm_size - kept.sum())
        columns = {name: np.array(model.variables[name].labels)[codes[name][kept]] for name in model.endogenous}
        frames.append(pd.DataFrame(columns))
    frame = pd.concat(frames, ignore_index=True)
    if rule is not None:
        frame.attrs["unselected"] = lost if len(lost) > 1 else sum(lost.values())
    return frame


def _draw(model: SCM, size: int, generator: np.random.Generator) -> dict[str, Ints]:
    codes = {name: generator.choice(len(model.chances[name]), size, p=model.chances[name]) for name in model.exogenous}
    for name in model.endogenous:
        equation = model.equations[name]
        inputs = [codes[parent] for parent in equation.inputs]
        codes[name] = equation.table[configuration_numbers(inputs, model.sizes(equation.inputs), size)]
    return codes
