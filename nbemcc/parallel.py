"""Shares tasks among the workers of an executor, without letting them affect the result."""

from collections.abc import Callable, Generator, Sequence
from typing import Any, TypeVar

from nbemcc.errors import NbemccError

Result = TypeVar("Result")


def ordered_map(
    function: Callable[..., Result], tasks: Sequence[tuple[Any, ...]], executor: Any = None
) -> Generator[Result, None, None]:
    """Yield `function(*task)` in the tasks' order. Closing the generator cancels what is left."""
    if executor is None:
        yield from (function(*task) for task in tasks)
        return
    if not hasattr(executor, "submit"):
        raise NbemccError(f"executor must be a concurrent.futures executor or a Dask client, not {executor!r}")
    futures = [executor.submit(function, *task) for task in tasks][::-1]
    try:
        while futures:
            yield futures[-1].result()
            futures.pop()
    finally:
        for future in futures:
            future.cancel()
