"""Reads a table of text from a file or from typed cells."""

import csv
import io
import os

import pandas as pd

from nbemcc.errors import DataError, shown
from nbemcc.files import FilePath, decode, read_bytes

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".dta", ".sav", ".zsav")
"""The endings of the files that can be read."""
_SEPARATORS = ",;\t"


def read_table(path: FilePath) -> pd.DataFrame:
    """The table in a file, with every cell as text."""
    return read_upload(os.fspath(path), read_bytes(path))


def read_upload(name: str, content: bytes) -> pd.DataFrame:
    """The table in a file of this name and content."""
    try:
        return parse_table(decode(bytes(content)))
    except DataError as error:
        raise DataError(f"{shown(name)}: {error}") from None


def parse_table(text: str) -> pd.DataFrame:
    """A header and rows of separated cells. The index holds each row's line number."""
    first = next((line for line in text.splitlines() if line.strip()), "")
    reader = csv.reader(
        io.StringIO(text, newline=None), delimiter=max(_SEPARATORS, key=first.count), skipinitialspace=True
    )
    rows = {}
    try:
        for row in reader:
            if row[1:] or "".join(row).strip():
                rows[reader.line_num] = [cell.strip() for cell in row]
    except csv.Error as error:
        raise DataError(f"row {reader.line_num}: {error}") from None
    if not rows:
        raise DataError("the table is empty; give a header line and at least one row")
    header = rows.pop(next(iter(rows)))
    for line, row in rows.items():
        if len(row) != len(header):
            raise DataError(f"row {line} has {len(row)} cells but the header has {len(header)}; check its separators")
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=header, dtype=object)
