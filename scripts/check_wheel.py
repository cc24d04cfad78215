"""Build the wheel, install it with no extras in a clean environment, and run the main job outside the checkout."""

import os
import subprocess
import sys
import tempfile
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PIP = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")
JOB = r"""
import pathlib
import sys

import nbemcc

assert pathlib.Path(sys.prefix) in pathlib.Path(nbemcc.__file__).parents, nbemcc.__file__
heavy = {"scipy", "matplotlib", "ipywidgets", "highspy", "IPython"} & sys.modules.keys()
assert not heavy, f"import nbemcc loads {heavy}"

from IPython.core.interactiveshell import InteractiveShell

pathlib.Path("registry.csv").write_text("X;Y;n\n1;1;1358\n1;0;1442\n0;1;840\n0;0;360\n")
shell = InteractiveShell.instance()
for cell in (
    "%load_ext nbemcc",
    "%%pscm model\ndag { X -> Y  X <-> Y }",
    "%study registry registry.csv --count n",
    "fit = %emcc model registry --runs 20 --seed 0",
):
    shell.run_cell(cell).raise_error()
shell.user_ns["fit"].save("fit.nbemcc")
fit = nbemcc.load("fit.nbemcc")
bounds = fit.sharp_bounds("PNS(X, Y)")
assert bounds.sharp and bounds.figures == "[0.0000, 0.4295]", bounds
fit.report("report.html", bounds)
nbemcc.Workbench(fit, panels="query").save("work.nbemcc")
assert nbemcc.Workbench.load("work.nbemcc", panels="query").fit.runs == 20
"""


def run(*command: str | Path, folder: Path) -> None:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if done.returncode:
        sys.exit(f"{done.stdout}{done.stderr}\nThe check of the wheel failed.")


def check_contents(wheel: Path) -> None:
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
    for ending in ("nbemcc/py.typed", "/panels/page.js", "/LICENSE"):
        if not any(name.endswith(ending) for name in names):
            sys.exit(f"The wheel lacks {ending}.")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        run(*PIP, "wheel", "--no-deps", ROOT, folder=folder)
        (wheel,) = folder.glob("*.whl")
        check_contents(wheel)
        venv.create(folder / "env", symlinks=os.name != "nt")
        python = folder / "env" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
        run(*PIP, "--python", python, "install", "--no-compile", wheel, folder=folder)
        run(python, "-I", "-c", JOB, folder=folder)
    print(f"{wheel.name} installs with no extras and runs the main job.")


if __name__ == "__main__":
    main()
