"""Runs EMCC, at one go or step by step."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, closing, nullcontext, suppress
from dataclasses import dataclass
from typing import Any, Literal

from nbemcc import limits
from nbemcc.compiler.queries import CompiledQuery
from nbemcc.credibility import checked_epsilon
from nbemcc.data.study import Study
from nbemcc.engine.em import MAX_ITERATIONS
from nbemcc.errors import NbemccError, TooLargeError, checked_seed, shown, whole_number
from nbemcc.fitting.batches import Batch, Runner
from nbemcc.fitting.fit import Fit
from nbemcc.fitting.problem import Problem, warn_of
from nbemcc.model.model import Model
from nbemcc.parallel import ordered_map
from nbemcc.query.parser import parse_query
from nbemcc.query.query import Query

Progress = Callable[[int, int], object]
_LEAST_AUTOMATIC, _MOST_AUTOMATIC = 100, 10_000


@dataclass(frozen=True)
class _Goal:
    """When `runs="auto"` may stop."""

    query: Query
    population: str | None
    credibility: float
    epsilon: float

    def is_met(self, fit: Fit) -> bool:
        if fit.converged.sum() < _LEAST_AUTOMATIC:
            return False
        return fit.bounds(self.query, self.population).credibility(self.epsilon) >= self.credibility


class Fitter:
    """EMCC step by step. Iterating yields the number of finished runs, and `fit()` holds them so far.

    The arguments are those of `emcc`. Bad input is refused here, before any run starts.
    """

    def __init__(
        self,
        model: Model,
        studies: Study | Iterable[Study],
        runs: int | Literal["auto"] = 300,
        seed: int | None = None,
        executor: Any = None,
        max_iterations: int = MAX_ITERATIONS,
        *,
        query: str | Query | None = None,
        population: str | None = None,
        credibility: float = 0.95,
        epsilon: float = 0.1,
    ) -> None:
        automatic = isinstance(runs, str) and runs == "auto"
        if automatic == (query is None):
            raise NbemccError('runs="auto" and query go together: the runs go on until that query is credible')
        if not (isinstance(credibility, float) and 0 < credibility < 1):
            raise NbemccError(f"credibility must lie between 0 and 1, such as 0.95, not {shown(credibility)}")
        self.runs = _MOST_AUTOMATIC if automatic else whole_number(runs, "runs", 1, limits.RUNS)
        """The number of runs to make. With "auto", it is an upper limit until the goal is met."""
        self.seed = checked_seed(seed)
        self.max_iterations = whole_number(max_iterations, "max_iterations", 1, 10**9)
        self.problem = problem = Problem(model, studies)
        self._goal: _Goal | None = None
        room = limits.RUN_CELLS // max(problem.space.size, 1)
        if query is not None:
            self._goal = _Goal(parse_query(query, model), population, credibility, checked_epsilon(epsilon))
            CompiledQuery(problem.model, self._goal.query).owners(problem.records, population)
            self.runs = min(self.runs, room)
        if self.runs > room:
            block = max(problem.space.layouts, key=lambda block: problem.space.layouts[block].size)
            raise TooLargeError(
                f"each run holds {problem.space.size:,} chances, {problem.space.layouts[block].size:,} of them "
                f"for {shown(block[0])}, so there is room for {room:,} runs"
            )
        self._runner = Runner(problem.model, problem.space, problem.likelihood, self.seed, self.max_iterations)
        self._executor = executor
        self._batches: list[Batch] = []

    def __iter__(self) -> Iterator[int]:
        size = self._runner.batch_size
        tasks = [(number, min(size, self.runs - start)) for number, start in enumerate(range(0, self.runs, size))]
        with closing(ordered_map(self._runner, tasks[len(self._batches) :], self._executor)) as batches:
            for batch in batches:
                self._batches.append(batch)
                finished = min(self.runs, size * len(self._batches))
                if self._goal is not None and self._goal.is_met(self.fit()):
                    self.runs, self._goal = finished, None
                yield finished
                if finished == self.runs:
                    break
        if self._goal is not None:
            message = f"the credibility is still below {self._goal.credibility} after {self.runs:,} runs"
            warnings.warn(f"{message}; use sharp_bounds instead", UserWarning, stacklevel=4)

    def finish(self, progress: Progress | bool | None = None) -> Fit:
        """Do the runs that are left, or as many as come before an interrupt."""
        with suppress(KeyboardInterrupt), _reporter(progress) as report:
            report(0, self.runs)
            for finished in self:
                report(finished, self.runs)
        return self.fit()

    def fit(self) -> Fit:
        finished = Batch.joined(list(self._batches), self.problem.likelihood)
        return Fit(self.problem, finished, self.runs, self.seed, self.max_iterations)


def emcc(
    model: Model,
    studies: Study | Iterable[Study],
    runs: int | Literal["auto"] = 300,
    seed: int | None = None,
    progress: Progress | bool | None = None,
    executor: Any = None,
    *,
    max_iterations: int = MAX_ITERATIONS,
    query: str | Query | None = None,
    population: str | None = None,
    credibility: float = 0.95,
    epsilon: float = 0.1,
) -> Fit:
    """Fit a model to studies by EM from many starts. The fit then bounds any query.

    runs: a number, or "auto" to go on until the bounds of `query`, in `population`, reach this `credibility`
        at this `epsilon`. That takes from 100 to 10,000 runs.
    seed: the same seed gives the same fit. Without one, a fresh seed is drawn and recorded.
    progress: True for a progress bar, or a function to call with the finished and the total runs.
    executor: a `concurrent.futures` executor or a Dask client to share the runs among.
    max_iterations: where a run gives up. Such a run is counted, and left out of all bounds.

    An interrupt returns the finished runs, in a fit marked `partial`.
    """
    goal: dict[str, Any] = {"query": query, "population": population, "credibility": credibility, "epsilon": epsilon}
    fitter = Fitter(model, studies, runs, seed, executor, max_iterations, **goal)
    warn_of(fitter.problem.records)
    return fitter.finish(progress)


def _reporter(progress: Progress | bool | None) -> AbstractContextManager[Progress]:
    if progress is True:
        from nbemcc.display.progress import progress_bar

        return progress_bar()
    if progress and not callable(progress):
        raise NbemccError("progress must be True, or a function of the finished and the total runs")
    return nullcontext(progress or (lambda finished, total: None))
