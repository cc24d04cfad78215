"""One progress bar: a widget in a kernel, and a line of text elsewhere."""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from time import monotonic

from nbemcc.base.clock import Progress
from nbemcc.base.errors import NbemccError

_PAUSE = 0.1
"""The least number of seconds between two updates."""


def reporter(progress: Progress | bool | None, unit: str) -> AbstractContextManager[Progress]:
    """What a `progress` argument asks for: a bar, the user's own function, or nothing."""
    if progress is True:
        return progress_bar(unit)
    if progress and not callable(progress):
        raise NbemccError(f"progress must be True, or a function of the finished and the total {unit}")
    return nullcontext(progress or (lambda finished, total: None))


@contextmanager
def progress_bar(unit: str = "runs") -> Iterator[Callable[[int, int], None]]:
    """Yields `report(done, total)`. No failure of the bar reaches the work that it reports on."""
    bar: _WidgetBar | _TextBar = _TextBar()
    with suppress(Exception):
        if _in_kernel():
            bar = _WidgetBar()
    due = monotonic()

    def report(done: int, total: int) -> None:
        nonlocal due
        if done == total or monotonic() >= due:
            due = monotonic() + _PAUSE
            with suppress(Exception):
                bar.show(done / total, f"{done:,} of {total:,} {unit}")

    try:
        yield report
    finally:
        with suppress(Exception):
            bar.close()


def _in_kernel() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and getattr(ipython.get_ipython(), "kernel", None) is not None


class _WidgetBar:
    def __init__(self) -> None:
        from IPython.display import DisplayHandle
        from ipywidgets import FloatProgress

        self._bar = FloatProgress(max=1.0, style={"description_width": "11em"}, layout={"width": "32em"})
        view = {"version_major": 2, "version_minor": 0, "model_id": self._bar.model_id}
        self._output = DisplayHandle()
        self._output.display({"application/vnd.jupyter.widget-view+json": view}, raw=True)

    def show(self, share: float, words: str) -> None:
        self._bar.value, self._bar.description = share, words

    def close(self) -> None:
        """Empty the output too, or a saved notebook would refer to a widget that is gone."""
        self._output.update({}, raw=True)
        for widget in (self._bar.style, self._bar.layout, self._bar):
            widget.close()


class _TextBar:
    """A terminal sees the line change. A log gets only its last state."""

    def __init__(self) -> None:
        self._line = ""

    def show(self, share: float, words: str) -> None:
        self._line = f"[{'#' * int(20 * share):<20}] {words}"
        if sys.stderr.isatty():
            print("\r" + self._line, end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        print("" if sys.stderr.isatty() else self._line, file=sys.stderr, flush=True)
