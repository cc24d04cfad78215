"""A query and its studies in one space of chances, with some best-fitting models to start from."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from scipy import sparse

from nbemcc.base.arrays import Floats, Ints, Mask
from nbemcc.base.errors import NbemccError
from nbemcc.base.limits import MAX_ITERATIONS
from nbemcc.circuit.circuit import ONE, Builder, Circuit
from nbemcc.circuit.em import at_best, run_em, tolerance
from nbemcc.compiler.coupling import offsets_in_order
from nbemcc.compiler.exact import Runs
from nbemcc.compiler.problem import Problem
from nbemcc.compiler.queries import CompiledQuery
from nbemcc.data.study_data import StudyData
from nbemcc.fitting.batches import Batch, Runner
from nbemcc.fitting.fit import EmccFit
from nbemcc.model.scm import SCM
from nbemcc.optimise.program import Limits, Program
from nbemcc.query.query import Query
from nbemcc.verdict.compatibility import assess

_RUNS = 30
_SHORT = 1e-5
RAREST_EVIDENCE = 1e-6
"""Evidence counts as impossible in a model that gives it less than this share of its best-known chance."""


class Setting:
    """Response types are functions of just the parents that the query reads in more than one state.

    Programs are written in joint chances, in which an inner type's chance is not given its outer type.
    A `fit` of the same studies lends its runs if its layouts suit the query, and otherwise its best likelihood.
    """

    def __init__(
        self,
        model: SCM,
        studies: Iterable[StudyData],
        query: Query,
        population: str | None,
        seed: int,
        fit: EmccFit | None = None,
    ) -> None:
        self.problem = problem = Problem(model, studies, query) if fit is None else fit.problem.suited_to(query)
        lent = fit if fit is not None and problem is fit.problem else None
        self.space, self.likelihood = problem.space, problem.likelihood
        builder = Builder(problem.compiled.events.builder.terms())
        self.query = CompiledQuery(problem.model, query, builder)
        owners = self.query.owners(problem.records, population)
        features = {block: list(batches) for block, batches in problem.compiled.events.features.items()}
        for (source, _), batches in self.query.events.features.items():
            features.setdefault((source, owners.get(source)), []).extend(batches)
        self.inputs = self.space.link(builder, features, joint=True)
        self.terms = builder.terms()
        self.pieces = Circuit(self.terms, self.inputs, problem.compiled.nodes)
        self.linear_pieces = (self.pieces.outputs < len(self.pieces.offsets)) & np.isnan(self.likelihood.shares[:, 0])
        self._answer = Circuit(self.terms, self.inputs, self.query.outputs)
        self._seed, self._batches = seed, 0
        if lent is None or len(lent.converged) < _RUNS:
            runs, self._log_likelihoods = self._fit(-np.inf if fit is None else fit.log_likelihoods.max())
            self.compatibility = assess(problem, runs)
        else:
            runs, self._log_likelihoods = (
                lent.batch.chances[:, lent.converged],
                lent.batch.log_likelihoods.max(axis=1, keepdims=True),
            )
            self.compatibility = lent.verdict
        starts = self.space.joint(runs)
        outputs = self._answer(starts)
        self._floors = RAREST_EVIDENCE * outputs[len(self.query.numerators) :].max(axis=1)
        self._floors[len(self.query.denominators) :] = 0
        defined = self._defined(outputs)
        if not defined.any():
            raise self.query.impossible_evidence("in every fitted model")
        self.starts: Floats = starts[:, defined]
        self.values: Floats = self.query.values(outputs[:, defined]) - query.constant

    def _fit(self, least: float) -> tuple[Floats, Floats]:
        """A concave likelihood needs few runs. More are made where local maxima show up, or to reach `least`."""
        size = min(4 if self.linear_pieces.all() else _RUNS, self._runner.batch_size)
        batches: list[Batch] = []
        while True:
            batches.append(self._next_batch(size))
            batch = Batch.joined(batches, self.likelihood)
            best, log_likelihoods = (
                at_best(self.likelihood, batch.log_likelihoods, batch.stopped),
                batch.log_likelihoods.max(axis=1),
            )
            wanted = size if self.linear_pieces.all() else _RUNS if best.all() else 5 * _RUNS
            if len(best) >= (wanted if log_likelihoods.sum() >= least - self.margin else 50 * _RUNS):
                break
        if not best.any():
            raise NbemccError("no run of EMCC converged on these studies; try emcc with a higher max_iterations")
        return batch.chances[:, best], log_likelihoods[:, None]

    @cached_property
    def _runner(self) -> Runner:
        return Runner(self.problem.model, self.space, self.likelihood, self._seed, MAX_ITERATIONS)

    def _next_batch(self, size: int) -> Batch:
        self._batches += 1
        return self._runner(self._batches - 1, size)

    def more_starts(self) -> Floats:
        batch = self._next_batch(min(_RUNS, self._runner.batch_size))
        best = (batch.log_likelihoods >= self._log_likelihoods - 10 * tolerance(self.likelihood)).all(axis=0)
        return self.space.joint(batch.chances[:, best])

    @property
    def log_likelihood(self) -> float:
        """The best log-likelihood."""
        return float(self._log_likelihoods.sum())

    @property
    def margin(self) -> float:
        """A difference in log-likelihood that rounding cannot explain."""
        return 1e3 * float(tolerance(self.likelihood).sum())

    def _defined(self, outputs: Floats) -> np.ndarray:
        return (outputs[len(self.query.numerators) :] > self._floors[:, None] / 2).all(axis=0)

    def check(self, joint: Floats) -> tuple[Floats, float] | None:
        """Polish a point by EM until it fits as well as any. Returns it with the sum of the query's ratios."""
        likelihood, joint = self.likelihood, np.where(joint > 1e-12, joint, 0.0)[:, None]
        if not self._defined(self._answer(joint))[0]:
            # The end is a limit in which cancelled evidence becomes impossible, so stop just short of it.
            joint += _SHORT * (self.starts[:, :1] - joint)
        chances = self.space.conditional(joint)
        enough = self._log_likelihoods - 10 * tolerance(likelihood)
        for floor in (0.0, 1e-9, None):
            fits = likelihood.by_cluster(chances) >= enough
            if fits.all():
                outputs = self._answer(self.space.joint(chances))
                if not self._defined(outputs)[0]:
                    return None
                return self.space.joint(chances)[:, 0], self.query.values(outputs)[0] - self.query.query.constant
            if floor is not None:
                polished = run_em(likelihood, likelihood.simplices.normalised(chances + floor), 40).chances
                chances = np.where(fits[likelihood.chance_cluster], chances, polished)
        return None

    def specified(self, joint: Floats) -> Runs:
        chances = self.space.conditional(joint[:, None])
        return self.problem.runs(chances, offsets_in_order(self.space.simplices, chances))

    def builder(self) -> "ProgramBuilder":
        return ProgramBuilder(self)

    def denominators(self) -> list[tuple[int, float]]:
        """The nodes that must stay above 0 for the query to be defined, each with its floor."""
        return [pair for pair in zip(self.query.denominators, self._floors, strict=False) if pair[0] != ONE]

    def touched(self) -> Mask:
        """The pieces in the clusters that the query reads."""
        likelihood = self.likelihood
        return np.isin(likelihood.piece_cluster, likelihood.chance_cluster[self._answer.features.indices])


