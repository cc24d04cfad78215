"""The manual's examples run, and its reference misses no public name."""

import dataclasses
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

import nbemcc

ROOT = Path(__file__).parents[2]
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [
    page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if "```python" in page.read_text("utf-8")
]
INTERNAL = {
    *("components_under", "diagram", "exogenous_parents", "sizes", "witnessed_by", "auxiliary_model", "verdict"),
    *("interval_text", "merged", "outer_for_fit", "precision", "rests_on_fit", "shown_outer", "starts_agree"),
}


@pytest.mark.filterwarnings("ignore::nbemcc.NbemccWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, namespace = page.read_text("utf-8"), {}
    examples = list(EXAMPLE.finditer(text))
    assert len(examples) == text.count("```python")
    for example in examples:
        lines_above = "\n" * text.count("\n", 0, example.start(1))
        exec(compile(lines_above + example[1], page, "exec"), namespace)


def test_the_reference_misses_no_public_name():
    names = {
        name
        for part in ("", ".examples", ".exercises", ".experiments")
        for name in import_module(f"nbemcc{part}").__all__
    }
    for kind in filter(inspect.isclass, (getattr(nbemcc, name) for name in nbemcc.__all__)):
        fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
        own = [name for base in kind.__mro__ if base.__module__.startswith("nbemcc") for name in vars(base)]
        names.update(name for name in (*own, *fields) if not name.startswith("_"))
    listed = set(re.findall(r"`(\w+)", (ROOT / "docs/api.md").read_text("utf-8")))
    assert names - listed - INTERNAL == set()
