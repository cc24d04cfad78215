"""Times EMCC as models and tables grow, and a refusal past the limits."""

import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pandas as pd

import nbemcc

RANDOM = np.random.default_rng(0)


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def fit_and_bound(model: nbemcc.Model, study: nbemcc.Study, query: str) -> float:
    return seconds(lambda: nbemcc.emcc(model, study, seed=0).bounds(query))


def many_parents(parents: int, states: int) -> float:
    names = [f"X{k}" for k in range(parents)]
    model = nbemcc.parse_model(f"{{{' '.join(names)} Y}}: 0..{states - 1}; {{{' '.join(names)}}} -> Y")
    frame = pd.DataFrame(RANDOM.integers(states, size=(20_000, parents + 1)), columns=[*names, "Y"])
    return fit_and_bound(model, nbemcc.Study(frame), "PNS(X0 = 1 vs 0, Y = 1)")


def chain(length: int, selector: bool) -> float:
    names = [f"V{k}" for k in range(length)]
    model = nbemcc.parse_model(" -> ".join(names))
    frame = pd.DataFrame(np.cumsum(RANDOM.random((2000, length)) < 0.1, axis=1) % 2, columns=names)
    frame["V0"] = RANDOM.integers(2, size=len(frame))
    study = nbemcc.Study(frame)
    if selector:
        study = nbemcc.apply_selector(model, study, f"{names[0]} or {names[-1]}")
    return fit_and_bound(model, study, f"PNS({names[0]}, {names[-1]})")


def refusal() -> None:
    causes = [" ".join(f"{letter}{k}" for k in range(6)) for letter in "AB"]
    with suppress(nbemcc.TooLargeError):
        model = nbemcc.parse_model(f"{{{causes[0]}}} -> X; {{{causes[1]}}} -> Y; X <-> Y")
        nbemcc.emcc(model, nbemcc.Study(pd.DataFrame({"X": [1]})))


def in_new_shell(line: str) -> float:
    timing = f"t = time.perf_counter(); shell.run_cell({line!r}); print(time.perf_counter() - t)"
    program = f"import time, IPython; shell = IPython.InteractiveShell.instance(); {timing}"
    return min(float(subprocess.check_output([sys.executable, "-c", program])) for _ in range(5))


def main() -> None:
    chain(3, True)
    rows = pd.DataFrame(RANDOM.integers(2, size=(10**7, 3)), columns=list("ZXY"))
    small = nbemcc.parse_model("Z -> X -> Y; Z -> Y; X <-> Y")
    work: dict[str, Callable[[], float]] = {
        "Six binary parents, 2^64 response types": lambda: many_parents(6, 2),
        "Three states and three such parents, 3^27 types": lambda: many_parents(3, 3),
        "Ten million rows: `value_counts` alone": lambda: seconds(rows.value_counts, 2),
        "Ten million rows: study and fit": lambda: seconds(lambda: nbemcc.emcc(small, nbemcc.Study(rows), seed=0), 2),
        "Chain of 20": lambda: chain(20, False),
        "Chain of 200": lambda: chain(200, False),
        "Chain of 20, selected on its two ends": lambda: chain(20, True),
        "Chain of 200, selected on its two ends": lambda: chain(200, True),
        "Refusing two confounded variables with 2^64 types each": lambda: seconds(refusal),
        "`import pandas`": lambda: in_new_shell("import pandas"),
        "`%load_ext nbemcc`": lambda: in_new_shell("%load_ext nbemcc"),
    }
    print("| Work | Seconds |\n|---|---|")
    for name, measure in work.items():
        print(f"| {name} | {measure():.2f} |", flush=True)


if __name__ == "__main__":
    main()
