"""Gives a plain value the methods that users expect of it."""

from __future__ import annotations

from typing import TypeVar

Public = TypeVar("Public")


def promoted(kind: type[Public], plain: object, **changes: object) -> Public:
    """`plain` as an instance of its public subclass, with some of its parts replaced by their public forms."""
    public = object.__new__(kind)
    vars(public).update(vars(plain), **changes)
    return public
