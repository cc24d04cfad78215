"""Shares tasks among the workers of an executor, without letting them affect the result."""

from collections import deque
from collections.abc import Callable, Generator, Sequence
from itertools import islice
from typing import Any, TypeVar

from nbemcc.base.errors import NbemccError

Result = TypeVar("Result")
_IN_FLIGHT = 256


def ordered_map(
    function: Callable[..., Result], tasks: Sequence[tuple[Any, ...]], executor: Any = None
) -> Generator[Result, None, None]:
    """Yield `function(*task)` in the tasks' order. Closing the generator cancels what is left."""
    if executor is None:
        yield from (function(*task) for task in tasks)
        return
    if not hasattr(executor, "submit"):
        raise NbemccError(f"executor must be a concurrent.futures executor or a Dask client, not {executor!r}")
    futures: deque[Any] = deque()
    waiting = iter(tasks)
    try:
        while True:
            futures.extend(executor.submit(function, *task) for task in islice(waiting, _IN_FLIGHT - len(futures)))
            if not futures:
                return
            yield futures[0].result()
            futures.popleft()
    finally:
        for future in futures:
            future.cancel()
