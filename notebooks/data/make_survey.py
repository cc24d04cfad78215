"""Write made-up-survey.csv, untidy on purpose, and print the true bounds of the population behind it."""

from itertools import product
from pathlib import Path
from random import Random
from statistics import fmean

AGES = range(30, 90)
"""Equally common in the population, as are all combinations of sex, smoking, diabetes and region."""
REGIONS = ("north", "east", "south", "west")
EFFECT = 0.05
RECORDS = 900
OLD = 70
"""People of this age or more were twice as likely to be asked."""


def chance_of_therapy(age: int, diabetes: bool) -> float:
    return 0.7 - 0.006 * (age - AGES[0]) - 0.1 * diabetes


def chance_of_walking(age: int, diabetes: bool, therapy: bool) -> float:
    """Sex, smoking and region do nothing, though the analyst cannot know that."""
    return 0.75 - 0.008 * (age - AGES[0]) - 0.1 * diabetes + EFFECT * therapy


def true_bounds() -> tuple[float, float]:
    """On the PNS: the mean over strata of max(0, p1 - p0), and that of min(p1, 1 - p0)."""
    strata = product(AGES, (False, True))
    chances = [(chance_of_walking(*stratum, False), chance_of_walking(*stratum, True)) for stratum in strata]
    return fmean(max(0, p1 - p0) for p0, p1 in chances), fmean(min(p1, 1 - p0) for p0, p1 in chances)


def survey() -> str:
    random = Random(0).random  # Only this method gives the same numbers in every version of Python.

    def pick(options):
        return options[int(random() * len(options))]

    def spelt(truth: bool) -> str:
        word = "yes" if truth else "no"
        return pick([word.upper(), f"{word} "] + [word] * 18)

    lines = ["Knee survey (made up)", "", "Age;Sex;Smoker;Diabetes;Region;THERAPY;Walks;Weight"]
    for _ in range(RECORDS):
        age = pick([*AGES, *(age for age in AGES if age >= OLD)])
        diabetes = random() < 0.5
        therapy = random() < chance_of_therapy(age, diabetes)
        walks = random() < chance_of_walking(age, diabetes, therapy)
        sex, smoker, region = pick(("female", "male")), random() < 0.5, pick(REGIONS)
        weight = "12,5" if age >= OLD else "25"
        cells = [str(age), sex, spelt(smoker), spelt(diabetes), region, spelt(therapy), spelt(walks), weight]
        lines.append(";".join(cells))
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("made-up-survey.csv").write_text(survey(), encoding="utf-8")
    print("The population's bounds are {:.3f} and {:.3f}.".format(*true_bounds()))
