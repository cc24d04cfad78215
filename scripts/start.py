"""Set up .venv, print the drug example's bounds, and open the tutorial in JupyterLab."""

import argparse
import sys

from environment import run, set_up

# Given as a file, the tutorial would confine JupyterLab to its folder, and its links to docs/ would break.
OPEN_TUTORIAL = "--LabApp.default_url=/lab/tree/notebooks/01-first-bounds.ipynb"

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options go to JupyterLab.")
    parser.add_argument("--no-lab", action="store_true", help="stop before JupyterLab")
    options, lab_options = parser.parse_known_args()
    set_up()
    status = run("-m", "nbemcc.examples")
    if not status and not options.no_lab:
        status = run("-m", "jupyterlab", OPEN_TUTORIAL, *lab_options)
    sys.exit(status)
