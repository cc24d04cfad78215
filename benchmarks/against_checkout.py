"""Times this checkout against another on the drug example, by processor time, with no fit remembered.

Each checkout runs in a process of its own. They take turns, and each call's least time counts.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

REPEATS = 3


def measure() -> dict[str, dict[str, float]]:
    """The seconds for each function and setting, in the nbemcc that is first on the path."""
    import nbemcc

    drug, seconds = nbemcc.examples.drug(), {}
    calls = {("emcc", "registry"): partial(nbemcc.emcc, drug.model, drug.settings["registry"], seed=0)}
    for function in (nbemcc.sharp_bounds, nbemcc.confidence_interval):
        for setting, studies in drug.settings.items():
            population = drug.population if any(study.local for study in studies) else None
            calls[function.__name__, setting] = partial(
                function, drug.model, studies, drug.query, population=population
            )
    for (name, setting), call in calls.items():
        times = []
        for _ in range(REPEATS):
            with suppress(ImportError):
                from nbemcc.fitting import recent

                recent.forget()
            began = time.process_time()
            call()
            times.append(time.process_time() - began)
        seconds.setdefault(name, {})[setting] = min(times)
    return seconds


def measure_in(checkout: Path) -> dict[str, dict[str, float]]:
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve()), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, __file__, str(checkout), "--measure"]
    return json.loads(subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="the folder that holds the other checkout's nbemcc")
    parser.add_argument("--turns", type=int, default=2)
    parser.add_argument("--measure", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if not (arguments.other / "nbemcc").is_dir():
        parser.error(f"{arguments.other} holds no nbemcc")
    if arguments.measure:
        print(json.dumps(measure()))
        return
    turns = [
        [measure_in(path) for path in (arguments.other, Path(__file__).parents[1])] for _ in range(arguments.turns)
    ]
    print("| Function | Setting | Other, ms | This, ms | Times faster |\n|---|---|---|---|---|")
    for name, settings in turns[0][0].items():
        rows = {own: [min(turn[side][name][own] for turn in turns) for side in (0, 1)] for own in settings}
        if len(rows) > 1:
            rows["All"] = [sum(column) for column in zip(*rows.values(), strict=True)]
        for setting, (other, this) in rows.items():
            print(f"| `{name}` | {setting} | {1000 * other:.0f} | {1000 * this:.0f} | {other / this:.1f} |")


if __name__ == "__main__":
    main()
