"""Set up .venv, then run the tests and check the notebooks' outputs. Arguments go to pytest."""

import sys

from environment import run, set_up

# loadscope keeps the cells of a notebook in one process.
PARALLEL = ("-n", "auto", "--maxprocesses", "4", "--dist", "loadscope")
NBVAL = ("--nbval", "--nbval-current-env", "--nbval-sanitize-with", "notebooks/nbval.cfg")

if __name__ == "__main__":
    set_up()
    sys.exit(run("-m", "pytest", *PARALLEL, *NBVAL, *sys.argv[1:]))
