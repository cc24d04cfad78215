"""Splits a magic's line. Unlike a shell, it keeps brackets whole and leaves backslashes alone."""

import re
from dataclasses import dataclass

STRING = r""""(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'"""
_PIECE = re.compile(rf"{STRING}|.", re.DOTALL)
_FLAG = re.compile(r"--[A-Za-z][\w-]*(?==|$)")


@dataclass(frozen=True)
class Word:
    text: str
    space: str = ""
    """The white space before it."""

    @property
    def is_flag(self) -> bool:
        return bool(_FLAG.fullmatch(self.text))


def split_words(line: str) -> list[Word]:
    """The words before any comment. `--flag=value` makes two."""
    words: list[Word] = []
    text, space, depth = "", "", 0
    for piece in _PIECE.findall(line):
        if piece == "#" and not text:
            break
        if (piece.isspace() and depth <= 0) or (piece == "=" and Word(text).is_flag):
            if text:
                words.append(Word(text, space))
                text, space, depth = "", "", 0
            space += piece
        else:
            depth += (piece in "([{") - (piece in ")]}")
            text += piece
    return [*words, Word(text, space)] if text else words


def joined(words: list[Word]) -> str:
    """The words as they were typed."""
    return "".join(word.space + word.text for word in words).removeprefix(words[0].space) if words else ""


def unquoted(text: str) -> str:
    """Take off the quotes, if one pair encloses the whole text."""
    return text[1:-1].replace("\\" + text[0], text[0]) if re.fullmatch(STRING, text) else text
