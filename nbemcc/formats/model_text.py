"""Reads a model's text: the model language, around at most one graph pasted from another tool."""

import re

from nbemcc.base.errors import ParseError
from nbemcc.data.states import Sources, declare_observed
from nbemcc.formats.bnlearn import read_model_string
from nbemcc.formats.graph_reader import read_block, read_body
from nbemcc.formats.graph_tokens import find_header
from nbemcc.language.tokens import Token, checked_text
from nbemcc.model.builder import ModelBuilder
from nbemcc.model.parser import ModelParser
from nbemcc.model.scm import SCM

_DAGITTY_MARK = re.compile(r"\[\s*+(?:latent|unobserved|exposure|outcome|adjusted)\s*+[],]|^ *+bb=\"", re.MULTILINE)
_OTHER_FORMS = {
    r"\A\s*+\S++ [EOAU1]+ @-?[0-9.]": "this is dagitty's old format; paste its newer 'dag { ... }' text",
    r"\bgraph\s*+\[\s*+(?:directed|multigraph|node)\b": "this is GML; use from_networkx(networkx.parse_gml(text))",
    r"\b(?:dag|digraph)(?: ++\w++)?\s*+\{": "start the graph on a line of its own, with no code or quotes around it",
}


def read_model_text(text: str, states_from: Sources | None = None) -> SCM:
    """The model in a text. `states_from` gives undeclared variables the states that their columns show."""
    # A lone carriage return ends a line too, or a comment would swallow the statements after it.
    text = re.sub(r"\r(?!\n)", "\n", checked_text(text, "the model"))
    if header := find_header(text):
        builder = ModelBuilder()
        parser = ModelParser(read_block(text, header, builder), builder)
    else:
        parser = _without_header(text)
    if states_from is not None:
        declare_observed(parser.builder, states_from, parser.inputs())
    return parser.model()


def _without_header(text: str) -> ModelParser:
    """The model language comes first. Only text that it refuses is tried as another tool's."""
    try:
        return ModelParser(text, ModelBuilder())
    except ParseError:
        for pattern, advice in _OTHER_FORMS.items():
            if found := re.search(pattern, re.sub(r"#.*", lambda comment: " " * len(comment[0]), text)):
                raise Token("word", "", text, found.start()).error(advice) from None
        builder = ModelBuilder()
        if (rest := read_model_string(text, builder)) is not None:
            return ModelParser(rest, builder)
        if not _DAGITTY_MARK.search(text):
            raise
        read_body(text, builder)
        return ModelParser("", builder)
