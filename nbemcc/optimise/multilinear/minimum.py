"""Proves a floor under N / D, or finds a point below it.

The floor g holds if N - g D >= 0. That is linear in each block, so it is least at a vertex of each. Every shadow but
the largest is put in an envelope. For each choice of their vertices, what is left is a linear program over the largest:

1. Its corners found so far, the replies, show most choices that break the floor.
2. Its certificates clear most of the others, and the rest take a program each, which adds a reply and a certificate.
3. Where a choice breaks the floor, a facet cuts off each vertex that lies outside its shadow. Best replies, one block
   after another, lead from it to a real point, which may lower the floor.
"""

import math

import numpy as np

from nbemcc.base.arrays import Floats, Ints
from nbemcc.optimise.multilinear.envelope import Envelope
from nbemcc.optimise.multilinear.form import Multilinear, contracted
from nbemcc.optimise.multilinear.shadow import Certificate, Shadow
from nbemcc.optimise.polytope import Budget, OutOfBudgetError

_MOST_CELLS = 2**23
"""The largest array of costs: 64 MB."""
_LARGEST_ENVELOPE = 2**20
"""In coordinates. One cut can make it a few times larger."""
_CELLS_PER_PROGRAM = 100_000
"""Arithmetic on this many numbers takes about as long as one small linear program."""
_REPLIES = 20
"""Only the latest are tried."""
_CHOICES_PER_ROUND = 8
"""The choices that are cut off before all are listed again."""


class Minimum:
    """Of `sign * N / D`, which is known to attain `value`. `x` is a point below that, if one has been met."""

    def __init__(self, form: Multilinear, sign: float, value: float, feasible: Floats, budget: Budget) -> None:
        self.value, self._form, self._sign, self._feasible, self._budget = value, form, sign, feasible, budget
        self.x: Floats | None = None
        self._replies: list[Floats] = []
        self._certificates: list[Certificate] = []

    def floor(self, gap: float) -> float:
        """A proved floor, `gap` under the least value met. Raises `OutOfBudgetError` if that takes too much."""
        form = self._form
        if gap * form.denominator.flat[0] <= 2 * self._error:
            raise OutOfBudgetError
        if not form.shadows:
            return self._sign * float(form.numerator / form.denominator) - gap
        envelopes = [self._envelope(shadow) for shadow in form.shadows[:-1]]
        while True:
            floor, vertices = self.value - gap, [envelope.vertices() for envelope in envelopes]
            excess = self._sign * form.numerator - floor * form.denominator
            excess.flat[0] -= self._error
            costs = self._costs(excess, vertices)
            if not len(breaking := self._breaking(costs)):
                return floor
            if not self._refine(excess, envelopes, vertices, breaking) and self.value - gap >= floor:
                # The excess is about 0 at a real point, as where the evidence can be made impossible.
                raise OutOfBudgetError

    @property
    def _error(self) -> float:
        return self._form.error * max(abs(self.value), 1.0)

    def _charge(self, cells: int) -> None:
        self._budget.spend(cells // _CELLS_PER_PROGRAM)

    def _least(self, shadow: Shadow, costs: Floats) -> float:
        return float(costs @ shadow.corner(costs, self._budget)[0])

    def _envelope(self, shadow: Shadow) -> Envelope:
        low = np.array([self._least(shadow, unit) for unit in np.eye(len(shadow))])
        return Envelope(low, -self._least(shadow, -np.ones(len(shadow))))

    def _costs(self, excess: Floats, vertices: list[Floats]) -> Floats:
        """For each choice of vertices (row), the constant and the slopes of the excess over the largest shadow."""
        if (cells := math.prod(map(len, vertices)) * excess.shape[-1]) > _MOST_CELLS:
            raise OutOfBudgetError
        self._charge(cells)
        for own in vertices:
            excess = np.tensordot(excess, np.column_stack([np.ones(len(own)), own]), (0, 1))
        return excess.reshape(len(excess), -1).T

    def _reply(self, costs: Floats) -> Floats:
        largest = self._form.shadows[-1]
        self._replies.append(np.append(1.0, largest.corner(costs[1:], self._budget)[0]))
        return self._replies[-1]

    def _breaking(self, costs: Floats) -> Ints:
        """Choices whose excess can be negative, the worst first. None are returned only if there are none."""
        least = np.full(len(costs), np.inf)
        for reply in self._replies[-_REPLIES:]:
            self._charge(len(costs))
            np.minimum(least, costs @ reply, out=least)
        open_, tried = np.arange(len(costs)), 0
        while len(open_) and least.min() >= 0:
            if tried == len(self._certificates):
                worst = open_[least[open_].argmin()]
                least[open_] = np.minimum(least[open_], costs[open_] @ self._reply(costs[worst]))
                self._certificates.append(self._form.shadows[-1].certificate())
                open_ = open_[open_ != worst]
            certificate, tried = self._certificates[tried], tried + 1
            self._charge(len(open_) * len(certificate.edges))
            slabs = np.array_split(open_, 1 + len(open_) * len(certificate.edges) // _MOST_CELLS)
            open_ = np.concatenate([slab[certificate.floors(costs[slab]) < 0] for slab in slabs])
        breaking = np.flatnonzero(least < 0)
        return np.asarray(breaking[np.argsort(least[breaking], kind="stable")])

    def _refine(self, excess: Floats, envelopes: list[Envelope], vertices: list[Floats], breaking: Ints) -> bool:
        """Cut off the worst of these choices. Returns whether any envelope shrank."""
        chosen = np.unravel_index(breaking, [len(own) for own in vertices]) if vertices else ()
        left, shrank = np.ones(len(breaking), dtype=bool), False
        for _ in range(_CHOICES_PER_ROUND):
            if not left.any():
                break
            worst = left.argmax()
            left[worst] = False
            points = [own[numbers[worst]] for own, numbers in zip(vertices, chosen, strict=True)]
            for place, (shadow, envelope) in enumerate(zip(self._form.shadows, envelopes, strict=False)):
                if (normal := shadow.facet_before(points[place], self._budget)) is not None:
                    if envelope.size > _LARGEST_ENVELOPE:
                        raise OutOfBudgetError
                    self._charge(envelope.size * len(shadow))
                    # The level is found afresh, so an inexact normal still gives a valid cut.
                    level = self._least(shadow, normal)
                    shrank |= envelope.cut(normal, level)
                    left &= (vertices[place] @ normal >= (level + normal @ points[place]) / 2)[chosen[place]]
            self._descend(excess, [*points, self._reply(contracted(excess, [*points, None]))[1:]])
        return shrank

    def _descend(self, excess: Floats, points: list[Floats]) -> None:
        """Let each block in turn take its best corner, given the others."""
        form, x = self._form, self._feasible.copy()
        for place, shadow in enumerate(form.shadows):
            costs = contracted(excess, [*points[:place], None, *points[place + 1 :]])
            points[place], x[shadow.block.columns] = shadow.corner(costs[1:], self._budget)
        above, below = (float(contracted(tensor, points)) for tensor in (form.numerator, form.denominator))
        if below > form.error and self._sign * above < self.value * below - form.error:
            self.value, self.x = self._sign * above / below, x
