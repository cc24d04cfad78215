"""Tries the cheap proofs on a question, and enters what they prove in the searches for its ends."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from nbemcc.base.clock import listening, report_progress
from nbemcc.base.errors import NbemccError, NbemccWarning
from nbemcc.base.tolerances.fit import TIE
from nbemcc.circuit.em import tolerance
from nbemcc.compiler.queries import CompiledQuery
from nbemcc.optimise.multilinear.form import multilinear_form
from nbemcc.optimise.multilinear.minimum import Minimum
from nbemcc.optimise.polytope import Budget, OutOfBudgetError
from nbemcc.optimise.search import Presolved, Search
from nbemcc.optimise.stages import open_ends
from nbemcc.query.query import Probability, Query
from nbemcc.results.bounds import QueryBounds
from nbemcc.sharp.question import Question, pose
from nbemcc.sharp.ratios import sought_for
from nbemcc.sharp.shortcuts.choices import Choices
from nbemcc.sharp.shortcuts.coarse import coarsened
from nbemcc.sharp.shortcuts.ends import Share, query_floor
from nbemcc.sharp.shortcuts.identification import is_identified
from nbemcc.sharp.shortcuts.induction import Induction
from nbemcc.sharp.shortcuts.regret import regret_floor

_ORDERS = 6
"""The causal orders in which backward induction is tried."""
_PROGRAMS = 2000
"""The small linear programs that one try may take, which is about a second."""
_PROGRAMS_FOR_REGRET = 5000
"""The same for all the rounds of counting regret."""
_PROGRAMS_FOR_ENVELOPES = 5000
"""The same for one end's envelopes, with their arithmetic counted as programs."""
_GOAL = 0.99
"""The share of the allowed gap that counting regret aims for. The rest is for rounding."""


def budget_until(deadline: float) -> Budget:
    return Budget(deadline, _PROGRAMS)


def induction_over(question: Question, program: Presolved) -> Induction:
    problem = question.problem
    owners = question.objective.compiled.owners(problem.records, question.population)
    return Induction(Choices(problem.model, problem.space, owners, program.whole))


class Shortcuts:
    """`solve` gives bounds without a long search, for the same question in a coarser model."""

    def __init__(self, question: Question, solve: Callable[[Question, float], QueryBounds]) -> None:
        self._question, self._solve = question, solve
        self._query, records = question.objective.compiled.query, question.problem.records
        self._owners = question.objective.compiled.owners(records, question.population)
        self._studies = [study for study in records if dict.fromkeys(study.local, study.name) == self._owners]
        """Those that are drawn from the population in question."""
        self._inductions: dict[Presolved, Induction] = {}
        self._coarse: tuple[float, float] | None = None

    def first(self, ends: Sequence[Search], program: Presolved, deadline: float) -> None:
        """Identification, or else backward induction in one order."""
        report_progress("trying cheap proofs")
        if not program.outer and is_identified(self._question.problem.model, self._studies, self._query):
            for end in ends:
                end.prove(program, end.sign * float(self._question.starts.values[0]))
            return
        for end in ends:
            end.prove(program, self._floor(end.sign, program, 0, deadline))

    def further(self, ends: Sequence[Search], program: Presolved, deadline: float) -> None:
        """For the fitted probabilities: envelopes, the coarser model, then further induction and regret."""
        self._by_envelopes(ends, program, deadline)
        if not open_ends(ends, program):
            return
        self.by_coarse_model(ends, program, deadline)
        tries: list[tuple[int, Share | None]] = [(0, share) for share in self._shares]
        for order, share in tries + [(order, None) for order in range(1, _ORDERS)]:
            for end in open_ends(ends, program):
                end.prove(program, self._floor(end.sign, program, order, deadline, share))
        self.by_regret(ends, program, deadline, split=False)

    def _by_envelopes(self, ends: Sequence[Search], program: Presolved, deadline: float) -> None:
        """This finds the global optimum too, where the descents have missed it."""
        fitted = self._question.starts.fitted[program.columns]
        try:
            form = multilinear_form(program.program, fitted, Budget(deadline, _PROGRAMS_FOR_ENVELOPES))
        except OutOfBudgetError:
            return
        for end in open_ends(ends, program):
            minimum = Minimum(form, end.sign, end.value, fitted, Budget(deadline, _PROGRAMS_FOR_ENVELOPES))
            with suppress(OutOfBudgetError):
                end.prove(program, minimum.floor(end.allowed_gap / 2))
            end.descend_from(program, minimum.x, deadline)

    def by_regret(self, ends: Sequence[Search], program: Presolved, deadline: float, split: bool) -> None:
        """For a query with no evidence. To `split` takes a few seconds, and narrows more often than it closes."""
        if self._query.ratio or program not in self._inductions or any(term.evidence for _, term in self._query.terms):
            return
        for end in open_ends(ends, program):
            report_progress(f"narrowing, gap {end.gap(program):.2g}")
            reward = [(end.sign * weight, term.target) for weight, term in self._query.terms]
            goal, budget = end.value - _GOAL * end.allowed_gap, Budget(deadline, _PROGRAMS_FOR_REGRET)
            end.prove(program, regret_floor(self._inductions[program], reward, goal, budget, split))

    def by_coarse_model(self, ends: Sequence[Search], program: Presolved, deadline: float) -> None:
        """This holds for all best fits, whether or not they have the fitted probabilities."""
        report_progress("trying cheap proofs")
        self._coarse = self._coarse or self._coarse_outer(deadline)
        for end in ends:
            end.prove(program, min(end.sign * sought_for(self._query, limit) for limit in self._coarse))

    def _floor(self, sign: float, program: Presolved, order: int, deadline: float, share: Share | None = None) -> float:
        if self._query.ratio is not None:
            return -np.inf
        if program not in self._inductions:
            self._inductions[program] = induction_over(self._question, program)
        return query_floor(self._inductions[program], self._query, sign, order, budget_until(deadline), share)

    @cached_property
    def _shares(self) -> list[Share]:
        """The share that each survey's selector keeps, in the models with the fitted probabilities."""
        problem, shares = self._question.problem, []
        chances = problem.space.conditional(self._question.starts.fitted[:, None])
        for study in self._studies:
            for loss in () if study.do else study.losses:
                if study.selector is not None and (loss.shares or loss.count):
                    kept = CompiledQuery(problem.model, Query(((1.0, Probability((study.selector,))),)))
                    (fitted,) = problem.runs(chances, np.zeros_like(chances)).values(kept, self._owners)
                    allowed = [float(fitted), *(loss.shares or ())]
                    shares.append((study.selector, min(allowed), max(allowed)))
        return shares

    def _coarse_outer(self, deadline: float) -> tuple[float, float]:
        """If a coarser model fits no better, its best fits include ours, and so its `outer` holds ours."""
        problem, nothing = self._question.problem, (-np.inf, np.inf)
        if (model := coarsened(problem.stated, problem.records, self._query)) is None:
            return nothing
        try:
            # The studies' warnings have been given once.
            with listening(None), warnings.catch_warnings(action="ignore", category=NbemccWarning):
                coarse = pose(model, problem.studies, self._query, self._question.population, 0, deadline)
                rise = coarse.maximum.log_likelihoods.sum() - self._question.maximum.log_likelihoods.sum()
                ties = abs(rise) <= TIE * tolerance(problem.likelihood).sum()
                return self._solve(coarse, deadline).outer if ties else nothing
        except NbemccError:
            # It is too large, or its fit is too slow.
            return nothing
