"""Run the tests on the oldest versions that pyproject.toml allows, in .venv-oldest. Arguments go to pytest."""

import os
import re
import subprocess
import sys
import tomllib

from environment import ROOT

VENV = ROOT / ".venv-oldest"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def oldest_versions() -> list[str]:
    """Each dependency that users get and that has a floor, pinned to it."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = [needs for extra, needs in project["optional-dependencies"].items() if extra != "dev"]
    needed = [need for needs in (project["dependencies"], *extras) for need in needs]
    return [f"{floor[1]}=={floor[2]}" for need in needed if (floor := re.match(r"([\w-]+)>=([\d.]+)", need))]


if __name__ == "__main__":
    pinned = oldest_versions()
    print("Testing with", ", ".join(pinned), flush=True)
    for command in (
        [sys.executable, "-m", "venv", VENV],
        [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", ".[all,dev]", *pinned],
        [PYTHON, "-m", "pytest", "-n", "2", "--dist", "loadscope", *(sys.argv[1:] or ["tests"])],
    ):
        if status := subprocess.run(command, cwd=ROOT).returncode:
            sys.exit(status)
