"""The linear program of one stratum, over the chances q of the outcomes' response types:

    query = sum_k P(k) numerator[k] @ q / sum_k P(k) denominator[k] @ q,  where  matrix @ q = P(cell | setting).

A setting is a way to observe the outcomes: an arm of a trial, or those who chose one in a survey. A context k is a
configuration of the covariates and arms whose own, unset values the query reads.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from nbemcc.base.arrays import Floats, Ints, configurations
from nbemcc.base.errors import listing, shown
from nbemcc.base.tolerances import crossfit
from nbemcc.confidence.crossfit.roles import Inapplicable, Roles
from nbemcc.language.expressions import Expression
from nbemcc.model.scm import SCM
from nbemcc.query.query import Query
from nbemcc.query.references import query_references
from nbemcc.symbolic.responses import Responses


@dataclass(frozen=True)
class Ratio:
    """Costs by context and type. The denominator is never negative, and is 1 for a query with no evidence."""

    numerator: Floats
    denominator: Floats

    @property
    def limits(self) -> tuple[float, float]:
        values = self.numerator[self.denominator > 0] / self.denominator[self.denominator > 0]
        return float(values.min()), float(values.max())

    def __neg__(self) -> "Ratio":
        return Ratio(-self.numerator, self.denominator)


def _grid(model: SCM, names: Sequence[str]) -> dict[str, Ints]:
    """The states of these variables in each of their configurations, as columns."""
    if math.prod(model.sizes(names)) > crossfit.CONTEXTS:
        raise Inapplicable(f"{listing(names)} have too many configurations")
    return {name: own[:, None] for name, own in zip(names, configurations(model.sizes(names)), strict=True)}


def _share(query: Query, event: Callable[[Sequence[Expression]], Floats]) -> tuple[Floats, Floats]:
    """The costs of N, with the ratio's sign, and of N + D. The chance of the evidence cancels."""
    ratio, evidence = query.ratio, {term.evidence for _, term in query.terms}
    assert ratio is not None
    if ratio.signed or len(ratio.factors) > 2 or len(evidence) > 1:
        raise Inapplicable("the ratio is not of two sides that share their evidence and keep their signs")
    given = event(evidence.pop())
    above, below = (
        given * (side.constant + sum(weight * event(term.target) for weight, term in side.terms)) / scale
        for side, scale in zip(ratio.factors, ratio.scales, strict=True)
    )
    if not (above + below).any():
        raise Inapplicable("the ratio is 0 / 0")
    return np.sign(ratio.gain) * above, above + below


def query_ratios(model: SCM, roles: Roles, query: Query) -> tuple[list[str], list[Ratio]]:
    """The variables of the contexts, and one ratio for each evidence. The query is their sum plus its constant.

    A query N / D gives the one ratio N / (N + D), which `query.ratio` turns back.
    """
    refs = query_references(query)
    names = [name for name in roles.covariates if any(ref.name == name for ref in refs)] + list(roles.arms)
    responses, contexts = Responses(model, roles.parents, roles.types), _grid(model, names)

    def event(conditions: Sequence[Expression]) -> Floats:
        return responses.meeting(conditions, contexts).astype(float)

    numerators: dict[bytes, Floats] = {}
    denominators: dict[bytes, Floats] = {}
    if query.ratio is not None:
        numerators[b""], denominators[b""] = _share(query, event)
    for weight, term in () if query.ratio else query.terms:
        evidence = event(term.evidence)
        if not evidence.any():
            raise Inapplicable("the query's evidence cannot happen")
        denominators[key := evidence.tobytes()] = evidence
        numerators[key] = numerators.get(key, 0) + weight * evidence * event(term.target)
    # By ratio, numerator or denominator, each variable, and type.
    costs = np.array([(numerators[key], denominators[key]) for key in numerators])
    costs = costs.reshape(len(numerators), 2, *model.sizes(names), -1)
    read = [bool(np.ptp(costs, axis=2 + place).any()) for place in range(len(names))]
    costs = costs[(slice(None), slice(None), *(slice(None) if own else 0 for own in read))]
    ratios = [Ratio(*pair) for pair in costs.reshape(len(numerators), 2, -1, responses.count)]
    return [name for name, own in zip(names, read, strict=True) if own], ratios


class Settings:
    """The distinct settings. Two that show the same of each response type are one, and pool their records."""

    def __init__(self, model: SCM, roles: Roles) -> None:
        self.model, self.roles = model, roles
        self.cells: list[Ints] = []
        """For each setting, the cell in which each type falls."""
        self.sizes: list[int] = []

    def place(self, study: str, known: Mapping[str, int], observed: Sequence[str]) -> int:
        """The setting of records that show the `observed` outcomes, with these arms and outcomes known or set."""
        unknown = [name for name in self.roles.arms if name not in known]
        responses = Responses(self.model, self.roles.parents, self.roles.types)
        cells = np.atleast_2d(responses.configuration(observed, {**_grid(self.model, unknown), **known}))
        sizes = self.model.sizes(observed)
        if np.ptp(cells, axis=0).any():
            raise Inapplicable(f"study {shown(study)} does not record {listing(unknown)}")
        for place, (own, size) in enumerate(zip(self.cells, self.sizes, strict=True)):
            if size == math.prod(sizes) and np.array_equal(own, cells[0]):
                return place
        self.cells.append(cells[0])
        self.sizes.append(math.prod(sizes))
        return len(self.cells) - 1

    @property
    def matrix(self) -> Floats:
        """By cell of any setting, and type."""
        return np.vstack([np.eye(size)[:, own] for own, size in zip(self.cells, self.sizes, strict=True)])

    @property
    def of_cell(self) -> Ints:
        return np.repeat(np.arange(len(self.sizes)), self.sizes)
