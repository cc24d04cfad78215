"""What a saved workbench holds, as users hold it."""

from nbemcc.api.bounds import Bounds, public_bounds
from nbemcc.api.fit import Fit
from nbemcc.api.model import Model
from nbemcc.api.promotion import promoted
from nbemcc.api.study import Study
from nbemcc.api.uncomputed import UncomputedBounds, _NoWitnesses
from nbemcc.formats.saved_work import Answer


def public(value: object) -> object:
    """A model, a study or a fit in its public form. Anything else stays as it is."""
    kind = next((kind for kind in (Model, Study, Fit) if type(value) is kind.__base__), None)
    return value if kind is None else promoted(kind, value)


def answer_bounds(answer: Answer) -> Bounds:
    bounds, witnesses = public_bounds(answer.bounds), answer.bounds.witnessed_by
    if witnesses.lower is not None:
        return bounds
    return promoted(UncomputedBounds, bounds, witnessed_by=_NoWitnesses(answer.model, witnesses.studies))
