"""Set up .venv, then run the notebooks and save their outputs, without timings or widget state."""

import sys

from environment import ROOT, run, set_up

OPTIONS = ("--ExecutePreprocessor.record_timing=False", "--ExecutePreprocessor.store_widget_state=False")

if __name__ == "__main__":
    set_up()
    notebooks = map(str, sorted(ROOT.glob("notebooks/*.ipynb")))
    sys.exit(run("-m", "nbconvert", "--to", "notebook", "--execute", "--inplace", *OPTIONS, *notebooks))
