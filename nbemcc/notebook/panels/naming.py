"""How the library names studies and matches columns, for panels that must know before it reads them."""

from collections.abc import Iterable

from nbemcc.data.names import folded


def variable_columns(columns: Iterable[str], variables: Iterable[str]) -> list[str]:
    """The columns that may be read as one of the variables. Beside a UAI file, the column 3 is V3."""
    wanted = set(map(folded, variables))
    return [name for name in columns if folded(name) in wanted or (name.isdecimal() and f"v{name}" in wanted)]
