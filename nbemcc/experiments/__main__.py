"""Run the paper's evaluation. Run it again with the same folder to go on after a stop."""

import argparse
import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from nbemcc.base.errors import NbemccError
from nbemcc.display.canvas import png
from nbemcc.experiments.designs import DESIGNS
from nbemcc.experiments.evaluation import evaluate


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m nbemcc.experiments", description=__doc__)
    parser.add_argument("folder", type=Path, help="where results, tables and plots go")
    parser.add_argument(
        "--design", choices=list(DESIGNS), default="text", help="follow the paper's text, or its authors' code"
    )
    parser.add_argument("--source", type=Path, help="a folder of UAI files, to use in place of random models")
    parser.add_argument("--models", type=int, help="by default 220, or one round of the files")
    parser.add_argument("--runs", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--variables", type=int, help="in every random model; by default 5 to 17")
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
    tables = evaluation.shrink_in_groups(), evaluation.proofs(), evaluation.calibration()
    print(evaluation, *(table.to_string() for table in tables), sep="\n\n")


if __name__ == "__main__":
    try:
        main()
    except NbemccError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit("Stopped. Run the same command to go on.")
