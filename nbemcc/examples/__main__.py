"""Prints the drug example's bounds in each of its settings."""

from nbemcc.api import sharp_bounds
from nbemcc.examples import drug

example = drug()
print(example, end="\n\n")
for setting, studies in example.settings.items():
    population = example.population if any(study.local for study in studies) else None
    bounds = sharp_bounds(example.model, studies, example.query, population)
    verdict = "compatible" if bounds.compatibility.compatible else bounds.compatibility
    print(f"{setting:<26} {bounds.figures:<16}  {bounds.kind}; {verdict}", *bounds.notes, sep="\n  ", flush=True)
