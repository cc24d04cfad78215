"""Prints the drug example's bounds in each of its settings."""

from nbemcc import emcc
from nbemcc.examples import drug

example = drug()
print(example, end="\n\n")
for setting, studies in example.settings.items():
    population = example.population if any(study.local for study in studies) else None
    bounds = emcc(example.model, studies, seed=0).bounds(example.query, population)
    verdict = "compatible" if bounds.compatibility.compatible else bounds.compatibility
    print(f"{setting:<26} {bounds.figures}  {bounds.kind}; {verdict}", *bounds.notes, sep="\n  ", flush=True)
