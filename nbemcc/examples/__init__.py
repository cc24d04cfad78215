"""Worked examples. Each is a function that returns an `Example`."""

from collections.abc import Callable

from nbemcc.examples.classics import encouragement, lawsuit, mediation, vitamin_a
from nbemcc.examples.example import Example
from nbemcc.examples.mueller_pearl import drug
from nbemcc.examples.palliative_care import palliative

CATALOGUE: dict[str, Callable[[], Example]] = {
    "A drug, a registry and a trial": drug,
    "A lawsuit over a death": lawsuit,
    "Vitamin A, with an instrument": vitamin_a,
    "An invitation to a course (made up)": encouragement,
    "A direct effect (made up)": mediation,
    "Palliative care (simulated)": palliative,
}
"""Every example, under its title in a menu."""

__all__ = ["CATALOGUE", "Example", "drug", "encouragement", "lawsuit", "mediation", "palliative", "vitamin_a"]
