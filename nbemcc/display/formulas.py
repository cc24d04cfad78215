"""Shows formulas as LaTeX and as HTML."""

import re
from fractions import Fraction

from nbemcc.base.precision import interval_text
from nbemcc.display.markup import callout, strong, table, text
from nbemcc.display.style import ORANGE
from nbemcc.symbolic.formulas import HEADINGS, BoundFormulas, Line, notes_on, reading_of, remark
from nbemcc.symbolic.terms import Notation, Sum

_MOST_TYPESET = 40
"""More lines than this are slow to typeset, and run off the page."""
_MOST_UNFOLDED = 12
_SPECIAL = {"\\": r"\backslash", "^": r"\wedge", "~": r"\sim", "<": "<", ">": ">", "|": "|", "-": r"\text{-}"}
_SPECIAL |= {letter: "\\" + letter for letter in "{}$&#%_"}


def literal(words: str) -> str:
    """Users' text in a formula. Special characters stand outside `\\text`, where MathJax and TeX read them alike."""
    line = "".join(letter if letter.isprintable() else " " for letter in words)
    pieces = re.split(f"([{re.escape(''.join(_SPECIAL))}])", line)
    return "".join(f"{{{_SPECIAL[own]}}}" if own in _SPECIAL else rf"\text{{{own}}}" for own in pieces if own)


class _Latex(Notation):
    times, bar, at_most = r"\,", r" \mid ", r"\le"

    def number(self, value: Fraction) -> str:
        return str(value) if value.denominator == 1 else rf"\tfrac{{{value.numerator}}}{{{value.denominator}}}"

    def setting(self, name: str, state: str) -> str:
        return "{=}".join(own if re.fullmatch(r"[A-Za-z]|[0-9]+", own) else literal(own) for own in (name, state))

    def probability(self, study: str | None) -> str:
        return "P" if study is None else f"P_{{{literal(study)}}}"

    def do(self, settings: str) -> str:
        return rf"\mathrm{{do}}({settings})"

    def ratio(self, above: Sum, below: Sum) -> str:
        return rf"\dfrac{{{above.written(self)}}}{{{below.written(self)}}}"


def _rows(lines: list[Line]) -> str:
    def row(line: Line) -> str:
        formula = line.formula.written(_Latex())
        if words := remark(line):
            return (rf"\boxed{{{formula}}}" if line.marked else formula) + rf" & \quad {literal(words)}"
        return formula

    return "\\begin{array}{ll}\n" + " \\\\[2pt]\n".join(map(row, lines)) + "\n\\end{array}"


def formulas_latex(found: BoundFormulas) -> str:
    reading, query = reading_of(found), literal(found.query.text)
    parts = {part: [line for line in reading.lines if line.part == part] for part in HEADINGS}
    if found.lower == found.upper and len(found.lower) == 1:
        blocks = [f"{query} = {_rows([parts['lower'][0]._replace(marked=False)])}"]
    else:
        blocks = [
            f"{query} {sign} " + (rf"{choice}\left\{{{_rows(own)}\right\}}" if len(own) > 1 else _rows(own))
            for own, sign, choice in ((parts["lower"], r"\ge", r"\max"), (parts["upper"], r"\le", r"\min"))
        ]
    if conditions := parts["inequality"] + parts["equality"]:
        blocks.append(rf"\text{{The model requires}} \quad {_rows(conditions)}")
    blocks += map(literal, notes_on(found, reading))
    return "$$\\begin{array}{l}\n" + " \\\\ \\\\\n".join(blocks) + "\n\\end{array}$$"


def formulas_bundle(found: BoundFormulas) -> dict[str, str]:
    """Notebooks prefer HTML to LaTeX, so it is offered only where there are many lines, or a note to wrap."""
    reading = reading_of(found)
    bundle, notes = {"text/plain": repr(found), "text/latex": formulas_latex(found)}, notes_on(found, reading)
    if len(reading.lines) <= _MOST_TYPESET and not notes:
        return bundle
    ends = "" if reading.ends is None else f" in {interval_text(*reading.ends)}"
    parts = [f"<div>{strong(found.query.text + ends)}</div>", *(callout(text(own), ORANGE, True) for own in notes)]
    for part, heading in HEADINGS.items():
        lines = [line for line in reading.lines if line.part == part]
        if len(lines) > _MOST_UNFOLDED:
            marked = [line for line in lines if line.marked][:_MOST_UNFOLDED]
            summary = f"<summary>{heading} these {len(lines):,}</summary>"
            parts.append(f"<details>{summary}{_table(lines)}</details>{_table(marked) if marked else ''}")
        elif lines:
            parts.append(f"<div>{heading}</div>{_table(lines)}")
    return bundle | {"text/html": f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'}


def _table(lines: list[Line]) -> str:
    return table((), ([*map(strong if line.marked else text, (line.formula, remark(line)))] for line in lines))
