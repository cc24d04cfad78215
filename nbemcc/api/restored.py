"""What a saved workbench holds, as users hold it."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

from nbemcc.api.bounds import Bounds, public_bounds
from nbemcc.api.fit import Fit
from nbemcc.api.model import Model
from nbemcc.api.planning import NextStudy
from nbemcc.api.promotion import promoted
from nbemcc.api.study import Study
from nbemcc.api.tipping import TippingPoint
from nbemcc.api.uncomputed import UncomputedBounds
from nbemcc.formats.saved_work import Answer
from nbemcc.results.tipping import Setting
from nbemcc.symbolic.ranking import Scenario


def public(value: object) -> object:
    """A model, a study or a fit in its public form. Anything else stays as it is."""
    kind = next((kind for kind in (Model, Study, Fit) if type(value) is kind.__base__), None)
    return value if kind is None else promoted(kind, value)


def answer_bounds(answer: Answer) -> Bounds:
    bounds = public_bounds(answer.bounds)
    return bounds if bounds.witnessed_by.computed else promoted(UncomputedBounds, bounds)


def saved_ranking(ranking: NextStudy, model: Model, studies: Sequence[Study]) -> dict[str, Any]:
    own = {field.name: getattr(ranking, field.name) for field in fields(ranking)}
    return own | {"bounds": Answer(model, studies, ranking.bounds)}


def restored_ranking(saved: dict[str, Any]) -> NextStudy:
    scenarios = tuple(Scenario(*scenario) for scenario in saved["scenarios"])
    return replace(NextStudy(**saved), bounds=answer_bounds(saved["bounds"]), scenarios=scenarios)


def saved_tipping(found: TippingPoint, studies: Sequence[Study]) -> dict[str, Any]:
    """Each value of the dial has a model of its own."""
    settings = [
        (dial, status, None if bounds is None else Answer(bounds.witnessed_by.stated, studies, bounds))
        for dial, status, bounds in ((own.dial, own.status, own.bounds) for own in found.settings)
    ]
    return {"claim": found.claim, "assumption": found.assumption, "settings": settings, "partial": found.partial}


def restored_tipping(saved: dict[str, Any]) -> TippingPoint:
    settings = (Setting(dial, status, answer and answer_bounds(answer)) for dial, status, answer in saved["settings"])
    return replace(TippingPoint(**saved), settings=tuple(settings))
