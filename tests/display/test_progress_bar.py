import io
import sys

import nbformat
from nbclient import NotebookClient

from nbemcc.display import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_terminal_gets_one_throttled_line(monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(progress, "monotonic", lambda: 0.0)
    with progress.progress_bar() as report:
        for done in range(101):
            report(done, 100)
    assert sys.stderr.getvalue() == f"\r[{' ' * 20}] 0 of 100 runs\r[{'#' * 20}] 100 of 100 runs\n"


def test_a_broken_stream_does_not_stop_the_work(monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    sys.stderr.close()
    finished = []
    with progress.progress_bar() as report:
        for done in range(3):
            report(done, 2)
            finished.append(done)
    assert finished == [0, 1, 2]


def test_a_kernel_gets_one_widget_which_is_not_saved():
    source = """
import ipywidgets
from nbemcc.display.progress import progress_bar
made = []
ipywidgets.Widget.on_widget_constructed(made.append)
with progress_bar() as report:
    report(3, 3)
print([bar.description for bar in made if isinstance(bar, ipywidgets.FloatProgress)], any(w.comm for w in made))
"""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)])
    emptied, *printed = NotebookClient(notebook).execute().cells[0].outputs
    assert emptied.data == {}
    assert "".join(output.text for output in printed) == "['3 of 3 runs'] False\n"
