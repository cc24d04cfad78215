"""Worked examples. Each is a function that returns an `Example`."""

from collections.abc import Callable

from nbemcc.examples.example import Example
from nbemcc.examples.mueller_pearl import drug

CATALOGUE: dict[str, Callable[[], Example]] = {
    "A drug, a registry and a trial": drug,
}
"""Every example, under its title in a menu."""

__all__ = ["CATALOGUE", "Example", "drug"]
