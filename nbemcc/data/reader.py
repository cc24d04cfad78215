"""The one way in for tables: files, uploads and typed cells."""

import io
import re
from pathlib import Path

import pandas as pd

from nbemcc.base import limits
from nbemcc.base.errors import DataError, NbemccError, TooLargeError, shown
from nbemcc.base.files import FilePath, decode, optional, path_text, read_bytes
from nbemcc.data.delimited import parse_table
from nbemcc.data.workbook import read_workbook

__all__ = ["SUFFIXES", "parse_table", "read_table", "read_upload", "table_name"]

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".parquet", ".dta", ".sav", ".zsav")
"""The usual endings of the files that can be read. A file's first bytes count for more than its name."""
_SIGNATURES = {
    "Excel": (b"PK\x03\x04",),
    "Parquet": (b"PAR1\x15",),
    "Stata": (b"<stata_dta>",),
    "SPSS": (b"$FL2", b"$FL3"),
}
_WITH_SHEET = re.compile(r"(.*\.xls[xm])#(.+)", re.IGNORECASE)


def _file_and_sheet(name: str) -> tuple[str, str | None]:
    match = _WITH_SHEET.fullmatch(name)
    return (match[1], match[2]) if match else (name, None)


def table_name(path: FilePath) -> str:
    """The name of the sheet, or else of the file."""
    file, sheet = _file_and_sheet(path_text(path))
    return sheet or Path(file).stem


def read_table(path: FilePath) -> pd.DataFrame:
    """The table in a file. `book.xlsx#trial` names one sheet of a workbook."""
    name = path_text(path)
    return read_upload(name, read_bytes(_file_and_sheet(name)[0], limits.TABLE_BYTES))


def read_upload(name: str, content: bytes) -> pd.DataFrame:
    """The table in a file of this name and content. The index holds the row numbers that its own program shows."""
    try:
        if len(content) > limits.TABLE_BYTES:
            raise TooLargeError(f"it is larger than the limit of {limits.TABLE_BYTES:,} bytes")
        return _read(name, bytes(content))
    except NbemccError as error:
        error.args = (f"{shown(Path(name).name)}: {error}",)
        raise


def _read(name: str, content: bytes) -> pd.DataFrame:
    if content.startswith(b"\xd0\xcf\x11\xe0") or name.lower().endswith((".ods", ".numbers")):
        raise DataError("this kind of workbook cannot be read; save it as .xlsx with no password, or as CSV")
    kind = next((kind for kind, starts in _SIGNATURES.items() if content.startswith(starts)), None)
    kind = kind or ("Stata" if name.lower().endswith(".dta") else None)
    if kind is None:
        return parse_table(decode(content))
    try:
        if kind == "Excel":
            return read_workbook(content, _file_and_sheet(name)[1])
        frame = _typed_table(kind, io.BytesIO(content))
    except NbemccError:
        raise
    except Exception as error:  # Each library has errors of its own for a broken file.
        raise DataError(f"it is not a whole {kind} file ({shown(error)}); save it again, or as CSV") from None
    if not any(frame.index.names):
        frame.index = pd.RangeIndex(1, len(frame) + 1)
    return frame


def _typed_table(kind: str, file: io.BytesIO) -> pd.DataFrame:
    """Values that have labels are read as their labels."""
    frame: pd.DataFrame
    if kind == "Stata":
        frame = pd.read_stata(file)
    elif kind == "SPSS":
        frame = optional("pyreadstat", "spss", "reading SPSS").read_sav(file, apply_value_formats=True)[0]
    else:
        table = optional("pyarrow.parquet", "parquet", "reading Parquet").ParquetFile(file)
        if table.metadata.num_rows * table.metadata.num_columns > limits.DATA_CELLS:
            raise TooLargeError(f"it has more than {limits.DATA_CELLS:,} cells")
        frame = table.read().to_pandas()
    return frame
