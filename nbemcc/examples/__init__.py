"""Worked examples. Each is a function that returns an `Example`."""

from nbemcc.examples.example import Example
from nbemcc.examples.mueller_pearl import drug

__all__ = ["Example", "drug"]
