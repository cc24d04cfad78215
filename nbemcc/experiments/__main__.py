"""Run the paper's evaluation. Run it again with the same folder to go on after a stop."""

import argparse
import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from nbemcc.base.errors import NbemccError
from nbemcc.display.canvas import png
from nbemcc.experiments.evaluation import evaluate


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m nbemcc.experiments", description=__doc__)
    parser.add_argument("folder", type=Path, help="where results, tables and plots go")
    parser.add_argument("--models", type=int, default=220)
    parser.add_argument("--runs", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--variables", type=int, help="in every model; by default 5 to 17")
    parser.add_argument(
        "--time-limit", type=float, help="seconds for proving each pair of sharp bounds; by default none"
    )
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    options = vars(parser.parse_args())
    # Each worker has a core to itself.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with ProcessPoolExecutor(max(1, options.pop("workers")), multiprocessing.get_context("spawn")) as executor:
        evaluation = evaluate(
            **options, executor=executor, progress=lambda done, total: print(f"{done} of {total} models", flush=True)
        )
    folder = options["folder"]
    evaluation.table.to_csv(folder / "bounds.csv", index=False)
    (folder / "shrink.png").write_bytes(png(evaluation.plot_shrink()))
    (folder / "bias-effect.png").write_bytes(png(evaluation.plot_bias_effect()))
    print(evaluation, evaluation.calibration().to_string(), sep="\n\n")


if __name__ == "__main__":
    try:
        main()
    except NbemccError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit("Stopped. Run the same command to go on.")
