"""Finds a block of dagitty or DOT text, and splits it into tokens. The two share most of their syntax."""

import html
import re
from collections.abc import Iterator

from nbemcc.base import limits
from nbemcc.language.tokens import Token
from nbemcc.model.builder import ARROWS

EDGES = (*ARROWS, "--", "@->", "<-@", "@--", "--@", "@-@")

_COMMENT = r"//[^\n]*+|/\*(?s:.*?)\*/"
_GAP = rf"(?:\s|{_COMMENT})*+"
_NAME = r"(?:(?<![-<>])-)?[\w.]++(?:-[\w.]++)*+"
# A quote straight after a letter is a prime, as in X', and opens nothing.
_SINGLE_QUOTED = r"(?<![\w'])'(?:\\'|[^'\n])*+'"
_DAGITTY_STRING = rf'"(?:\\"|\\\r?\n|[^"\n])*+"|{_SINGLE_QUOTED}'
_DOT_STRING = rf'"(?:\\(?s:.)|[^"\\])*+"|{_SINGLE_QUOTED}'
_HEADER = re.compile(
    rf"^[ \t;\ufeff]*+(?P<strict>strict\s++)?(?P<kind>dag|digraph|graph|pdag|mag|pag)\b"
    rf"\s*+(?:{_NAME}|{_DAGITTY_STRING})?\s*+(?://[^\n]*+\s*+|/\*[^\n*]*+\*/\s*+)?(?=\{{)",
    re.IGNORECASE | re.MULTILINE,
)
_OPENING_COMMENT = re.compile(r"^[ \t\ufeff]*+(?://[^\n]*+|/\*(?s:.*?)(?:\*/|\Z))", re.MULTILINE)
_TOKEN = rf"""(?P<skip>[\s;\ufeff]+|\#[^\n]*|{_COMMENT})
    |(?P<sign>{"|".join(sorted(EDGES, key=len, reverse=True))}|[][{{}}=,+:])
    |(?P<word>{_NAME})
    |(?P<string>STRING)"""
_DAGITTY_TOKEN = re.compile(_TOKEN.replace("STRING", _DAGITTY_STRING), re.VERBOSE)
_DOT_TOKEN = re.compile(_TOKEN.replace("STRING", _DOT_STRING), re.VERBOSE)
_DOT_ESCAPES = {"\\\\": "\\", '\\"': '"', "\\'": "'", "\\n": "\n", "\\\n": "", "\\\r\n": ""}


def blanked(text: str) -> str:
    """Spaces in place of the text, so that what follows keeps its line and column."""
    return re.sub(r"[^\n]", " ", text)


def _without_comments(text: str) -> str:
    """Outside a block only a comment that opens a line counts, since `//` also divides."""
    return _OPENING_COMMENT.sub(lambda comment: blanked(comment[0]), text)


def find_header(text: str) -> re.Match[str] | None:
    """What stands before a block's brace, with the groups `strict` and `kind`."""
    return _HEADER.search(_without_comments(text))


def outside_block(text: str, start: int, end: int) -> str:
    """The text with spaces in place of the block and of the comments around it."""
    trailing = re.compile(rf"[ \t;]*+{_GAP}").match(text, end)
    end = trailing.end() if trailing else end
    return _without_comments(text[:start]) + blanked(text[start:end]) + text[end:]


def scan(source: str, offset: int, dot: bool) -> Iterator[Token]:
    """The tokens up to the brace that closes the block, or else to the end."""
    depth, braced, after_equals = 0, offset > 0, False
    while offset < len(source):
        start = offset
        if after_equals and source[start] == "<":
            kind, offset = "string", _end_of_html(source, start)
        elif match := (_DOT_TOKEN if dot else _DAGITTY_TOKEN).match(source, start):
            kind, offset = match.lastgroup or "", match.end()
        else:
            stray = Token("sign", source[start], source, start)
            raise stray.error(_advice(stray))
        if kind == "skip":
            continue
        text = source[start:offset]
        depth += (text == "{") - (text == "}")
        after_equals = text == "="
        yield Token(kind, _unquoted(text, dot) if kind == "string" else text, source, start)
        if (braced and not depth) or depth > limits.NESTING:
            break
    yield Token("end", "", source, offset)


def _unquoted(string: str, dot: bool) -> str:
    """A name in DOT is the text that Graphviz draws for it."""
    quote, text = string[0], string[1:-1]
    if not dot:
        return re.sub(r"\\\r?\n", "", text).replace("\\" + quote, quote)
    text = re.sub(r"\\(?:\r?\n|.)", lambda escape: _DOT_ESCAPES.get(escape[0], escape[0]), text)
    return re.sub(r"&#?\w{1,8};", lambda entity: html.unescape(entity[0]), text)


def _end_of_html(source: str, start: int) -> int:
    depth = 0
    for bracket in re.compile("[<>]").finditer(source, start):
        depth += 1 if bracket[0] == "<" else -1
        if not depth:
            return bracket.end()
    raise Token("sign", "<", source, start).error("this '<' is never closed")


def _advice(stray: Token) -> str:
    if stray.source.startswith("/*", stray.offset):
        return "this comment is never closed"
    if stray.text == '"':
        return "this quote is never closed"
    return f"unexpected {stray} in the graph; put straight double quotes around a name that holds signs"
