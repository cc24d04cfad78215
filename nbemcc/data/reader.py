"""The one way in for tables: files, uploads and typed cells."""

import io
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from nbemcc.base import limits
from nbemcc.base.errors import DataError, NbemccError, TooLargeError, shown
from nbemcc.base.files import FilePath, decode, optional, path_text, read_bytes
from nbemcc.data.delimited import parse_table
from nbemcc.data.labels import apply_labels
from nbemcc.data.workbook import read_workbook, table_sheets

__all__ = ["SUFFIXES", "as_frame", "is_table", "parse_table", "read_table", "read_upload", "sheet_names", "table_name"]

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".dta", ".sav", ".zsav")
"""The usual endings of the files that can be read. A file's first bytes count for more than its name."""
_SIGNATURES = {
    "Excel": (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"),
    "Parquet": (b"PAR1\x15",),
    "Stata": (b"<stata_dta>",),
    "SPSS": (b"$FL2", b"$FL3"),
}
_SIGNATURE_BYTES = 16
_WITH_SHEET = re.compile(r"(.*\.(?:xls[xm]?|ods))#(.+)", re.IGNORECASE)


def _file_and_sheet(name: str) -> tuple[str, str | None]:
    match = _WITH_SHEET.fullmatch(name)
    return (match[1], match[2]) if match else (name, None)


def table_name(path: FilePath) -> str:
    """The name of the sheet, or else of the file."""
    file, sheet = _file_and_sheet(path_text(path))
    return sheet or Path(file).stem


def read_table(path: FilePath, columns: Collection[str] = ()) -> pd.DataFrame:
    """The table in a file. `book.xlsx#trial` names one sheet of a workbook, or `columns` tell it."""
    name = path_text(path)
    return read_upload(name, read_bytes(_file_and_sheet(name)[0], limits.TABLE_BYTES), columns)


def read_upload(name: str, content: bytes, columns: Collection[str] = ()) -> pd.DataFrame:
    """The table in a file of this name and content. The index holds the row numbers that its own program shows."""
    with _reading(name, content) as kind:
        if kind is None:
            return parse_table(decode(bytes(content)))
        if kind == "Excel":
            return read_workbook(bytes(content), _file_and_sheet(name)[1], columns)
        frame = _typed_table(kind, io.BytesIO(content))
    if not any(frame.index.names):
        frame.index = pd.RangeIndex(1, len(frame) + 1)
    return frame


def sheet_names(name: str, content: bytes) -> list[str]:
    """A workbook's sheets that have rows, each to be read as `name#sheet`. Other files have none."""
    with _reading(name, content) as kind:
        return table_sheets(bytes(content)) if kind == "Excel" else []


def is_table(data: object) -> bool:
    """Whether this is a table of pandas, polars or Arrow."""
    return isinstance(data, pd.DataFrame) or (
        type(data).__module__.partition(".")[0] in ("polars", "pyarrow")
        and type(data).__name__ in ("DataFrame", "LazyFrame", "Table", "RecordBatch")
    )


def as_frame(table: Any) -> pd.DataFrame:
    """What `is_table` accepts, in pandas."""
    if isinstance(table, pd.DataFrame):
        return table
    if type(table).__module__.startswith("pyarrow"):
        return pd.DataFrame(table.to_pandas())
    # By columns, since polars' own conversion needs pyarrow.
    columns = {}
    for column in table.lazy().collect().get_columns():
        order = getattr(column.dtype, "categories", None) if type(column.dtype).__name__ == "Enum" else None
        cells = column.to_numpy() if column.dtype.is_numeric() else pd.Series(column.to_list(), dtype=object)
        columns[column.name] = cells if order is None else pd.Categorical(cells, list(order), ordered=True)
    return pd.DataFrame(columns)


@contextmanager
def _reading(name: str, content: bytes) -> Iterator[str | None]:
    """Gives the kind of file, or None for text, and puts its name in any error."""
    start = bytes(content[:_SIGNATURE_BYTES])
    kind = next((kind for kind, starts in _SIGNATURES.items() if start.startswith(starts)), None)
    kind = kind or ("Stata" if name.lower().endswith(".dta") else None)
    file = shown(Path(name).name)
    try:
        if len(content) > limits.TABLE_BYTES:
            raise TooLargeError(f"it is larger than the limit of {limits.TABLE_BYTES:,} bytes")
        if name.lower().endswith(".numbers"):
            raise DataError("this kind of workbook cannot be read; save it as .xlsx, or as CSV")
        yield kind
    except NbemccError as error:
        error.args = (f"{file}: {error}",)
        raise
    except BaseException as error:
        # Each library has errors of its own for a broken file, and a panic in calamine is no Exception.
        broken = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        if kind is None or not broken or isinstance(error, MemoryError):
            raise
        remedy = "save it as .xlsx with no password" if kind == "Excel" else "save it again"
        raise DataError(f"{file}: it is not a whole {kind} file ({shown(error)}); {remedy}, or as CSV") from None


def _typed_table(kind: str, file: io.BytesIO) -> pd.DataFrame:
    frame: pd.DataFrame
    if kind == "Stata":
        reader: Any
        with pd.read_stata(file, convert_categoricals=False, iterator=True) as reader:
            frame, label_sets = reader.read(), reader.value_labels()
            # pandas refuses a repeated label, and has no public name for the set of labels that a column uses.
            used = zip(frame.columns, reader._lbllist, strict=True)
            apply_labels(frame, {column: label_sets[name] for column, name in used if name in label_sets})
    elif kind == "SPSS":
        frame, description = optional("pyreadstat", "spss", "reading SPSS").read_sav(file)
        apply_labels(frame, description.variable_value_labels)
    else:
        table = optional("pyarrow.parquet", "parquet", "reading Parquet").ParquetFile(file)
        if table.metadata.num_rows * table.metadata.num_columns > limits.DATA_CELLS:
            raise TooLargeError(f"it has more than {limits.DATA_CELLS:,} cells")
        frame = table.read().to_pandas()
    return frame
