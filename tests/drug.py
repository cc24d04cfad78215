"""The drug example of Mueller and Pearl (2022), with the closed-form bounds of Tian and Pearl (2000)."""

import pandas as pd

import nbemcc

MODEL = nbemcc.parse_model("""
Gender: male, female
Treatment: "no drug", drug
Survival: dead, survived
Gender -> Treatment -> Survival
Gender -> Survival
Treatment <-> Survival
""")
PNS = "PNS(Treatment, Survival)"
KEPT = "(Treatment == 'drug') == (Gender == 'female')"
_CELLS = [(t, g, s) for t in ("drug", "no drug") for g in ("female", "male") for s in ("survived", "dead")]


def table(counts):
    frame = pd.DataFrame(_CELLS, columns=["Treatment", "Gender", "Survival"])
    return frame.assign(n=counts)


REGISTRY_TABLE = table([378, 1022, 980, 420, 420, 180, 420, 180])
TRIAL_TABLE = table([489, 511, 490, 510, 210, 790, 210, 790])
BIASED_TABLE = REGISTRY_TABLE.iloc[[0, 1, 6, 7]]
REGISTRY = nbemcc.Study(REGISTRY_TABLE, "registry", "n")
TRIAL = nbemcc.Study(TRIAL_TABLE, "trial", "n", do=["Treatment"])
BIASED = nbemcc.Study(BIASED_TABLE, "biased", "n", selected=KEPT, unselected=2000)
MORE_WOMEN_TABLE = table([756, 2044, 980, 420, 840, 360, 420, 180])


def tian_pearl(gender, registry=True, trial=True):
    """The bounds on the PNS for one gender."""

    def shares(frame):
        counts = frame[frame["Gender"] == gender].set_index(["Treatment", "Survival"])["n"]
        return counts / counts.sum()

    seen, tried = shares(REGISTRY_TABLE), 2 * shares(TRIAL_TABLE)
    treated, untreated = tried["drug", "survived"], tried["no drug", "survived"]
    survival = seen["drug", "survived"] + seen["no drug", "survived"]
    concordant = seen["drug", "survived"] + seen["no drug", "dead"]
    lower, upper = [0.0], [concordant] if registry else []
    if trial:
        lower, upper = [*lower, treated - untreated], [*upper, treated, 1 - untreated]
    if trial and registry:
        lower += [survival - untreated, treated - survival]
        upper.append(treated - untreated + 1 - concordant)
    return max(lower), min(upper)


def overall(women=0.5, **studies):
    pairs = zip(tian_pearl("female", **studies), tian_pearl("male", **studies), strict=True)
    return tuple(women * female + (1 - women) * male for female, male in pairs)
