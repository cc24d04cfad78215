"""Simulates a selection bias on a study that has none."""

import numpy as np

from nbemcc.base.errors import DataError, shown
from nbemcc.data.cells import UNOBSERVED
from nbemcc.data.columns import coded_columns, set_variables
from nbemcc.data.study_data import AnyStudy
from nbemcc.language.expressions import references
from nbemcc.model.scm import SCM
from nbemcc.model.selector import accepts, resolve_selector


def apply_selector(model: SCM, study: AnyStudy, selected: str) -> AnyStudy:
    """The study that would be left if a rule had kept only some of these records, with the rest counted as lost."""
    if study.selected is not None:
        raise DataError("this study already has a selector; start from one that kept all its records")
    rule, codes = resolve_selector(selected, model), coded_columns(study, model, [])
    do = set_variables(study, model)
    for name in [*(ref.name for ref in references(rule)), *do]:
        if name not in codes or (codes[name] == UNOBSERVED).any():
            raise DataError(f"the rule cannot be applied, since {shown(name)} is not observed in every record")
    kept = np.broadcast_to(accepts(rule, model, codes), len(study.weights))
    if not study.weights[kept].any():
        raise DataError(f"the rule {shown(selected)} keeps no record")
    lost: dict[tuple[str, ...], float] | float = float(study.weights[~kept].sum())
    if do:
        arms, arm = np.unique([codes[name] for name in do], axis=1, return_inverse=True)
        labels = [tuple(model.variables[n].states[code] for n, code in zip(do, own, strict=True)) for own in arms.T]
        lost = dict(zip(labels, np.bincount(arm.ravel(), study.weights * ~kept).tolist(), strict=True))
    return study.replace(data=study.data[kept], selected=selected, unselected=lost)