class ProgramBuilder(Builder):
    """Collects the constraints under which the query is optimised."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting.terms)
        self._setting = setting
        self._inputs = [setting.inputs]
        self._box = Limits(np.zeros(setting.space.size), np.ones(setting.space.size))
        self._nodes: list[Ints] = []
        self._limits = Limits(np.zeros(0), np.zeros(0))
        for node, floor in setting.denominators():
            self.require(np.array([node]), floor, 1.0)

    def variables(self, low: Floats, high: Floats) -> Ints:
        self._inputs.append(self.fresh(len(low)))
        self._box += Limits(low, high)
        return self._inputs[-1]

    def require(self, nodes: Ints, low: Floats | float, high: Floats | float) -> None:
        self._nodes.append(nodes)
        self._limits += Limits(np.zeros(len(nodes)) + low, np.zeros(len(nodes)) + high)

    def differences(self, nodes: Ints, weights: Floats, others: Ints) -> Ints:
        """Nodes for `nodes - weights * others`."""
        out = self.fresh(len(nodes))
        self.define(out, nodes)
        self.define(out, others, ONE, -weights)
        return out

    def program(self) -> Program:
        query, (matrix, totals) = self._setting.query, self._setting.space.joint_sums()
        outputs = np.concatenate([query.numerators, query.denominators, *self._nodes]).astype(int)
        circuit = Circuit(self.terms(), np.concatenate(self._inputs), outputs)
        matrix = sparse.hstack(
            [matrix, sparse.csr_array((len(totals), len(self._box) - matrix.shape[1]))], format="csr"
        )
        return Program(circuit, self._box, matrix, Limits(totals, totals), self._limits, Limits(*query.ratio_limits))
