"""Turns the words of a magic into Python values, without `eval`."""

import ast
import keyword
import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from types import UnionType
from typing import Any, get_args

import pandas as pd

from nbemcc import api
from nbemcc.base.errors import NbemccError, shown, suggestion
from nbemcc.data.reader import is_table
from nbemcc.language.tokens import NUMBER
from nbemcc.notebook.words import STRING, unquoted

Namespace = Mapping[str, Any]


def new_name(word: str) -> str:
    """A name to bind, spelt as Python will look it up."""
    if not word.isidentifier() or keyword.iskeyword(word):
        raise NbemccError(f"{shown(word)} cannot be a Python name; use letters, digits and _, starting with a letter")
    return _normal(word)


def names_of(kind: type | UnionType, namespace: Namespace) -> list[str]:
    """The user's objects of one type, without IPython's record of outputs."""
    return sorted(name for name, value in namespace.items() if isinstance(value, kind) and not name.startswith("_"))


def find(word: str, kind: Any, maker: str, namespace: Namespace) -> Any:
    """The object with this name. `kind` may be a union, and `maker` is the advice for a user who has none."""
    name, wanted = _normal(word), " or ".join(each.__name__ for each in get_args(kind) or [kind])
    if isinstance(namespace.get(name), kind):
        return namespace[name]
    problem = f"there is no {wanted} named {shown(word)}"
    if name in namespace:
        problem = f"{shown(word)} is of type {type(namespace[name]).__name__}, not {wanted}"
    raise NbemccError(problem + (suggestion(word, names_of(kind, namespace)) or f"; {maker}"))


def table_names(namespace: Namespace) -> list[str]:
    return [name for name in names_of(object, namespace) if is_table(namespace[name])]


def states_source(word: str, namespace: Namespace) -> Any:
    """A study, or the study of a table or a file."""
    named = namespace.get(_normal(word))
    return named if isinstance(named, api.Study) else api.Study(table_source(word, namespace))


def table_source(word: str, namespace: Namespace) -> Any:
    """A table or a path, given by name or written out."""
    named = namespace.get(_normal(word))
    if is_table(named) or isinstance(named, str | Path):
        return named
    if not word.isidentifier() or Path(word).is_file():
        return unquoted(word)
    return find(word, pd.DataFrame, "give a DataFrame's name or a file's path", namespace)


def name_list(text: str) -> list[str]:
    """Names between spaces or commas."""
    return [unquoted(name) for name in re.findall(rf"{STRING}|[^\s,\[\]{{}}]+", text)]


def quantity(text: str, namespace: Namespace) -> Any:
    """A number, a range, a mapping of these by arm, or the name of one. The library checks its sense."""
    text = unquoted(text).strip()
    if text.isidentifier() and _normal(text) in namespace:
        return namespace[_normal(text)]
    if ends := re.fullmatch(rf"({NUMBER})(?:\s*\.\.\s*|\s+)({NUMBER})", text):
        return float(ends[1]), float(ends[2])
    try:
        tree = ast.parse(text, mode="eval").body
        if not isinstance(tree, ast.Dict):
            return ast.literal_eval(tree)
        by_arm = {_arm(key): ast.literal_eval(value) for key, value in zip(tree.keys, tree.values, strict=True)}
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        raise NbemccError(f"cannot read {shown(text)}") from None
    if len(by_arm) < len(tree.keys):
        raise NbemccError("one arm is named twice")
    return by_arm


def _arm(key: Any) -> object:
    """States that are single words need no quotes."""
    if isinstance(key, ast.Tuple):
        return tuple(map(_arm, key.elts))
    return key.id if isinstance(key, ast.Name) else ast.literal_eval(key)


def _normal(name: str) -> str:
    return unicodedata.normalize("NFKC", name)
