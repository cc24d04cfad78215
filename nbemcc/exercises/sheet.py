"""A numbered set of exercises, with one student's data."""

import hashlib
import unicodedata
from collections.abc import Iterable, Mapping
from numbers import Integral

import pandas as pd

from nbemcc.base.errors import NbemccError, whole_number
from nbemcc.exercises.exercise import Exercise, Feedback


def student_seed(student: str | int) -> int:
    """A seed from a name or a number, the same on every machine. Case and spacing do not matter."""
    if not isinstance(student, str | Integral):
        raise NbemccError("a student is a name between quotes, or a whole number")
    plain = unicodedata.normalize("NFKC", "".join(str(student).split())).casefold()
    return int.from_bytes(hashlib.sha256(plain.encode()).digest()[:4])


class Sheet:
    """Exercises numbered from 1, and the tables that they are about. It remembers which are solved."""

    def __init__(
        self, title: str, exercises: Iterable[Exercise], data: Mapping[str, pd.DataFrame] | None = None
    ) -> None:
        self.title = title
        self.exercises = dict(enumerate(exercises, 1))
        self.data = dict(data or {})
        self.solved: set[int] = set()
        """The numbers of the exercises whose latest answer was right."""

    def check(self, number: int, answer: object) -> Feedback:
        """Judge the answer to one exercise."""
        number = whole_number(number, "the exercise's number", 1, len(self.exercises))
        feedback = self.exercises[number].check(answer)
        self.solved = self.solved | {number} if feedback else self.solved - {number}
        return feedback

    def __repr__(self) -> str:
        left = ", ".join(str(number) for number in self.exercises if number not in self.solved)
        return f"{self.title}: {len(self.solved)} of {len(self.exercises)} solved" + (left and f"; still to do: {left}")
