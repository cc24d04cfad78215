"""Collects the bounds of a sweep or a comparison one by one, until they end or something stops them."""

import signal
import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager, suppress
from types import FrameType

from nbemcc.api.bounds import Bounds
from nbemcc.base.clock import Progress, listening, report_progress
from nbemcc.base.errors import TimeLimitError, memory_guard
from nbemcc.display.progress import bar_if_slow, reporter


def collected(results: Generator[Bounds, None, None], total: int, progress: Progress | bool | None) -> list[Bounds]:
    """Those that were finished before an interrupt or a fit that ran out of time. With none, the caller gets that."""
    found: list[Bounds] = []
    unasked = bar_if_slow() if progress is None else listening(lambda stage, share: None)
    with (
        memory_guard(),
        reporter(progress, "bounds") as report,
        unasked,
        suppress(KeyboardInterrupt),
        _keeping(found),
        _noticing_interrupts() as interrupted,
        closing(results),
    ):
        report(0, total)
        report_progress(share=0.0)
        for bounds in results:
            # A search answers an interrupt with what it has. SCIP takes the signal itself, so only the result tells.
            if interrupted() or bounds.interrupted:
                break
            found.append(bounds)
            report(len(found), total)
            report_progress(share=len(found) / total)
    if not found:
        raise KeyboardInterrupt
    return found


@contextmanager
def _keeping(found: list[Bounds]) -> Iterator[None]:
    try:
        yield
    except TimeLimitError:
        if not found:
            raise


@contextmanager
def _noticing_interrupts() -> Iterator[Callable[[], bool]]:
    """Yields a function that says whether an interrupt has come, even if it was caught since."""
    before, seen = signal.getsignal(signal.SIGINT), threading.Event()
    if threading.current_thread() is not threading.main_thread() or not callable(before):
        yield seen.is_set
        return

    def notice(number: int, frame: FrameType | None) -> None:
        try:
            before(number, frame)
        except KeyboardInterrupt:
            seen.set()
            raise

    signal.signal(signal.SIGINT, notice)
    try:
        yield seen.is_set
    finally:
        signal.signal(signal.SIGINT, before)


def partial_note(kind: str, finished: int, unfinished: int) -> list[str]:
    return [f"Partial {kind}: stopped after {finished} of {finished + unfinished} bounds."] if unfinished else []
