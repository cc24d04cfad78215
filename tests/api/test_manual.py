"""The manual's examples run, and its reference misses no public name and no argument."""

import ast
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
    assert sorted(names - listed - INTERNAL) == []


def _public_callables(name):
    """What a name in the reference may stand for: a function, a class, or a method of a public class."""
    public = [getattr(nbemcc, own) for own in nbemcc.__all__]
    owners = [nbemcc, *filter(inspect.isclass, public)]
    return [found for owner in owners if callable(found := getattr(owner, name, None))]


def _is_written_as(function, written):
    """Whether these are its first arguments, with their defaults. `...` stands for more, or for a long default."""
    actual = [own for own in inspect.signature(function).parameters.values() if own.name != "self"]
    actual = [own for own in actual if own.kind is not own.POSITIONAL_ONLY]
    if written[-1:] == ["..."]:
        written, actual = written[:-1], actual[: len(written) - 1]
    if len(written) != len(actual):
        return False
    for text, parameter in zip(written, actual, strict=True):
        name, _, default = text.partition("=")
        if name.startswith("*"):
            same = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        else:
            value = ast.literal_eval(default) if default else parameter.empty
            same = name == parameter.name and (value is ... or value == parameter.default)
        if not same:
            return False
    return True


def test_the_signatures_in_the_reference_are_the_codes():
    calls = re.findall(r"`(?:\w+\.)?(\w+)\(([^`]*)\)`", (ROOT / "docs/api.md").read_text("utf-8"))
    wrong = [
        f"{name}({arguments})"
        for name, arguments in calls
        if name != "help"
        and not any(
            _is_written_as(own, re.findall(r"(?:\(.*?\)|[^, ])+", arguments)) for own in _public_callables(name)
        )
    ]
    assert len(calls) > 40 and wrong == []


def test_links_lead_to_files_and_headings_that_exist():
    broken = []
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        prose = re.sub(r"(`+).*?\1", "", page.read_text("utf-8"), flags=re.S)
        for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", prose):
            target = page.parent / path if path else page
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M) if anchor and target.is_file() else []
            anchors = {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}
            if not target.exists() or anchor not in {"", *anchors}:
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []
