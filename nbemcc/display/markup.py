"""Small pieces of HTML. Colours are inherited or translucent, to suit light and dark themes."""

import base64
import html
import re
from collections.abc import Iterable, Sequence

import pandas as pd

from nbemcc.display.style import DPI

_MOST_COLUMNS = 30


def text(value: object) -> str:
    """Escaped text. MathJax pairs no delimiters across elements, so each gets its own."""
    return re.sub(r"[$\\]", r"<span>\g<0></span>", html.escape(str(value)))


def strong(value: object) -> str:
    return f"<strong>{text(value)}</strong>"


def aside(value: object) -> str:
    """A quieter line."""
    return f'<div style="opacity:0.75">{text(value)}</div>'


def paragraph(content: str) -> str:
    return f'<div style="margin:6px 0;max-width:60em;line-height:1.4">{content}</div>'


def folded(summary: str, content: str) -> str:
    """HTML that shows on a click."""
    style = "cursor:pointer;opacity:0.75;display:list-item"
    return f'<details><summary style="{style}">{text(summary)}</summary>{content}</details>'


def callout(content: str, colour: str, filled: bool = False) -> str:
    """HTML set off by a coloured rule."""
    fill = f";background-color:{colour}30" if filled else ""
    return (
        f'<div style="border-left:4px solid {colour};padding:3px 8px;margin:4px 0;max-width:60em{fill}">{content}</div>'
    )


def image(png: bytes, description: str) -> str:
    width = int.from_bytes(png[16:20]) * 96 // DPI
    return (
        f'<img src="data:image/png;base64,{base64.b64encode(png).decode()}" width="{width}" '
        f'alt="{html.escape(description)}" style="max-width:100%;height:auto;border-radius:4px;margin:4px 0">'
    )


def side_by_side(*parts: str) -> str:
    """Pieces of HTML in a row, or stacked where the page is narrow."""
    style = "display:inline-block;vertical-align:middle;max-width:100%;margin-right:24px"
    return "<div>" + "".join(f'<div style="{style}">{part}</div>' for part in parts) + "</div>"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table of cells that are already HTML."""

    def row(tag: str, cells: Sequence[str]) -> str:
        return (
            "<tr>"
            + "".join(f'<{tag} style="text-align:left;padding-right:1em">{cell}</{tag}>' for cell in cells)
            + "</tr>\n"
        )

    head = f"<thead>{row('th', header)}</thead>" if header else ""
    return f'<table style="margin:4px 0">{head}<tbody>\n{"".join(row("td", cells) for cells in rows)}</tbody></table>'


def frame_table(frame: pd.DataFrame, most_rows: int, blank: str = "") -> str:
    """The start of a table, with a count of what is left out."""
    part = frame.iloc[:most_rows, :_MOST_COLUMNS].astype(object)
    rows = ([text(cell) for cell in row] for row in part.where(part.notna(), blank).itertuples(index=False))
    sizes = zip(part.shape, frame.shape, ("rows", "columns"), strict=True)
    cuts = [f"{kept} of {size:,} {unit}" for kept, size, unit in sizes if kept < size]
    return table([text(name) for name in part.columns], rows) + (aside("First " + " and ".join(cuts)) if cuts else "")
