"""Reads a `dag { ... }` block in the syntax of dagitty."""

import re
import warnings
from collections.abc import Iterator

from nbemcc import limits
from nbemcc.errors import NbemccWarning, listing, shown
from nbemcc.language.tokens import Cursor, Token
from nbemcc.model.builder import ARROWS, SIGNS, ModelBuilder

BARE_NAME = r"-?[0-9A-Za-z_.]+"
_STRING = r'"(?:\\"|\\\r?\n|[^"\n])*+"'
_HEADER = re.compile(
    rf"^[ \t;\ufeff]*+(?:strict\s++)?(dag|digraph|graph|pdag|mag|pag)(?:\s++(?:{BARE_NAME}|{_STRING}))?\s*+(?=\{{)",
    re.IGNORECASE | re.MULTILINE,
)
_LATENT = {"latent", "unobserved", "l", "u"}
_SELECTED = {"selected", "s"}
_ROLES = {"exposure", "source", "e", "outcome", "target", "o", "adjusted", "a"}
_DECORATION = {"label", "pos", "beta", "eps", "style"}
_MARKED = re.compile(r"\[\s*+(?:latent|unobserved|exposure|outcome|adjusted)\s*+[],]|^ *+bb=\"", re.MULTILINE)
_LEGACY = re.compile(r"\s*+\S++ [EOAU1]+ @-?[0-9.]")
_UNDIRECTED = ("--", "@->", "<-@", "@--", "--@", "@-@")
_TOKEN = re.compile(
    rf"""(?P<skip>[\s;\ufeff]+|\#[^\n]*)
    |(?P<sign>{"|".join(sorted(ARROWS + _UNDIRECTED, key=len, reverse=True))}|[][{{}}=,+])
    |(?P<word>-?[\w.]+)
    |(?P<string>{_STRING})""",
    re.VERBOSE,
)


def read_block(text: str, builder: ModelBuilder) -> str:
    """Read any block into the builder, and return the text with spaces in its place."""
    header = _HEADER.search(text)
    if header is None:
        if _LEGACY.match(text):
            raise Token("word", "", text, 0).error("this is dagitty's old format; paste its newer 'dag { ... }' text")
        return text
    if header[1].lower() in ("mag", "pag", "pdag"):
        raise Token("word", "", text, header.start(1)).error(
            f"a {header[1]} stands for many graphs; choose one, and write it as a dag"
        )
    end = _Reader(Cursor(_scan(text, header.end())), builder).read()
    return text[: header.start()] + re.sub(r"[^\n]", " ", text[header.start() : end]) + text[end:]


def lacks_header(text: str) -> bool:
    """Whether text has marks that only dagitty has, but no `dag {`."""
    return bool(_MARKED.search(text)) and not _HEADER.search(text)


def read_body(text: str, builder: ModelBuilder) -> None:
    """Read what would stand between the braces."""
    tokens = [Token("sign", "{", text, 0), *_scan(text, 0)]
    tokens.insert(-1, Token("sign", "}", text, len(text)))
    _Reader(Cursor(tokens), builder).read()


def _scan(source: str, offset: int) -> Iterator[Token]:
    """The tokens up to the brace that closes the block, or else to the end."""
    depth, braced = 0, offset > 0
    while offset < len(source):
        match = _TOKEN.match(source, offset)
        if match is None:
            stray = Token("sign", source[offset], source, offset)
            raise stray.error("this quote is never closed" if stray.text == '"' else _stray_advice(stray))
        kind, text = match.lastgroup or "", match[0]
        if kind == "string":
            yield Token(kind, re.sub(r"\\\r?\n", "", text[1:-1]).replace('\\"', '"'), source, offset)
        elif kind != "skip":
            yield Token(kind, text, source, offset)
            depth += (text == "{") - (text == "}")
        offset = match.end()
        if (braced and not depth) or depth > limits.NESTING:
            break
    yield Token("end", "", source, offset)


