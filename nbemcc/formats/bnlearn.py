"""Reads bnlearn's model string, such as `[X][Z][Y|X:Z]`."""

import re

from nbemcc.base.errors import shown
from nbemcc.formats.graph_tokens import blanked
from nbemcc.language.tokens import Token
from nbemcc.model.builder import ModelBuilder
from nbemcc.model.parser import located

_FAMILY = r"\[([^][|\n]++)(?:\|([^][|\n]++))?\]"
# R prints a string in quotes, after `[1]`.
_STRING = re.compile(
    rf"""^[ \t\ufeff]*+(?:\[1\] (?="))?["']?(?P<families>{_FAMILY}(?:\s*+{_FAMILY})*+)["']?""", re.MULTILINE
)


def read_model_string(text: str, builder: ModelBuilder) -> str | None:
    """Read the string into the builder, and return the text with spaces in its place. None if there is none."""
    string = _STRING.search(text)
    if string is None:
        return None
    families = list(re.compile(_FAMILY).finditer(text, *string.span("families")))
    if len(families) == 1 and not families[0][2]:
        return None  # More likely a mark that slipped off its line.
    places = [Token("word", family[1].strip(), text, family.start()) for family in families]
    for child in places:
        if child.text in builder.variables:
            raise child.error(f"{child} has two brackets; list all its parents in one, as in [Y|X:Z]")
        with located(child):
            builder.mention(child.text)
    for child, family in zip(places, families, strict=True):
        for parent in map(str.strip, family[2].split(":") if family[2] else ()):
            if parent not in builder.variables:
                raise child.error(f"the parent {shown(parent)} has no bracket of its own; write as in [X][Z][Y|X:Z]")
            builder.add_arc(parent, child.text)
    return text[: string.start()] + blanked(string[0]) + text[string.end() :]
