"""Reads a table from text whose cells are separated by commas, semicolons, tabs or bars."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from nbemcc.base import limits
from nbemcc.base.arrays import Ints
from nbemcc.base.errors import DataError
from nbemcc.data.grid import HEADER_SEARCH, check_size, filled_rows, header_position, tidy
from nbemcc.data.numbers import DECIMAL_MARK, SHOWN_MARK, shown_mark

_SEPARATORS = "\t;|,"
_DECLARED = re.compile(r'\s*"?sep=([\t;|,])"?[ ;,]*$', re.MULTILINE)
_SAMPLE = 5000


def parse_table(text: str) -> pd.DataFrame:
    """A header and rows of cells, as text. The index holds each row's number."""
    if "\0" in text:
        raise DataError("this is not text, nor an Excel, Parquet, Stata or SPSS file; save it as CSV")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\ufeff", "").rstrip("\n\x1a")
    if declared := _DECLARED.match(text):
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    content = text.encode(errors="replace")
    separator = declared[1] if declared else max(_SEPARATORS, key=lambda sign: _evenness(content, sign))
    start = list(islice(_rows(content, separator), _SAMPLE))
    above = header_position(start)
    header = start[above]
    # Most large files are even, which a count of their separators can prove.
    grid = _even_grid(content, separator, start) if len(start) == _SAMPLE and not above else None
    if grid is None:
        lengths = np.fromiter(map(len, _rows(content, separator)), dtype=int)[above + 1 :]
        grid = _grid(content, separator, start, above, max(len(header), lengths.max(initial=0)), len(lengths))
        if len(grid) != len(lengths):
            raise DataError("its rows cannot be told apart; check its quotes")
        _check_lengths(grid, lengths, header)
    table = tidy(start[:above], header, grid)
    table.attrs[DECIMAL_MARK] = {",": ".", ";": ","}.get(separator)
    columns = zip(*(row for row in start[above + 1 :] if len(row) >= len(header)), strict=False)
    table.attrs[SHOWN_MARK] = shown_mark({text.strip() for text in set(cells)} - {"", "NA"} for cells in columns)
    return table


def _reader(content: bytes, separator: str, strict: bool = False) -> Any:
    lines = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="")
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _rows(content: bytes, separator: str) -> Iterator[list[str]]:
    reader, line = _reader(content, separator), 0
    lines: list[bytes] = []
    try:
        for row in reader:
            if reader.line_num > line + 1:
                # A stray quote swallows rows, and seldom ends where a cell does.
                lines = lines or content.splitlines(keepends=True)
                list(_reader(b"".join(lines[line : reader.line_num]), separator, strict=True))
            line = reader.line_num
            yield row
    except csv.Error:
        raise DataError(f"row {line + 1}: a quote is never closed, or a cell is far too long") from None


def _evenness(content: bytes, separator: str) -> tuple[int, int]:
    """How many of the first rows split into the same number of cells, and that number."""
    lengths: Counter[int] = Counter()
    with suppress(csv.Error):
        lengths.update(map(len, islice(filter(None, _reader(content[: 2**20], separator)), 4 * HEADER_SEARCH)))
    return max(((rows, length) for length, rows in lengths.items() if length > 1), default=(0, separator == ","))


def _grid(content: bytes, separator: str, start: list[list[str]], above: int, width: int, most: int) -> pd.DataFrame:
    """The rows below the header, of which there are at `most` so many."""
    # Short rows are padded, so one wide row must not make a small file huge.
    check_size(most, width, min(limits.DATA_CELLS, limits.SHEET_CELLS + 2 * len(content)))
    # Row numbers and weights would be slow as categories.
    varied = {
        place
        for place, cells in enumerate(zip(*filter(None, start[above + 1 :]), strict=False))
        if len(set(cells)) > _SAMPLE // 4
    }
    kinds: dict[Any, Any] = {place: "category" for place in range(width) if place not in varied}
    kinds |= dict.fromkeys(varied if separator != "," else (), object)
    reader = _reader(content, separator)
    next(islice(reader, above, None))
    file = io.BytesIO(content)
    for _ in range(reader.line_num):
        file.readline()
    # A first line sets the width, and its words keep pandas from reading 01 as a number.
    first = separator.join("0" if place in varied else "text" for place in range(width))
    file = io.BytesIO(first.encode() + b"\n" + file.read())
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            options: dict[str, Any] = {"na_filter": False, "skip_blank_lines": False, "skipinitialspace": True}
            grid: pd.DataFrame = pd.read_csv(file, sep=separator, header=None, dtype=kinds, **options).iloc[1:]
    except pd.errors.ParserError:
        raise DataError("a quote is never closed; check the last rows") from None
    grid.index = pd.RangeIndex(above + 2, above + 2 + len(grid))
    return grid


def _even_grid(content: bytes, separator: str, start: list[list[str]]) -> pd.DataFrame | None:
    """pandas refuses a long row but pads a short one, so the count is right only if no row is short."""
    width, lines = len(start[0]), content.count(b"\n") + 1
    if content.count(separator.encode()) != lines * (width - 1):
        return None
    with suppress(DataError):
        grid = _grid(content, separator, start, 0, width, lines)
        texts = (cells.unique() for _, cells in grid.items() if cells.dtype.kind == "O" and b'"' in content)
        if len(grid) == lines - 1 and not any(separator in str(text) for text in chain(start[0], *texts)):
            return grid
    return None


def _check_lengths(grid: pd.DataFrame, lengths: Ints, header: list[str]) -> None:
    """Rows may end in spare separators only if all do, since `1,234` also makes a row longer."""
    filled = filled_rows(grid)
    named = max(place for place, name in enumerate(header, 1) if name.strip())
    own = lengths[filled]
    spare = len(own) and own.min() == own.max() >= named and not filled_rows(grid.iloc[:, len(header) :]).any()
    if not spare:
        for row in np.flatnonzero(filled & (lengths != len(header)))[:1]:
            advice = (
                "put quotes around a cell that holds the separator, such as 1,234"
                if lengths[row] > len(header)
                else "check its separators, or delete it if it is a note"
            )
            raise DataError(
                f"row {grid.index[row]} has {lengths[row]} cells but the header has {len(header)}; {advice}"
            )