def _stray_advice(token: Token) -> str:
    return (
        f"unexpected {token} in dagitty text; quote a name that holds signs, and declare states after 'dag {{ ... }}'"
    )


class _Reader:
    def __init__(self, cursor: Cursor, builder: ModelBuilder) -> None:
        self.cursor, self.builder = cursor, builder
        self.unused: dict[str, None] = {}
        self.selected: dict[str, None] = {}

    def read(self) -> int:
        """Returns where the block ends."""
        self._members()
        if self.cursor.peek().kind != "end":
            raise self.cursor.unexpected("the end of the graph")
        if self.unused:
            warnings.warn(f"Ignored the marks {listing(list(self.unused))}.", NbemccWarning, stacklevel=4)
        if self.selected:
            message = f"The mark 'selected' on {listing(list(self.selected))} has no effect; give the study a selector."
            warnings.warn(message, NbemccWarning, stacklevel=4)
        return self.cursor.peek().offset

    def _members(self) -> list[str]:
        """One node, or all the nodes in a group."""
        cursor = self.cursor
        if not cursor.at("{"):
            return [self.builder.mention(self._name().text).name]
        opener, members = cursor.next(), []
        with cursor.nested():
            while not cursor.accept("}"):
                if cursor.peek().kind == "end":
                    raise opener.error("this '{' is never closed")
                members += self._statement()
        return list(dict.fromkeys(members))

    def _statement(self) -> list[str]:
        cursor = self.cursor
        if cursor.at("=", ahead=1) or (cursor.at("graph", "node", "edge") and cursor.at("[", ahead=1)):
            cursor.next()
            _ = self._name() if cursor.accept("=") else self._attributes()
            return []
        grouped, groups, arrows = cursor.at("{"), [self._members()], []
        while arrow := cursor.accept(*ARROWS, *_UNDIRECTED):
            if arrow.text in _UNDIRECTED:
                raise arrow.error(f"the edge {arrow} has no known direction; write -> or <-, or <-> for a hidden cause")
            arrows.append(arrow)
            groups.append(self._members())
        marks = self._attributes() if arrows or not grouped else {}
        if arrows:
            self._link(groups, arrows, marks)
        elif marks:
            self._mark(groups[0][0], marks)
        return [name for group in groups for name in group]

    def _link(self, groups: list[list[str]], arrows: list[Token], marks: dict[str, Token]) -> None:
        for key in marks.keys() & {"latent", "unobserved"}:
            raise marks[key].error(f"{shown(key)} here marks the edge; mark the variable on its own, as in U [latent]")
        self.unused |= dict.fromkeys(key for key in marks if key not in _DECORATION and key not in SIGNS)
        for left, arrow, right in zip(groups, arrows, groups[1:], strict=False):
            for sign in [SIGNS[key] for key in marks if key in SIGNS] or [0]:
                self.builder.link(left, arrow, right, sign)

    def _mark(self, name: str, marks: dict[str, Token]) -> None:
        if marks.keys() & _LATENT:
            self.builder.latent.add(name)
        if marks.keys() & _SELECTED:
            self.selected[name] = None
        if "pos" in marks:
            self.builder.place(name, marks["pos"])
        self.unused |= dict.fromkeys(key for key in marks if key not in _LATENT | _SELECTED | _ROLES | _DECORATION)

    def _attributes(self) -> dict[str, Token]:
        cursor, found = self.cursor, {}
        if cursor.accept("["):
            while not cursor.accept("]"):
                key = self._name()
                found[key.text] = self._name() if cursor.accept("=") else key
                cursor.accept(",")
        return found

    def _name(self) -> Token:
        cursor = self.cursor
        if cursor.peek().kind not in ("word", "string"):
            raise cursor.unexpected("a name")
        parts = [cursor.next()]
        while parts[0].kind == "string" == cursor.peek(1).kind and cursor.accept("+"):
            parts.append(cursor.next())
        return Token(parts[0].kind, "".join(part.text for part in parts), parts[0].source, parts[0].offset)
