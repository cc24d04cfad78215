"""Finds the built-in sheets."""

from random import Random

from nbemcc.base.errors import whole_number
from nbemcc.exercises.sheet import Sheet, student_seed
from nbemcc.exercises.sheets import fertiliser, mentoring, reminders, tutoring

_SHEETS = (tutoring.sheet, fertiliser.sheet, reminders.sheet, mentoring.sheet)


def load_sheet(number: int, student: str | int = "") -> Sheet:
    """One of sheets 1 to 4, with made-up data that depend on the student's name or number alone."""
    make = _SHEETS[whole_number(number, "the sheet's number", 1, len(_SHEETS)) - 1]
    return make(Random(student_seed(student)))
