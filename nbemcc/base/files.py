"""Opens and writes users' files, with errors that name the cause."""

import codecs
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any, BinaryIO

from nbemcc.base.errors import NbemccError, TooLargeError, shown

FilePath = str | os.PathLike[str]

_MARKED = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def path_text(path: FilePath) -> str:
    if not isinstance(path, str | os.PathLike):
        raise NbemccError(f"expected the path of a file, not {type(path).__name__}")
    return os.fspath(path)


def _failure(verb: str, path: FilePath, error: Exception) -> NbemccError:
    cause = getattr(error, "strerror", None) or error
    return NbemccError(f"cannot {verb} {path_text(path)!r}: {cause}. Check the path")


def read_bytes(path: FilePath, most: int) -> bytes:
    """A file's content, if it has at most `most` bytes."""
    try:
        with Path(path_text(path)).expanduser().open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            # A pipe has no size.
            content = b"" if size > most or not file.peek(1) else file.read(size or most + 1)
    except (OSError, ValueError, RuntimeError) as error:
        raise _failure("read", path, error) from None
    if max(size, len(content)) > most:
        raise TooLargeError(f"{shown(path_text(path))} is larger than the limit of {most:,} bytes")
    return content


@contextmanager
def writing(path: FilePath) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is whole."""
    try:
        target = Path(path_text(path)).expanduser().resolve()
        draft = target.with_name(f".{target.name[:50]}.{os.urandom(6).hex()}.tmp")
    except (OSError, ValueError, RuntimeError) as error:
        raise _failure("write", path, error) from None
    try:
        with draft.open("xb") as file:
            if target.is_file():
                draft.chmod(target.stat().st_mode)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise _failure("write", path, error) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def decode(content: bytes) -> str:
    """Text from UTF-8, UTF-16 or UTF-32, or failing those from Windows-1252."""
    for mark, encoding in _MARKED:
        if content.startswith(mark):
            return content.decode(encoding, errors="replace")
    start = content[:400]
    for high_bytes, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return content.decode(encoding, errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Windows-1252 seldom spells a UTF-8 character by chance, so a few bad bytes among many are just bad.
        text = content.decode("utf-8-sig", errors="replace")
        if len(text) - len(text.encode("ascii", errors="ignore")) >= 2 * text.count("\ufffd"):
            return text
        return content.decode("cp1252", errors="replace")


def optional(module: str, extra: str, purpose: str) -> Any:
    """A library that only one of the package's extras installs."""
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0].replace("_", "-")
        raise NbemccError(
            f"{purpose} needs {module}, from nbemcc's '{extra}' extra; run: pip install {package}"
        ) from None
