"""Times the drug example's sharp bounds beside a direct SCIP model over all 64 response types."""

import itertools
import statistics
import time

import pyscipopt

import nbemcc
from nbemcc.fitting import recent

GENDERS, TREATMENTS = ("male", "female"), ("no drug", "drug")
# The treatment for each gender, then survival for each gender and treatment.
TYPES = [(bits[:2], (bits[2:4], bits[4:])) for bits in itertools.product((0, 1), repeat=6)]


def direct(studies: tuple[nbemcc.Study, ...], sense: str) -> float:
    """The counts fit exactly, so each cell's chance is set equal to its share. It gives up after 10 s."""
    solver = pyscipopt.Model()
    solver.hideOutput()
    solver.setParams({"limits/absgap": 1e-4, "limits/time": 10})
    types = [solver.addVar(ub=1) for _ in TYPES]
    solver.addCons(pyscipopt.quicksum(types) == 1)
    genders = {study.local: [solver.addVar(ub=1) for _ in GENDERS] for study in studies}
    for chances in genders.values():
        solver.addCons(pyscipopt.quicksum(chances) == 1)
    for study in studies:
        size = study.size / 2 if study.do else study.size + (study.unselected or 0)
        for row in study.data.itertuples():
            g, t, s = GENDERS.index(row.Gender), TREATMENTS.index(row.Treatment), row.Survival == "survived"
            fits = (
                x
                for x, (takes, lives) in zip(types, TYPES, strict=True)
                if lives[g][t] == s and (study.do or takes[g] == t)
            )
            solver.addCons(genders[study.local][g] * pyscipopt.quicksum(fits) == row.n / size)
    pns, own = solver.addVar(ub=1), genders[studies[0].local]
    helped = (own[g] * x for g in (0, 1) for x, (_, lives) in zip(types, TYPES, strict=True) if lives[g] == (0, 1))
    solver.addCons(pns == pyscipopt.quicksum(helped))
    solver.setObjective(pns, sense)
    solver.optimize()
    return solver.getObjVal()


def main() -> None:
    drug = nbemcc.examples.drug()
    print("| Setting | nbemcc, s | Direct SCIP, s | Ratio |\n|---|---|---|---|")
    for setting, studies in drug.settings.items():
        ours, theirs = [], []
        for _ in range(5):
            recent.forget()
            began = time.perf_counter()
            bounds = nbemcc.sharp_bounds(drug.model, studies, drug.query, studies[0].name)
            between = time.perf_counter()
            ends = direct(studies, "minimize"), direct(studies, "maximize")
            ours.append(between - began)
            theirs.append(time.perf_counter() - between)
            assert theirs[-1] > 10 or max(abs(a - b) for a, b in zip(bounds, ends, strict=True)) < 5e-4
        own, other = statistics.median(ours), statistics.median(theirs)
        print(f"| {setting} | {own:.3f} | {other:.3f} | {other / own:.1f} |", flush=True)


if __name__ == "__main__":
    main()
