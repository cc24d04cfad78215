"""Opens users' files, with errors that name the cause."""

import codecs
import os
from pathlib import Path

from nbemcc.errors import NbemccError, TooLargeError, shown

FilePath = str | os.PathLike[str]


def read_bytes(path: FilePath, most: int | None = None) -> bytes:
    """A file's content, if it has at most `most` bytes."""
    if not isinstance(path, str | os.PathLike):
        raise NbemccError(f"expected the path of a file, not {type(path).__name__}")
    try:
        with Path(path).expanduser().open("rb") as file:
            content = file.read(-1 if most is None else most + 1)
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise NbemccError(f"cannot read {shown(os.fspath(path))}: {cause}. Check the path") from None
    if most is not None and len(content) > most:
        raise TooLargeError(f"{shown(os.fspath(path))} is larger than the limit of {most:,} bytes")
    return content


def decode(content: bytes) -> str:
    """Text from UTF-8, from UTF-16 with its byte-order mark, or failing those from Windows-1252."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")
