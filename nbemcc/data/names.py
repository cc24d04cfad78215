"""Matches names that differ only in letter case or spacing."""

import unicodedata
from collections.abc import Collection

from nbemcc.base.errors import DataError, listing, shown


def folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).replace("\u200b", "").casefold().split())


def matching(name: str, options: Collection[str]) -> str | None:
    """The option with this very name, or else the only one that is like it."""
    if name in options:
        return name
    key = folded(name)
    alike = [option for option in options if folded(option) == key]
    if len(alike) > 1:
        raise DataError(f"{shown(name)} could be any of {listing(alike)}; spell it as one of them")
    return alike[0] if alike else None
