"""Runs EMCC, at one go or step by step."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, closing, nullcontext, suppress
from typing import Any

from nbemcc import limits
from nbemcc.data.study import Study
from nbemcc.engine.em import MAX_ITERATIONS
from nbemcc.errors import NbemccError, TooLargeError, checked_seed, shown, whole_number
from nbemcc.fitting.batches import Batch, Runner
from nbemcc.fitting.fit import Fit
from nbemcc.fitting.problem import Problem, warn_of
from nbemcc.model.model import Model
from nbemcc.parallel import ordered_map

Progress = Callable[[int, int], object]


class Fitter:
    """EMCC step by step. Iterating yields the number of finished runs, and `fit()` holds them so far.

    The arguments are those of `emcc`. Bad input is refused here, before any run starts.
    """

    def __init__(
        self,
        model: Model,
        studies: Study | Iterable[Study],
        runs: int = 300,
        seed: int | None = None,
        executor: Any = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> None:
        self.runs = whole_number(runs, "runs", 1, limits.RUNS)
        self.seed = checked_seed(seed)
        self.max_iterations = whole_number(max_iterations, "max_iterations", 1, 10**9)
        self.problem = problem = Problem(model, studies)
        if self.runs * problem.space.size > limits.RUN_CELLS:
            block = max(problem.space.layouts, key=lambda block: problem.space.layouts[block].size)
            raise TooLargeError(
                f"each run holds {problem.space.size:,} chances, {problem.space.layouts[block].size:,} of them "
                f"for {shown(block[0])}, so there is room for {limits.RUN_CELLS // problem.space.size:,} runs"
            )
        self._runner = Runner(model, problem.space, problem.likelihood, self.seed, self.max_iterations)
        self._executor = executor
        self._batches: list[Batch] = []

    def __iter__(self) -> Iterator[int]:
        size = self._runner.batch_size
        tasks = [(number, min(size, self.runs - start)) for number, start in enumerate(range(0, self.runs, size))]
        with closing(ordered_map(self._runner, tasks[len(self._batches) :], self._executor)) as batches:
            for batch in batches:
                self._batches.append(batch)
                yield min(self.runs, size * len(self._batches))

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
    runs: int = 300,
    seed: int | None = None,
    progress: Progress | bool | None = None,
    executor: Any = None,
    *,
    max_iterations: int = MAX_ITERATIONS,
) -> Fit:
    """Fit a model to studies by EM from many starts. The fit then bounds any query.

    seed: the same seed gives the same fit. Without one, a fresh seed is drawn and recorded.
    progress: True for a progress bar, or a function to call with the finished and the total runs.
    executor: a `concurrent.futures` executor or a Dask client to share the runs among.
    max_iterations: where a run gives up. Such a run is counted, and left out of all bounds.

    An interrupt returns the finished runs, in a fit marked `partial`.
    """
    fitter = Fitter(model, studies, runs, seed, executor, max_iterations)
    warn_of(fitter.problem.records)
    return fitter.finish(progress)


def _reporter(progress: Progress | bool | None) -> AbstractContextManager[Progress]:
    if progress is True:
        from nbemcc.display.progress import progress_bar

        return progress_bar()
    if progress and not callable(progress):
        raise NbemccError("progress must be True, or a function of the finished and the total runs")
    return nullcontext(progress or (lambda finished, total: None))
